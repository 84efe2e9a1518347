"""What every engine does, and the little that they share."""

from collections.abc import Callable
from typing import Generic, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._checks import Complex, Real
from ..grid import Grid

_T = TypeVar("_T")


class Engine(Protocol):
    """Holds a state, and applies kicks and drifts to it in place."""

    @property
    def psi(self) -> Complex:
        """The state on the grid: a writable view, good until the next stage."""

    def kick(
        self,
        chirp: Real,
        weight: float,
        potential: Real | None,
        coupling: float,
        edges: Real,
    ) -> None:
        """Multiply by exp(-i (xᵀ·chirp·x / 2 + weight·potential + coupling·|ψ|²)).

        Add to ``edges[0, axis]`` the sum of |ψ|² over the edge cells of the box.
        """

    def stages(
        self,
        chirp: Real,
        weight: Real,
        potential: Real | None,
        coupling: Real,
        edges: Real,
        drift: Real,
    ) -> None:
        """For each entry of the arrays: kick, then apply exp(-i pᵀ·drift·p / 2).

        All share the potential, and each takes one FFT pair. Add to
        ``edges[stage, 1, axis]`` the sum of |fft(ψ)|² over the spectrum's edge cells.
        """


def edge_cells(grid: Grid) -> list[list[NDArray[np.intp]]]:
    """The indices of the edge cells on each axis: of the box, then of the spectrum.

    The spectrum's edge is a band, since a symmetric state leaves single modes empty.
    """
    box, spectrum = [], []
    for n in grid.shape:
        box.append(np.array([0, n - 1]))
        band = min(max(1, n // 128), 8) if n >= 8 else 0
        spectrum.append(n // 2 + np.arange(-band, band + 1))
    return [box, spectrum]


def cache_size(points: int) -> int:
    """How many drifts' phase factors to keep: those of any method, up to 1 GiB."""
    return max(1, min(24, 2**26 // points))


class DriftCache(Generic[_T]):
    """The phase factors of recent drifts. In a constant trap a few keep recurring."""

    def __init__(self, compute: Callable[[Real], _T], points: int) -> None:
        self._compute = compute
        self._room = cache_size(points)
        self._known: dict[bytes, _T] = {}

    def __call__(self, drift: Real) -> _T:
        key = drift.tobytes()
        factors = self._known.get(key)
        if factors is None:
            if len(self._known) >= self._room:
                self._known.clear()
            factors = self._known[key] = self._compute(drift)
        return factors


def is_diagonal(matrix: Real) -> bool:
    """Whether the phase of this matrix is a product of one vector an axis."""
    return bool(np.count_nonzero(matrix) == np.count_nonzero(matrix.diagonal()))
