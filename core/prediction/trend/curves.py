"""Curves of height and of volume: penalised trends on the scale of logarithms."""

from __future__ import annotations

import numpy as np

from ...arrays import Floats, Ints
from ...errors import InputError
from ...language import tr
from ...model.penalised import ByLevel, Dense, PenalisedFit, Prior
from ...progress import Progress
from ..levels import Rows
from ..sample import Sample
from .base import Training, too_few
from .growth import FEWEST_POINTS, Growth, like_trees, main_proxy
from .limits import Limits
from .regression import PenalisedTrend, shrunk_together

_HALF_WAY = 0.55  # of the median diameter: where u = d / (d + k) is 1/2
_STRETCH = (1 + _HALF_WAY) ** 2 / _HALF_WAY  # 1 / (du / d log d) at the median
_POWER_PRIOR = Prior(0.05**2, spread=2.5, absolute=True)
_FREE_POWER_PRIOR = Prior(0.5**2, spread=1, absolute=True)
# With the bend of heights, volumes from estimates lose to a power law in `heights_few_trees`.
_ESTIMATE_BEND_PRIOR = Prior(0.005**2, spread=2.5, absolute=True)
# In parameters: what is known of trees outweighs a few measurements. Without it, ten trees lose to
# Michaelis-Menten's curve in `heights_few_trees`.
_BONUS = 6
_BEND_PRIOR = Prior(0.06**2, spread=2, absolute=True)
# Of the elasticity: the rest is older plots being both thicker and taller. Without this and a wide
# prior for the plot's mean diameter, `thickest_trees` has a fifth more error.
_WITHIN_PLOTS = 2 / 3
_SMALLEST_START = 0.05  # of the median mark: a mark of 0 has no logarithm to start from
_MOST_PASSES = 6
_SETTLED = 0.03  # the root mean square change in the log of the trend; the next is about its square
_LOG_LIMIT = 30.0  # around the mean mark; keeps a wild proxy from overflowing

_LEAST_RISE = 0.1  # of log height over the whole of u
_HAIR = 1e-3  # of the least measured proxy: keeps the logarithm finite at a place that has 0
_ROUGH_TOLERANCE = 1.5  # in the log of a variance, for the fit that only gives a start
_TOLERANCE = 0.3  # likewise for each pass, since the next goes on from it
_LONGEST_MOVE = 3  # in the log of the trend, when a point is left out: a factor of 20
_KNOTS = np.linspace(0, 1, 65)  # the values of u at which a curve is checked for falling


