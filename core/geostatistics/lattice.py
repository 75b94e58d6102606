"""The area that a sample was taken from, cut into a few hundred square cells."""

from __future__ import annotations

import math
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Flags, Floats, Ints, as_points
from ..covariance import CovarianceModel, correlation
from ..data.grid import Bounds, Grid
from ..errors import InputError
from ..language import tr
from ..libraries import spatial

_PARTS = 4  # a cell is looked at in 4 × 4 points
_MAX_SIDE = 500  # cells


class Area(Protocol):
    """Any shape that can say which cells of a grid have their centre in it."""

    bounds: Bounds

    def mask(self, grid: Grid) -> Flags: ...


class ConvexArea:
    """The convex hull of some points."""

    def __init__(self, corners: ArrayLike) -> None:
        points = as_points(corners)
        self._origin = points.mean(axis=0)
        spread = np.linalg.svd(points - self._origin, compute_uv=False)
        if len(points) < 3 or spread[-1] <= 1e-3 * spread[0]:
            raise InputError(
                tr("The points lie on one line, so they outline no area."),
                tr("Give the boundary of the area that they were chosen from."),
            )
        hull = spatial.ConvexHull(points - self._origin)
        self._sides = hull.equations
        self.corners: Floats = points[hull.vertices]
        self.bounds = Bounds.around(self.corners)

    @classmethod
    def around(cls, xy: ArrayLike) -> ConvexArea:
        """A guess at the area that a sample came from: its hull, widened by 1/√(1 - corners/n).

        The hull of n points misses about corners/n of a convex area. It is widened by at most √2.
        """
        points = as_points(xy)
        corners = cls(points).corners
        centre = corners.mean(axis=0)
        return cls(
            centre + (corners - centre) / math.sqrt(max(1 - len(corners) / len(points), 0.5))
        )

    def mask(self, grid: Grid) -> Flags:
        x, y = grid.x - self._origin[0], grid.y[:, None] - self._origin[1]
        inside = np.ones(grid.shape, dtype=bool)
        for east, north, offset in self._sides:
            inside &= east * x + north * y + offset <= 0
        return inside


class Lattice:
    """About `cells` square cells that cover an area and every one of the points `xy`."""

    def __init__(self, area: Area, xy: Floats, cells: int) -> None:
        box = area.bounds
        longest = max(box.width, box.height)
        survey = Grid.covering(box, longest / (_MAX_SIDE * 2))
        size = math.sqrt(area.mask(survey).sum() / cells) * survey.cell_width
        self._cut(area, xy, max(size, longest / _MAX_SIDE))
        while len(self.shares) > 1.3 * cells:  # a narrow area only grazes many of its cells
            self._cut(area, xy, 1.15 * self.grid.cell_width)
        if len(self.shares) < cells / 4:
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
        down, across = (
            lag[:, None] + steps / _PARTS for lag in divmod(distinct, self.grid.columns)
        )
        self._distances = self.grid.cell_width * np.hypot(down[:, :, None], across[:, None, :])
        self._frequency = (_PARTS - abs(steps)) / _PARTS**2

    def _cut(self, area: Area, xy: Floats, size: float) -> None:
        self.grid = grid = Grid.covering(area.bounds, size)
        fine = size / _PARTS
        parts = Grid(grid.left, grid.top, fine, fine, grid.columns * _PARTS, grid.rows * _PARTS)
        inside = area.mask(parts).reshape(grid.rows, _PARTS, grid.columns, _PARTS).sum(axis=(1, 3))
        column = np.clip((xy[:, 0] - grid.left) // size, 0, grid.columns - 1)
        row = np.clip((grid.top - xy[:, 1]) // size, 0, grid.rows - 1)
        occupied = (row * grid.columns + column).astype(np.intp)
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
