"""From a schedule of flows to kicks and drifts: the three ways to split the equation.

=================  ========================  =====================
split              A                         B
=================  ========================  =====================
fourier            kinetic energy            trap + V + σ|ψ|²
hermite-fourier    kinetic energy + trap     V + σ|ψ|²
Hermite(modes)     the same, in a basis      V + σ|ψ|²
=================  ========================  =====================

A rotation and a force belong to A in the first two.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import magnus, phases, shears
from .grid import Grid, as_state, is_diagonal, quadratic_form, require_fixed
from .hamiltonian import Hamiltonian
from .methods.schedule import Schedule
from .states import hermite_functions
from .support import checks
from .support.checks import Complex, Real

_MOST_CUTS = 10**7


class Flows(NamedTuple):
    """Kicks of B, each at ``time`` for ``weight``, then a flow of A as three shears:

    exp(-i xᵀ·after·x / 2) exp(-i pᵀ·drift·p / 2) exp(-i xᵀ·before·x / 2).

    With a force, x has a last entry 1. If the flow needs five phases, ``shear`` has the
    other two, as in :class:`~hfbook.phases.Phases`.

    A long flow is cut. ``first[j]`` is the first piece of entry j of the schedule,
    and ``first`` ends with the total.
    """

    first: NDArray[np.intp]
    time: Real
    weight: Real
    before: Real
    drift: Real
    after: Real
    shear: Real | None = None

    @property
    def cuts(self) -> int:
        """How many more pieces there are than entries."""
        return len(self.time) + 1 - len(self.first)

    @property
    def window(self) -> Real | None:
        """How far the spectrum along y has moved, per unit of x, during each shear."""
        if self.shear is None:
            return None
        return np.stack([-self.before[:, 1, 0], self.after[:, 1, 0]], axis=1)

    def between(self, start: int, stop: int) -> "Flows":
        """The flows of a range of the schedule's entries."""
        first = self.first[start : stop + 1]
        parts = [a if a is None else a[first[0] : first[-1]] for a in self[1:]]
        return Flows._make([first - first[0], *parts])


class Split(Protocol):
    """A way to divide a Hamiltonian into A and B."""

    #: Tells a checkpoint which split this is.
    code: int
    #: The eigenstates and energies in which A acts, or None if it acts through FFTs.
    basis: tuple[Real, Real] | None = None

    def flows(self, hamiltonian: Hamiltonian, schedule: Schedule) -> Flows:
        """The shears of each flow."""

    def trap_in_kick(self, hamiltonian: Hamiltonian, time: Real) -> Real:
        """The part of mass·ω² that belongs to B."""
        return np.zeros((len(time), 1, 1))


def create(split: object, hamiltonian: Hamiltonian, order: int) -> Split:
    """The split that ``solve`` was asked for, with a Magnus approximation's order."""
    if isinstance(split, Hermite):
        return BasisSplit(hamiltonian, split)
    names = ("hermite-fourier", "fourier")
    if checks.choice("split", split, names, "hf.Hermite(modes)") == "fourier":
        return FourierSplit(order)
    return HermiteFourierSplit(order)


@dataclass
class FourierSplit(Split):
    """The trap joins the kick, frozen at the kick's time."""

    order: int
    code = -1

    def flows(self, hamiltonian: Hamiltonian, schedule: Schedule) -> Flows:
        time, weight, length = schedule
        if hamiltonian.rotation.on or hamiltonian.force.on:
            flows = _exact(hamiltonian, schedule, self.order, with_trap=False)
        else:
            first, eye = np.arange(len(time) + 1), np.eye(hamiltonian.grid.ndim)
            drift = length[:, None, None] / hamiltonian.mass * eye
            flows = Flows(first, time, weight, 0 * drift, drift, 0 * drift)
        trap = self.trap_in_kick(hamiltonian, flows.time)
        return flows._replace(before=flows.before + flows.weight[:, None, None] * trap)

    def trap_in_kick(self, hamiltonian: Hamiltonian, time: Real) -> Real:
        trap = hamiltonian.mass * hamiltonian.trap(time)
        return np.pad(trap, [(0, 0), (0, 1), (0, 1)]) if hamiltonian.force.on else trap


