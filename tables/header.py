"""The row that holds the column names, below any titles and above any units."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from itertools import islice

from .names import names_measure
from .numbers import is_missing, looks_numeric, tidy
from .table import MAX_COLUMNS, Row, Table
from .vocabulary import OTHER_UNITS, UNITS
from .words import LONGEST_NAME, Role, says

_HEADER_WITHIN = 100  # filled rows from the top
_LOOK_AHEAD = 30  # rows that show whether a column holds numbers
_UNIT = re.compile(
    rf"\[.*\]|\(.*\)|[-°%#]|({'|'.join(' '.join(UNITS.values()).split())}|{OTHER_UNITS})"
    r"\^?[23²³]?(/\w+)?",
    re.IGNORECASE,
)
_DBASE_TYPE = re.compile(r",(?:[CNF],\d+(?:,\d+)?|[DLM](?:,\d+)?)$")

_EMPTY = 0
_NUMBER = 1
_TEXT = -1  # so that a column's kinds sum to more than 0 where numbers prevail


def find_header(rows: Sequence[Row], names_coordinates: Callable[[list[str]], bool]) -> Row | None:
    """The row near the top with most words above columns of numbers; the first of equals.

    A row of data has its words above other words, and a title has few. Familiar names such as
    `plot` and `dbh` break a tie.

    Args:
        rows: The file's rows.
        names_coordinates: Whether some names include coordinates. Such a row comes first.

    Returns:
        None for a list without names.
    """
    filled = (row for row in rows if any(row.cells))
    top = list(islice(filled, _HEADER_WITHIN + _LOOK_AHEAD))
    kinds = [[_kind(cell) for cell in row.cells[:MAX_COLUMNS]] for row in top]
    best = None
    best_merit = (False, 0, 0, 0, 0)
    below_data = False
    for place, row in enumerate(top[:_HEADER_WITHIN]):
        own = kinds[place]
        below = kinds[place + 1 : place + 1 + _LOOK_AHEAD]
        words = [column for column, kind in enumerate(own) if kind == _TEXT]
        above_numbers = [column for column in words if _balance(below, column) > 0]
        heads = [clean_heading(row.cells[column]) for column in above_numbers]
        numbers = own.count(_NUMBER)
        if numbers:  # names may be years or diameter classes, but the first is a word
            first_kind = next(kind for kind in own if kind != _EMPTY)
            leading = first_kind == _TEXT and words[0] in above_numbers and not below_data
            possible = len(heads) > numbers or leading
        else:
            possible = bool(heads) or not below_data
        names = [clean_heading(row.cells[column])[:LONGEST_NAME] for column in words]
        units = best is not None and all(map(_UNIT.fullmatch, names))
        if possible and words and not units:
            familiar = sum(says(name, Role.ID) or names_measure(name) for name in names)
            merit = (names_coordinates(heads), len(set(heads)), -numbers, familiar, len(words))
            if best is None or merit > best_merit:
                best = row
                best_merit = merit
        below_data |= numbers > len(words) and bool(below) and len(own) == len(below[-1])
    return best


def drop_units(table: Table) -> bool:
    """Remove a first row that holds nothing but units, and say whether there was one."""
    # A name repeats there if its cell is merged over both rows.
    first = [cells[0] for name, cells in table.columns.items() if cells[0] not in ("", name)]
    if len(table) == 1 or not all(map(_UNIT.fullmatch, first)):
        return False
    del table.numbers[0]
    for cells in table.columns.values():
        del cells[0]
    return True


def clean_heading(heading: str) -> str:
    """A name on one line, and without the type that `height,N,19,11` carries."""
    return _DBASE_TYPE.sub("", " ".join(tidy(heading).split()))


def _kind(cell: str) -> int:
    if looks_numeric(cell):
        return _NUMBER
    absent = is_missing(cell) and cell.strip().lower() not in ("nr", "nr.")  # German for "No."
    return _EMPTY if absent else _TEXT


def _balance(kinds: list[list[int]], column: int) -> int:
    """By how many the numbers in a column outnumber its words, a row of units apart."""
    found = [row[column] for row in kinds if column < len(row)]
    if found[:1] == [_TEXT]:
        del found[0]
    return sum(found)
