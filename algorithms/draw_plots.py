"""Draw plot locations in an area."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..core.data.grid import Grid
from ..core.language import tr
from ..core.sampling import PLOT_DESIGNS, PlotDesign, Plots, optimal_importance
from ..core.wording import figure
from ..gis.read.boundary import Boundary
from ..gis.style.samples import plot_style
from ..gis.style.styling import raster_style
from ..gis.write.columns import Column
from ..gis.write.raster import RasterWriter
from ..gis.write.table import write_table
from ..report import palettes
from .shared import parameters as p
from .shared.base import Algorithm, Group, Help
from .shared.design_block import plot_design_names, size_parameter
from .shared.run import Run

_MOST_CELLS = 1_000_000
_FEWEST_CELLS_A_SIDE = 200


class DrawPlots(Algorithm):
    ID = "drawplots"
    GROUP = Group.SAMPLE

    def displayName(self) -> str:
        return tr("Draw plot locations in an area")

    def explain(self) -> Help:
        return Help(
            tr(
                "Places sample plots in a stand at random, with a known density. Use it when the "
                "trees are not mapped one by one."
            ),
            tr(
                "The stand's polygons, which may have holes and several parts, and the number of "
                "plots. The default puts one plot in each of as many cells of equal area.\n\n"
                "If you have a raster of the expected value, of its spread, or both (the map and "
                "its RMSE from an earlier survey, say), more plots go where they improve the total "
                "most. That pays when the stand has large parts with little or nothing in them."
            ),
            tr(
                'Plots are numbered from north to south. "density" is the expected number of '
                "plots per square layer unit at that place (per m² for a layer in degrees). Keep "
                'it and "design": "Estimate total from plots" takes the design from them.\n\n'
                "With the Poisson process and the systematic grid the number of plots varies "
                "around the one you ask for. Do not move plots that fall in gaps: record a 0."
            ),
        )

    def declare(self) -> list[Any]:
        return [
            p.polygon_layer(
                "BOUNDARY", tr("Stand boundary"), tr("All polygons count as one area.")
            ),
            size_parameter(
                tr("Number of plots"),
                tr("For the Poisson process and the systematic grid it is the expected number."),
            ),
            p.choice(
                "DESIGN",
                tr("Sampling design"),
                tr(
                    "All but the first two spread the plots evenly, which gives better maps and "
                    "totals. In a stand with straight edges or rows, turn a grid at random."
                ),
                plot_design_names(),
                default=2,
            ),
            p.raster_layer(
                "MEAN_RASTER",
                tr("Expected value"),
                tr("What you expect to measure at each place, such as volume per hectare."),
            ),
            p.raster_layer(
                "SD_RASTER",
                tr("Spread of the expected value"),
                tr("Its standard deviation or RMSE. The density follows √(value² + spread²)."),
            ),
            *p.seed(),
            p.point_output(
                "OUTPUT", tr("Plots"), tr('The plot centres, with "plot", "density" and "design".')
            ),
            p.raster_output(
                "DENSITY_RASTER",
                tr("Sampling density"),
                tr("The expected number of plots per square unit, everywhere in the stand."),
                optional=True,
            ),
            p.number_output("SAMPLE_SIZE", tr("Plots drawn")),
        ]

    def execute(self, run: Run) -> None:
        boundary = run.boundary("BOUNDARY")
        grid, importance = _read_importance(run, boundary)
        design = PLOT_DESIGNS[run.choice("DESIGN")](run.integer("SIZE"))
        design.fit(boundary.region, importance, grid, run.step(0.2, 0.5))
        plots = design.draw(run.random(), run.step(0.5, 0.8))
        run.results["SAMPLE_SIZE"] = len(plots.xy)
        _log(run, boundary, design, plots)
        _write_plots(run, boundary, design, plots)
        if run.outputs.wanted("DENSITY_RASTER"):
            _write_density(run, boundary, design, grid or Grid.covering(boundary.region.bounds))


def _read_importance(run: Run, boundary: Boundary) -> tuple[Grid | None, Floats | None]:
    """The rasters on the cells of the finer one, or on coarser cells if those are too many."""
    names = {"mean": "MEAN_RASTER", "sd": "SD_RASTER"}
    rasters = {key: run.raster(n, boundary.plane) for key, n in names.items() if run.given(n)}
    if not rasters:
        return None, None
    grids = [raster.own_grid(boundary.region.bounds) for raster in rasters.values()]
    grid = min(grids, key=lambda each: each.cell_width * each.cell_height)
    step = math.ceil(math.sqrt(grid.columns * grid.rows / _MOST_CELLS))
    if step > 1:
        grid = Grid.covering(grid.bounds, step * max(grid.cell_width, grid.cell_height))
        run.log.info(
            tr("The rasters are read every {0} {1}.").format(
                figure(grid.cell_width), boundary.plane.unit
            )
        )
    values = {key: raster.on_grid(grid, run.step(0, 0.2)) for key, raster in rasters.items()}
    return grid, optimal_importance(**values)


def _log(run: Run, boundary: Boundary, design: PlotDesign, plots: Plots) -> None:
    run.log.info(
        tr("Design: {0}. Plots: {1:,}, in {2} ha. The density is in plots per {3}².").format(
            design.describe(),
            len(plots.xy),
            figure(boundary.region.area * boundary.plane.metres_per_unit**2 / 10_000),
            boundary.plane.unit,
        )
    )
    if design.unknown_share > 0.01:
        run.log.warn(
            tr(
                "The rasters have no value on {0} % of the area. It gets the average density."
            ).format(figure(100 * design.unknown_share, 2))
        )
    if len(plots.xy) == 0:
        run.log.warn(tr("By chance no plot was drawn. Raise the number of plots."))


def _write_plots(run: Run, boundary: Boundary, design: PlotDesign, plots: Plots) -> None:
    order = np.lexsort((plots.xy[:, 0], -plots.xy[:, 1]))
    columns = [
        Column("plot", tr("Plot number"), np.arange(len(order)) + 1),
        Column("density", tr("Sampling density (plots per square unit)"), plots.density[order]),
        Column("design", tr("Sampling design"), np.full(len(order), design.code)),
    ]
    xy = boundary.plane.points_to(plots.xy[order], boundary.source_crs)
    write_table(run.outputs, "OUTPUT", columns, xy, boundary.source_crs, run.step(0.8, 0.95))
    run.outputs.present("OUTPUT", tr("Plots"), plot_style)


def _write_density(run: Run, boundary: Boundary, design: PlotDesign, grid: Grid) -> None:
    split = math.ceil(_FEWEST_CELLS_A_SIDE / max(grid.shape))  # so that the outline shows
    density = np.broadcast_to(design.density, grid.shape).repeat(split, 0).repeat(split, 1)
    width, height = grid.cell_width / split, grid.cell_height / split
    grid = Grid(grid.left, grid.top, width, height, grid.columns * split, grid.rows * split)
    metadata = {"METHOD": design.describe(), "EXPECTED_PLOTS": str(design.size)}
    with RasterWriter(run.outputs, "DENSITY_RASTER", grid, boundary.plane.crs, metadata) as raster:
        raster.write(0, 0, np.where(boundary.region.mask(grid), density, np.nan))
    style = raster_style(palettes.VALUES, raster.low, raster.high)
    run.outputs.present("DENSITY_RASTER", tr("Sampling density"), style)
