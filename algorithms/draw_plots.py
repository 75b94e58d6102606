"""Draw plot locations in an area."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.data.region import Region
from ..core.data.sets import counting
from ..core.data.stands import stand_title
from ..core.errors import InputError
from ..core.language import tr
from ..core.sampling import PLOT_DESIGNS, PlotDesign, SystematicPlots
from ..core.sampling.by_stand import StandDraw, draw_by_stand
from ..core.sampling.density import NoImportance
from ..core.sampling.layout import DensityMap, PlotLayout
from ..core.wording import figure
from ..gis.read.boundary import Boundary
from ..gis.read.stands import StandLayer
from ..gis.style.samples import plot_style
from ..gis.write.columns import Column
from ..gis.write.table import write_table
from .shared import parameters as p
from .shared.base import Algorithm, Group, Help
from .shared.crew import crew_outputs, edge_distances, radius_parameter, write_for_crew
from .shared.design_block import size_parameter
from .shared.run import Run
from .shared.stands.allocation import (
    allocate,
    allocation_parameters,
    on_grid,
    read_size,
    refuse_allocation,
)
from .shared.stands.density import ImportanceRasters, write_density
from .shared.stands.drawn import area_columns
from .shared.survey.draw import BY_STAND

_DEFAULT_DESIGN = 2  # one plot per cell
_UNKNOWN_SHARE = 0.01  # of the area; rasters of the same area lack that much along its edge
_SMALL_PLOT = 100  # m²: plots with less room than this each will overlap


class DrawPlots(Algorithm):
    ID = "drawplots"
    GROUP = Group.SAMPLE

    def displayName(self) -> str:
        return tr("Draw plot locations in an area")

    def explain(self) -> Help:
        return Help(
            tr(
                "Places sample plots at random in a stand, or in each stand of an estate, with a "
                "known density. Use it when the trees are not mapped one by one."
            ),
            tr(
                "The stand's polygons, which may have holes and several parts, and the number of "
                "plots. The default puts one plot in each of as many cells of equal area. For a "
                "square grid, give its spacing instead.\n\n"
                "For a figure for each stand, choose the field with the stand id, and how the "
                "plots are shared among the stands.\n\n"
                "If you have a raster of the expected value, of its spread, or both (the map and "
                "its RMSE from an earlier survey, say), more plots go where they improve the total "
                "most. That pays when the stand has large parts with little or nothing in them."
            ),
            tr(
                'Plots are numbered from north to south. "density" is the expected number of '
                "plots per square layer unit at that place (per m² for a layer in degrees). Keep "
                'it and "design": "Estimate total from plots" takes the design from them.\n\n'
                'Drawn stand by stand, they are numbered within their "stand", and "plot_id" is '
                "the name to use in a tally. With the same seed and number of plots, a stand keeps "
                "its plots whatever happens to the others.\n\n"
                "With the Poisson process and the systematic grid the number of plots varies "
                "around the one you ask for. Do not move plots that fall in gaps: record a 0.\n\n"
                "For a GPS receiver, save the plots as a .gpx or .kml file. Ask for the field book "
                "too: the crew fills in its tally, and it imports again with the design."
            ),
        )

    def declare(self) -> list[Any]:
        return [
            p.polygon_layer(
                "BOUNDARY",
                tr("Stand boundaries"),
                tr("Without a stand id, all polygons count as one area."),
            ),
            size_parameter(
                tr("Number of plots"),
                tr("For the Poisson process and the systematic grid it is the expected number."),
                optional=True,
            ),
            p.number(
                "SPACING",
                tr("Or the spacing of a grid"),
                tr(
                    "The distance between plots, in layer units (metres for a layer in degrees). "
                    "With a stand id, the grid starts anew in each stand."
                ),
                optional=True,
            ),
            radius_parameter(),
            p.choice(
                "DESIGN",
                tr("Sampling design"),
                tr(
                    "All but the first two spread the plots evenly, which gives better maps and "
                    "totals. In a stand with straight edges or rows, turn a grid at random."
                ),
                [design.label() for design in PLOT_DESIGNS],
                default=_DEFAULT_DESIGN,
            ),
            *allocation_parameters(),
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
            *crew_outputs(),
            p.number_output("SAMPLE_SIZE", tr("Plots drawn")),
        ]

    def execute(self, run: Run) -> None:
        stand = run.text("STAND")
        if not stand:
            refuse_allocation(run)
        fields = [stand, run.text("ALLOCATION_FIELD")]
        boundary = run.boundary("BOUNDARY", None, fields, run.step(0, 0.1))
        drawing = _Drawing(run, boundary)
        if stand:
            drawing.in_stands(StandLayer(boundary, stand, run.log, run.step(0.1, 0.2)))
        else:
            drawing.in_one_area()


class _Drawing:
    """One run, from the boundary to the outputs."""

    def __init__(self, run: Run, boundary: Boundary) -> None:
        self._run = run
        self._boundary = boundary
        self._kind = _design(run)
        self._rasters = ImportanceRasters(run, boundary.plane)
        wanted = run.outputs.wanted("DENSITY_RASTER")
        self._map = DensityMap(self._rasters.grid(boundary.bounds)) if wanted else None

    def in_one_area(self) -> None:
        """One sample over all polygons."""
        run = self._run
        region = self._boundary.region
        areas = np.array([region.area])
        design = self._kind(on_grid(run, areas).item() if run.number("SPACING") else read_size(run))
        importance = None
        grid = None
        if self._rasters:
            importance, grid = self._rasters.over(region, run.step(0.1, 0.2))
        design.fit(region, importance, grid, run.step(0.2, 0.5))
        layout = PlotLayout(areas, self._map)
        layout.add(StandDraw(0, design, grid, design.draw(run.random(), run.step(0.5, 0.8))))
        self._log(layout, region.area)
        numbers = Column("plot", tr("Plot number"), np.arange(layout.counts[0]) + 1)
        self._write([numbers], layout, [region], False)

    def in_stands(self, layer: StandLayer) -> None:
        """A sample in each stand."""
        run = self._run
        stands = layer.stands
        sizes = allocate(run, layer)
        seed = int(run.random().integers(2**63))
        importance = self._rasters.over if self._rasters else None
        layout = PlotLayout(stands.areas, self._map)
        for drawn in draw_by_stand(stands, self._kind, sizes, seed, importance, run.step(0.2, 0.8)):
            layout.add(drawn)
        if self._rasters:
            _check_guided(run, layer, layout)
        self._log(layout, float((stands.areas * stands.shares) @ (sizes > 0)))
        _log_stands(run, layer, sizes, layout.counts)
        self._write(_stand_columns(layer, sizes, layout.counts), layout, stands.regions, True)

    def _log(self, layout: PlotLayout, area: float) -> None:
        count = int(layout.counts.sum())
        log = self._run.log
        plane = self._boundary.plane
        if self._rasters.coarsest:
            wording = tr("The rasters are read every {0} {1}.")
            log.info(wording.format(figure(self._rasters.coarsest), plane.unit))
        log.info(
            tr("Design: {0}. Plots: {1:,}, in {2} ha. The density is in plots per {3}².").format(
                self._kind.describe(), count, self._boundary.hectares(area), plane.unit
            )
        )
        if layout.unknown_area > _UNKNOWN_SHARE * area:
            wording = tr(
                "The rasters have no value on {0} % of the area. It gets the average density."
            )
            log.flag("density-gaps", wording.format(figure(100 * layout.unknown_area / area, 2)))
        if count == 0:
            log.flag("empty-draw", tr("By chance no plot was drawn. Raise the number of plots."))

    def _write(
        self, names: list[Column], layout: PlotLayout, regions: list[Region], by_stand: bool
    ) -> None:
        code = self._kind.code + BY_STAND * by_stand
        run = self._run
        plots = layout.plots
        crs = self._boundary.source_crs
        plane = self._boundary.plane
        run.results["SAMPLE_SIZE"] = len(plots.xy)
        columns = [
            *names,
            Column("density", tr("Sampling density (plots per square unit)"), plots.density),
            Column("design", tr("Sampling design"), np.full(len(plots.xy), code)),
            *area_columns(self._kind, plots, regions, layout.counts, plane, by_stand),
            edge_distances(plots.xy, regions, layout.counts, plane, run.step(0.8, 0.85)),
        ]
        xy = plane.points_to(plots.xy, crs)
        write_table(run.outputs, "OUTPUT", columns, xy, crs, run.step(0.85, 0.95))
        run.outputs.present("OUTPUT", tr("Plots"), plot_style)
        if self._map is not None:
            write_density(run, self._map, plane, self._kind, round(layout.planned.sum()))
        write_for_crew(run, columns, plots.xy, regions, self._boundary, self._kind)


def _design(run: Run) -> type[PlotDesign]:
    """`DESIGN`. A spacing makes a grid of the default."""
    kind = PLOT_DESIGNS[run.choice("DESIGN")]
    if kind.has_spacing or not run.number("SPACING"):
        return kind
    if run.choice("DESIGN") == _DEFAULT_DESIGN:
        return SystematicPlots
    raise InputError(
        tr("{0} is for grids, but the design is {1}.").format(
            run.label("SPACING"), kind.describe()
        ),
        tr("Choose a systematic grid as {0}, or leave the spacing empty.").format(
            run.label("DESIGN")
        ),
    )


def _stand_columns(layer: StandLayer, sizes: Ints | Floats, counts: Ints) -> list[Column]:
    """Each plot's stand, its number there, the two together, and the stand's planned plots."""
    stands, offsets = counting(counts)
    ids = layer.stands.ids[stands]
    unique = [f"{stand_title(name)}-{offset + 1}" for name, offset in zip(ids, offsets.tolist())]
    return [
        Column("stand", tr("Stand"), layer.stored_ids()[stands]),
        Column("plot", tr("Plot number in the stand"), offsets + 1),
        Column("plot_id", tr("Stand and plot"), np.array(unique, dtype=object)),
        Column("planned", tr("Plots planned in the stand"), sizes[stands]),
    ]


def _check_guided(run: Run, layer: StandLayer, layout: PlotLayout) -> None:
    """Name the stands in which the rasters say nothing, and refuse rasters that miss all."""
    if not layout.guided.any():
        raise NoImportance
    unguided = (layout.planned > 0) & ~layout.guided
    if unguided.any():
        run.log.flag(
            "even-density",
            tr(
                "The rasters have no value above zero in these stands, so their plots are spread "
                "evenly: {0}."
            ).format(layer.stands.name(unguided)),
        )


def _log_stands(run: Run, layer: StandLayer, sizes: Ints | Floats, counts: Ints) -> None:
    stands = layer.stands
    drawn = counts[sizes > 0]
    wording = tr("Each of {0:,} stands was drawn by itself, and got {1:,} to {2:,} plots.")
    run.log.info(wording.format(len(drawn), int(drawn.min()), int(drawn.max())))
    crowded = stands.areas * layer.layer.plane.metres_per_unit**2 < _SMALL_PLOT * counts
    if crowded.any():
        wording = tr("These stands have under {0} m² a plot. Check whether they are slivers: {1}.")
        run.log.info(wording.format(_SMALL_PLOT, stands.name(crowded)))
    short = (sizes > 0) & (counts < run.integer("LEAST"))
    if short.any():
        run.log.flag(
            "short-by-chance",
            tr(
                "By chance these stands got fewer plots than {0} asks: {1}. A design with a fixed "
                "number, such as one plot per cell, avoids that."
            ).format(run.label("LEAST"), stands.name(short, counts)),
        )
    elif (counts == 1).any():
        wording = tr("These stands have one plot, which gives them no error of their own: {0}.")
        run.log.flag("one-plot", wording.format(stands.name(counts == 1)))
