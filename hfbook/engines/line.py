"""The compiled engine for one axis, where a stage is so short that each call counts."""

from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any, cast

import numpy as np
import pyfftw
from numba import types

from .._checks import Complex, Real
from ..grid import Grid
from .base import cache_size, edge_cells
from .kernels import drift_factor, drift_line, kick_line

POINTS_A_THREAD = 2**16  # with fewer, waking a thread costs more than it saves


def plan(
    source: Complex, target: Complex, axis: int, forward: bool, threads: int = 1
) -> Any:
    """An unscaled transform. Measured plans gain little here, and take seconds."""
    flags = ("FFTW_ESTIMATE", "FFTW_DESTROY_INPUT")
    way = "FFTW_FORWARD" if forward else "FFTW_BACKWARD"
    return pyfftw.FFTW(source, target, (axis,), way, flags, threads)


@cache
def _entries() -> tuple[Any, Any]:
    """The two kernels without Numba's check of their arguments' types at each call."""
    kick, multiply = cast("Any", (kick_line, drift_line))
    line, real = types.complex128[::1], types.float64
    return (
        kick.compile((line, real[:, ::1], real, real, real)),
        multiply.compile((line, line, types.intp)),
    )


class LineEngine:
    """See :class:`~hfbook.engines.base.Engine`."""

    def __init__(self, grid: Grid, threads: int) -> None:
        n, k = grid.size, grid.k
        self.psi: Complex = pyfftw.zeros_aligned(n, complex, n=64)
        self._spectrum: Complex = pyfftw.zeros_aligned(n, complex, n=64)
        threads = max(1, min(threads, n // POINTS_A_THREAD))
        self._forward = plan(self.psi, self._spectrum, 0, True, threads).execute
        self._backward = plan(self._spectrum, self.psi, 0, False, threads).execute
        self._band = len(edge_cells(grid)[1][0]) // 2
        self._factor: Callable[[float], Complex] = lru_cache(cache_size(n))(
            lambda g: drift_factor(k, g, 1 / n)
        )
        self._fields: Real = pyfftw.zeros_aligned((2, n), float, n=64)
        self._fields[0] = grid.x
        self._kick, self._multiply = _entries()

    def kick(
        self,
        chirp: Real,
        weight: float,
        potential: Real | None,
        coupling: float,
        edges: Real,
    ) -> None:
        fields = self._with(potential)
        edges[0] += self._kick(self.psi, fields, chirp.item(), weight, coupling)

    def stages(
        self,
        chirp: Real,
        weight: Real,
        potential: Real | None,
        coupling: Real,
        edges: Real,
        drift: Real,
    ) -> None:
        psi, spectrum, fields = self.psi, self._spectrum, self._with(potential)
        kick, multiply, band = self._kick, self._multiply, self._band
        forward, backward = self._forward, self._backward
        numbers = (a.ravel().tolist() for a in (chirp, weight, coupling, drift))
        sums = []
        for f, w, s, g in zip(*numbers, strict=True):
            sums.append(kick(psi, fields, f, w, s))
            forward()
            sums.append(multiply(spectrum, self._factor(g), band))
            backward()
        edges += np.fromiter(sums, float).reshape(edges.shape)

    def _with(self, potential: Real | None) -> Real:
        """x and the potential, in the one layout that the kernel is compiled for."""
        self._fields[1] = 0 if potential is None else potential
        return self._fields
