"""Marks that look wrong whatever the proxies, for lying far from all others."""

from __future__ import annotations

import numpy as np

from ...arrays import Flags, Floats

MOST_SHARE = 0.05
"""Of the records may be wrong. More are a trait of the stand."""

_FEWEST_VALUES = 6  # with fewer, nothing can be said about what is usual
_GAP_IN_RANGES = 2  # an extreme mark lies this many times the range of the others beyond them
_LOG_DEVIATIONS = 3.75  # robust ones of the logarithms, within which a skewed mark's tail is normal
_QUARTILES_IN_SD = 1.349


def extreme_marks(marks: Floats) -> Flags:
    """The few marks that a wide gap parts from all others, as 181 among heights of 13 to 26.

    Args:
        marks: NaN where nothing was measured.
    """
    extreme = np.zeros(len(marks), dtype=bool)
    ordered = np.sort(marks[np.isfinite(marks)])
    if len(ordered) < _FEWEST_VALUES:
        return extreme
    extreme |= marks > _last_usual(ordered)
    extreme |= marks < -_last_usual(-ordered[::-1])
    if ordered[0] >= 0 and extreme.any():
        extreme &= ~_usual_for_a_skewed_mark(marks)
    return extreme


def _last_usual(ordered: Floats) -> float:
    """The largest of the sorted values that lies below a wide gap; infinite without a gap."""
    most = max(min(2, len(ordered) // _FEWEST_VALUES), int(MOST_SHARE * len(ordered)))
    candidates = ordered[-most - 1 : -1]
    gaps = ordered[-most:] - candidates
    ranges = candidates - ordered[0]
    wide = (ranges > 0) & (gaps > _GAP_IN_RANGES * ranges)
    return float(candidates[wide][0]) if wide.any() else np.inf


def _usual_for_a_skewed_mark(marks: Floats) -> Flags:
    """Volumes have a long upper tail, in which wide gaps are common."""
    positive = marks > 0
    logarithms = np.log(np.where(positive, marks, np.nan))
    lower, median, upper = np.quantile(logarithms[positive], [0.25, 0.5, 0.75])
    deviation = (upper - lower) / _QUARTILES_IN_SD
    return np.abs(logarithms - median) <= _LOG_DEVIATIONS * deviation
