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
    curve: list[tuple[float, float]]  # seconds and error of the runs on the way

    @property
    def seconds(self) -> float:
        """The time of the run that met the target."""
        return self.curve[-1][0]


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


class _Trial(NamedTuple):
    effort: int
    seconds: float
    error: float


def _approach(
    solver: Solver, case: Experiment, target: float, effort: int
) -> list[_Trial]:
    """Raise the effort until the error is just under the target, in the last trial."""

    def attempt(effort: int) -> _Trial:
        start = time.perf_counter()
        psi = solver(effort)
        elapsed = time.perf_counter() - start
        if elapsed > 600:
            raise RuntimeError(f"One run took {elapsed:.0f} s.")
        error = float(case.problem.grid.norm(psi - case.reference))
        return _Trial(effort, elapsed, error)

    solver(effort)  # compiles and plans
    failed, last = [], attempt(effort)
    while not last.error <= target:
        rate, growth = 0, 2.0
        if failed:
            fall, rise = failed[-1].error / last.error, last.effort / failed[-1].effort
            rate = np.log(fall) / np.log(rise)
        if 1.95 < rate < 2.05 and last.effort > 200:  # Strang's, on its final slope
            growth = min(1.005 * (last.error / target) ** 0.5, 10)
        elif rate > 0:  # Creep up, as a slope can steepen.
            growth = min((last.error / target) ** (1 / max(rate, 8)), 2)
        failed.append(last)
        last = attempt(int(last.effort * growth) + 1)
    too_few = failed[-1].effort if failed else 0
    while last.seconds < 1 and last.effort - too_few > max(1, last.effort // 50):
        middle = attempt((too_few + last.effort) // 2)
        if middle.error <= target:
            last = middle
        else:
            too_few = middle.effort
    return [*(trial for trial in failed if trial.error > 5 * target), last]


def run(case: Experiment, target: float) -> dict[str, Result]:
    """Find each solver's best setting, then time them against each other."""
    chosen, quick = {}, {}
    for name, settings in _entrants(case).items():
        first = {"PyGPE": 250, "pytalises": 250, "DOP853": 10}.get(name, 2)
        found = {s: _approach(f, case, target, first) for s, f in settings.items()}
        jobs = {s: partial(settings[s], found[s][-1].effort) for s in found}
        best = next(iter(jobs))
        if len(jobs) > 1:
            rounds = 21 if found[best][-1].seconds < 0.3 else 3
            best = min(jobs, key=Race(jobs, rounds).time)
        chosen[name] = best, found[best]
        for trial in found[best]:
            if trial.seconds < 1:  # A longer run averages the noise by itself.
                quick[f"{name} {trial.effort}"] = partial(settings[best], trial.effort)
    race, results = Race(quick, 15), {}
    for name, (setting, trials) in chosen.items():
        curve = [
            (race.time(f"{name} {effort}") if seconds < 1 else seconds, error)
            for effort, seconds, error in trials
        ]
        results[name] = Result(setting, curve)
    if results["hfbook"].setting == "rkn6-4":  # One run, so it should have one time.
        results["hfbook, rkn6-4"] = results["hfbook"]
    return results
