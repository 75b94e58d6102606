"""Whether a mark levels off as its proxy grows, like a height, or goes on rising."""

from __future__ import annotations

from enum import Enum

import numpy as np

from ...arrays import Floats, representative_rows
from ...data.variables import Evidence, Quantity, Variable
from ..sample import Sample

FEWEST_POINTS = 5  # for a curve
_POINTS_TO_SHOW_A_RISE = 50  # fewer trees may fail to show one by chance
_JUDGED_POINTS = 5000
MISCODED_SHARE = 0.02  # of heights may be a 0 that means "not measured"
_SURE = 2.0  # standard errors
_LEAST_HEIGHT = 1.0  # in any unit, since a tree with a diameter has reached breast height

# The elasticity is the percentage by which the mark grows for one percent of the proxy.
_STEEPEST_HEIGHT = 1.5  # crowded young trees come near it; volumes have 2 to 3
_STEEPEST_WIDE_HEIGHT = 1.15  # over a wide range of heights, the curve has had to flatten
_LEAST_FOR_AN_ESTIMATE = 0.8
# Standard deviations of the log of the mark. Heights do not stay proportional over so wide a
# range; less is needed where the proxy also has the size of the mark.
_WIDEST_HEIGHTS = 1.1
_WIDE_HEIGHTS = 0.7
_LEAST_SCATTER = 0.05  # of log(mark) about the line: even a plantation has more
_CLOSE_ESTIMATE = 0.15  # root mean square of log(mark / proxy)

_HEIGHTS = (Quantity.HEIGHT_ESTIMATE, Quantity.HEIGHT, Quantity.STAND_HEIGHT)
_AMOUNTS = (Quantity.VOLUME, Quantity.PER_AREA)

TELLING_PROXIES = (Quantity.DIAMETER, *_AMOUNTS, *_HEIGHTS)
"""The kinds of proxy that say how a mark will grow with them. Of several, the first counts."""


class Growth(Enum):
    """How the mark goes with the main proxy."""

    UNCLEAR = 0
    """It does not rise with it, or some values are negative."""
    HEIGHT = 1
    VOLUME = 2
    ESTIMATE = 3
    RISING = 4
    """It rises, and the rows are no trees with a diameter: nothing is assumed of the shape."""
    SPORADIC = 5
    """It is often 0 whatever the proxy, as the volume of one species is."""

    @property
    def of_trees(self) -> bool:
        """Whether the rows are taken for trees."""
        return self in (Growth.HEIGHT, Growth.VOLUME, Growth.ESTIMATE)


def main_proxy(sample: Sample) -> int:
    """The column that goes best with the mark, by rank, so that a wrong record has no say.

    Columns that could be a diameter come first: never negative, and rising with the mark.
    """
    if sample.proxies.shape[1] < 2:
        return 0
    rows = representative_rows(len(sample), _JUDGED_POINTS)
    table = np.column_stack([sample.proxies[rows], sample.marks[rows]])
    ranks = np.column_stack([_centred_ranks(column) for column in table.T])
    norms = np.maximum(np.linalg.norm(ranks, axis=0), 1e-300)
    correlations = (ranks[:, -1] @ ranks / norms / norms[-1])[:-1]
    like_diameters = (sample.proxies.min(axis=0) >= 0) & (correlations > 0)
    return int(np.argmax(np.abs(correlations) + like_diameters))


def judge_growth(proxy: Floats, marks: Floats, diameters: bool = True) -> Growth:
    """Tell a height from a volume or an estimate, by the regression of their logarithms.

    Whatever rises is taken for a height unless the sample clearly shows otherwise. Taking a height
    for a volume gives trees of hundreds of metres, while the reverse only holds back predictions
    beyond the largest measured mark, and widens their intervals.

    Args:
        proxy: The main proxy of the measured points.
        marks: Their marks.
        diameters: Whether the proxy could be a tree's diameter at all.
    """
    positive = (proxy > 0) & (marks > 0)
    if positive.sum() < FEWEST_POINTS or proxy.min() < 0 or marks.min() < 0:
        return Growth.UNCLEAR
    x = np.log(proxy[positive])
    y = np.log(marks[positive])
    if np.ptp(x) == 0 or np.ptp(y) == 0:
        return Growth.UNCLEAR
    centred = x - x.mean()
    elasticity = centred @ y / (centred @ centred)
    scatter = (y - elasticity * x).std(ddof=2)
    margin = _SURE * scatter / np.sqrt(centred @ centred)
    least = elasticity - margin
    if elasticity + margin < 0 or (least <= 0 and len(x) >= _POINTS_TO_SHOW_A_RISE):
        return Growth.UNCLEAR
    # Empty plots have a mark of 0 and a low proxy. A few such rows may be missing heights.
    empty = np.sum((marks == 0) & (proxy < np.quantile(proxy[positive], 0.25)))
    miscoded = int(MISCODED_SHARE * len(marks)) + (least <= _LEAST_FOR_AN_ESTIMATE)
    if not diameters or empty > miscoded:
        return Growth.RISING
    if least > (_STEEPEST_WIDE_HEIGHT if y.std() > _WIDE_HEIGHTS else _STEEPEST_HEIGHT):
        return Growth.VOLUME
    too_small = np.quantile(marks[positive], 0.25) < _LEAST_HEIGHT
    widest = _WIDE_HEIGHTS if abs(np.mean(y - x)) < _CLOSE_ESTIMATE else _WIDEST_HEIGHTS
    telling = y.std() > widest or _is_close(proxy, marks)
    if too_small or (telling and least > _LEAST_FOR_AN_ESTIMATE):
        return Growth.VOLUME if elasticity > _STEEPEST_HEIGHT else Growth.ESTIMATE
    return Growth.HEIGHT


