"""Choosing a trend and a distance function by leave-one-out error."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..progress import Progress
from .candidates import Candidate
from .interpolators.functions import SampleMean
from .interpolators.leave_one_out import leave_one_out_table
from .sample import Sample, effective_size, representative_rows
from .trend.base import Trend

_SCORED_POINTS = 1000
_RESAMPLES = 100
_LEAST_GAIN = 0.006  # of the MSE for each unit of complexity, however large the sample


class Choice(NamedTuple):
    trend: Trend
    candidate: Candidate
    optimism: float
    """The factor by which winning the choice made the leave-one-out MSE too small."""


def choose(
    sample: Sample, trends: list[Trend], candidates: list[Candidate], progress: Progress
) -> Choice:
    """The pair with the least design-weighted leave-one-out MSE, after a penalty for complexity.

    As in Akaike's criterion, the penalty on log MSE falls with 1/n, like the noise in it.
    """
    if len(trends) == len(candidates) == 1:
        return Choice(trends[0], candidates[0], 1.0)
    # Kriging would need a variogram for each trend, so its trend is chosen without position.
    scored = [
        Candidate(SampleMean(), True) if c.interpolator.model_based else c for c in candidates
    ]
    rows = representative_rows(len(sample), _SCORED_POINTS)
    weights = sample.weights[rows]
    smoothed = leave_one_out_table(
        [(candidate.interpolator, candidate.weighted) for candidate in scored],
        sample.xy,
        np.column_stack([trend.residuals for trend in trends]),
        sample.weights,
        rows,
        progress,
    )
    errors = np.column_stack([trend.held_out[rows] for trend in trends]) - smoothed
    squares = (errors**2).transpose(0, 2, 1).reshape(-1, len(rows))
    squares += 1e-20 * np.mean(sample.marks**2) + 1e-300  # rounding must not decide
    complexity = np.add.outer([c.complexity for c in scored], [t.complexity for t in trends])
    penalties = complexity.ravel() * max(1 / effective_size(weights), _LEAST_GAIN)
    best = int(np.argmin(np.log(squares @ weights) + penalties))
    candidate, trend = divmod(best, len(trends))
    return Choice(trends[trend], candidates[candidate], _optimism(squares * weights, penalties))


def _optimism(losses: Floats, penalties: Floats) -> float:
    """How much better the winner looks on the points that chose it than on others.

    The choice is repeated on bootstrap resamples of the points. Each winner's loss on the whole
    sample, against its loss on its resample, is Efron's estimate of the optimism.
    """
    count = losses.shape[1]
    resamples = np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), _RESAMPLES)
    resampled = resamples @ losses.T
    winners = np.argmin(np.log(resampled) + penalties, axis=1)
    # The winners' mean loss over all resamples stands for the whole sample's: it has less noise.
    shares = np.bincount(winners, minlength=len(losses)) / _RESAMPLES
    seen = resampled[np.arange(_RESAMPLES), winners].mean()
    return float(np.clip((resampled @ shares).mean() / seen, 1, 2))
