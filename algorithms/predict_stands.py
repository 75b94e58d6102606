"""Predict for stands."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..core.arrays import Flags
from ..core.data.grid import Bounds
from ..core.data.stands import NOWHERE, Stands
from ..core.language import tr
from ..core.stand_means import Rasters, StandMeans, predict_stands
from ..core.stand_means.means import LEAST_PLOTS
from ..gis.read.stack import RasterStack
from ..gis.read.stands import StandLayer
from ..gis.style.samples import titled
from ..gis.style.styling import polygon_style, style_choice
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
from .shared.survey.reader import SurveyLayer, read_survey

_USUAL_PLOT = 400  # m², where no radius is given; it matters only to stands of a few plots' size
_FEW_PLOTS = 30
_FEW_REPEATS = 5  # with fewer, the error is mostly what the priors expect
_NOTABLE_SHARE = 0.2  # of a stand: most have a few cells without data or beyond the plots' range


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
                tr("Stand name, for the report"),
                tr("The field that names the stands in the report and the log; else their rows."),
                parent="STANDS",
            ),
            p.confidence(),
            p.list_output(
                "OUTPUT",
                tr("Stand means"),
                tr("The stands with n, pred, rmse, pred_lo and pred_hi."),
            ),
            p.report(),
            p.number_output("SAMPLE_SIZE", tr("Measured points used")),
            p.number_output("TYPICAL_RMSE", tr("Typical error of a stand's mean")),
        ]

    def execute(self, run: Run) -> None:
        rows = read_survey(run, run.step(0, 0.03), at_least=LEAST_PLOTS)
        plane = rows.layer.plane
        stands = _read_stands(run, rows)
        stack = read_stack(run, plane)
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
            hectares=stands.stands.areas * plane.metres_per_unit**2 / 10_000,
            sample=sample,
            mark=run.caption(rows.fields.mark),
            unit=unit_of(run.caption(rows.fields.mark)),
            proxies=[] if stack is None else stack.names,
            confidence=run.number("CONFIDENCE"),
        )
        run.results.update(SAMPLE_SIZE=len(sample), TYPICAL_RMSE=means.typical_rmse)
        run.log.info(headline(summary))
        _warn_about_plots(run, rows, means)
        if stack is not None:
            _warn_about_rasters(run, stands, means)
        _write(run, rows.fields.mark, stands, means)
        if run.outputs.wanted("REPORT"):
            write_report(run, stand_means_page(summary))


def _read_stands(run: Run, rows: SurveyLayer) -> StandLayer:
    """A stand for each row, whatever its name."""
    fields = [run.text("STAND")] if run.given("STAND") else []
    layer = run.boundary("STANDS", rows.layer.plane, fields, run.step(0.03, 0.1))
    stands = StandLayer(layer, "", run.log, run.step(0.1, 0.15), overlaps=False)
    check_overlap(run, "STANDS", _bounds(stands.stands), rows.layer)
    return stands


def _names(run: Run, stands: StandLayer) -> list[str]:
    if not run.given("STAND"):
        return stands.stands.ids.tolist()
    return stands.layer.labels(run.text("STAND"))[stands.numbers != NOWHERE].tolist()


def _bounds(stands: Stands) -> Bounds:
    return Bounds.around(np.array([region.bounds for region in stands.regions]).reshape(-1, 2))


def _cells_of(stack: RasterStack, stands: Stands) -> Rasters:
    cells = RasterStack(stack.rasters, radius=0)
    return Rasters(cells.own_grid(_bounds(stands)), cells.on_grid, stack.radius)


def _warn_about_plots(run: Run, rows: SurveyLayer, means: StandMeans) -> None:
    marks = rows.survey.marks[rows.usable]
    outside = np.flatnonzero(rows.usable)[means.homes == NOWHERE]
    if len(outside):
        run.log.warn(
            tr(
                'No stand holds {0} of "{1}". Such plots still count, for the rasters and for the '
                "stands nearby. If they lie in another kind of land, leave them out."
            ).format(rows.layer.name_rows(outside), rows.layer.name)
        )
    if np.ptp(marks) == 0:
        run.log.warn(tr("All plots have the same value, so they say nothing of the error."))
    elif len(marks) < _FEW_PLOTS:
        run.log.warn(
            tr("With only {0} plots, the errors are themselves uncertain.").format(len(marks))
        )
    if means.repeats < _FEW_REPEATS and (means.counts < _FEW_REPEATS).any():
        run.log.warn(
            tr(
                "Hardly any stand has two plots, so the sample cannot tell how much of the "
                "variation lies between stands. The errors lean on what is usual in forests, and "
                "the intervals are widened. A second plot in 10 to 20 stands would settle it."
            )
        )


def _warn_about_rasters(run: Run, stands: StandLayer, means: StandMeans) -> None:
    def warn(chosen: Flags, wording: str) -> None:
        if chosen.any():
            rows = stands.by_row(chosen).filled(False)
            named = stands.layer.name_rows(rows, run.text("STAND"))
            run.log.warn(wording.format(named, stands.layer.name, _NOTABLE_SHARE))

    warn(
        means.covered == 0,
        tr(
            'The rasters have little or no data in {0} of "{1}". These stands are predicted '
            "without rasters, and have a larger error."
        ),
    )
    gaps = tr('The rasters lack data on over {2:.0%} of the area in {0} of "{1}".')
    if means.gaps_left_out:
        outcome = tr(
            "No plot lies in such gaps, so they are left out, as water or roads would be: the mean "
            "and its error hold only for the part with data."
        )
    else:
        outcome = tr("The gap is taken to be like the rest of the stand, with a larger error.")
    warn((means.covered > 0) & (means.covered < 1 - _NOTABLE_SHARE), f"{gaps} {outcome}")
    warn(
        means.outside > _NOTABLE_SHARE,
        tr(
            "The rasters leave the range that the plots cover on over {2:.0%} of the area in {0} "
            'of "{1}". These stands are extrapolated, with a larger error; plots in them would '
            "help most."
        ),
    )


def _write(run: Run, mark: str, stands: StandLayer, means: StandMeans) -> None:
    level = run.number("CONFIDENCE")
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
    caption = run.caption(mark)
    error = with_unit(tr("Typical error (RMSE)"), unit_of(caption))
    styles = {
        tr("Prediction"): titled(
            polygon_style(names["pred"], means.value, palettes.VALUES), caption
        ),
        tr("RMSE"): titled(polygon_style(names["rmse"], means.rmse, palettes.ERRORS), error),
    }
    run.outputs.present("OUTPUT", tr("Mean {0} by stand").format(mark), style_choice(styles))
