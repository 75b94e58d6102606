"""Predict for stands."""

from __future__ import annotations

import math
from typing import Any

from ..core.data.grid import Bounds
from ..core.data.stands import NOWHERE, Stands
from ..core.errors import LimitError
from ..core.language import tr
from ..core.limits import MAX_CELLS
from ..core.stand_means import Rasters, StandRasters, predict_stands
from ..core.stand_means.means import LEAST_PLOTS
from ..core.tally.units import HECTARE
from ..gis.read.stack import RasterStack
from ..gis.read.stands import StandLayer
from ..gis.read.zonal import in_crs_of
from ..gis.style.styling import polygon_style, style_choice, titled
from ..gis.write.columns import Column
from ..gis.write.points import write_points
from ..report import palettes
from ..report.stand_means import StandSummary, headline, stand_means_page
from ..report.units import unit_of, with_unit
from .shared import parameters as p
from .shared.base import Algorithm, Group, Help
from .shared.overlap import check_overlap
from .shared.raster_block import raster_parameters, read_stack, with_rasters
from .shared.reporting import write_report
from .shared.run import Run
from .shared.sample_block import sample_parameters
from .shared.stand_warnings import warn_about_plots, warn_about_rasters
from .shared.survey.reader import SurveyLayer, read_survey

_CELL_DECIMALS = 6  # rounding in the coordinates must not add a row or a column
_USUAL_PLOT = 400  # m², where no radius is given; it matters only to stands of a few plots' size


class PredictStands(Algorithm):
    ID = "predictstands"
    GROUP = Group.MAP

    def displayName(self) -> str:
        return tr("Predict for stands")

    def explain(self) -> Help:
        return Help(
            tr(
                "Gives every stand its mean height, volume or other plot value with an error, "
                "also stands without a plot. It borrows from the rasters, from the plots nearby "
                "and from the stand's own."
            ),
            tr(
                "Plots with a measured value, best 50 or more and some stands with two, and the "
                "stands as polygons.\n\n"
                "A canopy height model or laser metrics make the result much sharper. Give the "
                "plots' radius with them."
            ),
            tr(
                "pred is the stand's mean, rmse its typical error, pred_lo and pred_hi the limits "
                "of its interval, and n the plots in it. The layer's Styles menu shows the "
                "error.\n\n"
                "The error rests on a model: that stands without plots are like those with plots. "
                "It holds on average over the stands, and not for a kind of stand that no plot "
                'has seen. Use "Estimate total from plots" (estimateareatotal) instead for '
                "the whole estate, for stands with several plots each, and wherever the error "
                "must rest on the sampling alone, as in a sale or an audit."
            ),
        )

    def declare(self) -> list[Any]:
        return [
            *sample_parameters(),
            p.polygon_layer(
                "STANDS",
                tr("Stands"),
                tr("Each polygon gets its own mean. Plots outside them all are used too."),
            ),
            *raster_parameters(),
            p.field(
                "STAND",
                tr("Stand name"),
                tr("The field that names the stands in the report and the log; else their rows."),
                parent="STANDS",
            ),
            p.confidence(),
            p.polygon_output(
                "OUTPUT",
                tr("Stand means"),
                tr("The stands with n, pred, rmse, pred_lo and pred_hi."),
            ),
            p.report(),
            p.number_output("SAMPLE_SIZE", tr("Measured points used")),
            p.number_output("TYPICAL_RMSE", tr("Median error of a stand's mean")),
        ]

    def execute(self, run: Run) -> None:
        rows = read_survey(run, run.step(0, 0.03), at_least=LEAST_PLOTS)
        plane = rows.layer.plane
        stands = _read_stands(run, rows)
        stack = read_stack(run, plane) if run.given("PROXY_RASTERS") else None
        if stack is not None:
            rows = with_rasters(run, rows, stack, run.step(0.15, 0.2))
        sample = rows.survey.subset(rows.usable)
        plot_area = math.pi * run.number("PLOT_RADIUS") ** 2
        means = predict_stands(
            sample,
            stands.stands,
            None if stack is None else _cells_of(stack, stands.stands),
            plot_area=plot_area or _USUAL_PLOT / plane.metres_per_unit**2,
            confidence=run.number("CONFIDENCE"),
            progress=run.step(0.2, 0.85),
        )
        summary = StandSummary(
            means=means,
            stands=stands.stands,
            names=_names(run, stands),
            hectares=stands.stands.areas * plane.metres_per_unit**2 / HECTARE,
            sample=sample,
            mark=run.caption(rows.fields.mark),
            unit=unit_of(run.caption(rows.fields.mark)),
            proxies=[] if stack is None else stack.names,
            confidence=run.number("CONFIDENCE"),
        )
        run.results.update(SAMPLE_SIZE=len(sample), TYPICAL_RMSE=means.typical_rmse)
        run.log.info(headline(summary))
        warn_about_plots(run, rows, summary)
        if stack is not None:
            warn_about_rasters(run, summary)
        _write(run, stands, summary)
        if run.outputs.wanted("REPORT"):
            write_report(run, stand_means_page(summary))


