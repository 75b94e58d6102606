"""The two ways of trying a method on samples: a fit for each, or all in one matrix product."""

from __future__ import annotations

import numpy as np

from ..arrays import Flags, Floats
from ..errors import InputError
from ..libraries import special
from ..prediction import (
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
from ..progress import Progress, part
from .accuracy import Tally
from .batch import Batch, standardised
from .populations import Population
from .weights import row_blocks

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


def fit_each(
    population: Population,
    probabilities: Floats,
    method: Method,
    samples: Flags,
    tally: Tally,
    progress: Progress,
) -> None:
    """Make the map of each sample (a column) just as the mapping tools would."""
    marks = population.marks
    count = samples.shape[1]
    slack = _SLACK * np.ptp(marks) + _ROUNDING * np.abs(marks).max()
    for index, measured in enumerate(samples.T):
        share = part(progress, index / count, (index + 1) / count)
        share(0)
        try:
            result = _map(population, probabilities, method, measured, share)
        except InputError as error:
            tally.fail(1, error.cause)
            if tally.failed >= _PATIENCE and not tally.replicates:
                raise
            continue
        rows = np.isfinite(result.value)
        covered = (result.low - slack <= marks) & (marks <= result.high + slack)
        unmeasured = ~measured[rows, None]
        tally.add_errors(rows, (result.value - marks)[rows, None], unmeasured)
        tally.add_stated(rows, result.rmse[rows, None], covered[rows, None], unmeasured)
        tally.unpredicted += int((~rows).sum())
        tally.replicates += 1
        tally.checked += 1


def multiply(
    population: Population,
    probabilities: Floats,
    method: Method,
    samples: Flags,
    tally: Tally,
    progress: Progress,
    check: bool,
) -> None:
    """The same for a fixed method, as Φ(Z∘e) / ΦZ with e the marks less any proxy.

    With `check`, the nearest-neighbour estimate of the RMSE is tallied too. Single precision
    doubles the speed, and its rounding is far below the Monte Carlo error.
    """
    marks = population.marks
    samples = np.ascontiguousarray(samples)
    trend = 0 if population.proxies is None else population.proxies[:, 0]
    values, _, scale = standardised(marks - trend)
    batch = Batch(population.xy, values, samples, np.float32)
    interpolator = fixed_interpolator(method)
    by_nearest = isinstance(interpolator, NearestNeighbour)
    quantile = float(special.ndtri(0.5 + method.confidence / 200))
    floored = ~samples[marks < 0].any(axis=0)  # such samples never predict below zero
    own = values.astype(np.float32)[:, None]
    means = None
    if isinstance(interpolator, SampleMean):
        sums = np.array([values / probabilities, 1 / probabilities]) @ samples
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
        if population.proxies is not None:
            lowest = np.where(floored & unmeasured, -marks[rows, None] / scale, -np.inf)
            np.maximum(errors, lowest, out=errors)
        tally.add_errors(rows, errors, unmeasured, scale)
        if check:
            covered = np.abs(errors) <= quantile * stated + _SLACK * np.ptp(marks) / scale
            covered[marks[rows] < 0] &= ~floored
            tally.add_stated(rows, stated, covered, unmeasured, scale)
    tally.replicates += samples.shape[1]
    tally.checked += samples.shape[1] if check else 0


def fixed_interpolator(method: Method) -> Interpolator | None:
    """The distance function, on all neighbours, unless the method leaves it to cross-validation."""
    if method.family is None:
        return None
    return method.family.from_tuning(method.tuning._replace(neighbours=0))


def _map(
    population: Population,
    probabilities: Floats,
    method: Method,
    measured: Flags,
    progress: Progress,
) -> Prediction:
    """The predictions at all points from those that are `measured`."""
    drawn = population.survey.subset(measured)
    others = population.survey.subset(~measured)
    sample = Sample(drawn.xy, drawn.marks, probabilities[measured], drawn.proxies, drawn.groups)
    fitted = fit_map(sample, method, part(progress, 0, 0.5))
    predicted = fitted.predict(others.xy, others.proxies, others.groups, part(progress, 0.5, 1))
    result = Prediction.empty(len(population))
    result.put(measured, fitted.at_sample())
    result.put(~measured, predicted)
    return result
