"""Tables that fit a printed page, with one number of decimals down each column."""

from __future__ import annotations

import math
import numbers
import statistics
from collections.abc import Sequence
from html import escape

from ..core.wording import figure

_PAGE_WIDTH = 96  # characters of a table's type across an A4 page, in a wide font
_PADDING = 2  # characters between two columns
_LONGEST_WORD = 14  # characters; a longer word of text may be broken anywhere
_DIGITS = 3  # significant digits of a column's middle value; one less below 1, as in 0.57
_MOST_DIGITS = 4  # of the largest value, if the smallest is to get one more decimal
_MOST_DECIMALS = 8  # smaller numbers read better with an exponent
_LARGEST_PLAIN = 1e15  # and so do larger ones
_SHORT = 14  # rows; a table of no more is kept on one page


def shown(value: object) -> str:
    """A value that stands alone: a count in full, another number to three digits, or text."""
    if isinstance(value, numbers.Integral):
        return f"{int(value):,}"
    return figure(float(value)) if isinstance(value, numbers.Real) else str(value)


def column_texts(cells: Sequence[object]) -> list[str]:
    """The cells of a column as text, all numbers with the same decimals and NaN as a dash."""
    values = [float(cell) for cell in cells if isinstance(cell, numbers.Real)]
    finite = [value for value in values if math.isfinite(value)]
    counts = all(isinstance(cell, numbers.Integral) for cell in cells if _is_finite(cell))
    form = ",.0f" if counts else _number_format(finite)
    return [_rounded(cell, form) if _is_finite(cell) else shown(cell) for cell in cells]


def _is_finite(cell: object) -> bool:
    return isinstance(cell, numbers.Real) and math.isfinite(cell)


def decimals_for(values: Sequence[float]) -> int:
    """How many decimals suit these finite values, if all are to have the same."""
    sizes = [abs(value) for value in values if value]
    if not sizes:
        return 0
    middle = statistics.median_low(sizes)
    for_middle = (_DIGITS if middle >= 1 else _DIGITS - 1) - _whole_digits(middle)
    for_smallest = min(2 - _whole_digits(min(sizes)), for_middle + 1)
    for_largest = _MOST_DIGITS - _whole_digits(max(sizes))
    return max(0, for_middle, min(for_smallest, for_largest))


def _number_format(values: Sequence[float]) -> str:
    decimals = decimals_for(values)
    if decimals > _MOST_DECIMALS or max(map(abs, values)) >= _LARGEST_PLAIN:
        return f".{_DIGITS - 1}e"
    return f",.{decimals}f"


def _whole_digits(size: float) -> int:
    """Digits before the point: 2 for 25, 0 for 0.25, -1 for 0.025."""
    return math.floor(math.log10(size)) + 1


def _rounded(cell: object, form: str) -> str:
    text = format(cell if isinstance(cell, numbers.Integral) else float(cell), form)  # type: ignore[arg-type]
    return text if text.strip("-0.") else text.lstrip("-")


class _TableColumn:
    def __init__(self, header: str, cells: Sequence[object]) -> None:
        self.header = header
        self.texts = column_texts(cells)
        self.is_numeric = any(isinstance(cell, numbers.Real) for cell in cells)

    @property
    def width(self) -> int:
        """The fewest characters that it needs: text and headers wrap, numbers do not."""
        words = [word for text in (self.header, *self.texts) for word in text.split()]
        width = min(max(map(len, words), default=0), _LONGEST_WORD)
        if self.is_numeric:
            width = max(width, *map(len, self.texts))
        return width + _PADDING

    def cell(self, tag: str, text: str) -> str:
        kinds = ["number"] if self.is_numeric else []
        if any(len(word) > _LONGEST_WORD for word in text.split()):
            kinds.append("long")
        attribute = f' class="{" ".join(kinds)}"' if kinds else ""
        return f"<{tag}{attribute}>{escape(text)}</{tag}>"


def tables_html(
    headers: Sequence[str], rows: Sequence[Sequence[object]], keys: int, total: bool
) -> list[str]:
    """One table, or several if the columns do not fit a page. See `Page.table`."""
    columns = [_TableColumn(text, [row[i] for row in rows]) for i, text in enumerate(headers)]
    room = _PAGE_WIDTH - sum(column.width for column in columns[:keys])
    parts: list[list[_TableColumn]] = [[]]
    for column in columns[keys:]:
        if parts[-1] and sum(other.width for other in parts[-1]) + column.width > room:
            parts.append([])
        parts[-1].append(column)
    if len(parts) > 1 and len(parts[-1]) == 1 and len(parts[-2]) > 2:
        parts[-1].insert(0, parts[-2].pop())  # a last column alone is often an error of this one
    return [_html(columns[:keys] + part, len(rows), total) for part in parts]


def is_short(row_count: int) -> bool:
    """Whether a table is kept on one page."""
    return row_count <= _SHORT


def _html(columns: Sequence[_TableColumn], row_count: int, total: bool) -> str:
    head = "".join(column.cell("th", column.header) for column in columns)
    lines = ["".join(c.cell("td", c.texts[row]) for c in columns) for row in range(row_count)]
    body = "".join(f"<tr>{line}</tr>" for line in lines)
    looks = {"short": is_short(row_count), "total": total and row_count > 1}
    looks["narrow"] = len(columns) <= 2
    kinds = [name for name, applies in looks.items() if applies]
    return (
        f'<table class="{" ".join(kinds)}"><thead><tr>{head}</tr></thead>'
        f"<tbody>{body}</tbody></table>"
    )
