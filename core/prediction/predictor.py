"""One trend, one distance function and one error estimator, fitted together."""

from __future__ import annotations

import copy
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..data.sets import renumbered
from ..data.variables import Quantity
from ..libraries import special
from ..progress import Progress, part
from .candidates import FLAT, Candidate
from .interpolators.functions import SampleMean
from .interpolators.nearest import NearestSample
from .levels import Rows
from .method import ErrorEstimator, Method
from .places import Places
from .sample import root_mean_square
from .selection import choose
from .trend.growth import Growth
from .trends import Trends
from .uncertainty.cross_validated import CrossValidatedError, Sizes, Trials
from .validation import Residuals, from_other_clusters, gaps_to_other_clusters, means_without

_OPTIMISM = 1.5
"""The errors that chose the trend are too small, by about this many squared errors. Choosing a
distance function costs as many again, and the winner's complexity."""

_WORST_OUTLIER = 12  # times the usual error; anything worse is surely a slip of the pen
_VARIANCE_POWERS = {Growth.VOLUME: 1.75, Growth.ESTIMATE: 1.5}
"""Of the trend; 1 for all else. A quarter more overstates the errors in `heights_few_trees`."""

_BEYOND_THE_RANGE = 2.5
"""The MSE grows by this times log(1 + excess) of itself, for proxies beyond those measured.
With 1.5, `heights_few_trees` covers under 90 % of the thickest trees, which are often broken."""

_BEYOND_FOR_VOLUMES = 0.5
"""Their variance already grows with the trend. With 2.5, that study overstates it further."""

_DOUBT = 0.5  # of what extrapolation adds, or a ceiling takes away: the truth may lie between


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
        """`count` places without a prediction."""
        return cls(*(np.full(count, np.nan) for _ in fields(cls)))

    def arrays(self) -> list[Floats]:
        """All the arrays, in the constructor's order."""
        return [getattr(self, field.name) for field in fields(self)]

    def subset(self, rows: np.ndarray) -> Prediction:
        """Some of the rows, chosen by their numbers or by a flag for each."""
        return Prediction(*(array[rows] for array in self.arrays()))

    def put(self, rows: np.ndarray, other: Prediction) -> None:
        """Overwrite some rows with all of `other`."""
        for field in fields(self):
            getattr(self, field.name)[rows] = getattr(other, field.name)


class Outcome(NamedTuple):
    """Arrays with a value for each place. `rmse` is None if it was not asked for."""

    value: Floats
    rmse: Floats | None
    trend: Floats


