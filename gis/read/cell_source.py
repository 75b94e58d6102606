"""A raster's cells as they are stored, through a connection of the plugin's own.

The provider of the user's layer is only asked for its settings. Even its `clone()` would share
the open file with the map canvas, for JPEG 2000 and PostGIS.
"""

from __future__ import annotations

import itertools
from typing import Any, NamedTuple

import numpy as np
from osgeo import gdal
from qgis.core import Qgis, QgsRaster, QgsRasterLayer, QgsRectangle

from ...core.arrays import Flags, Floats
from ...core.data.grid import Grid
from ...core.errors import InputError
from ...core.language import tr
from ..gdal_errors import gdal_failures, quiet_gdal
from .mosaic import EXACT_IN_FLOAT32, missing_tile, with_holes_empty

FLOAT32_ROUNDING = 1e-7
"""Relative. A no-data value may be stated with more digits than the cells hold."""

_FLOAT16_ROUNDING = 1e-3
_STALE_BYTES = 2**26  # 64 MB of used blocks may stay cached; with less, many are decoded twice
_COLOURS = (gdal.GCI_RedBand, gdal.GCI_GreenBand, gdal.GCI_BlueBand)
_TURN_NORTH_UP = "-of VRT -dstalpha -srcnodata None -dstnodata None -wo INIT_DEST=0"
"""By default the corners would be filled with no data, which GDAL 3.13 refuses if there is none."""


class Band(NamedTuple):
    """What a raster says of one band. A value is `scale` times the stored one plus `offset`."""

    description: str = ""
    no_data: float | None = None
    rounding: float = FLOAT32_ROUNDING
    scale: float = 1.0
    offset: float = 0.0
    is_alpha: bool = False
    has_palette: bool = False
    in_image: bool = False
    unit: str = ""


class CellSource:
    """A raster of any provider, as QGIS delivers it. Only one thread may read at a time.

    Attributes:
        grid: Its cells, north up, in its own CRS.
        bands: Its bands by their numbers, from 1.
        metadata: The items that its file holds.
    """

    def __init__(self, layer: QgsRasterLayer) -> None:
        self._name = layer.name()
        extent = layer.extent()
        self.grid = Grid(
            left=extent.xMinimum(),
            top=extent.yMaximum(),
            cell_width=extent.width() / layer.width(),
            cell_height=extent.height() / layer.height(),
            columns=layer.width(),
            rows=layer.height(),
        )
        self.metadata: dict[str, str] = {}
        self.bands = dict(enumerate(self._connect(layer), 1))

    def read(self, band: int, window: Grid) -> Floats:
        """The stored values in a window of `grid`."""
        provider = self._layer.dataProvider()
        block = provider.block(band, QgsRectangle(*window.bounds), window.columns, window.rows)
        if not (block.isValid() and block.convert(Qgis.DataType.Float64)):
            raise self._unreadable(tr("it gives no numbers"))
        return np.frombuffer(block.data().data()).reshape(window.shape)

    def hidden(self, band: int, window: Grid) -> Flags | None:
        """The cells that a mask other than an alpha band hides; None if there is none."""
        return None

    def _connect(self, layer: QgsRasterLayer) -> list[Band]:
        self._layer = QgsRasterLayer(layer.source(), self._name, layer.providerType())
        if not self._layer.isValid():
            raise self._unreadable(tr("it cannot be opened again"))
        provider = self._layer.dataProvider()
        kinds: Any = getattr(Qgis, "RasterColorInterpretation", None)  # from QGIS 3.30
        kinds = kinds or QgsRaster.ColorInterpretation
        return [
            Band(
                no_data=provider.sourceNoDataValue(n) if provider.sourceHasNoDataValue(n) else None,
                is_alpha=provider.colorInterpretation(n) == kinds.AlphaBand,
                has_palette=provider.colorInterpretation(n) == kinds.PaletteIndex,
            )
            for n in range(1, provider.bandCount() + 1)
        ]

    def _unreadable(self, reason: str) -> InputError:
        return InputError(
            tr('Part of the raster "{0}" cannot be read: {1}.').format(
                self._name, reason.rstrip(". \n")
            ),
            tr("Check that the file is complete, and that a virtual raster's tiles are in place."),
        )


