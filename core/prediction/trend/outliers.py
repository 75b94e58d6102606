"""Finding records that are obviously wrong: 40 m on a 5 cm stem, or 181 m among any trees."""

from __future__ import annotations

import numpy as np

from ...arrays import Flags, Floats, Labels, representative_rows
from ...data.survey import Survey
from ..sample import Sample
from .extremes import MOST_SHARE, extreme_marks
from .growth import main_proxy

_LIMIT = 6.0
"""Robust standard deviations from the trend, past which a record is an outlier."""

_FEWEST_POINTS = 11  # with fewer, the scatter itself is too uncertain
_POINTS_FOR_A_PROXY = 10  # with fewer, the fit bends to the points and the rest look far
_FEW_OUTLIERS = 3  # a small sample may have this many, although they are over that share,
_POINTS_FOR_AN_OUTLIER = 8  # if it has this many points for each
_STEPS = 6  # of reweighting
_MOST_FITTED = 50_000  # records: they fix a line to half a percent of the scatter
_SPREAD_QUANTILE = 0.8  # of the distances from the median: robust, yet not 0 where half are tied
_TRUSTED_SPREADS = 3  # beyond this many spreads from the median, a point's weight falls
_DISTRUST = 4  # with this power of the distance, faster than its leverage grows
_LARGEST_SIZE = 4  # times the median mark: the scatter is not taken to grow beyond it
_CAUCHY = 2.4  # the tuning constant that is 95 % efficient for normal errors
_QUARTILE = 1.15  # the upper quartile of |z| for a standard normal z
_LEAST_SCATTER = 0.05  # of the marks' spread: an exact relation must not make rounding an outlier
_SMALLEST = 0.02  # of the median: stands in for 0 under the logarithm


def find_outliers(survey: Survey) -> Flags:
    """The records that lie far from a robust line, and from a robust curve too.

    Such records must be rare. Many of them are a trait of the stand (suppressed trees under a
    canopy model, say), and so are those that make up most of their group.

    Args:
        survey: Its marks, proxies and groups are used. A row that lacks the mark or a proxy is
            never an outlier. Where 0 is common, the other marks are judged among themselves.

    Returns:
        A flag for each row of the survey.
    """
    outliers = np.zeros(len(survey), dtype=bool)
    rows = survey.measured & np.isfinite(survey.proxies).all(axis=1)
    zeros = rows & (survey.marks == 0)
    if zeros.sum() > max(_FEW_OUTLIERS, MOST_SHARE * rows.sum()):
        rows &= ~zeros
    if rows.sum() >= _FEWEST_POINTS and survey.proxies.shape[1]:
        groups = None if survey.groups is None else survey.groups[rows]
        sample = Sample(None, survey.marks[rows], None, survey.proxies[rows], groups)
        outliers[rows] = _rare(_distances(sample), sample.groups)
    return outliers


def doubtful_marks(survey: Survey) -> tuple[Flags, Flags]:
    """Those of `find_outliers`, and the other extreme marks that no proxy or π explains."""
    outliers = find_outliers(survey)
    extreme = extreme_marks(survey.marks) & ~outliers
    sizes = [] if survey.probabilities is None else [survey.probabilities]
    for size in (*sizes, *survey.proxies.T):
        if extreme.any() and (size[survey.measured] > 0).all():  # a large tree is no slip
            extreme &= extreme_marks(survey.marks / np.where(size > 0, size, np.nan))
    return outliers, extreme


def _rare(distances: Floats, groups: Labels) -> Flags:
    outliers = np.zeros(len(distances), dtype=bool)
    few = min(_FEW_OUTLIERS, len(distances) // _POINTS_FOR_AN_OUTLIER)
    most = max(few, MOST_SHARE * len(distances))
    for limit in (2 * _LIMIT, _LIMIT):
        far = distances > limit
        for group in set(groups[far]) - {""}:
            members = groups == group
            if far[members].sum() > max(1, members.sum() / 2):
                far[members] = False
        if far.sum() <= most:
            outliers = far
    return outliers


def _distances(sample: Sample) -> Floats:
    """The least of each record's distances from the line and the curve, in robust deviations."""
    marks = sample.marks
    main = main_proxy(sample)
    diameters = sample.proxies[:, main]
    others = np.delete(sample.proxies, main, axis=1)
    if len(sample) < _POINTS_FOR_A_PROXY * sample.proxies.shape[1]:
        others = others[:, :0]
    residuals, scatter = _robust_fit(np.column_stack([diameters, others]), marks)
    if marks.min() < 0 or np.median(marks) == 0:
        return np.abs(residuals) / scatter
    distances = _allowing_for_size(marks, residuals) / scatter
    if distances.max() > _LIMIT and diameters.min() >= 0 and np.median(diameters) > 0:
        relative = diameters / np.median(diameters)
        shapes = np.column_stack([np.log(relative + _SMALLEST), relative / (relative + 1), others])
        logs = np.log(np.maximum(marks, _SMALLEST * np.median(marks)))
        residuals, scatter = _robust_fit(shapes, logs)
        amounts = _allowing_for_size(marks, marks - np.exp(logs - residuals))
        amounts /= max(_scatter(amounts), _LEAST_SCATTER * _spread(marks))
        distances = np.min([distances, np.abs(residuals) / scatter, amounts], axis=0)
    return distances


def _allowing_for_size(marks: Floats, residuals: Floats) -> Floats:
    """The scatter of heights grows with the root of the trend, up to twice the median tree's."""
    sizes = np.clip((marks - residuals) / np.median(marks), 1, _LARGEST_SIZE)
    return np.abs(residuals) / np.sqrt(sizes)


def _robust_fit(proxies: Floats, values: Floats) -> tuple[Floats, float]:
    """The residuals of a regression with Cauchy's weights, and their standard deviation.

    Points with extreme proxies or values have little weight throughout, or they would draw the
    first fit to themselves.
    """
    table = np.column_stack([proxies, values])
    fitted = representative_rows(len(table), _MOST_FITTED)
    table -= np.median(table[fitted], axis=0)
    spreads = np.quantile(np.abs(table[fitted]), _SPREAD_QUANTILE, axis=0)
    if not spreads[-1] > 0:
        return np.zeros(len(values)), 1.0
    table /= np.where(spreads > 0, spreads, np.inf)
    some = table[fitted]
    trust = np.maximum(np.abs(some).max(axis=1) / _TRUSTED_SPREADS, 1) ** -_DISTRUST
    columns = np.column_stack([np.ones(len(some)), some[:, :-1]])
    steadying = 1e-9 * np.eye(columns.shape[1])  # for proxies that repeat each other
    weights = trust
    for _ in range(_STEPS):
        weighted = columns.T * weights
        coefficients = np.linalg.solve(weighted @ columns + steadying, weighted @ some[:, -1])
        residuals: Floats = some[:, -1] - columns @ coefficients
        scatter = max(_scatter(residuals), _LEAST_SCATTER)
        weights = trust / (1 + (residuals / scatter / _CAUCHY) ** 2)
    residuals = table[:, -1] - coefficients[0] - table[:, :-1] @ coefficients[1:]
    return residuals * spreads[-1], scatter * spreads[-1]


def _scatter(residuals: Floats) -> float:
    rank = 3 * len(residuals) // 4
    return float(np.partition(np.abs(residuals), rank)[rank]) / _QUARTILE


def _spread(values: Floats) -> float:
    return float(np.quantile(np.abs(values - np.median(values)), _SPREAD_QUANTILE))
