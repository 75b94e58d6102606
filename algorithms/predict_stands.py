"""Predict for stands."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..core.data.stands import NOWHERE
from ..core.language import tr
from ..core.stand_means.means import LEAST_PLOTS
from ..gis.read.stands import StandLayer
from ..gis.style.styling import Style, polygon_style, style_choice, titled
from ..gis.write.names import names_after
from ..gis.write.points import write_points
from ..report import palettes
from ..report.stand_means import StandSummary, StandValue, headline, stand_means_page
from ..report.table import Column
from ..tables.record import FIELD, RowsAre
from .shared import class_block
from .shared import parameters as p
from .shared.base import Algorithm, Group, Help
from .shared.overlap import check_overlap
from .shared.raster_block import raster_parameters, read_stack, summary_parameter, with_rasters
from .shared.reporting import write_report
from .shared.run import Run
from .shared.sample_block import marks_parameter, sample_parameters
from .shared.stand_block import predict_values, warn_about_values
from .shared.stands.area_unit import read_area_unit
from .shared.survey.reader import SurveyLayer, read_survey

_FIELDS = ("n", "pred", "rmse", "pred_lo", "pred_hi")
_ENDINGS = ("_n", "", "_se", "_lo", "_hi")
"""The fields of the mark, and the endings of the same fields for a further value."""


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
                "plots' radius with them. Fields of the stands, such as their age, help too."
            ),
            tr(
                "pred is the stand's mean, rmse its typical error, pred_lo and pred_hi the limits "
                "of its interval, and n the plots in it. A further value, such as basal, gets "
                "the same as basal, basal_se, basal_lo, basal_hi and basal_n. The layer's Styles "
                "menu shows each value and its error.\n\n"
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
            marks_parameter(),
            summary_parameter(),
            class_block.stand_fields_parameter(),
            class_block.class_rasters_parameter(),
            p.number_output("SAMPLE_SIZE", tr("Measured points used")),
            p.number_output("TYPICAL_RMSE", tr("Median error of a stand's mean")),
        ]

    def execute(self, run: Run) -> None:
        rows = read_survey(run, run.step(0, 0.03), at_least=LEAST_PLOTS)
        plane = rows.layer.plane
        stands = _read_stands(run, rows)
        stack = read_stack(run, plane, rows.layer.xy) if run.given("PROXY_RASTERS") else None
        if stack is not None:
            rows = with_rasters(run, rows, stack, run.step(0.15, 0.2))
        known = class_block.read_register(run, stands, rows.survey)
        if classes := class_block.read_class_rasters(run, plane):
            rows = class_block.with_classes(run, rows, classes, run.step(0.2, 0.2))
            known += class_block.classes_in_stands(run, classes, stands.stands, run.step(0.2, 0.3))
        step = run.step(0.3, 0.85)
        level = run.number("CONFIDENCE")
        values = predict_values(run, rows.survey, stands.stands, stack, plane, step, known, level)
        unit = read_area_unit(run, rows, plane)
        summary = StandSummary(
            values=values,
            stands=stands.stands,
            names=_names(run, stands),
            areas=Column("area", tr("Area"), stands.stands.areas / unit.size, unit.name),
            proxies=[] if stack is None else stack.names,
            confidence=level,
        )
        mark = values[0]
        run.results.update(SAMPLE_SIZE=len(mark.sample), TYPICAL_RMSE=mark.means.typical_rmse)
        run.log.info(headline(summary))
        _warn_about_strays(rows, values)
        all_visited = run.meaning().rows is RowsAre.PLOTS and rows.layer.holds is None
        warn_about_values(run, summary, rows.survey, all_visited)
        _write(run, stands, summary)
        if run.outputs.wanted("REPORT"):
            write_report(run, stand_means_page(summary))


def _read_stands(run: Run, rows: SurveyLayer) -> StandLayer:
    """A stand for each row, whatever its name."""
    fields = [run.text("STAND"), *run.fields("STAND_FIELDS")]
    layer = run.boundary("STANDS", rows.layer.plane, fields, run.step(0.03, 0.1))
    stands = StandLayer(layer, "", run.log, run.step(0.1, 0.15), overlaps=False)
    check_overlap(run, "STANDS", stands.stands.bounds, rows.layer)
    return stands


def _names(run: Run, stands: StandLayer) -> list[str]:
    if not run.given("STAND"):
        return stands.stands.ids.tolist()
    return stands.layer.labels(run.text("STAND"))[stands.numbers != NOWHERE].tolist()


def _warn_about_strays(rows: SurveyLayer, values: list[StandValue]) -> None:
    outside = np.zeros(len(rows.survey), dtype=bool)
    for value, each in zip(values, rows.each_value()):
        outside[each.usable] = value.means.homes == NOWHERE
    wording = tr(
        'No stand holds {rows} of "{layer}". Such plots still count, for the rasters and for the '
        "stands nearby. If they lie in another kind of land, leave them out."
    )
    rows.layer.flag("plots-in-no-stand", outside, wording, layer=rows.layer.name)


def _write(run: Run, stands: StandLayer, summary: StandSummary) -> None:
    mark, *further = summary.values
    blocks = [mark.columns(_FIELDS, summary.confidence)]
    if summary.proxies:
        for name, part, shares in (
            ("covered", tr("area with raster data (%)"), mark.means.covered),
            ("beyond", tr("area beyond the plots' range (%)"), mark.means.outside),
        ):
            blocks[0].append(Column(name, mark.label(part), (100 * shares).round(1)))
    for value in further:
        taken = [column.name for block in blocks for column in block]
        taken += [*stands.layer.source.fields().names(), FIELD, "fid"]  # a GeoPackage's key
        fields = names_after(value.variable.name, _ENDINGS, taken)
        blocks.append(value.columns(fields, summary.confidence))
    columns = [replace(c, values=stands.by_row(c.values)) for block in blocks for c in block]
    names = write_points(run.outputs, "OUTPUT", stands.layer, columns, run.step(0.85, 0.95))
    styles: dict[str, Style] = {}
    for value, (_, mean, error, *_) in zip(summary.values, blocks):
        means = value.means
        # The far larger errors of stands without raster data would squeeze the rest into one class.
        usual = means.rmse[means.covered > 0] if means.covered.any() else means.rmse
        for title, column, shown, palette in (
            (tr("Prediction"), mean, means.value, palettes.VALUES),
            (tr("RMSE"), error, usual, palettes.ERRORS),
        ):
            style = titled(polygon_style(names[column.name], shown, palette), column.heading)
            styles[f"{value.variable.name}: {title}" if further else title] = style
    run.outputs.present("OUTPUT", summary.title, style_choice(styles))
