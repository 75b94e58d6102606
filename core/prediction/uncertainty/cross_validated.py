"""The RMSE of a prediction, from the errors made in predicting each measured point."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints, representative_rows
from ...data.sets import centres_of, renumbered, totals_of
from ...libraries import special
from ...model.variance import VarianceFunction
from ...progress import Progress
from ..local_mean import LocalMean
from ..places import Places
from ..sample import effective_size

_SCORED_POINTS = 2000  # enough to fit three numbers and a quantile
_FREEDOM_FOR_SIZE = 2  # degrees of freedom that a slope and that exponent take
_DISTANCE_SHARES: Floats = np.array([0, 0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8])
_SHRINKAGES = np.array([0.15, 0.3, 0.5, 0.7])
_SHRINKAGE_PENALTIES = np.array([1.0, 0, 0, 0.5])  # on the deviance: the extremes need evidence


class Sizes(NamedTuple):
    """The trend at each measured point, where the error may grow with it.

    Attributes:
        values: The trend, in the unit of the marks.
        exponent: The power of it that the variance is expected to grow with.
    """

    values: Floats
    exponent: float


class Trials(NamedTuple):
    """The cross-validation at each measured point.

    Attributes:
        errors: Measured less predicted, in the unit of the marks.
        weights: The design weights, 1/π.
        sizes: The trend, if the error may grow with it; else None.
        uncertainty: The trend's own variance, as a multiple of a tree's variance about it.
        xy: The positions, or None if position plays no part.
        gaps: The distance to the nearest point that the prediction used, if there are positions.
        clusters: The number of each point's cluster, if whole clusters were left out.
        optimism: How much too small the sum of squared errors is, for having chosen and tuned the
            method on them, in units of their mean.
        outlying: The squared errors of the outliers that were set aside, in the same units.
    """

    errors: Floats
    weights: Floats
    sizes: Sizes | None
    uncertainty: Floats
    xy: Floats | None
    gaps: Floats | None
    clusters: Ints | None
    optimism: float
    outlying: float


class CrossValidatedError:
    """MSE = level(position) · scale(t, d) · (1 + the trend's uncertainty).

    The scale lets the error grow with the trend t (tall trees vary more) and with the distance d
    to the nearest measured point, as far as the trials show that it does. The level is the running
    mean of the scaled squared errors, shrunk towards their overall mean. Every mean is weighted
    by 1/π.

    Args:
        trials: The cross-validation.
        unrelated: The MSE of predicting a point by an unrelated one, which the error tends to
            beyond the distances that were tested.
        confidence: The level of the intervals, in percent.
        progress: Called with the share of the work that is done.

    Attributes:
        quantile: Times the RMSE, it is the interval's half-width. It is the conformal quantile of
            |error| / RMSE, each RMSE estimated without its own point or cluster.
        conformal: False where the sample is too small for that, and Student's t stands in.
    """

    def __init__(
        self, trials: Trials, unrelated: float, confidence: float, progress: Progress
    ) -> None:
        weights = trials.weights
        size = _independent_size(trials)
        self._scale = _Scale(trials, size)
        self._unrelated = unrelated
        squares = trials.errors**2 / (1 + trials.uncertainty)
        squares /= self._scale.at(trials.sizes.values if trials.sizes else None, trials.gaps)
        self._overall = float(np.average(squares, weights=weights))
        self._inflation = 1 + (trials.optimism + trials.outlying) / size
        self._local: LocalMean | None = None
        self._shrinkage = 1.0
        if trials.xy is not None and trials.gaps is not None:
            self._tested = float(trials.gaps.max())
            self._reach = self._tested or float(np.ptp(trials.xy, axis=0).max()) or 1.0
        rows, levels = self._fit_level(trials, squares, size, progress)
        scores = np.sqrt(squares[rows] / np.maximum(levels, 1e-12 * self._overall + 1e-300))
        quantile = _conformal_quantile(scores, weights[rows], size, confidence / 100)
        self.conformal = quantile is not None
        if quantile is None:
            freedom = size - 1 - (_FREEDOM_FOR_SIZE if trials.sizes else 0)
            self.quantile = float(special.stdtrit(max(freedom, 1), 0.5 + confidence / 200))
        else:
            # The quantile has allowed for one more point itself. Outliers lie beyond any
            # interval, and must not widen the others'.
            self.quantile = quantile * np.sqrt((1 + (trials.optimism - 1) / size) / self._inflation)

    def _fit_level(
        self, trials: Trials, squares: Floats, size: float, progress: Progress
    ) -> tuple[Ints, Floats]:
        """Some of the trials, and the level at each without its own point or cluster."""
        weights = trials.weights
        sets = np.arange(len(squares)) if trials.clusters is None else renumbered(trials.clusters)
        set_weights = totals_of(sets, weights)
        means = totals_of(sets, weights * squares) / set_weights
        total = set_weights.sum()
        others = (self._overall * total - set_weights * means) / (total - set_weights)
        if trials.xy is None:
            return np.arange(len(squares)), others[sets]
        xy = trials.xy if trials.clusters is None else centres_of(sets, trials.xy, weights)
        self._local = LocalMean(xy, means, set_weights / set_weights.mean())
        scored = representative_rows(len(means), _SCORED_POINTS)
        local = np.full(len(means), np.nan)
        local[scored] = self._local.held_out(scored, progress)
        rows = np.flatnonzero(~np.isnan(local[sets]))
        levels = (local + _SHRINKAGES[:, None] * (others - local))[:, sets[rows]]
        levels = np.maximum(levels, 1e-300)
        best = _likeliest(squares[rows], levels, weights[rows], size, _SHRINKAGE_PENALTIES)
        self._shrinkage = float(_SHRINKAGES[best])
        return rows, levels[best]

    def mse(
        self,
        places: Places,
        sizes: Floats,
        uncertainty: Floats | float,
        gaps: Floats | None,
        progress: Progress,
    ) -> Floats:
        """The MSE at each place.

        Args:
            places: Where it is wanted.
            sizes: The trend at each.
            uncertainty: The trend's own variance there, as in `Trials`.
            gaps: The distance to the nearest measured point; None if position plays no part.
            progress: Called with the share of the work that is done.
        """
        if self._local is None:
            mse = np.full(len(sizes), self._overall)
        else:
            mse = places.local_mean(self._local, progress)
            mse *= 1 - self._shrinkage
            mse += self._shrinkage * self._overall
        mse *= self._inflation * (1 + uncertainty) * self._scale.at(sizes, gaps)
        if gaps is None:
            return mse
        far = np.flatnonzero(gaps > self._tested)
        beyond = ((gaps[far] - self._tested) / self._reach) ** 2
        mse[far] += np.maximum(self._unrelated, mse[far]) * beyond / (1 + beyond)
        return mse


class _Scale:
    """V(t) · (1 - ρ + ρ·d² / mean d²), with d held within what was tested."""

    def __init__(self, trials: Trials, size: float) -> None:
        rows = representative_rows(len(trials.errors), _SCORED_POINTS)
        weights = trials.weights[rows]
        errors = trials.errors[rows] / np.sqrt(1 + trials.uncertainty[rows])
        self._by_size: VarianceFunction | None = None
        self._share = 0.0
        if trials.sizes is not None:
            trend = trials.sizes.values[rows]
            counted = weights * min(size, len(rows)) / weights.sum()
            self._by_size = VarianceFunction(trend, errors, counted, trials.sizes.exponent)
            errors = errors / np.sqrt(self._by_size.at(trend))
        if trials.gaps is not None:
            self._gap_square = float(np.average(trials.gaps**2, weights=trials.weights)) or 1.0
            self._widest = float(trials.gaps.max())
            shares = _DISTANCE_SHARES
            scales = 1.0 + shares[:, None] * (trials.gaps[rows] ** 2 / self._gap_square - 1)
            # Without evidence, the variance does not grow with distance.
            best = _likeliest(errors**2, scales, weights, size, np.sqrt(4.0 * shares))
            self._share = float(shares[best])

    def at(self, sizes: Floats | None, gaps: Floats | None) -> Floats | float:
        scale: Floats | float = 1.0
        if self._by_size is not None and sizes is not None:
            scale = self._by_size.at(sizes)
        if self._share and gaps is not None:
            relative = np.minimum(gaps, self._widest) ** 2 * (self._share / self._gap_square)
            scale = scale * (relative + (1 - self._share))
        return scale


def _independent_size(trials: Trials) -> float:
    """How many independent errors the trials are worth: fewer, if those of a cluster agree."""
    size = effective_size(trials.weights)
    weighted = trials.weights * trials.errors
    if trials.clusters is None or not weighted.any():
        return size
    totals = totals_of(trials.clusters, weighted)
    fewest = effective_size(totals_of(trials.clusters, trials.weights))
    return float(np.clip(size * (weighted @ weighted) / (totals @ totals + 1e-300), fewest, size))


def _likeliest(
    squares: Floats, variances: Floats, weights: Floats, size: float, penalties: Floats
) -> int:
    """The row of `variances` that, up to a factor, best explains the squared errors.

    The likelihood is Laplace's, which a few large errors sway less than the normal one.
    """
    shares = weights / weights.sum()
    spread = np.sqrt(squares / variances) @ shares
    deviance = 2 * np.log(np.maximum(spread, 1e-300)) + np.log(variances) @ shares
    return int(np.argmin(min(size, len(squares)) * deviance + penalties))


def _conformal_quantile(scores: Floats, weights: Floats, size: float, level: float) -> float | None:
    """The weighted quantile, with a new point as one more of `size`; None if there are too few."""
    order = np.argsort(scores)
    reached = np.cumsum(weights[order])
    needed = level * (1 + 1 / size)
    if needed > 1 + 1e-9:
        return None
    return float(np.interp(needed * reached[-1], reached, scores[order]))
