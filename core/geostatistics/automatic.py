"""The variogram that kriging uses when none is given."""

from __future__ import annotations

import math

import numpy as np

from ..arrays import Floats, Ints
from ..covariance import CovarianceModel
from .empirical import empirical_variogram
from .fitting import fit_least_squares, fit_reml, whitened
from .model import MODELS, Variogram
from .points import (
    EQUAL_WEIGHTS,
    GROUP_SIZE,
    JITTER,
    SQUARES_FLOOR,
    diagonal,
    fixed_order,
    representative_groups,
)

_GROUPS = 8  # compact groups that stand for a large sample: 2,000 points
_MAX_BINNED = 2000  # points; their two million pairs fill every bin
_SMOOTH = 0.1  # with a larger share of nugget, the data cannot tell the models apart
_CLEAR_GAIN = 4  # in deviance: about the 5 % point of a likelihood-ratio test


def automatic_variogram(xy: Floats, values: Floats, weights: Floats) -> Variogram:
    """REML for up to 250 points with equal weights; otherwise design-weighted least squares."""
    order = fixed_order(xy, values, weights)
    xy = xy[order]
    values = values[order] - np.median(values)
    weights = weights[order]
    if not np.ptp(values):
        return Variogram.flat(0)
    if len(xy) <= GROUP_SIZE and np.ptp(weights) <= EQUAL_WEIGHTS * weights.max():
        return _by_likelihood(xy, values)
    return _by_least_squares(xy, values, weights)


def _by_likelihood(xy: Floats, values: Floats) -> Variogram:
    """The exponential model, unless the marks are smooth and clearly favour the Gaussian.

    A Gaussian model that is wrong does much more harm than an exponential one that is.
    """
    rough = fit_reml(xy, values, [CovarianceModel.EXPONENTIAL])
    if rough.nugget_share > _SMOOTH:
        return rough
    smooth = fit_reml(xy, values, [CovarianceModel.GAUSSIAN])
    groups: list[Ints] = [np.arange(len(xy))]
    gain = _deviance(rough, xy, values, groups) - _deviance(smooth, xy, values, groups)
    return smooth if gain > _CLEAR_GAIN else rough


def _by_least_squares(xy: Floats, values: Floats, weights: Floats) -> Variogram:
    """Fit each model to the bins; keep the likeliest of those fits and the pure nugget.

    The best least-squares fit is often a Gaussian model with no nugget, which sends the map far
    beyond the marks. The restricted likelihood sees that, at the cost of one factorisation.
    A large sample is thinned, and also looked at closely, where its neighbourhoods need it.
    """
    candidates = [Variogram.flat(float(np.cov(values, aweights=weights / weights.max())))]
    groups = representative_groups(xy, GROUP_SIZE, _GROUPS)
    for rows, cutoff in _views(xy, groups):
        if diagonal(xy[rows]):
            bins = empirical_variogram(xy[rows], values[rows], weights[rows], cutoff)
            if len(bins.pairs):
                candidates += [fit_least_squares(bins, [model]) for model in MODELS]
    candidates[1:] = [fitted for fitted in candidates[1:] if fitted.partial_sill]
    return min(candidates, key=lambda fitted: _deviance(fitted, xy, values, groups))


def _views(xy: Floats, groups: list[Ints]) -> list[tuple[Ints, float]]:
    """The rows to bin, each with a cut-off."""
    whole = np.linspace(0, len(xy) - 1, min(len(xy), _MAX_BINNED)).astype(np.intp)
    if len(groups) == 1:
        return [(whole, 0)]
    reach = float(np.median([diagonal(xy[rows]) for rows in groups[:-1]]))
    return [(whole, 0), (np.concatenate(groups[:-1]), reach / 3)]


def _deviance(variogram: Variogram, xy: Floats, values: Floats, groups: list[Ints]) -> float:
    """-2 × the restricted log-likelihood, summed over the groups, with the sill left free."""
    parts = [whitened(variogram, xy[rows], values[rows], JITTER) for rows in groups]
    squares = SQUARES_FLOOR + sum((residuals**2).sum() for residuals, _ in parts)
    freedom = sum(len(rows) - 1 for rows in groups)
    return freedom * math.log(squares) + sum(logs for _, logs in parts)
