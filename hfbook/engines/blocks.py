"""The compiled engine for two and three axes: Numba's loops between FFTW's transforms.

A stage reads and writes the state twice, each time in blocks that fit in the cache:

1. for each *slab* (a range of the first axis): transform the other axes back, kick,
   and transform them again;
2. for each *column* (a range of the second axis): transform the first axis, multiply
   by the drift's phase, and transform it back.

So between stages all axes but the first stay in momentum space. Grids with one axis
have an engine of their own, in ``line.py``.

ducc0's fused convolution is faster for the columns of a plane. But it never shows the
spectrum, whose edges have to be watched.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyfftw
from numpy.typing import NDArray

from .._checks import Complex, Real
from ..grid import Grid
from .base import DriftCache, edge_cells, is_diagonal
from .kernels import drift_factor, multiply, rotate
from .line import POINTS_A_THREAD, plan

_BLOCK_POINTS = 2**15
_ONE = np.ones(1, complex)


class _Block(NamedTuple):
    where: tuple[slice, ...]
    home: Complex  # its place in the state
    scratch: Complex  # where it is worked on, with padding
    inside: Complex  # the same without
    load: Callable[[], None]  # transforms it from home to scratch
    store: Callable[[], None]  # and back
    geometry: tuple[Real, Real, Real, NDArray[np.intp]]  # coordinates, edge cells


class BlockEngine:
    """See :class:`~hfbook.engines.base.Engine`."""

    def __init__(self, grid: Grid, threads: int) -> None:
        self._grid, self._lead = grid, 3 - grid.ndim
        self._shape = (1,) * self._lead + grid.shape
        self._padded = _padded(self._shape)
        self._state = self._padded[tuple(map(slice, self._shape))]
        self._mixed = False  # whether the later axes are in momentum space
        threads = max(1, min(threads, grid.size // POINTS_A_THREAD))
        self._slabs = self._cut(0, threads)
        self._columns = self._cut(1, threads)
        self._pool = ThreadPoolExecutor(threads - 1) if len(self._slabs) > 1 else None
        compute = partial(_drift_factors, [k.ravel() for k in grid.wavenumbers])
        self._drift = DriftCache(compute, sum(grid.shape))
        self._zero = np.zeros((1, 1, grid.shape[-1]))
        self._zero.flags.writeable = False
        self._field = self._zero

    @property
    def psi(self) -> Complex:
        if self._mixed:
            self._each(self._slabs, _bring_home, np.empty(0))
            self._mixed = False
        return np.asarray(self._state[(0,) * self._lead])

    def kick(
        self,
        chirp: Real,
        weight: float,
        potential: Real | None,
        coupling: float,
        edges: Real,
    ) -> None:
        self._use(potential)
        self._each(self._slabs, self._kick, edges, chirp, weight, coupling, False)
        self._mixed = False

    def stages(
        self,
        chirp: Real,
        weight: Real,
        potential: Real | None,
        coupling: Real,
        edges: Real,
        drift: Real,
    ) -> None:
        self._use(potential)
        for f, w, s, sums, g in zip(chirp, weight, coupling, edges, drift, strict=True):
            self._each(self._slabs, self._kick, sums, f, w, s, True)
            self._mixed = True
            self._each(self._columns, self._drift_column, sums, g, self._drift(g))

    def _kick(
        self,
        slab: _Block,
        edges: Real,
        chirp: Real,
        weight: float,
        coupling: float,
        transform: bool,
    ) -> None:
        field = self._field
        if field.shape[self._lead] > 1:
            field = field[slab.where]
        if self._mixed:
            slab.load()
        else:
            slab.inside[...] = slab.home
        rotate(slab.scratch, *slab.geometry, edges, chirp, weight, field, coupling, 1.0)
        if transform:
            slab.store()
        else:
            slab.home[...] = slab.inside

    def _drift_column(
        self, column: _Block, edges: Real, drift: Real, factors: list[Complex]
    ) -> None:
        column.load()
        if factors:
            u, v, w = (f[s] for f, s in zip(factors, column.where, strict=True))
            multiply(column.scratch, u, v, w, column.geometry[3], edges)
        else:
            block, scale = column.scratch, 1 / self._grid.size
            rotate(block, *column.geometry, edges, drift, 0.0, self._zero, 0.0, scale)
        column.store()

    def _use(self, potential: Real | None) -> None:
        """Give the potential the one layout that the kernel is compiled for."""
        self._field = self._zero
        if potential is not None:
            shape = (1,) * (3 - potential.ndim) + potential.shape
            wide = np.broadcast_to(potential, (*shape[:2], self._shape[2]))
            self._field = np.ascontiguousarray(wide)
            self._field.flags.writeable = False

    def _each(
        self,
        shares: list[list[_Block]],
        job: Callable[..., None],
        edges: Real,
        *args: Any,
    ) -> None:
        """Do a job on every block. Each thread has a share, and its own edge sums."""

        def work(blocks: list[_Block], sums: Real) -> Real:
            for block in blocks:
                job(block, sums, *args)
            return sums

        pool = self._pool
        others = (
            [pool.submit(work, s, np.zeros_like(edges)) for s in shares[1:]]
            if pool
            else []
        )
        work(shares[0], edges)
        for other in others:
            edges += other.result()

    def _cut(self, side: int, threads: int) -> list[list[_Block]]:
        """The slabs (side 0) or columns (side 1), in one share a thread."""
        grid, lead, shape = self._grid, self._lead, self._shape
        cut = lead + side
        width = max(_BLOCK_POINTS * shape[cut] // grid.size, 4 if cut == 2 else 1)
        width = min(width, shape[cut])
        axes = (lead,) if side else tuple(range(lead + 1, 3))
        ways = ("FFTW_BACKWARD", "FFTW_FORWARD")[:: -1 if side else 1]
        points = grid.wavenumbers if side else grid.coords
        vectors = [np.zeros(1)] * lead + [v.ravel() for v in points]
        cells = np.array(
            [(side, a, i) for a, at in enumerate(edge_cells(grid)[side]) for i in at]
        )
        shares = []
        starts = np.arange(0, shape[cut], width)
        for share in np.array_split(starts, min(threads, len(starts))):
            scratch = _padded((*shape[:cut], width, *shape[cut + 1 :]))
            blocks = []
            for start in share:
                where = [slice(None)] * 3
                where[cut] = slice(start, start + width)
                home = self._state[tuple(where)]
                inside = scratch[tuple(map(slice, home.shape))]
                load = plan(home, inside, axes, ways[0])
                store = plan(inside, home, axes, ways[1])
                x, y, z = (v[s] for v, s in zip(vectors, where, strict=True))
                geometry = x, y, z, _within(cells, cut - lead, start, home.shape[cut])
                blocks.append(
                    _Block(tuple(where), home, scratch, inside, load, store, geometry)
                )
            shares.append(blocks)
        return shares


def _padded(shape: tuple[int, ...]) -> Complex:
    """Zeros with room for ``shape``, and strides that are no large power of two.

    Such strides send a whole column to one set of the cache.
    """
    n0, n1, n2 = shape
    if n2 % 8 == 0:
        n2 += 4
    if n0 > 1 and n1 % 2 == 0:
        n1 += 1
    return np.asarray(pyfftw.zeros_aligned((n0, n1, n2), complex, n=64))


def _within(
    cells: NDArray[np.intp], axis: int, start: int, width: int
) -> NDArray[np.intp]:
    """The edge cells that a block holds, counted from its own start."""
    along = cells[:, 1] == axis
    local = cells - np.outer(along, [0, 0, start])
    return np.asarray(local[~along | ((local[:, 2] >= 0) & (local[:, 2] < width))])


def _bring_home(slab: _Block, edges: Real) -> None:
    slab.load()
    slab.home[...] = slab.inside


def _drift_factors(wavenumbers: list[Real], drift: Real) -> list[Complex]:
    """One vector an axis, the FFT's 1/N included; none if the drift couples axes."""
    if not is_diagonal(drift):
        return []
    factors = [
        drift_factor(k, drift[i, i], 1 / len(k)) for i, k in enumerate(wavenumbers)
    ]
    return [_ONE] * (3 - len(factors)) + factors
