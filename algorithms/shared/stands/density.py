"""The rasters of "Draw plot locations": those that guide the density, and the density's own."""

from __future__ import annotations

import math

from ....core.data.grid import Bounds, Grid
from ....core.data.region import Region
from ....core.language import tr
from ....core.progress import Progress, silent
from ....core.sampling import PlotDesign, optimal_importance
from ....core.sampling.by_stand import Importance
from ....core.sampling.layout import DensityMap
from ....gis.crs.plane import Plane
from ....gis.read.zonal import cells_over
from ....gis.style.styling import raster_style
from ....gis.write.raster import RasterWriter
from ....report import palettes
from ..run import Run

_MOST_CELLS = 1_000_000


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
        """The finer raster's cells, coarser if those are too many; round ones without a raster."""
        return self._cells(bounds)[0] if self else Grid.covering(bounds)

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


def write_density(
    run: Run, density: DensityMap, plane: Plane, design: type[PlotDesign], expected: int
) -> None:
    """Write `DENSITY_RASTER`, of a design that draws `expected` plots."""
    metadata = {"METHOD": design.describe(), "EXPECTED_PLOTS": str(expected)}
    with RasterWriter(run.outputs, "DENSITY_RASTER", density.grid, plane.crs, metadata) as raster:
        raster.write(0, 0, density.values)
    legend = tr("Plots per {0}²").format(plane.unit) if plane.crs.isValid() else ""
    style = raster_style(palettes.VALUES, raster.low, raster.high, legend)
    run.outputs.present("DENSITY_RASTER", tr("Sampling density"), style)
