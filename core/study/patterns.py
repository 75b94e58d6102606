"""Point patterns for simulated populations (Fattorini et al. 2019, section 6.1)."""

from __future__ import annotations

import math
from enum import IntEnum

import numpy as np

from ..arrays import Floats
from ..data.grid import Bounds
from ..errors import InputError
from ..language import tr
from ..libraries import spatial
from ..limits import check_points
from ..progress import Progress, silent

UNIT_SQUARE = Bounds(0.0, 0.0, 1.0, 1.0)
# The paper's settings; `simulate_points` says what they mean.
CLUSTERS = 10
CLUSTER_SD = 0.025
REGULAR_SPACING = 0.5
_PROPOSAL_LIMITS = (64, 100_000)  # at a time: worth a k-d tree, and bounded in memory


class Pattern(IntEnum):
    """How the points of a simulated population lie."""

    REGULAR = 0
    RANDOM = 1
    TRENDED = 2
    CLUSTERED = 3
    GRID = 4


def simulate_points(
    pattern: Pattern,
    size: int,
    rng: np.random.Generator,
    bounds: Bounds = UNIT_SQUARE,
    progress: Progress = silent,
) -> Floats:
    """`size` positions within `bounds`.

    Regular: placed one by one at random, no two closer than 0.5·√(area/size). Random: uniform.
    Trended: (1 - u², 1 - v²) of uniform u and v, so densest in the top right corner. Clustered:
    ten equally large normal clusters whose standard deviation is 0.025 of each side. Grid: cell
    centres, row by row from the bottom; the top row is short if `size` does not fill it.

    Args:
        pattern: How the points lie.
        size: Their number.
        rng: The source of random numbers.
        bounds: The rectangle, in any planar unit.
        progress: Called with the share of the work that is done.

    Example:
        >>> simulate_points(Pattern.GRID, 4, np.random.default_rng(0)).tolist()
        [[0.25, 0.25], [0.75, 0.25], [0.25, 0.75], [0.75, 0.75]]
    """
    _check(size, bounds)
    sides = np.array([bounds.width, bounds.height])
    if pattern == Pattern.REGULAR:
        spacing = REGULAR_SPACING * math.sqrt(sides.prod() / size)
        offsets = inhibit(np.empty((0, 2)), size, spacing, sides, rng, progress)
    elif pattern == Pattern.GRID:
        offsets = sides * _grid(size, bounds.width / bounds.height)
    elif pattern == Pattern.CLUSTERED:
        offsets = sides * clusters(size, CLUSTER_SD, rng)
    else:
        uniform = rng.random((size, 2))
        offsets = sides * (1 - uniform**2 if pattern == Pattern.TRENDED else uniform)
    return offsets + np.array([bounds.left, bounds.bottom])


def inhibit(
    points: Floats,
    size: int,
    spacing: float,
    sides: Floats,
    rng: np.random.Generator,
    progress: Progress = silent,
) -> Floats:
    """Add uniform points until there are `size`, skipping those within `spacing` of an earlier one.

    The process jams when discs of diameter `spacing` cover about 55 % of the area, so the caller
    must ask for fewer than that.
    """
    batch = int(np.clip(size, *_PROPOSAL_LIMITS))
    while len(points) < size:
        progress(len(points) / size)
        new = rng.random((batch, 2)) * sides
        if len(points):
            tree = spatial.cKDTree(points, balanced_tree=False, compact_nodes=False)
            new = new[np.isinf(tree.query(new, distance_upper_bound=spacing)[0])]
        pairs = spatial.cKDTree(new).query_pairs(spacing, output_type="ndarray")
        kept = np.ones(len(new), dtype=bool)
        for earlier, later in pairs[np.argsort(pairs[:, 0])].tolist():
            if kept[earlier]:
                kept[later] = False
        points = np.vstack([points, new[kept]])
    return points[:size]


def clusters(size: int, deviation: float, rng: np.random.Generator) -> Floats:
    """Points dealt in turn to ten normal clusters; one outside the unit square is drawn again."""
    centres = rng.random((CLUSTERS, 2))[np.arange(size) % CLUSTERS]
    points = np.empty((size, 2))
    missing = np.arange(size)
    while len(missing):
        points[missing] = rng.normal(centres[missing], deviation)
        missing = missing[(np.abs(points[missing] - 0.5) > 0.5).any(axis=1)]
    return points


def stretch(xy: Floats, source: Bounds, target: Bounds) -> Floats:
    """Move points from one rectangle to the same relative places in another."""
    factors = np.array([target.width / source.width, target.height / source.height])
    return (xy - np.array(source[:2])) * factors + np.array(target[:2])


def _grid(size: int, aspect: float) -> Floats:
    columns = min(size, max(1, round(math.sqrt(size * aspect))))
    row, column = np.divmod(np.arange(size), columns)
    return np.column_stack([(column + 0.5) / columns, (row + 0.5) / math.ceil(size / columns)])


def _check(size: int, bounds: Bounds) -> None:
    if size < 1:
        raise InputError(
            tr("The population size is {0}.").format(size), tr("Ask for at least one point.")
        )
    check_points(size)
    if not (0 < bounds.width < math.inf and 0 < bounds.height < math.inf):
        raise InputError(
            tr("The extent has no area."),
            tr("Give one with a width and a height, or leave it empty for the unit square."),
        )
