"""A polygon layer as one area."""

from __future__ import annotations

import numpy as np
from osgeo import gdal, ogr
from qgis.core import (
    QgsCoordinateTransform,
    QgsGeometry,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
    QgsWkbTypes,
)

from ...core.arrays import Flags, Floats
from ...core.data.grid import Bounds, Grid
from ...core.errors import InputError
from ...core.language import tr
from ..compat import QgsCsException
from ..crs.plane import Plane, crs_name, real_crs
from ..crs.plausibility import check_crs
from ..log import Log
from .features import features_of

_POLYGON = QgsWkbTypes.GeometryType.PolygonGeometry


class Boundary:
    """The union of a layer's polygons, in `plane`; without one, the layer's own is chosen."""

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
        vertices = np.vstack([ring for polygon in polygons for ring in _rings(polygon)])
        check_crs(self.name, self.source_crs, vertices, context.transformContext(), log)
        self.plane = plane or Plane.for_layer(
            self.name, self.source_crs, vertices, context.transformContext(), log
        )
        self.geometry = QgsGeometry.unaryUnion(
            [self._repair(self._project(polygon), log) for polygon in polygons]
        )
        self.area: float = self.geometry.area()
        if not self.area > 0:
            raise self._no_area()
        self.rings = _rings(self.geometry)
        """Closed outer rings and holes: a point inside an odd number of them is in the area."""
        self.bounds = Bounds.around(np.vstack(self.rings))

    def mask(self, grid: Grid) -> Flags:
        """Which cells have their centre in the area."""
        raster = gdal.GetDriverByName("MEM").Create("", grid.columns, grid.rows, 1, gdal.GDT_Byte)
        raster.SetGeoTransform((grid.left, grid.cell_width, 0, grid.top, 0, -grid.cell_height))
        driver = ogr.GetDriverByName("Memory") or ogr.GetDriverByName("MEM")
        store = driver.CreateDataSource("")
        layer = store.CreateLayer("area")
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetGeometry(ogr.CreateGeometryFromWkb(self.geometry.asWkb().data()))
        layer.CreateFeature(feature)
        gdal.PushErrorHandler("CPLQuietErrorHandler")  # it warns that neither side has a CRS
        try:
            gdal.RasterizeLayer(raster, [1], layer, burn_values=[1])
        finally:
            gdal.PopErrorHandler()
        return np.frombuffer(raster.ReadRaster(), dtype=np.uint8).reshape(grid.shape) > 0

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

    def _project(self, polygon: QgsGeometry) -> QgsGeometry:
        if self.source_crs.isValid() and self.plane.crs.isValid():
            try:
                polygon.transform(
                    QgsCoordinateTransform(self.source_crs, self.plane.crs, self.plane.context)
                )
            except QgsCsException as error:
                raise InputError(
                    tr('The boundary "{0}" cannot be converted to {1}.').format(
                        self.name, crs_name(self.plane.crs)
                    ),
                    tr('Check its CRS, and set the right one with "Assign projection".'),
                ) from error
        return polygon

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


def _rings(geometry: QgsGeometry) -> list[Floats]:
    polygons = geometry.asMultiPolygon() if geometry.isMultipart() else [geometry.asPolygon()]
    return [
        np.array([(point.x(), point.y()) for point in ring]).reshape(-1, 2)
        for polygon in polygons
        for ring in polygon
    ]
