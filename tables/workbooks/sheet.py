"""The cells of one sheet, gathered in any order, and the bound on what a file may unpack to."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from typing import NamedTuple

from ...core.errors import InputError, LimitError
from ...core.language import tr
from ...core.wording import listing
from ..numbers import StoredNumber
from ..table import Row, Warn, quoted

# Real sheets unpack to some 30 times their file's size, and files made to exhaust memory to 1,000.
_MOST_EXPANSION = 150
_LEAST_ALLOWANCE = 16_000_000  # bytes; a few seconds of work
_CELL_BYTES = 24  # what a cell costs beside its text
_PLACE_BYTES = 8  # what an empty place in a row costs
_NEAR_COLUMNS = 256  # up to here empty columns count, so that "field_3" is column C
_ALPHABET = 26


class UnreadableWorkbook(ValueError):
    """The bytes break the rules of their format."""


class Allowance:
    """Keeps time and memory in proportion to the size of the file."""

    def __init__(self, file_size: int) -> None:
        self._left = max(_LEAST_ALLOWANCE, _MOST_EXPANSION * file_size)

    def spend(self, size: int) -> None:
        """Count `size` bytes that are about to be unpacked, and refuse too many."""
        self._left -= size
        if self._left < 0:
            raise LimitError(
                tr("The workbook unpacks to far more than a list of its size would."),
                tr("Copy the list alone into a new workbook, or save its sheet as CSV."),
            )


class Block(NamedTuple):
    """The rows of a merged cell and its first column, all counted from 1."""

    top: int
    bottom: int
    column: int


class Sheet:
    """The filled cells of a sheet. Rows and columns count from 1.

    Attributes:
        name: The name on its tab.
        hidden: Whether the tab is hidden.
        merged: The cells that span several rows.
        hidden_rows: The rows that are hidden or filtered out.
        uncomputed: The row and column of each formula without a stored result.
    """

    def __init__(self, name: str, hidden: bool, allowance: Allowance) -> None:
        self.name = name
        self.hidden = hidden
        self.merged: list[Block] = []
        self.hidden_rows: set[int] = set()
        self.uncomputed: list[tuple[int, int]] = []
        self._allowance = allowance
        self._cells: dict[int, dict[int, str]] = {}

    def put(self, row: int, column: int, text: str) -> None:
        """Set a cell's text."""
        if row < 1 or column < 1:
            raise UnreadableWorkbook
        if text:
            self._allowance.spend(_CELL_BYTES + len(text))
            self._cells.setdefault(row, {})[column] = text

    def put_number(self, row: int, column: int, text: str) -> None:
        """Set a cell to the text of a number that the file stores as a number."""
        self.put(row, column, StoredNumber(text) if "." in text else text)

    def rows(self) -> list[Row]:
        """The filled rows, each up to its last filled cell; a merged cell counts in each row."""
        numbers = sorted(self._cells)
        self._fill_merged(numbers)
        far = sorted({c for cells in self._cells.values() for c in cells if c > _NEAR_COLUMNS})
        places = {column: place for place, column in enumerate(far, _NEAR_COLUMNS + 1)}
        rows = []
        for number in numbers:
            filled = self._cells[number]
            last = max(filled)
            width = places.get(last, last)
            self._allowance.spend(_PLACE_BYTES * width)
            cells = [""] * width
            for column, text in filled.items():
                cells[places.get(column, column) - 1] = text
            rows.append(Row(number, cells))
        return rows

    def check(self, warn: Warn) -> None:
        """Refuse formulas without results, and tell of rows that the user may not see."""
        if self.uncomputed:
            cells = [_cell_name(*place) for place in self.uncomputed]
            raise InputError(
                tr("The sheet {0} has formulas whose results are not stored, in {1}.").format(
                    quoted(self.name), listing(cells)
                ),
                tr("Open it in a spreadsheet program, recalculate, and save it as XLSX or CSV."),
            )
        hidden = sorted(self.hidden_rows & self._cells.keys())
        if hidden:
            text = tr("Rows that are hidden or filtered out in the sheet are read too: {0}.")
            warn("hidden-rows", text.format(listing([str(row) for row in hidden])))

    def _fill_merged(self, numbers: list[int]) -> None:
        """A plot's number is often written once, in a cell that spans the rows of its trees."""
        for block in self.merged:
            text = self._cells.get(block.top, {}).get(block.column, "")
            if text:
                first = bisect_left(numbers, block.top)
                end = bisect_right(numbers, block.bottom)
                for row in numbers[first:end]:
                    self.put(row, block.column, text)


def _cell_name(row: int, column: int) -> str:
    """Such as AB12."""
    letters = ""
    while column:
        column, letter = divmod(column - 1, _ALPHABET)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{row}"
