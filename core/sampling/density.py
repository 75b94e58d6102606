"""The sampling density that makes the estimate of a total most precise."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..errors import InputError
from ..language import tr

FLOOR = 0.05
"""No place gets less than this share of the average importance, which bounds the weights."""


class NoImportance(InputError):
    """No place in the area has an importance above zero."""

    def __init__(self) -> None:
        super().__init__(
            tr("The rasters have no value above zero inside the boundary."),
            tr("Check that they cover it, or leave them out to spread the plots evenly."),
        )


def optimal_importance(mean: ArrayLike = 0, sd: ArrayLike = 0) -> Floats:
    """√E[Z²] = √(mean² + sd²), to which the best density is proportional; NaN where unknown.

    It minimises the mean squared error (∫ E[Z²]/g - E[T²]) / n of the total from n independent
    plots with density g (Rodríguez and Ávila 2003, eq. 8).

    Args:
        mean: The expected mark at each place.
        sd: Its standard deviation or RMSE, in the same unit.

    Example:
        >>> optimal_importance([3, 0], [4, 2]).tolist()
        [5.0, 2.0]
    """
    if (np.asarray(sd, dtype=float) < 0).any():
        raise InputError(
            tr("The spread is negative in places."),
            tr("Give a standard deviation or an RMSE, and check the raster's no-data value."),
        )
    return np.hypot(np.asarray(mean, dtype=float), np.asarray(sd, dtype=float))


def fill_and_floor(importance: Floats, areas: Floats) -> tuple[float, float]:
    """The importance for places without one (the average) and the least that any place gets."""
    known = np.isfinite(importance)
    if not (importance[known] > 0).any():
        raise NoImportance
    average = float(np.average(importance[known], weights=areas[known]))
    if average <= 0:  # so would the floor be, and with it some densities
        raise InputError(
            tr("The importance is not positive on average."), tr("Give values of 0 or more.")
        )
    return average, FLOOR * average
