"""Choosing a trend and a distance function by cross-validation."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Ints, representative_rows
from ..data.sets import centres_of, renumbered, totals_of
from ..progress import Progress
from .candidates import FLAT, Candidate
from .interpolators.functions import SampleMean
from .interpolators.leave_one_out import leave_one_out_table
from .sample import Sample, effective_size
from .validation import Residuals

_SCORED_POINTS = 1000  # enough to rank the candidates
# More complexity for position, which seldom explains what a diameter has left. Without it,
# the study `heights_few_trees` has up to 3.5 % more error.
_AFTER_A_PROXY = 8
# A trend that left room for position is spared that for kernels up to this complexity. Steeper ones
# win by chance: they add one percent to the error of a real map in the study `curved_values`.
_GENTLE = 2
_LEAST_GAIN = 0.006  # of the MSE for each unit of complexity, however large the sample


class Choice(NamedTuple):
    """The winning trend, by its residuals, and the winning distance function."""

    residuals: Residuals
    candidate: Candidate


def choose(
    sample: Sample,
    trends: list[Residuals],
    candidates: list[Candidate],
    clusters: Ints | None,
    progress: Progress,
) -> Choice:
    """The pair with the least design-weighted MSE, after a penalty for complexity.

    As in Akaike's criterion, the penalty on log MSE falls with 1/n, like the noise in it.

    Args:
        sample: The points that the trends were fitted to.
        trends: The residuals of each trend.
        candidates: The distance functions.
        clusters: The number of each point's cluster, if whole clusters are left out. For ranking,
            each then stands as one point at its centre.
        progress: Called with the share of the work that is done.
    """
    if len(trends) == len(candidates) == 1:
        return Choice(trends[0], candidates[0])
    # Kriging would need a variogram for each trend, so its trend is chosen without position.
    scored = [FLAT if each.interpolator.model_based else each for each in candidates]
    spatial = not all(isinstance(each.interpolator, SampleMean) for each in scored)
    used = np.flatnonzero(sample.located) if spatial else np.arange(len(sample))
    weights = sample.weights[used]
    table = np.column_stack([sample.xy[used], *(trend.values[used] for trend in trends)])
    sets = np.arange(len(used)) if clusters is None else renumbered(clusters[used])
    set_weights = totals_of(sets, weights)
    if clusters is not None:
        table = centres_of(sets, table, weights)
    chosen = representative_rows(len(table), _SCORED_POINTS if spatial else len(table))
    smoothed = leave_one_out_table(
        [(each.interpolator, each.weighted) for each in scored],
        table[:, :2],
        table[:, 2:],
        set_weights,
        chosen,
        progress,
    )
    places = np.full(len(table), -1)
    places[chosen] = np.arange(len(chosen))
    members = np.flatnonzero(places[sets] >= 0)
    losses = np.empty((len(scored), len(trends)))
    for column, trend in enumerate(trends):
        errors = trend.errors(smoothed[:, places[sets[members]], column], used[members])
        losses[:, column] = errors**2 @ weights[members] / weights[members].sum()
    losses += 1e-20 * np.mean(sample.marks**2) + 1e-300  # rounding must not decide
    complexity = np.add.outer(
        [each.complexity for each in scored], [each.trend.complexity for each in trends]
    )
    size = effective_size(set_weights[chosen])
    free = [_GENTLE if each.trend.allows_for_position else 0 for each in trends]
    corrections = np.greater.outer([each.complexity for each in scored], free)
    corrections &= [each.trend.uses_proxy for each in trends]
    penalties = complexity * max(1 / size, _LEAST_GAIN) + corrections * _AFTER_A_PROXY / size
    candidate, trend_number = divmod(int(np.argmin(np.log(losses) + penalties)), len(trends))
    return Choice(trends[trend_number], candidates[candidate])
