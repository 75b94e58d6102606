"""Inclusion probabilities from a size measure or from strata."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Ints, as_values
from ..errors import InputError
from ..language import tr

SURE = 1 - 1e-12
"""A probability above this is 1 but for rounding."""


def check_size(size: float, count: int) -> None:
    """Refuse a sample size that `count` points cannot give."""
    if not size > 0:
        raise InputError(
            tr("The sample size is {0}.").format(size), tr("Give a size of at least 1.")
        )
    if size > count:
        raise InputError(
            tr("The sample size of {0:,} is above the population of {1:,} points.").format(
                size, count
            ),
            tr("Lower the sample size, or give the list of all trees."),
        )


def proportional_probabilities(measure: ArrayLike, size: float) -> Floats:
    """π = min(1, x / M) for the size measure x, with M such that the π sum to `size`.

    Points that reach 1 are sure to be selected; the others share what is left of the sample.

    Args:
        measure: A positive size for each point, in any unit.
        size: The expected number of points in the sample.

    Example:
        >>> proportional_probabilities([1, 1, 2, 20], 2).round(2).tolist()
        [0.25, 0.25, 0.5, 1.0]
    """
    x = as_values(measure, np.size(measure), tr("size measures"))
    check_size(size, len(x))
    if (x <= 0).any():
        raise InputError(
            tr("The size measure is zero or negative at {0} points.").format((x <= 0).sum()),
            tr("Give every point a positive size, or it could never be selected."),
        )
    if size == len(x):
        return np.ones(len(x))
    x = x / x.max()
    rising = np.sort(x)
    # If all larger points are sure, this one and the smaller ones share the rest of the sample.
    rates = (size - np.arange(len(x))[::-1]) / np.cumsum(rising)
    largest_uncapped = np.flatnonzero(rates * rising <= 1)[-1]
    probabilities: Floats = x * rates[largest_uncapped]
    probabilities[probabilities > SURE] = 1
    return probabilities


def proportional_allocation(counts: Ints, size: int) -> Ints:
    """Share `size` among strata in proportion to `counts`, with at least one point for each."""
    if size < len(counts):
        raise InputError(
            tr("A sample of {0} cannot reach all {1} strata.").format(size, len(counts)),
            tr("Raise the sample size, merge strata or use a coarser grid."),
        )
    return share_out(counts, size, 1)


def share_out(weights: Floats | Ints, size: int, least: int) -> Ints:
    """Whole numbers that sum to `size`, in proportion to `weights` but none below `least`.

    Args:
        weights: Not negative, and not all 0.
        size: At least `least` for each weight.
        least: What those get whose share is smaller. The others are rounded by largest remainder.
    """
    if size == least * len(weights):
        return np.full(len(weights), least)
    shares = weights * size / weights.sum()
    small = np.zeros(len(weights), dtype=bool)
    while (shares < least).any():
        small |= shares < least
        rest = size - least * small.sum()
        shares = np.where(small, float(least), weights * rest / weights[~small].sum())
    allocation = np.floor(shares).astype(np.intp)
    by_remainder = np.argsort(allocation - shares, kind="stable")
    allocation[by_remainder[: size - allocation.sum()]] += 1
    return allocation
