"""The part of a mark that the proxies explain; position then explains the rest."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Labels
from ...errors import InputError
from ...language import tr
from ..sample import Sample
from .shapes import Curve, Line, Shape

_GROUP_SPREADS = (0.05, 0.15, 0.5)  # how far a group may lie from the pooled trend, as a share
_MOST_GROUPS = 60


class Trend:
    """No trend at all, and the interface of the others.

    `residuals` are the sample's marks less the trend. `held_out` is what each would be had the
    point not been in the fit, net of the shift that this gives all other residuals.
    """

    uses_proxy = False
    complexity = 0.0
    groups: Labels = np.array([], dtype=str)
    """The groups, sorted, that have a trend of their own."""

    @classmethod
    def label(cls) -> str:
        """Its name in the dialogs' list of proxy models."""
        return ""

    @classmethod
    def refusal(cls, sample: Sample) -> InputError | None:
        """Why it cannot be fitted to this sample; None if it can."""
        return None

    def __init__(self, sample: Sample) -> None:
        self.residuals = self.held_out = sample.marks - self.at(sample.proxies, sample.groups)

    def at(self, proxies: Floats, groups: Labels) -> Floats:
        return np.zeros(len(proxies))

    def extrapolation(self, proxies: Floats) -> Floats | float:
        """The factor on the MSE for proxies beyond any that were measured."""
        return 1.0

    def describe(self) -> str:
        return ""


class ProxyAsIs(Trend):
    """t = x, as in the case study of Fattorini et al. (2019, eq. 7.1)."""

    uses_proxy = True

    @classmethod
    def label(cls) -> str:
        return tr("Use the proxy as it is")

    @classmethod
    def refusal(cls, sample: Sample) -> InputError | None:
        count = sample.proxies.shape[1]
        if count == 1:
            return None
        return InputError(
            tr("Only one proxy can be used as it is, and there are {0}.").format(count),
            tr("Keep one proxy, or choose linear regression."),
        )

    def at(self, proxies: Floats, groups: Labels) -> Floats:
        return proxies[:, 0].copy()

    def describe(self) -> str:
        return tr("the proxy as it is")


class Ridge(NamedTuple):
    """A weighted least-squares fit with a penalty on each coefficient."""

    coefficients: Floats
    inverse: Floats
    residuals: Floats
    leverages: Floats

    @classmethod
    def fit(cls, columns: Floats, values: Floats, weights: Floats, penalties: Floats) -> Ridge:
        normal = (columns.T * weights) @ columns + np.diag(penalties)
        norms = np.sqrt(np.diag(normal))
        scales = np.outer(norms, norms) + np.diag(norms == 0)
        scales[scales == 0] = 1
        # The small addition keeps proxies that repeat each other solvable.
        inverse = np.linalg.inv(normal / scales + 1e-11 * np.eye(len(normal))) / scales
        coefficients = inverse @ (columns.T @ (weights * values))
        leverages = weights * np.einsum("ij,ij->i", columns @ inverse, columns)
        return cls(coefficients, inverse, values - columns @ coefficients, leverages)

    @classmethod
    def of_shape(cls, shape: Shape, columns: Floats, marks: Floats, weights: Floats) -> Ridge:
        """Fit a shape, with its priors weighed against the variance that a free fit leaves."""
        free = cls.fit(columns, marks - shape.offset, weights, 0 * shape.priors)
        if not shape.priors.any():
            return free
        return cls.fit(
            columns, marks - shape.offset, weights, free.variance(weights) * shape.priors
        )

    def variance(self, weights: Floats) -> float:
        return float(weights @ self.residuals**2 / max(len(weights) - self.leverages.sum(), 1))

    @property
    def held_out(self) -> Floats:
        return self.residuals / np.maximum(1 - self.leverages, 0.01)


