"""The RMSE of a prediction, from the errors made in predicting each measured point."""

from __future__ import annotations

import numpy as np

from ...arrays import Floats
from ...libraries import special
from ...progress import Progress
from ..places import Places
from ..sample import Sample, effective_size, representative_rows
from .local_mean import LocalMean

_SCORED_POINTS = 2000
_SIZE_EXPONENTS = np.linspace(0, 2, 9)
_DISTANCE_SHARES = np.array([0, 0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8])
_SHRINKAGES = np.array([0.15, 0.3, 0.5, 0.7])


class CrossValidatedError:
    """MSE = scale(t, d) · local level · inflation, growing further beyond the tested distances.

    The scale lets the error grow with the trend t (tall trees vary more) and with the distance d
    to the nearest measured point, as far as the leave-one-out `errors` show that it does. The
    local level is the running mean of the scaled squared errors, shrunk towards their overall
    mean. Every mean is weighted by 1/π.

    The inflation has three factors: the `optimism` of having chosen the method on the same errors;
    `outlier_factor`, for outliers that `errors` leaves out; and ν / (ν - 2), since a variance
    estimated with ν degrees of freedom is itself unsure. The last two are matters of the far tails,
    which the conformal quantile does not need.

    `quantile` times the RMSE is the interval's half-width. It is the conformal quantile of
    |error| / RMSE, each RMSE estimated without its own point; `conformal` is false where the
    sample is too small for that, and Student's t stands in.
    """

    def __init__(
        self,
        sample: Sample,
        errors: Floats,
        trend: Floats,
        gaps: Floats,
        confidence: float,
        optimism: float,
        outlier_factor: float,
        progress: Progress,
    ) -> None:
        weights, rows = sample.weights, representative_rows(len(sample), _SCORED_POINTS)
        self._scale = _Scale(errors, trend, gaps, weights, sample.marks.min() >= 0, rows)
        squares = errors**2 / self._scale.at(trend, gaps)
        self._overall = float(np.average(squares, weights=weights))
        self._local = LocalMean(sample.xy, squares, weights)
        self._ceiling = 2 * float(np.cov(sample.marks - trend, aweights=weights))
        self._tested = float(gaps.max())
        self._reach = self._tested or float(np.ptp(sample.xy)) or 1.0

        squares, weights = squares[rows], weights[rows]
        others = (self._overall * len(sample) - weights * squares) / (len(sample) - weights)
        local = self._local.held_out(rows, progress)
        levels = np.maximum(local + _SHRINKAGES[:, None] * (others - local), 1e-300)
        best = _likeliest(squares, levels, weights, np.array([1.0, 0, 0, 0.5]))
        self._shrinkage = float(_SHRINKAGES[best])
        scores = np.sqrt(squares / np.maximum(levels[best], 1e-12 * self._overall))
        quantile, self.conformal = _interval_quantile(scores, weights, confidence / 100)
        freedom = max(effective_size(sample.weights) - 1, 4)
        tails = outlier_factor * freedom / (freedom - 2)
        self._inflation = optimism * tails
        self.quantile = quantile / tails**0.5 if self.conformal else quantile

    def mse(self, places: Places, trend: Floats, gaps: Floats, progress: Progress) -> Floats:
        mse = places.local_mean(self._local, progress)
        mse *= (1 - self._shrinkage) * self._inflation
        mse += self._shrinkage * self._inflation * self._overall
        mse *= self._scale.at(trend, gaps)
        # Farther out than any test, the error tends to that of an unrelated point's mark.
        far = np.flatnonzero(gaps > self._tested)
        beyond = ((gaps[far] - self._tested) / self._reach) ** 2
        mse[far] += np.maximum(self._ceiling, mse[far]) * beyond / (1 + beyond)
        return mse


class _Scale:
    """(t / t̄)^γ · (1 - ρ + ρ·d² / mean d²), with t and d held within what the sample spans."""

    def __init__(
        self,
        errors: Floats,
        trend: Floats,
        gaps: Floats,
        weights: Floats,
        non_negative: bool,
        rows: np.ndarray,
    ) -> None:
        self._typical = float(np.average(trend, weights=weights))
        self._span = max(float(trend.min()), 0.2 * self._typical), float(trend.max())
        self._gap_square = float(np.average(gaps**2, weights=weights)) or 1.0
        self._widest = float(gaps.max())
        sized = non_negative and self._typical > 0
        exponents = _SIZE_EXPONENTS if sized else np.zeros(1)
        sizes = self._sizes(trend[rows]) ** exponents[:, None] if sized else np.ones((1, len(rows)))
        distances = 1 + _DISTANCE_SHARES[:, None] * (gaps[rows] ** 2 / self._gap_square - 1)
        scales = (sizes[:, None] * distances).reshape(-1, len(rows))
        penalties = np.add.outer((exponents - 0.5) ** 2, 2 * np.sqrt(_DISTANCE_SHARES)).ravel()
        best = _likeliest(errors[rows] ** 2, scales, weights[rows], penalties)
        self._exponent = float(exponents[best // len(_DISTANCE_SHARES)])
        self._share = float(_DISTANCE_SHARES[best % len(_DISTANCE_SHARES)])

    def _sizes(self, trend: Floats) -> Floats:
        return np.clip(trend, *self._span) / self._typical

    def at(self, trend: Floats, gaps: Floats) -> Floats | float:
        scale: Floats | float = self._sizes(trend) ** self._exponent if self._exponent else 1.0
        if self._share:
            relative = np.minimum(gaps, self._widest) ** 2 * (self._share / self._gap_square)
            scale = scale * (relative + (1 - self._share))
        return scale


def _likeliest(squares: Floats, variances: Floats, weights: Floats, penalties: Floats) -> int:
    """The row of `variances` that, up to a factor, best explains the squared errors.

    The likelihood is Laplace's, which a few large errors sway less than the normal one.
    """
    shares = weights / weights.sum()
    spread = np.sqrt(squares / variances) @ shares
    deviance = 2 * np.log(np.maximum(spread, 1e-300)) + np.log(variances) @ shares
    return int(np.argmin(effective_size(weights) * deviance + penalties))


def _interval_quantile(scores: Floats, weights: Floats, level: float) -> tuple[float, bool]:
    """The weighted conformal quantile, where the new point weighs as much as a typical one."""
    order = np.argsort(scores)
    reached = np.cumsum(weights[order])
    needed = level * (reached[-1] + weights @ weights / reached[-1])
    if needed <= reached[-1] * (1 + 1e-9):
        return float(np.interp(needed, reached, scores[order])), True
    freedom = max(effective_size(weights) - 1, 1)
    return float(special.stdtrit(freedom, (1 + level) / 2)), False