class Predictor:
    """ŷ = t(x) + ê, where ê interpolates the residuals e = y - t(x).

    Outliers are left out of the trend and of ê. Points without a position inform only the trend.

    Args:
        trends: The trends to choose from.
        candidates: The distance functions to choose from; None leaves position out.
        clusters: For places between clusters, the number of each sample point's cluster. The
            method is then chosen, and its error stated, with whole clusters left out.
        method: Its error estimator and confidence are used.
        progress: Called with the share of the work that is done.

    Attributes:
        held_out: The cross-validated prediction at every point of the sample.
        candidate: The distance function that was chosen.
        interpolator: That function, fitted to the residuals.
        error: The cross-validated error, or None for the published estimator.
    """

    def __init__(
        self,
        trends: Trends,
        candidates: list[Candidate] | None,
        clusters: Ints | None,
        method: Method,
        progress: Progress,
    ) -> None:
        self.trends = trends
        of_tops = method.proxy is Quantity.HEIGHT_ESTIMATE
        is_volume = trends.training.growth in _VARIANCE_POWERS and not of_tops
        self._widening = _BEYOND_FOR_VOLUMES if is_volume else _BEYOND_THE_RANGE
        self.uses_position = candidates is not None
        self._clusters = None if clusters is None else renumbered(clusters[~trends.outliers])
        if self._clusters is not None and self._clusters.max() == 0:
            self._clusters = None
        kept = trends.training.sample
        tested = [
            Residuals(each, self._clusters, part(progress, 0, 0)) for each in trends.candidates
        ]
        self._residuals, self.candidate = choose(
            kept, tested, candidates or [FLAT], self._clusters, part(progress, 0, 0.5)
        )
        self.trend = self._residuals.trend
        self.limits = trends.limits(self.trend)
        self.weighted = self.candidate.weighted and kept.unequal
        self._located = np.flatnonzero(kept.located) if self.uses_position else np.arange(len(kept))
        self._fit_position()
        self.held_out = self._predict_held_out(part(progress, 0.5, 0.9))
        self.error: CrossValidatedError | None = None
        self._quantile = float(special.ndtri(0.5 + method.confidence / 200))
        if method.error is ErrorEstimator.CROSS_VALIDATED or not self.uses_position:
            self.error = self._fit_error(method.confidence, part(progress, 0.9, 1))
            self._quantile = self.error.quantile

    @property
    def is_flat(self) -> bool:
        """Whether position adds nothing to the trend."""
        return isinstance(self.interpolator, SampleMean)

    def _fit_position(self) -> None:
        kept = self.trends.training.sample
        residuals = self._residuals.values
        self._mean = float(np.average(residuals, weights=kept.weights))
        interpolator = self.candidate.interpolator
        rows = np.arange(len(kept)) if isinstance(interpolator, SampleMean) else self._located
        weights = kept.weights[rows] if self.candidate.weighted else None
        xy = np.nan_to_num(kept.xy[rows])  # only the sample mean takes rows without a position
        self.interpolator = copy.copy(interpolator).fit(xy, residuals[rows], weights)
        if self.uses_position:
            self._nearest = NearestSample(kept.xy[self._located], residuals[self._located])

    def _predict_held_out(self, progress: Progress) -> Floats:
        sample = self.trends.sample
        kept = self.trends.training.sample
        outliers = self.trends.outliers
        smoothed = means_without(self._residuals.values, kept.weights, self._clusters)
        if not self.is_flat and self._clusters is None:
            smoothed[self._located] = self.interpolator.leave_one_out(progress=progress)
        elif not self.is_flat and self._clusters is not None:
            clusters = self._clusters[self._located]
            smoothed[self._located] = from_other_clusters(self.interpolator, clusters, progress)
        held_out = np.empty(len(sample))
        held_out[~outliers] = kept.marks - self._residuals.errors(smoothed, slice(None))
        if outliers.any():
            smoothed = np.full(outliers.sum(), self._mean)
            located = sample.located[outliers]
            smoothed[located] = self.interpolator.predict(sample.xy[outliers][located])
            trend = self.trend.at(self.seen(self.trends.rows.take(outliers)))
            held_out[outliers] = self._corrected(trend, smoothed)
        return self.limits.apply(held_out)

    def _fit_error(self, confidence: float, progress: Progress) -> CrossValidatedError:
        kept = self.trends.training.sample
        rows = self._located
        tested = self._residuals.tested
        errors = kept.marks - self.held_out[~self.trends.outliers]
        clusters = None if self._clusters is None else self._clusters[rows]
        xy = None
        gaps = None
        if self.uses_position:
            xy = kept.xy[rows]
            if clusters is None:
                gaps = self._nearest.of_sample().distance
            else:
                gaps = gaps_to_other_clusters(xy, clusters, part(progress, 0, 0.5))
        sizes = None
        if (self.trend.uses_proxy or self.trend.uses_classes) and kept.marks.min() >= 0:
            trend = self.limits.apply(tested.values[rows])
            sizes = Sizes(trend, _VARIANCE_POWERS.get(self.trends.training.growth, 1))
        optimism = _OPTIMISM
        if self.uses_position:
            optimism += _OPTIMISM + max(self.candidate.complexity, 0)
        trials = Trials(
            errors[rows],
            kept.weights[rows],
            sizes,
            tested.uncertainty[rows],
            xy,
            gaps,
            clusters,
            optimism,
            self._outlying_squares(errors),
        )
        unrelated = 2 * float(np.cov(kept.marks - tested.values, aweights=kept.weights))
        return CrossValidatedError(trials, unrelated, confidence, part(progress, 0.5, 1))

    def _outlying_squares(self, errors: Floats) -> float:
        """An outlier may be a real tree, so it counts, in units of the other errors' MSE."""
        outliers = self.trends.outliers
        usual = root_mean_square(errors, self.trends.training.sample.weights)
        if not (outliers.any() and usual):
            return 0.0
        scores = np.abs(self.trends.sample.marks - self.held_out)[outliers] / usual
        return float(self.trends.sample.weights[outliers] @ np.minimum(scores, _WORST_OUTLIER) ** 2)

    def seen(self, rows: Rows) -> Rows:
        """Between clusters, no place shares a plot with a measured tree."""
        return rows if self._clusters is None else rows.in_other_plots()

    def _corrected(self, trend: Floats, smoothed: Floats) -> Floats:
        return trend * (1 + smoothed) if self.trend.relative else trend + smoothed

    def predict(self, places: Places, rows: Rows, with_rmse: bool, progress: Progress) -> Outcome:
        """The prediction at `places`, whose proxies, species and plots are `rows`."""
        rows = self.seen(rows)
        trend = self.trend.at(rows)
        if self.uses_position:
            smoothed = places.interpolate(self.interpolator, part(progress, 0, 0.6))
        else:
            smoothed = np.full(len(trend), self._mean)
        unlimited = self._corrected(trend, smoothed)
        value = self.limits.apply(unlimited)
        shown = self.limits.apply(trend) if self.levels_off else trend
        if not with_rmse:
            return Outcome(value, None, shown)
        searching = part(progress, 0.6, 0.9)
        if self.error is None:
            nearest = places.interpolate(self._nearest.kernel, searching)
            return Outcome(value, np.abs(unlimited - self._corrected(trend, nearest)), shown)
        gaps = places.distances(self._nearest, searching) if self.uses_position else None
        uncertainty = self.trend.uncertainty(rows, trend)
        mse = self.error.mse(
            places, self.limits.apply(trend), uncertainty, gaps, part(progress, 0.9, 1)
        )
        if self.trend.uses_proxy:
            mse = self._beyond_the_range(mse, rows, shown)
        if self.levels_off:
            mse += (_DOUBT * np.minimum(np.abs(unlimited - value), value)) ** 2
        else:  # Popoviciu's bound on the variance of a value between 0 and a ceiling, if any
            mse = np.minimum(mse, (self.limits.ceiling / 2) ** 2)
        if not self.trends.sample.marks.any():
            mse[:] = np.nan  # nothing shows how large the value is where it does occur
        return Outcome(value, np.sqrt(mse), shown)

    def _beyond_the_range(self, mse: Floats, rows: Rows, trend: Floats) -> Floats:
        """The MSE with that of extrapolation. Of plots, not even the shape is known out there."""
        excess = self.trends.excess(rows)
        mse *= 1 + self._widening * np.log1p(excess)
        beyond = np.flatnonzero(excess)
        if len(beyond) and not self.trends.training.growth.of_trees:
            rows = rows.take(beyond)
            at_edge = rows._replace(proxies=rows.proxies.clip(self.trends.low, self.trends.high))
            moves = self.limits.apply(trend[beyond]) - self.limits.apply(self.trend.at(at_edge))
            mse[beyond] += (_DOUBT * np.minimum(excess[beyond], 1) * moves) ** 2
        return mse

    @property
    def levels_off(self) -> bool:
        """Whether the mark is taken for a height."""
        return bool(self.limits.low > 0)

    def curve(self, rows: Rows) -> Floats:
        """The prediction without position."""
        trend = self.trend.at(rows)
        return self.limits.apply(self._corrected(trend, np.full(len(trend), self._mean)))

    def at_sample(self) -> Prediction:
        """The marks themselves. The published estimator gives even these an RMSE."""
        sample = self.trends.sample
        trend = self.trend.at(self.trends.rows)
        rmse = np.zeros(len(sample))
        if self.error is None:
            nearest = np.full(len(sample), np.nan)
            nearest[sample.located] = self._nearest.at(sample.xy[sample.located]).value
            nearest[np.flatnonzero(~self.trends.outliers)[self._located]] = (
                self._nearest.of_sample().value
            )
            rmse = np.nan_to_num(np.abs(sample.marks - self._corrected(trend, nearest)))
        shown = self.limits.apply(trend) if self.levels_off else trend
        return self.with_interval(Outcome(sample.marks.copy(), rmse, shown))

    def with_interval(self, outcome: Outcome) -> Prediction:
        """The outcome, which must have its RMSE, with the limits of its interval."""
        rmse = np.asarray(outcome.rmse)
        half_width = self._quantile * rmse
        low = np.maximum(outcome.value - np.nan_to_num(half_width), min(self.limits.low, 0))
        trend = outcome.trend if self.trend.uses_proxy else np.full(len(rmse), np.nan)
        return Prediction(outcome.value, rmse, low, outcome.value + half_width, trend)
