"""The cells of a table as numbers, codes or text."""

from __future__ import annotations

import re
from collections.abc import Collection
from itertools import compress
from typing import Any

import numpy as np

from ..core.arrays import Flags, Floats, Ints
from ..core.errors import InputError
from ..core.language import tr
from .names import names_measure
from .numbers import ParsedNumbers, decimal_marks, is_error, is_missing, parse_numbers, typed_cells
from .table import Table, Warn
from .words import Role, says

_CODE = re.compile(r"0\d+|\d{16,}|\d+[eE]\d+")  # 007, too long for a float, and plot 12E3
_SUBCODE = re.compile(r"\d+([.,]\d+)?")
_WHOLE = re.compile(r"0|-?[1-9]\d{0,14}")  # what comes back from a number field as it was typed
_EXPORTED = re.compile(r"(0|[1-9]\d{0,14})[.,]0{1,2}")  # a whole number, as some programs write all
_DATE = re.compile(r"\d{4}-\d\d-\d\d|\d\d?[-. ]+[^\W\d]{3}\.?|[^\W\d]{3}[-. ]+\d\d")
# "NA", "ND" or "none" in a column of text may be a species or a class; these cannot.
_EMPTY_TEXT = frozenset(["", "n/a", "#n/a", "#nv", "#n/d", "null", "<null>", "<na>", "nan", r"\n"])
_SAMPLE = 2000  # cells of a column that show its decimal mark
_FEW_PARTS = 30  # up to here, a list may well hold only some of a cluster's plots
_LARGEST_WHOLE = 2**53  # that a float holds exactly


class ValueReader:
    """Reads each column in the light of the others' decimal marks.

    Args:
        table: The list.
        decimal: The decimal mark that the user named, or "".
        usual_marks: The marks of this kind of file, for when no column shows its own.
    """

    def __init__(self, table: Table, decimal: str, usual_marks: Collection[str]) -> None:
        self._table = table
        self._decimal = decimal
        self._parsed: dict[str, ParsedNumbers] = {}
        marks: set[str] = set()
        for name, cells in table.columns.items():
            sample = cells[:_SAMPLE]
            if not says(name, Role.ID) and _mostly_numbers(parse_numbers(sample, ".")):
                marks |= decimal_marks(typed_cells(sample))
        self._marks = marks or set(usual_marks)

    def parse(self, name: str) -> ParsedNumbers:
        """The column called `name` as numbers."""
        if name not in self._parsed:
            cells = self._table.columns[name]
            self._parsed[name] = parse_numbers(cells, self._decimal, self._marks)
        return self._parsed[name]

    def ambiguity(self, name: str, rows: Ints) -> InputError:
        """The error for cells such as `1,234`."""
        return InputError(
            tr('"{0}" could hold decimals or thousands in {1}.').format(
                name, self._table.name_rows(rows, name)
            ),
            tr("Say which decimal mark the file uses (DECIMAL)."),
        )

    def typed(self, name: str, kept: Flags, warn: Warn) -> tuple[Any, Any]:
        """A column's values as whole numbers, decimal numbers or text.

        Args:
            name: The column.
            kept: The rows of the main output. They are typed by themselves, so that a closing
                row such as "Total" spoils nothing.
            warn: Is told of error values, and of stray text among numbers.

        Returns:
            The kept rows and the others, as masked arrays.
        """
        parsed = self.parse(name)
        cells = self._table.columns[name]
        inside = list(compress(cells, kept))
        outside = list(compress(cells, ~kept))
        errors = parsed.errors[kept[parsed.errors]]
        if len(errors):
            text = tr('"{0}" holds a spreadsheet\'s error value in {1}; that is treated as empty.')
            warn("error-values", text.format(name, self._table.name_rows(errors, name)))
        if says(name, Role.PLOT) and inside[0] and 2 * inside.count("") > len(inside):
            text = tr(
                '"{0}" is empty in most rows. If it is written only for each plot\'s first tree, '
                "fill it down in the file: the other trees have no plot."
            )
            warn("plot-written-once", text.format(name))
        if self._is_text(name, inside, kept, warn):
            return _as_text(inside), _as_text(outside)
        numbers = _as_numbers(cells, parsed.values, says(name, Role.ID))
        if len(parsed.unreadable) or len(parsed.ambiguous):
            return numbers[kept], _as_text(outside)
        return numbers[kept], numbers[~kept]

    def _is_text(self, name: str, cells: list[str], kept: Flags, warn: Warn) -> bool:
        parsed = self.parse(name)
        values = parsed.values[kept]
        unreadable = parsed.unreadable[kept[parsed.unreadable]]
        ambiguous = parsed.ambiguous[kept[parsed.ambiguous]]
        if 0 < len(unreadable) <= np.isfinite(values).sum():
            self._tell_stray_text(name, unreadable, warn)
        if len(unreadable) or (says(name, Role.ID) and _spoilt_as_numbers(cells)):
            return True
        if len(ambiguous):
            raise self.ambiguity(name, ambiguous)
        return not names_measure(name) and _are_codes(cells, values)

    def _tell_stray_text(self, name: str, rows: Ints, warn: Warn) -> None:
        text = tr('"{0}" is kept as text, because it is not a number in {1}.').format(
            name, self._table.name_rows(rows, name)
        )
        if any(_DATE.fullmatch(self._table.columns[name][row]) for row in rows):
            hint = tr("A spreadsheet may have turned a number such as 12.5 into a date.")
            warn("stray-text", f"{text} {hint}")
        elif not says(name, Role.ID):  # plot 12a beside plot 12 is no slip
            warn("stray-text", text)


