"""States of the oscillator, normalised on the whole line, or from another grid.

Each warns if the grid cannot hold it: if the box misses 1%, or the spectrum 0.01%.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .grid import Grid, as_state, carrier, envelope, moves
from .support import checks
from .support.checks import Complex, Real
from .support.warnings import warn


def hermite_functions(count: int, x: ArrayLike) -> Real:
    r"""The Hermite functions :math:`\phi_0, \dots, \phi_{count-1}` at ``x``, in rows.

    They come from the recurrence

    .. math:: \phi_{n+1} = \sqrt{\tfrac2{n+1}}\,x\,\phi_n
        - \sqrt{\tfrac n{n+1}}\,\phi_{n-1} .

    Examples
    --------
    >>> grid = hf.Grid((-40, 40), 2048)
    >>> h = hf.hermite_functions(501, grid.x)
    >>> print(f"{grid.norm(h[500]):.10f}")
    1.0000000000
    """
    x = checks.reals("x", x)
    rows = np.empty((checks.whole("count", count), *x.shape))
    # The Gaussian underflows where the polynomial overflows, so the recurrence
    # runs on mantissas, and the power of two is carried beside them.
    log2 = np.maximum(-(x**2) / (2 * math.log(2)), -1e9)
    power = np.floor(log2).astype(np.int32)
    previous, current = np.zeros_like(x), np.pi**-0.25 * np.exp2(log2 - power)
    for n in range(len(rows)):
        rows[n] = np.ldexp(current, power)
        following = (math.sqrt(2) * x * current - math.sqrt(n) * previous) / math.sqrt(
            n + 1
        )
        shift = np.frexp(np.hypot(current, following))[1]
        previous, current = np.ldexp(current, -shift), np.ldexp(following, -shift)
        power = power + shift
    return rows


def gaussian(
    grid: Grid,
    center: ArrayLike = 0.0,
    width: ArrayLike = 1.0,
    momentum: ArrayLike = 0.0,
) -> Complex:
    r"""The packet :math:`(\pi w^2)^{-1/4} \exp(-(x - c)^2 / 2w^2 + ipx)`.

    Each of ``center``, ``width`` and ``momentum`` is one number, or one an axis.

    Examples
    --------
    >>> grid = hf.Grid((-10, 10), 128)
    >>> print(f"{hf.moment(grid, hf.gaussian(grid, center=1)):.6f}")
    1.000000
    """
    centers = checks.per_axis("center", center, grid.ndim)
    widths = checks.per_axis("width", width, grid.ndim)
    momenta = checks.per_axis("momentum", momentum, grid.ndim)
    psi = np.ones((), complex)
    for x, c, w, p in zip(grid.coords, centers, widths, momenta, strict=True):
        scale = (np.pi * checks.positive("width", w) ** 2) ** -0.25
        psi = psi * (scale * np.exp(-((x - c) ** 2) / (2 * w**2) + 1j * p * x))
    _check_fit(grid, np.zeros(grid.ndim), centers, widths, momenta)
    return psi


def eigenstate(
    grid: Grid, n: ArrayLike = 0, *, omega: ArrayLike = 1.0, mass: float = 1.0
) -> Complex:
    """The oscillator's eigenstate with ``n`` nodes, and energy ω(n + 1/2) an axis.

    Each of ``n`` and ``omega`` is one number, or one an axis.

    Examples
    --------
    >>> grid = hf.Grid((-10, 10), 128)
    >>> print(f"{hf.energy(hf.Problem(grid), hf.eigenstate(grid, 3)):.6f}")
    3.500000
    """
    levels = checks.per_axis("n", n, grid.ndim)
    lengths = (checks.positive("mass", mass) * _frequencies(grid, omega)) ** -0.5
    psi = np.ones((), complex)
    for x, level, length in zip(grid.coords, levels, lengths, strict=True):
        count = checks.whole("n", level, least=0) + 1
        psi = psi * (hermite_functions(count, x / length)[-1] / np.sqrt(length))
    _check_fit(grid, levels, 0 * lengths, lengths, 0 * lengths)
    return psi


def coherent_state(
    grid: Grid,
    center: ArrayLike = 0.0,
    momentum: ArrayLike = 0.0,
    *,
    t: float = 0.0,
    omega: ArrayLike = 1.0,
    mass: float = 1.0,
) -> Complex:
    r"""The displaced ground state of the oscillator, exactly evolved to time ``t``.

    It is :math:`\phi_0(x - q) \exp(i(px - pq/2 - \omega t/2))`, where (q, p) is the
    classical orbit that starts from ``center`` and ``momentum``.

    Examples
    --------
    >>> grid = hf.Grid((-10, 10), 128)
    >>> print(f"{hf.moment(grid, hf.coherent_state(grid, 2, t=np.pi)):.6f}")
    -2.000000
    """
    q0 = checks.per_axis("center", center, grid.ndim)
    p0 = checks.per_axis("momentum", momentum, grid.ndim)
    frequencies = _frequencies(grid, omega)
    angle = frequencies * checks.real("t", t)
    stiffness = checks.positive("mass", mass) * frequencies
    q = q0 * np.cos(angle) + p0 / stiffness * np.sin(angle)
    p = p0 * np.cos(angle) - q0 * stiffness * np.sin(angle)
    phase = complex(np.exp(-0.5j * np.sum(p * q + angle)))
    return phase * gaussian(grid, q, stiffness**-0.5, p)


def resample(grid: Grid, psi: ArrayLike, new_grid: Grid) -> Complex:
    """The state ``psi`` of ``grid``, at the points of ``new_grid``.

    The new grid may be finer or coarser, wider or narrower. Between the old points
    the state is its Fourier series, which is what the solver takes it to be. Beyond
    the old box it is zero, or repeats where ``grid`` is periodic. A stack of states,
    such as ``sol.states``, gives a stack. Nothing is normalised. Either grid may be
    one that moves with a cloud.

    Examples
    --------
    >>> small, large = hf.Grid((-8, 8), 64), hf.Grid((-20, 20), 300)
    >>> psi = hf.resample(small, hf.gaussian(small), large)
    >>> np.allclose(psi, hf.gaussian(large))
    True
    """
    checks.instance("grid", grid, Grid)
    checks.instance("new_grid", new_grid, Grid)
    if new_grid.ndim != grid.ndim:
        raise ValueError(
            f"new_grid must have the {grid.ndim} axes of grid, got {new_grid.ndim}."
        )
    states, fits = envelope(grid, as_state(grid, "psi", psi, stack=True)), True
    for axis in range(grid.ndim):
        rows = np.moveaxis(states, axis - grid.ndim, -1)
        spectrum = np.fft.fft(rows, norm="forward")
        x, k = grid.coords[axis].ravel(), grid.wavenumbers[axis].ravel()
        (a, b), dx = new_grid.bounds[axis], grid.spacing[axis]
        cut = ((x < a - dx / 2) | (x > b)) & (not grid.periodic[axis])
        aliased = np.abs(k) > np.pi / new_grid.spacing[axis] * (1 + 1e-12)
        in_k = _share(spectrum, aliased)
        if moves(grid) or moves(new_grid):
            in_k = _too_fast(rows, spectrum, grid, new_grid, axis)
        fits = fits and _fits(new_grid, axis, _share(rows, cut), in_k)
        rows = _fourier_series(spectrum, grid, new_grid, axis)
        rows *= np.exp(1j * carrier(grid, axis, new_grid.coords[axis].ravel())[0])
        states = np.moveaxis(rows, -1, axis - grid.ndim)
    return np.ascontiguousarray(states)


def _too_fast(
    rows: Complex, spectrum: Complex, grid: Grid, new: Grid, axis: int
) -> float:
    """The share of a state at places where it is too fast for the new grid's points."""
    x, k = grid.coords[axis].ravel(), grid.wavenumbers[axis].ravel()
    gap = carrier(grid, axis, x)[1] - carrier(new, axis, x)[1]
    momenta = np.fft.ifft(k * spectrum, norm="forward") + gap * rows
    return _share(rows, np.abs(momenta) > np.pi / new.spacing[axis] * np.abs(rows))


