"""Sums of rasters over polygons, with each cell weighted by the share of it that is inside."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..progress import Progress, part
from .edges import Edges
from .grid import Grid
from .mosaic import Runs, covered_runs
from .running_sums import along_rows
from .sets import counting

_ITEMS_AT_ONCE = 400_000  # edges and runs of cells: under 100 MB

Layers = Callable[[Grid, Progress], Iterable["Floats | Flags"]]
"""Gives the layers to sum in a window, each as (rows, columns) and without NaN. Whatever follows
from the cells is one more layer: a power, a class, or where a raster has data."""


def zonal_sums(edges: Edges, grid: Grid, read: Layers, tile: int, progress: Progress) -> Floats:
    """The sum of each layer over each region, as (regions, layers). See `piece_sums`.

    Example:
        >>> from designmap.core.data.region import Region
        >>> triangle = Edges.of([Region([[[(0, 0), (2, 0), (0, 2)]]])])
        >>> cells = np.array([[1.0, 2.0], [3.0, 4.0]])
        >>> grid = Grid(0, 2, 1, 1, 2, 2)
        >>> layers = lambda window, progress: [cells, cells > 1]
        >>> zonal_sums(triangle.moved(grid.in_cells), grid, layers, 2, lambda share: None).tolist()
        [[5.5, 1.5]]
    """
    layers = len(list(read(grid.window(0, 0, 1, 1), part(progress, 0, 0))))
    totals = np.zeros((len(edges.counts), layers))
    for regions, sums in piece_sums(edges, grid, read, tile, tile, progress):
        totals[regions] += sums
    return totals


def piece_sums(
    edges: Edges, grid: Grid, read: Layers, tile: int, side: int, progress: Progress
) -> Iterator[tuple[Ints, Floats]]:
    """The sums over the pieces into which squares of cells cut the regions.

    Only the tiles that hold a region are read, so regions may lie any distance apart.

    Args:
        edges: The regions, in the grid's columns and rows. They may overlap, and leave the grid.
        grid: The cells.
        read: Gives the layers.
        tile: The cells on the side of what is read at once; a multiple of `side`.
        side: The cells on the side of a square.
        progress: Called with the share done.

    Yields:
        The region of each of some pieces, in rising order, and their sums as (pieces, layers).
    """
    boxes = edges.boxes
    spans = np.minimum(boxes[:, 2:] - boxes[:, :2] + 1, tile)
    costs = edges.counts + spans.prod(axis=1) / side + spans.sum(axis=1)
    batches = list(_batches(_simplified(edges, boxes, tile), grid, tile, costs))
    for done, (top, left, regions) in enumerate(batches):
        step = part(progress, done / len(batches), done / len(batches))
        step(0)
        window = grid.window(top, left, min(tile, grid.rows - top), min(tile, grid.columns - left))
        runs = covered_runs(edges.subset(regions), (left, top, window.columns, window.rows))
        if len(runs.rows):
            owners, sums = _summed(runs.cut(side), window, read, side, step)
            yield regions[owners], sums


def _simplified(edges: Edges, boxes: Floats, tile: int) -> Edges:
    """The rectangles around the regions if none is larger than a tile: they meet much the same."""
    if (boxes[:, 2:] - boxes[:, :2]).max() > tile:
        return edges
    starts = boxes[:, [0, 1, 2, 1, 2, 3, 0, 3]].reshape(-1, 2)
    ends = boxes[:, [2, 1, 2, 3, 0, 3, 0, 1]].reshape(-1, 2)
    return Edges(starts, ends, np.full(len(boxes), 4))


def _batches(edges: Edges, grid: Grid, tile: int, costs: Floats) -> Iterator[tuple[int, int, Ints]]:
    """Each tile's first row and column, from north to south, with its regions a few at a time."""
    across = -(-grid.columns // tile)
    in_tiles = edges.moved(lambda cells: cells / tile)
    runs = covered_runs(in_tiles, (0, 0, across, -(-grid.rows // tile)), least=-1).cut(1)
    tiles = runs.rows * across + runs.first
    order = np.lexsort((runs.regions, tiles))
    tiles = tiles[order]
    regions = runs.regions[order]
    spent = np.cumsum(costs[regions])
    batch = (spent - spent[np.searchsorted(tiles, tiles)]) // _ITEMS_AT_ONCE
    firsts = np.flatnonzero(np.diff(tiles, prepend=-1) | (np.diff(batch, prepend=0) != 0))
    for number, some in zip(tiles[firsts].tolist(), np.split(regions, firsts[1:])):
        yield number // across * tile, number % across * tile, some


def _summed(
    runs: Runs, window: Grid, read: Layers, side: int, progress: Progress
) -> tuple[Ints, Floats]:
    """The region and the sums of each piece in a window, from runs that stay within a square."""
    # The squares in the rectangle around each region are numbered row by row, to spare a sort.
    firsts = np.flatnonzero(np.diff(runs.regions, prepend=-1))
    lengths = np.diff(firsts, append=len(runs.regions))
    down = runs.rows // side
    across = runs.first // side
    west = np.minimum.reduceat(across, firsts)
    widths = np.maximum.reduceat(across, firsts) + 1 - west
    sizes = widths * (down[firsts + lengths - 1] + 1 - down[firsts])
    offsets = np.cumsum(sizes) - sizes - down[firsts] * widths - west
    squares = np.repeat(offsets, lengths) + down * np.repeat(widths, lengths) + across
    pieces = np.flatnonzero(np.bincount(squares))

    top = int(runs.rows.min())
    left = int(runs.first.min())
    window = window.window(top, left, int(runs.rows.max()) + 1 - top, int(runs.beyond.max()) - left)
    row_starts = (runs.rows - top) * (window.columns + 1) - left
    starts = row_starts + runs.first
    ends = row_starts + runs.beyond
    sums = []
    for layer in read(window, progress):
        progress(0)
        along: Floats | Ints
        if layer.dtype == bool and layer.all():
            along = ends - starts
        else:
            running = along_rows(layer)
            along = running.take(ends) - running.take(starts)
        sums.append(np.bincount(squares, runs.cover * along)[pieces])
    return runs.regions[firsts][counting(sizes)[0][pieces]], np.column_stack(sums)
