"""Rows among the data that are no trees or plots: totals, means and notes."""

from __future__ import annotations

import math
import re

import numpy as np

from ..core.arrays import Flags, Ints
from .numbers import is_missing, looks_numeric, parse_numbers
from .table import Table
from .vocabulary import TOTAL_OR_CODE, TOTALS

SUMMARY = re.compile(rf"({TOTALS})([\s:(].*)?|\S+ ({TOTALS})", re.IGNORECASE)
_NOTE = re.compile(r"#\s|\D{3,}$|\S+\s+\S|\S+:")  # a comment, or more than a code would be
_SUBSTANCE = re.compile(r"[^\W_]")
_LEAST_COLUMNS = 3  # in a narrower list, a row with one cell is ordinary
_LEAST_SUMMED = 3  # rows; with fewer, a sum may be chance
_SAMPLE = 200  # cells that show whether a column holds numbers


def summary_rows(table: Table) -> Flags:
    """The rows that would count as a giant tree, or turn a column of numbers into text."""
    columns = list(table.columns.values())
    filled = np.zeros(len(table), dtype=int)
    first_filled = np.zeros(len(table), dtype=int)
    for place, cells in reversed(list(enumerate(columns))):
        present = np.fromiter(map(bool, cells), dtype=bool, count=len(cells))
        filled += present
        first_filled[present] = place
    usual = np.median(filled)
    footer = _footer_start(table, filled)
    found = np.zeros(len(table), dtype=bool)
    for place, cells in enumerate(columns):
        numeric = _mostly_numeric(cells)
        for row in np.flatnonzero(first_filled == place).tolist():
            cell = cells[row]
            if cell.isdigit():
                continue
            if SUMMARY.fullmatch(cell):
                sure = not TOTAL_OR_CODE.search(cell)  # "SUM" may be a species, "Mittel" a class
                alone = row == len(table) - 1 and cells.count(cell) == 1
                found[row] = sure or numeric or alone or filled[row] < usual - 1
            elif len(columns) < _LEAST_COLUMNS:
                continue
            elif not _SUBSTANCE.search(cell):  # a rule such as ------
                found[row] = not any(_SUBSTANCE.search(other[row]) for other in columns)
            elif filled[row] == 1 and not looks_numeric(cell):
                found[row] = bool(_NOTE.match(cell)) and (numeric or row >= footer)
    found[0] |= _starts_with_descriptions(columns)
    found[-1] |= first_filled[-1] > 0 and _ends_in_sums(columns)
    return found & ~found.all()


def _mostly_numeric(cells: list[str]) -> bool:
    sample = [cell for cell in cells[:_SAMPLE] if cell]
    return 2 * sum(map(looks_numeric, sample)) >= len(sample)


def _footer_start(table: Table, filled: Ints) -> int:
    """The first of the single cells that close the list after an empty row, or else its length."""
    start = len(table)
    row = len(table) - 1
    while row > 0 and filled[row] == 1:
        if table.numbers[row] > table.numbers[row - 1] + 1:
            start = row
        row -= 1
    return start


def _starts_with_descriptions(columns: list[list[str]]) -> bool:
    """Whether the first row is a second header: different words above all columns of numbers."""
    tops = [cells[0] for cells in columns if any(cells[1:_SAMPLE]) and _mostly_numeric(cells)]
    words = {cell for cell in tops if not looks_numeric(cell) and not is_missing(cell)}
    return len(words) == len(tops) >= _LEAST_COLUMNS


def _ends_in_sums(columns: list[list[str]]) -> bool:
    """Whether the last row, which has no label, holds the sum of a column."""
    for cells in columns:
        if looks_numeric(cells[-1]):
            values = parse_numbers(cells).values
            above = values[:-1][values[:-1] > 0].tolist()
            if len(above) >= _LEAST_SUMMED and math.isclose(sum(above), values[-1], rel_tol=1e-4):
                return True
    return False
