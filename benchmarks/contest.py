"""Seconds to a given error, for hfbook and its peers."""

import time
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import hfbook as hf
from hfbook import experiments, resolution
from hfbook.experiments import Experiment

from . import peers
from .loop import numpy_loop
from .peers import Solver
from .timing import Race


class Result(NamedTuple):
    setting: str  # the best of those tried
    seconds: float
    error: float
    curve: list[tuple[float, float]]  # seconds and error of the runs on the way


def cases() -> dict[str, tuple[Experiment, float]]:
    """The problems, each with the error to be reached."""

    def cloud(axes: int, n: int, half: float, end: float) -> Experiment:
        grid = hf.Grid([(-half, half)] * axes, n)
        problem, psi0 = hf.Problem(grid, sigma=1), hf.gaussian(grid, center=1)
        return Experiment(problem, psi0, (0, end), accuracy=1e-9)

    return {
        "1D, σ = 0.01": (_weak(), 1e-8),
        "1D, σ = 1": (experiments.displaced(1), 1e-8),
        "1D, σ = 100": (experiments.displaced(100), 1e-6),
        "2D": (cloud(2, 128, 12, 5), 1e-7),
        "3D": (cloud(3, 48, 8, 3), 1e-6),
    }


def _weak() -> Experiment:
    case = experiments.displaced(1)
    return Experiment(hf.Problem(case.problem.grid, sigma=0.01), case.psi0, case.span)


def _entrants(case: Experiment) -> dict[str, dict[str, Solver]]:
    """For each solver, the settings among which its best is sought."""

    def ours(steps: int, **options: Any) -> Any:
        with resolution.held():  # the first trials are coarse on purpose
            return case.solve(steps=steps, threads=1, **options).psi

    def loop(steps: int) -> Any:
        return numpy_loop(case.problem, case.psi0, case.span[1], steps)()

    methods = ["rkn6-4", "rkn11-6", "rkn14-6", "ni-8-2", "ni-8-4", "ni-10-6-4"]
    theirs = ["BM4", "BM6", "RKN4b", "RKN6b", "RKN6a"]
    return {
        "hfbook": {m: partial(ours, method=m) for m in methods},
        "hfbook, Fourier split": {"rkn6-4": partial(ours, split="fourier")},
        "hfbook, rkn6-4": {"rkn6-4": ours},
        "NumPy loop": {"rkn6-4": loop},
        "pyhamsys": {
            f"{m}, {'kick' if kick else 'drift'} first": peers.hamsys(case, m, kick)
            for m in theirs
            for kick in (True, False)
        },
        "DOP853": {"": peers.dop853(case)},
        "PyGPE": {"Strang": peers.pygpe(case)},
        "pytalises": {"Strang": peers.talises(case)},
    }


def _approach(
    solver: Solver, case: Experiment, target: float, effort: int
) -> tuple[int, list[tuple[float, float]]]:
    """Raise the effort until the error is just under the target."""
    curve: list[tuple[float, float]] = []
    last = None
    while True:
        start = time.perf_counter()
        psi = solver(effort)
        elapsed = time.perf_counter() - start
        error = float(case.problem.grid.norm(psi - case.reference))
        curve.append((elapsed, error))
        if error <= target:
            break
        if elapsed > 300:
            raise RuntimeError(f"Still an error of {error:.1e} after {elapsed:.0f} s.")
        rate = np.log(last[1] / error) / np.log(effort / last[0]) if last else 0
        last, growth = (effort, error), 2.0
        if 1.95 < rate < 2.05 and effort > 200:  # a Strang method, on its final slope
            growth = min(1.005 * (error / target) ** 0.5, 10)
        elif rate > 0:  # Creep up, as a slope can steepen.
            growth = min((error / target) ** (1 / max(rate, 8)), 2)
        effort = int(effort * growth) + 1
    too_few = last[0] if last else 0
    while elapsed < 1 and effort - too_few > max(1, effort // 50):
        middle = (too_few + effort) // 2
        error = float(case.problem.grid.norm(solver(middle) - case.reference))
        if error <= target:
            effort, curve[-1] = middle, (elapsed, error)
        else:
            too_few = middle
    return effort, curve


def run(case: Experiment, target: float) -> dict[str, Result]:
    """Find each solver's best setting, then time them against each other."""
    results, quick = {}, {}
    for name, settings in _entrants(case).items():
        first = {"PyGPE": 250, "pytalises": 250, "DOP853": 10}.get(name, 2)
        found = {s: _approach(f, case, target, first) for s, f in settings.items()}
        jobs = {s: partial(settings[s], effort) for s, (effort, _) in found.items()}
        best = min(jobs, key=Race(jobs, 3).time) if len(jobs) > 1 else next(iter(jobs))
        curve = found[best][1]
        results[name] = Result(best, *curve[-1], curve)
        if curve[-1][0] < 1.5:  # A longer run averages the noise by itself.
            quick[name] = jobs[best]
    race = Race(quick, 9)
    for name in quick:
        result = results[name]
        curve = [*result.curve[:-1], (race.time(name), result.error)]
        results[name] = result._replace(seconds=race.time(name), curve=curve)
    return results
