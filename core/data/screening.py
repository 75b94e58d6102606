"""Values that cannot be measurements: codes for "missing", and zeros that stand for it."""

from __future__ import annotations

import numpy as np

from ..arrays import Flags, Floats
from ..libraries import stats

USUAL_CODES = (
    *(-999999, -99999, -9999.99, -9999.9, -9999, -999.99, -999.9, -999, -99.99, -99.9, -99),
    *(999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 999999),
    *(-32768, -32767, 32767, 65535),  # the ends of 16-bit integers, as sampled from rasters
)
"""What programs and crews write for "missing", in tables and in rasters."""

_SMALL_CODES = (-9, -1)
"""These are codes only where every other value is positive and well above 0."""

_SINGLE_PRECISION = 1e-6
"""The relative rounding of a code that was stored in 32 bits."""

_VALUES_THAT_SHOW_A_LIMIT = 3
"""Distinct values from the least to twice that. Counts (1, 2) have fewer, and may well be 0."""

_CLOSE_RELATION = 0.5
"""The rank correlation from which a proxy's 0 would mislead, and marks can tell if it is real."""

_LOW_SHARE = 0.25
"""A real 0 goes with a mark in the outer quarter of the marks."""

_FEWEST_VALUES = 6
"""With fewer, nothing can be said about what is usual."""


def missing_codes(values: Floats) -> Flags:
    """Where a value is a usual code for "missing", such as -9999, and lies apart from the rest.

    Args:
        values: A column of marks or of a proxy, with NaN for empty cells.
    """
    if not np.isfinite(values).any():
        return np.zeros(len(values), dtype=bool)
    large = np.zeros(len(values), dtype=bool)
    for code in USUAL_CODES:
        if np.nanmin(values) - 1 <= code <= np.nanmax(values) + 1:
            large |= np.abs(values - code) <= _SINGLE_PRECISION * abs(code)
    small = np.isin(values, _SMALL_CODES)
    others = values[np.isfinite(values) & ~large & ~small]
    if not len(others):
        return np.zeros(len(values), dtype=bool)
    far = np.abs(values) > 2 * np.abs(others).max()
    wrong_sign = (values < 0) & (others.min() >= 0)
    far &= (values < 0) | (len(others) >= _FEWEST_VALUES)
    coded: Flags = large & (far | wrong_sign)
    if small.any() and _has_lower_limit(others):
        coded |= small
    return coded


def doubtful_codes(values: Floats) -> Flags:
    """Where a -1 or -9 is the only kind of negative value, among many that are far larger."""
    small: Flags = np.isin(values, _SMALL_CODES)
    if not small.any():
        return small
    others = np.unique(values[np.isfinite(values) & ~small])
    is_alone = len(others) >= _FEWEST_VALUES and others[0] >= 0
    return small & (is_alone and np.median(others) > -min(_SMALL_CODES))


def stray_zeros(values: Floats) -> Flags:
    """Where a value is 0 although the others keep well above it, as diameters from 10 cm do."""
    zeros: Flags = values == 0
    others = values[np.isfinite(values) & ~zeros]
    if zeros.any() and len(others) and _has_lower_limit(others):
        return zeros
    return np.zeros(len(values), dtype=bool)


def zeros_mislead(proxy: Floats, marks: Floats) -> bool:
    """Whether a proxy's zeros would give extreme predictions that no measurement bears out.

    A canopy height of 0 under plots without trees is real: their marks are the lowest too. A
    diameter of 0 beside an ordinary height, or beside none, is not.
    """
    measured = np.isfinite(marks) & np.isfinite(proxy)
    usual = measured & (proxy != 0)
    if usual.sum() < _FEWEST_VALUES or not (np.ptp(proxy[usual]) and np.ptp(marks[usual])):
        return False
    relation = stats.spearmanr(proxy[usual], marks[usual])[0]
    if abs(relation) < _CLOSE_RELATION:
        return False
    at_zero = measured & (proxy == 0)
    if not at_zero.any():
        return True
    rising = np.sign(relation) * marks
    return bool(np.median(rising[at_zero]) > np.quantile(rising[usual], _LOW_SHARE))


def _has_lower_limit(values: Floats) -> bool:
    """Whether the values start well above 0 and then come thick, as above a caliper limit."""
    least = values.min()
    return least > 0 and len(np.unique(values[values <= 2 * least])) >= _VALUES_THAT_SHOW_A_LIMIT
