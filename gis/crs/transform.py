"""Naming a CRS, and taking points from one to another."""

from __future__ import annotations

import re

import numpy as np
from osgeo import osr
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsLineString,
)

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.language import tr
from ..compat import QgsCsException

_CHUNK = 200_000  # points that pass through Python's lists at once
_WKB_HEADER = 9  # bytes before a line's vertices: byte order, type and count


def crs_name(crs: QgsCoordinateReferenceSystem) -> str:
    """A CRS as messages name it."""
    return crs.authid() or crs.description() or tr("a custom CRS")


def real_crs(crs: QgsCoordinateReferenceSystem) -> QgsCoordinateReferenceSystem:
    """No CRS in place of a GeoPackage's "undefined" ones, which QGIS may take for degrees."""
    undefined = re.match(
        r'\w+\["Undefined.(geographic.|Cartesian.)?SRS"', crs.toWkt(), re.IGNORECASE
    )
    return QgsCoordinateReferenceSystem() if undefined else crs


def unit_length(crs: QgsCoordinateReferenceSystem) -> float:
    """The metres in one unit of a projected CRS; 1 without a CRS."""
    if not crs.isValid():
        return 1.0
    reference = osr.SpatialReference()  # QGIS 3.22 knows only one kind of foot
    reference.ImportFromWkt(crs.toWkt())
    return reference.GetLinearUnits()


def _line_vertices(line: QgsLineString) -> Floats:
    """The vertices of a two-dimensional line, read from its WKB in one step."""
    return np.frombuffer(line.asWkb().data(), dtype=float, offset=_WKB_HEADER).reshape(-1, 2)


def transform_points(
    xy: Floats,
    source: QgsCoordinateReferenceSystem,
    target: QgsCoordinateReferenceSystem,
    context: QgsCoordinateTransformContext,
) -> Floats:
    """Reproject points. Rows of NaN stay NaN, and without both CRSs nothing is moved."""
    if not source.isValid() or not target.isValid() or source == target:
        return xy
    failure = InputError(
        tr("Some coordinates cannot be converted from {0} to {1}.").format(
            crs_name(source), crs_name(target)
        ),
        tr('Check the CRS of each layer, and set the right one with "Assign projection".'),
    )
    transform = QgsCoordinateTransform(source, target, context)
    moved = np.full_like(xy, np.nan)
    located = np.flatnonzero(np.isfinite(xy).all(axis=1))
    for start in range(0, len(located), _CHUNK):
        rows = located[start : start + _CHUNK]
        line = QgsLineString(xy[rows, 0].tolist(), xy[rows, 1].tolist())
        try:
            line.transform(transform)
        except QgsCsException as error:
            raise failure from error
        moved[rows] = _line_vertices(line)
    if not np.isfinite(moved[located]).all():
        raise failure
    return moved


def to_degrees(
    xy: Floats, crs: QgsCoordinateReferenceSystem, context: QgsCoordinateTransformContext
) -> Floats:
    """Longitude and latitude in WGS 84."""
    return transform_points(xy, crs, QgsCoordinateReferenceSystem("EPSG:4326"), context)
