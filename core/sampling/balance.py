"""How evenly a sample is spread."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import as_points, as_values
from ..data.sets import distinct_places
from ..libraries import spatial

_TIE = 1e-9  # distances this close, relatively, differ by rounding only


def balance_index(xy: ArrayLike, probabilities: ArrayLike, selected: ArrayLike) -> float:
    """The mean of (v - 1)², where v sums π over the points nearest to a sample point.

    0 is a perfect spread (Stevens and Olsen 2004). A point equally near to several sample points
    is shared among them. An empty sample gives NaN.

    Args:
        xy: The positions of all points, as (points, 2).
        probabilities: Their inclusion probabilities π.
        selected: True for the points in the sample.

    Example:
        >>> row = [(0, 0), (1, 0), (2, 0), (3, 0)]
        >>> balance_index(row, [0.5] * 4, [True, True, False, False])
        0.25
    """
    points = as_points(xy)
    pi = as_values(probabilities, len(points), "π")
    chosen = as_values(selected, len(points), "0/1") > 0
    if not chosen.any():
        return float("nan")
    places, _, stems = distinct_places(points[chosen])
    tree = spatial.cKDTree(places)
    sums = np.zeros(len(places))
    width = 2
    while len(points):
        width = min(width, len(places))
        distances, nearest = tree.query(points, k=list(range(1, width + 1)))
        tied = distances <= distances[:, :1] * (1 + _TIE)
        done = ~tied[:, -1] | (width == len(places))
        shares = (tied * stems[nearest])[done]
        shares = shares * (pi[done] / shares.sum(axis=1))[:, None]
        sums += np.bincount(nearest[done].ravel(), shares.ravel(), len(places))
        points = points[~done]
        pi = pi[~done]
        width *= 2
    return float(np.average((sums / stems - 1) ** 2, weights=stems))
