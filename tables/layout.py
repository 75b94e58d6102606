"""The rows below the header as named columns."""

from __future__ import annotations

from collections.abc import Sequence

from ..core.errors import InputError, LimitError
from ..core.language import tr
from ..core.progress import Progress, silent
from ..core.wording import listing
from .header import clean_heading
from .numbers import looks_numeric, tidy
from .table import BATCH, MAX_COLUMNS, Row, Table, Warn

# A few long rows among many short ones would fill the memory with empty cells.
_FREE_CELLS = 3_000_000
_MOST_PADDING = 20  # cells of the table for each cell in the file


def cut_table(
    rows: Sequence[Row],
    header: Row | None,
    warn: Warn,
    progress: Progress = silent,
    from_sheet: bool = False,
) -> Table:
    """The rows below the header, less empty ones and repeats of the header.

    Args:
        rows: The file's rows.
        header: The row of the names, if there is one.
        warn: Is told of what is left out or filled in.
        progress: Called with the share done.
        from_sheet: Whether each cell is sure of its column. In text, a row that is longer or
            shorter than the header may have slipped.
    """
    first = header.number if header else 0
    headings = _trimmed(header.cells) if header else []
    named = [column for column, heading in enumerate(headings) if heading]
    names = {heading.lower() for heading in headings}
    kept = []
    beside = []
    for done, row in enumerate(rows):
        if done % BATCH == 0:
            progress(done / len(rows))
        cells = _trimmed(row.cells)
        if row.number <= first or not cells:
            continue
        if cells[0].lower() in names and _repeats_header(Row(row.number, cells), headings, names):
            continue
        if header and not from_sheet and len(cells) > len(header.cells):
            raise _too_long(row.number, len(row.cells), len(header.cells))
        if named and _is_side_note(cells, named):
            beside.append(str(row.number))
        else:
            kept.append(Row(row.number, cells))
    if not kept:
        raise InputError(
            tr("The file holds no rows of data."),
            tr("Check the file, and the row of the column names (HEADER_ROW) if you set it."),
        )
    if beside:
        text = tr("Rows with only a note beside the list are left out: {0}.")
        warn("side-notes", text.format(listing(beside)))
    if not from_sheet:
        _tell_short_rows(rows, first, len(headings), warn)
    _tell_data_above(rows, first, len(named), warn)
    return Table(_named(headings, _columns(kept, len(headings))), [r.number for r in kept], first)


def _trimmed(raw: Sequence[str]) -> list[str]:
    """The tidied cells up to the last filled one."""
    cells = list(map(tidy, raw))
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _repeats_header(row: Row, headings: list[str], names: set[str]) -> bool:
    """Whether a row has the header's names. In another order they would swap the values below."""
    cells = [cell.lower() for cell in row.cells]
    if cells == [heading.lower() for heading in headings]:
        return True
    shared = {cell for cell in cells if cell and cell in names and not looks_numeric(cell)}
    moved = any(cell in shared and cell != name.lower() for cell, name in zip(cells, headings))
    if moved and len(shared) > 1 and not _holds_data(row, 1):
        raise InputError(
            tr("Row {0} names the columns again, in another order.").format(row.number),
            tr("Give all parts of the list the same columns, or save each part by itself."),
        )
    return False


def _is_side_note(cells: list[str], named: list[int]) -> bool:
    """Whether a row has nothing under the names, and at most one number beside them."""
    if any(cells[named[0] : named[-1] + 1]):
        return False
    return sum(map(looks_numeric, cells)) < 2


def _holds_data(row: Row, least: int) -> bool:
    return sum(map(looks_numeric, row.cells)) >= least


def _tell_short_rows(rows: Sequence[Row], first: int, width: int, warn: Warn) -> None:
    short = [row for row in rows if len(row.cells) < width and row.number > first]
    numbers = [str(row.number) for row in short if len(row.cells) > 1 and _holds_data(row, 1)]
    if numbers:
        text = tr("Some rows end early, and their last cells are left empty: {0}.")
        warn("short-rows", text.format(listing(numbers)))


def _tell_data_above(rows: Sequence[Row], first: int, width: int, warn: Warn) -> None:
    above = [row for row in rows[:first] if row.number < first]
    numbers = [str(row.number) for row in above if _holds_data(row, max(2, width // 2))]
    if numbers:
        text = tr(
            "Rows of numbers above the column names are left out: {0}. If they belong to the list, "
            "set the row of the column names (HEADER_ROW)."
        )
        warn("data-above-header", text.format(listing(numbers)))


def _columns(rows: list[Row], least: int) -> list[list[str]]:
    lengths = [len(row.cells) for row in rows]
    width = max(least, *lengths)
    if width > MAX_COLUMNS or width * len(rows) > _FREE_CELLS + _MOST_PADDING * sum(lengths):
        raise LimitError(
            tr("With {0:,} columns in {1:,} rows, the list is too wide or too empty.").format(
                width, len(rows)
            ),
            tr("Keep only the columns that you need, and check the separator (SEPARATOR)."),
        )
    return [
        [cells[column] if column < len(cells) else "" for _, cells in rows]
        for column in range(width)
    ]


def _named(headings: list[str], columns: list[list[str]]) -> dict[str, list[str]]:
    """The columns under distinct names; those with neither a name nor a cell are dropped."""
    stems = [clean_heading(heading) for heading in headings]
    stems += [""] * (len(columns) - len(stems))
    reserved = {stem.lower() for stem in stems}
    taken = set()
    named = {}
    for place, (stem, cells) in enumerate(zip(stems, columns), start=1):
        if not stem and not any(cells):
            continue
        base = stem or f"field_{place}"
        name = base
        repeat = 1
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
