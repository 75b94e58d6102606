"""Trees from a canopy model."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from qgis.core import QgsProcessingParameterRasterLayer

from ..core.arrays import Floats
from ..core.data.variables import Quantity, Variable
from ..core.errors import InputError
from ..core.language import tr
from ..core.limits import check_points
from ..core.tops import Tops, TopSearch, find_tops
from ..core.wording import amount, listing
from ..gis.read.canopy_model import CanopyModel
from ..gis.style.styling import point_style, titled
from ..gis.write.columns import Column
from ..gis.write.table import write_table
from ..report import palettes
from ..report.tops import FieldCheck, caveats, detail_bounds, tops_page
from .shared import parameters as p
from .shared.base import Algorithm, Group, Help
from .shared.matched_trees import MeasuredTrees
from .shared.predicted import prediction_columns, prediction_styles
from .shared.reporting import write_report
from .shared.run import Run

_UNITS = ("", "m", "ft", "cm", "dm")  # in the order of HEIGHT_UNIT
_SURROUNDINGS = 50.0  # m around a boundary: even a closed forest has a gap so near
_TALLEST_FOREST = 100.0  # m, as the median of the tops
_RARE_HEIGHT = 75.0  # m: only a few forests on earth have such trees
_HIGHEST_GAP = 6.0  # m: some canopy models have no data below 5 m
_HIGHEST_EDGE = 25.0  # m: between its tops and the ground, every forest has cells lower than this


class FindTrees(Algorithm):
    ID = "findtrees"
    GROUP = Group.MAP

    def displayName(self) -> str:
        return tr("Trees from a canopy model")

    def explain(self) -> Help:
        return Help(
            tr(
                "Finds the tree tops in a canopy height model, and gives each a height. For a "
                'height with an error that holds, draw 20 or more of the tops with "Draw sample '
                'from points", measure those trees, and run "Predict at points".'
            ),
            tr(
                "A raster of heights above the ground, from a laser or a drone, with cells of 1 m "
                "or less. The settings need no tuning, and are in metres whatever the CRS.\n\n"
                "If trees with positions were measured beforehand, give them and their height. "
                "They are matched to the tops, and at least five must fit."
            ),
            "\n\n".join(
                [
                    tr(
                        "canopy_h is the canopy model's height at the top. With measured trees, "
                        "field_h is that of the matched tree (ringed on the map), pred the height, "
                        "rmse its typical error, and pred_lo to pred_hi its interval."
                    ),
                    *caveats(),
                ]
            ),
        )

    def declare(self) -> list[Any]:
        canopy = QgsProcessingParameterRasterLayer("CANOPY", tr("Canopy height model"))
        return [
            p.described(canopy, tr("Heights above the ground, best in cells of 0.5 m.")),
            p.polygon_layer(
                "BOUNDARY", tr("Boundary"), tr("Only the tops inside are kept."), optional=True
            ),
            p.number(
                "MIN_HEIGHT",
                tr("Least height (m)"),
                tr("Lower tops are left out. In metres, also for a canopy model in feet."),
                TopSearch.min_height,
            ),
            p.point_layer(
                "INPUT",
                tr("Measured trees"),
                tr("Stems with positions and heights, to calibrate the tops."),
                optional=True,
            ),
            p.field(
                "MARK",
                tr("Measured height"),
                tr("In the canopy model's unit, unless its name says another, as height_ft does."),
            ),
            *_advanced_parameters(),
            p.point_output("OUTPUT", tr("Tree tops"), tr("A point for every top.")),
            p.report(),
            p.number_output("TREE_COUNT", tr("Tops found")),
        ]

    def execute(self, run: Run) -> None:
        if run.given("INPUT") != run.given("MARK") or run.given("PLOT") > run.given("INPUT"):
            raise InputError(
                tr("Matching needs both {0} and {1}.").format(
                    run.label("INPUT"), run.label("MARK")
                ),
                tr("Give both, or leave them and the plot empty to find the tops alone."),
            )
        unit = _UNITS[run.choice("HEIGHT_UNIT")]
        layer = run.raster_layer("CANOPY")
        canopy = CanopyModel(layer, unit, run.context.transformContext(), run.log)
        run.plane = canopy.plane
        wording = tr('The heights in "{0}" are taken to be in {1}. If they are not, set {2}.')
        run.log.info(wording.format(canopy.name, canopy.unit, run.label("HEIGHT_UNIT")))
        trees = MeasuredTrees(run, canopy) if run.given("INPUT") else None
        tops, xy = _search(run, canopy)
        _check_heights(run, canopy, tops)
        run.results["TREE_COUNT"] = len(xy)
        run.log.info(tr("Tops found: {0:,}.").format(len(xy)))
        heights = tops.heights / canopy.metres
        check = trees.check(xy, tops.heights) if trees else None
        if check:
            run.log.info(check.summary(heights, canopy.unit))
            run.log.pass_on(check.heights.fitted.advice())
        for sentence in caveats():
            run.log.info(sentence)
        _write(run, canopy, tops.xy, heights, check)
        if run.outputs.wanted("REPORT"):
            bounds = detail_bounds(xy, check, canopy.plane.metres_per_unit)
            grid = canopy.reader.own_grid(bounds)
            detail = (grid, canopy.reader.on_grid(grid, run.step(0.95, 0.97)))
            write_report(run, tops_page(xy, heights, canopy.unit, detail, check))


def _advanced_parameters() -> list[Any]:
    return [
        p.field(
            "PLOT",
            tr("Plot"),
            tr("For stem maps: each plot is moved by up to 10 m, if that clearly fits the tops."),
            advanced=True,
        ),
        p.number(
            "WINDOW",
            tr("Window radius at height 0 (m)"),
            tr("A top is the highest point within its window. A wider one gives fewer tops."),
            TopSearch.window,
            advanced=True,
        ),
        p.number(
            "WINDOW_SLOPE",
            tr("Growth of the radius with height"),
            tr("What the radius gains for each metre of height, since tall trees are wider."),
            TopSearch.window_slope,
            advanced=True,
        ),
        p.number(
            "SMOOTHING",
            tr("Smoothing (m)"),
            tr(
                "The Gaussian kernel's standard deviation, or 0. It keeps branches from being tops."
            ),
            TopSearch.smoothing,
            advanced=True,
        ),
        p.confidence(),
        p.choice(
            "HEIGHT_UNIT",
            tr("Unit of the canopy heights"),
            tr("Automatic takes the unit that the raster states, or else that of its CRS."),
            [tr("Automatic"), tr("Metres"), tr("Feet"), tr("Centimetres"), tr("Decimetres")],
            advanced=True,
        ),
    ]


def _search(run: Run, canopy: CanopyModel) -> tuple[Tops, Floats]:
    """The tops inside the boundary, and their positions in the plane."""
    search = TopSearch(*map(run.number, ("MIN_HEIGHT", "WINDOW", "WINDOW_SLOPE", "SMOOTHING")))
    region = run.boundary("BOUNDARY", canopy.plane).region if run.given("BOUNDARY") else None
    margin = max(search.reach(max(canopy.cell)), _SURROUNDINGS)
    grid = canopy.grid if region is None else canopy.around(region.starts, margin)
    if grid is None:
        raise InputError(
            tr('The boundary does not overlap "{0}".').format(canopy.name),
            tr("Check that it is the right one, and the CRS of both."),
        )
    tops = find_tops(canopy.read, grid, canopy.cell, search, run.step(0.05, 0.45))
    xy = canopy.plane.points_from(tops.xy, canopy.crs)
    if region is not None:
        inside = region.contains(xy, run.step(0.45, 0.5))
        tops = tops._replace(xy=tops.xy[inside], heights=tops.heights[inside])
        xy = xy[inside]
    if not len(xy):
        raise InputError(
            tr('No top of {0:g} m or more was found in "{1}".').format(
                search.min_height, canopy.name
            ),
            tr("Check the heights and the boundary, or lower {0}.").format(run.label("MIN_HEIGHT")),
        )
    check_points(len(xy))
    return tops, xy


def _check_heights(run: Run, canopy: CanopyModel, tops: Tops) -> None:
    """Catch a surface model, a grey image, a wrong unit and spikes."""
    remedy = tr(
        "If it is a surface model, subtract the terrain model with the raster calculator. If the "
        "heights are in another unit, set {0}. An image will not do."
    ).format(run.label("HEIGHT_UNIT"))
    median = float(np.median(tops.heights))
    if median > _TALLEST_FOREST:
        cause = tr('Half of the tops in "{0}" are over {1}, which no forest is.')
        raise InputError(cause.format(canopy.name, amount(median, "m")), remedy)
    if tops.lowest > _HIGHEST_GAP or _HIGHEST_EDGE < tops.lowest_above_zero < np.inf:
        found = tr('"{0}" has no heights between 0 and {1}, so the ground may still be in it.')
        found = found.format(canopy.name, amount(tops.lowest_above_zero, "m"))
        run.log.flag("surface-model", f"{found} {remedy}")
    if len(tall := np.flatnonzero(tops.heights > _RARE_HEIGHT)):
        found = tr("These tops are over {0:g} m, and may be masts or noise: {1}.")
        found = found.format(_RARE_HEIGHT, listing((tall + 1).astype(str).tolist()))
        run.log.flag("tall-top", f"{found} {remedy}", tall)


def _write(
    run: Run, canopy: CanopyModel, xy: Floats, heights: Floats, check: FieldCheck | None
) -> None:
    height = Variable("field_h", Quantity.HEIGHT, canopy.unit, title=tr("Height"))
    estimate = replace(height, kind=Quantity.HEIGHT_ESTIMATE)
    columns = [
        Column("top", tr("Top"), np.arange(1, len(xy) + 1)),
        Column.of(estimate.derived("canopy_h", tr("in the canopy model")), heights),
    ]
    style = titled(point_style("canopy_h", heights, palettes.VALUES), columns[1].heading)
    if check:
        result = check.heights.result
        columns += [
            Column.of(height.derived("field_h", tr("measured")), check.field),
            *prediction_columns(height, result, run.number("CONFIDENCE")),
        ]
        names = {"pred": "pred", "rmse": "rmse", "measured": "field_h"}
        style = prediction_styles(height, names, result, ~np.isnan(check.field))
    write_table(run.outputs, "OUTPUT", columns, xy, canopy.crs, run.step(0.7, 0.95))
    run.outputs.present("OUTPUT", tr("Tree tops"), style)
