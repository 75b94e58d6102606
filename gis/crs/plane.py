"""The plane in which distances are measured, and the way to and from it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransformContext, QgsUnitTypes

from ...core.arrays import Floats
from ...core.data.grid import Bounds
from ...core.errors import InputError
from ...core.language import tr
from ..log import Log
from .distortion import distortion_of
from .transform import crs_name, to_degrees, transform_points, unit_length
from .utm import utm_zone, zone_for_degrees

_ROUNDING = 1e-4  # in a severity: a zone and its twin across the equator differ by no more
_MESH = 21  # points along each side of a rectangle, whose edges bend in another CRS


@dataclass(frozen=True)
class Plane:
    """The CRS that the work is done in: the layer's own, or its UTM zone.

    Args:
        crs: The CRS of the work; not valid for a layer without one.
        context: Gives the transformations between CRS.
        assumed: The CRS that other layers are taken to be in if they have none. None means `crs`.
    """

    crs: QgsCoordinateReferenceSystem
    context: QgsCoordinateTransformContext
    assumed: QgsCoordinateReferenceSystem | None = None

    @classmethod
    def for_layer(
        cls,
        name: str,
        crs: QgsCoordinateReferenceSystem,
        xy: Floats,
        context: QgsCoordinateTransformContext,
        log: Log,
    ) -> Plane:
        """The layer's own CRS if it is true to scale where the layer lies, or else a UTM zone.

        Args:
            name: The layer's name, for messages.
            crs: The layer's CRS.
            xy: Its points or vertices in `crs`; rows of NaN are skipped.
            context: Gives the transformations between CRS.
            log: Is told of any other plane than the layer's own.
        """
        if not crs.isValid():
            log.info(tr('"{0}" has no CRS: its coordinates are taken as planar.').format(name))
            return cls(crs, context)
        if crs.isGeographic() or _is_web_mercator(crs):
            plane = cls(zone_for_degrees(name, to_degrees(xy, crs, context), log), context)
        else:
            plane = cls(_truest_crs(name, crs, xy, context, log), context, assumed=crs)
        if plane.differs_from(crs):
            log.info(
                tr(
                    '"{0}" is in {1}, which distorts distances. The work is done in {2} ({3}): '
                    "distances are in {4}, and rasters come out in that CRS."
                ).format(
                    name,
                    crs_name(crs),
                    plane.crs.description(),
                    plane.crs.authid() or plane.crs.toProj(),
                    tr("metres") if plane.metres_per_unit == 1 else plane.unit,
                )
            )
        return plane

    def crs_of(self, crs: QgsCoordinateReferenceSystem) -> QgsCoordinateReferenceSystem:
        """The CRS that a layer is taken to be in, given its own, which may be none."""
        return crs if crs.isValid() or self.assumed is None else self.assumed

    def differs_from(self, crs: QgsCoordinateReferenceSystem) -> bool:
        """Whether a layer in `crs` has to be reprojected."""
        crs = self.crs_of(crs)
        return crs.isValid() and self.crs.isValid() and crs != self.crs

    def warn_if_distorted(
        self, name: str, crs: QgsCoordinateReferenceSystem, xy: Floats, log: Log
    ) -> None:
        """A plane without a CRS takes other layers as they are: say so if one is out of scale."""
        if self.crs.isValid() or not crs.isValid():
            return
        if crs.isGeographic() or distortion_of(crs, xy, self.context).matters:
            log.flag(
                "distorted-crs",
                tr(
                    '"{0}" is in {1}, which distorts distances and areas. That cannot be corrected '
                    'while the points have no CRS: set it with "Assign projection".'
                ).format(name, crs_name(crs)),
            )

    def points_from(self, xy: Floats, crs: QgsCoordinateReferenceSystem) -> Floats:
        """Bring points in `crs` into the plane."""
        return transform_points(xy, self.crs_of(crs), self.crs, self.context)

    def points_to(self, xy: Floats, crs: QgsCoordinateReferenceSystem) -> Floats:
        """Take points of the plane to `crs`."""
        return transform_points(xy, self.crs, self.crs_of(crs), self.context)

    def steps_in(
        self, xy: Floats, crs: QgsCoordinateReferenceSystem, length: float = 1
    ) -> tuple[Floats, Floats]:
        """A step east from each point of the plane, and one north, in the coordinates of `crs`."""
        origins = self.points_to(xy, crs)
        east, north = (self.points_to(xy + step, crs) - origins for step in length * np.eye(2))
        return east, north

    def bounds_from(self, bounds: Bounds, crs: QgsCoordinateReferenceSystem) -> Bounds:
        """The rectangle of the plane that holds a rectangle in `crs`."""
        if crs.isGeographic() and 180 < bounds.width <= 360 and abs(bounds.left) <= 180:
            raise InputError(
                tr("The extent spans more than half of the globe."),
                tr("Across the date line, count on past 180, as in 179.9 to 180.1."),
            )
        x = np.linspace(bounds.left, bounds.right, _MESH)
        y = np.linspace(bounds.bottom, bounds.top, _MESH)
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
        return unit_length(self.crs)


def _is_web_mercator(crs: QgsCoordinateReferenceSystem) -> bool:
    """Told by its definition, since it goes by many codes and by none.

    It is treated like degrees even at the equator: stored densities and seeded draws rely on that.
    """
    return {"+proj=merc", "+a=6378137", "+b=6378137"} <= set(crs.toProj().split())


def _truest_crs(
    name: str,
    crs: QgsCoordinateReferenceSystem,
    xy: Floats,
    context: QgsCoordinateTransformContext,
    log: Log,
) -> QgsCoordinateReferenceSystem:
    """A projected CRS, or the UTM zone in the same unit where that is needed and does better."""
    distortion = distortion_of(crs, xy, context)
    if not distortion.matters:
        return crs
    zone = utm_zone(to_degrees(xy, crs, context), unit_length(crs))
    in_zone = distortion_of(crs, xy, context, shown_in=zone)
    if in_zone.severity < distortion.severity - _ROUNDING:
        crs = zone
        distortion = in_zone
    if distortion.matters:
        log.flag(
            "too-wide",
            tr(
                '"{0}" is too wide for one true scale: distances are off by up to {1:.1%} and '
                "areas by up to {2:.1%}. Work on one part at a time, or reproject the layer to a "
                "CRS that is made for the whole region."
            ).format(name, distortion.length, distortion.area),
        )
    return crs
