"""Rows in sets that are numbered from 0, such as the trees of plots or the plots of clusters."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Ints


def totals_of(numbers: Ints, values: Floats) -> Floats:
    """The sum of the `values` in each set."""
    return np.bincount(numbers, values).astype(float, copy=False)


def centres_of(numbers: Ints, values: Floats, weights: Floats | None = None) -> Floats:
    """The mean of each column of `values` in each set, with equal `weights` by default."""
    if weights is None:
        weights = np.ones(len(numbers))
    sums = [np.bincount(numbers, weights * column) for column in values.T]
    return np.column_stack(sums) / np.bincount(numbers, weights)[:, None]


def renumbered(numbers: Ints) -> Ints:
    """The same sets, numbered from 0 without gaps."""
    return (np.cumsum(np.bincount(numbers) > 0) - 1)[numbers]
