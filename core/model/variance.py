"""The variance function: how the scatter of a value changes with its expectation."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats

_PRIOR_DEVIATIONS = np.array([np.inf, 0.5, 0.15])
"""Of the log variance's level, slope and bend: one unit of u may well double the variance."""

_LEAST_SIZE = 0.03  # of the mean: below it, m^p stops falling
_TRUSTED = 0.03  # of the points at either end of u; beyond them the parabola stays level
_NORMAL_DISPERSION = 2.0  # the variance of a squared normal residual; skewed marks have more
_STEPS = 25
_LONGEST_STEP = 0.5
_SETTLED = 1e-3


class VarianceFunction:
    """Var = m^p · exp(a + b·u + c·u²) at the expectation m, by penalised gamma regression.

    The variance follows the power p unless the errors say otherwise. With a power, u is log m and c
    is 0. Without one, u is m in standard deviations, so that the variance may also fall again, as
    that of a cover does near 100 %.

    Args:
        expected: The expectation at each measured point.
        errors: Their errors, scaled so that the model gives all one variance.
        weights: The design weights, which sum to the effective sample size; 1 by default.
        power: p. It needs expectations that are positive on average.

    Example:
        >>> expected = np.repeat([10.0, 20.0, 40.0], 2)
        >>> relative = VarianceFunction(expected, expected * ([1, -1] * 3), power=2).at(expected)
        >>> round(float(relative[-1] / relative[0]))
        16
    """

    def __init__(
        self, expected: Floats, errors: Floats, weights: Floats | None = None, power: float = 0
    ) -> None:
        weights = np.ones(len(errors)) if weights is None else weights
        self._mean = float(np.average(expected, weights=weights))
        self._power = power if self._mean > 0 else 0
        self._unit = float(expected.std()) or 1.0
        self._least = max(float(expected.min()), _LEAST_SIZE * self._mean)
        self._limits = np.quantile(self._axis(expected), [_TRUSTED, 1 - _TRUSTED])
        self._coefficients = np.zeros(2 if self._power else 3)
        self._average = 1.0
        if errors.any():
            self._fit(self._columns(self._axis(expected)), errors**2 / self.at(expected), weights)
        self._average = float(np.average(self.at(expected), weights=weights))

    def at(self, expected: Floats) -> Floats:
        """The variance at each expectation, as a multiple of its mean over the sample."""
        axis = self._axis(expected)
        logs = self._power * axis + np.polyval(self._coefficients[::-1], axis.clip(*self._limits))
        return np.exp(logs) / self._average

    def _fit(self, columns: Floats, squares: Floats, weights: Floats) -> None:
        """Fisher scoring, with the dispersion estimated at each step."""
        squares = squares / np.average(squares, weights=weights)
        penalty = np.diag(_PRIOR_DEVIATIONS[: columns.shape[1]] ** -2)
        weighted = columns.T * weights
        for _ in range(_STEPS):
            excess = squares / np.exp(columns @ self._coefficients) - 1
            dispersion = max(float(weights @ excess**2 / weights.sum()), _NORMAL_DISPERSION)
            gradient = weighted @ excess / dispersion - penalty @ self._coefficients
            step = np.linalg.solve(weighted @ columns / dispersion + penalty, gradient)
            self._coefficients += np.clip(step, -_LONGEST_STEP, _LONGEST_STEP)
            if np.abs(step).max() < _SETTLED:
                break

    def _axis(self, expected: Floats) -> Floats:
        if self._power:
            return np.log(np.maximum(expected, self._least) / self._mean)
        return (expected - self._mean) / self._unit

    def _columns(self, axis: Floats) -> Floats:
        return np.vander(axis.clip(*self._limits), len(self._coefficients), increasing=True)
