"""What the three Map algorithms share: proxy fields, and fitting with its log."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core.arrays import Flags, Floats, Labels
from ...core.errors import InputError
from ...core.language import tr
from ...core.prediction import FittedMap, Sample, fit_map
from ...core.progress import Progress
from ...gis.read.points import PointLayer
from . import parameters as p
from .method_block import read_method
from .run import Run
from .sample_block import SampleRows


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


def proxy_fields(run: Run) -> tuple[list[str], str]:
    """The names in `PROXY` and `GROUP`."""
    proxies, group = run.fields("PROXY"), run.text("GROUP")
    if run.text("MARK").lower() in (name.lower() for name in proxies):
        raise InputError(
            tr('"{0}" is both the mark and a proxy.').format(run.text("MARK")),
            tr("As a proxy, choose another field that is known for every tree."),
        )
    if group and not proxies:
        run.log.warn(tr("{0} has no effect without a proxy.").format(run.label("GROUP")))
    return proxies, group if proxies else ""


def read_proxies(
    run: Run, layer: PointLayer, fields: Sequence[str], group: str, needed: Flags
) -> tuple[Floats, Labels | None]:
    """The proxies and groups of every row, with a warning for `needed` rows that lack one."""
    proxies = np.empty((len(layer), len(fields)))
    for index, field in enumerate(fields):
        proxies[:, index] = layer.numbers(field, needed)
        if (lacking := np.isnan(proxies[:, index]) & needed).any():
            run.log.warn(
                tr(
                    'The proxy "{0}" is empty in {1}. Such rows are handled without proxies, '
                    "so their error is larger."
                ).format(field, layer.name_rows(lacking))
            )
    return proxies, layer.labels(group) if group else None


def sample_of(rows: SampleRows, proxies: Floats | None, groups: Labels | None = None) -> Sample:
    """The usable rows, for `core`."""
    usable = rows.usable
    extras = (None if a is None else a[usable] for a in (rows.probabilities, proxies, groups))
    return Sample(rows.layer.xy[usable], rows.marks[usable], *extras)


def fit_and_log(run: Run, rows: SampleRows, sample: Sample, progress: Progress) -> FittedMap:
    """Fit the method block's method, say what came of it and set the results."""
    fitted = fit_map(sample, read_method(run), progress)
    if fitted.method.proxy_model and not sample.proxies.shape[1]:
        run.log.warn(tr("{0} has no effect without a proxy.").format(run.label("PROXY_MODEL")))
    run.results.update(SAMPLE_SIZE=len(sample), CV_RMSE=fitted.cv_rmse, METHOD=fitted.describe())
    run.log.info(tr('{0:,} points have a measured "{1}".').format(len(sample), rows.mark_field))
    run.log.info(fitted.describe())
    for note in fitted.advice():
        run.log.warn(note)
    warn_about_suspects(run, rows, fitted)
    return fitted


def warn_about_suspects(run: Run, rows: SampleRows, fitted: FittedMap) -> None:
    if fitted.suspects.any():
        suspects = np.flatnonzero(rows.usable)[fitted.suspects]
        run.log.warn(
            tr(
                '"{0}" is far from what the proxy suggests in {1}: check the field notes. Such a '
                "record keeps its own value, but is not used to predict other points."
            ).format(rows.mark_field, rows.layer.name_rows(suspects, rows.mark_field))
        )