def _fourier_series(spectrum: Complex, grid: Grid, new: Grid, axis: int) -> Complex:
    """The sum of the series at the new points, by the chirp z-transform."""
    from scipy.signal import zoom_fft  # slow to import

    (a, b), n, m = grid.bounds[axis], grid.shape[axis], new.shape[axis]
    series = np.fft.fftshift(spectrum, axes=-1)
    if n % 2 == 0:  # Half of the shortest wave goes each way, so that real stays real.
        series[..., 0] /= 2
        series = np.concatenate([series, series[..., :1]], axis=-1)
    left, right = ((end - a) / (b - a) for end in new.bounds[axis])
    u = np.linspace(left, right, m, endpoint=False)  # in lengths of the old box
    values = zoom_fft(series, [-left, -right], m, fs=1)
    inside = grid.periodic[axis] | ((u > -1e-12) & (u < 1 - 1e-12))
    return np.asarray(values * np.exp(-2j * np.pi * (n // 2) * u) * inside)


def _share(rows: Complex, where: Any) -> float:
    density = np.abs(rows) ** 2
    return float(density[..., where].sum() / (density.sum() or 1))


def _frequencies(grid: Grid, omega: ArrayLike) -> Real:
    values = checks.per_axis("omega", omega, grid.ndim)
    return np.array([checks.positive("omega", w) for w in values])


def _check_fit(grid: Grid, *settings: Real) -> None:
    """Warn of what the grid misses. The samples cannot show it, as they alias."""
    for axis, (n, center, width, momentum) in enumerate(zip(*settings, strict=True)):
        (a, b), largest = grid.bounds[axis], np.pi / grid.spacing[axis]
        in_x = _outside(int(n), (a - center) / width, (b - center) / width)
        # Seen from a moving grid, a state at rest has momenta of its own.
        near, far = carrier(grid, axis, np.array([center, center + width]))[1]
        spread, momentum = math.hypot(1 / width, far - near), momentum - near
        in_k = _outside(int(n), *((k - momentum) / spread for k in (-largest, largest)))
        if not _fits(grid, axis, in_x, in_k):
            return


def _fits(grid: Grid, axis: int, in_x: float, in_k: float) -> bool:
    """Warn if too large a share of a state is outside the box, or the spectrum."""
    a, b = grid.bounds[axis]
    start = f"The grid cannot hold this state: on axis {axis} ({'xyz'[axis]}),"
    if in_x > 1e-2:
        warn(
            f"{start} {100 * in_x:.3g}% of it lies outside the box [{a:g}, {b:g}). "
            "Widen the box at the same spacing."
        )
    elif in_k > 1e-4:
        warn(
            f"{start} {100 * in_k:.3g}% of its spectrum lies beyond |k| = "
            f"{np.pi / grid.spacing[axis]:.3g}, and is taken for other wave numbers. "
            f"Use more than {grid.shape[axis]} points there."
        )
    return in_x <= 1e-2 and in_k <= 1e-4


def _outside(n: int, low: float, high: float) -> float:
    """The integral of the square of Hermite function n outside (low, high)."""
    total = (math.erfc(-low) + math.erfc(high)) / 2
    if n:  # Each level adds a boundary term to the one below it.
        rows = hermite_functions(n + 1, [low, high])
        terms = (rows[1:] * rows[:-1]).T @ (2.0 * np.arange(1, n + 1)) ** -0.5
        total += terms[1] - terms[0]
    return total
