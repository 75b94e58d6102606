"""Polygons, and the exact share of each grid cell that they cover."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Flags, Floats, Ints, as_points
from ..errors import InputError
from ..language import tr
from ..progress import Progress
from .grid import Bounds, Grid

_EMPTY = 1e-9  # a cover below this is rounding
_PAIRS = 1_000_000  # point and edge pairs tested at once


class Region:
    """Valid polygons that do not overlap, each a list of rings: the outline, then the holes."""

    def __init__(self, polygons: Sequence[Sequence[ArrayLike]]) -> None:
        rings = [
            _turned(as_points(ring), clockwise=index > 0)
            for polygon in polygons
            for index, ring in enumerate(polygon)
        ]
        self.area = sum(_signed_area(ring) for ring in rings)
        if not self.area > 0:
            raise InputError(
                tr("The boundary has no area."), tr("Give at least one polygon with an inside.")
            )
        self.starts: Floats = np.concatenate(rings)
        self.ends: Floats = np.concatenate([np.roll(ring, -1, axis=0) for ring in rings])
        self.bounds = Bounds.around(self.starts)
        self.perimeter = float(np.hypot(*(self.ends - self.starts).T).sum())
        starts, ends = self.starts - self.starts[0], self.ends - self.starts[0]
        triangles = (starts[:, 0] * ends[:, 1] - starts[:, 1] * ends[:, 0]) / 2
        self.centre: Floats = self.starts[0] + triangles @ (starts + ends) / (3 * self.area)


def _signed_area(ring: Floats) -> float:
    x, y = (ring - ring[:1]).T
    return float(x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2


def _turned(ring: Floats, clockwise: bool) -> Floats:
    return ring[::-1] if (_signed_area(ring) < 0) != clockwise else ring


def counting(counts: Ints) -> tuple[Ints, Ints]:
    """For items that come `counts` times each: the item, and 0, 1, ... within it."""
    items = np.repeat(np.arange(len(counts)), counts)
    return items, np.arange(len(items)) - (np.cumsum(counts) - counts)[items]


class Mosaic:
    """The cells of a grid that meet a region, row by row, with the share of each that is inside.

    Only these cells are stored, so stands may lie far apart. The outline is cut at the grid lines;
    each piece adds its height to all cells to its right and a trapezoid to its own.
    """

    def __init__(self, region: Region, grid: Grid) -> None:
        self.grid = grid
        self._origin = np.array([grid.left, grid.top])
        self._step = np.array([grid.cell_width, -grid.cell_height])
        starts, ends = _cut(
            *((xy - self._origin) / self._step for xy in (region.starts, region.ends))
        )
        middles = (starts + ends) / 2
        columns, rows = np.floor(middles).astype(np.intp).T
        order = np.lexsort((columns, rows))
        columns, rows, middles = columns[order], rows[order], middles[order]
        self._starts, self._ends, self._piece_rows = starts[order], ends[order], rows

        heights = self._ends[:, 1] - self._starts[:, 1]
        first = np.flatnonzero(np.r_[True, (np.diff(rows) != 0) | (np.diff(columns) != 0)])
        beyond = np.cumsum(np.add.reduceat(heights, first))
        own = beyond - np.add.reduceat(heights * (middles[:, 0] - columns), first)
        columns, rows = columns[first], rows[first]
        filled = (beyond[:-1] > 0.5) & (np.diff(rows) == 0)
        run, offset = counting(np.append(np.where(filled, np.diff(columns), 1), 1))
        cover = np.where(offset == 0, own[run], 1.0)
        kept = cover > _EMPTY
        self.rows: Ints = rows[run][kept]
        self.columns: Ints = (columns[run] + offset)[kept]
        self.cover: Floats = np.minimum(cover[kept], 1)

    @property
    def areas(self) -> Floats:
        """The area of the region in each cell."""
        return self.cover * self.grid.cell_width * self.grid.cell_height

    def positions(self, cells: Ints, within: Floats) -> Floats:
        """Map coordinates of places given as shares of their cells' width and height."""
        return self._origin + (self.corners(cells) + within) * self._step

    def contains(self, cells: Ints, within: Floats) -> Flags:
        """Whether each place is inside: the outline crosses its row an odd number of times left."""
        inside = self.cover[cells] > 1 - _EMPTY
        doubtful = np.flatnonzero(~inside)
        rows = self.rows[cells[doubtful]]
        low, high = (np.searchsorted(self._piece_rows, rows + step) for step in (0, 1))
        places = self.corners(cells[doubtful]) + within[doubtful]
        step = 1 + _PAIRS // int((high - low).max(initial=1))
        for start in range(0, len(doubtful), step):
            some = slice(start, start + step)
            point, offset = counting(high[some] - low[some])
            pieces = low[some][point] + offset
            (x0, y0), (x1, y1) = (
                (xy[pieces] - places[some][point]).T for xy in (self._starts, self._ends)
            )
            crossed = ((y0 > 0) != (y1 > 0)) & ((x0 * y1 < x1 * y0) == (y1 > y0))
            inside[doubtful[some]] = np.bincount(point, crossed, len(low[some])) % 2 == 1
        return inside

    def scatter(self, cells: Ints, rng: np.random.Generator, progress: Progress) -> Floats:
        """A uniform random position in the region's part of each of `cells`."""
        within = np.empty((len(cells), 2))
        waiting, tries = np.arange(len(cells)), 1
        while len(waiting):
            progress(1 - len(waiting) / len(cells))
            owners = np.repeat(waiting, tries)
            attempts = rng.random((len(owners), 2))
            inside = self.contains(cells[owners], attempts)
            within[owners[inside]] = attempts[inside]
            waiting = waiting[~inside.reshape(-1, tries).any(axis=1)]
            tries = min(4 * tries, 1 + 50_000 // (1 + len(waiting)))
        return self.positions(cells, within)

    def corners(self, cells: Ints) -> Ints:
        """The column and row of each cell."""
        return np.column_stack([self.columns[cells], self.rows[cells]])


def _cut(starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
    """Cut edges wherever x or y is a whole number."""
    edges, shares = [np.arange(len(starts))], [np.zeros(len(starts))]
    for start, end in zip(starts.T, ends.T):
        lowest = np.floor(np.minimum(start, end)) + 1
        lines = np.maximum(np.ceil(np.maximum(start, end)) - lowest, 0).astype(np.intp)
        edge, offset = counting(lines)
        edges.append(edge)
        shares.append((lowest[edge] + offset - start[edge]) / (end - start)[edge])
    edge, share = np.concatenate(edges), np.concatenate(shares)
    order = np.lexsort((share, edge))
    edge, share = edge[order], share[order]
    begins = starts[edge] + share[:, None] * (ends - starts)[edge]
    last = np.append(np.diff(edge) != 0, True)
    return begins, np.where(last[:, None], ends[edge], np.roll(begins, -1, axis=0))
