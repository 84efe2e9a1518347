"""The compiled engine for two and three axes: Numba's loops between transforms.

A stage reads and writes the state twice, each time in blocks that fit in the cache:

1. for each *slab* (a range of the first axis): transform the other axes back, kick,
   and transform them again;
2. for each *column* (a range of the second axis): transform the first axis, multiply
   by the drift's phase, and transform it back.

So between stages all axes but the first stay in momentum space. Grids with one axis
have an engine of their own, in ``line.py``.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks import Complex, Real
from ..grid import Grid
from . import butterflies
from .base import DriftCache, edge_cells, is_diagonal
from .kernels import multiply, rotate
from .team import Round, Team
from .transforms import Calls, Desk, padded, whole_vectors

POINTS_A_THREAD = 2**17  # on 256² a second one gains little, and can lose
# Writing where another core has just written can take three times as long. A state this
# large gains little from the caches anyway, so threads stream it past them.
STREAM_FROM = 2**20
_ONE, _ORIGIN = np.ones(1, complex), np.zeros(1)
_NO_WATCH = np.empty((0, 3), np.intp), np.empty((2, 2))  # no cells, and their sums


class _Block(NamedTuple):
    where: tuple[slice, ...]
    home: Complex  # its place in the state, with rows of whole vectors
    room: Complex  # the same with all the padding
    geometry: tuple[Real, Real, Real, NDArray[np.intp]]  # coordinates, edge cells


class BlockEngine:
    """See :class:`~hfbook.engines.base.Engine`."""

    def __init__(self, grid: Grid, threads: int) -> None:
        self._grid, self._lead = grid, 3 - grid.ndim
        self._shape = (1,) * self._lead + grid.shape
        self._state = padded(self._shape)
        self._mixed = False  # whether the later axes are in momentum space
        threads = max(1, min(threads, grid.size // POINTS_A_THREAD))
        *across, along = grid.shape
        orders = [*map(butterflies.order, across), np.arange(along)]
        self._slabs = self._cut(0, [np.arange(n) for n in grid.shape])
        self._columns = self._cut(1, orders)
        largest = self._slabs[0].home, self._columns[0].home
        stream = threads > 1 and grid.size >= STREAM_FROM
        self._desks = [Desk(grid.shape, *largest, stream) for _ in range(threads)]
        self._team = Team(threads)
        self._zero = np.zeros((1, 1, max(grid.shape)))  # no potential, on any axis
        self._zero.flags.writeable = False
        self._field = self._zero
        ks = [k.ravel()[at] for k, at in zip(grid.wavenumbers, orders, strict=True)]
        compute = partial(_drift_factors, ks, self._zero)
        self._drift = DriftCache(compute, sum(grid.shape))

    @property
    def psi(self) -> Complex:
        if self._mixed:
            self._team.run([(self._bring_home, self._slabs, ())])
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
        sums = np.zeros((self._team.size, *edges.shape))  # each thread has its own
        args = sums, chirp, weight, coupling, self._mixed, False
        self._team.run([(self._kick, self._slabs, args)])
        edges += sums.sum(0)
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
        sums = np.zeros((len(edges), self._team.size, *edges.shape[1:]))

        def rounds() -> Iterator[Round]:
            for f, w, s, e, g in zip(chirp, weight, coupling, sums, drift, strict=True):
                yield self._kick, self._slabs, (e, f, w, s, self._mixed, True)
                self._mixed = True
                yield self._drift_column, self._columns, (e, g, self._drift(g))

        self._team.run(rounds())
        edges += sums.sum(1)

    def _kick(
        self,
        slab: _Block,
        member: int,
        sums: Real,
        chirp: Real,
        weight: float,
        coupling: float,
        mixed_before: bool,
        mixed_after: bool,
    ) -> None:
        desk, edges, field = self._desks[member], sums[member], self._field
        if field.shape[self._lead] > 1:
            field = field[slab.where]
        scratch, inside, load, store = desk.slab(slab.home, slab.room)
        if mixed_before:
            _run(load)
        else:
            inside[...] = slab.home
        rotate(scratch, *slab.geometry, edges, chirp, weight, field, coupling, 1.0)
        if mixed_after:
            _run(store)
        else:
            slab.home[...] = inside

    def _drift_column(
        self,
        column: _Block,
        member: int,
        sums: Real,
        drift: Real,
        factors: list[Complex],
    ) -> None:
        desk, edges = self._desks[member], sums[member]
        block, _, load, store = desk.column(column.home)
        _run(load)
        if factors:
            (u, v, w), (_, j, k) = factors, column.where
            multiply(block, u, v[j], w[k], column.geometry[3], edges)
        else:
            scale = 1 / self._grid.size
            rotate(block, *column.geometry, edges, drift, 0.0, self._zero, 0.0, scale)
        _run(store)

    def _bring_home(self, slab: _Block, member: int) -> None:
        route = self._desks[member].slab(slab.home, slab.room)
        _run(route.load)
        slab.home[...] = route.inside

    def _use(self, potential: Real | None) -> None:
        """Give the potential the one layout that the kernel is compiled for."""
        self._field = self._zero
        if potential is not None:
            shape = (1,) * (3 - potential.ndim) + potential.shape
            wide = np.broadcast_to(potential, (*shape[:2], self._shape[2]))
            self._field = np.ascontiguousarray(wide)
            self._field.flags.writeable = False

    def _cut(self, side: int, orders: list[NDArray[np.intp]]) -> list[_Block]:
        """The slabs (side 0) or columns (side 1), given the order of each axis."""
        grid, lead, shape = self._grid, self._lead, self._shape
        cut = lead + side
        # Large blocks take fewer calls, and small ones are shared out more evenly.
        size = min(max(2**15, grid.size // 8), 2**16)
        width = max(size * shape[cut] // grid.size, 1)
        if cut == 2:
            width = whole_vectors(width)
        points = grid.wavenumbers if side else grid.coords
        vectors = [_ORIGIN] * lead
        vectors += [v.ravel()[order] for v, order in zip(points, orders, strict=True)]
        cells = np.array(
            [
                (side, axis, i)
                for axis, at in enumerate(edge_cells(grid)[side])
                for i in np.argsort(orders[axis])[at]
            ]
        )
        state = self._state[: shape[0], : shape[1], : whole_vectors(shape[2])]
        blocks = []
        for start in range(0, shape[cut], width):
            where = [slice(None)] * 3
            where[cut] = slice(start, start + width)
            home, room = state[tuple(where)], self._state[tuple(where)]
            x, y, z = (v[s] for v, s in zip(vectors, where, strict=True))
            geometry = x, y, z, _within(cells, side, start, width)
            blocks.append(_Block(tuple(where), home, room, geometry))
        return blocks


def _run(calls: Calls) -> None:
    for call in calls:
        call()


def _within(
    cells: NDArray[np.intp], axis: int, start: int, width: int
) -> NDArray[np.intp]:
    """The edge cells that a block holds, counted from its own start."""
    along = cells[:, 1] == axis
    local = cells - np.outer(along, [0, 0, start])
    return np.asarray(local[~along | ((local[:, 2] >= 0) & (local[:, 2] < width))])


def _drift_factors(wavenumbers: list[Real], zero: Real, drift: Real) -> list[Complex]:
    """One vector an axis, the FFT's 1/N included; none if the drift couples axes.

    Each is a row of ones, rotated: ``drift_factor`` would be one more to compile.
    """
    if not is_diagonal(drift):
        return []
    factors, matrix = [_ONE], np.zeros((2, 2))
    for axis, k in enumerate(wavenumbers):
        row, matrix[1, 1] = np.ones((1, 1, len(k)), complex), drift[axis, axis]
        rotate(row, _ORIGIN, _ORIGIN, k, *_NO_WATCH, matrix, 0.0, zero, 0.0, 1 / len(k))
        factors.append(row[0, 0])
    return factors[-3:]
