"""From a schedule of flows to kicks and drifts: the three ways to split the equation.

=================  ========================  =====================
split              A                         B
=================  ========================  =====================
fourier            kinetic energy            trap + V + σ|ψ|²
hermite-fourier    kinetic energy + trap     V + σ|ψ|²
Hermite(modes)     the same, in a basis      V + σ|ψ|²
=================  ========================  =====================
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _checks, magnus, shears
from ._checks import Complex, Real
from ._schedule import Schedule
from .problem import Problem
from .states import hermite_functions

_MOST_CUTS = 10**7


class Stages(NamedTuple):
    """Kicks and drifts. Each array has one entry a stage; the last three, a matrix.

    A stage is a kick of B at ``time`` for ``weight``, and then the three shears
    exp(-i xᵀ·after·x / 2) exp(-i pᵀ·drift·p / 2) exp(-i xᵀ·before·x / 2).
    ``first[j]`` is the first stage of entry j of the schedule; it ends with the total.
    """

    first: NDArray[np.intp]
    time: Real
    weight: Real
    before: Real
    drift: Real
    after: Real


def fourier(problem: Problem, schedule: Schedule) -> Stages:
    """The trap joins the kick, frozen at the kick's time."""
    time, weight, length = schedule
    chirp = problem.mass * weight[:, None, None] * problem._trap(time)
    drift = length[:, None, None] / problem.mass * np.eye(problem.grid.ndim)
    return Stages(np.arange(len(time) + 1), time, weight, chirp, drift, 0 * drift)


def hermite_fourier(problem: Problem, schedule: Schedule, order: int) -> Stages:
    """The trap joins the drift, and their flow is three shears."""
    time, weight, length = schedule
    first = np.arange(len(time) + 1)
    nodes: tuple[float, ...] = (0.5,)
    if callable(problem.omega2):
        nodes = magnus.NODES_4 if order == 4 else magnus.NODES_6
    while True:
        traps = problem._trap(time + np.outer(nodes, length))
        coupled = bool((traps * (1 - np.eye(problem.grid.ndim))).any())
        pieces = _pieces(problem, traps, length, coupled)
        if pieces.max() == 1:
            break
        # The pieces look at the trap at new times, so they are checked in turn.
        ends = np.concatenate([[0], np.cumsum(pieces)])
        place = np.arange(ends[-1]) - np.repeat(ends[:-1], pieces)
        length = np.repeat(length / pieces, pieces)
        time = np.repeat(time, pieces) + place * length
        weight = np.repeat(weight, pieces) * (place == 0)
        first = ends[first]
    f, g, e = (_coupled if coupled else _separate)(traps, length)
    mass = problem.mass
    return Stages(first, time, weight, mass * e, g / mass, mass * f)


def _separate(traps: Real, length: Real) -> shears.Shears:
    """The shears of each axis on its own, as diagonal matrices, for mass 1."""
    w, h = np.diagonal(traps, axis1=-2, axis2=-1), length[:, None]
    if len(w) == 1:
        strengths = shears.oscillator(h, w[0])
    elif len(w) == 2:
        strengths = shears.two_oscillators(h, *magnus.commutator_free(*w))
    else:
        strengths = shears.quadratic(h, *magnus.sixth_order(h, *w))
    return shears.Shears(*(s[..., None] * np.eye(w.shape[-1]) for s in strengths))


def _coupled(traps: Real, length: Real) -> shears.Shears:
    """The shears of a trap that couples the axes, found with the flow as time unit."""
    h = length[:, None, None]
    f, g, e = shears.blocks(magnus.matrix_flow(h**2 * traps))
    rate = np.divide(1, h, out=np.zeros_like(h), where=h != 0)
    return shears.Shears(f * rate, g * h, e * rate)


