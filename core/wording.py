"""Numbers and lists as they stand in sentences."""

from __future__ import annotations

import math
from collections.abc import Sequence

from .language import tr


def figure(value: float, digits: int = 3) -> str:
    """A number to `digits` significant digits, in plain notation where that is readable."""
    if not math.isfinite(value):
        return "–"
    if value == 0 or not 1e-5 <= abs(value) < 1e15:
        return f"{value + 0.0:.{digits}g}"
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(value))))
    return f"{value:,.{decimals}f}"


def listing(items: Sequence[str], total: int | None = None, most: int = 8) -> str:
    """The first `most` items, and how many more of `total` there are."""
    shown = ", ".join(items[:most])
    more = (len(items) if total is None else total) - min(most, len(items))
    return tr("{0} and {1:,} more").format(shown, more) if more > 0 else shown
