"""Coarser copies inside a large GeoTIFF, from which QGIS draws it when zoomed out."""

from __future__ import annotations

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal

from ...core.arrays import Floats

_SCREEN = 2048  # cells: a raster up to this size is drawn at once without overviews
_COARSEST = 256  # cells on the long side of the last overview, as in GDAL's own tools
_FROM_BLOCKS = 3  # halving a block of 1,024 three times gives one tile of an overview
_HEADER_BYTES = 2**15  # ample for the tags of all levels, the CRS and the metadata
_CELLS_A_BYTE = 500  # a tile of 128² cells or more takes 16 bytes in its directory


class Overviews:
    """Halves each block as it is written, which is twice as quick as reading the file again.

    Each cell of an overview is the mean of the cells with data that it replaces.

    Args:
        file: A new GeoTIFF of one band that has a no-data value. A small one gets no overviews.

    Raises:
        OSError: If the disk is full.
    """

    def __init__(self, file: gdal.Dataset) -> None:
        side = max(file.RasterXSize, file.RasterYSize)
        factors = [2] if side > _SCREEN else []
        while factors and side / factors[-1] > _COARSEST:
            factors.append(2 * factors[-1])
        if factors:
            _try_room(file)
            file.BuildOverviews("NONE", factors)
        band = file.GetRasterBand(1)
        self._no_data = band.GetNoDataValue()
        self._bands = [band.GetOverview(level) for level in range(len(factors))]

    def write(self, row: int, column: int, cells: Floats) -> None:
        """Add a block, with NaN for no data, whose first row and column are multiples of 8."""
        if not self._bands:
            return
        known = ~np.isnan(cells)
        sums = np.where(known, cells, 0)
        counts: Any = known.astype(np.uint8)
        for level, band in enumerate(self._bands[:_FROM_BLOCKS], 1):
            sums = _halved(sums)
            counts = _halved(counts)
            means = np.where(counts > 0, sums / np.maximum(counts, 1), self._no_data)
            rows, columns = means.shape
            content = means.astype(np.float32).tobytes()
            band.WriteRaster(column >> level, row >> level, columns, rows, content)
            band.FlushCache()

    def finish(self) -> None:
        """Make the coarsest overviews from the finer ones."""
        if coarsest := self._bands[_FROM_BLOCKS:]:
            gdal.RegenerateOverviews(self._bands[_FROM_BLOCKS - 1], coarsest, "AVERAGE")


def _try_room(file: gdal.Dataset) -> None:
    """Raise OSError if the disk is too full for the file's directories, on which GDAL crashes."""
    size = _HEADER_BYTES + file.RasterXSize * file.RasterYSize // _CELLS_A_BYTE
    with tempfile.TemporaryFile(dir=Path(file.GetDescription()).parent) as trial:
        trial.write(bytes(size))
        trial.flush()


def _halved(cells: Floats) -> Floats:
    """The sums of two by two cells; an odd last row or column stands alone."""
    rows, columns = cells.shape
    if rows % 2 or columns % 2:
        cells = np.pad(cells, [(0, rows % 2), (0, columns % 2)])
    pairs = cells[::2] + cells[1::2]
    return pairs[:, ::2] + pairs[:, 1::2]
