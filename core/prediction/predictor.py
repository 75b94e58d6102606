"""One trend, one distance function and one error estimator, fitted together."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np

from ..arrays import Flags, Floats
from ..libraries import special
from ..progress import Progress, part
from .candidates import function_candidates, trend_kinds
from .interpolators.nearest import NearestSample
from .method import ErrorEstimator, Method
from .places import Places
from .sample import Sample, as_text, root_mean_square
from .selection import choose
from .trend.outliers import LIMIT, find_outliers
from .uncertainty.cross_validated import CrossValidatedError


@dataclass
class Prediction:
    """Arrays with a value for each place; NaN where there is no prediction."""

    value: Floats
    rmse: Floats
    low: Floats
    high: Floats
    trend: Floats
    """What the proxies alone give; NaN where none was used."""

    @property
    def residual(self) -> Floats:
        """What position adds to the trend."""
        return self.value - self.trend

    @classmethod
    def empty(cls, count: int) -> Prediction:
        return cls(*(np.full(count, np.nan) for _ in fields(cls)))

    def subset(self, rows: np.ndarray) -> Prediction:
        return Prediction(*(getattr(self, field.name)[rows] for field in fields(self)))

    def put(self, rows: np.ndarray, other: Prediction) -> None:
        """Overwrite some rows with all of `other`."""
        for field in fields(self):
            getattr(self, field.name)[rows] = getattr(other, field.name)


class Predictor:
    """ŷ = t(x) + ê, where ê interpolates the residuals e = y - t(x).

    Outliers are left out of the trend and of ê. `held_out` is the leave-one-out prediction
    at every point of the sample.
    """

    def __init__(self, sample: Sample, method: Method, progress: Progress) -> None:
        self._sample, self._method = sample, method
        self._floor = 0.0 if sample.marks.min() >= 0 else -np.inf
        kinds = trend_kinds(sample, method)
        self.outliers: Flags = find_outliers(sample, kinds)
        kept = self._kept = sample.subset(~self.outliers)
        trends = [kind(kept) for kind in kinds]
        choice = choose(kept, trends, function_candidates(kept, method), part(progress, 0, 0.5))
        self.trend, self.weighted = choice.trend, choice.candidate.weighted and kept.unequal
        self.interpolator = choice.candidate.interpolator.fit(
            kept.xy, self.trend.residuals, kept.weights if choice.candidate.weighted else None
        )
        self._nearest = NearestSample(kept.xy, self.trend.residuals)
        self.held_out = self._predict_held_out(part(progress, 0.5, 0.9))
        self.error: CrossValidatedError | None = None
        self._quantile = float(special.ndtri(0.5 + method.confidence / 200))
        if method.error is ErrorEstimator.CROSS_VALIDATED:
            self.error = self._fit_error(choice.optimism, part(progress, 0.9, 1))
            self._quantile = self.error.quantile

    def _predict_held_out(self, progress: Progress) -> Floats:
        sample, outliers = self._sample, self.outliers
        held_out = np.empty(len(sample))
        smoothed = self.interpolator.leave_one_out(progress=progress)
        held_out[~outliers] = self._kept.marks - self.trend.held_out + smoothed
        if outliers.any():
            trend = self.trend.at(sample.proxies[outliers], sample.groups[outliers])
            held_out[outliers] = trend + self.interpolator.predict(sample.xy[outliers])
        return np.maximum(held_out, self._floor)

    def _fit_error(self, optimism: float, progress: Progress) -> CrossValidatedError:
        """An outlier may be a real tree: it counts, up to twice the outliers' limit."""
        kept, errors = self._kept, self._sample.marks - self.held_out
        outlier_factor = 1.0
        if usual := root_mean_square(errors[~self.outliers], kept.weights):
            limits = np.where(self.outliers, 2 * LIMIT * usual, np.inf)
            capped = root_mean_square(np.minimum(np.abs(errors), limits), self._sample.weights)
            outlier_factor = (capped / usual) ** 2
        return CrossValidatedError(
            kept,
            errors[~self.outliers],
            kept.marks - self.trend.residuals,
            self._nearest.of_sample().distance,
            self._method.confidence,
            optimism,
            outlier_factor,
            progress,
        )

    def predict(
        self, places: Places, with_rmse: bool, progress: Progress
    ) -> tuple[Floats, Floats | None, Floats]:
        """The prediction, its RMSE if that is asked for, and the trend."""
        trend = self.trend.at(places.rows.proxies, as_text(places.rows.groups, len(places)))
        smoothed = places.interpolate(self.interpolator, part(progress, 0, 0.6))
        value, rmse = np.maximum(trend + smoothed, self._floor), None
        limit = self._method.max_distance
        if not (with_rmse or limit):
            return value, rmse, trend
        gaps, nearest = places.nearest(self._nearest, part(progress, 0.6, 0.9))
        if with_rmse and self.error is None:
            rmse = np.abs(smoothed - nearest)
        elif with_rmse and self.error is not None:
            mse = self.error.mse(places, trend, gaps, part(progress, 0.9, 1))
            rmse = np.sqrt(mse * self.trend.extrapolation(places.rows.proxies))
        if limit:
            for values in (value, trend) if rmse is None else (value, trend, rmse):
                values[gaps > limit] = np.nan
        return value, rmse, trend

    def at_sample(self) -> Prediction:
        """The marks themselves. The published estimator gives even these an RMSE."""
        sample = self._sample
        trend, rmse = self.trend.at(sample.proxies, sample.groups), np.zeros(len(sample))
        if self.error is None:
            nearest = self._nearest.at(sample.xy).value
            nearest[~self.outliers] = self._nearest.of_sample().value
            rmse = np.abs(sample.marks - trend - nearest)
        return self.with_interval(sample.marks.copy(), rmse, trend)

    def with_interval(self, value: Floats, rmse: Floats, trend: Floats) -> Prediction:
        low = np.maximum(value - self._quantile * rmse, self._floor)
        shown = trend if self.trend.uses_proxy else np.full(len(value), np.nan)
        return Prediction(value, rmse, low, value + self._quantile * rmse, shown)
