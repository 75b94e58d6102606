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

from ..arrays import Floats, Ints
from ..data.grid import Grid
from ..data.sets import rows_by_number
from ..progress import Progress, part
from .strips import Outlines, Strips

_VALUES_A_TILE = 2**20  # 8 MB
_HAIR = 1e-6  # of a cell: what rounding leaves of the next one, where a stand follows their edges
_PIECES_A_TILE = 128  # on its side: their strips stay in the processor's cache
_ENOUGH_PIECES = 2000  # for each plot in a stand, and one more: they err far less than the plots
_LEAST_ROWS = 16  # of pieces across a stand that is thinned


class Rasters(NamedTuple):
    """Where the stands' proxies come from.

    Attributes:
        grid: The cells to read, over all stands: those of the finest raster.
        read: Gives the cells of a window of the grid as (rows, columns, proxies), NaN without
            data. Its second argument is the progress callback.
        radius: That within which the plots' proxies were averaged; 0 if they are single cells.
    """

    grid: Grid
    read: Callable[[Grid, Progress], Floats]
    radius: float = 0

    def subset(self, bands: Ints) -> Rasters:
        """Some of the proxies."""
        return self._replace(read=lambda window, progress: self.read(window, progress)[:, :, bands])


class Pieces(NamedTuple):
    """Parts of stands, in the order of the stands.

    Attributes:
        stands: The stand of each.
        areas: Its area, in square units.
        covered: The part of that area on which every proxy is known.
        proxies: Their means over that part, as (pieces, proxies); 0 if there is none.
    """

    stands: Ints
    areas: Floats
    covered: Floats
    proxies: Floats


def pieces_of(
    outlines: Outlines,
    rasters: Rasters,
    bands: int,
    plot_counts: Ints,
    progress: Progress,
) -> Iterator[Pieces]:
    """The pieces of all stands, a tile at a time. A stand of very many gives every few rows.

    Args:
        outlines: The stands.
        rasters: Their proxies.
        bands: The number of proxies.
        plot_counts: The plots in each stand.
        progress: Called with the share done.
    """
    grid = rasters.grid
    side = max(1, round(rasters.radius * math.sqrt(math.pi / (grid.cell_width * grid.cell_height))))
    tile = side * int(np.clip(math.sqrt(_VALUES_A_TILE / bands) // side, 1, _PIECES_A_TILE))
    thickness = grid.cell_height / np.ceil(grid.cell_height / outlines.thickness)
    piece_height = side * grid.cell_height
    spare = outlines.areas / (piece_height * side * grid.cell_width * _ENOUGH_PIECES)
    every = np.minimum(spare / (1 + plot_counts), outlines.depths / (piece_height * _LEAST_ROWS))
    every = np.maximum(every, 1).astype(np.intp)

    for row in range(0, grid.rows, tile):
        band = grid.window(row, 0, min(tile, grid.rows - row), grid.columns)
        step = part(progress, row / grid.rows, (row + band.rows) / grid.rows)
        step(0)
        strips = outlines.strips(thickness, band.top, band.bounds.bottom)
        strips = strips.subset((grid.top - strips.y) // piece_height % every[strips.stands] == 0)
        strips, tiles = strips.cut(grid.left, tile * grid.cell_width)
        for number, chosen in enumerate(rows_by_number(tiles, math.ceil(grid.columns / tile))):
            if len(chosen):
                column = number * tile
                window = band.window(0, column, band.rows, min(tile, grid.columns - column))
                done = column / grid.columns
                cells = rasters.read(window, part(step, done, done))
                yield _averaged(strips.subset(chosen), thickness, window, cells, side)


def _averaged(strips: Strips, thickness: Floats, window: Grid, cells: Floats, side: int) -> Pieces:
    """The pieces in one window, whose `cells` are known, with `side` cells on each piece's side."""
    parts, piece_columns = strips.cut(window.left, side * window.cell_width)
    rows = ((window.top - parts.y) / window.cell_height).astype(np.intp).clip(0, window.rows - 1)
    piece_columns = np.clip(piece_columns, 0, window.columns - 1)
    keys = (parts.stands * window.rows + rows // side) * window.columns + piece_columns
    _, first, piece = np.unique(keys, return_index=True, return_inverse=True)
    stands = parts.stands[first]
    west = _Ends(parts.west, rows, window)
    east = _Ends(parts.east, rows, window)

    def sums(values: Floats) -> Floats:
        running = np.cumsum(values, axis=1, dtype=float)
        along = east.sum_up_to(values, running) - west.sum_up_to(values, running)
        return np.bincount(piece, along) * window.cell_width * thickness[stands]

    areas = np.bincount(piece, parts.east - parts.west) * thickness[stands]
    known = np.isfinite(cells).all(axis=2)
    covered = areas
    if not known.all():
        cells = np.where(known[:, :, None], cells, 0)
        covered = sums(known)
    covered = np.where(covered > _HAIR * window.cell_width * thickness[stands], covered, 0)
    totals = np.column_stack([sums(cells[:, :, band]) for band in range(cells.shape[2])])
    return Pieces(stands, areas, covered, totals / np.where(covered > 0, covered, np.inf)[:, None])


class _Ends:
    """Places in the rows of a window, up to which the cells are summed."""

    def __init__(self, x: Floats, rows: Ints, window: Grid) -> None:
        in_cells = (x - window.left) / window.cell_width
        columns = np.clip(in_cells.astype(np.intp), 0, window.columns - 1)
        self._cells = rows * window.columns + columns
        self._beyond = columns + 1 - in_cells

    def sum_up_to(self, values: Floats, running: Floats) -> Floats:
        return running.take(self._cells) - self._beyond * values.take(self._cells)
