"""The empirical variogram, plain and design-weighted."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Ints, as_points, as_values
from ..data.grid import Bounds
from ..errors import InputError
from ..language import tr
from ..libraries import spatial
from ..progress import Progress, silent
from .points import as_weights, compact_groups, diagonal

MAX_BINS = 1000
_FEWEST_PAIRS = 30  # the usual rule for a semivariance that can be trusted
_ROUNDING = 1e-12  # relative: a pair exactly at the cut-off must not be lost
_GROUP = 256  # points; the pairs of two groups fit in a processor's cache


@dataclass(frozen=True)
class EmpiricalVariogram:
    """One entry for each distance bin that holds a pair of points.

    Distances are in the units of the coordinates, semivariances in the square of the marks' unit.
    """

    distance: Floats
    """The mean distance of the pairs."""
    pairs: Ints
    gamma: Floats
    """Half the mean squared difference between the marks of a pair."""
    weighted_gamma: Floats
    """The same with each pair weighted by 1/(π_i·π_j). It equals `gamma` without weights."""
    cutoff: float

    def resolves(self, distance: float) -> bool:
        """Whether two or more bins, with 30 pairs between them, show what happens below it."""
        nearer = self.pairs[self.distance < distance]
        return bool(len(nearer) >= 2 and nearer.sum() >= _FEWEST_PAIRS)

    def require_pairs(self) -> None:
        """Refuse a variogram without a single bin."""
        if not len(self.pairs):
            raise InputError(
                tr("No two measured points lie within the cut-off of {0:g}.").format(self.cutoff),
                tr("Give a longer cut-off, or measure more points."),
            )


def empirical_variogram(
    xy: ArrayLike,
    values: ArrayLike,
    weights: ArrayLike | None = None,
    cutoff: float = 0,
    bins: int = 15,
    progress: Progress = silent,
) -> EmpiricalVariogram:
    """Matheron's estimator, γ = Σ w_i·w_j·(y_i - y_j)² / (2·Σ w_i·w_j), over the pairs of each bin.

    As in gstat, the bins have equal widths and hold their upper edge. Pairs at one position count
    in the first bin. Memory does not grow with the number of pairs.

    Args:
        xy: Positions as (points, 2), in planar units.
        values: The mark at each point.
        weights: 1/π. Their product stands for the inverse of a pair's inclusion probability,
            which is exact for points drawn independently.
        cutoff: The longest distance, in the units of `xy`; 0 means a third of the diagonal.
        bins: The number of distance classes.
        progress: Called with the share of the work that is done.

    Example:
        >>> line = [[0, 0], [1, 0], [2, 0]]
        >>> empirical_variogram(line, [1, 3, 5], cutoff=2, bins=2).gamma.tolist()
        [2.0, 8.0]
    """
    points = as_points(xy)
    marks = as_values(values, len(points), tr("measured values"))
    design = as_weights(weights, len(points))
    _check(points, cutoff, bins)
    cutoff = cutoff or diagonal(points) / 3
    weighted = bool(np.ptp(design))
    sums = np.zeros((5, bins + 1))
    for first, second in _near_groups(points, cutoff, progress):
        distance = spatial.distance.cdist(points[first], points[second])
        index = np.clip(np.ceil(distance / (cutoff / bins)), 1, bins).astype(np.intp)
        index[distance > cutoff] = 0  # bin 0 takes what does not count
        if first is second:
            index[np.tri(len(first), dtype=bool)] = 0
        squares = np.subtract.outer(marks[first], marks[second]).ravel() ** 2
        terms = [None, distance.ravel(), squares]
        if weighted:
            products = np.outer(design[first], design[second]).ravel()
            terms += [products, products * squares]
        for total, term in zip(sums, terms):
            total += np.bincount(index.ravel(), term, bins + 1)
    sums = sums[:, 1:]
    pairs, distances, plain_squares, total_weights, weighted_squares = sums[:, sums[0] > 0]
    gamma = plain_squares / pairs / 2
    return EmpiricalVariogram(
        distances / pairs,
        pairs.astype(np.intp),
        gamma,
        weighted_squares / total_weights / 2 if weighted else gamma,
        float(cutoff),
    )


def _check(points: Floats, cutoff: float, bins: int) -> None:
    if len(points) < 2 or not diagonal(points):
        raise InputError(
            tr("A variogram needs measured points at two or more different positions."),
            tr("Check the measured field and the coordinates."),
        )
    if not (math.isfinite(cutoff) and cutoff >= 0):
        raise InputError(
            tr("The cut-off is {0}.").format(cutoff),
            tr("Give a positive distance, or 0 for a third of the diagonal."),
        )
    if not 1 <= bins <= MAX_BINS:
        raise InputError(
            tr("The number of bins is {0}.").format(bins),
            tr("Give a number from 1 to {0}; 15 is usual.").format(MAX_BINS),
        )


def _near_groups(points: Floats, cutoff: float, progress: Progress) -> Iterator[tuple[Ints, Ints]]:
    """Each pair of groups that come within `cutoff` of each other, a group with itself too."""
    groups = compact_groups(points, _GROUP)
    boxes = np.array([Bounds.around(points[group]) for group in groups])
    low = boxes[:, :2]
    high = boxes[:, 2:]
    for i, group in enumerate(groups):
        gaps = np.maximum(np.maximum(low[: i + 1] - high[i], low[i] - high[: i + 1]), 0)
        for j in np.flatnonzero(np.hypot(*gaps.T) <= cutoff * (1 + _ROUNDING)):
            progress((i / len(groups)) ** 2)
            yield group, groups[j]
