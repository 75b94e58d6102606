"""Steps on the ground, as a crew measures them, in the coordinates of a CRS."""

from __future__ import annotations

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransformContext

from ...core.arrays import Floats
from .distortion import in_space
from .plausibility import is_local_grid
from .transform import to_degrees, unit_length

_STEP = 1.0  # metres: far above PROJ's rounding, and far below any bend of the grid
_DEGREE = 111_000.0  # metres, roughly


def ground_steps(
    xy: Floats, crs: QgsCoordinateReferenceSystem, context: QgsCoordinateTransformContext
) -> Floats | None:
    """Where a step along each axis of a CRS leads on the ellipsoid.

    Args:
        xy: Places in `crs`, none of them NaN.
        crs: Projected or in degrees.
        context: Gives the transformations between CRS.

    Returns:
        For each place a 2 × 2 matrix, which takes a step in x and y to metres east and north.
        None if the coordinates have no place on Earth, as in a site's own grid.
    """
    if not crs.isValid() or (not crs.isGeographic() and is_local_grid(crs, xy, context)):
        return None
    step = _STEP / (_DEGREE if crs.isGeographic() else unit_length(crs))
    corners = (xy[:, None] + step * np.array([[0, 0], [1, 0], [0, 1]])).reshape(-1, 2)
    degrees = to_degrees(corners, crs, context)
    if not crs.isGeographic() and np.array_equal(degrees, corners):  # QGIS knows no way
        return None
    ground = in_space(degrees).reshape(-1, 3, 3)
    moves = (ground[:, 1:] - ground[:, :1]) / step

    longitude, latitude = np.radians(degrees[::3]).T
    east = np.column_stack([-np.sin(longitude), np.cos(longitude), np.zeros(len(xy))])
    inward = -np.sin(latitude)
    north = np.column_stack(
        [inward * np.cos(longitude), inward * np.sin(longitude), np.cos(latitude)]
    )
    return np.stack([east, north], axis=1) @ moves.transpose(0, 2, 1)


def grid_north(steps: Floats) -> Floats:
    """The true bearing of the y axis, in degrees, from `ground_steps`: the grid's convergence."""
    return np.degrees(np.arctan2(steps[:, 0, 1], steps[:, 1, 1]))


def in_coordinates(offsets: Floats, steps: Floats) -> Floats:
    """Metres east and north as steps in x and y, each by its own matrix from `ground_steps`."""
    return np.linalg.solve(steps, offsets[:, :, None])[:, :, 0]
