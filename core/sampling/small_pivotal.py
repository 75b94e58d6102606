"""The local pivotal method for a few points of equal probability.

`LocalPivotal` pays for a k-d tree and for its care of memory, which costs ten times as much as the
draw itself where each of hundreds of stands has a hundred candidates.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Flags, Floats
from ..libraries import spatial

MOST_POINTS = 600
"""Up to here the table of all distances is quicker than a tree."""


def one_in(count: int, xy: Floats, rng: np.random.Generator) -> Flags:
    """Select each point with the probability 1/`count`, well spread (LPM 1).

    Probabilities are counted in whole parts of 1/`count`, so that no rounding is left over.

    Args:
        count: A divisor of the number of points.
        xy: Positions as (points, 2), without ties in their distances.
        rng: The random numbers.
    """
    distances = spatial.distance.cdist(xy, xy, "sqeuclidean")
    np.fill_diagonal(distances, np.inf)
    parts = np.ones(len(xy), dtype=np.intp)
    while len(undecided := np.flatnonzero(parts % count)):
        nearest = distances[undecided][:, undecided].argmin(axis=1)
        places = np.arange(len(undecided))
        paired = (nearest[nearest] == places) & (places < nearest)
        first = undecided[paired]
        second = undecided[nearest[paired]]
        pooled = parts[first] + parts[second]
        larger = np.minimum(pooled, count)
        smaller = pooled - larger
        first_wins = rng.random(len(first)) * (larger - smaller) < parts[first] - smaller
        parts[first] = np.where(first_wins, larger, smaller)
        parts[second] = pooled - parts[first]
    selected: Flags = parts == count
    return selected
