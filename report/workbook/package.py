"""The ZIP file that holds a workbook's sheets."""

from __future__ import annotations

import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from dataclasses import replace
from itertools import count
from pathlib import Path

from ...core.progress import Progress, silent
from ..page import Page, Tabulation
from .cells import NAMESPACE, Styles, column_letters, cut, xml_text
from .sheet import Worksheet

_MOST_ROWS = 1_000_000  # of tables in a sheet, which has 48,576 more for headings and text
_LONGEST_NAME = 31
_NOT_IN_NAMES = re.compile(r"[\[\]:*?/\\\x00-\x1f]")
_SIGNATURE = b"Written by DesignMap"  # the ZIP file's comment, which any other program drops
_BYTES_A_CELL = 45

_PACKAGE = "http://schemas.openxmlformats.org/package/2006"
_RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml"


def write_xlsx(path: Path, pages: Sequence[Page], progress: Progress = silent) -> None:
    """Write each page as a sheet that is named by its title. Figures are left out.

    A column of text keeps the text format in its empty cells and below the table, for what will
    be typed there. A table that is too long for a sheet goes on in further ones.
    """
    pages = [part for page in pages for part in _within_limits(page)]
    styles = Styles()
    sheets = [Worksheet(page, styles) for page in pages]
    files = [f"worksheets/sheet{number}.xml" for number in range(1, len(pages) + 1)]
    kinds = {**dict.fromkeys(files, "worksheet"), "styles.xml": "styles"}
    tables = [table for page in pages for table in _tables(page)]
    expected = _BYTES_A_CELL * sum(len(each.columns) * len(each.columns[0]) for each in tables)
    written = 0
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:

        def add(name: str, pieces: Iterable[str]) -> None:
            nonlocal written
            with archive.open(name, "w") as stream:
                stream.write(b'<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n')
                for piece in pieces:
                    written += stream.write(piece.encode("utf-8"))
                    progress(written / max(expected, written))

        archive.comment = _SIGNATURE
        add("[Content_Types].xml", [_content_types(kinds)])
        add("_rels/.rels", [_relations({"xl/workbook.xml": "officeDocument"})])
        add("xl/workbook.xml", [_workbook(_names(pages), sheets)])
        add("xl/_rels/workbook.xml.rels", [_relations(kinds)])
        for file, sheet in zip(files, sheets):
            add(f"xl/{file}", sheet.xml())
        add("xl/styles.xml", [styles.xml()])


def is_own_workbook(path: Path) -> bool:
    """Whether `write_xlsx` wrote the file, and nobody has saved it since."""
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.comment == _SIGNATURE
    except (OSError, zipfile.BadZipFile):
        return False


def _tables(page: Page) -> list[Tabulation]:
    return [part for each in page.sections for part in each.parts if isinstance(part, Tabulation)]


def _within_limits(page: Page) -> Iterator[Page]:
    """The page, and further ones of the same title for the rows that a sheet cannot hold."""
    current = copy(page)
    current.sections = []
    room = _MOST_ROWS
    for section in page.sections:
        current.sections.append(section._replace(parts=[]))
        for part in section.parts:
            while isinstance(part, Tabulation) and len(part.columns[0]) > room:
                first = [replace(each, values=each.array[:room]) for each in part.columns]
                rest = [replace(each, values=each.array[room:]) for each in part.columns]
                current.sections[-1].parts.append(Tabulation(first, part.keys, False))
                yield current
                part = part._replace(columns=rest)
                current = Page(page.title, "")
                current.job = page.job
                room = _MOST_ROWS
            current.sections[-1].parts.append(part)
            room -= len(part.columns[0]) if isinstance(part, Tabulation) else 0
    yield current


def _names(pages: Sequence[Page]) -> list[str]:
    """The titles as names that Excel takes: short, without some marks, and all different."""
    names: list[str] = []
    taken = {"history"}  # Excel's own
    for page in pages:
        plain = " ".join(_NOT_IN_NAMES.sub(" ", page.title).split()).strip("' ") or "_"
        suffixes = (f" ({number})" if number > 1 else "" for number in count(1))
        tried = (cut(plain, _LONGEST_NAME - len(suffix)) + suffix for suffix in suffixes)
        names.append(next(name for name in tried if name.casefold() not in taken))
        taken.add(names[-1].casefold())
    return names


def _workbook(names: list[str], sheets: list[Worksheet]) -> str:
    listed = []
    defined = []
    for place, (name, sheet) in enumerate(zip(names, sheets)):
        number = place + 1
        listed.append(f'<sheet name="{xml_text(name)}" sheetId="{number}" r:id="rId{number}"/>')
        prefix = xml_text("'{}'!".format(name.replace("'", "''")))
        start = f'<definedName localSheetId="{place}" name="_xlnm.'
        if sheet.filtered:
            cells = prefix + sheet.filtered
            defined.append(f'{start}_FilterDatabase" hidden="1">{cells}</definedName>')
        if sheet.header_row:
            cells = f"{prefix}${sheet.header_row}:${sheet.header_row}"
            if sheet.key_columns:
                cells = f"{prefix}$A:${column_letters(sheet.key_columns - 1)},{cells}"
            defined.append(f'{start}Print_Titles">{cells}</definedName>')
    return (
        f'<workbook xmlns="{NAMESPACE}" xmlns:r="{_RELATIONS}">'
        f"<bookViews><workbookView/></bookViews><sheets>{''.join(listed)}</sheets>"
        + (f"<definedNames>{''.join(defined)}</definedNames>" if defined else "")
        + "</workbook>"
    )


def _content_types(kinds: dict[str, str]) -> str:
    parts = "".join(
        f'<Override PartName="/xl/{file}" ContentType="{_TYPE}.{kind}+xml"/>'
        for file, kind in {"workbook.xml": "sheet.main", **kinds}.items()
    )
    return (
        f'<Types xmlns="{_PACKAGE}/content-types"><Default Extension="rels" '
        'ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
        f'<Default Extension="xml" ContentType="application/xml"/>{parts}</Types>'
    )


def _relations(kinds: dict[str, str]) -> str:
    links = "".join(
        f'<Relationship Id="rId{number}" Type="{_RELATIONS}/{kind}" Target="{file}"/>'
        for number, (file, kind) in enumerate(kinds.items(), 1)
    )
    return f'<Relationships xmlns="{_PACKAGE}/relationships">{links}</Relationships>'
