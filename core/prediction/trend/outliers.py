"""Finding records that are obviously wrong, such as 40 m on a 5 cm stem."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...arrays import Flags, Floats
from ...data.survey import Survey
from ..sample import Sample
from .base import FittedTrend, HeightCurve, LinearTrend, Ridge, Trend
from .shapes import Shape

LIMIT = 6.0
"""Robust standard deviations from the trend, past which a record is an outlier."""

_FEWEST_POINTS = 10


def find_outliers(
    survey: Survey, trends: Sequence[type[Trend]] = (LinearTrend, HeightCurve)
) -> Flags:
    """The records whose mark is far from what the proxies suggest.

    Args:
        survey: Its marks, proxies and groups are used. A row that lacks the mark or a proxy is
            never an outlier.
        trends: The trends that a record must be far from.

    Returns:
        A flag for each row of the survey.
    """
    outliers = np.zeros(len(survey), dtype=bool)
    rows = survey.measured & np.isfinite(survey.proxies).all(axis=1)
    if rows.any() and survey.proxies.shape[1]:
        sample = Sample.of(Survey(survey.marks, proxies=survey.proxies, groups=survey.groups))
        sample = sample.subset(rows[survey.measured])
        usable = [trend for trend in trends if trend.refusal(sample) is None]
        shapes = [trend.shape for trend in usable if issubclass(trend, FittedTrend)]
        outliers[rows] = _far_from_all(sample, shapes)
    return outliers


def _far_from_all(sample: Sample, kinds: list[type[Shape]]) -> Flags:
    """The records that lie far from a robust fit of every one of the shapes.

    Such records must be rare. Many of them are a trait of the stand (suppressed trees under a
    canopy model, say), and so are those that make up most of their group.
    """
    outliers = np.zeros(len(sample), dtype=bool)
    if len(sample) < _FEWEST_POINTS + sample.proxies.shape[1] or not kinds:
        return outliers
    distances = np.min([_robust_distances(sample, kind) for kind in kinds], axis=0)
    for limit in (2 * LIMIT, LIMIT):
        far = distances > limit
        for group in set(sample.groups[far]) - {""}:
            members = sample.groups == group
            if far[members].sum() > max(1, members.sum() / 2):
                far[members] = False
        if far.sum() <= max(min(3, len(sample) // 8), 0.05 * len(sample)):
            outliers = far
    return outliers


def _robust_distances(sample: Sample, kind: type[Shape]) -> Floats:
    """Residuals in robust standard deviations, by reweighting with Cauchy's weights.

    Points with extreme proxies or marks start with little weight, or they would draw the first
    fit to themselves. The scatter is allowed to grow with the trend, as that of heights does.
    """
    marks, table = sample.marks, np.column_stack([sample.proxies, sample.marks])
    deviations = np.abs(table - np.median(table, axis=0))
    spreads = np.quantile(deviations, 0.8, axis=0)
    if not spreads[-1] > 0:
        return np.zeros(len(sample))
    extremes = (deviations / np.where(spreads > 0, spreads, np.inf)).max(axis=1)
    trust = np.maximum(extremes / 3, 1) ** -4
    weights = trust
    for step in range(6):
        if step % 3 == 0:
            shape = kind(sample.proxies, marks, weights)
            columns = shape.columns(sample.proxies)
        residuals = Ridge.of_shape(shape, columns, marks, weights).residuals
        scale = max(float(np.quantile(np.abs(residuals), 0.75)) / 1.15, 0.05 * spreads[-1])
        distances = np.abs(residuals) / scale
        weights = trust / (1 + (distances / 2.4) ** 2)
    if marks.min() >= 0 and (typical := np.median(marks)) > 0:
        distances /= np.sqrt(np.clip((marks - residuals) / typical, 1, 4))
    return distances
