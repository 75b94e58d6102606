"""Random fields of position, as columns at points and as their means over stands."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..data.sets import counting
from ..libraries import spatial
from ..progress import Progress
from .knots import spread_knots, whitener
from .terms import Dense, Prior

_FAR_KNOTS = 40
_FAR_REACH = 0.25  # of the measured points' diagonal
# The variances that are expected before the points speak, as multiples of the noise.
_NEAR_PRIOR = Prior(0.3, 1.2)
_FAR_PRIOR = Prior(0.1)

_PAIRS_AT_ONCE = 2**18  # 2 MB
_HORIZON = 12  # reaches, beyond which the correlation is under 0.00001 and left out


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
            east, north = points.subset(stands).xy.T.reshape(2, -1, count)
            at_once = max(1, _PAIRS_AT_ONCE // (count * max(count, len(self._knots))))
            for first in range(0, len(stands), at_once):
                progress(0)
                chunk = slice(first, first + at_once)
                means[stands[chunk]] = self._with_knots(east[chunk], north[chunk])
                variances[stands[chunk]] = self._within(east[chunk], north[chunk])
        columns = means @ self._whitener
        return columns, np.maximum(variances - (columns**2).sum(axis=1), 0)

    def _with_knots(self, east: Floats, north: Floats) -> Floats:
        """The mean correlation of each stand's points, as (stands, points), with each knot."""
        firsts = np.column_stack([east[:, 0], north[:, 0]])
        spans = np.hypot(np.ptp(east, axis=1), np.ptp(north, axis=1))
        gaps = spatial.distance.cdist(firsts, self._knots) - spans[:, None]
        stands, knots = np.nonzero(gaps < _HORIZON * self._reach)
        across = east.take(stands, axis=0) - self._knots[knots, :1]
        along = north.take(stands, axis=0) - self._knots[knots, 1:]
        means = np.zeros_like(gaps)
        means[stands, knots] = self._mean_correlation(across, along)
        return means

    def _within(self, east: Floats, north: Floats) -> Floats:
        """The mean correlation of each stand's points with each other."""
        across = (east[:, :, None] - east[:, None]).reshape(len(east), -1)
        along = (north[:, :, None] - north[:, None]).reshape(len(east), -1)
        return self._mean_correlation(across, along)

    def _mean_correlation(self, across: Floats, along: Floats) -> Floats:
        """That of each row of steps to the east and to the north, which are used up."""
        across *= across
        along *= along
        across += along
        count = across.shape[1]
        return self._faded(np.sqrt(across, out=across)) @ np.full(count, 1 / count)

    def _correlations(self, xy: Floats) -> Floats:
        return self._faded(spatial.distance.cdist(xy, self._knots))

    def _faded(self, distances: Floats) -> Floats:
        distances *= -1 / self._reach
        return np.exp(distances, out=distances)


class AreaMeans(NamedTuple):
    """Some fields, averaged over each of some areas.

    Attributes:
        terms: The part of each field that the measured points can tell.
        unseen: The variance of the rest, as (areas, fields), in units of each field's variance.
    """

    terms: list[Dense]
    unseen: Floats


class PositionFields:
    """What position adds to a mark: a near field and a far one.

    Args:
        xy: The measured points.
        reach: That of the near field, in their unit.
        most_knots: For the near field.
    """

    def __init__(self, xy: Floats, reach: float, most_knots: int) -> None:
        self._near = Field(xy, reach, most_knots)
        self._far = Field(xy, max(_FAR_REACH * diagonal(xy), reach), _FAR_KNOTS)
        self._between_far_knots = 1 - float((self._far.at(xy) ** 2).sum(axis=1).mean())

    def terms_at(self, xy: Floats) -> list[Dense]:
        """The two fields at some points."""
        return [Dense(self._near.at(xy), _NEAR_PRIOR), Dense(self._far.at(xy), _FAR_PRIOR)]

    def over(self, points: Points, progress: Progress) -> AreaMeans:
        """The two fields' means over some areas."""
        near, unseen_near = self._near.over(points, progress)
        far, unseen_far = self._far.over(points, progress)
        # What the far field does between its knots has gone into the other variances already.
        unseen = np.column_stack([unseen_near, np.maximum(unseen_far - self._between_far_knots, 0)])
        return AreaMeans([Dense(near, _NEAR_PRIOR), Dense(far, _FAR_PRIOR)], unseen)


def diagonal(xy: Floats) -> float:
    """That of the box around some points."""
    return float(np.hypot(*np.ptp(xy, axis=0)))
