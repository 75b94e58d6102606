"""A smooth random function as a ridge term: columns whose coefficients are independent."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Ints
from ..data.sets import levels
from ..libraries import linalg
from ..matrices import cholesky

_NUGGET = 1e-6  # of the variance: knots close together must not magnify rounding

_TIE = 2e-5
"""Of the points' extent, 2 cm in a kilometre. Plots on a grid have many equal distances, and
neither their order nor the rounding of their coordinates may choose among those."""


def tie_of(points: Floats) -> float:
    """The difference below which two distances among the points, or two coordinates, are equal."""
    return _TIE * float(np.ptp(points, axis=0).max())


def in_order(keys: Floats, tie: float) -> Ints:
    """The rows by their first column, those within `tie` in that by their second, and so on."""
    return np.lexsort([levels(column, tie) for column in keys.T[::-1]])


def spread_knots(points: Floats, most: int, close: float = 0) -> Floats:
    """Up to `most` different points, each the farthest from those before. Order plays no part.

    No more are taken once every point is within the distance `close` of one.
    """
    points = np.unique(points, axis=0)
    if len(points) <= most and close == 0:
        return points
    tie = tie_of(points)
    points = points[in_order(points, tie)]
    from_centre = np.linalg.norm(points - points.mean(axis=0), axis=1)
    chosen = [int(np.argmax(from_centre <= from_centre.min() + tie))]
    distances = np.full(len(points), np.inf)
    while len(chosen) < most:
        distances = np.minimum(distances, np.linalg.norm(points - points[chosen[-1]], axis=1))
        if distances.max() <= max(close, tie):
            break
        chosen.append(int(np.argmax(distances >= distances.max() - tie)))
    return points[chosen]


def whitener(correlations: Floats) -> Floats:
    """The matrix that turns correlations with the knots into columns, given those among them.

    With L·L' = `correlations` it is L⁻ᵀ. The product of two places' columns is then their
    correlation, exactly so if one of them is a knot (the Nyström method).
    """
    identity = np.eye(len(correlations))
    factor = cholesky(correlations + _NUGGET * identity)
    return linalg.solve_triangular(factor, identity, lower=True).T
