"""A problem as the rest of the package reads it: each coefficient, at any time.

A user gives a coefficient as a constant or as a function, in one of several forms.
Here it has one form, and every value has been checked.
"""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np

from ..grid import Grid, quadratic_form
from ..support import checks
from ..support.checks import Complex, Real
from .absorber import Absorber
from .terms import Coefficient, Potential, Term, Window, changed


class Hamiltonian:
    """A + B, where A is quadratic, and B acts on each point by itself:

    A = p²/2·mass + mass·xᵀ·trap(t)·x/2 - rotation(t)·L_z - force(t)·x
    B = potential(t) + coupling(t)·|ψ|², with the absorber in the potential
    """

    follows = False  # whether the grid moves with the cloud, as in following.py

    def __init__(
        self,
        grid: Grid,
        *,
        mass: float,
        omega2: Any,
        potential: Any,
        sigma: Any,
        rotation: Any,
        force: Any,
        absorber: Any,
    ) -> None:
        self.grid, self.mass = grid, checks.positive("mass", mass)
        self.trap = _coefficient("omega2", omega2, grid.ndim)
        self.coupling = _coefficient("sigma", sigma, grid.ndim)
        self.rotation = _coefficient("rotation", rotation, grid.ndim)
        self.force = _coefficient("force", force, grid.ndim)
        self.absorber = Absorber(grid, absorber, self.mass)
        self.potential = Potential(grid, potential, self.absorber.rate())
        if self.rotation.on and grid.ndim == 1:
            raise ValueError(
                "rotation turns the plane of x and y, and needs a grid of two or three "
                "axes. On a ring, add a phase exp(ikx) to the state instead."
            )

    @property
    def coefficients(self) -> list[Coefficient]:
        """All of them. Checkpoints and the search for a tolerance look at each."""
        return [term for term in vars(self).values() if isinstance(term, Coefficient)]

    def interaction(self, t: Real) -> Real:
        """The factor of the density on this grid."""
        return self.coupling(t)

    def scales(self, t: Real) -> Real:
        """How far each axis has swollen by those times."""
        return np.ones((len(t), self.grid.ndim))

    def grid_at(self, t: float) -> Grid:
        """The grid on which the caller sees the state."""
        return self.grid

    def to_lab(self, psi: Complex, t: float) -> Complex:
        """An engine's state as the caller sees it."""
        return psi

    def to_frame(self, psi: Complex, t: float) -> Complex:
        """The other way."""
        return psi

    def external(self, t: float) -> Real:
        """The trap, the force and the real potential together, on the whole grid."""
        return self.external_in_blocks(t)(())

    def external_in_blocks(self, t: float) -> Callable[[tuple[slice, ...]], Real]:
        """The same as a function of a range of the first axis, to save memory."""
        trap, force = self.mass * self.trap(t), self.force(t)
        potential, (first, *others) = self.potential(t), self.grid.coords

        def external(block: tuple[slice, ...]) -> Real:
            coords = [first[block], *others]
            total = quadratic_form(trap, coords)
            if self.force.on:
                total -= sum(f * x for f, x in zip(force, coords, strict=True))
            if potential is not None:
                total += np.broadcast_to(potential.real, self.grid.shape)[block]
            return total

        return external

    def energy_per_unit(self, term: "Coefficient", chance: Real, density: Real) -> Real:
        """About how much energy a particle gains from a unit in each of its entries.

        ``chance`` is that of finding the particle at each point of the grid.
        """
        if term is self.coupling:
            return np.array(density.max())
        reach = np.sqrt([(chance * x**2).sum() for x in self.grid.coords])
        if term is self.force:
            return np.asarray(reach)
        if term is self.rotation:  # at a tenth of the largest wave number
            return np.array(reach[:2].max() * np.pi / min(self.grid.spacing[:2]) / 10)
        return np.asarray(self.mass / 2 * reach[:, None] * reach)

    @property
    def varies(self) -> bool:
        """Whether anything is a function of time."""
        return any(term.varies for term in (*self.coefficients, self.potential))

    @property
    def quadratic_varies(self) -> bool:
        """Whether A is a function of time."""
        return self.trap.varies or self.rotation.varies or self.force.varies

    @property
    def conserves(self) -> bool:
        """Whether the energy is constant."""
        return not (self.varies or self.potential.lossy)

    def between(self, start: float, end: float, degree: int) -> "Hamiltonian":
        """The same, read only strictly between two times, at which it may jump.

        Beyond them it is continued by polynomials of that degree.
        """
        window = Window.inside(start, end, degree)
        terms = {
            name: changed(term, window=window)
            for name, term in vars(self).items()
            if isinstance(term, Term) and term.varies
        }
        return changed(self, **terms)


def _coefficient(name: str, given: Any, ndim: int) -> Coefficient:
    """A plain number, as most are, is checked once and then shared."""
    return (_read if type(given) is float else _read.__wrapped__)(name, given, ndim)


@lru_cache(32)
def _read(name: str, given: Any, ndim: int) -> Coefficient:
    arrays = {"omega2": partial(_matrices, ndim), "force": partial(_vectors, ndim)}
    return Coefficient(name, given, arrays.get(name, partial(_scalars, name)))


def _matrices(ndim: int, values: list[Any]) -> Real:
    """A list of values of ω², all in one form, as symmetric matrices."""
    array = _stack("omega2", values)
    if array.shape[1:] in ((), (ndim,)):
        return array.reshape(len(values), -1, 1) * np.eye(ndim)
    if array.shape[1:] != (ndim, ndim):
        raise ValueError(
            f"omega2 must be a number, one number an axis ({ndim}) or a {ndim}×{ndim} "
            f"matrix, got {checks.show(values[0])}."
        )
    skew = np.abs(array - array.swapaxes(1, 2)).max(axis=(1, 2))
    single = np.asarray(values[0]).dtype == np.float32
    if (skew > (1e-6 if single else 1e-12) * np.abs(array).max(axis=(1, 2))).any():
        raise ValueError(
            f"omega2 must be symmetric, got {checks.show(values[0])}. "
            "For the same potential energy, pass (M + M.T) / 2."
        )
    return (array + array.swapaxes(1, 2)) / 2


def _scalars(name: str, values: list[Any]) -> Real:
    array = _stack(name, values)
    if array.ndim != 1:
        raise ValueError(
            f"{name} must be a single number, got {checks.show(values[0])}."
        )
    return array


def _vectors(ndim: int, values: list[Any]) -> Real:
    array = _stack("force", values)
    if array.ndim == 1 and (ndim == 1 or not array.any()):
        return array[:, None] * np.ones(ndim)
    if array.shape[1:] != (ndim,):
        raise ValueError(
            f"force must be one number an axis ({ndim}), got {checks.show(values[0])}. "
            "Give 0 for an axis without one."
        )
    return array


def _stack(name: str, values: list[Any]) -> Real:
    """A list of values as one array. A message shows a lone value as it was given."""
    if len(values) == 1:
        return checks.reals(name, values[0])[None]
    return checks.reals(name, values)