def _pieces(
    problem: Problem, traps: Real, length: Real, coupled: bool
) -> NDArray[np.intp]:
    """Into how many equal pieces each flow must be cut on this grid.

    In a flow through the angle θ = ωt, the drift sees the spectrum that the true
    solution has half-way, stretched by 1/cos(θ/2). An orbit that fits in the box has
    wave numbers up to μω times the box's reach. So θ may grow until these, stretched,
    meet the grid's largest. A stretch of 3% (θ = 1/2) is always allowed, and one over
    2 (θ = 2π/3) never is, which keeps clear of the singularity at θ = π.
    """
    grid = problem.grid
    reach, largest = np.abs(grid.bounds).max(axis=1), np.pi / np.array(grid.spacing)
    # A row sum bounds the eigenvalues. An inverted trap stretches nothing.
    omega = np.sqrt(np.abs(traps).sum(axis=-1).max(axis=0))
    confining = np.diagonal(traps, axis1=-2, axis2=-1).max(axis=0) > 0
    if coupled:  # energy passes from axis to axis, so the worst of each counts
        omega, confining = omega.max(axis=1, keepdims=True), np.True_
    fill = confining * problem.mass * omega * reach / largest
    angle = 2 * np.arccos(np.clip(fill, 1 / 2, math.cos(1 / 4)))
    pieces = np.ceil(np.abs(length) * (omega / angle).max(axis=1)).clip(1)
    if pieces.sum() > _MOST_CUTS:
        raise ValueError(
            f"With ω = {omega.max():.3g}, a flow of length {np.abs(length).max():.3g} "
            f"needs {pieces.max():.3g} sets of shears. Check the units of omega2 and "
            "of the span, or take more steps."
        )
    return np.asarray(pieces, np.intp)


@dataclass(frozen=True)
class Hermite:
    """The split that solves the oscillator in its first ``modes`` eigenstates.

    Each flow projects onto them and drops the rest, so the norm can fall. It takes
    a problem in one dimension with a constant ``omega2`` above zero.

    Examples
    --------
    >>> grid = hf.Grid((-10, 10), 512)
    >>> psi0, exact = (hf.coherent_state(grid, 2, t=t) for t in (0, 10))
    >>> sol = hf.solve(hf.Problem(grid), psi0, (0, 10), steps=1, split=hf.Hermite(29))
    >>> print(f"{grid.norm(sol.psi - exact):.0e}", sol.stats.hermite_pairs)
    3e-12 6
    """

    modes: int

    def __post_init__(self) -> None:
        vars(self)["modes"] = _checks.whole("modes", self.modes)

    def _stages(self, schedule: Schedule) -> Stages:
        """No shears: ``drift`` is the length of the flow in the basis."""
        time, weight, length = schedule
        flow = length[:, None, None]
        return Stages(np.arange(len(time) + 1), time, weight, 0 * flow, flow, 0 * flow)

    def _flow(self, problem: Problem) -> Callable[[Complex, float], None]:
        """The function that applies Kᵀ exp(-itD) K to a state, in place."""
        grid = problem.grid
        omega2 = 0.0 if callable(problem.omega2) else np.ravel(problem.omega2)[0]
        if grid.ndim != 1 or omega2 <= 0:
            raise ValueError(
                f"split={self} needs one axis and a constant omega2 above zero, got "
                f"{grid.ndim} and omega2={_checks.show(problem.omega2)}. "
                'Use split="hermite-fourier".'
            )
        omega = math.sqrt(omega2)
        dx = grid.spacing[0] * math.sqrt(problem.mass * omega)
        # Past this, sampled eigenstates alias, and the projection amplifies.
        most = int(((math.pi / dx) ** 2 - 1) / 2)
        if self.modes > most:
            raise ValueError(
                f"split={self} has states too fine for this grid, which holds "
                f"{most}. Use fewer modes or more points."
            )
        x = grid.x * math.sqrt(problem.mass * omega)
        basis = hermite_functions(self.modes, x) * math.sqrt(dx)
        basis[np.abs(basis) < 1e-100] = 0  # subnormal numbers are very slow
        energies = omega * (np.arange(self.modes) + 1 / 2)

        def flow(psi: Complex, t: float) -> None:
            # The basis is real, so it acts on real and imaginary parts side by side.
            parts = psi.view(float).reshape(-1, 2)
            amplitudes = basis @ parts
            amplitudes.view(complex)[:, 0] *= np.exp(-1j * t * energies)
            parts[...] = basis.T @ amplitudes

        return flow