def _mostly_numbers(parsed: ParsedNumbers) -> bool:
    return len(parsed.unreadable) < np.isfinite(parsed.values).sum()


def _spoilt_as_numbers(identifiers: list[str]) -> bool:
    """Whether any would come back from a number field otherwise than it was typed."""
    typed = [cell for cell in set(identifiers) if not _WHOLE.fullmatch(cell)]
    typed = [cell for cell in typed if not is_missing(cell) and not is_error(cell)]
    if all(_EXPORTED.fullmatch(cell) for cell in typed):  # unless 7 stands beside 7.0
        return bool(typed) and any(map(_WHOLE.fullmatch, identifiers))
    return True


def _are_codes(cells: list[str], values: Floats) -> bool:
    """Whether reading the cells as numbers would lose something, as with 007, or 1.1 and 1.10."""
    known = np.isfinite(values)
    if not known.any():
        words = {cell.lower() for cell in cells if cell.isalpha()}
        return bool(words - {"na"} - _EMPTY_TEXT)
    distinct = set(compress(cells, known))
    if not re.search("[.,]", "".join(distinct)):
        return any(map(_CODE.fullmatch, distinct))
    fractional = known & (values % 1 != 0)
    spellings = {cell.replace(",", ".") for cell in compress(cells, fractional)}
    merging = len(np.unique(values[fractional])) < len(spellings)
    return merging and all(map(_SUBCODE.fullmatch, distinct)) and _count_within(spellings)


def _count_within(spellings: set[str]) -> bool:
    """Whether the digits after the point could count the parts of what stands before it.

    A count that is written as 1 is not also written as 05. And it runs on: 13.45 comes with 13.44
    or 13.46 more often than not.
    """
    parts = {(whole, digits) for whole, _, digits in (text.partition(".") for text in spellings)}
    if any(digits.startswith("0") for _, digits in parts):
        return False
    high = [(whole, int(digits)) for whole, digits in parts if int(digits) > _FEW_PARTS]
    alone = [not {(whole, str(k - 1)), (whole, str(k + 1))} & parts for whole, k in high]
    return 2 * sum(alone) <= len(alone)


def _as_text(cells: list[str]) -> Any:
    empty = {cell for cell in set(cells) if cell.lower() in _EMPTY_TEXT or is_error(cell)}
    return np.ma.array(cells, mask=[cell in empty for cell in cells], dtype=object)


def _show_decimals(cells: list[str]) -> bool:
    return bool(re.search("[.,]", "".join(cells)) and decimal_marks(cells))


def _as_numbers(cells: list[str], values: Floats, identifiers: bool) -> Any:
    known = np.isfinite(values)
    numbers = np.where(known, values, 0)
    whole = known.any() and (numbers % 1 == 0).all() and np.abs(numbers).max() < _LARGEST_WHOLE
    if whole and (identifiers or not _show_decimals(cells)):
        return np.ma.array(numbers.astype(np.int64), mask=~known)
    return np.ma.array(numbers, mask=~known)
