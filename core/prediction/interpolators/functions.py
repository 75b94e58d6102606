"""The distance functions of Bruno et al. (2011) and Fattorini et al. (2019)."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Floats, Ints, as_points, representative_rows
from ...data.grid import Grid
from ...data.sets import distinct_places
from ...errors import InputError
from ...interpolator import Interpolator, Tuning
from ...language import tr
from ...libraries import spatial
from ...progress import Progress, part, silent
from ..fast.chunks import PAIRS_WORTH_A_SEARCH
from ..fast.descent import Descent
from ..fast.gaussian import GaussianDescent
from ..fast.multipole import power_descent
from ..fast.targets import PointTargets, Targets
from ..kernels import GaussianDecay, NearestOnly, PowerLaw
from .weighted import DistanceWeighted, rows_to_leave_out

# The fewer points a function leans on, the more often chance makes it look good. Its complexity
# is the handicap that it has in the automatic choice.
_COMPLEXITY_OF_POWER = {1: 1.5, 1.5: 1.5, 2: 1.5, 3: 2, 4: 4, 6: 6}
_GAUSSIAN_COMPLEXITY = 5

_SEARCHED_POWERS = (0.5, 1, 1.5, 2, 2.5, 3, 3.5, 4, 5, 6, 8, 12)  # from nearly flat to nearest
_SEARCHED_BANDWIDTHS = 20
_AUTOMATIC_BANDWIDTHS = 10  # fewer, since every further candidate can win by chance
_BANDWIDTH_SPACING = 1.25  # above 1, narrow ones lie closer together: the error changes fast there
_POINTS_FOR_THE_GAP = 2000  # enough for the median distance between neighbours


class InverseDistance(PowerLaw, DistanceWeighted):
    """The weighted mean with φ(d) = d^-power.

    Args:
        power: Above 0; 3 to 4 is usual. Consistency needs more than 2, and a continuous mark.
        neighbours: How many of the nearest sample points count; 0 means all.

    Example:
        >>> fitted = InverseDistance(power=2).fit([[0, 0], [3, 0]], [10, 20])
        >>> fitted.predict([[1, 0]]).tolist()
        [12.0]
    """

    tuned_by = ("power",)
    compared = (Tuning(power=2), Tuning(power=3), Tuning(power=0))

    def __init__(self, power: float = 3, neighbours: int = 0) -> None:
        if not (math.isfinite(power) and power > 0):
            raise InputError(
                tr("The power is {0}.").format(power), tr("Give a positive power, such as 3.")
            )
        super().__init__(neighbours)
        self.power = power

    @classmethod
    def label(cls) -> str:
        return tr("Inverse distance")

    @classmethod
    def from_tuning(cls, tuning: Tuning) -> Interpolator | None:
        return cls(tuning.power, tuning.neighbours) if tuning.power else None

    @classmethod
    def search(cls, xy: Floats, tuning: Tuning) -> list[Interpolator]:
        return [cls(power, tuning.neighbours) for power in _SEARCHED_POWERS]

    @classmethod
    def describe_search(cls) -> str:
        return tr("inverse distance with a cross-validated power")

    @classmethod
    def automatic(cls, xy: Floats, neighbours: int) -> list[tuple[Interpolator, float]]:
        return [
            (cls(power, neighbours), complexity)
            for power, complexity in _COMPLEXITY_OF_POWER.items()
        ]

    def describe(self) -> str:
        return self._with_neighbours(tr("inverse distance with power {0:g}").format(self.power))

    def _descent(self, targets: Targets) -> Descent:
        return power_descent(self, self._sources, targets)


class GaussianKernel(GaussianDecay, DistanceWeighted):
    """The weighted mean with φ(d) = exp(-d² / 2r²).

    Args:
        bandwidth: r, in the units of the coordinates. There a weight has fallen to 61 %.
        neighbours: How many of the nearest sample points count; 0 means all.

    Example:
        >>> fitted = GaussianKernel(bandwidth=2).fit([[0, 0], [3, 0]], [10, 20])
        >>> fitted.predict([[1, 0]]).round(2).tolist()
        [14.07]
    """

    tuned_by = ("bandwidth",)

    def __init__(self, bandwidth: float, neighbours: int = 0) -> None:
        if not (math.isfinite(bandwidth) and bandwidth > 0):
            raise InputError(
                tr("The bandwidth is {0}.").format(bandwidth),
                tr("Give a positive bandwidth, in the units of the coordinates."),
            )
        super().__init__(neighbours)
        self.bandwidth = bandwidth

    @classmethod
    def label(cls) -> str:
        return tr("Gaussian kernel")

    @classmethod
    def from_tuning(cls, tuning: Tuning) -> Interpolator | None:
        return cls(tuning.bandwidth, tuning.neighbours) if tuning.bandwidth else None

    @classmethod
    def search(cls, xy: Floats, tuning: Tuning) -> list[Interpolator]:
        return [cls(width, tuning.neighbours) for width in bandwidths(xy, _SEARCHED_BANDWIDTHS)]

    @classmethod
    def describe_search(cls) -> str:
        return tr("a Gaussian kernel with a cross-validated bandwidth")

    @classmethod
    def automatic(cls, xy: Floats, neighbours: int) -> list[tuple[Interpolator, float]]:
        widths = bandwidths(xy, _AUTOMATIC_BANDWIDTHS)
        return [(cls(width, neighbours), _GAUSSIAN_COMPLEXITY) for width in widths]

    def describe(self) -> str:
        width = float(f"{self.bandwidth:.3g}")
        return self._with_neighbours(tr("a Gaussian kernel with bandwidth {0:g}").format(width))

    def _descent(self, targets: Targets) -> Descent:
        return GaussianDescent(self, self._sources, targets)

    def _by_tree(self, targets: Targets, progress: Progress) -> Floats:
        """Also settle the two kinds of target that `GaussianDescent` leaves to its caller."""
        values = super()._by_tree(targets, part(progress, 0, 0.9))
        where, xy, own = targets.on_sources(self._sources)
        if len(xy):
            nearest = NearestNeighbour().fit(self.xy, self.values)
            values[where] = nearest.evaluate(xy, own, part(progress, 0.9, 0.95))
        if isinstance(targets, PointTargets):
            swamped = np.flatnonzero(np.isnan(values))
            if len(swamped):
                descent = Descent(self, self._sources, targets.subset(swamped))
                values[swamped] = descent.run(part(progress, 0.95, 1))
        return values


class NearestNeighbour(NearestOnly, DistanceWeighted):
    """The mark of the nearest sample point; ties are averaged.

    Example:
        >>> fitted = NearestNeighbour().fit([[0, 0], [4, 0]], [10, 20])
        >>> fitted.predict([[1, 0], [2, 0]]).tolist()
        [10.0, 15.0]
    """

    comparison_order = 1
    _exact_pairs = PAIRS_WORTH_A_SEARCH

    @classmethod
    def label(cls) -> str:
        return tr("Nearest neighbour")

    @classmethod
    def from_tuning(cls, tuning: Tuning) -> Interpolator | None:
        return cls()

    def describe(self) -> str:
        return tr("the nearest neighbour")


class SampleMean(Interpolator):
    """Hájek's mean Σ w y / Σ w everywhere: the baseline that ignores position.

    Example:
        >>> SampleMean().fit([[0, 0], [4, 0]], [10, 20], weights=[3, 1]).mean
        12.5
    """

    always_weighted = True
    comparison_order = 0

    mean: float

    @classmethod
    def label(cls) -> str:
        return tr("Sample mean")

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


def bandwidths(xy: Floats, count: int) -> list[float]:
    """`count` bandwidths to try for a sample at `xy`, in its units.

    They run from half the usual gap between neighbours to the points' standard distance from
    their centre, which is about 0.4 of the side of a square that they fill.
    """
    points = distinct_places(xy)[0]
    if len(points) < 2:
        return [1.0]
    probes = points[representative_rows(len(points), _POINTS_FOR_THE_GAP)]
    distances, _ = spatial.cKDTree(points).query(probes, k=2)
    gap = float(np.median(distances[:, 1]))
    spread = max(float(np.sqrt(points.var(axis=0).sum())), gap)
    steps = np.linspace(0, 1, count) ** _BANDWIDTH_SPACING
    return (gap / 2 * (2 * spread / gap) ** steps).tolist()
