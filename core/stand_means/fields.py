"""A random field over the estate, as columns at plots and as their means over stands."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..data.region import counting
from ..libraries import spatial
from ..progress import Progress
from .knots import spread_knots, whitener

_PAIRS_AT_ONCE = 2**17  # stay in the processor's cache


class Points(NamedTuple):
    """Evenly spread points that stand for each stand's area.

    Attributes:
        xy: Those of all stands, stand after stand.
        counts: How many each stand has.
    """

    xy: Floats
    counts: Ints

    def subset(self, stands: Ints) -> Points:
        """Those of some stands."""
        stand, step = counting(self.counts[stands])
        firsts = (np.cumsum(self.counts) - self.counts)[stands]
        return Points(self.xy[firsts[stand] + step], self.counts[stands])

    def centres(self) -> Floats:
        """The mean of each stand's points."""
        return np.add.reduceat(self.xy, np.cumsum(self.counts) - self.counts) / self.counts[:, None]


class Field:
    """A field of variance 1 whose correlation at the distance d is exp(-d / reach).

    Args:
        xy: The plots, among which the knots are chosen.
        reach: In the unit of `xy`.
        most_knots: With as many knots as plots, the columns give the correlations exactly.
    """

    def __init__(self, xy: Floats, reach: float, most_knots: int) -> None:
        self._reach = reach
        self._knots = spread_knots(xy, most_knots)
        self._whitener = whitener(self._correlations(self._knots))

    def at(self, xy: Floats) -> Floats:
        """The columns at some points, as (points, knots)."""
        return self._correlations(xy) @ self._whitener

    def over(self, points: Points, progress: Progress) -> tuple[Floats, Floats]:
        """Each stand's mean columns, and the variance of its mean that they leave unexplained."""
        means = np.empty((len(points.counts), len(self._knots)))
        variances = np.empty(len(points.counts))
        for count in np.unique(points.counts):
            stands = np.flatnonzero(points.counts == count)
            places = points.subset(stands).xy.reshape(-1, count, 2)
            at_once = max(1, _PAIRS_AT_ONCE // (count * max(count, len(self._knots))))
            for first in range(0, len(stands), at_once):
                progress(0)
                chunk = slice(first, first + at_once)
                own = places[chunk]
                with_knots = self._correlations(own.reshape(-1, 2)).reshape(len(own), count, -1)
                means[stands[chunk]] = with_knots.mean(axis=1)
                east, north = own.transpose(2, 0, 1)
                squared = (east[:, :, None] - east[:, None]) ** 2
                squared += (north[:, :, None] - north[:, None]) ** 2
                variances[stands[chunk]] = self._faded(np.sqrt(squared)).mean(axis=(1, 2))
        columns = means @ self._whitener
        return columns, np.maximum(variances - (columns**2).sum(axis=1), 0)

    def _correlations(self, xy: Floats) -> Floats:
        return self._faded(spatial.distance.cdist(xy, self._knots))

    def _faded(self, distances: Floats) -> Floats:
        distances *= -1 / self._reach
        return np.exp(distances, out=distances)
