"""Rows that were entered twice, and plots that are really several.

Columns come as codes: whole numbers from 0, equal where the cells are equal.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..arrays import Flags, Floats, Ints

_FALSE_ALARMS = 1e-4
"""How often chance alone may give a whole tally a stretch of rows that passes for a copy."""

_SCRAMBLE = np.uint64(0x9E3779B97F4A7C15)
"""2⁶⁴ over the golden ratio, which spreads each bit over the higher ones."""

_NUMBERED = 0.5
"""Tree numbers count up in, or tell apart, over this share of a plot's rows; species do not."""

_FEWEST_IN_A_PLOT = 3
"""Rows, on average. Smaller parts of a plot are the stems of one tree, not plots or visits."""

_SORTS_BY_SIZE = 0.5
"""A column that explains this share of the variance of log diameter is a size class or a layer."""


def combined(*columns: Ints) -> Ints:
    """One code for each combination of the columns' codes. They need not be consecutive."""
    codes = columns[0].astype(np.int64)
    for column in columns[1:]:
        width = int(column.max(initial=0)) + 1
        if int(codes.max(initial=0)) * width > np.iinfo(np.int64).max // 2:
            codes = as_codes(codes)
        codes = codes * width + column
    return codes


def fingerprints(columns: Sequence[Floats | Ints]) -> Ints:
    """A code for each row of numbers, from one sort: a hash of 64 bits. All NaN are alike."""
    hashes = np.zeros(len(columns[0]), dtype=np.uint64)
    for column in columns:
        hashes ^= np.where(np.isnan(column), np.inf, column + 0.0).view(np.uint64)
        for _ in range(2):
            hashes ^= hashes >> np.uint64(32)
            hashes *= _SCRAMBLE
    return np.unique(hashes, return_inverse=True)[1]


def as_codes(values: Ints) -> Ints:
    """Consecutive codes, in the order of the values."""
    return np.unique(values, return_inverse=True)[1]


def mixed(groups: Ints, column: Ints | Floats) -> Flags:
    """The rows of those groups in which the column has more than one value.

    Example:
        >>> mixed(np.array([0, 0, 1, 1]), np.array([5, 5, 5, 6])).tolist()
        [False, False, True, True]
    """
    any_value = np.zeros(groups.max(initial=0) + 1, dtype=column.dtype)
    any_value[groups] = column
    return np.bincount(groups, column != any_value[groups])[groups] > 0


def runs(codes: Ints) -> Ints:
    """Number the stretches of consecutive rows with one code."""
    return np.cumsum(np.diff(codes, prepend=codes[:1]) != 0)


def count_of(codes: Ints) -> int:
    """The number of different codes."""
    return len(np.unique(codes))


def comes_back(codes: Ints) -> Flags:
    """The rows whose code has been seen before, with another code in between."""
    stretch = runs(codes)
    before = _previous(codes)
    return (before >= 0) & (stretch[before] != stretch)


def numbers_trees(plots: Ints, column: Ints, contents: Ints) -> bool:
    """Whether a column tells a plot's trees apart, given a code for each row's whole content."""
    counts_up = (np.diff(column) == 1).sum() > _NUMBERED * len(column)
    return bool(counts_up) or count_of(combined(plots, column)) > _NUMBERED * count_of(contents)


def divides_plots(plots: Ints, column: Ints, diameters: Floats, trees: Ints | None) -> bool:
    """Whether a column of unknown meaning parts plots as stands or visits would.

    Its values come in blocks of rows with trees of all sizes. The trees' numbers start anew in each
    block; or, without such numbers, the list goes through the plots once for each value.
    """
    parts = combined(plots, column)
    part_count = count_of(parts)
    if runs(parts)[-1] + 1 > part_count or len(parts) < _FEWEST_IN_A_PLOT * part_count:
        return False
    if trees is not None:
        again = comes_back(combined(plots, trees)).sum()
        if again:
            return bool(comes_back(combined(parts, trees)).sum() < again / 2)
    if runs(column)[-1] + 1 > count_of(column) or not comes_back(plots).any():
        return False
    if trees is not None and count_of(trees) < len(trees):  # numbered through each whole plot
        return False
    sizes = np.log(diameters)
    means = np.bincount(column, sizes)[column] / np.bincount(column)[column]
    return bool(means.var() < _SORTS_BY_SIZE * sizes.var())


def repeated_rows(plots: Ints, contents: Ints, trees: Ints | None = None) -> Flags:
    """The rows that are copies of earlier ones.

    Two trees of a plot often have the same measurements. So a row is a copy only if it has the same
    tree's number too, or if so many rows agree that chance cannot explain it.

    Args:
        plots: Each row's plot.
        contents: All its other cells, as consecutive codes.
        trees: Its tree's number or position, if the list has them.
    """
    rows = combined(plots, contents)
    before = _previous(rows)
    copies: Flags = before >= 0
    if not copies.any():
        return copies
    beyond_chance = _beyond_chance(plots, contents, rows, before)
    if trees is None:
        return beyond_chance
    numbers = as_codes(combined(plots, trees))
    forked = mixed(numbers, rows).any()  # stems share their tree's number, and two may be alike
    return beyond_chance | (comes_back(numbers) & copies if forked else copies)


def _previous(codes: Ints) -> Ints:
    """The last earlier row with the same code; -1 if there is none."""
    order = np.argsort(codes, kind="stable")
    same = codes[order[1:]] == codes[order[:-1]]
    before = np.full(len(codes), -1, dtype=np.intp)
    before[order[1:][same]] = order[:-1][same]
    return before


def _beyond_chance(plots: Ints, contents: Ints, rows: Ints, before: Ints) -> Flags:
    """The copies in a stretch that repeats an earlier one, or in a plot that has each row twice."""
    copies = before >= 0
    sizes = np.bincount(plots)
    twins = np.union1d(np.flatnonzero(copies), before[copies])
    kinds = as_codes(rows[twins])
    alike = np.ones(len(rows), dtype=np.intp)
    alike[twins] = np.bincount(kinds)[kinds]
    # A row's chance to match a given other: its share of the list or the plot, without the match.
    in_list = np.maximum(np.bincount(contents)[contents] - 1, 1) / len(rows)
    chance = np.maximum(in_list, (alike - 2) / sizes[plots])

    lag = np.where(copies, np.arange(len(rows)) - before, 0)
    stretch = runs(lag)
    of_stretch = np.bincount(stretch, np.where(lag > 1, np.log(chance), 0))
    pairs = (sizes.astype(float) ** 2).sum() / 2
    pasted = of_stretch[stretch] < math.log(_FALSE_ALARMS / pairs)

    has_single = np.bincount(plots, alike % 2) > 0
    anywhere = np.log(np.minimum(chance * sizes[plots] / math.e, 1))  # (2k - 1)!! ≈ (2k / e)^k
    of_plot = np.bincount(plots, np.where(copies, anywhere, 0))
    doubled = ~has_single & (of_plot < math.log(_FALSE_ALARMS / len(sizes)))
    return copies & (pasted | doubled[plots])
