"""The UTM zone that suits a layer."""

from __future__ import annotations

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.language import tr
from ..log import Log

_ZONE_WIDTH = 6  # degrees
_NORTHERN_CODES = 32600  # plus the zone gives the EPSG code
_SOUTHERN_CODES = 32700
_NOTABLE_EXCESS = 0.01  # of distances: reached 900 km from the zone's meridian
_UNUSABLE_EXCESS = 0.25  # reached 4,000 km from it: such "degrees" are rather local metres


def utm_zone(degrees: Floats, metres_per_unit: float = 1) -> QgsCoordinateReferenceSystem:
    """The zone at the points' centre. It is true to scale up to the poles and across them.

    Args:
        degrees: Longitudes and latitudes as (points, 2); rows of NaN are skipped.
        metres_per_unit: The unit that the zone is to count in, such as 0.3048 for feet.
    """
    codes = _NORTHERN_CODES if np.nanmean(degrees[:, 1]) >= 0 else _SOUTHERN_CODES
    zone = QgsCoordinateReferenceSystem(f"EPSG:{codes + _zone_number(degrees)}")
    if metres_per_unit == 1:
        return zone
    definition = zone.toProj().replace("+units=m", f"+to_meter={metres_per_unit!r}")
    return QgsCoordinateReferenceSystem.fromProj(definition)


def zone_for_degrees(name: str, degrees: Floats, log: Log) -> QgsCoordinateReferenceSystem:
    """The zone for the layer called `name`, with a warning or an error if it is too wide."""
    meridian = _ZONE_WIDTH * (_zone_number(degrees) - 0.5) - 180
    aside = np.abs((degrees[:, 0] - meridian + 180) % 360 - 180)
    # Off the zone's meridian, distances grow by 1/cos of the arc to it (on a sphere).
    sines = np.sin(np.radians(np.minimum(aside, 90))) * np.cos(np.radians(degrees[:, 1]))
    excess = 1 / np.cos(np.arcsin(np.nanmax(sines))) - 1
    remedy = tr(
        'If the coordinates are not degrees, set the right CRS with "Assign projection". '
        "Otherwise reproject the layer to a CRS that is made for the whole region."
    )
    if excess > _UNUSABLE_EXCESS:
        raise InputError(
            tr('"{0}" spreads over too much of the globe for one UTM zone.').format(name), remedy
        )
    if excess > _NOTABLE_EXCESS:
        cause = tr('"{0}" is wider than a UTM zone: distances come out up to {1:.0%} too long.')
        log.flag("too-wide", f"{cause.format(name, excess)} {remedy}")
    return utm_zone(degrees)


def _zone_number(degrees: Floats) -> int:
    """Longitudes are averaged as angles, for the date line."""
    angles = np.radians(degrees[:, 0])
    longitude = np.degrees(np.arctan2(np.nanmean(np.sin(angles)), np.nanmean(np.cos(angles))))
    return int((longitude + 180) // _ZONE_WIDTH) % (360 // _ZONE_WIDTH) + 1
