"""Numbers measured on a state."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .grid import Grid, as_state, carrier, density_of, fitting, moves
from .hamiltonian import Hamiltonian
from .problem import Problem, hamiltonian_of
from .support import checks
from .support.checks import Complex, Real


def energy(problem: Problem, psi: ArrayLike, t: ArrayLike = 0.0) -> Any:
    r"""The energy :math:`\langle\psi, H\psi\rangle + \frac\sigma2\int|\psi|^4`.

    H is the linear part of the equation at time ``t``. The energy is not divided
    by the squared norm. The absorber and the potential's imaginary part are left out,
    so it is real. Without them, it is conserved if the problem does not depend on time.
    With a rotation it is the energy in the turning frame, which includes -Ω·L_z.
    A stack of states gives one value for each, as in
    ``hf.energy(problem, sol.states, sol.t)``.

    Examples
    --------
    >>> grid = hf.Grid((-10, 10), 128)
    >>> print(f"{hf.energy(hf.Problem(grid), hf.gaussian(grid, center=1)):.6f}")
    1.000000
    """
    return _each("energy", problem, psi, t)


def chemical_potential(problem: Problem, psi: ArrayLike, t: ArrayLike = 0.0) -> Any:
    r"""The mean of :math:`H + \sigma|\psi|^2`: the frequency of a stationary state.

    It takes a stack of states, and leaves out loss, as :func:`energy` does.

    Examples
    --------
    >>> ring = hf.Problem(hf.Grid((0, 1), 8), omega2=0, sigma=3)
    >>> hf.chemical_potential(ring, np.ones(8)), hf.energy(ring, np.ones(8))
    (3.0, 1.5)
    """
    return _each("chemical_potential", problem, psi, t)


def moment(
    grid: Grid, psi: ArrayLike, order: int = 1, *, axis: int = 0, momentum: bool = False
) -> Any:
    """The mean of xⁿ along an axis, or of pⁿ with ``momentum=True``; n is ``order``.

    The mean is divided by the squared norm. A stack of states, such as
    ``sol.states``, gives one value for each.

    Examples
    --------
    >>> grid = hf.Grid((-10, 10), 128)
    >>> psi = hf.gaussian(grid, momentum=2)
    >>> print(f"{hf.moment(grid, psi, 2):.3f}")
    0.500
    >>> print(f"{hf.moment(grid, psi, momentum=True):.3f}")
    2.000
    """
    states = as_state(grid, "psi", psi, stack=True)
    order = checks.whole("order", order, least=0)
    axis = checks.whole("axis", axis, least=-grid.ndim)
    if axis >= grid.ndim:
        raise ValueError(f"axis must be below {grid.ndim} on this grid, got {axis}.")
    density = density_of(states)
    weight = grid.integrate(density)
    _require_weight(weight)
    if momentum:
        return grid.integrate(_momenta(grid, states, axis % grid.ndim, order)) / weight
    return grid.integrate(grid.coords[axis] ** order * density) / weight


def angular_momentum(grid: Grid, psi: ArrayLike) -> Any:
    """The mean of L_z = x·p_y - y·p_x, taken as :func:`moment` takes means.

    Examples
    --------
    >>> grid = hf.Grid([(-8, 8), (-8, 8)], 64)
    >>> x, y = grid.coords
    >>> print(f"{hf.angular_momentum(grid, (x + 1j * y) * hf.gaussian(grid)):.6f}")
    1.000000
    """
    checks.instance("grid", grid, Grid)
    if grid.ndim == 1:
        raise ValueError("The angular momentum needs a grid of two or three axes.")
    states, total = as_state(grid, "psi", psi, stack=True), 0.0
    weight = grid.integrate(density_of(states))
    _require_weight(weight)
    for axis in 0, 1:
        total += grid.integrate(_lever(grid, axis) * _momenta(grid, states, axis, 1))
    return total / weight


def _momenta(grid: Grid, psi: Complex, axis: int, order: int) -> Real:
    """Terms whose sum along each line of that axis is the sum of ψ*·pⁿψ there."""
    k, along = grid.wavenumbers[axis], axis - grid.ndim
    if not moves(grid):
        return density_of(np.fft.fft(psi, axis=along)) * (k**order / k.size)
    phase, local = carrier(grid, axis)
    powers = [psi * np.exp(-1j * phase)]
    for _ in range((order + 1) // 2):  # p gains the carrier's wave number.
        spectrum = k * np.fft.fft(powers[-1], axis=along)
        powers.append(np.fft.ifft(spectrum, axis=along) + local * powers[-1])
    return np.asarray((powers[order // 2].conj() * powers[-1]).real)


def _lever(grid: Grid, axis: int) -> Real:
    """The factor of p_x or p_y in L_z."""
    return grid.coords[0] if axis else -grid.coords[1]


def _require_weight(weight: ArrayLike) -> None:
    if not np.all(weight):
        raise ValueError("psi is zero everywhere, so it has no mean values.")


class Integrals(NamedTuple):
    """Of one state: ⟨ψ, Hψ⟩ for the linear part, σ∫|ψ|⁴, and ∫|ψ|²."""

    linear: float
    interaction: float
    weight: float

    @property
    def energy(self) -> float:
        return self.linear + self.interaction / 2

    @property
    def chemical_potential(self) -> float:
        _require_weight(self.weight)
        return (self.linear + self.interaction) / self.weight


def integrals(
    hamiltonian: Hamiltonian, states: NDArray[Any], t: float
) -> list[Integrals]:
    """Those of each state in a stack, summed block by block to need little memory."""
    grid, mass = hamiltonian.grid, hamiltonian.mass
    external, rotation = hamiltonian.external_in_blocks(t), hamiltonian.rotation(t)
    sums, axes = np.zeros((3, len(states))), tuple(range(1, states.ndim))
    for axis in range(grid.ndim):
        for block in _blocks(grid, axis):
            values = states[:, *block].astype(complex, copy=False)
            linear = _momenta(grid, values, axis, 2) / (2 * mass)
            if rotation and axis < 2:
                lever = rotation * _lever(grid, axis)[block]
                linear -= lever * _momenta(grid, values, axis, 1)
            if axis == grid.ndim - 1:
                density = density_of(values)
                linear += external(block) * density
                sums[1:] += (density**2).sum(axes), density.sum(axes)
            sums[0] += linear.sum(axes)
    cell, sigma = math.prod(grid.spacing), float(hamiltonian.coupling(t))
    return [Integrals(a, sigma * b, c) for a, b, c in (cell * sums).T.tolist()]


def _blocks(grid: Grid, axis: int) -> list[tuple[slice, ...]]:
    """Pieces of a state that hold whole lines along an axis."""
    if grid.ndim == 1:
        return [(slice(None),)]
    across = int(axis == 0)
    n = grid.shape[across]
    width = max(1, 2**16 * n // grid.size)
    return [
        (slice(None),) * across + (slice(i, i + width),) for i in range(0, n, width)
    ]


def _each(quantity: str, problem: Problem, psi: ArrayLike, t: ArrayLike) -> Any:
    """A quantity of :class:`Integrals`, for a state or for each in a stack."""
    hamiltonian, times = hamiltonian_of(problem), checks.reals("t", t)
    states = fitting(problem.grid, "psi", psi, stack=True)
    values = np.empty(states.shape[: -problem.grid.ndim])
    if times.shape not in ((), values.shape):
        raise ValueError(
            f"t must be a single number or one for each state, got {checks.show(t)} "
            f"for psi of shape {states.shape}."
        )
    for i in np.ndindex(values.shape):
        when = float(times[i] if times.ndim else times)
        values[i] = getattr(integrals(hamiltonian, states[i][None], when)[0], quantity)
    return values if values.ndim else float(values)
