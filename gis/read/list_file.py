"""A text file or a workbook as one table."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from ...core.errors import InputError
from ...core.language import tr
from ...core.progress import Progress, part
from ...core.wording import listing
from ...tables.axes import names_coordinates
from ...tables.delimited import split_rows
from ...tables.encoding import decode
from ...tables.layout import Row, Table, cut_table, find_header
from ..log import Log
from .workbook import is_workbook, read_sheets


@dataclass(frozen=True)
class ListFile:
    """A file, and what the user has said about it; "" and 0 leave a matter to be found out."""

    path: Path
    x: str
    y: str
    sheet: str
    encoding: str
    separator: str
    header_number: int

    def read(self, log: Log, progress: Progress) -> tuple[Table, str]:
        """The table, and the decimal marks that are usual in a file of its kind."""
        try:
            data = self.path.read_bytes()
        except OSError as error:
            raise InputError(
                tr("{0} cannot be read: {1}.").format(self.path, error.strerror),
                tr("Check the path, and close the file in other programs."),
            ) from error
        if is_workbook(data):
            rows = self._choose_sheet(read_sheets(self.path, part(progress, 0, 0.7)), log)
            marks = "."
        else:
            text = decode(data, self.encoding, log.warn)
            rows, separator = split_rows(text, self.separator, part(progress, 0, 0.7))
            marks = ".," if separator == ";" else "."
        table = cut_table(rows, self._header(rows), log.warn, part(progress, 0.7, 1))
        if table.header_number > 1:
            log.info(tr("The column names are taken from row {0}.").format(table.header_number))
        return table, marks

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

    def _names_coordinates(self, names: list[str]) -> bool:
        return names_coordinates(names, self.x, self.y)

    def _holds_list(self, rows: list[Row]) -> bool:
        header = find_header(rows, self._names_coordinates)
        return header is not None and self._names_coordinates(list(header.cells))

    def _choose_sheet(self, sheets: dict[str, list[Row]], log: Log) -> list[Row]:
        wanted = self.sheet.strip().casefold()
        if wanted:
            names = [name for name in sheets if name.strip().casefold() == wanted]
            names = names or [name for place, name in enumerate(sheets, 1) if str(place) == wanted]
        else:
            filled = [name for name, rows in sheets.items() if rows] or list(sheets)[:1]
            names = [name for name in filled if self._holds_list(sheets[name])] or filled
        if len(names) != 1:
            absent = tr('The workbook has no sheet called "{0}".').format(self.sheet)
            raise InputError(
                tr("More than one sheet could hold the list.") if names else absent,
                tr("Set the sheet (SHEET) to one of {0}.").format(
                    listing([f'"{name}"' for name in names or sheets], most=30)
                ),
            )
        log.info(tr('Reading the sheet "{0}".').format(names[0]))
        return sheets[names[0]]
