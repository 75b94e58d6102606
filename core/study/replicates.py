"""The two ways of trying a method on samples: a fit for each, or all in one matrix product."""

from __future__ import annotations

import numpy as np

from ..arrays import Flags, Floats
from ..errors import InputError
from ..language import tr
from ..libraries import special
from ..prediction import (
    ErrorEstimator,
    Interpolator,
    Method,
    NearestNeighbour,
    Prediction,
    ProxyModel,
    Sample,
    SampleMean,
    fit_map,
)
from ..prediction.kernels import Kernel
from ..progress import Progress, part, silent
from .accuracy import Accuracy, Tally
from .batch import Batch, standardised
from .populations import Population
from .weights import row_blocks

CHECKED_REPLICATES = 500  # give each point's coverage to about 1 %
# The matrix product runs over all pairs of points. It is the quicker way for populations up to
# this size, plus so many points for each one that is sampled.
_ALWAYS_BATCHED = 10_000
_BATCHED_PER_SAMPLED = 30
_PATIENCE = 50  # unusable samples, before any usable one, that end the attempt
_SLACK = 1e-6  # of the marks' range: rounding must not put a mark outside an interval of no width
_ROUNDING = 1e-12  # of the largest mark: the same, for marks that are all equal


def is_fixed(population: Population, method: Method) -> bool:
    """Whether each prediction is a weighted mean of the whole sample, with nothing fitted."""
    proxies = population.proxies
    if proxies is not None and not (
        method.proxy_model is ProxyModel.AS_IS
        and proxies.shape[1] == 1
        and np.isfinite(proxies).all()
    ):
        return False
    if method.neighbours or method.max_distance:
        return False
    interpolator = fixed_interpolator(method)
    if isinstance(interpolator, Kernel):
        return not interpolator.always_weighted
    return isinstance(interpolator, SampleMean)


def fixed_interpolator(method: Method) -> Interpolator | None:
    """The distance function, on all neighbours, unless the method leaves it to cross-validation."""
    if method.family is None:
        return None
    return method.family.from_tuning(method.tuning._replace(neighbours=0))


