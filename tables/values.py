"""The cells of a table as numbers, codes or text."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection
from itertools import compress
from typing import Any

import numpy as np

from ..core.arrays import Flags, Floats
from ..core.errors import InputError
from ..core.language import tr
from .layout import Table
from .numbers import ParsedNumbers, decimal_marks, parse_numbers

# 007, numbers too long for a float, and plot 12E3
_CODE = re.compile(r"0\d+|\d{16,}|\d+[eE]\d+")
_SUBCODE = re.compile(r"\d+\.\d+")
# "NA", "ND" or "none" in a column of text may be a species or a class; these cannot.
_EMPTY_TEXT = frozenset(["", "n/a", "#n/a", "#nv", "#n/d", "null", "<null>", "<na>", "nan", r"\n"])
_SAMPLE = 2000


class ValueReader:
    """Reads each column in the light of the others' decimal marks."""

    def __init__(self, table: Table, decimal: str, usual_marks: Collection[str]) -> None:
        """`decimal` is the user's choice; `usual_marks` are those of this kind of file."""
        self._table, self._decimal = table, decimal
        samples = (cells[:_SAMPLE] for cells in table.columns.values())
        numeric = [cells for cells in samples if _mostly_numbers(parse_numbers(cells, "."))]
        self._marks = set().union(*map(decimal_marks, numeric)) or set(usual_marks)

    def parse(self, name: str) -> ParsedNumbers:
        return parse_numbers(self._table.columns[name], self._decimal, self._marks)

    def ambiguity(self, name: str, rows: Any) -> InputError:
        """The error for cells such as `1,234`."""
        return InputError(
            tr('"{0}" could hold decimals or thousands in {1}.').format(
                name, self._table.name_rows(rows, name)
            ),
            tr("Say which decimal mark the file uses (DECIMAL)."),
        )

    def typed(self, name: str, located: Flags, warn: Callable[[str], None]) -> tuple[Any, Any]:
        """A column's values in the located rows and in the others, as masked arrays.

        Each part is typed by itself, so that a closing row such as "Total" spoils nothing.
        """
        parsed, cells = self.parse(name), self._table.columns[name]
        unreadable = parsed.unreadable[located[parsed.unreadable]]
        ambiguous = parsed.ambiguous[located[parsed.ambiguous]]
        if len(ambiguous) and not len(unreadable):
            raise self.ambiguity(name, ambiguous)
        if 0 < len(unreadable) <= np.isfinite(parsed.values[located]).sum():
            warn(
                tr('"{0}" is kept as text, because it is not a number in {1}.').format(
                    name, self._table.name_rows(unreadable, name)
                )
            )
        readable = np.ones(len(cells), dtype=bool)
        readable[parsed.unreadable] = readable[parsed.ambiguous] = False
        inside, outside = list(compress(cells, located)), list(compress(cells, ~located))
        if len(unreadable) or _are_codes(inside, parsed.values[located]):
            return _as_text(inside), _as_text(outside)
        numbers = _as_numbers(cells, parsed.values)
        return numbers[located], numbers[~located] if readable.all() else _as_text(outside)


def _mostly_numbers(parsed: ParsedNumbers) -> bool:
    return len(parsed.unreadable) < np.isfinite(parsed.values).sum()


def _are_codes(cells: list[str], values: Floats) -> bool:
    """Whether reading the cells as numbers would lose something, as with 007, or 1.1 and 1.10."""
    distinct = set(cells) - {""}
    if np.isnan(values).all():
        return any(cell.isalpha() and cell.lower() not in {"na", *_EMPTY_TEXT} for cell in distinct)
    if len(np.unique(values)) < len(distinct) == len(cells) and all(map(_SUBCODE.fullmatch, cells)):
        return True
    return not re.search("[.,]", "".join(distinct)) and any(map(_CODE.fullmatch, distinct))


def _as_text(cells: list[str]) -> Any:
    return np.ma.array(cells, mask=[cell.lower() in _EMPTY_TEXT for cell in cells], dtype=object)


def _as_numbers(cells: list[str], values: Floats) -> Any:
    known = np.isfinite(values)
    numbers = np.where(known, values, 0)
    whole = known.any() and (numbers % 1 == 0).all() and np.abs(numbers).max() < 2**53
    if whole and not (re.search("[.,]", "".join(cells)) and decimal_marks(cells)):
        return np.ma.array(numbers.astype(np.int64), mask=~known)
    return np.ma.array(numbers, mask=~known)