class LogCurve(PenalisedTrend):
    """log t = a + b·axis(d) + a smooth bend + the other proxies.

    It is fitted to the marks themselves by iterated weighted least squares, with a variance that
    grows as t to the `variance_power`. So marks of 0 are allowed, and t is a mean without any
    correction. The slope b is shrunk towards the `elasticity` that is usual at the median proxy.
    """

    relative = True
    variance_power: float
    elasticity = 0.6
    elasticity_prior = Prior(0.2**2, spread=1, absolute=True)
    _bend_prior = _BEND_PRIOR

    @classmethod
    def refusal(cls, sample: Sample) -> InputError | None:
        if refusal := too_few(sample, FEWEST_POINTS):
            return refusal
        like_diameters = (sample.proxies.min(axis=0) >= 0) & (np.ptp(sample.proxies, axis=0) > 0)
        usable = sample.marks.min() >= 0 < sample.marks.max() and like_diameters.any()
        positive = sample.proxies.max(axis=0) > 0  # radar backscatter in decibels never is
        if usable and (positive.all() or positive[main_proxy(sample)]):
            return None
        return _no_diameters()

    def prepare(self) -> None:
        sample = self.training.sample
        main = sample.proxies[:, self.training.main]
        if not (main > 0).any():  # setting outliers aside has changed the main proxy
            raise _no_diameters()
        self._median = float(np.median(main[main > 0]))
        self._typical = float(sample.marks.mean())
        scaled = self.scaled(main)
        self._axis_centre = float(scaled.mean())
        self._axis_spread = float(scaled.std()) or 1.0
        # Having been picked from many, the main proxy looks better than it is.
        self.complexity = 1 + 2 * np.log(sample.proxies.shape[1])
        assumed = sample.proxies.shape[1] == 1 and self.training.growth is not Growth.RISING
        if assumed and like_trees(main, sample.marks):
            self.complexity = -_BONUS

    def scaled(self, main: Floats) -> Floats:
        """u, stretched so that its slope in log d is 1 at the median."""
        return self._saturation(main) * _STRETCH

    def axis(self, main: Floats) -> Floats:
        return (self.scaled(main) - self._axis_centre) / self._axis_spread

    def terms(self, proxies: Floats) -> list[Dense]:
        main = proxies[:, self.training.main]
        terms = [
            Dense(np.ones((len(main), 1))),
            Dense(self.scaled(main)[:, None] - self._axis_centre, self.elasticity_prior),
            Dense(_bends(self._saturation(main)), self._bend_prior),
        ]
        if proxies.shape[1] > 1:
            others = np.delete(self.standardised(proxies), self.training.main, axis=1)
            terms.append(shrunk_together(others))
        return terms

    def _saturation(self, main: Floats) -> Floats:
        """u = d / (d + k), which runs from 0 to 1."""
        main = np.maximum(main, 0)
        return main / (main + _HALF_WAY * self._median)

    def _fit(
        self, terms: list[Dense | ByLevel], weights: Floats, progress: Progress
    ) -> PenalisedFit:
        marks = self.training.sample.marks
        usual = self._usual(terms)
        start = np.maximum(marks, _SMALLEST_START * np.median(marks[marks > 0]))
        logs = np.log(start / self._typical)
        fit = PenalisedFit(
            terms, logs - usual, weights, tolerance=_ROUGH_TOLERANCE, progress=progress
        )
        logs -= fit.residuals
        for _ in range(_MOST_PASSES):
            values = self._from_logs(logs)
            working = logs + marks / values - 1
            precisions = weights * self._precisions(values)
            fit = PenalisedFit(terms, working - usual, precisions, fit, _TOLERANCE, progress)
            change = working - fit.residuals - logs
            logs += np.clip(change, -1, 1)
            if np.sqrt(np.mean(change**2)) < _SETTLED:
                break
        return fit

    def _usual(self, terms: list[Dense | ByLevel]) -> Floats:
        """The part of log t that is expected before any measurement."""
        return self._elasticity * terms[1].columns[:, 0]

    @property
    def _elasticity(self) -> float:
        return self.elasticity * (_WITHIN_PLOTS if self._uses_plot_means else 1)

    def _from_logs(self, logs: Floats) -> Floats:
        return self._typical * np.exp(np.clip(logs, -_LOG_LIMIT, _LOG_LIMIT))

    def _values(self, rows: Rows) -> Floats:
        terms = self._all_terms(rows)
        return self._from_logs(self._usual(terms) + self.fit.predict(terms))

    def _moved(self, values: Floats, change: Floats) -> Floats:
        return values * np.exp(np.clip(change, -_LONGEST_MOVE, _LONGEST_MOVE))

    def _precisions(self, values: Floats) -> Floats:
        return (values / self._typical) ** (2 - self.variance_power)


class HeightCurve(LogCurve):
    """log h = a + b·d / (d + k): above 0, rising with the diameter d, and levelling off."""

    levels_off = True
    variance_power = 1.2

    @classmethod
    def label(cls) -> str:
        return tr("Height-diameter curve")

    @classmethod
    def suits(cls, training: Training) -> bool:
        return training.growth is Growth.HEIGHT

    def describe(self) -> str:
        return self.with_departures(tr("a height-diameter curve"))

    def _values(self, rows: Rows) -> Floats:
        """Where the fitted curve would fall, it rises by `_LEAST_RISE` instead."""
        terms = self._all_terms(rows)
        logs = self._usual(terms) + self.fit.predict(terms)
        common = self._elasticity + self.fit.coefficients(1)[0]
        slopes = (common + self._slope_departures(rows, terms) / self._axis_spread) * _STRETCH
        bend = self.fit.coefficients(2)
        bend_steps = np.diff(_bends(_KNOTS) @ bend)
        falling = slopes + bend_steps.min() / _KNOTS[1] < _LEAST_RISE
        if falling.any():
            u = self._saturation(rows.proxies[falling, self.training.main])
            centre = self._axis_centre / _STRETCH
            distinct, which = np.unique(slopes[falling], return_inverse=True)
            steps = np.maximum(bend_steps + distinct[:, None] * _KNOTS[1], _LEAST_RISE * _KNOTS[1])
            curves = np.cumsum(np.column_stack([np.zeros(len(steps)), steps]), axis=1)
            rising = _between_knots(curves, which, u) - _between_knots(
                curves, which, centre + 0 * u
            )
            bent = (_bends(u) - _bends(np.array([centre]))) @ bend
            logs[falling] += rising - bent - slopes[falling] * (u - centre)
        return self._from_logs(logs)


