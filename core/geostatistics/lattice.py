"""The area that a sample was taken from, cut into a few hundred square cells."""

from __future__ import annotations

import math
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Flags, Floats, Ints, as_points
from ..covariance import CovarianceModel, correlation
from ..data.grid import Bounds, Grid
from ..data.region import Region
from ..errors import InputError
from ..language import tr
from ..libraries import spatial

_PARTS = 4  # a cell is looked at in 4 × 4 points
_MAX_SIDE = 500  # cells along the longer side, which bounds the work for a narrow area
_THINNEST = 1e-3  # width over length, below which points count as one line
_LEAST_HULL_SHARE = 0.5  # of the area; with few points nearly all are corners
# The likelihood's cost grows with the cube of the cells, so they are enlarged in steps until there
# are not many more than were asked for. Far fewer are too coarse to show a preference.
_MOST_CELLS = 1.3
_FEWEST_CELLS = 0.25
_ENLARGEMENT = 1.15


class Area(Protocol):
    """What a lattice needs of an area: a `Region`, or any object with these two of its members."""

    @property
    def bounds(self) -> Bounds:
        """The rectangle around the area."""

    def mask(self, grid: Grid) -> Flags:
        """Which cells have their centre in the area, as (rows, columns)."""


class ConvexArea(Region):
    """The region inside the convex hull of some points.

    Args:
        corners: The points as (points, 2), in planar units; those inside the hull are dropped.
    """

    def __init__(self, corners: ArrayLike) -> None:
        points = as_points(corners)
        centred = points - points.mean(axis=0)
        spread = np.linalg.svd(centred, compute_uv=False)
        if len(points) < 3 or spread[-1] <= _THINNEST * spread[0]:
            raise InputError(
                tr("The points lie on one line, so they outline no area."),
                tr("Give the boundary of the area that they were chosen from."),
            )
        hull = spatial.ConvexHull(centred)
        self.corners: Floats = points[hull.vertices]
        super().__init__([[self.corners]])

    @classmethod
    def around(cls, xy: ArrayLike) -> ConvexArea:
        """A guess at the area that a sample came from: its hull, widened by 1/√(1 - corners/n).

        The hull of n points misses about corners/n of a convex area. It is widened by at most √2.
        """
        points = as_points(xy)
        corners = cls(points).corners
        centre = corners.mean(axis=0)
        hull_share = max(1 - len(corners) / len(points), _LEAST_HULL_SHARE)
        return cls(centre + (corners - centre) / math.sqrt(hull_share))


class Lattice:
    """Square cells that cover an area and every point of a sample.

    Args:
        area: The area that the sample was taken from.
        xy: The sample's positions as (points, 2).
        cells: About how many cells to cut.
    """

    def __init__(self, area: Area, xy: Floats, cells: int) -> None:
        box = area.bounds
        longest = max(box.width, box.height)
        survey = Grid.covering(box, longest / (_MAX_SIDE * 2))
        size = math.sqrt(area.mask(survey).sum() / cells) * survey.cell_width
        self._cut(area, xy, max(size, longest / _MAX_SIDE))
        while len(self.shares) > _MOST_CELLS * cells:  # a narrow area only grazes many of its cells
            self._cut(area, xy, _ENLARGEMENT * self.grid.cell_width)
        if len(self.shares) < _FEWEST_CELLS * cells:
            raise InputError(
                tr("The area is too narrow, or its parts lie too far apart, to be cut into cells."),
                tr("Work on one stand, or one group of neighbouring stands, at a time."),
            )
        rows, columns = np.divmod(self.numbers, self.grid.columns)
        self.centres = np.column_stack([self.grid.x[columns], self.grid.y[rows]])
        lags = abs(rows - rows[:, None]) * self.grid.columns + abs(columns - columns[:, None])
        distinct, index = np.unique(lags.ravel(), return_inverse=True)
        self._lag_of = index.reshape(lags.shape)
        steps = np.arange(1 - _PARTS, _PARTS)
        row_lags, column_lags = divmod(distinct, self.grid.columns)
        down = row_lags[:, None] + steps / _PARTS
        across = column_lags[:, None] + steps / _PARTS
        self._distances = self.grid.cell_width * np.hypot(down[:, :, None], across[:, None, :])
        self._frequency = (_PARTS - abs(steps)) / _PARTS**2

    def _cut(self, area: Area, xy: Floats, size: float) -> None:
        grid = Grid.covering(area.bounds, size)
        self.grid = grid
        parts = area.mask(grid.split(_PARTS, _PARTS))
        inside = parts.reshape(grid.rows, _PARTS, grid.columns, _PARTS).sum(axis=(1, 3))
        rows, columns = grid.nearest_cells(xy)
        occupied = rows * grid.columns + columns
        self.numbers: Ints = np.union1d(np.flatnonzero(inside), occupied)
        """Each cell's place in `grid`, counted row by row."""
        self.cell_of: Ints = np.searchsorted(self.numbers, occupied)
        """The cell of each point."""
        sizes = np.maximum(inside.ravel()[self.numbers], 1)
        self.shares: Floats = sizes / sizes.sum()
        """Each cell's share of the area."""

    def correlations(self, model: CovarianceModel, range_: float) -> Floats:
        """The covariances between the cells' means of a field with variance 1."""
        by_lag = correlation(model, self._distances, range_) @ self._frequency @ self._frequency
        return by_lag[self._lag_of]
