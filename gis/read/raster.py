"""The values of a raster's first band at places of the plane."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from qgis.core import Qgis, QgsRasterLayer, QgsRectangle

from ...core.arrays import Floats
from ...core.data.grid import Bounds, Grid
from ...core.errors import InputError
from ...core.language import tr
from ...core.limits import check_cells
from ...core.progress import Progress, silent
from ...tables.numbers import HUGE
from ..crs.plane import Plane, real_crs

_TILE = 1024


class RasterReader:
    """Reads the cell under each place, a tile at a time; no-data and outside give NaN."""

    def __init__(self, layer: QgsRasterLayer, plane: Plane) -> None:
        self.name = layer.name()
        if not (layer.isValid() and layer.width() > 0 and layer.height() > 0):
            raise InputError(
                tr('The raster "{0}" has no cells that can be read.').format(self.name),
                tr("Choose a raster file such as a GeoTIFF, not a web map."),
            )
        self._provider = layer.dataProvider().clone()
        self._crs, self._plane = real_crs(layer.crs()), plane
        extent, columns, rows = layer.extent(), layer.width(), layer.height()
        width, height = extent.width() / columns, extent.height() / rows
        self._grid = Grid(extent.xMinimum(), extent.yMaximum(), width, height, columns, rows)

    def at(self, xy: Floats, progress: Progress = silent) -> Floats:
        """The value under each point."""
        grid, native = self._grid, self._plane.points_to(xy, self._crs)
        eastward = native[:, 0] - grid.left
        if self._crs.isGeographic():  # its longitudes may run past 180
            eastward %= 360
        column = np.floor(eastward / grid.cell_width)
        row = np.floor((grid.top - native[:, 1]) / grid.cell_height)
        inside = np.flatnonzero(
            (column >= 0) & (column < grid.columns) & (row >= 0) & (row < grid.rows)
        )
        column, row = column[inside].astype(np.intp), row[inside].astype(np.intp)
        tile = row // _TILE * grid.columns + column // _TILE
        order = np.argsort(tile, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(tile[order])) + 1) if len(order) else []
        values = np.full(len(xy), np.nan)
        for done, group in enumerate(groups):
            progress(done / len(groups))
            top, left = int(row[group].min()), int(column[group].min())
            rows, columns = row[group] - top, column[group] - left
            window = grid.window(top, left, int(rows.max()) + 1, int(columns.max()) + 1)
            values[inside[group]] = self._read(window)[rows, columns]
        return values

    def on_grid(self, grid: Grid, progress: Progress = silent) -> Floats:
        """The value under each cell centre of a grid of the plane."""
        return self.at(grid.centres(), progress).reshape(grid.shape)

    def own_grid(self, bounds: Bounds) -> Grid:
        """The raster's own cells over `bounds`; for one in another CRS, cells of their size."""
        grid = self._grid
        if self._crs.isValid() and self._plane.crs.isValid() and self._crs != self._plane.crs:
            centre = np.array([[bounds.left + bounds.right, bounds.bottom + bounds.top]]) / 2
            steps = np.array([[0, 0], [grid.cell_width, 0], [0, grid.cell_height]])
            corners = self._plane.points_to(centre, self._crs) + steps
            corner, *others = self._plane.points_from(corners, self._crs)
            size = math.sqrt(abs(np.linalg.det(np.array(others) - corner)))
            return Grid.covering(bounds, float(f"{size:.2g}"))
        slack = 1e-6
        column = math.floor((bounds.left - grid.left) / grid.cell_width + slack)
        row = math.floor((grid.top - bounds.top) / grid.cell_height + slack)
        columns = max(1, math.ceil((bounds.right - grid.left) / grid.cell_width - slack) - column)
        rows = max(1, math.ceil((grid.top - bounds.bottom) / grid.cell_height - slack) - row)
        check_cells(columns, rows)
        return grid.window(row, column, rows, columns)

    def _band(self, band: int, window: Grid) -> tuple[Floats, Any]:
        extent = QgsRectangle(*window.bounds)
        block = self._provider.block(band, extent, window.columns, window.rows)
        if not (block.isValid() and block.convert(Qgis.DataType.Float64)):
            raise InputError(
                tr('Part of the raster "{0}" cannot be read.').format(self.name),
                tr("Check that the file is complete and holds numbers."),
            )
        return np.frombuffer(block.data().data(), dtype=float).reshape(window.shape).copy(), block

    def _read(self, window: Grid) -> Floats:
        values, block = self._band(1, window)
        empty = ~(np.abs(values) <= HUGE)
        if block.hasNoDataValue():
            empty |= np.isclose(values, block.noDataValue(), rtol=1e-7, atol=0)
        for span in self._provider.userNoDataValues(1):
            empty |= ~(values < span.min()) & ~(values > span.max())
        last = self._provider.bandCount()  # QGIS shows a mask as one more band
        if last > 1 and self._provider.colorInterpretationName(last) == "Alpha":
            empty |= self._band(last, window)[0] == 0
        values[empty] = np.nan
        return values
