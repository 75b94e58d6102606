"""The exact share of each grid cell that an area covers."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..progress import Progress
from .edges import Edges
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
        cells = covered_runs(region.edges.moved(grid.in_cells), least=_ROUNDING).cut(1)
        self.rows: Ints = cells.rows
        self.columns: Ints = cells.first
        self.cover: Floats = np.minimum(cells.cover, 1)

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


class Runs(NamedTuple):
    """Cells side by side that are equally covered, region after region and row by row.

    Attributes:
        regions: Each run's region.
        rows: Its row.
        first: Its first column.
        beyond: The column after its last.
        cover: The share of each of its cells that is inside.
    """

    regions: Ints
    rows: Ints
    first: Ints
    beyond: Ints
    cover: Floats

    def cut(self, width: int) -> Runs:
        """The runs cut before every column that is a multiple of `width`."""
        run, step = counting((self.beyond - 1) // width - self.first // width + 1)
        first = self.first[run]
        limits = (first // width + step) * width
        beyond = np.minimum(self.beyond[run], limits + width)
        first = np.maximum(first, limits)
        return Runs(self.regions[run], self.rows[run], first, beyond, self.cover[run])


def covered_runs(
    edges: Edges, window: tuple[int, int, int, int] | None = None, least: float = 0
) -> Runs:
    """The cells within outlines, in as little memory as the outlines' own cells take.

    An outline is cut at the grid lines; each piece adds its height to all cells to its right and
    a trapezoid to its own.

    Args:
        edges: The regions, in columns and rows.
        window: The first column and row of the only cells that are wanted, and their numbers of
            columns and rows. The runs are then counted from its corner.
        least: A cell needs more cover than this.
    """
    low = np.array(window[:2] if window else (0, 0))
    high = low + window[2:] if window else np.full(2, np.inf)
    edge, (x, next_x), (y, next_y) = _cut(edges, low if window else -high, high)
    middles = (x + next_x) / 2
    columns = np.floor(middles).astype(np.intp)
    rows = np.floor((y + next_y) / 2).astype(np.intp)
    regions = edges.regions[edge]
    lines = regions * (np.ptp(rows) + 1) + rows
    keys = lines * (np.ptp(columns) + 1) + columns
    order = np.argsort(keys, kind="stable")
    heights = (y - next_y)[order]
    left_of_piece = heights * (middles - columns)[order]

    # The cells that an outline passes through: their cover, and that of the next cell.
    first_pieces = np.flatnonzero(np.r_[True, np.diff(keys[order]) != 0])
    cover_beyond = np.cumsum(np.add.reduceat(heights, first_pieces))
    own_cover = cover_beyond - np.add.reduceat(left_of_piece, first_pieces)
    cells = order[first_pieces]
    columns = columns[cells]
    rows = rows[cells]

    # Between two of those in a row, the cells are all full or all empty.
    filled = (cover_beyond[:-1] > 0.5) & (np.diff(lines[cells]) == 0) & (np.diff(columns) > 1)
    on_outline = (own_cover > least) & (columns < high[0]) & (rows < high[1])
    kept = np.flatnonzero(np.column_stack([on_outline, np.append(filled, False)]))
    cell = kept // 2
    full = kept % 2
    first = columns[cell] + full
    beyond = columns[cell + full] + 1 - full
    cover = np.where(full, 1, own_cover[cell])
    return Runs(regions[cells[cell]], rows[cell] - low[1], first - low[0], beyond - low[0], cover)


def _cut(edges: Edges, low: Floats, high: Floats) -> tuple[Ints, list[Floats], list[Floats]]:
    """Cut edges wherever x or y is a whole number, and press what lies outside a box onto its rim.

    Returns:
        Each piece's edge, the x of its two ends, and their y.
    """
    axes = list(zip(edges.starts.T, edges.ends.T, low, high))
    cuts = [np.arange(len(edges.starts), dtype=complex)]  # the edge, and the share of its length
    for start, end, least, most in axes:
        lowest = np.maximum(np.floor(np.minimum(start, end)) + 1, least)
        highest = np.minimum(np.ceil(np.maximum(start, end)) - 1, most)
        edge, offset = counting(np.maximum(highest + 1 - lowest, 0).astype(np.intp))
        steps = (end - start)[edge]
        lines = np.where(start < end, lowest, highest)[edge] + np.copysign(offset, steps)
        cuts.append(edge + 1j * ((lines - start[edge]) / steps))
    merged = np.sort(np.concatenate(cuts), kind="stable")  # quick, as the three are sorted
    edge = merged.real.astype(np.intp)
    lasts = np.append(np.flatnonzero(np.diff(edge)), -1)
    pieces = []
    for start, end, least, most in axes:
        begins = np.clip(start[edge] + merged.imag * (end - start)[edge], least, most)
        finishes = np.roll(begins, -1)
        finishes[lasts] = np.clip(end, least, most)
        pieces.append([begins, finishes])
    return edge, pieces[0], pieces[1]