class Trial:
    """One method on one population; `add` takes samples as points × replicates."""

    def __init__(self, population: Population, probabilities: Floats, method: Method) -> None:
        self._population = population
        self._probabilities = probabilities
        self._method = method
        self._tally = Tally(len(population))
        pays = len(population) <= _ALWAYS_BATCHED + _BATCHED_PER_SAMPLED * probabilities.sum()
        self.batched = bool(pays) and is_fixed(population, method)
        self.checks_in_batches = self.batched and method.error is ErrorEstimator.NEAREST_NEIGHBOUR

    def add(self, samples: Flags, progress: Progress = silent) -> None:
        """Map each column of `samples`, and tally its errors."""
        usable = np.count_nonzero(samples, axis=0) >= 2
        if not usable.all():
            self._tally.fail(int((~usable).sum()), tr("Fewer than 2 points were selected."))
            samples = samples[:, usable]
        single = samples.shape[1]
        if self.batched:
            wanted = 0 if self.checks_in_batches else CHECKED_REPLICATES - self._tally.checked
            single = min(single, wanted)
        self.fit_each(samples[:, :single], progress)
        if single < samples.shape[1]:
            self._multiply(samples[:, single:], part(progress, 1 if single else 0, 1))

    def accuracy(self) -> Accuracy:
        """The errors over all samples so far."""
        if not self._tally.replicates:
            raise InputError(
                tr("None of the samples could be mapped. {0}").format(self._tally.failure),
                tr("Raise the sample size, or choose a simpler method."),
            )
        return self._tally.accuracy()

    def fit_each(self, samples: Flags, progress: Progress = silent) -> None:
        """Make the map of each sample (a column) just as the mapping tools would."""
        marks = self._population.marks
        count = samples.shape[1]
        slack = _SLACK * np.ptp(marks) + _ROUNDING * np.abs(marks).max()
        for index, measured in enumerate(samples.T):
            share = part(progress, index / count, (index + 1) / count)
            share(0)
            try:
                result = self._map(measured, share)
            except InputError as error:
                self._tally.fail(1, error.cause)
                if self._tally.failed >= _PATIENCE and not self._tally.replicates:
                    raise
                continue
            rows = np.isfinite(result.value)
            # A sample of nothing but zeros states no error, which counts as stating 0.
            stated = np.nan_to_num(result.rmse[rows, None])
            high = np.fmax(result.high, result.value)
            covered = (result.low - slack <= marks) & (marks <= high + slack)
            unmeasured = ~measured[rows, None]
            self._tally.add_errors(rows, (result.value - marks)[rows, None], unmeasured)
            self._tally.add_stated(rows, stated, covered[rows, None], unmeasured)
            self._tally.unpredicted += int((~rows).sum())
            self._tally.replicates += 1
            self._tally.checked += 1

    def _multiply(self, samples: Flags, progress: Progress) -> None:
        """The same for a fixed method, as Φ(Z∘e) / ΦZ with e the marks less any proxy.

        With `checks_in_batches`, the nearest-neighbour estimate of the RMSE is tallied too. Single
        precision doubles the speed, and its rounding is far below the Monte Carlo error.
        """
        check = self.checks_in_batches
        marks = self._population.marks
        samples = np.ascontiguousarray(samples)
        trend = 0 if self._population.proxies is None else self._population.proxies[:, 0]
        values, _, scale = standardised(marks - trend)
        batch = Batch(self._population.xy, values, samples, np.float32)
        interpolator = fixed_interpolator(self._method)
        by_nearest = isinstance(interpolator, NearestNeighbour)
        quantile = float(special.ndtri(0.5 + self._method.confidence / 200))
        floored = ~samples[marks < 0].any(axis=0)  # such samples never predict below zero
        own = values.astype(np.float32)[:, None]
        means = None
        if isinstance(interpolator, SampleMean):
            sums = np.array([values / self._probabilities, 1 / self._probabilities]) @ samples
            means = (sums[0] / sums[1]).astype(np.float32)
        needs_nearest = check or by_nearest
        for rows, step in row_blocks(len(marks), progress):
            unmeasured = ~samples[rows]
            nearest = batch.nearest(rows, part(step, 0, 0.3)) if needs_nearest else own[rows]
            errors: Floats
            if isinstance(interpolator, Kernel) and not by_nearest:
                errors = batch.smoothed(interpolator, rows, part(step, 0.3, 1)) - own[rows]
            else:
                errors = (nearest if means is None else means) - own[rows]
            errors *= unmeasured
            stated = np.abs(errors + own[rows] - nearest)
            if self._population.proxies is not None:
                lowest = np.where(floored & unmeasured, -marks[rows, None] / scale, -np.inf)
                np.maximum(errors, lowest, out=errors)
            self._tally.add_errors(rows, errors, unmeasured, scale)
            if check:
                covered = np.abs(errors) <= quantile * stated + _SLACK * np.ptp(marks) / scale
                covered[marks[rows] < 0] &= ~floored
                self._tally.add_stated(rows, stated, covered, unmeasured, scale)
        self._tally.replicates += samples.shape[1]
        self._tally.checked += samples.shape[1] if check else 0

    def _map(self, measured: Flags, progress: Progress) -> Prediction:
        """The predictions at all points from those that are `measured`."""
        drawn = self._population.survey.subset(measured)
        others = self._population.survey.subset(~measured)
        sample = Sample(
            drawn.xy, drawn.marks, self._probabilities[measured], drawn.proxies, drawn.groups
        )
        fitted = fit_map(sample, self._method, part(progress, 0, 0.5))
        predicted = fitted.predict(others.xy, others.proxies, others.groups, part(progress, 0.5, 1))
        result = Prediction.empty(len(self._population))
        result.put(measured, fitted.at_sample())
        result.put(~measured, predicted)
        return result
