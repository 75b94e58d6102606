"""The values of a raster's first band at places of the plane."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from qgis.core import Qgis, QgsRasterLayer, QgsRectangle

from ...core.arrays import Floats, Ints
from ...core.data.grid import Bounds, Grid
from ...core.errors import InputError
from ...core.language import tr
from ...core.limits import check_cells
from ...core.progress import Progress, silent
from ...tables.numbers import HUGE
from ..crs.plane import Plane
from ..crs.transform import real_crs
from .footprint import footprint_of

_TILE = 1024  # cells on the side of what is read at once: 8 MB
_SLACK = 1e-6  # of a cell: rounding in the coordinates must not add a row or a column
_FLOAT32_ROUNDING = 1e-7  # a no-data value may be stated with more digits than the cells hold


class RasterReader:
    """Reads the cell under each place, a tile at a time; no-data and outside give NaN.

    Args:
        layer: The raster, in any CRS.
        plane: The plane that places are given in.
    """

    def __init__(self, layer: QgsRasterLayer, plane: Plane) -> None:
        self.name = layer.name()
        if not (layer.isValid() and layer.width() > 0 and layer.height() > 0):
            raise InputError(
                tr('The raster "{0}" has no cells that can be read.').format(self.name),
                tr("Choose a raster file such as a GeoTIFF, not a web map."),
            )
        self._provider = layer.dataProvider().clone()
        self._plane = plane
        self._crs = plane.crs_of(real_crs(layer.crs()))
        self._footprint = footprint_of(layer)
        extent = layer.extent()
        self._grid = Grid(
            left=extent.xMinimum(),
            top=extent.yMaximum(),
            cell_width=extent.width() / layer.width(),
            cell_height=extent.height() / layer.height(),
            columns=layer.width(),
            rows=layer.height(),
        )

    def at(self, xy: Floats, progress: Progress = silent) -> Floats:
        """The value under each point of the plane, given as (points, 2)."""
        inside, rows, columns = self._cells_under(xy)
        tiles = rows // _TILE * self._grid.columns + columns // _TILE
        order = np.argsort(tiles, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(tiles[order])) + 1) if len(order) else []
        values = np.full(len(xy), np.nan)
        for done, group in enumerate(groups):
            progress(done / len(groups))
            top = int(rows[group].min())
            left = int(columns[group].min())
            down = rows[group] - top
            across = columns[group] - left
            window = self._grid.window(top, left, int(down.max()) + 1, int(across.max()) + 1)
            values[inside[group]] = self._read(window)[down, across]
        return values

    def on_grid(self, grid: Grid, progress: Progress = silent) -> Floats:
        """The value under each cell centre of a grid of the plane."""
        return self.at(grid.centres(), progress).reshape(grid.shape)

    def own_grid(self, bounds: Bounds) -> Grid:
        """The raster's own cells over `bounds`; for one in another CRS, cells of their size."""
        grid = self._grid
        if self._plane.differs_from(self._crs):
            centre = np.array([[bounds.left + bounds.right, bounds.bottom + bounds.top]]) / 2
            steps = np.array([[0, 0], [grid.cell_width, 0], [0, grid.cell_height]])
            corners = self._plane.points_to(centre, self._crs) + steps
            corner, *others = self._plane.points_from(corners, self._crs)
            size = math.sqrt(abs(np.linalg.det(np.array(others) - corner)))
            return Grid.covering(bounds, float(f"{size:.2g}"))
        column = math.floor((bounds.left - grid.left) / grid.cell_width + _SLACK)
        row = math.floor((grid.top - bounds.top) / grid.cell_height + _SLACK)
        columns = max(1, math.ceil((bounds.right - grid.left) / grid.cell_width - _SLACK) - column)
        rows = max(1, math.ceil((grid.top - bounds.bottom) / grid.cell_height - _SLACK) - row)
        check_cells(columns, rows)
        return grid.window(row, column, rows, columns)

    def _cells_under(self, xy: Floats) -> tuple[Ints, Ints, Ints]:
        """The points that are on the raster, with the row and the column of each."""
        grid = self._grid
        native = self._plane.points_to(xy, self._crs)
        eastward = native[:, 0] - grid.left
        if self._crs.isGeographic():  # its longitudes may run past 180
            eastward %= 360
        columns = np.floor(eastward / grid.cell_width)
        rows = np.floor((grid.top - native[:, 1]) / grid.cell_height)
        inside = np.flatnonzero(
            (columns >= 0) & (columns < grid.columns) & (rows >= 0) & (rows < grid.rows)
        )
        return inside, rows[inside].astype(np.intp), columns[inside].astype(np.intp)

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
            empty |= np.isclose(values, block.noDataValue(), rtol=_FLOAT32_ROUNDING, atol=0)
        for span in self._provider.userNoDataValues(1):
            empty |= ~(values < span.min()) & ~(values > span.max())
        last = self._provider.bandCount()  # QGIS shows a mask as one more band
        if last > 1 and self._provider.colorInterpretationName(last) == "Alpha":
            empty |= self._band(last, window)[0] == 0
        if self._footprint is not None:
            empty |= ~self._footprint.mask(window)
        values[empty] = np.nan
        return values
