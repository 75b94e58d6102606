"""What the algorithms that predict share: proxy fields, and fitting with its log."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from qgis.core import QgsExpression

from ...core.arrays import Flags, Floats, Ints, Labels
from ...core.data.plots import plots_overlap
from ...core.data.survey import Survey
from ...core.data.variables import Quantity
from ...core.errors import InputError
from ...core.language import tr
from ...core.prediction import FittedMap, SampleMean, fit_map
from ...core.progress import Progress
from ...core.wording import MOST_LISTED, figure, quoted_listing
from ...gis.read.points import PointLayer
from ...tables.record import RowsAre
from . import parameters as p
from .method_block import read_method
from .run import Run
from .survey.reader import SurveyFields, SurveyLayer
from .survey.screening import in_one_spelling, outlier_warning


def proxy_parameters() -> list[Any]:
    return [
        p.field(
            "PROXY",
            tr("Predictors known for every tree (e.g. diameter)"),
            tr(
                "One or more fields that go with the measured value and are known where it was not "
                "measured; the papers call them proxies. Diameter usually cuts the error of "
                "heights by over half."
            ),
            multiple=True,
        ),
        p.field(
            "GROUP",
            tr("Species or other group"),
            tr(
                "A species, development class or the like. Each gets its own curve, or without a "
                "predictor its own mean. One with few measurements borrows from the others."
            ),
        ),
    ]


def plot_parameter() -> Any:
    """`PLOT`."""
    return p.field(
        "PLOT",
        tr("Plot"),
        tr(
            "The plot that each tree stands in. Its trees share their site, so even one measured "
            "height shifts the curve for all of them."
        ),
    )


def fit_outputs() -> list[Any]:
    return [
        p.number_output("SAMPLE_SIZE", tr("Measured points used")),
        p.number_output("CV_RMSE", tr("Cross-validated RMSE")),
        p.text_output("METHOD", tr("Method")),
    ]


def map_fields(run: Run) -> SurveyFields:
    """The fields in `MARK`, `PROXY` and `GROUP`, checked against each other."""
    fields = SurveyFields.of(run)
    if fields.mark.lower() in (name.lower() for name in fields.proxies):
        raise InputError(
            tr('"{0}" is both the measured value and a predictor.').format(fields.mark),
            tr("As a predictor, choose another field that is known for every tree."),
        )
    named = run.given("FUNCTION") and run.choice("FUNCTION")  # it stays the published method
    rasters = run.given("PROXY_RASTERS") or run.given("CLASS_RASTERS")
    if "groups" in fields.labels and named and not (fields.proxies or rasters):
        wording = tr("Without a predictor, {0} has an effect only with the automatic function.")
        run.log.flag("no-effect", wording.format(run.label("GROUP")))
        del fields.labels["groups"]
    return fields


def warn_about_empty_proxies(
    run: Run,
    layer: PointLayer,
    fields: SurveyFields,
    survey: Survey,
    needed: Flags,
    remedy: str = "",
) -> None:
    """Name those of the `needed` rows that lack a proxy. Without any value, they may be gaps.

    Args:
        remedy: How to leave gaps out, with {0} for a condition and {1} for `COUNTED`.
    """
    blank = np.isnan(survey.proxies[:, : len(fields.proxies)]).all(axis=1) & ~survey.measured
    for field, values in zip(fields.proxies, survey.proxies.T):
        lacking = np.isnan(values) & needed
        if not lacking.any():
            continue
        sentence = tr(
            'The predictor "{0}" is empty in {1}. Such rows are predicted without it, so their '
            "error is larger."
        ).format(field, layer.name_rows(lacking))
        if remedy and (lacking & blank).any():
            doubt = tr("Rows without measurements may be no trees, but gaps or empty plots.")
            test = "IS NOT NULL" if (values <= 0).any() else "> 0"
            condition = f"{QgsExpression.quotedColumnRef(field)} {test}"
            sentence = f"{sentence} {doubt} {remedy.format(condition, run.label('COUNTED'))}"
        run.log.flag("empty-proxy", sentence, np.flatnonzero(lacking))


def ready_to_map(run: Run, rows: SurveyLayer) -> SurveyLayer:
    """The survey with one name a group, without useless marks or overlapping plots' positions."""
    survey = rows.survey
    if survey.groups is not None:
        survey = survey.replace(groups=in_one_spelling(run, run.text("GROUP"), survey.groups))
    _warn_about_treeless(run, rows)
    field = rows.fields.labels.get("plots", "")
    if survey.plots is not None and has_own_origins(run, survey.xy, survey.plots, field):
        survey = survey.replace(xy=None)
    marks = np.where(predictable(survey), survey.marks, np.nan)
    return replace(rows, survey=survey.replace(marks=marks))


def has_own_origins(run: Run, xy: Floats, plots: Labels, field: str) -> bool:
    """Whether the trees' positions are of no use, since the `plots` in a `field` overlap."""
    if not plots_overlap(xy, plots):
        return False
    run.log.flag(
        "own-origins",
        tr(
            'The plots in "{0}" overlap, as they do when each has its own origin, so position '
            'is left out. To use it, first run "Place trees from plot measurements".'
        ).format(field),
    )
    return True


