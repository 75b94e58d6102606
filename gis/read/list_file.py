"""A text file or a workbook as one table of text."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from ...core.errors import InputError
from ...core.language import tr
from ...core.limits import check_points
from ...core.progress import Progress, part
from ...tables.axes import names_coordinates
from ...tables.delimited import split_rows
from ...tables.encoding import decode
from ...tables.formats import refuse_by_content, refuse_by_name
from ...tables.header import drop_units, find_header
from ...tables.layout import cut_table
from ...tables.numbers import looks_numeric
from ...tables.table import Row, Table, name_all
from ...tables.values import ValueReader
from ...tables.workbooks.reader import is_workbook, read_sheets
from ...tables.workbooks.sheet import Sheet
from ..log import Log

_SPLITTING = 0.7  # the share of the work that is done when the file is in rows
_LEAST_LIST = 2  # names in the header, and rows below it; a cover sheet has fewer
_TOP_ROWS = 200  # of a sheet, which show whether it holds a list


@dataclass(frozen=True)
class ListFile:
    """A file, and what the user has said about it; "" and 0 leave a matter to be found out.

    Attributes:
        path: The file.
        x: The name of the column of eastings or longitudes.
        y: The name of the column of northings or latitudes.
        sheet: A workbook's sheet, by name or number.
        encoding: A text's encoding.
        separator: What stands between a text's cells.
        decimal: The decimal mark, "." or ",".
        header_number: The row of the column names, counted from 1.
    """

    path: Path
    x: str = ""
    y: str = ""
    sheet: str = ""
    encoding: str = ""
    separator: str = ""
    decimal: str = ""
    header_number: int = 0

    def read(self, log: Log, progress: Progress) -> tuple[Table, ValueReader]:
        """The table, and the reader of its numbers."""
        data = self._bytes()
        from_sheet = is_workbook(data)
        usual_marks = "."
        if from_sheet:
            sheets = read_sheets(data, self.path.name, part(progress, 0, _SPLITTING))
            sheet, rows = self._choose_sheet(sheets, log)
            sheet.check(log.flag)
            check_points(len(rows))
        else:
            refuse_by_content(data, self.path.name)
            text = decode(data, self.encoding, log.flag)
            rows, separator = split_rows(text, self.separator, part(progress, 0, _SPLITTING))
            if separator == ";":
                usual_marks = ".,"
        header = self._header(rows)
        table = cut_table(rows, header, log.flag, part(progress, _SPLITTING, 1), from_sheet)
        self._tell_header(table, log)
        if drop_units(table):
            log.info(tr("The row below the column names is taken to hold units, and left out."))
        return table, ValueReader(table, self.decimal, usual_marks)

    def _bytes(self) -> bytes:
        refuse_by_name(self.path)
        try:
            return self.path.read_bytes()
        except OSError as error:
            raise InputError(
                tr("{0} cannot be read: {1}.").format(self.path, error.strerror),
                tr("Check the path, and close the file in other programs."),
            ) from error

    def _header(self, rows: list[Row]) -> Row | None:
        if not self.header_number:
            return find_header(rows, self._names_coordinates)
        for row in rows:
            if row.number == self.header_number and any(row.cells):
                return row
        raise InputError(
            tr("Row {0} holds no column names.").format(self.header_number),
            tr("Correct the row of the column names (HEADER_ROW), or set it to 0."),
        )

    def _tell_header(self, table: Table, log: Log) -> None:
        if table.header_number > 1:
            log.info(tr("The column names are taken from row {0}.").format(table.header_number))
        elif not table.header_number and not self.x:
            text = tr(
                "No row of column names was found, so the columns are called field_1, field_2 and "
                "so on. If there is one, give its number (HEADER_ROW)."
            )
            log.flag("no-header", text)

    def _names_coordinates(self, names: list[str]) -> bool:
        return names_coordinates(names, self.x, self.y)

    def _holds_list(self, rows: list[Row]) -> bool:
        """Whether a sheet has names above rows with numbers."""
        header = find_header(rows, self._names_coordinates)
        if header is None or sum(map(bool, header.cells)) < _LEAST_LIST:
            return False
        below = [row for row in rows[:_TOP_ROWS] if row.number > header.number]
        return sum(any(map(looks_numeric, row.cells)) for row in below) >= _LEAST_LIST

    def _holds_coordinates(self, rows: list[Row]) -> bool:
        header = find_header(rows, self._names_coordinates)
        return header is not None and self._names_coordinates(list(header.cells))

    def _choose_sheet(self, sheets: list[Sheet], log: Log) -> tuple[Sheet, list[Row]]:
        """The sheet that the user named, or else the only one with coordinates or with a list."""
        if self.sheet.strip():
            sheet = self._named_sheet(sheets)
            return sheet, sheet.rows()
        rows = {sheet: sheet.rows() for sheet in sheets}
        filled = [sheet for sheet in sheets if rows[sheet]]
        shown = [sheet for sheet in filled if not sheet.hidden] or filled
        lists = [sheet for sheet in shown if self._holds_list(rows[sheet])]
        chosen = [sheet for sheet in shown if self._holds_coordinates(rows[sheet])]
        chosen = chosen or lists or shown
        if not chosen:
            raise InputError(tr("The workbook is empty."), tr("Choose the file with the list."))
        if len(chosen) > 1:
            raise InputError(tr("More than one sheet could hold the list."), _sheet_remedy(chosen))
        sheet = chosen[0]
        log.info(tr('Reading the sheet "{0}".').format(sheet.name))
        if others := [other for other in lists if other is not sheet]:
            text = tr("Other sheets hold lists too. Import each by itself.")
            log.flag("other-sheets", f"{text} {_sheet_remedy(others)}")
        return sheet, rows[sheet]

    def _named_sheet(self, sheets: list[Sheet]) -> Sheet:
        wanted = self.sheet.strip().casefold()
        by_name = [sheet for sheet in sheets if sheet.name.strip().casefold() == wanted]
        by_number = [sheet for place, sheet in enumerate(sheets, 1) if str(place) == wanted]
        if not by_name and not by_number:
            cause = tr('The workbook has no sheet called "{0}".').format(self.sheet)
            raise InputError(cause, _sheet_remedy(sheets))
        return (by_name or by_number)[0]


def _sheet_remedy(sheets: list[Sheet]) -> str:
    names = name_all([sheet.name for sheet in sheets])
    return tr("Set the sheet (SHEET) to one of {0}.").format(names)