class FittedTrend(Trend):
    """A shape fitted by least squares, with each group's departure from it shrunk towards 0.

    The departures are ridge terms, so a group with few points stays near the pooled trend. Their
    strength, or having none, is chosen by leave-one-out error.
    """

    uses_proxy = True
    complexity = 1.0
    shape: type[Shape]
    spare_points: int
    """How many more measured points than proxies it needs."""

    @classmethod
    def refusal(cls, sample: Sample) -> InputError | None:
        needed = sample.proxies.shape[1] + cls.spare_points
        if len(sample) >= needed:
            return None
        return InputError(
            tr("The proxy model needs {0} measured points with a proxy, and there are {1}.").format(
                needed, len(sample)
            ),
            tr("Measure more points, or choose the automatic proxy model."),
        )

    def __init__(self, sample: Sample) -> None:
        weights = np.sqrt(sample.weights)  # 1/π in full would let a few small trees set the fit
        weights /= weights.mean()
        self._shape = self.shape(sample.proxies, sample.marks, weights)
        columns = self._shape.columns(sample.proxies)
        fit = self._pooled = Ridge.of_shape(self._shape, columns, sample.marks, weights)
        self._usual_leverage = float(self._leverage(columns).max())
        if len(groups := _common_groups(sample.groups)):
            fit = self._fit_groups(sample, groups, columns, weights)
            self.groups = groups[:0] if fit is self._pooled else groups
        self._coefficients, self._departures = np.split(fit.coefficients, [columns.shape[1]])
        self.residuals = fit.residuals
        self.held_out = fit.held_out - fit.residuals / (len(sample) / sample.weights - 1)

    def _fit_groups(
        self, sample: Sample, groups: Labels, columns: Floats, weights: Floats
    ) -> Ridge:
        members = sample.groups[:, None] == groups
        departures = members[:, :, None] * self._group_columns(columns)[:, None, :]
        wide = np.hstack([columns, departures.reshape(len(sample), -1)])
        values, count = sample.marks - self._shape.offset, wide.shape[1] - columns.shape[1]
        fits = [self._pooled]
        for spread in _GROUP_SPREADS:
            priors = np.append(self._shape.priors, np.full(count, spread**-2))
            fits.append(Ridge.fit(wide, values, weights, fits[-1].variance(weights) * priors))
        return min(fits, key=lambda fit: float(sample.weights @ fit.held_out**2))

    def _group_columns(self, columns: Floats) -> Floats:
        pooled = self._shape.offset + columns @ self._pooled.coefficients
        return self._shape.group_columns(columns, pooled)

    def _leverage(self, columns: Floats) -> Floats:
        return np.einsum("ij,ij->i", columns @ self._pooled.inverse, columns)

    def at(self, proxies: Floats, groups: Labels) -> Floats:
        columns = self._shape.columns(proxies)
        trend = self._shape.offset + columns @ self._coefficients
        if len(self.groups):
            index = np.searchsorted(self.groups, groups) % len(self.groups)
            departures = self._departures.reshape(len(self.groups), -1)[index]
            shift = np.einsum("ij,ij->i", departures, self._group_columns(columns))
            trend += np.where(self.groups[index] == groups, shift, 0)
        return trend

    def extrapolation(self, proxies: Floats) -> Floats:
        return 1.0 + np.maximum(
            self._leverage(self._shape.columns(proxies)) - self._usual_leverage, 0
        )

    def describe(self) -> str:
        phrase = self._shape.describe()
        return tr("{0} by group").format(phrase) if len(self.groups) else phrase


class LinearTrend(FittedTrend):
    """A linear regression on the proxies."""

    shape = Line
    spare_points = 2

    @classmethod
    def label(cls) -> str:
        return tr("Linear regression")


class HeightCurve(FittedTrend):
    """A curve of height on diameter."""

    shape = Curve
    spare_points = 4

    @classmethod
    def label(cls) -> str:
        return tr("Height-diameter curve")

    @classmethod
    def refusal(cls, sample: Sample) -> InputError | None:
        if too_few := super().refusal(sample):
            return too_few
        if sample.marks.min() >= 0 < sample.marks.max() and Curve.diameter_columns(sample.proxies):
            return None
        return InputError(
            tr("A height-diameter curve needs diameters that vary, and no negative values."),
            tr("Check the mark and the proxy, or choose linear regression."),
        )


def _common_groups(groups: Labels) -> Labels:
    """The groups, sorted, that may depart from the pooled trend: the largest, if several."""
    names, counts = np.unique(groups, return_counts=True)
    largest = np.argsort(-counts, kind="stable")[:_MOST_GROUPS]
    return np.sort(names[largest]) if len(names) > 1 else names[:0]