class PowerCurve(LogCurve):
    """t = x^p times a curve that levels off, so that it goes on rising.

    A volume is the square of the diameter times a height: p is about 2. For an estimate of the
    mark it is about 1, and the curve is flat. A ridge term lets p depart from these.
    """

    variance_power = 1.5

    @classmethod
    def label(cls) -> str:
        return tr("Power curve (volume or biomass)")

    @classmethod
    def suits(cls, training: Training) -> bool:
        return training.growth in (Growth.VOLUME, Growth.ESTIMATE, Growth.RISING)

    def prepare(self) -> None:
        main = self.training.sample.proxies[:, self.training.main]
        super().prepare()
        # A proxy of 0 has no logarithm. Where some were measured, they stand half a step lower.
        self._shift = float(main[main > 0].min()) * (0.5 if main.min() <= 0 else _HAIR)
        self._power = 2
        self._power_prior = _POWER_PRIOR
        if self.training.growth is not Growth.VOLUME:
            self._power = 1
            self.elasticity = 0.0
        if self.training.growth is Growth.RISING:
            self._power_prior = _FREE_POWER_PRIOR
        if self.training.growth is Growth.ESTIMATE:
            self.elasticity_prior = _POWER_PRIOR
            self._bend_prior = _ESTIMATE_BEND_PRIOR

    def describe(self) -> str:
        return self.with_departures(tr("a power curve"))

    def terms(self, proxies: Floats) -> list[Dense]:
        logs = np.log(np.maximum(proxies[:, self.training.main], 0) + self._shift)
        centred = logs[:, None] - np.log(self._median)
        return [*super().terms(proxies), Dense(centred, self._power_prior)]

    def _values(self, rows: Rows) -> Floats:
        """The curve is exponential in its other proxies, and may be very steep for plots. So it
        passes the ceiling of the marks only with the square of the main proxy beyond its range.
        """
        values = super()._values(rows)
        sample, _, _, main, growth = self.training
        if growth.of_trees and sample.proxies.shape[1] == 1:
            return values
        beyond = np.maximum(rows.proxies[:, main] / sample.proxies[:, main].max(), 1)
        return np.minimum(values, Limits(0, sample.marks.max()).ceiling * beyond**2)

    def _usual(self, terms: list[Dense | ByLevel]) -> Floats:
        logs = terms[self._common_terms - 1].columns[:, 0]
        return super()._usual(terms) + self._power * logs


def _no_diameters() -> InputError:
    return InputError(
        tr("A curve needs diameters that vary, and no negative values."),
        tr("Check the measured value and the predictor, or choose linear regression."),
    )


def _bends(u: Floats) -> Floats:
    """Legendre's polynomials of degree 2 to 4, each weaker than the last.

    Their slopes are taken out at the median diameter, where the elasticity has its own term.
    """
    z = 2 * u - 1
    squares = z * z
    middle = (1 - _HALF_WAY) / (1 + _HALF_WAY)
    second = 1.5 * squares - 3 * middle * z
    third = (2.5 * squares - 7.5 * middle**2) * z
    fourth = (4.375 * squares - 3.75) * squares - (17.5 * middle**3 - 7.5 * middle) * z
    return np.column_stack([3 * second, 1.5 * third, 0.75 * fourth])


def _between_knots(curves: Floats, which: Ints, u: Floats) -> Floats:
    position = u / _KNOTS[1]
    knot = np.minimum(position.astype(np.intp), len(_KNOTS) - 2)
    share = position - knot
    values: Floats = curves[which, knot]
    return values + (curves[which, knot + 1] - values) * share
