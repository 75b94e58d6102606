"""Rasters written block by block."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem, QgsRasterFileWriter

from ...core.arrays import Floats
from ...core.data.grid import Grid
from ...core.errors import OutputError
from ...core.language import tr
from ...core.parallel import thread_count
from .failures import writing
from .outputs import Outputs
from .overviews import Overviews

BLOCK = 1024
"""Cells on the side of a block: a whole number of the file's tiles."""

_NO_DATA = float(np.finfo(np.float32).min)
# The fastest level of compression, with the predictor that is made for floating point.
_GEOTIFF = ["TILED=YES", "COMPRESS=DEFLATE", "PREDICTOR=3", "ZLEVEL=1", "BIGTIFF=IF_SAFER"]


class RasterWriter:
    """One Float32 band, to be used in a `with` block. A large GeoTIFF gets overviews.

    Args:
        outputs: The run's outputs.
        name: The output's parameter.
        grid: The raster's cells.
        crs: The CRS of `grid`; not valid if it has none.
        metadata: What the file is to say of its method.

    Attributes:
        low: The least value written so far; infinite before the first.
        high: The greatest.
    """

    def __init__(
        self,
        outputs: Outputs,
        name: str,
        grid: Grid,
        crs: QgsCoordinateReferenceSystem,
        metadata: Mapping[str, str],
    ) -> None:
        self._target = outputs.target(name)
        self._path = outputs.file(name)
        self._format = _format_of(self._path)
        self._tiff = self._path if self._format == "GTiff" else Path(f"{self._path}.tif")
        self.low = math.inf
        self.high = -math.inf
        options = [*_GEOTIFF, f"NUM_THREADS={thread_count()}"]
        with writing(self._target):
            self._file: Any = gdal.GetDriverByName("GTiff").Create(
                str(self._tiff), grid.columns, grid.rows, 1, gdal.GDT_Float32, options
            )
        with writing(self._target):
            self._file.SetGeoTransform(
                (grid.left, grid.cell_width, 0, grid.top, 0, -grid.cell_height)
            )
            if crs.isValid():
                variant = QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED_GDAL
                self._file.SetProjection(crs.toWkt(variant))
            self._file.SetMetadata(dict(metadata))
            self._file.GetRasterBand(1).SetNoDataValue(_NO_DATA)
            try:
                self._overviews = Overviews(self._file) if self._format == "GTiff" else None
            except OSError:
                self._close()
                raise

    def write(self, row: int, column: int, values: Floats) -> None:
        """Write a block whose first cell is at `row` and `column`; NaN becomes no-data."""
        cells = values.astype(np.float32)
        self.low = float(np.fmin.reduce(cells, axis=None, initial=self.low))
        self.high = float(np.fmax.reduce(cells, axis=None, initial=self.high))
        cells[np.isnan(cells)] = _NO_DATA
        with writing(self._target):
            if self._overviews is not None:
                self._overviews.write(row, column, values)
            self._file.WriteRaster(column, row, cells.shape[1], cells.shape[0], cells.tobytes())
            self._file.FlushCache()

    def __enter__(self) -> RasterWriter:
        return self

    def __exit__(self, failure: object, *details: object) -> None:
        if failure is not None:  # only the first failure is told
            with suppress(OutputError), writing(self._target):
                self._close()
            return
        with writing(self._target):
            try:
                if self._overviews is not None:
                    self._overviews.finish()
                if self._tiff != self._path:
                    gdal.Translate(str(self._path), self._file, format=self._format)
            finally:
                self._close()
        if self._tiff != self._path:
            self._tiff.unlink()

    def _close(self) -> None:
        self._overviews = None  # GDAL's bands must not outlive their file
        file, self._file = self._file, None
        if hasattr(file, "Close"):  # from GDAL 3.8 on, a band in a traceback would keep it open
            file.Close()


def _format_of(path: Path) -> str:
    name = QgsRasterFileWriter.driverForExtension(path.suffix)
    driver = gdal.GetDriverByName(name) if name and name != "VRT" else None
    types = (driver and driver.GetMetadataItem(gdal.DMD_CREATIONDATATYPES)) or "Float32"
    if driver is None or "Float32" not in types:
        raise OutputError(
            tr('"{0}" is not a raster format that can hold these values.').format(path.suffix),
            tr("End the file name in .tif."),
        )
    return name