class GdalSource(CellSource):
    """A raster that GDAL opens. It reads types that QGIS does not, and gives values unscaled."""

    def read(self, band: int, window: Grid) -> Floats:
        self._limit_cache(window)
        cells = self._cells.GetRasterBand(band)
        values = self._read(cells, window)
        if _structure(self._file.GetRasterBand(band), "PIXELTYPE") == "SIGNEDBYTE":
            return np.where(values > 127, values - 256, values)  # GDAL before 3.7 lacks the type
        return values

    def hidden(self, band: int, window: Grid) -> Flags | None:
        if self._turned:
            return self._read(self._cells.GetRasterBand(self._cells.RasterCount), window) == 0
        stored = self._file.GetRasterBand(band)
        flags = stored.GetMaskFlags()
        if flags in (gdal.GMF_ALL_VALID, gdal.GMF_NODATA) or flags & gdal.GMF_ALPHA:
            return None
        return self._read(stored.GetMaskBand(), window) == 0

    def _connect(self, layer: QgsRasterLayer) -> list[Band]:
        self._path, *self._options = layer.dataProvider().dataSourceUri(True).split("|option:")
        self._open()
        self.metadata = self._file.GetMetadata()
        if self._turned:
            left, width, _, top, _, height = self._cells.GetGeoTransform()
            size = (self._cells.RasterXSize, self._cells.RasterYSize)
            self.grid = Grid(left, top, width, -height, *size)
        stored = [self._file.GetRasterBand(n + 1) for n in range(self._file.RasterCount)]
        in_image = any(band.GetColorInterpretation() in _COLOURS for band in stored)
        return [self._describe(band, in_image) for band in stored]

    def _open(self) -> None:
        self._cells: Any = None
        self._cached: set[tuple[int, int]] = set()
        with quiet_gdal():
            self._file = gdal.OpenEx(self._path, gdal.OF_RASTER, open_options=self._options)
            if self._file is not None:
                self._turned = _is_turned(self._file)
                if self._turned:  # the added alpha band tells the corners from true zeros
                    self._cells = gdal.Warp("", self._file, options=_TURN_NORTH_UP)
                else:
                    self._cells = with_holes_empty(self._file)
        if self._cells is None:
            raise self._unreadable(gdal.GetLastErrorMsg())

    def _describe(self, band: gdal.Band, in_image: bool) -> Band:
        kind = gdal.GetDataTypeName(band.DataType)
        if gdal.DataTypeIsComplex(band.DataType):
            raise InputError(
                tr('The raster "{0}" holds complex numbers ({1}).').format(self._name, kind),
                tr("Make a raster of their amplitude, and give that."),
            )
        no_data = band.GetNoDataValue()
        half = kind == "Float16" or (kind == "Float32" and _structure(band, "NBITS") == "16")
        return Band(
            description=band.GetDescription(),
            no_data=None if no_data is None else float(no_data),
            rounding=_FLOAT16_ROUNDING if half else FLOAT32_ROUNDING,
            scale=band.GetScale() or 1.0,
            offset=band.GetOffset() or 0.0,
            is_alpha=band.GetColorInterpretation() == gdal.GCI_AlphaBand,
            has_palette=band.GetColorInterpretation() == gdal.GCI_PaletteIndex,
            in_image=in_image and kind == "Byte",
            unit=band.GetUnitType(),
        )

    def _read(self, band: gdal.Band, window: Grid) -> Floats:
        single = gdal.GetDataTypeName(band.DataType) in EXACT_IN_FLOAT32
        kind = gdal.GDT_Float32 if single else gdal.GDT_Float64
        top, left = corner_in(self.grid, window)
        try:
            with gdal_failures(self._unreadable):
                content = band.ReadRaster(left, top, window.columns, window.rows, buf_type=kind)
            if content is None:
                tile = missing_tile(self._cells)
                raise self._unreadable(
                    tr("{0} is missing").format(tile) if tile else tr("it gives no numbers")
                )
        except InputError:
            self._open()  # GDAL may report a failure only once
            raise
        values: Floats = np.frombuffer(content, dtype="f4" if single else "f8")
        return values.reshape(window.shape)

    def _limit_cache(self, window: Grid) -> None:
        """Reopen the file when much is cached that `window` does not need.

        GDAL keeps every block that it has read, up to a twentieth of the computer's memory.
        """
        first = self._cells.GetRasterBand(1)
        width, height = first.GetBlockSize()
        needed = blocks_under(self.grid, window, height, width)
        block_bytes = width * height * len(self.bands) * gdal.GetDataTypeSize(first.DataType) / 8
        if len(self._cached - needed) * block_bytes > _STALE_BYTES:
            self._open()
        self._cached |= needed


def source_of(layer: QgsRasterLayer) -> CellSource:
    """A new connection to what a layer shows."""
    if not (layer.isValid() and layer.width() > 0 and layer.height() > 0):
        raise InputError(
            tr('The raster "{0}" has no cells that can be read.').format(layer.name()),
            tr("Choose a raster file such as a GeoTIFF, not a web map."),
        )
    return GdalSource(layer) if layer.providerType() == "gdal" else CellSource(layer)


def corner_in(grid: Grid, window: Grid) -> tuple[int, int]:
    """The row and the column of `grid` at which a window of it starts."""
    top = round((grid.top - window.top) / grid.cell_height)
    return top, round((window.left - grid.left) / grid.cell_width)


def blocks_under(grid: Grid, window: Grid, height: int, width: int) -> set[tuple[int, int]]:
    """The row and column of each block of `height` × `width` cells that a window reaches into."""
    top, left = corner_in(grid, window)
    rows = range(top // height, (top + window.rows - 1) // height + 1)
    columns = range(left // width, (left + window.columns - 1) // width + 1)
    return set(itertools.product(rows, columns))


def _structure(band: gdal.Band, key: str) -> str | None:
    return band.GetMetadataItem(key, "IMAGE_STRUCTURE")


def _is_turned(raster: gdal.Dataset) -> bool:
    """Whether it is rotated, sheared, mirrored or placed by control points."""
    placement = raster.GetGeoTransform(can_return_null=True)
    if placement is None:
        return bool(raster.GetGCPCount() or raster.GetMetadata("RPC"))
    return bool(placement[1] < 0 or placement[2] or placement[4] or placement[5] > 0)
