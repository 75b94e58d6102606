"""Whether coordinates can be what their CRS says they are."""

from __future__ import annotations

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransformContext

from ...core.arrays import Flags, Floats
from ...core.errors import InputError
from ...core.language import tr
from ..log import Log
from .transform import crs_name, to_degrees

_MARGIN = 5.0  # degrees; a country often stretches one UTM zone over its neighbours
_LONGEST = 1e9  # no CRS counts that far, in metres or in feet
_SAMPLE = 10_000  # points, enough for a median
LOCAL_REACH = 100_000  # units; local grids start at 0, or at a round number of thousands
_SMALLEST_STAND = 0.1  # units across: 10 cm, but some 10 km in degrees
_LEAST_COSINE = 0.1  # keeps the margin in longitude finite at the poles
# A stray lies this many times farther out than this percentile of all points. A misplaced
# decimal point goes much farther, and a second stand has more than one point in a hundred.
_STRAY_FACTOR = 100
_BULK_PERCENTILE = 80
_POINTS_A_STRAY = 100
_FEWEST_FOR_STRAYS = 6  # with fewer, that percentile is the stray itself


def check_crs(
    name: str,
    crs: QgsCoordinateReferenceSystem,
    xy: Floats,
    context: QgsCoordinateTransformContext,
    log: Log,
) -> None:
    """Refuse a layer whose coordinates cannot be in its CRS, and warn where they are unlikely."""
    remedy = tr('Give the layer the CRS that its coordinates are in, with "Assign projection".')
    impossible = impossible_in(crs, xy)
    if impossible.any():
        cause = tr('"{0}" holds the position {2}, {3}, which cannot be in its CRS, {1}.')
        raise InputError(cause.format(name, crs_name(crs), *xy[impossible][0]), remedy)
    if not crs.isGeographic() and look_like_degrees(xy):
        cause = tr('The coordinates of "{0}" look like degrees, but it has no CRS in degrees.')
        if crs.isValid():
            raise InputError(cause.format(name), remedy)
        log.flag("looks-like-degrees", f"{cause.format(name)} {remedy}")
    elif not in_area_of_use(crs, centre_of(xy), context):
        cause = tr('"{0}" lies far outside the region that its CRS, {1}, is made for.')
        log.flag("outside-crs", f"{cause.format(name, crs_name(crs))} {remedy}")


def strays(xy: Floats) -> Flags:
    """The few points that lie a hundred times farther out than the rest, as after a typing slip."""
    distances = np.hypot(*(xy - centre_of(xy)).T)
    known = distances[distances > 0]
    reach = np.percentile(known, _BULK_PERCENTILE) if len(known) >= _FEWEST_FOR_STRAYS else np.inf
    far = distances > _STRAY_FACTOR * reach
    return far & (far.sum() <= max(1, len(xy) // _POINTS_A_STRAY))


def centre_of(xy: Floats) -> Floats:
    """One of the points, from the thick of them, as a (1, 2) array."""
    located = xy[~np.isnan(xy[:, 0])]
    located = located[:: 1 + len(located) // _SAMPLE]
    distances = np.abs(located - np.median(located, axis=0)).sum(axis=1)
    return located[[distances.argmin()]]


def impossible_in(crs: QgsCoordinateReferenceSystem, xy: Floats) -> Flags:
    """The rows that no place on Earth has in this CRS."""
    limits = (360, 90) if crs.isGeographic() else (_LONGEST, _LONGEST)
    return (np.abs(xy) > limits).any(axis=1) & crs.isValid()


def look_like_degrees(xy: Floats) -> bool:
    """Whether the points are a speck within the range of degrees: no stand is 10 cm wide."""
    located = xy[~np.isnan(xy[:, 0])]
    within = (np.abs(located) <= (180, 90)).all() and np.abs(located).max() > 1
    return bool(within and 0 < np.ptp(located, axis=0).max() < _SMALLEST_STAND)


def is_local_grid(
    crs: QgsCoordinateReferenceSystem, xy: Floats, context: QgsCoordinateTransformContext
) -> bool:
    """Whether the points lie around 0, 0 and far from where their CRS is used: it is not theirs."""
    centre = centre_of(xy)
    return bool(np.abs(centre).max() < LOCAL_REACH) and not in_area_of_use(crs, centre, context)


def in_area_of_use(
    crs: QgsCoordinateReferenceSystem, place: Floats, context: QgsCoordinateTransformContext
) -> bool:
    """Whether a (1, 2) place is in or near the region that the CRS is made for, if it names one."""
    area = crs.bounds()
    if not crs.isValid() or not area.height() > 0:
        return True
    try:
        degrees = to_degrees(place, crs, context)
    except InputError:
        return False
    longitude, latitude = degrees[0]
    width = (area.xMaximum() - area.xMinimum()) % 360 or 360  # it may cross the date line
    margin = _MARGIN / max(np.cos(np.radians(latitude)), _LEAST_COSINE)
    eastward = (longitude - area.xMinimum() + margin) % 360
    along = area.yMinimum() - _MARGIN <= latitude <= area.yMaximum() + _MARGIN
    return bool(along and eastward <= width + 2 * margin)
