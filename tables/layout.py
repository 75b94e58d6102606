"""The table among a sheet's rows: its header, without titles, units and empty rows."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..core.arrays import Ints
from ..core.errors import InputError
from ..core.language import tr
from ..core.progress import Progress, silent
from ..core.wording import listing
from .numbers import tidy

BATCH = 5000
"""Rows between two calls of the progress callback."""

_HEADER_WITHIN = 100
_NUMERIC = re.compile(r"[-+\u2212]?[.,]?\d[\d.,'’°′″\"\s]*(?:[eE][-+]?\d+|[NSEW])?")
_UNIT = re.compile(
    r"\[.*\]|\(.*\)|[-°%#]|([mcdk]?m|ft|in|kg|t|a|yr|deg|n)\^?[23²³]?(/\w+)?|"
    r"(centi|milli)?met(er|re|r[oi])s?|feet|inches|years|degrees|units?",
    re.IGNORECASE,
)
_DBASE_TYPE = re.compile(r",(?:[CNF],\d+(?:,\d+)?|[DLM](?:,\d+)?)$")


class Row(NamedTuple):
    """The cells of a line of text or a row of a sheet, and its number, counted from 1."""

    number: int
    cells: Sequence[str]


@dataclass
class Table:
    """Columns of trimmed text under distinct names, and each row's number in the file."""

    columns: dict[str, list[str]]
    numbers: list[int]
    header_number: int
    """0 where there is no header."""

    def name_rows(self, rows: Ints, *names: str) -> str:
        """Rows for a message, with their cells in the named columns."""
        shown = []
        for row in rows[:8]:
            cells = ", ".join(f'"{self.columns[name][row]}"' for name in names)
            shown.append(f"{self.numbers[row]} ({cells})" if names else str(self.numbers[row]))
        wording = tr("row {0}") if len(rows) == 1 else tr("rows {0}")
        return wording.format(listing(shown, len(rows)))


def looks_numeric(cell: str) -> bool:
    """A quick test that tells data from headings; it reads no value."""
    return _NUMERIC.fullmatch(tidy(cell)) is not None


def find_header(rows: Sequence[Row], names_coordinates: Callable[[list[str]], bool]) -> Row | None:
    """The row with most headings near the top, among those that name coordinates if any does."""
    best, best_merit = None, (False, 1)
    for row in [row for row in rows[: 10 * _HEADER_WITHIN] if any(row.cells)][:_HEADER_WITHIN]:
        names = [_clean(cell) for cell in row.cells]
        numbers = sum(map(looks_numeric, names))
        merit = (names_coordinates(names), sum(map(bool, names)) - numbers)
        if merit > best_merit and (merit[0] or not numbers):
            best, best_merit = row, merit
    return best


def cut_table(
    rows: Sequence[Row],
    header: Row | None,
    warn: Callable[[str], None],
    progress: Progress = silent,
) -> Table:
    """The rows below the header, less empty ones and repeats of the header."""
    first = header.number if header else 0
    headings = list(map(tidy, header.cells)) if header else []
    width = len(headings) or max((len(row.cells) for row in rows), default=0)
    columns: list[list[str]] = [[] for _ in range(width)]
    numbers, short = [], []
    for done, (number, raw) in enumerate(rows):
        if done % BATCH == 0:
            progress(done / len(rows))
        cells = list(map(tidy, raw))
        if number <= first or not any(cells) or cells == headings:
            continue
        if any(cells[width:]):
            raise _too_long(number, len(cells), width)
        if any(headings[len(cells) :]) and sum(map(looks_numeric, cells)) >= 2:
            short.append(str(number))
        numbers.append(number)
        for column, cell in zip(columns, cells + [""] * (width - len(cells))):
            column.append(cell)
    if not numbers:
        raise InputError(
            tr("The file holds no rows of data."),
            tr("Check the file, and the row of the column names (HEADER_ROW) if you set it."),
        )
    if short:
        warn(
            tr("Some rows end early, and their last cells are left empty: {0}.").format(
                listing(short)
            )
        )
    return Table(_named(headings or [""] * width, columns), numbers, first)


def drop_units(table: Table) -> bool:
    """Remove a first row that holds nothing but units, and say whether there was one."""
    first = [cells[0] for cells in table.columns.values() if cells[0]]
    if len(table.numbers) == 1 or not all(map(_UNIT.fullmatch, first)):
        return False
    del table.numbers[0]
    for cells in table.columns.values():
        del cells[0]
    return True


def _clean(heading: str) -> str:
    return _DBASE_TYPE.sub("", " ".join(tidy(heading).split()))


def _named(headings: list[str], columns: list[list[str]]) -> dict[str, list[str]]:
    named: dict[str, list[str]] = {}
    stems = [_clean(heading) for heading in headings]
    reserved, taken = {stem.lower() for stem in stems}, set()
    for place, (stem, cells) in enumerate(zip(stems, columns), start=1):
        if not stem and not any(cells):
            continue
        base = stem or f"field_{place}"
        name, repeat = base, 1
        while name.lower() in taken or (name != stem and name.lower() in reserved):
            repeat += 1
            name = f"{base}_{repeat}"
        taken.add(name.lower())
        named[name] = cells
    return named


def _too_long(number: int, count: int, width: int) -> InputError:
    return InputError(
        tr("Row {0} has {1} cells, but the header has {2}.").format(number, count, width),
        tr(
            "Name every column, and put quotation marks around cells that hold the separator, "
            "such as decimal commas. Or set the separator (SEPARATOR) or the row of the column "
            "names (HEADER_ROW)."
        ),
    )
