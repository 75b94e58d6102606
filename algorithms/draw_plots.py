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
from ..core.sampling.plots import Plots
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
                    "With a stand id, one grid covers all stands, and each plot names its own."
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
        layer = StandLayer(boundary, stand, run.log, run.step(0.1, 0.2)) if stand else None
        if layer is None or run.number("SPACING"):
            drawing.in_one_area(layer)
        else:
            drawing.in_stands(layer)


class _Drawing:
    """One run, from the boundary to the outputs."""

    def __init__(self, run: Run, boundary: Boundary) -> None:
        self._run = run
        self._boundary = boundary
        self._kind = _design(run)
        self._rasters = ImportanceRasters(run, boundary.plane)
        wanted = run.outputs.wanted("DENSITY_RASTER")
        self._map = DensityMap(self._rasters.grid(boundary.bounds)) if wanted else None

    def in_one_area(self, layer: StandLayer | None) -> None:
        """One sample over all polygons. With a `layer`, the plots are named by their stands."""
        run = self._run
        region = self._boundary.region
        size: Any = on_grid(run, region.area) if run.number("SPACING") else read_size(run)
        design = self._kind(size)
        importance = None
        grid = None
        if self._rasters:
            importance, grid = self._rasters.over(region, run.step(0.1, 0.2))
        design.fit(region, importance, grid, run.step(0.2, 0.5))
        layout = PlotLayout(np.array([region.area]), self._map)
        layout.add(StandDraw(0, design, grid, design.draw(run.random(), run.step(0.5, 0.8))))
        self._log(layout, region.area)
        plots = layout.plots
        regions = [region]
        counts = layout.counts
        names = [Column("plot", tr("Plot number"), np.arange(counts[0]) + 1)]
        if layer is not None:
            regions = layer.stands.regions
            numbers = layer.stands.place(plots.xy).stands
            order = np.argsort(numbers, kind="stable")
            plots = Plots(plots.xy[order], plots.density[order])
            counts = np.bincount(numbers, minlength=len(regions))
            names = _stand_columns(layer, counts)
            if not counts.all():
                wording = tr("The grid misses these stands: {0}. They count in the whole even so.")
                run.log.flag("stand-missed", wording.format(layer.stands.name(counts == 0)))
        record = self._record(plots, [region], layout.counts, False)
        self._write([*names, *record], plots.xy, regions, counts, size)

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
        plots = layout.plots
        columns = [
            *_stand_columns(layer, layout.counts),
            Column("planned", tr("Plots planned in the stand"), np.repeat(sizes, layout.counts)),
            *self._record(plots, stands.regions, layout.counts, True),
        ]
        self._write(columns, plots.xy, stands.regions, layout.counts, sizes.sum())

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

    def _record(
        self, plots: Plots, regions: list[Region], counts: Ints, by_stand: bool
    ) -> list[Column]:
        """The fields in which the design travels, for plots that were drawn in the `regions`."""
        code = self._kind.code + BY_STAND * by_stand
        return [
            Column("density", tr("Sampling density (plots per square unit)"), plots.density),
            Column("design", tr("Sampling design"), np.full(len(plots.xy), code)),
            *area_columns(self._kind, plots, regions, counts, self._boundary.plane, by_stand),
        ]

    def _write(
        self, columns: list[Column], xy: Floats, regions: list[Region], counts: Ints, size: float
    ) -> None:
        """Write plots in the `regions`, `counts` in each, of a design for `size` in all."""
        run = self._run
        crs = self._boundary.source_crs
        plane = self._boundary.plane
        run.results["SAMPLE_SIZE"] = len(xy)
        if run.number("PLOT_RADIUS"):
            columns = [*columns, edge_distances(xy, regions, counts, plane, run.step(0.8, 0.85))]
        own = plane.points_to(xy, crs)
        write_table(run.outputs, "OUTPUT", columns, own, crs, run.step(0.85, 0.95))
        run.outputs.present("OUTPUT", tr("Plots"), plot_style)
        if self._map is not None:
            write_density(run, self._map, plane, self._kind, round(size))
        write_for_crew(run, columns, xy, regions, self._boundary, self._kind)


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


def _stand_columns(layer: StandLayer, counts: Ints) -> list[Column]:
    """Each plot's stand, its number there, and the two together."""
    stands, offsets = counting(counts)
    ids = layer.stands.ids[stands]
    unique = [f"{stand_title(name)}-{offset + 1}" for name, offset in zip(ids, offsets.tolist())]
    return [
        Column("stand", tr("Stand"), layer.stored_ids()[stands]),
        Column("plot", tr("Plot number in the stand"), offsets + 1),
        Column("plot_id", tr("Stand and plot"), np.array(unique, dtype=object)),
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


def _log_stands(run: Run, layer: StandLayer, sizes: Ints, counts: Ints) -> None:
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
