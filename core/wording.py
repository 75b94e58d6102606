"""Numbers and lists as they stand in sentences."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence

from .language import tr

MOST_LISTED = 8
"""Items that a message names before it only counts them: about a line of the log."""

_DIGITS = 30  # numbers in a name are padded to this length, so that they sort as text


def figure(value: float, digits: int = 3) -> str:
    """A number to `digits` significant digits, in plain notation where that is readable."""
    if not math.isfinite(value):
        return "–"
    if value == 0 or not 1e-5 <= abs(value) < 1e15:
        return f"{value + 0.0:.{digits}g}"
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(value))))
    return f"{value:,.{decimals}f}"


def amount(value: float, unit: str, digits: int = 3) -> str:
    """A number with its unit, such as "2.54 m"."""
    return f"{figure(value, digits)} {unit}".strip()


def listing(items: Sequence[str], total: int | None = None, most: int = MOST_LISTED) -> str:
    """The first `most` items, and how many more of `total` there are."""
    shown = ", ".join(items[:most])
    more = (len(items) if total is None else total) - min(most, len(items))
    return tr("{0} and {1:,} more").format(shown, more) if more > 0 else shown


def quoted_listing(names: Iterable[str], most: int = MOST_LISTED) -> str:
    """A `listing` of names in quotation marks."""
    return listing([f'"{name}"' for name in names], most=most)


def row_listing(rows: Sequence[str], total: int) -> str:
    """Such as "row 3", or "rows 3, 8 and 20 more" for the first of `total`."""
    wording = tr("row {0}") if total == 1 else tr("rows {0}")
    return wording.format(listing(rows, total))


def reading_order(name: str) -> list[str]:
    """A sort key that puts "Stand 2" before "stand 10"."""
    parts = re.split("([0-9]+)", name.casefold())
    return [part.zfill(_DIGITS) if part.isdigit() else part for part in parts]
