"""Array types, and the checks that public functions apply to their arguments."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .errors import InputError
from .language import tr

if TYPE_CHECKING:
    from numpy.typing import NDArray

    Floats = NDArray[np.float64]
    Ints = NDArray[np.intp]
    Flags = NDArray[np.bool_]
    Labels = NDArray[Any]
else:  # NumPy 1.20 has no NDArray
    Floats = Ints = Flags = Labels = np.ndarray


def as_points(xy: ArrayLike) -> Floats:
    """Planar positions as an (n, 2) array of finite numbers."""
    points = np.asarray(xy, dtype=float)
    if points.ndim != 2 or points.shape[1] != 2:
        raise InputError(
            tr("The positions have the shape {0}.").format(points.shape),
            tr("Give one row of x and y for each point."),
        )
    if not np.isfinite(points).all():
        raise InputError(
            tr("Some coordinates are missing or infinite."), tr("Leave those points out.")
        )
    return points


def as_values(values: ArrayLike, count: int, name: str) -> Floats:
    """One finite number for each of `count` points; `name` is what the error calls them."""
    numbers = np.asarray(values, dtype=float)
    if numbers.shape != (count,) or not np.isfinite(numbers).all():
        raise InputError(
            tr("The {0} do not hold one finite number for each of the {1} points.").format(
                name, count
            ),
            tr("Leave out the points that have none."),
        )
    return numbers


def as_positive(values: ArrayLike, name: str) -> Floats:
    """The `values` if all are above 0; `name` is what the error calls them."""
    numbers = np.asarray(values, dtype=float)
    if not (np.isfinite(numbers) & (numbers > 0)).all():
        raise InputError(
            tr("Some of the {0} are missing, zero or negative.").format(name),
            tr("Give positive numbers."),
        )
    return numbers


def check_confidence(confidence: float) -> None:
    """Refuse a level, in percent, that no interval can have."""
    if not 0 < confidence < 100:
        raise InputError(
            tr("The confidence level is {0} %.").format(confidence),
            tr("Give a level between 0 and 100, such as 95."),
        )


def representative_rows(count: int, most: int) -> Ints:
    """All rows, or a fixed scatter of `most` of them that stands for all.

    It is random, since every tenth row could be each plot's thickest tree.
    """
    if count <= most:
        return np.arange(count)
    return np.sort(np.random.default_rng(0).choice(count, most, replace=False))
