"""A smooth random function as a ridge term: columns whose coefficients are independent."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats
from ..libraries import linalg
from ..matrices import cholesky

_NUGGET = 1e-6  # of the variance: knots close together must not magnify rounding


def spread_knots(points: Floats, most: int, close: float = 0) -> Floats:
    """Up to `most` different points, each the farthest from those before. Order plays no part.

    No more are taken once every point is within the distance `close` of one.
    """
    points = np.unique(points, axis=0)
    if len(points) <= most and close == 0:
        return points
    chosen = [int(((points - points.mean(axis=0)) ** 2).sum(axis=1).argmin())]
    squared = np.full(len(points), np.inf)
    while len(chosen) < most:
        squared = np.minimum(squared, ((points - points[chosen[-1]]) ** 2).sum(axis=1))
        if squared.max() <= close**2:
            break
        chosen.append(int(squared.argmax()))
    return points[chosen]


def whitener(correlations: Floats) -> Floats:
    """The matrix that turns correlations with the knots into columns, given those among them.

    With L·L' = `correlations` it is L⁻ᵀ. The product of two places' columns is then their
    correlation, exactly so if one of them is a knot (the Nyström method).
    """
    identity = np.eye(len(correlations))
    factor = cholesky(correlations + _NUGGET * identity)
    return linalg.solve_triangular(factor, identity, lower=True).T
