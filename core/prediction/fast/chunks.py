"""When the quadtree pays, and how a large job is cut into chunks of bounded memory."""

from __future__ import annotations

from collections.abc import Iterator

from ...arrays import Floats, Ints
from ...blocks import blocks
from ...data.grid import Grid
from ...progress import Progress, part
from .targets import GridTargets, PointTargets

PAIRS_WORTH_A_SEARCH = 1_000_000
"""The nearest neighbour is exact either way, so it takes the tree as soon as that is quicker."""

# A million places at a time bound the memory to some tens of megabytes.
_GRID_SIDE = 1024
_POINTS = 1 << 20
# With fewer on either side, building the tree costs more than all the pairs.
_FEWEST_TARGETS = 100
_FEWEST_SOURCES = 24
_FINEST_TILE = 4096  # times the coordinates' rounding, which must not blur a tile's lattice


def tree_pays(targets: int, sources: int, least_pairs: int) -> bool:
    """Whether loose points are numerous enough, on both sides, to be worth sorting into tiles."""
    return (
        targets * sources > least_pairs and targets > _FEWEST_TARGETS and sources > _FEWEST_SOURCES
    )


def grid_chunks(
    grid: Grid, progress: Progress
) -> Iterator[tuple[tuple[slice, slice], GridTargets, Progress]]:
    """Windows of the grid, each with its index and its part of the progress."""
    done = 0
    total = grid.rows * grid.columns
    for row, column, block in grid.blocks(_GRID_SIDE):
        window = slice(row, row + block.rows), slice(column, column + block.columns)
        start = done
        done = done + block.rows * block.columns
        yield window, GridTargets(block), part(progress, start / total, done / total)


def point_chunks(
    xy: Floats, own: Ints | None, resolution: float, progress: Progress
) -> Iterator[tuple[slice, PointTargets, Progress]]:
    """Runs of the points, each with its rows and its part of the progress."""
    for rows, step in blocks(len(xy), _POINTS, progress):
        left_out = None if own is None else own[rows]
        yield rows, PointTargets(xy[rows], left_out, _FINEST_TILE * resolution), step
