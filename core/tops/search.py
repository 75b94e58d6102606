"""Tree tops as the local maxima of a canopy height model. All lengths are in metres."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..data.grid import Grid
from ..errors import InputError
from ..language import tr
from ..libraries import ndimage
from ..parallel import for_each
from ..progress import Progress, silent

TALLEST_TREE = 120.0
"""No tree is taller, so the window grows no further. That bounds the margin of a tile."""

_TIP_RADIUS = 0.505  # half a metre, also where cells of that size were rounded in feet or degrees
_GAUSSIAN_REACH = 4  # standard deviations
_TILE = 512  # cells on the side of a tile: 2 MB, which a processor's cache holds
_WIDEST_MARGIN = 600  # cells: enough for the defaults on cells of just over 1 cm
_STEPS_AT_ONCE = 16  # most rivals are near, so few candidates are left for the later steps


@dataclass(frozen=True)
class TopSearch:
    """How tops are found.

    The canopy is smoothed. A cell of smoothed height h is a top if it is the highest of its eight
    neighbours and of all cells within `window` + `window_slope` · h. Of equal cells the first
    counts, from north to south and then from west to east.

    Args:
        min_height: Lower tops are left out.
        window: The window's radius at height 0.
        window_slope: What it gains for each metre of height.
        smoothing: The standard deviation of the Gaussian kernel; 0 means none.
    """

    min_height: float = 5
    window: float = 0.5
    window_slope: float = 0.03
    smoothing: float = 0.5

    def radius(self, heights: Floats | float) -> Floats:
        """The window's radius at these smoothed heights."""
        return self.window + self.window_slope * np.clip(heights, 0, TALLEST_TREE)

    def reach(self, cell: float) -> float:
        """From how far the canopy can decide whether a cell of this size is a top."""
        rivals = max(float(self.radius(TALLEST_TREE)), _TIP_RADIUS)
        return rivals + _GAUSSIAN_REACH * self.smoothing + 2 * cell


class Tops(NamedTuple):
    """Tree tops, from north to south and then from west to east.

    Args:
        xy: The centres of their cells, in the coordinates of the grid.
        heights: The highest unsmoothed cell within half a metre of each.
        lowest: The lowest cell that was read; infinite if none had data.
        lowest_above_zero: Likewise without cells of 0 or less, which may be sea or a blank edge.
    """

    xy: Floats
    heights: Floats
    lowest: float
    lowest_above_zero: float


def find_tops(
    read: Callable[[Grid], Floats],
    grid: Grid,
    cell: tuple[float, float],
    search: TopSearch,
    progress: Progress = silent,
    tile: int = _TILE,
) -> Tops:
    """Search a canopy model tile by tile. The result does not depend on the tiles.

    Args:
        read: Gives the heights in a window of `grid`, NaN for no data. Several threads call it.
        grid: The model's cells, in any unit.
        cell: A cell's width and height on the ground.
        search: The settings.
        progress: Called with the share of the work that is done.
        tile: The cells on the side of a tile.

    Example:
        >>> canopy = np.array([[0, 9, 0, 0], [0, 12, 8, 0], [0, 0, 0, 0.0]])
        >>> tops = find_tops(lambda _: canopy, Grid(0, 3, 1, 1, 4, 3), (1, 1), TopSearch())
        >>> tops.xy.tolist(), tops.heights.tolist()
        ([[1.5, 1.5]], [12.0])
    """
    margin = _margin(search, min(cell))
    found = []

    def search_tile(block: tuple[int, int, Grid]) -> None:
        row, column, own = block
        top = max(row - margin, 0)
        left = max(column - margin, 0)
        bottom = min(row + own.rows + margin, grid.rows)
        right = min(column + own.columns + margin, grid.columns)
        canopy = np.full((own.rows + 2 * margin, own.columns + 2 * margin), np.nan)
        down = slice(top - row + margin, bottom - row + margin)
        across = slice(left - column + margin, right - column + margin)
        canopy[down, across] = read(grid.window(top, left, bottom - top, right - left))
        rows, columns, heights = _tops_inside(canopy, margin, cell, search)
        lowest = np.fmin.reduce(canopy, axis=None, initial=np.inf)
        above_zero = canopy.min(where=canopy > 0, initial=np.inf)
        found.append((rows + row, columns + column, heights, [(lowest, above_zero)]))

    for_each(search_tile, list(grid.blocks(max(tile, margin))), progress)
    rows, columns, heights, lowest = map(np.concatenate, zip(*found))
    order = np.lexsort((columns, rows))
    xy = np.column_stack([grid.x[columns[order]], grid.y[rows[order]]])
    return Tops(xy, heights[order], *lowest.min(axis=0).tolist())


