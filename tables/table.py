"""A list as rows of cells, and as named columns of text."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..core.arrays import Ints
from ..core.wording import MOST_LISTED, quoted_listing, row_listing

Warn = Callable[[str, str], None]
"""Takes a warning's code and its sentence, as `Log.flag` does."""

BATCH = 5000
"""Rows between two calls of the progress callback."""

MAX_COLUMNS = 1990
"""A GeoPackage holds 2,000 fields, and the algorithms append a few."""

FILE_ROW = "file_row"
"""The field of an imported layer that holds each row's number in the file."""

_SHOWN_LETTERS = 40  # of a cell in a message


class Row(NamedTuple):
    """The cells of a line of text or a row of a sheet, and its number, counted from 1."""

    number: int
    cells: Sequence[str]


@dataclass
class Table:
    """Columns of trimmed text.

    Attributes:
        columns: The cells under each name. The names differ in more than letter case.
        numbers: Each row's number in the file, as an editor or a spreadsheet shows it.
        header_number: The row of the names; 0 where there is none.
    """

    columns: dict[str, list[str]]
    numbers: list[int]
    header_number: int

    def __len__(self) -> int:
        return len(self.numbers)

    def name_rows(self, rows: Ints, *names: str) -> str:
        """Rows for a message, such as `rows 4 ("21 m"), 9 ("?")`.

        Args:
            rows: Positions in the table, from 0.
            names: The columns whose cells are shown.
        """
        shown = []
        for row in rows[:MOST_LISTED]:
            cells = ", ".join(quoted(self.columns[name][row]) for name in names)
            shown.append(f"{self.numbers[row]} ({cells})" if names else str(self.numbers[row]))
        return row_listing(shown, len(rows))


def quoted(cell: str) -> str:
    """A cell or a name for a message, cut short if it is long."""
    if len(cell) > _SHOWN_LETTERS:
        return f'"{cell[:_SHOWN_LETTERS]}…"'
    return f'"{cell}"'


def name_all(names: Sequence[str]) -> str:
    """Columns or sheets for a message that asks the user to choose among them."""
    return quoted_listing(names, most=30)
