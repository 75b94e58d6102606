"""The CRS of an imported list, and whether its two coordinates are the right way round."""

from __future__ import annotations

import re

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransformContext, QgsPointXY

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.language import tr
from ...tables.positions import Positions
from ...tables.table import Table
from ..log import Log
from .plausibility import LOCAL_REACH, centre_of, impossible_in, in_area_of_use, look_like_degrees
from .transform import crs_name, to_degrees

_FULL_CIRCLE = 360  # degrees


def crs_in(table: Table, log: Log) -> QgsCoordinateReferenceSystem:
    """The one code in a column `crs`, as our workbooks have it; else no CRS."""
    codes = set(table.columns.get("crs", ())) - {""}
    code = codes.pop() if len(codes) == 1 else ""
    crs = QgsCoordinateReferenceSystem(code if re.fullmatch(r"[A-Z]+:\w+", code) else "")
    if crs.isValid():
        log.info(tr('The CRS is {0}, as the column "crs" says.').format(code))
    return crs


def settle_crs(
    crs: QgsCoordinateReferenceSystem, found: Positions, log: Log
) -> QgsCoordinateReferenceSystem:
    """The user's CRS; without one, WGS 84 for longitude and latitude, and else none.

    Args:
        crs: The CRS that the user gave; invalid if none.
        found: The list's coordinates and their columns.
        log: Is told what is assumed.
    """
    _, axes, xy, _ = found
    named_degrees = axes.in_degrees and np.abs(centre_of(xy)).max() <= _FULL_CIRCLE
    if (named_degrees or look_like_degrees(xy)) and not crs.isGeographic():
        remedy = tr("Set the CRS to the one that the file is in, such as EPSG:4326.")
        if crs.isValid():
            cause = tr('"{0}" and "{1}" seem to hold degrees, but {2} is not in degrees.')
            raise InputError(cause.format(*axes, crs_name(crs)), remedy)
        if not axes.in_degrees:
            cause = tr('"{0}" and "{1}" seem to hold degrees, but no CRS is given.')
            raise InputError(cause.format(*axes), remedy)
    if crs.isValid():
        return crs
    if axes.in_degrees:
        log.info(tr("No CRS is given: longitude and latitude are taken as WGS 84 (EPSG:4326)."))
        return QgsCoordinateReferenceSystem("EPSG:4326")
    log.flag(
        "no-crs",
        tr(
            "No CRS is given. The coordinates are taken as planar, and the points will not "
            "line up with other layers unless you set the CRS."
        ),
    )
    return crs


def zone_and_code(crs: QgsCoordinateReferenceSystem) -> tuple[int, str]:
    """A CRS's UTM zone or 0, and its EPSG code or ""."""
    zone = re.search(r"\+zone=(\d+)", crs.toProj())
    zone = zone or re.search(r"UTM zone (\d+)", crs.description())
    code = re.fullmatch(r"EPSG:(\d+)", crs.authid())
    return int(zone[1]) if zone else 0, code[1] if code else ""


def lies_in(
    crs: QgsCoordinateReferenceSystem, xy: Floats, context: QgsCoordinateTransformContext
) -> bool:
    """Whether the bulk of the positions, as (rows, 2), lies where the CRS is used."""
    if np.isnan(xy).all():
        return False
    centre = centre_of(xy)
    if impossible_in(crs, centre).any() or not in_area_of_use(crs, centre, context):
        return False
    area = crs.bounds()
    if crs.isGeographic() or np.abs(centre).max() > LOCAL_REACH or not area.height() > 0:
        return True
    # A local grid falls near the CRS's origin, which for UTM is only just outside the zone.
    longitude, latitude = to_degrees(centre, crs, context)[0]
    return area.contains(QgsPointXY(longitude, latitude))


def check_axes(
    crs: QgsCoordinateReferenceSystem,
    found: Positions,
    named_by_user: bool,
    context: QgsCoordinateTransformContext,
) -> None:
    """Refuse positions that cannot be in the CRS, or that fit it only the other way round.

    Args:
        crs: The list's CRS.
        found: Its coordinates and their columns.
        named_by_user: Whether the user chose the columns, whose order then stands if it can.
        context: The project's datum transformations.
    """
    table, axes, xy, warn = found
    fits = lies_in(crs, xy, context)
    impossible = np.flatnonzero(impossible_in(crs, xy))
    mirrored = xy[:, ::-1]
    doubtful = len(impossible) > 0 or not (named_by_user or fits)
    if doubtful and lies_in(crs, mirrored, context) and not impossible_in(crs, mirrored).any():
        raise InputError(
            tr('"{0}" and "{1}" look swapped: they fit {2} only the other way round.').format(
                *axes, crs_name(crs)
            ),
            tr('Set X (X_FIELD) to "{1}" and Y (Y_FIELD) to "{0}", or correct the CRS.').format(
                *axes
            ),
        )
    if len(impossible):
        raise InputError(
            tr("The coordinates cannot be in {0} in {1}.").format(
                crs_name(crs), table.name_rows(impossible, *axes)
            ),
            tr("Correct those rows, or set the CRS to the one that the file is in."),
        )
    if not fits:
        warn(
            "outside-crs",
            tr(
                "The points lie far outside the region that {0} is made for. Check the CRS, "
                "X (X_FIELD) and Y (Y_FIELD)."
            ).format(crs_name(crs)),
        )
