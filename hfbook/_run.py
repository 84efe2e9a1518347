"""Drive a stepper through its output times, once or in search of a tolerance."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from . import _tolerance, resolution
from ._checkpoint import Checkpoint
from ._checks import Complex, Real
from ._progress import Progress
from ._stepper import Setup, Stepper
from .engines.base import Engine
from .solution import Solution, Stats

Callback = Callable[[float, Complex], object]


@dataclass
class Run:
    """One call of ``solve``, with its arguments checked."""

    setup: Setup
    psi0: Complex
    times: Real
    engine: Engine
    callback: Callback | None
    progress: Progress
    checkpoint: Checkpoint | None
    work: Counter[str] = field(default_factory=Counter)
    finding: str = ""

    def with_steps(self, steps: int) -> Solution:
        """Solve in that many steps."""
        return self._complete(self._pass(steps, self.times))

    def with_tolerance(self, tol: float) -> Solution:
        """Solve with more and more steps until the error is small enough."""
        search = self.checkpoint and self.checkpoint.search()
        search = search or _tolerance.begin(self.setup, self.psi0, tol)
        end = np.array([self.setup.span[1]])
        while True:
            # A trial may fail, so it goes without outputs that would cost much.
            few = 3 * len(self.times) <= search.steps
            times = self.times if few or self.checkpoint else end
            solution = self._pass(search.steps, times, search)
            error = search.judge(self.setup, solution.psi, solution.stats.cuts, tol)
            if error is not None:
                break
        if not np.array_equal(times, self.times):
            solution = self._pass(solution.stats.steps, self.times, search)
        solution = self._complete(replace(solution, error_estimate=error))
        resolution.warn(self.finding)
        for t, psi in zip(solution.t, solution.states, strict=True):
            self._report(t, psi)
        return solution

    def _pass(
        self, steps: int, times: Real, search: _tolerance.Search | None = None
    ) -> Solution:
        """Cross the span once. A trial of a ``search`` neither warns nor calls back."""
        setup, checkpoint, grid = self.setup, self.checkpoint, self.setup.problem.grid
        start, end = setup.span
        self.engine.psi[...] = self.psi0
        stepper = Stepper(setup, self.engine, steps)
        stepper.work = self.work
        states = np.empty((len(times), *grid.shape), complex)
        done = checkpoint.begin(stepper, search, states) if checkpoint else 0
        self.work, self.finding = stepper.work, ""

        def speak() -> None:
            if stepper.watch.finding != self.finding:
                self.finding = stepper.watch.finding
                resolution.warn("" if search else self.finding)

        def reach(t: float, into: Complex) -> None:
            step, t = _locate(stepper, t)
            for _ in stepper.advance(step):
                self.progress.show(stepper.step, steps)
                if checkpoint and checkpoint.due():
                    checkpoint.save(stepper, done)
                speak()
            last = t == end and done >= len(times) - 1 and not checkpoint
            stepper.finish(t, into, resume=not last)
            speak()

        for t, state in zip(times[done:].tolist(), states[done:], strict=True):
            reach(t, state)
            done += 1
            if checkpoint:
                checkpoint.save(stepper, done, state)
            if not search:
                self._report(t, state)
        if len(times) and _locate(stepper, times[-1])[1] == end:
            psi = states[-1].copy() if len(times) > 1 else states[0]
        else:
            reach(end, psi := np.empty(grid.shape, complex))
        speak()
        stats = Stats(steps if end != start else 0, **self.work)
        return Solution(grid, setup.span, psi, times, states, stats)

    def _report(self, t: float, psi: Complex) -> None:
        if self.callback:
            self.callback(float(t), psi.copy())

    def _complete(self, solution: Solution) -> Solution:
        if self.checkpoint:
            self.checkpoint.complete(solution, self.finding)
        return solution


def _locate(stepper: Stepper, t: float) -> tuple[int, float]:
    """The last step at or before t, and t, moved onto that step if within round-off."""
    if not stepper.h:
        return 0, stepper.time(0)
    place = (t - stepper.time(0)) / stepper.h
    nearest = round(place)
    scale = max(abs(stepper.time(0)), abs(stepper.time(stepper.steps)))
    if abs(t - stepper.time(nearest)) <= 4 * math.ulp(scale):
        return nearest, stepper.time(nearest)
    return math.floor(place), t
