"""Rows in sets that are numbered from 0, such as the trees of plots or the plots of clusters."""

from __future__ import annotations

import numpy as np

from ..arrays import Flags, Floats, Ints


def totals_of(numbers: Ints, values: Floats | Flags, count: int = 0) -> Floats:
    """The sums in each set, along the last axis of `values`.

    Args:
        numbers: The set of each row.
        values: As (rows,) or (variables, rows).
        count: The number of sets, if the last ones may be empty.
    """
    count = count or int(numbers.max(initial=-1)) + 1
    table = np.atleast_2d(values)
    places = numbers + count * np.arange(len(table))[:, None]
    sums = np.bincount(places.ravel(), table.ravel(), count * len(table))
    return sums.reshape(*values.shape[:-1], count).astype(float, copy=False)


def centres_of(numbers: Ints, values: Floats, weights: Floats | None = None) -> Floats:
    """The mean of each column of `values` in each set, with equal `weights` by default."""
    if weights is None:
        weights = np.ones(len(numbers))
    sums = [np.bincount(numbers, weights * column) for column in values.T]
    return np.column_stack(sums) / np.bincount(numbers, weights)[:, None]


def distinct_places(xy: Floats) -> tuple[Floats, Ints, Ints]:
    """The different positions by x and then y, each row's number among them, and their counts."""
    # As complex numbers they sort several times as fast as with `np.unique(xy, axis=0)`.
    places, own, counts = np.unique(xy @ [1, 1j], return_inverse=True, return_counts=True)
    return np.column_stack([places.real, places.imag]), own, counts


def renumbered(numbers: Ints) -> Ints:
    """The same sets, numbered from 0 without gaps."""
    return (np.cumsum(np.bincount(numbers) > 0) - 1)[numbers]


def levels(values: Floats, tolerance: float) -> Ints:
    """The rank of each value, the same for those within `tolerance` of the next.

    Sorted by these, values that differ only by rounding are ties, which another key can break.
    """
    order = np.argsort(values)
    ranks = np.empty(len(values), dtype=np.intp)
    ranks[order] = np.cumsum(np.diff(values[order], prepend=values[order[:1]]) > tolerance)
    return ranks


def rows_by_number(numbers: Ints, count: int) -> list[Ints]:
    """For each of 0 to `count` - 1, the rows that have this number."""
    order = np.argsort(numbers, kind="stable")
    limits = np.searchsorted(numbers[order], np.arange(count + 1))
    return [order[start:end] for start, end in zip(limits, limits[1:])]


def counting(counts: Ints) -> tuple[Ints, Ints]:
    """For items that come `counts` times each: the item, and 0, 1, ... within it."""
    items = np.repeat(np.arange(len(counts)), counts)
    return items, np.arange(len(items)) - (np.cumsum(counts) - counts)[items]
