"""Delimited text as rows of cells."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator
from itertools import islice
from statistics import median_high

from ..core.errors import InputError
from ..core.language import tr
from ..core.limits import check_points
from ..core.progress import Progress, silent
from .numbers import looks_numeric
from .table import BATCH, Row

SEPARATORS = (",", ";", "\t", "|", " ")
_DECLARATION = re.compile(r'\s*"?sep=([^"\w])', re.IGNORECASE)
_SAMPLE = 300  # lines that show the separator
_SAMPLE_WIDTH = 10_000  # letters of each
_LEAST_NUMBERS = 2  # in a row of data; a title may hold one


def split_rows(
    text: str, separator: str = "", progress: Progress = silent
) -> tuple[list[Row], str]:
    """Split a text into cells.

    Args:
        text: The whole file.
        separator: The user's choice. With "", the one declared by `sep=` or else the one that fits.
        progress: Called with the share done.

    Returns:
        The rows, and the separator that was used.
    """
    check_points(max(text.count("\n"), text.count("\r")))
    lines = text.replace("\r\n", "\n").replace("\r", "\n").split("\n")
    if declared := _DECLARATION.match(lines[0]):
        separator = separator or declared[1]
        lines[0] = ""
    separator = separator or _find_separator(lines)
    rows: list[Row] = []
    for row in _records(lines, separator):
        if len(rows) % BATCH == 0:
            progress(row.number / len(lines))
        rows.append(row)
    _check_quotes(rows, lines, separator)
    if separator == " ":
        _check_no_gaps(rows)
    return rows, separator


def _records(lines: list[str], separator: str, strict: bool = False) -> Iterator[Row]:
    spaced = separator == " "
    feed = ((line.replace("\t", " ").strip() if spaced else line) + "\n" for line in lines)
    reader = csv.reader(feed, delimiter=separator, skipinitialspace=True, strict=strict)
    number = 1
    try:
        for cells in reader:
            yield Row(number, cells)
            number = reader.line_num + 1
    except csv.Error as error:
        raise _open_quote(number) from error


def _find_separator(lines: list[str]) -> str:
    """The one that sets most numbers apart. Spaces also stand inside cells, so they come last."""
    sample = [line[:_SAMPLE_WIDTH] for line in islice(filter(str.strip, lines), _SAMPLE)]
    if not sample:
        return SEPARATORS[0]
    return max(SEPARATORS, key=lambda separator: _merit(sample, separator))


def _merit(sample: list[str], separator: str) -> tuple[bool, bool, int, int, bool]:
    """How much the lines look like a list when split at `separator`; the weightiest sign first."""
    rows = [next(_records([line], separator)).cells for line in sample]
    numbers = [sum(map(looks_numeric, cells)) for cells in rows]
    data_widths = [len(cells) for cells, count in zip(rows, numbers) if count >= _LEAST_NUMBERS]
    text_widths = [len(cells) for cells, count in zip(rows, numbers) if not count]
    titled = bool(data_widths) and max(text_widths, default=0) >= median_high(data_widths)
    tabular = titled and len(data_widths) > sum(map(bool, numbers)) / 2
    # A tally of species and diameters has one number to a row, but rows as wide as its header.
    usual_width = median_high(map(len, rows))
    even = separator != " " and usual_width > 1 and usual_width in text_widths
    return (
        tabular or even,
        separator != " " and bool(data_widths),
        usual_width if even else 0,
        sum(numbers),
        separator in sample[0],
    )


def _check_quotes(rows: list[Row], lines: list[str], separator: str) -> None:
    """A cell may hold line breaks, but a stray quote must not swallow the rows after it."""
    ends = [row.number - 1 for row in rows[1:]] + [len(lines)]
    for row, end in zip(rows, ends):
        if end == row.number and not (row.cells and row.cells[-1].endswith("\n")):
            continue
        most = max(2, len(row.cells) - 1)
        if any("\n" in cell and cell.count(separator) >= most for cell in row.cells):
            raise _open_quote(row.number)
        try:
            list(_records(lines[row.number - 1 : end], separator, strict=True))
        except InputError as error:
            raise _open_quote(row.number) from error


def _check_no_gaps(rows: list[Row]) -> None:
    """Between spaces an empty cell leaves no trace, and the cells after it would move left."""
    counts = [sum(map(looks_numeric, row.cells)) for row in rows]
    data = [row for row, count in zip(rows, counts) if count >= _LEAST_NUMBERS]
    if not data:  # a tally of species and diameters; the rows above its header are titles
        header = max(rows, key=lambda row: len(row.cells))
        data = [row for row, count in zip(rows, counts) if count and row.number >= header.number]
    width = max((len(row.cells) for row in data), default=0)
    full = next((row.number for row in data if len(row.cells) == width), 0)
    for row in data:
        if len(row.cells) < width:
            raise InputError(
                tr("The cells are set apart by spaces, but row {0} has fewer than row {1}.").format(
                    row.number, full
                ),
                tr("Write NA in empty cells, or save the list with another separator."),
            )


def _open_quote(number: int) -> InputError:
    return InputError(
        tr("A quotation mark in row {0} opens a cell and does not close it.").format(number),
        tr("Remove the mark, or close the cell with a second one."),
    )
