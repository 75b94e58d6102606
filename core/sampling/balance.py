"""How evenly a sample is spread."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import as_points, as_values
from ..libraries import spatial


def balance_index(xy: ArrayLike, probabilities: ArrayLike, selected: ArrayLike) -> float:
    """The mean of (v - 1)², where v sums π over the points nearest to a sample point.

    0 is a perfect spread (Stevens and Olsen 2004). A point equally near to several sample points
    is shared among them. An empty sample gives NaN.
    """
    points = as_points(xy)
    pi = as_values(probabilities, len(points), "π")
    chosen = as_values(selected, len(points), "0/1") > 0
    if not chosen.any():
        return float("nan")
    places, stems = np.unique(points[chosen], axis=0, return_counts=True)
    tree = spatial.cKDTree(places)
    sums = np.zeros(len(places))
    width = 2
    while len(points):
        width = min(width, len(places))
        distances, nearest = tree.query(points, k=list(range(1, width + 1)))
        tied = distances <= distances[:, :1] * (1 + 1e-9)
        done = ~tied[:, -1] | (width == len(places))
        shares = (tied * stems[nearest])[done]
        shares = shares * (pi[done] / shares.sum(axis=1))[:, None]
        sums += np.bincount(nearest[done].ravel(), shares.ravel(), len(places))
        points, pi, width = points[~done], pi[~done], 2 * width
    return float(np.average((sums / stems - 1) ** 2, weights=stems))
