"""How the scatter of plots changes with the mark that is expected of them."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats

_PRIOR_DEVIATIONS = (np.inf, 0.5, 0.15)
"""Of the log variance's level, slope and bend: a standard deviation of the mark may well double
the variance, as it does for volumes."""

_TRUSTED = (0.03, 0.97)  # quantiles of the expected marks; beyond them the curve stays level
_NORMAL_DISPERSION = 2.0  # the variance of a squared normal residual; skewed marks have more
_STEPS = 25
_LONGEST_STEP = 0.5


class Spread:
    """The log of the variance as a parabola in the expected mark, by penalised gamma regression.

    Volumes scatter more where they are large and not at all in a clearing, while a cover scatters
    least near 100 %. The parabola allows for both, and stays level unless the plots say otherwise.

    Args:
        expected: Each plot's mark as predicted from the others.
        residuals: Their errors, scaled so that the model gives all one variance.
    """

    def __init__(self, expected: Floats, residuals: Floats) -> None:
        self._centre = float(expected.mean())
        self._unit = float(expected.std()) or 1.0
        self._limits = np.quantile(expected, _TRUSTED)
        self._coefficients = np.zeros(len(_PRIOR_DEVIATIONS))
        columns = self._columns(expected)
        penalty = np.diag(np.array(_PRIOR_DEVIATIONS) ** -2)
        mean_square = float(np.mean(residuals**2))
        for _ in range(_STEPS if mean_square > 0 else 0):
            excess = residuals**2 / (mean_square * np.exp(columns @ self._coefficients)) - 1
            dispersion = max(float(np.mean(excess**2)), _NORMAL_DISPERSION)
            gradient = columns.T @ excess / dispersion - penalty @ self._coefficients
            step = np.linalg.solve(columns.T @ columns / dispersion + penalty, gradient)
            self._coefficients += np.clip(step, -_LONGEST_STEP, _LONGEST_STEP)
        self._average = float(np.exp(columns @ self._coefficients).mean())

    def at(self, expected: Floats) -> Floats:
        """The variance at each expected mark, as a multiple of its mean over the plots."""
        return np.exp(self._columns(expected) @ self._coefficients) / self._average

    def _columns(self, expected: Floats) -> Floats:
        standard = (np.clip(expected, *self._limits) - self._centre) / self._unit
        return np.vander(standard, len(_PRIOR_DEVIATIONS), increasing=True)
