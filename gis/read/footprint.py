"""The outline of a raster whose rows do not run from west to east."""

from __future__ import annotations

import numpy as np
from osgeo import gdal
from qgis.core import QgsRasterLayer

from ...core.data.region import Region
from ..gdal_errors import quiet_gdal

_POINTS_A_SIDE = 50  # control points can bend the edges
# The outline is drawn this many cells inside the edge, so that no cell that GDAL left empty is in
# it. With control points GDAL places cells only to a fraction of their size.
_INSET_IF_ROTATED = 0.001
_INSET_IF_BENT = 0.5


def footprint_of(layer: QgsRasterLayer) -> Region | None:
    """Where a raster has cells, in its own CRS; None if they fill its extent.

    QGIS turns a raster north-up if it is rotated, sheared or placed by control points. Without a
    no-data value it fills the corners with 0.
    """
    if layer.providerType() != "gdal":
        return None
    with quiet_gdal():
        raster = gdal.Open(layer.source().split("|")[0])
        return None if raster is None else _outline(raster)
    return None


def _outline(raster: gdal.Dataset) -> Region | None:
    placement = raster.GetGeoTransform(can_return_null=True)
    if placement is not None and (placement[2] or placement[4]):
        inset = _INSET_IF_ROTATED
    elif placement is None and (raster.GetGCPCount() or raster.GetMetadata("RPC")):
        inset = _INSET_IF_BENT
    else:
        return None
    steps = np.linspace(0, 1, _POINTS_A_SIDE)
    side = np.column_stack([steps, np.zeros_like(steps)])
    half = np.vstack([side, side[:, ::-1] + (1, 0)])
    square = np.vstack([half, 1 - half])
    size = np.array([raster.RasterXSize, raster.RasterYSize])
    cells = inset + square * (size - 2 * inset)
    places, _ = gdal.Transformer(raster, None, []).TransformPoints(0, cells.tolist())
    return Region([[np.array(places)[:, :2]]])
