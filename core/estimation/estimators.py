"""Estimators of a total, as weights on the sample and residuals for the variance."""

from __future__ import annotations

from enum import IntEnum

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..language import tr


class Estimator(IntEnum):
    """The ways to get from a sample to a total, in the order in which the toolbox offers them."""

    AUTOMATIC = 0
    HORVITZ_THOMPSON = 1
    RATIO = 2
    DIFFERENCE = 3
    REGRESSION = 4

    def describe(self) -> str:
        """A phrase for a sentence."""
        return (
            tr("automatic choice"),
            tr("Horvitz-Thompson estimator"),
            tr("ratio estimator"),
            tr("difference estimator"),
            tr("regression estimator"),
        )[self]


class Expansion:
    """Horvitz-Thompson: T = Σ y/π. The variance is that of Σ `weights` · `residuals`.

    Args:
        pi: The probability of each sampled tree, or the density at each plot per unit of area.

    Attributes:
        weights: How many trees, or units of area, each sampled row stands for.
        coefficients: How many numbers are fitted to the sample.
    """

    coefficients = 0

    def __init__(self, pi: Floats) -> None:
        self.weights: Floats = 1 / pi

    def residuals(self, values: Floats) -> Floats:
        """What the proxies leave of the `values`, which have the rows on their last axis."""
        return values

    def predict(self, values: Floats, proxies: Floats) -> Floats:
        """What the fit to the sample's `values` gives for `proxies`, as (rows, proxies)."""
        return np.zeros(len(proxies))


class Ratio(Expansion):
    """T = X · Σ(y/π) / Σ(x/π), for a proxy x with the known total X.

    With π proportional to x this is the adjusted 3P estimator, X · mean(y/x).

    Args:
        pi: As for `Expansion`.
        proxy: x for each sampled row.
        total: X, in the unit of x.
    """

    coefficients = 1

    def __init__(self, pi: Floats, proxy: Floats, total: float) -> None:
        if not ((proxy >= 0).all() and proxy.sum() > 0 and total > 0):
            raise InputError(
                tr(
                    "The ratio estimator needs a predictor that is not negative and not always "
                    "zero."
                ),
                tr("Choose another predictor, or the regression estimator."),
            )
        self.weights = total / (proxy @ (1 / pi)) / pi
        self._total = total
        self._shares = proxy / total

    def residuals(self, values: Floats) -> Floats:
        return values - self._shares * (values @ self.weights)[..., None]

    def predict(self, values: Floats, proxies: Floats) -> Floats:
        return proxies[:, 0] * float(self.weights @ values) / self._total
