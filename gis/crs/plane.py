"""The plane in which distances are measured, and the way to and from it."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np
from osgeo import osr
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsLineString,
    QgsUnitTypes,
)

from ...core.arrays import Floats
from ...core.data.grid import Bounds
from ...core.errors import InputError
from ...core.language import tr
from ..compat import QgsCsException
from ..log import Log

_CHUNK = 200_000
_NOTABLE_EXCESS, _UNUSABLE_EXCESS = 0.01, 0.25


def crs_name(crs: QgsCoordinateReferenceSystem) -> str:
    """A CRS as messages name it."""
    return crs.authid() or crs.description() or tr("a custom CRS")


def real_crs(crs: QgsCoordinateReferenceSystem) -> QgsCoordinateReferenceSystem:
    """No CRS in place of a GeoPackage's "undefined" ones, which QGIS may take for degrees."""
    undefined = re.match(
        r'\w+\["Undefined.(geographic.|Cartesian.)?SRS"', crs.toWkt(), re.IGNORECASE
    )
    return QgsCoordinateReferenceSystem() if undefined else crs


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


def to_degrees(
    xy: Floats, crs: QgsCoordinateReferenceSystem, context: QgsCoordinateTransformContext
) -> Floats:
    """Longitude and latitude in WGS 84."""
    return transform_points(xy, crs, QgsCoordinateReferenceSystem("EPSG:4326"), context)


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
        if not (crs.isGeographic() or _is_web_mercator(crs)):
            return cls(crs, context)
        degrees = to_degrees(xy, crs, context)
        zone = _utm_zone(name, degrees, log)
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
        if crs.isGeographic() and 180 < bounds.width <= 360 and abs(bounds.left) <= 180:
            raise InputError(
                tr("The extent spans more than half of the globe."),
                tr("Across the date line, count on past 180, as in 179.9 to 180.1."),
            )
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
        reference = osr.SpatialReference()  # QGIS 3.22 knows only one kind of foot
        reference.ImportFromWkt(self.crs.toWkt())
        return reference.GetLinearUnits()


def _is_web_mercator(crs: QgsCoordinateReferenceSystem) -> bool:
    """Told by its definition, since it goes by many codes and by none."""
    return {"+proj=merc", "+a=6378137", "+b=6378137"} <= set(crs.toProj().split())


def _utm_zone(name: str, degrees: Floats, log: Log) -> QgsCoordinateReferenceSystem:
    """The zone at the points' centre. Longitudes are averaged as angles, for the date line."""
    angles = np.radians(degrees[:, 0])
    longitude = np.degrees(np.arctan2(np.nanmean(np.sin(angles)), np.nanmean(np.cos(angles))))
    zone = int((longitude + 180) // 6) % 60 + 1
    aside = np.abs((degrees[:, 0] - (6 * zone - 183) + 180) % 360 - 180)
    # Off the zone's meridian, distances grow by 1/cos of the arc to it (on a sphere).
    sine = np.nanmax(np.sin(np.radians(np.minimum(aside, 90))) * np.cos(np.radians(degrees[:, 1])))
    excess = 1 / np.sqrt(max(1 - sine**2, 1e-12)) - 1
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
        log.warn(f"{cause.format(name, excess)} {remedy}")
    hemisphere = 32600 if np.nanmean(degrees[:, 1]) >= 0 else 32700
    return QgsCoordinateReferenceSystem(f"EPSG:{hemisphere + zone}")
