"""The columns through which the mark may depend on the proxies, and their means in each stand."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..libraries import sparse
from .knots import spread_knots, whitener
from .pieces import Pieces

_KNOTS = 24
_CLOSE = 0.25  # of a bend: knots closer than that do not make the curve any better
_BEND = 1.5  # the width of a bend, in standard deviations of each proxy

_IN_FULL_DOUBT = 1.0
"""A line parts from a curve with the square of the distance. So many standard deviations beyond the
plots' range, the trend may as well have stayed level or gone twice as far."""

_MARGINS = (1.0, 4.0)
"""The line turns level so many standard deviations beyond the plots' range, with very many proxies
and with one. A canopy height must reach down to a replanted stand, while among dozens of laser
metrics some have wild values that mean nothing."""

_VALUES_AT_ONCE = 2**17  # stay in the processor's cache


class Columns(NamedTuple):
    """A row for each plot, piece or stand.

    Attributes:
        straight: The proxies, in standard deviations from the plots' mean.
        curved: Smooth functions of them all.
        beyond: How much of each proxy is in doubt, as it lies above (or, if negative, below) the
            plots' range: little at first, and then the whole excess.
    """

    straight: Floats
    curved: Floats
    beyond: Floats


class StandColumns(NamedTuple):
    """What the rasters say of each stand.

    Attributes:
        means: The columns' means over the part with data; 0 if there is none.
        covered: That part's share of the stand.
        outside: The share of that part in which a proxy leaves the plots' range.
        within: The covariance of the straight and curved columns among the pieces of one stand.
    """

    means: Columns
    covered: Floats
    outside: Floats
    within: Floats


class ProxyBasis:
    """A line in each proxy and a smooth surface over them all, laid out by the plots' `proxies`."""

    def __init__(self, proxies: Floats) -> None:
        self.bands = proxies.shape[1]
        self._centre = proxies.mean(axis=0)
        self._unit = np.where(np.ptp(proxies, axis=0) > 0, proxies.std(axis=0), np.inf)
        standard = (proxies - self._centre) / self._unit
        self._low = standard.min(axis=0)
        self._high = standard.max(axis=0)
        self._margin = max(_MARGINS[0], _MARGINS[1] / self.bands**0.5)
        self._knots = spread_knots(standard, _KNOTS, _CLOSE * _BEND * self.bands**0.5)
        self._whitener = whitener(self._bumps(self._knots))

    def at(self, proxies: Floats) -> Columns:
        """The columns of plots or pieces, whose proxies are given as (rows, proxies)."""
        standard = (proxies - self._centre) / self._unit
        straight = np.clip(standard, self._low - self._margin, self._high + self._margin)
        excess = standard - np.clip(standard, self._low, self._high)
        beyond = excess * np.minimum(np.abs(excess) / _IN_FULL_DOUBT, 1)
        return Columns(straight, self._bumps(straight) @ self._whitener, beyond)

    def in_stands(self, tiles: Iterable[Pieces], areas: Floats) -> StandColumns:
        """The means over the pieces of each stand, given the stands' `areas`."""
        count = len(areas)
        width = self.bands + self._whitener.shape[1]
        sums = np.zeros((count, width + self.bands + 1))
        squares = np.zeros((width, width))
        covered = np.zeros(count)
        at_once = max(1, _VALUES_AT_ONCE // width)
        for pieces in tiles:
            covered += np.bincount(pieces.stands, pieces.covered, count)
            for first in range(0, len(pieces.stands), at_once):
                chunk = slice(first, first + at_once)
                weights = pieces.covered[chunk]
                columns = self.at(pieces.proxies[chunk])
                table = np.column_stack([*columns, columns.beyond.any(axis=1)])
                stands, starts = np.unique(pieces.stands[chunk], return_index=True)
                entries = (weights, np.arange(len(weights)), np.append(starts, len(weights)))
                sums[stands] += sparse.csr_matrix(entries) @ table
                squares += table[:, :width].T @ (table[:, :width] * weights[:, None])
        means = sums / np.where(covered > 0, covered, np.inf)[:, None]
        within = (squares - means[:, :width].T @ sums[:, :width]) / (covered.sum() or 1.0)
        shares = np.minimum(covered / areas, 1)
        columns = Columns(means[:, : self.bands], means[:, self.bands : width], means[:, width:-1])
        return StandColumns(columns, shares, means[:, -1], within)

    def importances(self, proxies: Floats, slopes: Floats) -> Floats:
        """How far the trend at the plots moves when one proxy is held at its mean, as shares of 1.

        Args:
            proxies: The plots'.
            slopes: The coefficients of the straight columns, and then of the curved ones.
        """

        def trend(values: Floats) -> Floats:
            return np.hstack(self.at(values)[:2]) @ slopes

        whole = trend(proxies)
        moves = np.empty(self.bands)
        for band in range(self.bands):
            held = proxies.copy()
            held[:, band] = self._centre[band]
            moves[band] = np.linalg.norm(trend(held) - whole)
        return moves / (moves.sum() or 1.0)

    def _bumps(self, standard: Floats) -> Floats:
        """A Gaussian bump around each knot, as (rows, knots)."""
        exponents = standard @ self._knots.T
        exponents -= (self._knots**2).sum(axis=1) / 2
        exponents -= (standard**2).sum(axis=1)[:, None] / 2
        exponents /= _BEND**2 * self.bands
        return np.exp(exponents, out=exponents)
