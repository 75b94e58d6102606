"""Predictions from many samples of one population at once."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..blocks import blocks
from ..libraries import spatial
from ..prediction import NearestNeighbour
from ..prediction.distances import Pairs, resolution
from ..prediction.kernels import Kernel
from ..progress import Progress
from .weights import squares_to_others

_MOST_RANKS = 254  # ranks are counted in bytes
_PAIRS_AT_ONCE = 200_000  # bounds the memory
_DEPTH = 7  # times the usual rank of the nearest sampled point: exp(-7) of the searches go on
# Exponents of the smallest ordinary number. The first gives a floor for the weights, as underflow
# would slow the product. Against a sum above the second, that floor changes nothing.
_LEAST_WEIGHT = 0.75
_LEAST_SUM = 0.4


class Batch:
    """Many samples of one population, each of which predicts every point.

    Each method returns a row for each point in `rows` and a column for each replicate. A point
    never helps to predict itself, so the result is arbitrary where no other point is sampled.

    Args:
        xy: The population's positions.
        values: Its marks or residuals, centred and about ±1, as from `standardised`.
        samples: The points × replicates matrix Z of inclusion indicators.
        precision: `np.float32` or `np.float64`, for the matrix products.
    """

    def __init__(self, xy: Floats, values: Floats, samples: Flags, precision: Any) -> None:
        self._xy = xy
        self._values = values
        self._precision = precision
        self._resolution = resolution(xy)
        self._samples = np.ascontiguousarray(samples)

    def smoothed(self, kernel: Kernel, rows: slice, progress: Progress) -> Floats:
        """Φ(Z∘y) / ΦZ, with each row of Φ scaled by its largest weight.

        Where a steep kernel leaves ΦZ too small for the precision, the sums are taken again,
        scaled by the nearest sampled point. That also covers a point whose twin at the same
        position, which otherwise takes all the weight, is not in the sample.
        """
        tiny = float(np.finfo(self._precision).tiny)
        squares = squares_to_others(self._xy, np.arange(rows.start, rows.stop))
        weights = _weights(kernel, Pairs.of(squares, self._resolution))
        np.maximum(weights, tiny**_LEAST_WEIGHT, out=weights)
        totals, sums = np.hsplit(weights.astype(self._precision) @ self._terms, 2)
        unsure = totals < tiny**_LEAST_SUM
        result = sums / totals
        if unsure.any():
            point, replicate = np.nonzero(unsure)
            result[unsure] = self._one_by_one(kernel, point + rows.start, replicate, progress)
        return result

    def nearest(self, rows: slice, progress: Progress) -> Floats:
        """The value of the nearest sampled point; ties are averaged.

        All replicates walk down each point's list of neighbours together.
        """
        order, tied = self._neighbours
        order = order[rows]
        tied = tied[rows]
        pending = np.ones((len(order), self._samples.shape[1]), dtype=np.uint8)
        ranks = np.zeros_like(pending)
        for neighbour in order.T[:-1]:
            pending &= self._absent[neighbour]
            ranks += pending
        table = np.where(tied, np.nan, self._values[order]).astype(self._precision)
        result = np.empty(ranks.shape, dtype=self._precision)
        for values, chosen, row in zip(table, ranks, result):
            values.take(chosen, out=row, mode="clip")
        point, replicate = np.divmod(np.flatnonzero(np.isnan(result)), ranks.shape[1])
        first = ranks[point, replicate].astype(np.intp)
        result[point, replicate] = self._mean_of_ties(
            point + rows.start, replicate, first, progress
        )
        return result

    @cached_property
    def _terms(self) -> Floats:
        """Z and Z∘y side by side."""
        terms = np.tile(self._samples, 2).astype(self._precision)
        terms[:, self._samples.shape[1] :] *= self._values.astype(self._precision)[:, None]
        return terms

    @cached_property
    def _absent(self) -> Any:
        return (~self._samples).view(np.uint8)

    @cached_property
    def _neighbours(self) -> tuple[Ints, Flags]:
        """Each point's nearest others, and whether each ties with the next (the last one may)."""
        count = len(self._xy)
        expected = self._samples.size / max(np.count_nonzero(self._samples), 1)
        depth = min(count - 1, _MOST_RANKS, math.ceil(_DEPTH * expected))
        distances, order = spatial.cKDTree(self._xy).query(self._xy, k=depth + 1)
        own = order == np.arange(count)[:, None]
        own[~own.any(axis=1), -1] = True
        distances = distances[~own].reshape(count, depth)
        order = order[~own].reshape(count, depth)
        tied = np.ones(order.shape, dtype=bool)
        tied[:, :-1] = distances[:, 1:] <= distances[:, :-1] + self._resolution
        return order, tied

    def _mean_of_ties(self, point: Ints, replicate: Ints, rank: Ints, progress: Progress) -> Floats:
        """Go on down the list while it is tied; past its end, search the whole sample."""
        order, tied = self._neighbours
        sums = np.zeros(len(point))
        counts = np.zeros(len(point))
        active = np.arange(len(point))
        while len(active):
            ended = rank[active] == order.shape[1] - 1
            counts[active[ended]] = 0
            active = active[~ended]
            neighbour = order[point[active], rank[active]]
            sampled = self._samples[neighbour, replicate[active]]
            sums[active] += sampled * self._values[neighbour]
            counts[active] += sampled
            active = active[tied[point[active], rank[active]]]
            rank[active] += 1
        lost = counts == 0
        sums[lost] = self._one_by_one(NearestNeighbour(), point[lost], replicate[lost], progress)
        return sums / np.maximum(counts, 1)

    @cached_property
    def _members(self) -> Ints:
        """A row of point numbers for each sample, filled up with -1."""
        sizes = np.count_nonzero(self._samples, axis=0)
        members = np.full((len(sizes), max(sizes.max(), 1)), -1)
        filled = np.arange(members.shape[1]) < sizes[:, None]
        members[filled] = np.flatnonzero(self._samples.T) % len(self._xy)
        return members

    def _one_by_one(
        self, function: Kernel, point: Ints, replicate: Ints, progress: Progress
    ) -> Floats:
        """Single predictions, each from the whole of its sample."""
        result = np.empty(len(point))
        if not len(point):  # the usual case, which need not list the samples' members
            return result
        for part, _ in blocks(len(point), _PAIRS_AT_ONCE // self._members.shape[1], progress):
            members = self._members[replicate[part]]
            own = point[part, None]
            squares = sum((axis[members] - axis[own]) ** 2 for axis in self._xy.T)
            squares = np.where((members < 0) | (members == own), np.inf, squares)
            weights = _weights(function, Pairs.of(squares, self._resolution))
            sums = (weights * self._values[members]).sum(axis=1)
            result[part] = sums / np.maximum(weights.sum(axis=1), 1)  # 0 without any other point
        return result


def standardised(values: Floats) -> tuple[Floats, float, float]:
    """Values between -1 and 1, with the centre and the scale that restore them."""
    centre = float(np.median(values))
    scale = float(np.abs(values - centre).max()) or 1.0
    return (values - centre) / scale, centre, scale


def _weights(function: Kernel, pairs: Pairs) -> Floats:
    """φ over the row's largest; a point on top of others gives those all the weight."""
    with np.errstate(invalid="ignore"):  # in a row without any other point
        weights = function.relative(pairs)
    on_top = pairs.coincident()
    weights[on_top] = pairs.take(on_top).closest()
    return weights
