"""Solve a problem in time."""

import math
import os
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from . import _checks, _storage, engines, resolution, shears
from ._checkpoint import Checkpoint
from ._checks import Complex, Real
from ._progress import Progress
from ._run import Run
from ._stepper import Setup
from .catalogue import lookup
from .grid import Grid, quadratic_form
from .methods import SplittingMethod
from .problem import CoefficientError, Problem, check_problem, check_signature
from .solution import Solution
from .splits import Hermite


def solve(
    problem: Problem,
    psi0: ArrayLike,
    span: ArrayLike,
    *,
    steps: int | None = None,
    dt: float | None = None,
    tol: float | None = None,
    method: str | SplittingMethod = "rkn6-4",
    split: str | Hermite = "hermite-fourier",
    magnus: int = 6,
    t_eval: ArrayLike | None = None,
    callback: Callable[[float, Complex], object] | None = None,
    engine: str = "auto",
    threads: int | None = None,
    progress: bool | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    max_bytes: float | None = _checks.MAX_BYTES,
) -> Solution:
    """Evolve ``psi0`` over ``span`` with a splitting method.

    A step of an m-stage method costs m FFT pairs. A flow too long for one set of
    shears on this grid is cut into shorter ones, and ``sol.stats`` counts those too.
    ``psi0`` is neither changed nor normalised. The method ``"ni-8-4"`` begins with a
    step back, and so calls the problem's functions just outside the span.

    Parameters
    ----------
    problem
        The equation.
    psi0
        The state at the start, in the shape of the grid.
    span
        ``(start, end)``. It may run backward, or be empty.
    steps, dt, tol
        Exactly one of these: the number of equal steps; an upper bound on their
        length; or the L² error that the time steps may leave at the end. With
        ``tol``, whole runs are compared until their difference shows it to be met.
    method
        A name in :data:`METHODS`, or a :class:`SplittingMethod` of your own.
    split
        ``"hermite-fourier"``, ``"fourier"``, or :class:`Hermite`.
    magnus
        The order, 4 or 6, to which the Hermite-Fourier split follows a trap that
        depends on time. If the trap's axes turn, the order is at most 4 with either.
    t_eval
        Output times in the span, in the order of the run. They leave the steps
        alone: a time between two steps is reached by a short step on a copy.
    callback
        Called as ``callback(t, psi)`` at each output time, with a copy of the state.
        With ``tol``, the calls come when the accepted run has ended.
    engine
        ``"numpy"``, ``"compiled"``, or ``"auto"``: compiled if it is installed.
    threads
        The most threads to use; small grids use one. The default is
        ``OMP_NUM_THREADS`` if that is set, and otherwise all cores.
    progress
        Whether to show a progress bar. By default a run shows one after two seconds,
        in a terminal or a notebook, unless ``TQDM_DISABLE`` is set.
    checkpoint
        An HDF5 file to which the run is saved at each output time and every two
        minutes. The same call resumes from it, and does not repeat earlier callbacks.
    max_bytes
        Output states that would take more memory than this are refused. The default
        is 4 GiB, and None lifts the limit.

    Warns
    -----
    ResolutionWarning
        If the state reaches the edge of the box or of the spectrum.

    Raises
    ------
    ValueError
        For bad input, a function of the problem that fails, a tolerance that cannot
        be reached, or a checkpoint that belongs to another run.
    FloatingPointError
        If the state turns non-finite.

    Examples
    --------
    >>> grid = hf.Grid((-20, 20), 512)
    >>> problem = hf.Problem(grid, sigma=1.0)
    >>> sol = hf.solve(problem, hf.gaussian(grid, center=1), (0, 10), steps=200)
    >>> print(f"{hf.moment(grid, sol.psi):.6f} {np.cos(10):.6f} {sol.stats.fft_pairs}")
    -0.839072 -0.839072 1200
    """
    check_problem(problem)
    grid = problem.grid
    psi = grid._fitting("psi0", psi0)
    start, end = _span(span)
    count, tolerance = _step_control(steps, dt, tol, abs(end - start))
    method = lookup(method)
    if not isinstance(split, Hermite):
        names = ("hermite-fourier", "fourier")
        split = _checks.choice("split", split, names, "hf.Hermite(modes)")
    if magnus not in (4, 6):
        raise ValueError(f"magnus must be 4 or 6, got {_checks.show(magnus)}.")
    times = _output_times(t_eval, start, end)
    if t_eval is not None:
        what = f"t_eval asks for {len(times)} states, which"
        _checks.fits(what, len(times) * grid.size, max_bytes, "Ask for fewer times")
    if callback is not None:
        if not callable(callback):
            raise TypeError(
                f"callback must be a function, got {_checks.show(callback)}."
            )
        check_signature("callback", callback, ["t", "psi"])
    path = None if checkpoint is None else _storage.location("checkpoint", checkpoint)
    stepping = engines.create(engine, grid, engines.thread_count(threads))

    setup = Setup(problem, (start, end), method, split, int(magnus))
    bar = Progress(progress)
    try:
        store = Checkpoint(path, setup, psi, times, count, tolerance) if path else None
        if store and (earlier := store.finished()):
            resolution.warn(earlier[1])
            return earlier[0]
        run = Run(setup, psi, times, stepping, callback, bar, store)
        return run.with_tolerance(tolerance) if tolerance else run.with_steps(count)
    except CoefficientError as error:
        if not min(start, end) <= getattr(error, "t", start) <= max(start, end):
            error.args = (
                f"{error}\nThat time is outside the span, because {method.name} takes "
                "negative sub-steps. Define the function a step beyond both ends, or "
                'use a method that stays inside, such as "rkn6-4" or "strang".',
            )
        raise
    finally:
        bar.close()


