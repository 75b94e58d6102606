"""A ridge line in every proxy and a smooth surface over them all, as terms of the model."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..arrays import Floats
from .knots import spread_knots, whitener
from .terms import Dense, Prior

_KNOTS = 24
_CLOSE = 0.25  # of a bend: knots closer than that do not make the surface any better
# The width of a bend, in standard deviations of each proxy. With 2.5, a real map misses its target
# in the study `curved_values`.
_BEND = 1.5

FARTHEST = 4.0
"""The line turns level so many standard deviations beyond the measured range, over the root of the
number of proxies but at least one. A canopy height must reach down to a replanted stand, while
among dozens of laser metrics some have wild values that mean nothing."""

# What the line and the surface are expected to explain, as shares of the marks' variance.
_STRAIGHT_SHARE = 0.5
_CURVED_SHARE = 0.1


class ProxySurface:
    """The columns through which a mark may depend on its proxies.

    The surface is a Gaussian process with a squared exponential correlation, in the low-rank form
    of `knots`. Its linear part is left to the line, which alone goes on beyond the measured range.
    No mark plays a part in the columns, so they serve any number of values.

    Args:
        proxies: At the measured points, as (points, proxies).

    Attributes:
        bands: The number of proxies. The first so many columns are the line's.
        width: The number of all columns.
    """

    def __init__(self, proxies: Floats) -> None:
        self.bands = proxies.shape[1]
        self._centre = proxies.mean(axis=0)
        self._unit = np.where(np.ptp(proxies, axis=0) > 0, proxies.std(axis=0), np.inf)
        standard = (proxies - self._centre) / self._unit
        self._low = standard.min(axis=0)
        self._high = standard.max(axis=0)
        self._margin = max(1, FARTHEST / self.bands**0.5)
        self._knots = spread_knots(standard, _KNOTS, _CLOSE * _BEND * self.bands**0.5)
        self._whitener = whitener(self._bumps(self._knots))
        bumps = self._bumps(standard) @ self._whitener
        normal = standard.T @ standard + np.eye(self.bands)
        self._linear_part = np.linalg.solve(normal, standard.T @ bumps)
        self.width = self.bands + len(self._knots)

    def at(self, proxies: Floats) -> Floats:
        """The columns at some rows: the standardised proxies, then the surface's."""
        standard = (proxies - self._centre) / self._unit
        straight = np.clip(standard, self._low - self._margin, self._high + self._margin)
        within = np.clip(standard, self._low, self._high)
        curved = self._bumps(within) @ self._whitener - within @ self._linear_part
        return np.hstack([straight, curved])

    def terms(self, columns: Floats, variance: float = 1) -> list[Dense]:
        """The line and the surface, from `at` or its means, for marks of that `variance`."""
        line = Prior(_STRAIGHT_SHARE * variance / self.bands, absolute=True)
        curved = Prior(_CURVED_SHARE * variance, spread=2, absolute=True)
        return [Dense(columns[:, : self.bands], line), Dense(columns[:, self.bands :], curved)]

    def doubts(self, proxies: Floats) -> Floats:
        """How much of each standardised proxy is in doubt, for lying beyond the measured range.

        A line parts from a curve with the square of the distance. From one standard deviation on,
        the trend may as well have stayed level or gone twice as far, so the whole excess counts.
        It is negative below the range.
        """
        standard = (proxies - self._centre) / self._unit
        excess = standard - np.clip(standard, self._low, self._high)
        return excess * np.minimum(np.abs(excess), 1)

    def _bumps(self, standard: Floats) -> Floats:
        """A Gaussian bump around each knot, as (rows, knots)."""
        exponents = standard @ self._knots.T
        exponents -= (self._knots**2).sum(axis=1) / 2
        exponents -= (standard**2).sum(axis=1)[:, None] / 2
        exponents /= _BEND**2 * self.bands
        return np.exp(exponents, out=exponents)


def importances(trend: Callable[[Floats], Floats], proxies: Floats) -> Floats:
    """How far a `trend` at these proxies moves when one is held at its mean, as shares of 1."""
    whole = trend(proxies)
    moves = np.zeros(proxies.shape[1])
    for column, mean in enumerate(proxies.mean(axis=0)):
        held = proxies.copy()
        held[:, column] = mean
        moves[column] = np.linalg.norm(trend(held) - whole)
    return moves / (moves.sum() or 1.0)
