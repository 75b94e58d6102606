"""Predict at points."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..core.arrays import Flags, Ints
from ..core.data.ids import spelled_as
from ..core.data.survey import Survey
from ..core.data.variables import Variable
from ..core.language import tr
from ..core.prediction import FittedMap, Prediction
from ..core.prediction.explanation import shortfall
from ..core.prediction.guess import held_back
from ..gis.read.points import PointLayer
from ..gis.read.sources import layer_of
from ..gis.read.stack import RasterStack
from ..gis.write.columns import Column
from ..gis.write.points import write_points
from ..report.maps import PointMaps
from ..report.prediction import prediction_page
from .shared import class_block, mapping
from .shared import parameters as p
from .shared.base import Algorithm, Group, Help
from .shared.cells import beyond_range
from .shared.counted import counted_parameter, read_counted
from .shared.method_block import method_parameters, quantity_parameter
from .shared.overlap import check_overlap
from .shared.predicted import prediction_columns, prediction_styles
from .shared.raster_block import (
    raster_parameters,
    read_stack,
    read_under,
    summary_parameter,
    with_rasters,
)
from .shared.recorded_proxy import take_recorded_proxy
from .shared.reporting import write_report
from .shared.run import Run
from .shared.sample_block import sample_parameters
from .shared.survey.reader import SurveyLayer, read_survey, survey_of


class PredictPoints(Algorithm):
    ID = "predictpoints"
    GROUP = Group.MAP
    SELDOM_SET = ("PLOT_RADIUS", "POWER", "BANDWIDTH", "ERROR")

    def displayName(self) -> str:
        return tr("Predict at points")

    def explain(self) -> Help:
        return Help(
            tr(
                "Gives every tree or plot a predicted value, such as its height, with the error to "
                "expect. The everyday job: diameters for all trees, heights for a few."
            ),
            tr(
                "A point layer or a table, and the measured field, empty where nothing was "
                "measured. The measured trees should be a probability sample, best 30 or more.\n\n"
                "If a diameter or a cruiser's estimate is known for every tree, give it: it helps "
                "far more than any other setting. Give the species and the plot too: then one to "
                "three heights a plot will do, and no coordinates are needed. Rasters, such as a "
                "canopy height model, are used together with the fields."
            ),
            tr(
                "pred is the prediction and rmse its typical error, both in the measured value's "
                "unit. The true value should lie between pred_lo and pred_hi 95 times in 100. "
                "Measured trees (measured = 1, ringed on the map) keep their value. With a "
                "predictor, trend is what the predictor gives and resid what position adds.\n\n"
                "For the error map, right-click the layer and choose Styles, RMSE."
            ),
        )

    def declare(self) -> list[Any]:
        return [
            *sample_parameters(tables=True),
            *mapping.proxy_parameters(),
            mapping.plot_parameter(),
            *raster_parameters(),
            *method_parameters(),
            p.table_or_points(
                "TARGETS",
                tr("Predict at other points instead"),
                tr("Another layer to predict at, with the same predictor, group and plot fields."),
                optional=True,
            ),
            p.point_output(
                "OUTPUT", tr("Predictions"), tr("Every point, with its prediction and RMSE.")
            ),
            p.report(),
            counted_parameter(),
            quantity_parameter(),
            summary_parameter(),
            class_block.class_rasters_parameter(),
            *mapping.fit_outputs(),
        ]

    def execute(self, run: Run) -> None:
        take_recorded_proxy(run)
        fields = mapping.map_fields(run)
        elsewhere = run.given("TARGETS")
        rows = read_survey(run, run.step(0, 0.2), fields, sample_only=elsewhere, positions=False)
        stack = read_stack(run, rows.layer.plane, rows.layer.xy[rows.usable], trees=True)
        if stack:
            rows = with_rasters(run, rows, stack, run.step(0.2, 0.25), everywhere=not elsewhere)
        if classes := class_block.read_class_rasters(run, rows.layer.plane):
            rows = class_block.with_classes(run, rows, classes, run.step(0.25, 0.25), not elsewhere)
        rows = mapping.ready_to_map(run, rows)
        targets = rows.layer
        places = rows.survey
        if elsewhere:
            targets, places = _read_targets(run, rows, stack, classes)
        own_rows = _rows_of_sample(run, rows, targets)
        among_targets = own_rows >= 0
        measured = np.zeros(len(targets), dtype=bool)
        measured[own_rows[among_targets]] = True
        unknown = mapping.predictable(places) & ~measured
        remedy = tr("To leave them out, set {1} to {0}.")
        if elsewhere and not _targets_are_input(run):
            remedy = tr("To leave them out, filter that layer by {0}.")
        mapping.warn_about_empty_proxies(run, targets, fields, places, unknown | measured, remedy)
        unmeasured = places.subset(unknown)
        survey = _known_rows(rows.survey, elsewhere).followed_by(unmeasured)
        fitted = mapping.fit_and_log(run, rows, survey, run.step(0.3, 0.4))

        result = Prediction.empty(len(targets))
        predicted = fitted.predict_rows(unmeasured, run.step(0.4, 0.6))
        result.put(unknown, predicted)
        result.put(own_rows[among_targets], fitted.at_sample().subset(among_targets))
        mapping.warn_beyond_sample(run, targets, rows.proxy_names, fitted, places, unknown)
        if classes:
            lacking = fitted.unmeasured_classes(unmeasured.classes)
            class_block.warn_about_classes(run, classes.names, lacking)
        _log_result(run, fitted, predicted)
        held = held_back(fitted, survey, unmeasured, predicted.value, run.step(0.6, 0.6))
        _warn_about_guess(run, targets, np.flatnonzero(unknown)[held])

        _write(run, rows.variable, targets, fitted, result, measured)
        if run.outputs.wanted("REPORT"):
            outside = beyond_range(fitted, places.proxies) if stack else np.nan
            maps = PointMaps(places.xy, result.value, result.rmse, measured, outside)
            names = [*map(run.caption, fields.proxies), *rows.bands]
            write_report(run, prediction_page(fitted, maps, rows.variable, names, places.proxies))


def _read_targets(
    run: Run, rows: SurveyLayer, stack: RasterStack | None, classes: RasterStack | None
) -> tuple[PointLayer, Survey]:
    """The layer in `TARGETS`, and what is known of its rows."""
    fields = rows.fields
    sample = rows.survey
    mapping.warn_about_empty_proxies(run, rows.layer, fields, sample, sample.measured)
    plane = rows.layer.plane if rows.layer.has_positions else None
    progress = run.step(0.25, 0.3)
    if _targets_are_input(run):
        targets = read_counted(run, fields.known, progress, only=True, name="TARGETS", plane=plane)
    else:
        targets = run.points("TARGETS", fields.known, progress, "", plane, positions=False)
    places = survey_of(run, targets, fields, np.full(len(targets), np.nan), sample=sample)
    if stack:
        under = read_under(run, targets, stack, places.located, run.step(0.3, 0.3))
        places = places.replace(proxies=np.column_stack([places.proxies, under]))
    if classes:
        codes = read_under(run, targets, classes, places.located, run.step(0.3, 0.3))
        places = places.replace(classes=codes)
    if targets.has_positions and rows.layer.has_positions:
        check_overlap(run, "TARGETS", targets.bounds, rows.layer, strict=False)
    if places.plots is not None and sample.plots is not None:
        places = places.replace(plots=spelled_as(places.plots, sample.plots))
    if places.groups is not None and sample.groups is not None:
        places = places.replace(groups=spelled_as(places.groups, sample.groups))
    return targets, places


def _targets_are_input(run: Run) -> bool:
    first, second = (layer_of(run.parameters[name], run.context) for name in ("INPUT", "TARGETS"))
    return first is not None and first is second


def _known_rows(survey: Survey, elsewhere: bool) -> Survey:
    """The measured rows. Others that are not predicted still give their plots' mean proxies."""
    return survey if elsewhere and survey.plots is not None else survey.subset(survey.measured)


