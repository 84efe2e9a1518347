"""Find the number of equal steps that meets a tolerance.

Whole runs are compared, so the estimate is of the error at the end, however it
grew. If runs of m and n steps differ by d, and the error falls like the power q of
the step, the finer one is off by d / ((n/m)^q - 1). For q we take the rate at which
the differences have been seen to fall, from 3/4 of the method's order to twice it.

The constants below balance safety against work on the paper's problems.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ._checks import Complex, Real
from ._stepper import Setup

_PAIRS_A_RADIAN = 2.5  # of the trap's phase, in the first trial
_LEAST_GROWTH, _MOST_GROWTH = 1.42, 2.55  # from one trial to the next
_MOST_GAIN = 100  # how far below a difference an error is believed to lie
_ROUND_OFF = 4e-17  # the error that a stage adds, at best, to a state of norm 1
_MOST_STAGES = 2_000_000
_MOST_FOR_A_JUMP = 100_000


@dataclass
class Search:
    """The state of the search: all that a checkpoint needs to take it up again."""

    steps: int  # of the next trial
    history: Real  # one row a trial: steps, distance from the last, cuts so far
    previous: Complex | None = None  # the last trial's final state

    def judge(self, setup: Setup, psi: Complex, cuts: int, tol: float) -> float | None:
        """Take in a trial. Return its error if that will do, or choose the next."""
        grid, method = setup.problem.grid, setup.method
        n, norm, order = self.steps, float(grid.norm(psi)), method.classical_order
        distance = np.inf if self.previous is None else grid.norm(psi - self.previous)
        self.history = np.vstack([self.history, [n, distance, cuts]])
        self.previous, self.steps = psi, math.ceil(_MOST_GROWTH * n)
        if len(self.history) == 1:
            return None
        finer, rate = n / self.history[-2, 0], self._rate(2 * order)
        gain = min(finer ** max(rate, 0.75 * order) - 1, _MOST_GAIN)
        if callable(setup.problem.omega2) and cuts > [0, *self.history[:, 2]][-3]:
            # A flow that is cut may be as short in the coarser run as in the finer.
            gain = min(gain, 1)
        error = float(distance / gain)
        noise = _ROUND_OFF * method.stages * norm
        if error <= tol and noise * n <= tol:
            return max(error, noise * n)
        # An optimist's forecast, as a trial that is too long wastes the most.
        hope = max(1.25 * rate, order)
        needed = n * (distance / (finer**hope - 1) / (tol / 2)) ** (1 / hope)
        settled = abs(rate - order) < 0.5 or (rate >= 0.9 and distance < 1e-3 * norm)
        if noise * (needed if settled and rate < order + 1 else n) > 2 * tol:
            raise _unreachable(tol, "round-off would add up to more", n, error)
        if max(n, needed * settled) * method.stages > _MOST_STAGES:
            raise _unreachable(tol, f"it takes over {_MOST_STAGES:,} stages", n, error)
        self.steps = min(self.steps, math.ceil(max(needed, _LEAST_GROWTH * n)))
        return None

    def _rate(self, highest: int) -> float:
        """The highest rate that the last three trials bear out, or 0."""
        if len(self.history) >= 3:
            (a, _, _), (b, earlier, _), (c, later, _) = self.history[-3:]
            for q in np.arange(highest, 0, -0.25):
                if later * ((b / a) ** q - 1) <= earlier * (1 - (b / c) ** q):
                    return float(q)
        return 0.0


def begin(setup: Setup, psi0: Complex, tol: float) -> Search:
    """A search whose first trial is fine enough to see what the coefficients do.

    Two coarse runs that both step over a pulse would agree, and both be wrong.
    """
    norm = float(setup.problem.grid.norm(psi0))
    if tol < 1e-14 * norm:
        raise ValueError(
            f"tol={tol:g} cannot be reached: it is below the round-off in a state of "
            f"norm {norm:.3g}. Ask for {1e-13 * norm:.0e} or more."
        )
    start, end = setup.span
    traps = setup.problem._trap(np.linspace(start, end, 64))
    length, omega = abs(end - start), np.sqrt(np.abs(traps).max(axis=(1, 2))).mean()
    steps = max(2.0, _PAIRS_A_RADIAN * omega * length / setup.method.stages)
    for name, sample, count in _coefficients(setup, psi0):
        times = start + (end - start) * (np.arange(count) + 0.5) / count
        values = sample(times)
        swing = np.ptp(values, axis=0).max()
        if swing * length * norm <= tol:
            continue
        changes = np.abs(np.diff(values, axis=0)).max(axis=1)
        steepest = int(changes.argmax())
        steps = max(steps, count * changes[steepest] / swing / 4)
        # A smooth change shrinks with the interval. A jump does not.
        ends = times[steepest : steepest + 2]
        for _ in range(24):
            three = np.array([ends[0], ends.mean(), ends[1]])
            halves = np.abs(np.diff(sample(three), axis=0)).max(axis=1)
            ends = three[halves.argmax() :][:2]
            if halves.max() < changes[steepest] / 100:
                break
        else:
            steps = max(steps, halves.max() * length * norm / tol / 4)
            if steps > _MOST_FOR_A_JUMP:
                raise ValueError(
                    f"tol={tol:g} cannot be reached: {name} jumps at t = "
                    f"{ends[0]:.6g}, and across a jump every method has order 1. "
                    "Solve up to that time, and from there with a second problem."
                )
    return Search(math.ceil(steps), np.empty((0, 3)))


def _coefficients(
    setup: Setup, psi0: Complex
) -> Iterator[tuple[str, Callable[[Real], Real], int]]:
    """Each function of time: its name, a sampler of rows, and the samples to take."""
    problem = setup.problem
    if callable(problem.omega2):
        yield "omega2", lambda t: problem._trap(t).reshape(len(t), -1), 2048
    if callable(problem.sigma):
        yield "sigma", lambda t: problem._coupling(t)[:, None], 2048
    if callable(problem.potential):
        # Its values at random points, half of them where the state begins.
        shape, density = problem.grid.shape, np.abs(psi0).ravel() ** 2 + 1e-300
        chances = (density / density.sum() + 1 / density.size) / 2
        points = np.random.default_rng(0).choice(density.size, 256, p=chances)
        index = np.unravel_index(points, shape)

        def sample(times: Real) -> Real:
            fields = (np.asarray(problem._potential(t)) for t in times.tolist())
            return np.array([np.broadcast_to(v, shape)[index] for v in fields])

        yield "potential", sample, 256


def _unreachable(tol: float, reason: str, steps: int, error: float) -> ValueError:
    return ValueError(
        f"tol={tol:g} cannot be reached: {reason}. With {steps} steps the error was "
        f"about {error:.1e}. Ask for less, or use a method of higher order; if the "
        "error is large, check the grid."
    )
