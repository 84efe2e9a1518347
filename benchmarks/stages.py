"""What one stage costs, against bare FFTs and against other kinds of stage."""

import math
from collections import deque
from collections.abc import Callable
from typing import Any

import ducc0
import pyfftw

import hfbook as hf
from hfbook import engines
from hfbook._stepper import Setup, Stepper

from .loop import numpy_loop, plain_stages
from .timing import Race

Job = Callable[[], object]


def _setting(shape: tuple[int, ...]) -> tuple[hf.Grid, int]:
    """A grid, and the steps of rkn6-4 that make a round of some tens of ms."""
    grid = hf.Grid([(-12, 12)] * len(shape), shape)
    return grid, min(341, max(1, 2**20 // (3 * grid.size)))


def _stages(
    shape: tuple[int, ...],
    engine: str = "compiled",
    threads: int = 1,
    split: str = "hermite-fourier",
    omega2: Any = 1.0,
    watched: bool = True,
) -> Job:
    """A round of the solver's own loop, with its planning and its watch on edges."""
    grid, steps = _setting(shape)
    problem = hf.Problem(grid, omega2=omega2, sigma=1)
    setup = Setup(problem, (0, 1000), hf.METHODS["rkn6-4"], split, 6)
    machine = engines.create(engine, grid, threads)
    machine.psi[...] = hf.gaussian(grid, center=1)
    stepper = Stepper(setup, machine, 10**5)
    if not watched:
        stepper.watch = _Blind()
        machine._band = -1  # where the compiled engines sum the edges
        for side in (machine._slabs, machine._columns) if grid.ndim > 1 else ():
            side[:] = [
                b._replace(geometry=(*b.geometry[:3], b.geometry[3][:0])) for b in side
            ]
    return lambda: deque(stepper.advance(stepper.step + steps), 0)


class _Blind:
    def allow(self, lengths: Any) -> int:
        return len(lengths)

    def read(self, edges: Any, times: Any) -> None:
        pass


def _bare_pairs(shape: tuple[int, ...]) -> dict[str, Job]:
    """As many bare FFT pairs, in each library's fastest ways, on zeros."""
    repeats = range(6 * _setting(shape)[1])
    a, b = (pyfftw.zeros_aligned(shape, complex) for _ in range(2))
    axes = tuple(range(len(shape)))

    def fftw(target: Any) -> Job:
        flags = ("FFTW_MEASURE", "FFTW_DESTROY_INPUT")
        there = pyfftw.FFTW(a, target, axes, "FFTW_FORWARD", flags).execute
        back = pyfftw.FFTW(target, a, axes, "FFTW_BACKWARD", flags).execute
        a[...] = 0
        return lambda: [(there(), back()) for _ in repeats]

    def ducc() -> object:
        c2c = ducc0.fft.c2c
        return [c2c(c2c(a, out=a), forward=False, out=a) for _ in repeats]

    jobs = {"in place": fftw(a), "out of place": fftw(b), "ducc0": ducc}
    pyfftw.forget_wisdom()  # or the engine would inherit these plans
    return jobs


def measure(shape: tuple[int, ...], rounds: int) -> dict[str, float]:
    """The ratios for one grid."""
    grid, steps = _setting(shape)
    problem, psi0 = hf.Problem(grid, sigma=1), hf.gaussian(grid, center=1)
    bare = _bare_pairs(shape)
    jobs = {
        "stage": _stages(shape),
        "unwatched": _stages(shape, watched=False),
        "fourier": _stages(shape, split="fourier"),
        "driven": _stages(shape, omega2=lambda t: 1 + 0.1 * math.cos(t)),
        "two threads": _stages(shape, threads=2),
    }
    race = Race(jobs | bare, rounds)
    plain = {
        "stage": jobs["stage"],
        "numpy engine": _stages(shape, "numpy"),
        "numpy loop": numpy_loop(problem, psi0, 0.01 * steps, steps),
        "plain": plain_stages(problem, psi0, 6 * steps),
    }
    second = Race(plain, max(3, rounds // 3))
    return {
        "seconds": race.time("stage") / (6 * steps),
        "over bare pair": max(race.ratio("stage", name) for name in bare),
        "over fourier": race.ratio("stage", "fourier"),
        "over unwatched": race.ratio("stage", "unwatched"),
        "driven": race.ratio("driven", "stage"),
        "two threads": race.ratio("stage", "two threads"),
        "under plain": second.ratio("plain", "stage"),
        "numpy engine": second.ratio("numpy engine", "numpy loop"),
    }


def growth() -> dict[str, list[tuple[int, float]]]:
    """Seconds a stage, from 2⁸ to 2²⁴ points, with one, two and three axes."""
    curves: dict[str, list[tuple[int, float]]] = {}
    for axes, powers in (1, range(8, 25, 4)), (2, range(6, 13, 2)), (3, range(5, 9)):
        for shape in ((2**n,) * axes for n in powers):
            grid, steps = _setting(shape)
            race = Race({"stage": _stages(shape)}, 1 if grid.size > 2**22 else 5)
            point = grid.size, race.time("stage") / (6 * steps)
            curves.setdefault(f"{axes}D", []).append(point)
    return curves
