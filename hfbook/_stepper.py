"""The one stepping loop, for every method, split and dimension."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from . import splits
from ._checks import Complex, Real
from ._schedule import Pattern, Schedule
from .engines.base import Engine
from .methods import SplittingMethod
from .problem import Problem
from .resolution import Watch
from .splits import Hermite, Stages


@dataclass(frozen=True)
class Setup:
    """What is to be solved and how, all checked."""

    problem: Problem
    span: tuple[float, float]
    method: SplittingMethod
    split: str | Hermite
    magnus: int


class Stepper:
    """A run of equal steps. Between calls it rests open (see ``_schedule``).

    Steps are planned in batches whose limits do not depend on where the run
    pauses, so neither output nor a restart changes one bit of the trajectory.
    """

    def __init__(self, setup: Setup, engine: Engine, steps: int) -> None:
        self._setup, self._engine = setup, engine
        self._pattern = Pattern(setup.method)
        problem, split = setup.problem, setup.split
        self._flow = split._flow(problem) if isinstance(split, Hermite) else None
        self.h = (setup.span[1] - setup.span[0]) / steps
        self.steps, self.step = steps, 0
        self.watch = Watch(problem, engine.psi)
        self.work: Counter[str] = Counter()
        #: The last flow's closing chirp, which waits to join the next kick.
        self.pending = np.zeros((problem.grid.ndim,) * 2)
        stages = min(8192, 2**23 // problem.grid.size)
        self._batch_steps = max(1, stages // setup.method.stages)
        self._planned = range(0)
        self._batch: Stages | None = None

    @property
    def psi(self) -> Complex:
        """The open state."""
        return self._engine.psi

    def time(self, step: int) -> float:
        """The time after that many steps."""
        start, end = self._setup.span
        return end if step == self.steps else start + step * self.h

    def advance(self, target: int) -> Iterator[None]:
        """Go on to step ``target``, with a pause after each batch."""
        while self.step < target:
            planned, batch = self._batch_with(self.step)
            stop = min(target, planned.stop)
            each = (len(batch.first) - 1) // len(planned)
            entries = ((n - planned.start) * each for n in (self.step, stop))
            self.pending = self._run(batch, self.pending, *entries)
            self.step = stop
            yield

    def finish(self, t: float, psi: Complex, *, resume: bool) -> None:
        """Fill ``psi`` with the state at ``t``, in the next step, on a side branch."""
        engine, now, pending = self._engine, self.time(self.step), self.pending
        saved = engine.psi.copy() if resume else None
        previous = self.h if self.step else 0.0
        if t != now:
            short = self._pattern.steps(np.array([now]), t - now, previous)
            pending, previous = self._run(self._plan(short), pending), t - now
        flows, weight = self._pattern.close(t, previous)
        pending = self._run(self._plan(flows), pending)
        problem, at = self._setup.problem, np.array([t])
        if self._setup.split == "fourier":
            pending = pending + weight * problem.mass * problem._trap(at)[0]
        edges = np.zeros((1, 2, problem.grid.ndim))
        coupling = weight * float(problem._coupling(at)[0])
        engine.kick(pending, weight, problem._potential(t), coupling, edges[0])
        psi[...] = engine.psi
        self.watch.read(edges, at)
        self.watch.read_output(psi, t, truncated=self._flow is not None)
        if saved is not None:
            engine.psi[...] = saved

    def _batch_with(self, step: int) -> tuple[range, Stages]:
        if self._batch is None or step not in self._planned:
            # The first step is a batch of its own, as nothing merges into it.
            start = step and step - (step - 1) % self._batch_steps
            stop = min(start + self._batch_steps, self.steps) if step else 1
            starts = self._setup.span[0] + self.h * np.arange(start, stop)
            schedule = self._pattern.steps(starts, self.h, self.h if step else 0.0)
            self._planned, self._batch = range(start, stop), self._plan(schedule)
        return self._planned, self._batch

    def _plan(self, schedule: Schedule) -> Stages:
        problem, split = self._setup.problem, self._setup.split
        if not len(schedule.time):
            return Stages(np.zeros(1, np.intp), *np.empty((5, 0)))
        if isinstance(split, Hermite):
            return split._stages(schedule)
        if split == "fourier":
            return splits.fourier(problem, schedule)
        return splits.hermite_fourier(problem, schedule, self._setup.magnus)

    def _run(
        self, stages: Stages, pending: Real, start: int = 0, stop: int = -1
    ) -> Real:
        """Apply a range of a schedule's entries. Return the chirp then pending."""
        lo, hi = int(stages.first[start]), int(stages.first[stop])
        if lo == hi:
            return pending
        time, weight, before, drift, after = (a[lo:hi] for a in stages[1:])
        # Here neighbouring kicks merge: each takes in the chirps on either side.
        chirp = before + np.concatenate([pending[None], after[:-1]])
        coupling = weight * self._setup.problem._coupling(time)
        edges = np.zeros((hi - lo, 2, len(pending)))
        lengths = np.abs(drift).max(axis=(1, 2))
        problem, engine, watch = self._setup.problem, self._engine, self.watch
        apply: Callable[..., None] = self._in_basis if self._flow else engine.stages
        moving = callable(problem.potential)
        potential = None if moving else problem._potential(0.0)
        done = 0
        while done < hi - lo:
            count = hi - lo if self._flow else watch.allow(lengths[done:])
            if not count:
                watch.survey(engine.psi, chirp[done], drift[done], time[done])
                count = 1 + watch.allow(lengths[done + 1 :])
            for i in range(done, done + count, 1 if moving else count):
                part = slice(i, i + (1 if moving else count))
                if moving:
                    potential = (
                        problem._potential(float(time[i])) if weight[i] else None
                    )
                kicks = chirp[part], weight[part], potential, coupling[part]
                apply(*kicks, edges[part], drift[part])
            part = slice(done, done + count)
            watch.read(edges[part], time[part])
            self.work["hermite_pairs" if self._flow else "fft_pairs"] += count
            done += count
        self.work["cuts"] += hi - lo - len(stages.first[start:stop])
        return np.array(after[-1])

    def _in_basis(
        self,
        chirp: Real,
        weight: Real,
        potential: Real | None,
        coupling: Real,
        edges: Real,
        length: Real,
    ) -> None:
        """Stages of the Hermite split."""
        assert self._flow is not None
        for f, w, s, sums, t in zip(
            chirp, weight, coupling, edges, length, strict=True
        ):
            self._engine.kick(f, w, potential, s, sums)
            self._flow(self._engine.psi, t.item())
