"""Whether coordinates can be what their CRS says they are."""

from __future__ import annotations

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransformContext

from ..core.arrays import Flags, Floats
from ..core.errors import InputError
from .crs import transform_points

_MARGIN = 5.0  # degrees; a country often stretches one UTM zone over its neighbours
_LONGEST = 1e9  # millimetres apart, no CRS counts that far


def centre_of(xy: Floats) -> Floats:
    """One of the points, from the thick of them, as a (1, 2) array."""
    located = xy[~np.isnan(xy[:, 0])]
    return located[[np.abs(located - np.median(located, axis=0)).sum(axis=1).argmin()]]


def impossible_in(crs: QgsCoordinateReferenceSystem, xy: Floats) -> Flags:
    """The rows that no place on Earth has in this CRS."""
    limits = (360, 90) if crs.isGeographic() else (_LONGEST, _LONGEST)
    return (np.abs(xy) > limits).any(axis=1) & crs.isValid()


def look_like_degrees(xy: Floats) -> bool:
    """Whether the points are a speck within the range of degrees: no stand is 10 cm wide."""
    located = xy[~np.isnan(xy[:, 0])]
    within = (np.abs(located) <= (180, 90)).all() and np.abs(located).max() > 1
    return bool(within and 0 < np.ptp(located, axis=0).max() < 0.1)


def in_area_of_use(
    crs: QgsCoordinateReferenceSystem, place: Floats, context: QgsCoordinateTransformContext
) -> bool:
    """Whether a (1, 2) place is in or near the region that the CRS is made for, if it names one."""
    area = crs.bounds()
    if not crs.isValid() or not area.height() > 0:
        return True
    try:
        degrees = transform_points(place, crs, QgsCoordinateReferenceSystem("EPSG:4326"), context)
    except InputError:
        return False
    longitude, latitude = degrees[0]
    width = (area.xMaximum() - area.xMinimum()) % 360 or 360  # it may cross the date line
    margin = _MARGIN / max(np.cos(np.radians(latitude)), 0.1)
    eastward = (longitude - area.xMinimum() + margin) % 360
    along = area.yMinimum() - _MARGIN <= latitude <= area.yMaximum() + _MARGIN
    return bool(along and eastward <= width + 2 * margin)
