"""The NumPy engine: each formula as it stands in the book."""

from functools import partial

import numpy as np
import scipy.fft

from .._checks import Complex, Real
from ..grid import Grid, quadratic_form
from .base import DriftCache, edge_cells, is_diagonal


def phase_factor(phase: Real) -> Complex:
    """exp(-i·phase) from one tangent, which is cheaper than a sine and a cosine.

    With t = tan(-phase/2), the sine is s = 2t / (1 + t²) and the cosine is 1 - ts.
    The arithmetic is done in place, to spare temporary arrays.
    """
    tangent = np.tan(-0.5 * phase)
    sine = tangent * tangent
    sine += 1
    np.divide(tangent + tangent, sine, out=sine)
    tangent *= sine
    factor = np.empty(phase.shape, complex)
    np.subtract(1, tangent, out=factor.real)
    factor.imag = sine
    return factor


class NumpyEngine:
    """See :class:`~hfbook.engines.base.Engine`."""

    def __init__(self, grid: Grid, threads: int) -> None:
        self.psi: Complex = np.zeros(grid.shape, complex)
        self._x, self._k = grid.coords, grid.wavenumbers
        self._box_edge, self._spectrum_edge = edge_cells(grid)
        self._factors = DriftCache(partial(_drift_factors, self._k), grid.size)
        self._threads = threads

    def kick(
        self,
        chirp: Real,
        weight: float,
        potential: Real | None,
        coupling: float,
        edges: Real,
    ) -> None:
        psi = self.psi
        phase = quadratic_form(chirp, self._x)
        with np.errstate(over="ignore", invalid="ignore"):  # the stepper reports these
            if potential is not None:
                phase += weight * potential
            if coupling:
                phase += coupling * (psi.real**2 + psi.imag**2)
            psi *= phase_factor(phase)
        for axis, cells in enumerate(self._box_edge):
            edges[0, axis] += _weight(psi.take(cells, axis))

    def stages(
        self,
        chirp: Real,
        weight: Real,
        potential: Real | None,
        coupling: Real,
        edges: Real,
        drift: Real,
    ) -> None:
        for f, w, s, sums, g in zip(chirp, weight, coupling, edges, drift, strict=True):
            self.kick(f, w, potential, s, sums)
            self._drift(g, sums)

    def _drift(self, drift: Real, edges: Real) -> None:
        psi = self.psi
        for axis in range(psi.ndim):
            psi = scipy.fft.fft(psi, axis=axis, overwrite_x=True, workers=self._threads)
        for axis, cells in enumerate(self._spectrum_edge):
            edges[1, axis] += _weight(psi.take(cells, axis))
        for factor in self._factors(drift):
            psi *= factor
        for axis in range(psi.ndim):
            psi = scipy.fft.ifft(
                psi, axis=axis, overwrite_x=True, workers=self._threads
            )
        self.psi = psi


def _drift_factors(wavenumbers: tuple[Real, ...], drift: Real) -> list[Complex]:
    if is_diagonal(drift):
        axes = zip(drift.diagonal(), wavenumbers, strict=True)
        return [phase_factor(g / 2 * k**2) for g, k in axes]
    return [phase_factor(quadratic_form(drift, wavenumbers))]


def _weight(cells: Complex) -> float:
    return float(np.vdot(cells, cells).real)
