"""The rasters of "Draw plot locations": those that guide the density, and the density's own."""

from __future__ import annotations

import math

import numpy as np

from ....core.arrays import Floats, Ints
from ....core.data.grid import Bounds, Grid
from ....core.data.region import Region
from ....core.language import tr
from ....core.progress import Progress, silent
from ....core.sampling import PlotDesign, optimal_importance
from ....core.sampling.by_stand import Importance
from ....gis.crs.plane import Plane
from ....gis.read.zonal import cells_over
from ....gis.style.styling import raster_style
from ....gis.write.raster import RasterWriter
from ....report import palettes
from ..run import Run

_MOST_CELLS = 1_000_000
_FEWEST_CELLS_A_SIDE = 200  # so that the outline shows


class ImportanceRasters:
    """`MEAN_RASTER` and `SD_RASTER`, as far as they are given.

    Attributes:
        coarsest: The largest cell that had to be used instead of the rasters' own; else 0.
    """

    def __init__(self, run: Run, plane: Plane) -> None:
        names = {"mean": "MEAN_RASTER", "sd": "SD_RASTER"}
        self._rasters = {key: run.raster(n, plane) for key, n in names.items() if run.given(n)}
        for raster in self._rasters.values():
            raster.bands.report_to(run.log)
        self.coarsest = 0.0

    def __bool__(self) -> bool:
        return bool(self._rasters)

    def grid(self, bounds: Bounds) -> Grid:
        """The cells of the finer raster, or coarser ones if those are too many."""
        return self._cells(bounds)[0]

    def over(self, region: Region, progress: Progress = silent) -> Importance:
        """The importance on the `grid` around a region."""
        grid, coarsened = self._cells(region.bounds)
        if coarsened:
            self.coarsest = max(self.coarsest, grid.cell_width)
        values = {key: raster.on_grid(grid, progress) for key, raster in self._rasters.items()}
        return Importance(optimal_importance(**values), grid)

    def _cells(self, bounds: Bounds) -> tuple[Grid, bool]:
        grids = [cells_over(raster, bounds) for raster in self._rasters.values()]
        grid = min(grids, key=lambda each: each.cell_width * each.cell_height)
        step = math.ceil(math.sqrt(grid.columns * grid.rows / _MOST_CELLS))
        if step > 1:
            grid = Grid.covering(grid.bounds, step * max(grid.cell_width, grid.cell_height))
        return grid, step > 1


class DensityMap:
    """`DENSITY_RASTER`, filled in area by area.

    Args:
        bounds: The rectangle around all areas.
        rasters: If there are any, the map's cells are nested in theirs.
    """

    def __init__(self, bounds: Bounds, rasters: ImportanceRasters) -> None:
        grid = rasters.grid(bounds) if rasters else Grid.covering(bounds)
        split = math.ceil(_FEWEST_CELLS_A_SIDE / max(grid.shape))
        width = grid.cell_width / split
        height = grid.cell_height / split
        self._grid = Grid(
            grid.left, grid.top, width, height, grid.columns * split, grid.rows * split
        )
        self._values: Floats = np.full(self._grid.shape, np.nan)
        self._expected = 0

    def add(self, design: PlotDesign, grid: Grid | None) -> None:
        """Add the density of a design that was fitted on `grid`, or evenly."""
        box = design.region.bounds
        corners = np.array([[box.left, box.top], [box.right, box.bottom]])
        (top, bottom), (left, right) = _nearest_cells(self._grid, corners)
        values = self._values[top : bottom + 1, left : right + 1]
        window = self._grid.window(top, left, *values.shape)
        inside = design.region.mask(window)
        cells = (0, 0) if grid is None else _nearest_cells(grid, window.centres()[inside.ravel()])
        values[inside] = np.nan_to_num(values[inside]) + design.density[cells]
        self._expected += design.size

    def write(self, run: Run, plane: Plane, design: type[PlotDesign]) -> None:
        """Write the raster."""
        metadata = {"METHOD": design.describe(), "EXPECTED_PLOTS": str(self._expected)}
        with RasterWriter(run.outputs, "DENSITY_RASTER", self._grid, plane.crs, metadata) as raster:
            raster.write(0, 0, self._values)
        style = raster_style(palettes.VALUES, raster.low, raster.high)
        run.outputs.present("DENSITY_RASTER", tr("Sampling density"), style)


def _nearest_cells(grid: Grid, xy: Floats) -> tuple[Ints, Ints]:
    """The row and the column of the cell under each point, or of the nearest to it."""
    rows = np.clip((grid.top - xy[:, 1]) // grid.cell_height, 0, grid.rows - 1)
    columns = np.clip((xy[:, 0] - grid.left) // grid.cell_width, 0, grid.columns - 1)
    return rows.astype(np.intp), columns.astype(np.intp)