@dataclass
class HermiteFourierSplit(Split):
    """The trap joins the drift, and their flow is three shears."""

    order: int
    code = 0

    def flows(self, hamiltonian: Hamiltonian, schedule: Schedule) -> Flows:
        return _exact(hamiltonian, schedule, self.order, with_trap=True)


def _exact(
    hamiltonian: Hamiltonian, schedule: Schedule, order: int, *, with_trap: bool
) -> Flows:
    """The flows of the quadratic terms, cut where they are too long."""
    (time, weight, length), mass = schedule, hamiltonian.mass
    first, ndim = np.arange(len(time) + 1), hamiltonian.grid.ndim
    rotation, force = hamiltonian.rotation, hamiltonian.force
    nodes: tuple[float, ...] = (0.5,)
    if (with_trap and hamiltonian.trap.varies) or rotation.varies or force.varies:
        nodes = magnus.NODES_4 if order == 4 else magnus.NODES_6
    while True:
        times = time + np.multiply.outer(nodes, length)
        shape = *times.shape, ndim, ndim
        traps = hamiltonian.trap(times) if with_trap else np.zeros(shape)
        rates = rotation(times) if rotation.on else None
        coupled = rotation.on or not is_diagonal(traps)
        pieces = _pieces(hamiltonian, traps, rates, length, coupled)
        if pieces is None:
            break
        # The pieces look at the trap at new times, so they are checked in turn.
        ends = np.concatenate([[0], np.cumsum(pieces)])
        place = np.arange(ends[-1]) - np.repeat(ends[:-1], pieces)
        length = np.repeat(length / pieces, pieces)
        time = np.repeat(time, pieces) + place * length
        weight = np.repeat(weight, pieces) * (place == 0)
        first = ends[first]
    if coupled or force.on:
        pulls = force(times) / mass if force.on else None
        e, g, f, shear = _coupled(traps, rates, pulls, length)
    else:
        (f, g, e), shear = _separate(traps, length), None
    return Flows(first, time, weight, mass * e, g / mass, mass * f, shear)


def _separate(traps: Real, length: Real) -> shears.Shears:
    """The shears of each axis on its own, as diagonal matrices, for mass 1."""
    w, h = traps.diagonal(axis1=-2, axis2=-1), length[:, None]
    if len(w) == 1:
        strengths = shears.oscillator(h, w[0])
    elif len(w) == 2:
        strengths = shears.two_oscillators(h, *magnus.commutator_free(*w))
    else:
        strengths = shears.quadratic(h, *magnus.sixth_order(h, *w))
    eye = np.eye(w.shape[-1])
    return shears.Shears(*(s[..., None] * eye for s in strengths))


def _coupled(
    traps: Real, rates: Real | None, pulls: Real | None, length: Real
) -> phases.Phases:
    """The phases of any flow, for mass 1, found with the flow as the unit of time."""
    which, back = np.arange(len(length)), np.arange(len(length))
    if len(traps) == 1:  # Nothing changes, and a few lengths keep recurring.
        _, which, back = np.unique(length, return_index=True, return_inverse=True)
    h = length[which]
    generators = phases.generator(
        h[:, None, None] ** 2 * traps[:, which],
        0 * h if rates is None else h * rates[:, which],
        None if pulls is None else h[:, None] ** 2 * pulls[:, which],
    )
    # Without rotation, B is symmetric to the order 4, and exactly so in a fixed trap.
    symmetric = rates is None and len(traps) < 3
    change = magnus.matrix_flow(generators)
    e, g, f, shear = phases.factor(change, traps.shape[-1], symmetric=symmetric)
    h = length[:, None, None]
    rate = np.divide(1, h, out=np.zeros_like(h), where=h != 0)
    shear = None if shear is None else shear[back]
    return phases.Phases(e[back] * rate, g[back] * h, f[back] * rate, shear)