def _margin(search: TopSearch, cell: float) -> int:
    margin = search.reach(cell) / cell
    if margin > _WIDEST_MARGIN:
        raise InputError(
            tr("The window and the smoothing span more than {0:,} cells of {1:.2g} m.").format(
                _WIDEST_MARGIN, cell
            ),
            tr("Make them smaller, or resample the canopy model to cells of 0.25 to 0.5 m."),
        )
    return math.ceil(margin)


def _tops_inside(
    canopy: Floats, margin: int, cell: tuple[float, float], search: TopSearch
) -> tuple[Ints, Ints, Floats]:
    """The tops' rows, columns and heights in a tile, counted from the inside of its margin."""
    width = canopy.shape[1]
    smooth = _smoothed(canopy, cell, search.smoothing)
    rows, columns = np.nonzero(_highest_of_nine(smooth, margin))
    places = (rows + margin) * width + columns + margin
    heights = np.full(len(places), -np.inf)
    for step in _steps(_TIP_RADIUS, cell, width)[0]:
        heights = np.fmax(heights, canopy.ravel()[places + step])
    kept = np.flatnonzero(heights >= search.min_height)
    own = smooth.ravel()[places]
    radii = search.radius(own.astype(float))
    steps, distances = _steps(radii[kept].max(initial=0), cell, width)
    for first in range(1, len(steps), _STEPS_AT_ONCE):
        some = slice(first, first + _STEPS_AT_ONCE)
        rivals = smooth.ravel()[places[kept, None] + steps[some]]
        beaten = np.where(steps[some] < 0, rivals >= own[kept, None], rivals > own[kept, None])
        kept = kept[~(beaten & (distances[some] <= radii[kept, None])).any(axis=1)]
    return rows[kept], columns[kept], heights[kept]


def _smoothed(canopy: Floats, cell: tuple[float, float], smoothing: float) -> Floats:
    """The Gaussian mean of the cells with data; minus infinity where there is none.

    It is rounded to single precision, so that a flat part stays flat.
    """
    valid = ~np.isnan(canopy)
    if smoothing:
        kernel = {"sigma": smoothing / np.array(cell[::-1]), "truncate": _GAUSSIAN_REACH}
        canopy = ndimage.gaussian_filter(np.where(valid, canopy, 0), **kernel)
        if not valid.all():
            weights = ndimage.gaussian_filter(valid.astype(float), **kernel)
            np.divide(canopy, weights, out=canopy, where=valid)
    return np.where(valid, canopy, -np.inf).astype(np.float32)


def _highest_of_nine(smooth: Floats, margin: int) -> Flags:
    """For each cell inside the margin, whether it beats its eight neighbours."""
    rows, columns = np.array(smooth.shape) - margin

    def moved(down: int, across: int) -> Floats:
        return smooth[margin + down : rows + down, margin + across : columns + across]

    own = moved(0, 0)
    highest = np.ones(own.shape, dtype=bool)
    for down, across in ((0, 1), (1, -1), (1, 0), (1, 1)):
        highest &= (own >= moved(down, across)) & (own > moved(-down, -across))
    return highest


def _steps(radius: float, cell: tuple[float, float], width: int) -> tuple[Ints, Floats]:
    """The cells within a radius, nearest first: their steps in a flattened tile, and distances."""
    columns, rows = (int(radius / side) for side in cell)
    down, across = np.mgrid[-rows : rows + 1, -columns : columns + 1].reshape(2, -1)
    distances = np.hypot(across * cell[0], down * cell[1])
    order = np.argsort(distances)[: np.count_nonzero(distances <= radius)]
    return (down * width + across)[order], distances[order]