def _warn_about_treeless(run: Run, rows: SurveyLayer) -> None:
    """A plot without trees has no height or diameter, and must not pass for one not measured."""
    is_size = rows.variable.kind in (Quantity.DIAMETER, Quantity.STAND_HEIGHT)
    if rows.layer.holds is None and is_size and run.meaning().rows is RowsAre.PLOTS:
        wording = tr(
            '"{field}" is empty in {rows}, as it is for plots without trees. The prediction there '
            "is what a plot with trees would show, and does not hold for bare ground."
        )
        rows.layer.flag("treeless-plots", ~rows.survey.measured, wording, rows.fields.mark)


def predictable(survey: Survey) -> Flags:
    """The rows of which something is known: among points, one without a position needs more."""
    known = survey.located | (not survey.located.any())
    if survey.proxies.shape[1]:
        known |= np.isfinite(survey.proxies).any(axis=1)
    for labels in (survey.plots, survey.groups):
        if labels is not None:
            known |= labels != ""
    return known


def fit_and_log(run: Run, rows: SurveyLayer, survey: Survey, progress: Progress) -> FittedMap:
    """Fit the method block's method, say what came of it and set the results.

    Args:
        rows: The input, from `ready_to_map`.
        survey: Its measured rows in their order, and any unmeasured rows to be predicted.
    """
    method = read_method(run)
    if method.family not in (None, SampleMean) and (survey.measured & survey.located).sum() < 2:
        raise InputError(
            tr('A distance function needs positions, and "{0}" has none to use.').format(
                rows.layer.name
            ),
            tr("Set {0} to automatic, which does without them.").format(run.label("FUNCTION")),
        )
    fitted = fit_map(survey, method, progress)
    count = len(fitted.sample)
    if method.proxy_model and not survey.proxies.shape[1]:
        wording = tr("{0} has no effect without a predictor.")
        run.log.flag("no-effect", wording.format(run.label("PROXY_MODEL")))
    run.results.update(SAMPLE_SIZE=count, CV_RMSE=fitted.cv_rmse, METHOD=fitted.describe())
    run.log.info(tr('{0:,} points have a measured "{1}".').format(count, rows.fields.mark))
    for note in (fitted.describe(), *fitted.notes()):
        run.log.info(note)
    run.log.pass_on(fitted.advice())
    log_outliers(run, rows, fitted)
    return fitted


def log_outliers(run: Run, rows: SurveyLayer, fitted: FittedMap) -> None:
    """Say which records the fit has set aside, and name any that the screening had not."""
    outliers = np.zeros(len(rows.survey), dtype=bool)
    outliers[rows.survey.measured] = fitted.outliers
    unnamed = outliers & ~rows.outliers
    if unnamed.any():
        run.log.flag("outlier", outlier_warning(rows.layer, rows.fields.mark, unnamed))
    wording = tr("Kept as measured, but not used to predict other points: {rows}.")
    rows.layer.flag("outlier-set-aside", outliers, wording)


def warn_beyond_sample(
    run: Run,
    layer: PointLayer,
    names: Sequence[str],
    fitted: FittedMap,
    places: Survey,
    predicted: Flags,
) -> None:
    """Name the `predicted` rows, species and plots that no measurement speaks for directly.

    Args:
        layer: Has the rows of `places`.
        names: The proxies' names.
    """
    outside = predicted & fitted.outside(places.proxies) if names else np.zeros_like(predicted)
    if outside.any():
        low, high = fitted.proxy_range
        wording = tr("A predictor is outside its measured range in {rows}.")
        if len(names) == 1:
            wording = tr('"{name}" is outside the measured range, {low} to {high}, in {rows}.')
        wording += " " + tr("The farther outside, the wider the interval.")
        rows = _farthest_first(fitted, places, outside)
        span = {"low": figure(low[0]), "high": figure(high[0])}
        layer.flag("beyond-range", rows, wording, name=names[0], **span)
    unknown = places.subset(predicted)
    used = fitted.predictor.trend.uses_proxy or fitted.predictor.trend.uses_classes
    groups = fitted.unmeasured_groups(unknown.groups) if used else []
    for labels, wording in (
        (groups, tr("No tree was measured of these species or groups: {0}.")),
        (fitted.unmeasured_plots(unknown.plots), tr("No tree was measured in these plots: {0}.")),
    ):
        if labels:
            named = wording.format(quoted_listing(labels))
            run.log.flag(
                "no-measured-tree",
                f"{named} {tr('They are predicted from the others, with a larger RMSE.')}",
            )


def _farthest_first(fitted: FittedMap, places: Survey, outside: Flags) -> Ints:
    """The rows for a message. Of more than it can name, those farthest outside come first."""
    rows = np.flatnonzero(outside)
    if len(rows) > MOST_LISTED:
        low, high = fitted.proxy_range
        proxies = places.proxies[rows]
        beyond = np.maximum(low - proxies, proxies - high) / np.where(high > low, high - low, 1)
        rows = rows[np.argsort(-beyond.max(axis=1), kind="stable")]
    return rows
