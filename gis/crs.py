"""The plane in which distances are measured, and the way to and from it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsLineString,
    QgsUnitTypes,
)

from ..core.arrays import Floats
from ..core.errors import InputError
from ..core.grid import Bounds
from ..core.language import tr
from .compat import QgsCsException
from .log import Log

_WEB_MERCATOR = {"EPSG:3857", "EPSG:3785", "EPSG:900913", "ESRI:102100", "ESRI:102113"}
_CHUNK = 200_000


def crs_name(crs: QgsCoordinateReferenceSystem) -> str:
    """A CRS as messages name it."""
    return crs.authid() or crs.description() or tr("a custom CRS")


def line_vertices(line: QgsLineString) -> Floats:
    """The vertices of a two-dimensional line, read from its WKB in one step."""
    return np.frombuffer(line.asWkb().data(), dtype=float, offset=9).reshape(-1, 2)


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
        moved[rows] = line_vertices(line)
    if not np.isfinite(moved[located]).all():
        raise failure
    return moved


@dataclass(frozen=True)
class Plane:
    """The CRS that the work is done in: the layer's own, or its UTM zone."""

    crs: QgsCoordinateReferenceSystem
    context: QgsCoordinateTransformContext

    @classmethod
    def for_layer(
        cls,
        name: str,
        crs: QgsCoordinateReferenceSystem,
        xy: Floats,
        context: QgsCoordinateTransformContext,
        log: Log,
    ) -> Plane:
        """The plane for the layer called `name`, whose points or vertices in `crs` are `xy`."""
        if not crs.isValid():
            log.info(tr('"{0}" has no CRS: its coordinates are taken as planar.').format(name))
            return cls(crs, context)
        if not (crs.isGeographic() or crs.authid() in _WEB_MERCATOR):
            return cls(crs, context)
        check_degrees(name, crs, xy)
        degrees = transform_points(xy, crs, QgsCoordinateReferenceSystem("EPSG:4326"), context)
        zone = _utm_zone(degrees)
        log.info(
            tr(
                '"{0}" is in {1}, which distorts distances. The work is done in {2} ({3}): '
                "distances are in metres, and rasters come out in that CRS."
            ).format(name, crs_name(crs), zone.description(), zone.authid())
        )
        return cls(zone, context)

    def points_from(self, xy: Floats, crs: QgsCoordinateReferenceSystem) -> Floats:
        """Bring points in `crs` into the plane."""
        return transform_points(xy, crs, self.crs, self.context)

    def points_to(self, xy: Floats, crs: QgsCoordinateReferenceSystem) -> Floats:
        """Take points of the plane to `crs`."""
        return transform_points(xy, self.crs, crs, self.context)

    def bounds_from(self, bounds: Bounds, crs: QgsCoordinateReferenceSystem) -> Bounds:
        """The rectangle of the plane that holds a rectangle in `crs`."""
        x = np.linspace(bounds.left, bounds.right, 21)
        y = np.linspace(bounds.bottom, bounds.top, 21)
        mesh = np.column_stack([np.tile(x, len(y)), np.repeat(y, len(x))])
        return Bounds.around(self.points_from(mesh, crs))

    @property
    def unit(self) -> str:
        """The unit of distance, abbreviated for a sentence."""
        known = self.crs.isValid() and QgsUnitTypes.toAbbreviatedString(self.crs.mapUnits())
        return known or tr("layer units")

    @property
    def metres_per_unit(self) -> float:
        """The length of one unit; a layer without a CRS is taken to be in metres."""
        if not self.crs.isValid():
            return 1.0
        metres = QgsUnitTypes.DistanceUnit.DistanceMeters
        return QgsUnitTypes.fromUnitToUnitFactor(self.crs.mapUnits(), metres)


def check_degrees(name: str, crs: QgsCoordinateReferenceSystem, xy: Floats) -> None:
    """Refuse coordinates that are said to be degrees but cannot be."""
    impossible = (np.abs(xy) > (360, 90)).any(axis=1)
    if crs.isGeographic() and impossible.any():
        x, y = xy[impossible][0]
        raise InputError(
            tr('"{0}" is said to be in degrees ({1}), but it holds the position {2}, {3}.').format(
                name, crs_name(crs), x, y
            ),
            tr('Give the layer the CRS that its coordinates are in, with "Assign projection".'),
        )


def _utm_zone(degrees: Floats) -> QgsCoordinateReferenceSystem:
    """The zone at the points' centre. Longitudes are averaged as angles, for the date line."""
    angles = np.radians(degrees[:, 0])
    longitude = np.degrees(np.arctan2(np.nanmean(np.sin(angles)), np.nanmean(np.cos(angles))))
    zone = int((longitude + 180) // 6) % 60 + 1
    hemisphere = 32600 if np.nanmean(degrees[:, 1]) >= 0 else 32700
    return QgsCoordinateReferenceSystem(f"EPSG:{hemisphere + zone}")