def known_growth(judged: Growth, mark: Variable, proxy: Quantity) -> Growth:
    """Overrule `judge_growth` where it contradicts what is known of the mark or the proxy.

    Args:
        judged: What the values suggest.
        mark: What the mark is.
        proxy: The first of `TELLING_PROXIES` that is among the proxies.
    """
    kind = mark.kind
    declared = mark.decided is Evidence.DECLARED
    if judged is Growth.UNCLEAR:
        return judged
    if proxy is Quantity.HEIGHT_ESTIMATE and kind in (Quantity.HEIGHT, Quantity.UNKNOWN):
        return Growth.ESTIMATE
    if kind is Quantity.HEIGHT or (kind is Quantity.STAND_HEIGHT and proxy is Quantity.DIAMETER):
        if judged is Growth.ESTIMATE and proxy is not Quantity.DIAMETER:
            return judged
        return judged if judged is Growth.RISING and not declared else Growth.HEIGHT
    if kind is Quantity.VOLUME and proxy not in _HEIGHTS:
        if judged is not Growth.HEIGHT and not (declared and judged is Growth.RISING):
            return judged
        if proxy in _AMOUNTS:
            return Growth.ESTIMATE
        return Growth.VOLUME if declared or proxy is Quantity.DIAMETER else Growth.RISING
    if kind in _AMOUNTS or declared:
        is_estimate = judged is Growth.ESTIMATE and proxy in _AMOUNTS
        return judged if is_estimate else Growth.RISING
    # Only a height levels off, and only with a diameter.
    no_height = kind in (Quantity.DIAMETER, Quantity.OTHER) or proxy in _HEIGHTS
    return Growth.RISING if judged is Growth.HEIGHT and no_height else judged


def is_sporadic(values: Floats, marks: Floats, mark: Variable, proxy: Quantity) -> bool:
    """Whether the mark is often 0 even where the main proxy's `values` are not low.

    Such a mark gets no power curve, and a ceiling. Otherwise a species' map in `sporadic_values`
    has cells of a hundred times the true maximum. Culls among trees do not count.
    """
    declared = mark.decided is Evidence.DECLARED and mark.kind in (Quantity.HEIGHT, Quantity.VOLUME)
    if declared or (proxy is Quantity.DIAMETER and mark.kind is not Quantity.PER_AREA):
        return False
    absent = (marks == 0) & (values >= np.quantile(values, 0.25))
    return bool(marks.min() == 0 < marks.max() and absent.mean() > MISCODED_SHARE)


def like_trees(proxy: Floats, marks: Floats) -> bool:
    """Whether the marks scatter as trees do, unlike an estimate or a formula."""
    positive = (proxy > 0) & (marks > 0)
    if positive.sum() < FEWEST_POINTS or _is_close(proxy, marks):
        return False
    covariance = np.cov(np.log(proxy[positive]), np.log(marks[positive]))
    return bool(np.linalg.det(covariance) > _LEAST_SCATTER**2 * covariance[0, 0])


def _is_close(proxy: Floats, marks: Floats) -> bool:
    """Whether the proxy is so near the mark that it could be an estimate of it."""
    positive = (proxy > 0) & (marks > 0)
    squares = np.log(marks[positive] / proxy[positive]) ** 2
    return bool(squares.sum() < _CLOSE_ESTIMATE**2 * len(squares))


def _centred_ranks(values: Floats) -> Floats:
    ordered = np.sort(values)
    ranks = np.searchsorted(ordered, values) + np.searchsorted(ordered, values, side="right")
    return ranks - ranks.mean()
