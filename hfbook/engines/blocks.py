"""The compiled engine for two and three axes: Numba's loops between transforms.

A stage reads and writes the state twice, each time in blocks that fit in the cache:

1. for each *slab* (a range of the first axis): transform the other axes back, kick,
   and transform them again;
2. for each *column* (a range of the second axis): transform the first axis, multiply
   by the drift's phase, and transform it back.

So between stages all axes but the first stay in momentum space. Grids with one axis
have an engine of their own, in ``line.py``.
"""

from collections import deque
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
from .butterflies import LANES
from .kernels import drift_factor, multiply, rotate
from .line import POINTS_A_THREAD
from .transforms import Transforms

_BLOCK_POINTS = 2**15
_ONE = np.ones(1, complex)


class _Block(NamedTuple):
    where: tuple[slice, ...]
    home: Complex  # its place in the state, with rows of whole vectors
    extent: tuple[slice, ...]  # the part of a scratch array that this fills
    geometry: tuple[Real, Real, Real, NDArray[np.intp]]  # coordinates, edge cells


class _Desk(NamedTuple):
    """What a thread has to itself."""

    fft: Transforms
    slab: Complex
    column: Complex


class BlockEngine:
    """See :class:`~hfbook.engines.base.Engine`."""

    def __init__(self, grid: Grid, threads: int) -> None:
        self._grid, self._lead = grid, 3 - grid.ndim
        self._shape = (1,) * self._lead + grid.shape
        self._state = _padded(self._shape)
        self._mixed = False  # whether the later axes are in momentum space
        threads = max(1, min(threads, grid.size // POINTS_A_THREAD))
        ffts = [Transforms(grid.shape) for _ in range(threads)]
        orders = ffts[0].orders
        self._slabs = self._cut(0, [np.arange(n) for n in grid.shape])
        self._columns = self._cut(1, orders)
        largest = self._slabs[0].home.shape, self._columns[0].home.shape
        self._desks = [_Desk(fft, *map(_padded, largest)) for fft in ffts]
        self._pool = ThreadPoolExecutor(threads)
        wavenumbers = [k.ravel() for k in grid.wavenumbers]
        compute = partial(_drift_factors, wavenumbers, orders)
        self._drift = DriftCache(compute, sum(grid.shape))
        self._zero = np.zeros((1, 1, grid.shape[-1]))
        self._zero.flags.writeable = False
        self._field = self._zero

    @property
    def psi(self) -> Complex:
        if self._mixed:
            self._each(self._slabs, self._bring_home, np.empty(0))
            self._mixed = False
        whole = self._state[tuple(map(slice, self._shape))]
        return np.asarray(whole[(0,) * self._lead])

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

    def _fetch(self, slab: _Block, desk: _Desk) -> Complex:
        """Put a slab on the desk, in position space."""
        inside = desk.slab[slab.extent]
        if not self._mixed:
            inside[...] = slab.home
            return inside
        desk.fft.along(inside, slab.home, forward=False)
        if not self._lead:
            desk.fft.across(inside, inside, forward=False)
        return inside

    def _bring_home(self, slab: _Block, desk: _Desk, edges: Real) -> None:
        slab.home[...] = self._fetch(slab, desk)

    def _kick(
        self,
        slab: _Block,
        desk: _Desk,
        edges: Real,
        chirp: Real,
        weight: float,
        coupling: float,
        transform: bool,
    ) -> None:
        field = self._field
        if field.shape[self._lead] > 1:
            field = field[slab.where]
        inside = self._fetch(slab, desk)
        rotate(desk.slab, *slab.geometry, edges, chirp, weight, field, coupling, 1.0)
        if not transform:
            slab.home[...] = inside
            return
        if not self._lead:
            desk.fft.across(inside, inside, forward=True)
        desk.fft.along(inside, slab.home, forward=True)

    def _drift_column(
        self,
        column: _Block,
        desk: _Desk,
        edges: Real,
        drift: Real,
        factors: list[Complex],
    ) -> None:
        block = desk.column
        sides = [a.swapaxes(self._lead, 1) for a in (column.home, block[column.extent])]
        desk.fft.across(*sides, forward=True)
        if factors:
            u, v, w = (f[s] for f, s in zip(factors, column.where, strict=True))
            multiply(block, u, v, w, column.geometry[3], edges)
        else:
            scale = 1 / self._grid.size
            rotate(block, *column.geometry, edges, drift, 0.0, self._zero, 0.0, scale)
        desk.fft.across(*sides, forward=False)

    def _use(self, potential: Real | None) -> None:
        """Give the potential the one layout that the kernel is compiled for."""
        self._field = self._zero
        if potential is not None:
            shape = (1,) * (3 - potential.ndim) + potential.shape
            wide = np.broadcast_to(potential, (*shape[:2], self._shape[2]))
            self._field = np.ascontiguousarray(wide)
            self._field.flags.writeable = False

    def _each(
        self, blocks: list[_Block], job: Callable[..., None], edges: Real, *args: Any
    ) -> None:
        """Do a job on every block.

        A thread takes the next block when it is free, so a slow core holds up no other.
        """
        waiting = deque(blocks)

        def work(desk: _Desk, sums: Real) -> Real:
            while True:
                try:
                    block = waiting.popleft()
                except IndexError:
                    return sums
                job(block, desk, sums, *args)

        own, *desks = self._desks
        others = [self._pool.submit(work, d, np.zeros_like(edges)) for d in desks]
        work(own, edges)
        for other in others:
            if not other.cancel():
                edges += other.result()

    def _cut(self, side: int, orders: list[NDArray[np.intp]]) -> list[_Block]:
        """The slabs (side 0) or columns (side 1), given the order of each axis."""
        grid, lead, shape = self._grid, self._lead, self._shape
        cut = lead + side
        width = max(_BLOCK_POINTS * shape[cut] // grid.size, 1)
        if cut == 2:
            width = _whole_vectors(width)
        points = grid.wavenumbers if side else grid.coords
        vectors = [np.zeros(1)] * lead
        vectors += [v.ravel()[order] for v, order in zip(points, orders, strict=True)]
        cells = np.array(
            [
                (side, axis, i)
                for axis, at in enumerate(edge_cells(grid)[side])
                for i in np.argsort(orders[axis])[at]
            ]
        )
        state = self._state[: shape[0], : shape[1], : _whole_vectors(shape[2])]
        blocks = []
        for start in range(0, shape[cut], width):
            where = [slice(None)] * 3
            where[cut] = slice(start, start + width)
            home = state[tuple(where)]
            x, y, z = (v[s] for v, s in zip(vectors, where, strict=True))
            geometry = x, y, z, _within(cells, side, start, width)
            extent = tuple(map(slice, home.shape))
            blocks.append(_Block(tuple(where), home, extent, geometry))
        return blocks


def _whole_vectors(n: int) -> int:
    return n + -n % LANES


def _padded(shape: tuple[int, ...]) -> Complex:
    """Zeros with room for ``shape``, and strides that are no large power of two.

    Such strides send a whole column to one set of the cache.
    """
    n0, n1, n2 = *shape[:2], _whole_vectors(shape[2])
    if n2 % (2 * LANES) == 0:
        n2 += LANES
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


def _drift_factors(
    wavenumbers: list[Real], orders: list[NDArray[np.intp]], drift: Real
) -> list[Complex]:
    """One vector an axis, the FFT's 1/N included; none if the drift couples axes."""
    if not is_diagonal(drift):
        return []
    *across, along = (
        drift_factor(k, drift[i, i], 1 / len(k)) for i, k in enumerate(wavenumbers)
    )
    ordered = [factor[order] for factor, order in zip(across, orders, strict=False)]
    return [_ONE, *ordered, along][-3:]
