"""The CRS of an imported list, and whether its two coordinates are the right way round."""

from __future__ import annotations

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransformContext

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.language import tr
from ...tables.axes import Axes
from ...tables.layout import Table
from ..log import Log
from .plausibility import centre_of, impossible_in, in_area_of_use, look_like_degrees
from .transform import crs_name


def settle_crs(
    crs: QgsCoordinateReferenceSystem, axes: Axes, xy: Floats, log: Log
) -> QgsCoordinateReferenceSystem:
    """The user's CRS; without one, WGS 84 for longitude and latitude, and else none."""
    degrees = look_like_degrees(xy) or (axes.in_degrees and np.abs(centre_of(xy)).max() <= 360)
    if crs.isValid():
        if degrees and not crs.isGeographic():
            raise InputError(
                tr('"{0}" and "{1}" seem to hold degrees, but {2} is not in degrees.').format(
                    *axes, crs_name(crs)
                ),
                tr("Set the CRS to the one that the file is in, such as EPSG:4326."),
            )
        return crs
    if axes.in_degrees:
        log.info(tr("No CRS is given: longitude and latitude are taken as WGS 84 (EPSG:4326)."))
        return QgsCoordinateReferenceSystem("EPSG:4326")
    if degrees:
        raise InputError(
            tr('"{0}" and "{1}" seem to hold degrees, but no CRS is given.').format(*axes),
            tr("Set the CRS to the one that the file is in, such as EPSG:4326."),
        )
    log.warn(
        tr(
            "No CRS is given. The coordinates are taken as planar, and the points will not "
            "line up with other layers unless you set the CRS."
        )
    )
    return crs


def check_axes(
    crs: QgsCoordinateReferenceSystem,
    table: Table,
    axes: Axes,
    xy: Floats,
    named_by_user: bool,
    context: QgsCoordinateTransformContext,
    log: Log,
) -> None:
    """Refuse positions that cannot be in the CRS, or that fit it only the other way round."""

    def fits(points: Floats) -> bool:
        centre = centre_of(points)
        return not impossible_in(crs, centre).any() and in_area_of_use(crs, centre, context)

    impossible = np.flatnonzero(impossible_in(crs, xy))
    mirrored = xy[:, ::-1]
    doubtful = len(impossible) > 0 or not (named_by_user or fits(xy))
    if doubtful and fits(mirrored) and not impossible_in(crs, mirrored).any():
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
    if not fits(xy):
        log.warn(
            tr(
                "The points lie far outside the region that {0} is made for. Check the CRS, "
                "X (X_FIELD) and Y (Y_FIELD)."
            ).format(crs_name(crs))
        )
