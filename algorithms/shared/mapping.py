"""What the three Map algorithms share: proxy fields, and fitting with its log."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core.arrays import Flags
from ...core.data.survey import Survey
from ...core.errors import InputError
from ...core.language import tr
from ...core.prediction import FittedMap, Sample, fit_map
from ...core.progress import Progress
from ...gis.read.points import PointLayer
from . import parameters as p
from .method_block import read_method
from .run import Run
from .survey.reader import SurveyFields, SurveyLayer
from .survey.screening import outlier_warning


def proxy_parameters() -> list[Any]:
    return [
        p.field(
            "PROXY",
            tr("Known for every tree (e.g. diameter)"),
            tr(
                "One or more fields that go with the mark and are known where it was not "
                "measured: the proxies. Diameter usually cuts the error of heights by over half."
            ),
            multiple=True,
        ),
        p.field(
            "GROUP",
            tr("Species or other group"),
            tr("Each group gets its own proxy curve; one with few trees borrows from the others."),
        ),
    ]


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
            tr('"{0}" is both the mark and a proxy.').format(fields.mark),
            tr("As a proxy, choose another field that is known for every tree."),
        )
    if "groups" in fields.labels and not fields.proxies:
        run.log.warn(tr("{0} has no effect without a proxy.").format(run.label("GROUP")))
        del fields.labels["groups"]
    return fields


def warn_about_empty_proxies(
    run: Run, layer: PointLayer, fields: SurveyFields, survey: Survey, needed: Flags
) -> None:
    """Name those of the `needed` rows that lack a proxy."""
    for field, values in zip(fields.proxies, survey.proxies.T):
        lacking = np.isnan(values) & needed
        if lacking.any():
            run.log.warn(
                tr(
                    'The proxy "{0}" is empty in {1}. Such rows are handled without proxies, '
                    "so their error is larger."
                ).format(field, layer.name_rows(lacking))
            )


def sample_of(rows: SurveyLayer) -> Sample:
    """The rows with both a mark and a position."""
    usable = rows.survey.subset(rows.usable)
    return Sample(usable.xy, usable.marks, usable.probabilities, usable.proxies, usable.groups)


def fit_and_log(run: Run, rows: SurveyLayer, progress: Progress) -> FittedMap:
    """Fit the method block's method, say what came of it and set the results."""
    sample = sample_of(rows)
    fitted = fit_map(sample, read_method(run), progress)
    if fitted.method.proxy_model and not sample.proxies.shape[1]:
        run.log.warn(tr("{0} has no effect without a proxy.").format(run.label("PROXY_MODEL")))
    run.results.update(SAMPLE_SIZE=len(sample), CV_RMSE=fitted.cv_rmse, METHOD=fitted.describe())
    run.log.info(tr('{0:,} points have a measured "{1}".').format(len(sample), rows.fields.mark))
    run.log.info(fitted.describe())
    for note in fitted.advice():
        run.log.warn(note)
    log_outliers(run, rows, fitted)
    return fitted


def log_outliers(run: Run, rows: SurveyLayer, fitted: FittedMap) -> None:
    """Say which records the fit has set aside, and name any that the screening had not."""
    outliers = np.zeros(len(rows.survey), dtype=bool)
    outliers[rows.usable] = fitted.outliers
    unnamed = outliers & ~rows.outliers
    if unnamed.any():
        run.log.warn(outlier_warning(rows.layer, rows.fields.mark, unnamed))
    if outliers.any():
        wording = tr("Kept as measured, but not used to predict other points: {0}.")
        run.log.warn(wording.format(rows.layer.name_rows(outliers)))