def _rows_of_sample(run: Run, rows: SurveyLayer, targets: PointLayer) -> Ints:
    """Each sample point's row among the targets; -1 where it is not one of them."""
    if targets is rows.layer:
        return np.flatnonzero(rows.survey.measured)
    same = _targets_are_input(run)
    row_of = {key: row for row, key in enumerate(targets.ids.tolist())} if same else {}
    return np.array([row_of.get(key, -1) for key in rows.layer.ids[rows.survey.measured].tolist()])


def _log_result(run: Run, fitted: FittedMap, predicted: Prediction) -> None:
    beyond = np.isnan(predicted.value)
    if beyond.any():
        run.log.flag(
            "beyond-distance",
            tr("{0:,} points lie beyond {1} and have no prediction.").format(
                int(beyond.sum()), run.label("MAX_DISTANCE")
            ),
        )
    if not len(beyond):
        run.log.flag(
            "all-measured",
            tr(
                "Every point is measured, so none is left to predict. Give other points to "
                'predict at, or use "Predict to raster".'
            ),
        )
    elif np.isfinite(predicted.rmse).any():
        run.log.pass_on(shortfall(fitted, float(np.sqrt(np.nanmean(predicted.rmse**2)))))


def _warn_about_guess(run: Run, layer: PointLayer, held: Ints) -> None:
    wording = tr(
        '"{name}" was taken for a tree\'s height, by its values alone. Heights level off, and that '
        "holds back the prediction in {rows}. Say what it is with {setting}."
    )
    layer.flag(
        "height-guessed", held, wording, name=run.text("MARK"), setting=run.label("QUANTITY")
    )


def _write(
    run: Run,
    mark: Variable,
    layer: PointLayer,
    fitted: FittedMap,
    result: Prediction,
    measured: Flags,
) -> None:
    columns = [
        *prediction_columns(mark, result, fitted.method.confidence),
        Column("measured", tr("Measured (1 = yes)"), measured),
    ]
    if fitted.sample.proxies.shape[1]:
        columns += [
            Column.of(mark.derived("trend", tr("estimate from the predictor")), result.trend),
            Column.of(mark.error("resid", tr("correction from position")), result.residual),
        ]
    columns = [replace(column, values=layer.spread(column.values)) for column in columns]
    names = write_points(run.outputs, "OUTPUT", layer.whole, columns, run.step(0.6, 0.95))
    style = prediction_styles(mark, names, result, measured) if layer.has_positions else None
    run.outputs.present("OUTPUT", tr("Predicted {0}").format(mark.name), style)
