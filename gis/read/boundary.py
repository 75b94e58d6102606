"""A polygon layer as one area."""

from __future__ import annotations

import numpy as np
from qgis.core import (
    QgsCoordinateTransform,
    QgsGeometry,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
    QgsWkbTypes,
)

from ...core.data.region import Region
from ...core.errors import InputError
from ...core.language import tr
from ..compat import QgsCsException
from ..crs.plane import Plane
from ..crs.plausibility import check_crs
from ..crs.transform import crs_name, real_crs
from ..log import Log
from .features import features_of
from .polygons import rings_of

_POLYGON = QgsWkbTypes.GeometryType.PolygonGeometry


class Boundary:
    """A polygon layer, checked and brought into the plane.

    Args:
        source: The layer.
        context: Gives the transformations between CRS.
        log: Takes the warnings.
        plane: The plane of the work. None chooses one for this layer.

    Attributes:
        name: The layer's name, for messages.
        source_crs: The layer's own CRS.
        region: All its polygons as one area of the plane.
    """

    def __init__(
        self,
        source: QgsProcessingFeatureSource,
        context: QgsProcessingContext,
        log: Log,
        plane: Plane | None = None,
    ) -> None:
        self.name = source.sourceName()
        self.source_crs = real_crs(source.sourceCrs())
        polygons = self._read(source)
        parts = [part for polygon in polygons for part in rings_of(polygon)]
        vertices = np.vstack([ring for rings in parts for ring in rings])
        check_crs(self.name, self.source_crs, vertices, context.transformContext(), log)
        self.plane = plane or Plane.for_layer(
            self.name, self.source_crs, vertices, context.transformContext(), log
        )
        self.plane.warn_if_distorted(self.name, self.source_crs, vertices, log)
        self._project(polygons)
        self.region = self._union([self._repair(polygon, log) for polygon in polygons])

    def _union(self, polygons: list[QgsGeometry]) -> Region:
        union = QgsGeometry.unaryUnion(polygons)
        if not union.area() > 0:
            raise self._no_area()
        return Region(rings_of(union))

    def _read(self, source: QgsProcessingFeatureSource) -> list[QgsGeometry]:
        polygons = []
        for feature in features_of(source):
            geometry = feature.geometry()
            if geometry.type() == _POLYGON and not geometry.isEmpty():
                geometry.convertToStraightSegment()
                geometry.get().dropZValue()
                geometry.get().dropMValue()
                polygons.append(geometry)
        if not polygons:
            raise self._no_area()
        return polygons

    def _project(self, polygons: list[QgsGeometry]) -> None:
        crs = self.plane.crs_of(self.source_crs)
        if not self.plane.differs_from(crs):
            return
        transform = QgsCoordinateTransform(crs, self.plane.crs, self.plane.context)
        try:
            for polygon in polygons:
                polygon.transform(transform)
        except QgsCsException as error:
            raise InputError(
                tr('The boundary "{0}" cannot be converted to {1}.').format(
                    self.name, crs_name(self.plane.crs)
                ),
                tr('Check its CRS, and set the right one with "Assign projection".'),
            ) from error

    def _repair(self, polygon: QgsGeometry, log: Log) -> QgsGeometry:
        if polygon.isGeosValid():
            return polygon
        log.warn(
            tr(
                'The boundary "{0}" has an invalid polygon, such as one that crosses itself. '
                'A repaired copy is used; run "Fix geometries" to see it.'
            ).format(self.name)
        )
        parts = polygon.makeValid().asGeometryCollection()
        return QgsGeometry.unaryUnion([part for part in parts if part.type() == _POLYGON])

    def _no_area(self) -> InputError:
        return InputError(
            tr('The boundary "{0}" holds no polygon with an area.').format(self.name),
            tr('Choose a polygon layer, check its filter, and untick "Selected features only".'),
        )
