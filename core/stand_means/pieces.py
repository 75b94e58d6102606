"""The rasters inside each stand, averaged over pieces of a plot's size.

A trend that was fitted to plots holds for areas of that size, so it is applied to such pieces and
not to single cells or to the stand's mean. A piece ends at the stand's edge: a circle there would
take in the neighbour, and make a clearing beside old forest metres too tall.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..data.canopy import rooted
from ..data.grid import Grid
from ..data.stands import Stands
from ..data.zonal import piece_sums, zonal_sums
from ..progress import Progress

_VALUES_A_TILE = 2**20  # 8 MB
_VALUES_KEPT = 2**24  # 128 MB; more pieces than that are read again for each set of plots
_HAIR = 1e-6  # of a cell: what rounding leaves of the next one, where a stand follows their edges
_PIECES_A_TILE = 256  # on its side: their runs stay in the processor's cache
_ENOUGH_CELLS = 2_000_000  # where each is a piece, more are sampled; each takes a microsecond
_ENOUGH_IN_A_STAND = 1000  # whose mean is then off by under 3 % of the spread among its cells


class Rasters(NamedTuple):
    """Where the stands' proxies come from.

    Attributes:
        grid: The cells to read, over all stands: those of the finest raster.
        read: Gives the cells of a window of the grid as (rows, columns, proxies), NaN without
            data. Its second argument is the progress callback.
        radius: That within which the plots' proxies were averaged; 0 if they are single cells.
        in_cells: Turns the stands' coordinates into the grid's columns and rows, if it is in
            another CRS.
        powers: If the cells were raised to a power for each proxy, a piece gets its mean's root.
    """

    grid: Grid
    read: Callable[[Grid, Progress], Floats]
    radius: float = 0
    in_cells: Callable[[Floats], Floats] | None = None
    powers: Ints | None = None


class Pieces(NamedTuple):
    """Parts of stands, in the order of the stands.

    Attributes:
        stands: The stand of each.
        covered: Its area on which every proxy is known, in square units.
        proxies: Their means over that area, as (pieces, proxies).
    """

    stands: Ints
    covered: Floats
    proxies: Floats


class StandRasters:
    """Rasters cut to some stands. No plot plays a part, so one serves any number of values.

    Args:
        stands: They may overlap.
        rasters: Their proxies, which are read when they are first needed.

    Attributes:
        cell_count: The cells in all stands.
    """

    def __init__(self, stands: Stands, rasters: Rasters) -> None:
        self.stands = stands
        self._rasters = rasters
        self._edges = stands.edges.moved(rasters.in_cells or rasters.grid.in_cells)
        self._cells = self._edges.areas
        self._cell_areas = stands.areas / self._cells
        self.cell_count = float(self._cells.sum())
        plot_cells = math.pi * rasters.radius**2 * self.cell_count / stands.areas.sum()
        self._side = max(1, round(math.sqrt(plot_cells)))
        draws = max(_ENOUGH_IN_A_STAND, _ENOUGH_CELLS / len(stands))
        sampled = (self._cells > draws) & (self.cell_count > _ENOUGH_CELLS) & (self._side == 1)
        self._draws_per_area = np.where(sampled, draws / stands.areas, np.inf)
        self._kept: dict[tuple[int, ...], list[Pieces]] = {}
        self._room = _VALUES_KEPT
        self._shares: dict[bytes, Floats] = {}

    def pieces(self, bands: Ints, progress: Progress) -> Iterator[Pieces]:
        """The pieces with data in all the `bands`, a tile at a time."""
        key = tuple(bands.tolist())
        if key in self._kept:
            for done, pieces in enumerate(self._kept[key]):
                progress(done / len(self._kept[key]))
                yield pieces
            return
        kept = []
        size = 0
        for pieces in self._read(bands, progress):
            size += sum(column.size for column in pieces)
            if size <= self._room:
                kept.append(pieces)
            yield pieces
        if size <= self._room:
            self._kept[key] = kept
            self._room -= size

    def shares_with_data(self, stands: Ints, bands: int, progress: Progress) -> Floats:
        """The share of some stands that each of so many `bands` covers, as (stands, bands)."""

        def layers(window: Grid, step: Progress) -> Flags:
            return np.isfinite(self._rasters.read(window, step)).transpose(2, 0, 1)

        key = stands.tobytes()
        if key not in self._shares:
            edges = self._edges.subset(stands)
            cells = zonal_sums(edges, self._rasters.grid, layers, self._tile(bands), progress)
            self._shares[key] = cells / self._cells[stands, None]
        return self._shares[key]

    def _read(self, bands: Ints, progress: Progress) -> Iterator[Pieces]:
        def layers(window: Grid, step: Progress) -> Iterator[Floats | Flags]:
            cells = self._rasters.read(window, step)
            known = np.logical_and.reduce([np.isfinite(cells[:, :, band]) for band in bands])
            yield known
            whole = known.all()
            for band in bands:
                yield cells[:, :, band] if whole else np.where(known, cells[:, :, band], 0)

        grid = self._rasters.grid
        tile = self._tile(int(bands.max()) + 1)
        for stands, sums in piece_sums(self._edges, grid, layers, tile, self._side, progress):
            found = sums[:, 0] > _HAIR
            cells = sums[found, 0]
            covered = cells * self._cell_areas[stands[found]]
            means = sums[found, 1:] / cells[:, None]
            if self._rasters.powers is not None:
                means = rooted(means, self._rasters.powers[bands])
            yield self._sampled(Pieces(stands[found], covered, means))

    def _sampled(self, pieces: Pieces) -> Pieces:
        """A systematic sample by area, in which each piece stands for those up to the next."""
        chances = np.minimum(pieces.covered * self._draws_per_area[pieces.stands], 1)
        if (chances == 1).all():
            return pieces
        drawn = np.diff(np.floor(np.cumsum(chances)), prepend=0) > 0
        firsts = np.flatnonzero(drawn | (np.diff(pieces.stands, prepend=-1) > 0))
        areas = np.add.reduceat(pieces.covered, firsts)
        return Pieces(pieces.stands[firsts], areas, pieces.proxies[firsts])

    def _tile(self, bands: int) -> int:
        squares = math.isqrt(_VALUES_A_TILE // bands) // self._side
        return self._side * min(max(squares, 1), _PIECES_A_TILE)