def three_shear_step(
    grid: Grid, psi: ArrayLike, t: float, *, omega2: ArrayLike = 1.0, mass: float = 1.0
) -> Complex:
    """Kick, drift and kick once, with the strengths that the Lemma gives for time t.

    This is the bare decomposition, for study: it aliases as ωt nears π, and has the
    wrong sign beyond. :func:`solve` is right for any t. ``omega2`` is one number,
    or one an axis.

    Examples
    --------
    >>> grid = hf.Grid((-10, 10), 256)
    >>> psi = hf.three_shear_step(grid, hf.coherent_state(grid, 1), 2)
    >>> np.allclose(psi, hf.coherent_state(grid, 1, t=2))
    True
    """
    traps = _checks.per_axis("omega2", omega2, grid.ndim)
    f, g, _ = shears.oscillator(_checks.real("t", t), traps, mass)
    kick = np.exp(-1j * quadratic_form(np.diag(f), grid.coords))
    drift = np.exp(-1j * quadratic_form(np.diag(g), grid.wavenumbers))
    spectrum = np.fft.fftn(kick * grid._state("psi", psi))
    return np.asarray(kick * np.fft.ifftn(drift * spectrum))


def _span(span: ArrayLike) -> tuple[float, float]:
    ends = _checks.reals("span", span)
    if ends.shape != (2,):
        raise ValueError(
            f"span must be (start, end), got {_checks.show(span)}. "
            "Output times go in t_eval."
        )
    return float(ends[0]), float(ends[1])


def _step_control(
    steps: int | None, dt: float | None, tol: float | None, length: float
) -> tuple[int, float]:
    """The number of steps and the tolerance, of which one is 0."""
    options = {"steps": steps, "dt": dt, "tol": tol}
    given = [f"{k}={_checks.show(v)}" for k, v in options.items() if v is not None]
    if len(given) != 1:
        got = " and ".join(given) or "none"
        raise ValueError(f"Give exactly one of steps, dt and tol; got {got}.")
    if tol is not None:
        return 0, _checks.positive("tol", tol)
    if dt is not None:
        # 1.1 / 0.1 is a hair over 11, and is not meant to be 12 steps.
        return max(1, math.ceil(length / _checks.positive("dt", dt) * (1 - 1e-14))), 0.0
    return _checks.whole("steps", steps), 0.0


def _output_times(t_eval: ArrayLike | None, start: float, end: float) -> Real:
    times = np.array(
        _checks.reals("t_eval", end if t_eval is None else t_eval), ndmin=1
    )
    if times.ndim != 1:
        raise ValueError(f"t_eval must be a list of times, got {_checks.show(t_eval)}.")
    inside = times.clip(min(start, end), max(start, end))
    # Times computed as multiples of a step may miss the end by round-off.
    single = getattr(t_eval, "dtype", None) == np.float32
    slack = (1e-6 if single else 1e-12) * max(abs(start), abs(end))
    if (outside := np.abs(times - inside) > slack).any():
        raise ValueError(
            f"t_eval has the time {times[outside][0]:.10g}, outside the span "
            f"({start:g}, {end:g}). Drop it, or lengthen the span."
        )
    if (np.diff(inside) * (end - start) < 0).any():
        raise ValueError(
            f"t_eval must run from {start:g} towards {end:g}, got "
            f"{_checks.show(t_eval)}. Sort it in that direction."
        )
    return inside
