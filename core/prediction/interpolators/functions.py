"""The distance functions of Bruno et al. (2011) and Fattorini et al. (2019)."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Floats, Ints, as_points
from ...data.grid import Grid
from ...errors import InputError
from ...language import tr
from ...progress import Progress, part, silent
from ..fast.chunks import PAIRS_WORTH_A_SEARCH
from ..fast.descent import Descent
from ..fast.distances import Pairs, raised
from ..fast.gaussian import GaussianDescent
from ..fast.multipole import power_descent
from ..fast.targets import PointTargets, Targets
from .base import Interpolator
from .weighted import DistanceWeighted, rows_to_leave_out


class InverseDistance(DistanceWeighted):
    """φ(d) = d^-power. The predictor is consistent for powers above 2; 3 to 4 is usual."""

    def __init__(self, power: float = 3, neighbours: int = 0) -> None:
        if not (math.isfinite(power) and power > 0):
            raise InputError(
                tr("The power is {0}.").format(power), tr("Give a positive power, such as 3.")
            )
        self.power = power
        self.neighbours = _checked_neighbours(neighbours)

    def describe(self) -> str:
        phrase = tr("inverse distance with power {0:g}").format(self.power)
        return _with_neighbours(phrase, self.neighbours)

    def settings(self) -> tuple[object, ...]:
        return (*super().settings(), self.power)

    def relative(self, pairs: Pairs) -> Floats:
        floor = pairs.resolution**2
        ratio = np.maximum(pairs.squared, floor)
        np.divide(np.maximum(pairs.nearest, floor), ratio, out=ratio)
        return raised(ratio, self.power / 2)

    def horizon(self, nearest: Floats, fading: float) -> Floats:
        return nearest * math.exp(min(2 * fading / float(self.power), 200))

    def _descent(self, targets: Targets) -> Descent:
        return power_descent(self, self._sources, targets, float(self.power))


class GaussianKernel(DistanceWeighted):
    """φ(d) = exp(-d² / 2r²), with r the bandwidth."""

    def __init__(self, bandwidth: float, neighbours: int = 0) -> None:
        if not (math.isfinite(bandwidth) and bandwidth > 0):
            raise InputError(
                tr("The bandwidth is {0}.").format(bandwidth),
                tr("Give a positive bandwidth, in the units of the coordinates."),
            )
        self.bandwidth = bandwidth
        self.neighbours = _checked_neighbours(neighbours)

    def describe(self) -> str:
        width = float(f"{self.bandwidth:.3g}")
        phrase = tr("a Gaussian kernel with bandwidth {0:g}").format(width)
        return _with_neighbours(phrase, self.neighbours)

    def settings(self) -> tuple[object, ...]:
        return (*super().settings(), self.bandwidth)

    def relative(self, pairs: Pairs) -> Floats:
        exponent = pairs.nearest - pairs.squared
        with np.errstate(over="ignore", under="ignore"):
            exponent *= 0.5 / self._width**2
            counts = exponent > -300  # the rest weigh nothing, and underflow is slow
            return np.exp(exponent, out=np.zeros_like(exponent), where=counts)

    def horizon(self, nearest: Floats, fading: float) -> Floats:
        return nearest + 2 * self._width**2 * fading

    @property
    def _width(self) -> float:
        """The bandwidth, kept where its square is an ordinary number."""
        return min(max(float(self.bandwidth), 1e-140), 1e140)

    def _descent(self, targets: Targets) -> Descent:
        return GaussianDescent(self, self._sources, targets, self._width)

    def _by_tree(self, targets: Targets, progress: Progress) -> Floats:
        values = super()._by_tree(targets, part(progress, 0, 0.9))
        where, xy, own = targets.on_sources(self._sources)
        if len(xy):
            nearest = NearestNeighbour().fit(self.xy, self.values)
            values[where] = nearest.evaluate(xy, own, part(progress, 0.9, 0.95))
        if isinstance(targets, PointTargets) and len(lost := np.flatnonzero(np.isnan(values))):
            again = targets.subset(lost)
            values[lost] = Descent(self, self._sources, again).run(part(progress, 0.95, 1))
        return values


class NearestNeighbour(DistanceWeighted):
    """The mark of the nearest sample point; ties are averaged."""

    _exact_pairs = PAIRS_WORTH_A_SEARCH

    def describe(self) -> str:
        return tr("the nearest neighbour")

    def relative(self, pairs: Pairs) -> Floats:
        return pairs.closest()

    def horizon(self, nearest: Floats, fading: float) -> Floats:
        return nearest


class SampleMean(Interpolator):
    """Σ w y / Σ w everywhere: the baseline that ignores position."""

    mean: float

    def describe(self) -> str:
        return tr("the sample mean")

    def _prepare(self) -> None:
        mean = np.average(self.values, weights=self.weights)
        self.mean = float(np.clip(mean, self.values.min(), self.values.max()))

    def predict(self, xy: ArrayLike, progress: Progress = silent) -> Floats:
        return np.full(len(as_points(xy)), self.mean)

    def predict_grid(self, grid: Grid, progress: Progress = silent) -> Floats:
        return np.full(grid.shape, self.mean)

    def leave_one_out(self, rows: Ints | None = None, progress: Progress = silent) -> Floats:
        rows = rows_to_leave_out(rows, len(self.xy))
        return means_of_others(self.values[:, None], self.weights)[rows, 0]


def means_of_others(values: Floats, weights: Floats) -> Floats:
    """For each row of `values`, the weighted mean of all other rows.

    Adds the rows before to the rows after: taking a row off the total would lose the others
    when its weight dwarfs theirs.
    """
    terms = np.column_stack([values * weights[:, None], weights])
    sums = np.zeros_like(terms)
    sums[1:] = np.cumsum(terms[:-1], axis=0)
    sums[:-1] += np.cumsum(terms[:0:-1], axis=0)[::-1]
    return sums[:, :-1] / sums[:, -1:]


def _checked_neighbours(neighbours: int) -> int:
    if not (math.isfinite(neighbours) and neighbours >= 0 and neighbours == int(neighbours)):
        raise InputError(
            tr("The number of neighbours is {0}.").format(neighbours),
            tr("Give a whole number, or 0 to use all sample points."),
        )
    return int(neighbours)


def _with_neighbours(phrase: str, neighbours: int) -> str:
    return tr("{0} on the {1} nearest points").format(phrase, neighbours) if neighbours else phrase
