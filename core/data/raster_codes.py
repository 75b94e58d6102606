"""Values of a raster band that stand for "no data" without being declared."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats, Ints
from .screening import USUAL_CODES

_ENDS_OF_TYPES = (-128, 255, -(2**31), 2**31, 2**32, -(2.0**63), 2.0**63, 2.0**64)
_IN_HALF_PRECISION = (-65504, -10000, 65504)  # its ends, and what becomes of -9999
_USUAL = np.unique([*USUAL_CODES, *_ENDS_OF_TYPES, *_IN_HALF_PRECISION])
_ROUNDING = 1e-7  # relative, of a code that was stored in 32 bits
_SURE_BELOW = -9999  # a usual code this low is one if nothing else is lower
_FEW_STRAYS = 3  # more different values far from the rest are a second kind of land
_FEWEST_VALUES = 8  # different ones; fewer are classes or levels, which may lie far apart
_MOST_VALUES = 50_000  # different ones that are remembered
_KEPT_ENDS = 100  # of these at either end are never forgotten

# Distances from the rest of a band, in multiples of the span that holds the rest and 0.
_USUAL_CODE = 1  # 255 beside a cover of 0 to 100 %
_USUAL_DOUBT = 0.25
_OTHER_CODE = 2  # a repeated 200 beside heights of 0 to 40 m
_OTHER_DOUBT = 1


class Verdict(NamedTuple):
    """The range of a band's ordinary values, its `codes`, and values that may be codes."""

    low: float
    high: float
    codes: Floats
    doubtful: Floats


class BandValues:
    """The different values seen in a band, and how many cells hold those outside its usual range.

    A code is a usual one, such as 255 or -999, or any repeated value, far outside the rest.
    Distances are judged by a span that includes 0, so bare ground is never a code.

    Args:
        sample: Some cells with data, from all over the band.

    Example:
        >>> cells = np.array([*range(30), 255.0])
        >>> seen = BandValues(cells[:20])
        >>> seen.suspects(cells)
        True
        >>> seen.count(cells)
        >>> seen.judge().codes.tolist()
        [255.0]
    """

    def __init__(self, sample: Floats) -> None:
        self._values = np.unique(sample).astype(float)
        self._counts = np.zeros(len(self._values))
        self.verdict = _judge(self._values, self._counts)
        if len(self._values) < _FEWEST_VALUES:  # the sample may be nothing but a code
            self.verdict = self.verdict._replace(low=np.inf, high=-np.inf)

    def unusual(self, cells: Floats) -> Flags:
        """Which cells lie outside the ordinary range."""
        return (cells < self.verdict.low) | (cells > self.verdict.high)

    def suspects(self, cells: Floats) -> bool:
        """Whether one of the cells might be a code, if it were repeated elsewhere.

        If none might, the ordinary range grows to hold them.
        """
        if self.verdict.low > self.verdict.high:
            return True
        new = np.unique(cells)
        values = np.union1d(self._values, new)
        verdict = _judge(values, 2.0 * np.isin(values, new))
        if len(verdict.codes) or len(verdict.doubtful):
            return True
        self._add(new, np.zeros(len(new)))
        self.verdict = self.verdict._replace(low=verdict.low, high=verdict.high)
        return False

    def count(self, cells: Floats) -> None:
        """Take in cells with data that have not been counted before."""
        new, counts = np.unique(cells[self.unusual(cells)], return_counts=True)
        if len(new):
            self._add(new, counts)

    def judge(self) -> Verdict:
        """Renew the `verdict` from all that has been counted."""
        self.verdict = _judge(self._values, self._counts)
        return self.verdict

    def _add(self, new: Floats, counts: Floats | Ints) -> None:
        values, places = np.unique(np.append(self._values, new), return_inverse=True)
        totals = np.bincount(places, np.append(self._counts, counts)).astype(float)
        kept = _usual(values)
        kept[:: len(values) // _MOST_VALUES + 1] = True
        kept[:_KEPT_ENDS] = True
        kept[-_KEPT_ENDS:] = True
        self._values = values[kept]
        self._counts = totals[kept]


def _usual(values: Floats) -> Flags:
    nearest = _USUAL[np.searchsorted((_USUAL[1:] + _USUAL[:-1]) / 2, values)]
    return np.abs(values - nearest) <= _ROUNDING * np.abs(nearest)


def _judge(values: Floats, counts: Floats) -> Verdict:
    """The verdict on different values, in rising order, that so many cells hold."""
    usual = _usual(values)
    if usual.all():
        return Verdict(np.inf, -np.inf, values[(values < 0) & (counts > 0)], values[:0])
    rest = _connected(values[~usual])
    low, high = float(rest[0]), float(rest[-1])
    gaps = np.maximum(low - values, values - high)
    span = _span(low, high)
    strays = ~usual & (gaps > 0)
    few_strays = strays.sum() <= _FEW_STRAYS
    repeated = counts > 1
    alone = usual & (few_strays | (counts > counts[strays].sum()))
    if len(rest) == 1:  # 0 and 255 are the two levels of a mask
        alone &= values != 255
    other = strays & repeated & (few_strays and len(rest) >= _FEWEST_VALUES)
    too_low = (values < 2 * min(low, 0)) | ((values <= _SURE_BELOW) & (values < low))
    codes = usual & too_low & (few_strays | (values < values[~usual][0]))
    codes |= alone & (gaps > _USUAL_CODE * span)
    codes |= other & (gaps > _OTHER_CODE * span)
    doubtful = alone & repeated & (gaps > _USUAL_DOUBT * span) & (len(rest) >= _FEWEST_VALUES)
    doubtful |= other & (gaps > _OTHER_DOUBT * span)
    return Verdict(low, high, values[codes & (counts > 0)], values[doubtful & ~codes])


def _connected(values: Floats) -> Floats:
    """The middle half of rising values, and all that it reaches by steps of its growing span."""
    quarter = (len(values) + 1) // 4
    rest = values[quarter : len(values) - quarter]
    while True:
        span = _span(rest[0], rest[-1])
        reached = values[(values >= rest[0] - span) & (values <= rest[-1] + span)]
        if len(reached) == len(rest):
            return rest
        rest = reached


def _span(low: float, high: float) -> float:
    return max(high, 0) - min(low, 0)
