"""The cells of a raster layer's bands, a window at a time."""

from __future__ import annotations

import itertools
import re
import threading
from typing import Any

import numpy as np
from qgis.core import Qgis, QgsRasterLayer, QgsRectangle
from qgis.PyQt import sip

from ...core.arrays import Flags, Floats
from ...core.data.grid import Grid
from ...core.errors import InputError
from ...core.language import tr
from ...tables.numbers import HUGE
from .footprint import footprint_of

_FLOAT32_ROUNDING = 1e-7  # a no-data value may be stated with more digits than the cells hold
_CODES = (-9999, -32768, -99999)  # for no data, in files that have lost their declaration
_STALE_BYTES = 2**26  # 64 MB of used blocks may stay cached; with less, many are decoded twice


class Bands:
    """Reads what QGIS shows: with the layer's scale, no-data values and mask, and north up.

    Several threads may read; they take turns at the file.

    Args:
        layer: The raster.

    Attributes:
        name: The layer's name.
        grid: Its cells, in its own CRS.
        numbers: Its bands, counted from 1, without the one that is a mask.
    """

    def __init__(self, layer: QgsRasterLayer) -> None:
        self.name = layer.name()
        if not (layer.isValid() and layer.width() > 0 and layer.height() > 0):
            raise InputError(
                tr('The raster "{0}" has no cells that can be read.').format(self.name),
                tr("Choose a raster file such as a GeoTIFF, not a web map."),
            )
        self._provider = layer.dataProvider().clone()
        sip.transferback(self._provider)  # or nobody frees the copy, and the file stays open
        self._footprint = footprint_of(layer)
        extent = layer.extent()
        self.grid = Grid(
            left=extent.xMinimum(),
            top=extent.yMaximum(),
            cell_width=extent.width() / layer.width(),
            cell_height=extent.height() / layer.height(),
            columns=layer.width(),
            rows=layer.height(),
        )
        self.numbers = list(range(1, self._provider.bandCount() + 1))
        last = self.numbers[-1]  # QGIS shows a mask as one more band
        is_mask = last > 1 and self._provider.colorInterpretationName(last) == "Alpha"
        self._mask = self.numbers.pop() if is_mask else None
        self._turn = threading.Lock()
        self._cached: set[tuple[int, int]] = set()

    def title(self, band: int) -> str:
        """A band as users know it: the layer's name, and of several its description or number."""
        if len(self.numbers) == 1:
            return self.name
        described = re.match(r"[^:]*\d: (.+)", self._provider.generateBandName(band))
        return f"{self.name}: {described[1] if described else tr('band {0}').format(band)}"

    def holds_classes(self, band: int) -> bool:
        """Whether a band has a table of colours, as a map of land cover has."""
        return self._provider.colorInterpretationName(band) == "Palette"

    def read(self, band: int, window: Grid) -> tuple[Floats, Flags]:
        """The values in a window of `grid`, and which of them are no data."""
        values, block = self._block(band, window)
        empty = ~(np.abs(values) <= HUGE)
        if block.hasNoDataValue():
            empty |= _equal(values, block.noDataValue())
        elif np.fmin.reduce(values, axis=None) <= max(_CODES):
            empty |= np.isin(values, _CODES)
        for span in self._provider.userNoDataValues(band):
            exact = values.astype(float)
            empty |= ~(exact < span.min()) & ~(exact > span.max())
        if self._mask is not None:
            empty |= self._block(self._mask, window)[0] == 0
        if self._footprint is not None:
            empty |= ~self._footprint.mask(window)
        return values, empty

    def _block(self, band: int, window: Grid) -> tuple[Floats, Any]:
        extent = QgsRectangle(*window.bounds)
        with self._turn:
            self._limit_cache(window)
            block = self._provider.block(band, extent, window.columns, window.rows)
        single = block.dataType() == Qgis.DataType.Float32  # the usual kind: spare the conversion
        if not (block.isValid() and (single or block.convert(Qgis.DataType.Float64))):
            raise InputError(
                tr('Part of the raster "{0}" cannot be read.').format(self.name),
                tr("Check that the file is complete and holds numbers."),
            )
        values: Floats = np.frombuffer(block.data().data(), dtype="f4" if single else "f8")
        return values.reshape(window.shape), block

    def _limit_cache(self, window: Grid) -> None:
        """Reopen the file when much is cached that `window` does not need.

        GDAL keeps every block that it has read, up to a twentieth of the computer's memory.
        """
        width = max(self._provider.xBlockSize(), 1)
        height = max(self._provider.yBlockSize(), 1)
        if width == 1 or self._provider.name() != "gdal":
            return
        left = round((window.left - self.grid.left) / window.cell_width)
        top = round((self.grid.top - window.top) / window.cell_height)
        rows = range(top // height, (top + window.rows - 1) // height + 1)
        columns = range(left // width, (left + window.columns - 1) // width + 1)
        needed = set(itertools.product(rows, columns))
        self._cached |= needed
        block_bytes = width * height * len(self.numbers) * self._provider.dataTypeSize(1)
        if (len(self._cached) - len(needed)) * block_bytes > _STALE_BYTES:
            self._provider.reloadData()
            self._cached = needed


def _equal(values: Floats, no_data: float) -> Flags | bool:
    if not abs(no_data) <= HUGE:  # such cells are empty anyway
        return False
    slack = _FLOAT32_ROUNDING * abs(no_data)
    return (values >= no_data - slack) & (values <= no_data + slack)
