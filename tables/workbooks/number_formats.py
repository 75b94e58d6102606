"""A stored number as text, in the light of its cell's number format."""

from __future__ import annotations

import math
import re
from datetime import datetime, timedelta
from typing import NamedTuple

_DIGITS = 15  # spreadsheets keep no more; further ones are the noise of binary fractions
_SECONDS_A_DAY = 86_400
_LAST_DAY = 2_950_000  # near the year 9999
_EPOCH_1904 = datetime(1904, 1, 1)
_EPOCH_1900 = datetime(1899, 12, 30)
_FALSE_LEAP_DAY = 60  # Excel counts a 29 February 1900

# Excel's own formats are stored by number alone (ECMA-376, part 1, 18.8.30).
_BUILT_IN = {
    2: "0.00",
    **dict.fromkeys([14, 15, 16, 17, 22, *range(27, 37), *range(50, 59)], "yyyy-mm-dd"),
    **dict.fromkeys([18, 19, 20, 21, 45, 46, 47], "hh:mm:ss"),
}
_LONGEST_CODE = 255  # Excel's limit
_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|general', re.IGNORECASE)
_FIXED = re.compile(r"(0+)(?:\.(0+))?")


class NumberFormat(NamedTuple):
    """What a format says of a number's meaning.

    Attributes:
        date: Whether it counts days since the workbook's epoch.
        time: Whether it is a time of day or a duration, in days.
        digits: The least digits before the point, as in plot 007.
        decimals: The least digits after it, as in plot 1.10.
    """

    date: bool = False
    time: bool = False
    digits: int = 1
    decimals: int = 0


GENERAL = NumberFormat()


def excel_format(number: int, codes: dict[int, str]) -> NumberFormat:
    """The format with this number, among the workbook's own `codes` and the built-in ones."""
    code = codes.get(number, _BUILT_IN.get(number, ""))[:_LONGEST_CODE]
    code = _LITERALS.sub("", code).split(";")[0].strip().lower()
    fixed = _FIXED.fullmatch(code)
    if fixed:
        return NumberFormat(digits=len(fixed[1]), decimals=len(fixed[2] or ""))
    letters = set(code)
    if letters & set("hs") and not letters & set("0#?yd"):
        return NumberFormat(time=True)
    return NumberFormat(date=bool(letters & set("ymd")) and not letters & set("#?"))


def number_text(value: float, shown: NumberFormat = GENERAL, from_1904: bool = False) -> str:
    """A number with all its digits, or a date in ISO form.

    Args:
        value: The stored number.
        shown: Its cell's format. Zeros that the format adds are kept, and nothing is rounded away.
        from_1904: Whether the workbook counts days from 1904, as Excel for Mac did.

    Example:
        >>> number_text(7, NumberFormat(digits=3))
        '007'
        >>> number_text(43953, NumberFormat(date=True), from_1904=True)
        '2024-05-03'
    """
    if not math.isfinite(value):
        return "#NUM!"
    if shown.time and 0 <= value < _LAST_DAY:
        minutes, seconds = divmod(round(value * _SECONDS_A_DAY), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if shown.date and 0 <= value < _LAST_DAY:
        return _date_text(value, from_1904)
    exactly_whole = value % 1 == 0 and abs(value) < 2**53
    text = str(int(value)) if exactly_whole else f"{value:.{_DIGITS}g}"
    if shown == GENERAL or "e" in text or value < 0:
        return text
    whole, _, fraction = text.partition(".")
    fraction = fraction.ljust(shown.decimals, "0")
    return whole.zfill(shown.digits) + (f".{fraction}" if fraction else "")


def _date_text(days: float, from_1904: bool) -> str:
    if not from_1904 and days < _FALSE_LEAP_DAY:
        days += 1
    epoch = _EPOCH_1904 if from_1904 else _EPOCH_1900
    moment = epoch + timedelta(seconds=round(days * _SECONDS_A_DAY))
    return moment.isoformat(" ").removesuffix(" 00:00:00")