def _pieces(
    hamiltonian: Hamiltonian,
    traps: Real,
    rates: Real | None,
    length: Real,
    coupled: bool,
) -> NDArray[np.intp] | None:
    """Into how many equal pieces each flow must be cut on this grid, if any must be.

    In a flow through the angle θ = ωt, the drift sees the spectrum that the true
    solution has half-way, stretched by 1/cos(θ/2). An orbit that fits in the box has
    wave numbers up to μω times the box's reach. So θ may grow until these, stretched,
    meet the grid's largest. A stretch of 3% (θ = 1/2) is always allowed, and one over
    2 (θ = 2π/3) never is, which keeps clear of the singularity at θ = π.

    A turn through Ωt stretches any spectrum by 1/cos Ωt, which is held to 3%.
    """
    grid, widest = hamiltonian.grid, np.abs(traps * length[:, None, None] ** 2).max()
    if rates is None and grid.ndim * widest < 1 / 4:  # θ², as it mostly is
        return None
    reach, largest = np.abs(grid.bounds).max(axis=1), np.pi / np.array(grid.spacing)
    # A row sum bounds the eigenvalues. An inverted trap stretches nothing.
    omega = np.sqrt(np.abs(traps).sum(axis=-1).max(axis=0))
    turn = 0.0 if rates is None else 2 * np.abs(rates).max(axis=0)[:, None]
    omega = np.hypot(omega, turn)
    confining = np.diagonal(traps, axis1=-2, axis2=-1).max(axis=0) > 0
    if coupled:  # energy passes from axis to axis, so the worst of each counts
        omega, confining = omega.max(axis=1, keepdims=True), np.True_
    fill = confining * hamiltonian.mass * omega * reach / largest
    angle = 2 * np.arccos(np.clip(fill, 1 / 2, math.cos(1 / 4)))
    needed = np.maximum(omega / angle, 2 * turn).max(axis=1)
    pieces = np.ceil(np.abs(length) * needed).clip(1)
    if pieces.sum() > _MOST_CUTS:
        raise ValueError(
            f"With ω = {omega.max():.3g}, a flow of length {np.abs(length).max():.3g} "
            f"needs {pieces.max():.3g} sets of shears. Check the units of omega2, "
            "rotation and the span, or take more steps."
        )
    return pieces.astype(np.intp) if pieces.max() > 1 else None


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
        vars(self)["modes"] = checks.whole("modes", self.modes)


class BasisSplit(Split):
    """No shears: a flow is exp(-it·energies) in the oscillator's eigenstates."""

    def __init__(self, hamiltonian: Hamiltonian, split: Hermite) -> None:
        grid, trap = hamiltonian.grid, hamiltonian.trap
        if grid.ndim != 1 or trap.varies or trap(0.0).item() <= 0:
            got = "a function" if trap.varies else checks.show(trap(0.0).squeeze())
            raise ValueError(
                f"split={split} needs one axis and a constant omega2 above zero, got "
                f'{grid.ndim} and {got}. Use split="hermite-fourier".'
            )
        if hamiltonian.force.on:
            raise ValueError(
                f"split={split} cannot take a force into its basis. Give it as the "
                'potential -force·x, or use split="hermite-fourier".'
            )
        omega = math.sqrt(trap(0.0).item())
        scale = math.sqrt(hamiltonian.mass * omega)
        dx = grid.spacing[0] * scale
        # Past this, sampled eigenstates alias, and the projection amplifies.
        most = int(((math.pi / dx) ** 2 - 1) / 2)
        if split.modes > most:
            raise ValueError(
                f"split={split} has states too fine for this grid, which holds "
                f"{most}. Use fewer modes or more points."
            )
        states = hermite_functions(split.modes, grid.x * scale) * math.sqrt(dx)
        states[np.abs(states) < 1e-100] = 0  # subnormal numbers are very slow
        self.basis = states, omega * (np.arange(split.modes) + 1 / 2)
        self.code = split.modes

    def flows(self, hamiltonian: Hamiltonian, schedule: Schedule) -> Flows:
        time, weight, length = schedule
        flow = length[:, None, None]  # in the place of the drift
        return Flows(np.arange(len(time) + 1), time, weight, 0 * flow, flow, 0 * flow)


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
    require_fixed(grid, "three_shear_step")
    traps = checks.per_axis("omega2", omega2, grid.ndim)
    f, g, _ = shears.oscillator(checks.real("t", t), traps, mass)
    kick = np.exp(-1j * quadratic_form(np.diag(f), grid.coords))
    drift = np.exp(-1j * quadratic_form(np.diag(g), grid.wavenumbers))
    spectrum = np.fft.fftn(kick * as_state(grid, "psi", psi))
    return np.asarray(kick * np.fft.ifftn(drift * spectrum))
