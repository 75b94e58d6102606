"""How far a projected CRS is from true scale at the place of a layer."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransformContext

from ...core.arrays import Floats
from ...core.errors import InputError
from .plausibility import centre_of, strays
from .transform import to_degrees, transform_points, unit_length

# An error in area goes straight into a total. This much admits national grids, and a UTM zone
# that is stretched 650 km to each side, as over Norway.
_TOLERATED_IN_AREA = 0.01
# An error in length only shifts the weights of neighbours a little. This much admits the
# equal-area grids of Europe and of the United States.
_TOLERATED_IN_LENGTH = 0.02
_STEP = 10.0  # metres: far above PROJ's rounding, and far below any change of scale
_EQUATORIAL_RADIUS = 6_378_137.0  # metres, of WGS 84
_ECCENTRICITY_SQUARED = 0.00669437999014


class Distortion(NamedTuple):
    """The largest relative errors: of a short distance in any direction, and of a small area."""

    length: float = 0
    area: float = 0

    @property
    def severity(self) -> float:
        """The worse of the two, as a multiple of what is tolerated."""
        return max(self.length / _TOLERATED_IN_LENGTH, self.area / _TOLERATED_IN_AREA)

    @property
    def matters(self) -> bool:
        """Whether the CRS is unfit to measure in."""
        return self.severity > 1


def distortion_of(
    crs: QgsCoordinateReferenceSystem,
    xy: Floats,
    context: QgsCoordinateTransformContext,
    shown_in: QgsCoordinateReferenceSystem | None = None,
) -> Distortion:
    """The distortion at the centre of some points and at the outermost of them.

    Args:
        crs: A projected CRS.
        xy: The points in `crs`; rows of NaN and strays are skipped.
        context: Gives the transformations between CRS.
        shown_in: Another projected CRS to judge at the same places, instead of `crs`.

    Returns:
        No distortion if the points have no place on Earth, as in a site's own CRS, and an
        infinite one if `shown_in` cannot show them.
    """
    places = _probes(xy)
    try:
        if shown_in is not None:
            places = transform_points(places, crs, shown_in, context)
        scales = _scale_factors(crs if shown_in is None else shown_in, places, context)
    except InputError:
        return Distortion() if shown_in is None else Distortion(math.inf, math.inf)
    length = np.abs(scales - 1).max()
    area = np.abs(scales.prod(axis=1) - 1).max()
    return Distortion(float(length), float(area))


def _probes(xy: Floats) -> Floats:
    located = xy[~np.isnan(xy[:, 0])]
    located = located[~strays(located)]
    outermost = [*located.argmin(axis=0), *located.argmax(axis=0)]
    return np.vstack([centre_of(located), located[outermost]])


def _scale_factors(
    crs: QgsCoordinateReferenceSystem, xy: Floats, context: QgsCoordinateTransformContext
) -> Floats:
    """The least and the greatest map length of a metre at each place: Tissot's ellipse.

    A step along each axis is measured on the ellipsoid in three dimensions, which holds at the
    poles and across the date line too.
    """
    steps = np.array([[0, 0], [1, 0], [0, 1]]) * _STEP / unit_length(crs)
    corners = (xy[:, None] + steps).reshape(-1, 2)
    degrees = to_degrees(corners, crs, context)
    if np.array_equal(degrees, corners):  # QGIS leaves points as they are if it knows no way
        return np.ones_like(xy)
    ground = in_space(degrees).reshape(-1, 3, 3)
    jacobians = (ground[:, 1:] - ground[:, :1]) / _STEP
    metres = np.linalg.svd(jacobians, compute_uv=False)
    return 1 / np.maximum(metres, np.finfo(float).eps)


def in_space(degrees: Floats) -> Floats:
    """Geocentric coordinates in metres."""
    longitude, latitude = np.radians(degrees).T
    normal = _EQUATORIAL_RADIUS / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2)
    from_axis = normal * np.cos(latitude)
    height = normal * (1 - _ECCENTRICITY_SQUARED) * np.sin(latitude)
    return np.column_stack([from_axis * np.cos(longitude), from_axis * np.sin(longitude), height])
