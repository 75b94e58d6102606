"""Making inputs and reading outputs in tests."""

from types import SimpleNamespace

import numpy as np
from osgeo import gdal, osr
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsGeometry,
    QgsPointXY,
    QgsVectorLayer,
)

from designmap.gis.compat import is_null, make_field
from tools.qgis_session import Recorder, run

__all__ = [
    "Recorder",
    "cells",
    "column",
    "point_layer",
    "polygon_layer",
    "read_raster",
    "run",
    "write_raster",
]


def point_layer(xy, crs="EPSG:32632", **columns):
    """A memory layer. None as a position means no geometry; None or NaN as a value is NULL."""
    points = [None if p is None else QgsGeometry.fromPointXY(QgsPointXY(*p)) for p in xy]
    return _layer("Point", points, crs, columns)


def polygon_layer(*wkt, crs="EPSG:32632", **columns):
    return _layer("MultiPolygon", [QgsGeometry.fromWkt(text) for text in wkt], crs, columns)


def _layer(kind, geometries, crs, columns):
    layer = QgsVectorLayer(kind, "stand", "memory")
    layer.setCrs(QgsCoordinateReferenceSystem(crs or ""))
    lists = [[_plain(value) for value in values] for values in columns.values()]
    kinds = [next((type(v) for v in values if v is not None), float) for values in lists]
    layer.dataProvider().addAttributes([make_field(n, k) for n, k in zip(columns, kinds)])
    layer.updateFields()
    features = []
    for geometry, *values in zip(geometries, *lists):
        features.append(QgsFeature(layer.fields()))
        features[-1].setAttributes(values)
        if geometry is not None:
            features[-1].setGeometry(geometry)
    assert layer.dataProvider().addFeatures(features)[0]
    layer.updateExtents()
    return layer


def _plain(value):
    value = value.item() if isinstance(value, np.generic) else value
    return None if value != value else int(value) if isinstance(value, bool) else value


def cells(layer, field):
    """A field of a layer or a file as a list, None for NULL."""
    layer = layer if isinstance(layer, QgsVectorLayer) else QgsVectorLayer(str(layer))
    return [None if is_null(f[field]) else f[field] for f in layer.getFeatures()]


def column(layer, field):
    """A field of a layer or a file as floats, NaN for NULL."""
    return np.array([np.nan if v in (None, "") else float(v) for v in cells(layer, field)])


def read_raster(path):
    """A raster's `values` (NaN for no-data), cell `centres`, `transform`, `epsg`, `metadata`."""
    file = gdal.Open(str(path))
    band, transform = file.GetRasterBand(1), file.GetGeoTransform()
    values = np.frombuffer(band.ReadRaster(buf_type=gdal.GDT_Float64))
    values = np.where(values == band.GetNoDataValue(), np.nan, values)
    rows, columns = np.indices((file.RasterYSize, file.RasterXSize)).reshape(2, -1) + 0.5
    x, y = transform[0] + columns * transform[1], transform[3] + rows * transform[5]
    crs = file.GetSpatialRef()
    return SimpleNamespace(
        values=values.reshape(file.RasterYSize, file.RasterXSize),
        centres=np.column_stack([x, y]),
        transform=transform,
        epsg=crs and crs.GetAuthorityCode(None),
        metadata=file.GetMetadata(),
    )


def write_raster(path, values, left, top, size, epsg=32632, kind=gdal.GDT_Float32):
    """A GeoTIFF of one band or a stack of them, in which NaN is the no-data value -9999."""
    count, rows, columns = np.reshape(values, (-1, *values.shape[-2:])).shape
    file = gdal.GetDriverByName("GTiff").Create(str(path), columns, rows, count, kind)
    file.SetGeoTransform((left, size, 0, top, 0, -size))
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(epsg)
    file.SetProjection(crs.ExportToWkt())
    file.GetRasterBand(1).SetNoDataValue(-9999)
    content = np.nan_to_num(values, nan=-9999).astype(float).tobytes()
    file.WriteRaster(0, 0, columns, rows, content, buf_type=gdal.GDT_Float64)
    return str(path)


def table_layer(**columns):
    """A memory layer without geometry."""
    return _layer("None", [None] * len(next(iter(columns.values()))), None, columns)