def _read_stands(run: Run, rows: SurveyLayer) -> StandLayer:
    """A stand for each row, whatever its name."""
    layer = run.boundary("STANDS", rows.layer.plane, [run.text("STAND")], run.step(0.03, 0.1))
    stands = StandLayer(layer, "", run.log, run.step(0.1, 0.15), overlaps=False)
    check_overlap(run, "STANDS", stands.stands.bounds, rows.layer)
    return stands


def _names(run: Run, stands: StandLayer) -> list[str]:
    if not run.given("STAND"):
        return stands.stands.ids.tolist()
    return stands.layer.labels(run.text("STAND"))[stands.numbers != NOWHERE].tolist()


def _cells_of(stack: RasterStack, stands: Stands) -> StandRasters:
    """The stack on its finest raster's own cells, of which only those in the stands are read."""
    finest = stack.finest(stands.bounds)
    box = Bounds.around(finest.in_cells(stands.edges.starts).round(_CELL_DECIMALS))
    left, top = math.floor(box.left), math.floor(box.bottom)
    grid = finest.bands.grid.window(
        top, left, math.ceil(box.top) - top, math.ceil(box.right) - left
    )
    cells = RasterStack([(in_crs_of(finest, reader), bands) for reader, bands in stack.rasters])
    rasters = Rasters(
        grid, cells.on_grid, stack.radius, lambda xy: finest.in_cells(xy) - (left, top)
    )
    cut = StandRasters(stands, rasters)
    if cut.cell_count > MAX_CELLS:
        raise LimitError(
            tr('The stands cover {0:,.0f} cells of "{1}"; the limit is {2:,}.').format(
                cut.cell_count, finest.name, MAX_CELLS
            ),
            tr("Predict one district at a time, or average the raster to larger cells first."),
        )
    return cut


def _write(run: Run, stands: StandLayer, summary: StandSummary) -> None:
    means = summary.means
    level = summary.confidence
    fields = [
        ("n", tr("Plots in the stand"), means.counts),
        ("pred", tr("Predicted mean"), means.value),
        ("rmse", tr("Expected error (RMSE)"), means.rmse),
        ("pred_lo", tr("Lower limit ({0:g} %)").format(level), means.low),
        ("pred_hi", tr("Upper limit ({0:g} %)").format(level), means.high),
    ]
    if run.given("PROXY_RASTERS"):
        fields += [
            ("covered", tr("Area with raster data (%)"), (100 * means.covered).round(1)),
            ("beyond", tr("Area beyond the plots' range (%)"), (100 * means.outside).round(1)),
        ]
    columns = [Column(name, alias, stands.by_row(values)) for name, alias, values in fields]
    names = write_points(run.outputs, "OUTPUT", stands.layer, columns, run.step(0.85, 0.95))
    values = polygon_style(names["pred"], means.value, palettes.VALUES)
    # The far larger errors of stands without raster data would squeeze the rest into one class.
    usual = means.rmse[means.covered > 0] if means.covered.any() else means.rmse
    errors = polygon_style(names["rmse"], usual, palettes.ERRORS)
    styles = {
        tr("Prediction"): titled(values, summary.mark),
        tr("RMSE"): titled(errors, with_unit(tr("Typical error (RMSE)"), summary.unit)),
    }
    run.outputs.present("OUTPUT", tr("Stand means: {0}").format(summary.mark), style_choice(styles))
