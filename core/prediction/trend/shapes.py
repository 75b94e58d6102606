"""The shapes that a fitted trend can take, each as the columns of a linear regression."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from ...arrays import Floats
from ...language import tr


class Shape(ABC):
    """Set up from a weighted sample, it gives the regression's columns for any proxies.

    A coefficient is pulled towards 0 with the strength in `priors` times the residual variance.
    """

    priors: Floats
    offset = 0.0

    def __init__(self, proxies: Floats, marks: Floats, weights: Floats) -> None:
        self._centre = np.average(proxies, axis=0, weights=weights)
        spread = np.sqrt(np.average((proxies - self._centre) ** 2, axis=0, weights=weights))
        self._spread = np.where(spread > 1e-12 * np.abs(self._centre), spread, np.inf)

    def _standardised(self, proxies: Floats) -> Floats:
        return (proxies - self._centre) / self._spread

    @abstractmethod
    def columns(self, proxies: Floats) -> Floats:
        """The regression's columns, the constant first."""

    @abstractmethod
    def group_columns(self, columns: Floats, pooled: Floats) -> Floats:
        """The ways in which a group may depart from the `pooled` trend, in the marks' unit."""

    @abstractmethod
    def describe(self) -> str:
        """A phrase for a sentence."""


class Line(Shape):
    """t = a + Σ b·x."""

    def __init__(self, proxies: Floats, marks: Floats, weights: Floats) -> None:
        super().__init__(proxies, marks, weights)
        self.priors = np.zeros(1 + proxies.shape[1])
        self._mean = float(np.average(marks, weights=weights))
        self._level = 2 * float(np.sqrt(np.average((marks - self._mean) ** 2, weights=weights)))

    def columns(self, proxies: Floats) -> Floats:
        return np.column_stack([np.ones(len(proxies)), self._standardised(proxies)])

    def group_columns(self, columns: Floats, pooled: Floats) -> Floats:
        return np.column_stack([np.full(len(pooled), self._level), pooled - self._mean])

    def describe(self) -> str:
        return tr("a linear regression on the proxy")


class Curve(Shape):
    """Näslund's h = c + (d / (a + b·d))², written as h = c + A·u² with u = d / (d + k).

    Nothing depends on units: k is searched for around the median diameter, and the breast height
    c is estimated, with a weak pull towards a tenth of the top height for samples without small
    trees. Given k the curve is linear in c and A; its derivative in log k is a third column, so
    that leverages count k too. Of several proxies, the one that fits best is the diameter and the
    others enter linearly.
    """

    def __init__(self, proxies: Floats, marks: Floats, weights: Floats) -> None:
        super().__init__(proxies, marks, weights)
        self.offset = 0.1 * float(np.quantile(marks, 0.9)) or 0.1 * float(marks.max())
        fits = {
            column: self._search(proxies[:, column], marks - self.offset, weights)
            for column in self.diameter_columns(proxies)
        }
        self._diameter = min(fits, key=lambda column: fits[column][0])
        _, self._half, self._amplitude = fits[self._diameter]
        self.priors = np.zeros(2 + proxies.shape[1])
        self.priors[[0, 2]] = self.offset**-2, 1

    @staticmethod
    def diameter_columns(proxies: Floats) -> list[int]:
        """The proxies that could be a diameter: never negative, and not all the same."""
        return np.flatnonzero((proxies.min(axis=0) >= 0) & (np.ptp(proxies, axis=0) > 0)).tolist()

    def _search(self, d: Floats, h: Floats, weights: Floats) -> tuple[float, float, float]:
        """The least sum of squares over k, on ever finer grids, with that k and its A."""
        centre, reach, pull = np.log(np.median(d[d > 0])), 3.2, 0.0
        for _ in range(4):
            halves = np.exp(centre + np.linspace(-reach, reach, 9))
            u2 = (d / (d + halves[:, None])) ** 2
            total, su, suu = weights.sum() + pull, u2 @ weights, u2**2 @ weights
            sh, suh = weights @ h, u2 @ (weights * h)
            slope = (total * suh - su * sh) / np.maximum(total * suu - su**2, 1e-14 * total * suu)
            squares = weights @ h**2 - (sh - slope * su) / total * sh - slope * suh
            best = int(np.argmin(squares))
            centre, reach = np.log(halves[best]), reach / 4
            pull = max(squares[best], 0) / weights.sum() / self.offset**2
        return float(squares[best]), float(halves[best]), float(slope[best])

    def columns(self, proxies: Floats) -> Floats:
        d = np.maximum(proxies[:, self._diameter], 0)
        u = d / (d + self._half)
        rise = self._amplitude * u**2
        others = np.delete(self._standardised(proxies), self._diameter, axis=1)
        return np.column_stack([np.ones(len(d)), rise, 2 * rise * (1 - u), others])

    def group_columns(self, columns: Floats, pooled: Floats) -> Floats:
        return columns[:, 1:3]

    def describe(self) -> str:
        return tr("a height-diameter curve")
