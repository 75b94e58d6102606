"""Steps on the ground, as a crew measures them, in the coordinates of a CRS."""

from __future__ import annotations

from contextlib import suppress

import numpy as np
from osgeo import osr
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransformContext

from ...core.arrays import Floats
from .plausibility import is_local_grid
from .transform import to_degrees, unit_length

_STEP = 1.0  # metres: far above PROJ's rounding, and far below any bend of the grid
_DEGREE = 111_000.0  # metres, roughly
_EQUATORIAL_RADIUS = 6_378_137.0  # metres, of WGS 84
_ECCENTRICITY_SQUARED = 0.00669437999014
_EAST_AND_NORTH = {
    osr.OAO_East: (1, 0),
    osr.OAO_West: (-1, 0),
    osr.OAO_North: (0, 1),
    osr.OAO_South: (0, -1),
}


def ground_steps(
    xy: Floats, crs: QgsCoordinateReferenceSystem, context: QgsCoordinateTransformContext
) -> Floats | None:
    """Where a step along each axis of a CRS leads on the ellipsoid.

    It is measured in three dimensions, which holds at the poles and across the date line too.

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
    ground = _in_space(degrees).reshape(-1, 3, 3)
    moves = (ground[:, 1:] - ground[:, :1]) / step

    longitude, latitude = np.radians(degrees[::3]).T
    east = np.column_stack([-np.sin(longitude), np.cos(longitude), np.zeros(len(xy))])
    inward = -np.sin(latitude)
    north = np.column_stack(
        [inward * np.cos(longitude), inward * np.sin(longitude), np.cos(latitude)]
    )
    return np.stack([east, north], axis=1) @ moves.transpose(0, 2, 1)


def grid_axes(crs: QgsCoordinateReferenceSystem) -> Floats:
    """A step to the grid's east, and one to its north, as two rows of x and y.

    South African grids count west and south, and Křovák's south and west. In a polar grid, whose
    axes both follow meridians, north is up the y axis.
    """
    reference = osr.SpatialReference()
    if not crs.isValid() or crs.isGeographic():
        return np.eye(2)
    with suppress(RuntimeError):
        reference.ImportFromWkt(crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED))
    if not reference.IsProjected():
        return np.eye(2)
    reference.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    order = reference.GetDataAxisToSRSAxisMapping()[:2]
    ways = [reference.GetAxisOrientation("PROJCS", axis - 1) for axis in order]
    axes = np.array([_EAST_AND_NORTH.get(way, (0, 0)) for way in ways], dtype=float).T
    return axes if np.linalg.det(axes) else np.eye(2)


def grid_north(steps: Floats, axes: Floats) -> Floats:
    """The grid's convergence: the true bearing of its north, in degrees.

    Args:
        steps: From `ground_steps`.
        axes: From `grid_axes`.
    """
    east, north = (steps @ axes[1]).T
    return np.degrees(np.arctan2(east, north))


def in_coordinates(offsets: Floats, steps: Floats) -> Floats:
    """Metres east and north as steps in x and y, each by its own matrix from `ground_steps`."""
    return np.linalg.solve(steps, offsets[:, :, None])[:, :, 0]


def _in_space(degrees: Floats) -> Floats:
    """Geocentric coordinates in metres."""
    longitude, latitude = np.radians(degrees).T
    normal = _EQUATORIAL_RADIUS / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2)
    from_axis = normal * np.cos(latitude)
    height = normal * (1 - _ECCENTRICITY_SQUARED) * np.sin(latitude)
    return np.column_stack([from_axis * np.cos(longitude), from_axis * np.sin(longitude), height])
