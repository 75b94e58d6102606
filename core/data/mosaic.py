"""The exact share of each grid cell that an area covers."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..progress import Progress
from .grid import Grid
from .region import Region
from .sets import counting

_ROUNDING = 1e-9  # a cover this near to 0 or 1 is an empty or a full cell
# Positions in a sliver of a cell are often rejected, so each round tries more of them. Seeded
# draws depend on both numbers.
_GROWTH_OF_TRIES = 4
_TRIES_A_ROUND = 50_000


class Mosaic:
    """The cells of a grid that meet a region, row by row, with the share of each that is inside.

    Only these cells are stored, so stands may lie far apart, and many stands can each have their
    mosaic on one grid.

    Args:
        region: The area.
        grid: Gives the cells' size and origin. It is continued where the region leaves it.

    Attributes:
        rows: Each cell's row in the grid.
        columns: Each cell's column.
        cover: The share of each cell that is inside, above 0 and up to 1.

    Example:
        >>> triangle = Region([[[(0, 0), (2, 0), (0, 2)]]])
        >>> Mosaic(triangle, Grid(0, 2, 1, 1, 2, 2)).cover.tolist()
        [0.5, 1.0, 0.5]
    """

    def __init__(self, region: Region, grid: Grid) -> None:
        self.grid = grid
        self._region = region
        self._origin = np.array([grid.left, grid.top])
        self._step = np.array([grid.cell_width, -grid.cell_height])
        runs = covered_runs(self._in_cells(region.starts), self._in_cells(region.ends))
        run, offset = counting(runs.lengths)
        cover = np.where(offset == 0, runs.first_cover[run], 1.0)
        kept = cover > _ROUNDING
        self.rows: Ints = runs.rows[run][kept]
        self.columns: Ints = (runs.columns[run] + offset)[kept]
        self.cover: Floats = np.minimum(cover[kept], 1)

    @property
    def areas(self) -> Floats:
        """The area of the region in each cell, in square units."""
        return self.cover * self.grid.cell_width * self.grid.cell_height

    def corners(self, cells: Ints) -> Ints:
        """The column and row of each of `cells`, which are places in `cover`."""
        return np.column_stack([self.columns[cells], self.rows[cells]])

    def positions(self, cells: Ints, within: Floats) -> Floats:
        """Map coordinates of places given as shares of their cells' width and height."""
        return self._origin + (self.corners(cells) + within) * self._step

    def contains(self, cells: Ints, within: Floats) -> Flags:
        """Whether each place, given as for `positions`, is in the region."""
        inside = self.cover[cells] > 1 - _ROUNDING
        doubtful = np.flatnonzero(~inside)
        if len(doubtful):
            places = self.positions(cells[doubtful], within[doubtful])
            inside[doubtful] = self._region.encloses(places)
        return inside

    def scatter(self, cells: Ints, rng: np.random.Generator, progress: Progress) -> Floats:
        """A uniform random position in the region's part of each of `cells`, by rejection."""
        within = np.empty((len(cells), 2))
        waiting = np.arange(len(cells))
        tries = 1
        while len(waiting):
            progress(1 - len(waiting) / len(cells))
            owners = np.repeat(waiting, tries)
            attempts = rng.random((len(owners), 2))
            inside = self.contains(cells[owners], attempts)
            within[owners[inside]] = attempts[inside]
            waiting = waiting[~inside.reshape(-1, tries).any(axis=1)]
            tries = min(_GROWTH_OF_TRIES * tries, 1 + _TRIES_A_ROUND // (1 + len(waiting)))
        return self.positions(cells, within)

    def _in_cells(self, xy: Floats) -> Floats:
        return (xy - self._origin) / self._step


class Runs(NamedTuple):
    """An area's cells as runs along rows: a cell on the outline, and the full cells after it.

    Attributes:
        rows: Each run's row.
        columns: The column of its first cell.
        lengths: Its number of cells.
        first_cover: The share of its first cell that is inside.
    """

    rows: Ints
    columns: Ints
    lengths: Ints
    first_cover: Floats


def covered_runs(starts: Floats, ends: Floats) -> Runs:
    """The cells within an outline, in as little memory as the outline's own cells take.

    The outline is cut at the grid lines; each piece adds its height to all cells to its right and
    a trapezoid to its own.

    Args:
        starts: The first vertex of each edge of a `Region`, in columns and rows.
        ends: The second.
    """
    starts, ends = _cut(starts, ends)
    middles = (starts + ends) / 2
    columns, rows = np.floor(middles).astype(np.intp).T
    order = np.lexsort((columns, rows))
    columns = columns[order]
    rows = rows[order]
    heights = (ends[:, 1] - starts[:, 1])[order]
    left_of_piece = heights * (middles[order, 0] - columns)

    # The cells that the outline passes through: their cover, and that of the next cell.
    new_cell = (np.diff(rows) != 0) | (np.diff(columns) != 0)
    first_pieces = np.flatnonzero(np.r_[True, new_cell])
    cover_beyond = np.cumsum(np.add.reduceat(heights, first_pieces))
    own_cover = cover_beyond - np.add.reduceat(left_of_piece, first_pieces)
    columns = columns[first_pieces]
    rows = rows[first_pieces]

    # Between two of those in a row, the cells are all full or all empty.
    filled = (cover_beyond[:-1] > 0.5) & (np.diff(rows) == 0)
    run_lengths = np.append(np.where(filled, np.diff(columns), 1), 1)
    return Runs(rows, columns, run_lengths, own_cover)


def _cut(starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
    """Cut edges wherever x or y is a whole number, and give the pieces' starts and ends."""
    edges = [np.arange(len(starts))]
    shares = [np.zeros(len(starts))]
    for start, end in zip(starts.T, ends.T):
        lowest = np.floor(np.minimum(start, end)) + 1
        lines = np.maximum(np.ceil(np.maximum(start, end)) - lowest, 0).astype(np.intp)
        edge, offset = counting(lines)
        edges.append(edge)
        shares.append((lowest[edge] + offset - start[edge]) / (end - start)[edge])
    edge = np.concatenate(edges)
    share = np.concatenate(shares)
    order = np.lexsort((share, edge))
    edge = edge[order]
    begins = starts[edge] + share[order, None] * (ends - starts)[edge]
    last = np.append(np.diff(edge) != 0, True)
    return begins, np.where(last[:, None], ends[edge], np.roll(begins, -1, axis=0))
