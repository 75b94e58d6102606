"""What a simulated survey showed, in sentences."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..findings import Finding
from ..language import tr
from ..prediction import ErrorEstimator, Function, Method
from ..wording import figure
from .accuracy import Accuracy
from .populations import Population
from .replicates import fixed_interpolator

_LOW_COVERAGE = 0.05  # below the confidence level: more than a few hundred replicates' noise


def method_phrase(method: Method, population: Population) -> str:
    """The method's name for a sentence."""
    interpolator = fixed_interpolator(method)
    if interpolator is not None:
        phrase = interpolator.describe()
    elif method.family is not None:
        phrase = method.family.describe_search()
    else:
        phrase = tr("the automatic method, chosen anew for each sample")
    return phrase if population.proxies is None else tr("{0}, with a predictor").format(phrase)


def sentence(accuracy: Accuracy, size: int, method: Method) -> str:
    """The precision at one sample size."""
    return tr(
        "With {0:,} points measured, an unmeasured one is typically off by {1} (RMSE), "
        "and the {2:g} % intervals hold the true value {3} % of the time."
    ).format(
        size, figure(accuracy.overall_rmse), method.confidence, figure(100 * accuracy.mean_coverage)
    )


def omissions(accuracy: Accuracy, size: int) -> Iterator[Finding]:
    """What the figures of one sample size leave out."""
    if accuracy.failed:
        wording = tr("At size {0:,}, {1:,} of the {2:,} samples gave no map and are left out. {3}")
        drawn = accuracy.failed + accuracy.replicates
        yield Finding(
            "unmapped-samples", wording.format(size, accuracy.failed, drawn, accuracy.failure)
        )
    if accuracy.unpredicted:
        wording = tr(
            "At size {0:,}, {1} % of the unmeasured points lay beyond the greatest distance. "
            "They got no prediction and do not count as errors."
        )
        yield Finding("unpredicted", wording.format(size, figure(100 * accuracy.unpredicted)))


def advice(accuracy: Accuracy, population: Population, method: Method) -> Iterator[Finding]:
    """What a planner should change."""
    if accuracy.mean_coverage < method.confidence / 100 - _LOW_COVERAGE:
        remedy = tr("Measure more points, or do not rely on the intervals.")
        if method.error is ErrorEstimator.NEAREST_NEIGHBOUR:
            remedy = tr("Choose the cross-validated error estimator.")
        wording = tr("The {0:g} % intervals held only {1} % of the true values. {2}")
        held = figure(100 * accuracy.mean_coverage)
        yield Finding("low-coverage", wording.format(method.confidence, held, remedy))
    spread = float(np.std(population.marks))
    if method.function is not Function.SAMPLE_MEAN and accuracy.overall_rmse >= spread > 0:
        wording = tr(
            "The map is no better than giving every point the stand's mean (RMSE {0}). A good "
            "predictor, such as diameter, helps more than a larger sample."
        )
        yield Finding("no-better-than-mean", wording.format(figure(spread)))
