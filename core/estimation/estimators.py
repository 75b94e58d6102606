"""Estimators of a total, as weights on the sample and residuals for the variance."""

from __future__ import annotations

from enum import IntEnum

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..language import tr

_COLLINEAR = 1e-9  # singular values below this come from a proxy that repeats the others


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
        """What is left of the values once the proxies have explained their part."""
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
                tr("The ratio estimator needs a proxy that is not negative and not always zero."),
                tr("Choose another proxy, or the regression estimator."),
            )
        self.weights = total / (proxy @ (1 / pi)) / pi
        self._total = total
        self._shares = proxy / total

    def residuals(self, values: Floats) -> Floats:
        return values - self._shares * (self.weights @ values)

    def predict(self, values: Floats, proxies: Floats) -> Floats:
        return proxies[:, 0] * float(self.weights @ values) / self._total


class Regression(Expansion):
    """T = Σ y/π + (X - Σ x/π)·b, with b from least squares weighted by 1/π, and an intercept.

    As weights this is Σ g·y/π, and the variance is that of Σ g·e/π for the residuals e (Särndal,
    Swensson and Wretman 1992, section 6.6).

    Args:
        pi: As for `Expansion`.
        proxies: x for each sampled row, as (rows, proxies).
        totals: X for each proxy. Over an area it is the proxy's mean times the area.
        count: The number of trees, or the area, that the totals cover.
    """

    def __init__(self, pi: Floats, proxies: Floats, totals: Floats, count: float) -> None:
        self._centre = np.average(proxies, axis=0, weights=1 / pi)
        varies = np.ptp(proxies, axis=0) > 0
        self._scale = np.where(varies, np.ptp(proxies, axis=0), np.inf)
        self._columns = self._model_matrix(proxies)
        self.coefficients = int(np.linalg.matrix_rank(self._columns, _COLLINEAR))
        if len(pi) <= self.coefficients:
            raise InputError(
                tr("{0} measured trees are too few for the regression estimator.").format(len(pi)),
                tr("Use fewer proxies or another estimator."),
            )
        root = np.sqrt(1 / pi)
        self._fit = np.linalg.pinv(self._columns * root[:, None], _COLLINEAR) * root
        known = np.append(count, (totals - count * self._centre) / self._scale)
        self.weights = 1 / pi + (known - (1 / pi) @ self._columns) @ self._fit

    def residuals(self, values: Floats) -> Floats:
        return values - self._columns @ (self._fit @ values)

    def predict(self, values: Floats, proxies: Floats) -> Floats:
        return self._model_matrix(proxies) @ (self._fit @ values)

    def _model_matrix(self, proxies: Floats) -> Floats:
        """An intercept and the proxies, centred and scaled so that their units do not matter."""
        return np.column_stack([np.ones(len(proxies)), (proxies - self._centre) / self._scale])


class HeldOutRegression(Regression):
    """The same weights, with each row's residual from a fit without that row.

    A line bends towards the few largest trees of a sample, so their own residuals hide how far
    it misses such trees. A row that fixes a coefficient by itself keeps its residual.
    """

    def residuals(self, values: Floats) -> Floats:
        left = 1 - np.einsum("ij,ji->i", self._columns, self._fit)
        return super().residuals(values) / np.where(left > _COLLINEAR, left, 1)
