"""Predicting each measured point as if it, or its whole cluster, had not been measured."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Ints
from ..data.sets import centres_of, renumbered, totals_of
from ..interpolator import Interpolator
from ..libraries import spatial
from ..progress import Progress, part
from .interpolators.functions import means_of_others
from .trend.base import Trend

# With 20 folds, the clusters that are left out besides a point's own are 5 % of the sample.
_FOLDS = 20
_FOLDS_OF_MANY = 10
_MANY_POINTS = 2000


class Residuals:
    """What a trend leaves for position to explain.

    Args:
        trend: The fitted trend.
        clusters: The number of each point's cluster, if whole clusters are left out.
        progress: Called with the share of the work that is done.

    Attributes:
        values: The residuals; for a relative trend, as shares of it.
        tested: The trend itself at the points, with its errors when they are left out.
    """

    def __init__(self, trend: Trend, clusters: Ints | None, progress: Progress) -> None:
        sample = trend.training.sample
        weights = sample.weights
        self.trend = trend
        self.tested = trend.test(clusters, progress)
        self._units = self.tested.values if trend.relative else np.ones(len(sample))
        self.values = (sample.marks - self.tested.values) / self._units
        mean = float(weights @ self.values) / len(sample)
        if trend.relative:  # the smallest trees would set the mean of shares
            self.values -= mean
            mean = 0.0
        # Refitting the trend without a point moves the other residuals back to their mean.
        self._shifts = np.zeros(len(sample))
        if trend.fitted:
            self._shifts = means_without(self.values, weights, clusters) - mean

    def errors(self, smoothed: Floats, rows: Ints | slice) -> Floats:
        """The errors at these `rows`, given the residuals interpolated from the other points."""
        return self.tested.errors[rows] - self._units[rows] * (smoothed - self._shifts[rows])


def means_without(values: Floats, weights: Floats, clusters: Ints | None) -> Floats:
    """For each point, the weighted mean of the others, or of those in other clusters."""
    if clusters is None:
        return means_of_others(values[:, None], weights)[:, 0]
    means = centres_of(clusters, values[:, None], weights)
    return means_of_others(means, totals_of(clusters, weights))[clusters, 0]


def from_other_clusters(interpolator: Interpolator, clusters: Ints, progress: Progress) -> Floats:
    """Each point of a fitted `interpolator`, predicted without its cluster."""
    smoothed = np.empty(len(clusters))
    folds = _folds(clusters)
    count = folds.max() + 1
    for fold in range(count):
        out = folds == fold
        step = part(progress, fold / count, (fold + 1) / count)
        smoothed[out] = interpolator.on_rows(~out).predict(interpolator.xy[out], step)
    return smoothed


def gaps_to_other_clusters(xy: Floats, clusters: Ints, progress: Progress) -> Floats:
    """The distance from each point to the nearest one that `from_other_clusters` used."""
    gaps = np.empty(len(xy))
    folds = _folds(clusters)
    count = folds.max() + 1
    for fold in range(count):
        progress(fold / count)
        out = folds == fold
        gaps[out] = spatial.cKDTree(xy[~out], balanced_tree=False).query(xy[out])[0]
    return gaps


def _folds(clusters: Ints) -> Ints:
    """The clusters dealt into folds, in a fixed scatter so that neighbours seldom share one."""
    numbers = renumbered(clusters)
    count = _FOLDS if len(clusters) <= _MANY_POINTS else _FOLDS_OF_MANY
    return np.random.default_rng(0).permutation(numbers.max() + 1)[numbers] % count
