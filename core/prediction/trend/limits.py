"""The floor and the ceiling of predictions."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from .growth import MISCODED_SHARE

_HEADROOM = 0.35  # of the tallest measured tree: the most that a prediction may exceed it by
_FOOTROOM = 0.25  # of the shortest: below this a prediction bends away from 0
_BREAST_HEIGHT = 1.3  # metres; in any other unit the number is larger


class Limits(NamedTuple):
    """Keeps predictions to what is possible. Between `low` and `high` they stay as they are.

    Attributes:
        low: Below it predictions bend smoothly towards 0; at 0 they are cut off.
        high: Above it they bend smoothly towards `ceiling`.
        floor: No height is below it.
    """

    low: float
    high: float
    floor: float = 0.0

    @classmethod
    def of(cls, marks: Floats, levels_off: bool) -> Limits:
        """No prediction is negative unless a mark is, and heights have a floor and a ceiling."""
        if marks.min() < 0:
            return cls(-np.inf, np.inf)
        if not levels_off:
            return cls(0.0, np.inf)
        positive = marks[marks > 0]
        seedlings = np.mean(positive < _BREAST_HEIGHT) > MISCODED_SHARE
        floor = 0.0 if seedlings else _BREAST_HEIGHT
        return cls(_FOOTROOM * float(positive.min()), float(marks.max()), floor)

    @property
    def ceiling(self) -> float:
        """What no prediction exceeds, in the unit of the marks."""
        return (1 + _HEADROOM) * self.high

    def apply(self, values: Floats) -> Floats:
        """The values within the limits, in the same order."""
        if self.high == np.inf:
            return np.maximum(values, self.low)
        values = values.copy()
        room = _HEADROOM * self.high
        tall = values > self.high
        values[tall] = self.high + room * np.tanh((values[tall] - self.high) / room)
        short = values < self.low
        if self.low:
            values[short] = self.low / (2 - values[short] / self.low)
        return np.maximum(values, self.floor)
