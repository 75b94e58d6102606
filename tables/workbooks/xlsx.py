"""Excel's XLSX and XLSM files (ECMA-376, part 1, chapter 18)."""

from __future__ import annotations

import posixpath
import re
from dataclasses import dataclass
from functools import lru_cache
from urllib.parse import unquote

from ...core.progress import Progress, part
from .archive import Archive, Attributes, Listener
from .number_formats import GENERAL, NumberFormat, excel_format, number_text
from .sheet import Block, Sheet, UnreadableWorkbook

_TRUE = ("1", "true")
_REFERENCE = re.compile(r"\$?([A-Za-z]{1,3})\$?(\d{1,9})")
_ESCAPE = re.compile(r"_x(00[0-9A-Fa-f]{2})_")  # control characters, and the underscore itself


@dataclass
class _Book:
    """What the sheets share.

    Attributes:
        strings: The texts that cells refer to by number.
        formats: The number format of each cell style.
        from_1904: Whether days are counted from 1904.
        stale: Whether the writing program asks for every formula to be computed on opening.
    """

    strings: list[str]
    formats: list[NumberFormat]
    from_1904: bool
    stale: bool


def read_xlsx(archive: Archive, progress: Progress) -> list[Sheet]:
    """The sheets in the order of their tabs."""
    (path,) = _targets(_links(archive, ""), "officeDocument")
    links = _links(archive, path)
    elements = archive.elements(path)
    settings = {tag: attributes for parent, tag, attributes in elements if parent == "workbook"}
    strings = _Texts()
    for name in _targets(links, "sharedStrings"):
        if archive.holds(name):
            archive.parse(name, strings, part(progress, 0, 0.1))
    book = _Book(
        strings.shared,
        _formats(archive, _targets(links, "styles")),
        from_1904=settings.get("workbookPr", {}).get("date1904") in _TRUE,
        stale=settings.get("calcPr", {}).get("fullCalcOnLoad") in _TRUE,
    )
    tabs = [attributes for parent, tag, attributes in elements if parent == "sheets"]
    sheets = []
    for done, tab in enumerate(tabs):
        sheet = Sheet(tab["name"], tab.get("state", "visible") != "visible", archive.allowance)
        kind, target = links.get(tab.get("id", ""), ("", ""))
        if kind == "worksheet":  # not a chart or a macro
            share = part(part(progress, 0.1, 1), done / len(tabs), (done + 1) / len(tabs))
            archive.parse(target, _SheetFiller(sheet, book), share)
        sheets.append(sheet)
    return sheets


def _links(archive: Archive, path: str) -> dict[str, tuple[str, str]]:
    """The kind and the path of each member that `path` refers to, by the reference's id."""
    folder, name = posixpath.split(path)
    links = {}
    for _, tag, link in archive.elements(posixpath.join(folder, "_rels", f"{name}.rels")):
        if tag == "Relationship":
            target = posixpath.normpath(posixpath.join(folder, unquote(link["Target"])))
            links[link["Id"]] = (posixpath.basename(link["Type"]), target)
    return links


def _targets(links: dict[str, tuple[str, str]], wanted: str) -> list[str]:
    return [target for kind, target in links.values() if kind == wanted]


def _formats(archive: Archive, paths: list[str]) -> list[NumberFormat]:
    codes = {}
    numbers = []
    for path in filter(archive.holds, paths):
        for parent, _, attributes in archive.elements(path):
            if parent == "numFmts":
                codes[int(attributes["numFmtId"])] = attributes.get("formatCode", "")
            elif parent == "cellXfs":
                numbers.append(int(attributes.get("numFmtId") or 0))
    return [excel_format(number, codes) for number in numbers]


class _Texts(Listener):
    """Joins the differently formatted runs of a text, less the guides to its pronunciation."""

    def __init__(self) -> None:
        self.shared: list[str] = []
        self._pieces: list[str] = []
        self._wanted = False
        self._phonetic = False

    def start(self, tag: str, attributes: Attributes) -> None:
        if tag == "rPh":
            self._phonetic = True
        self._wanted = tag in ("t", "v") and not self._phonetic

    def end(self, tag: str) -> None:
        self._wanted = False
        if tag == "rPh":
            self._phonetic = False
        elif tag == "si":
            self.shared.append(self._take())

    def text(self, text: str) -> None:
        if self._wanted:
            self._pieces.append(text)

    def _take(self) -> str:
        text = "".join(self._pieces)
        self._pieces.clear()
        if "_x" in text:
            return _ESCAPE.sub(lambda code: chr(int(code[1], 16)), text)
        return text


class _SheetFiller(_Texts):
    """Fills a sheet from its XML."""

    def __init__(self, sheet: Sheet, book: _Book) -> None:
        super().__init__()
        self._sheet = sheet
        self._book = book
        self._row = 0
        self._column = 0
        self._cell: Attributes = {}
        self._formula = False
        self._value = ""
        self._inline = ""
        self._zero_results: list[tuple[int, int]] = []
        self._other_results = False

    def start(self, tag: str, attributes: Attributes) -> None:
        if tag == "c":
            self._cell = attributes
            self._formula = False
            self._value = ""
            self._inline = ""
            self._pieces.clear()
            self._column += 1
            if attributes.get("r"):
                self._row, self._column = _place(attributes["r"])
        elif tag == "row":
            self._row = int(attributes.get("r") or self._row + 1)
            self._column = 0
            if attributes.get("hidden") in _TRUE:
                self._sheet.hidden_rows.add(self._row)
        elif tag == "f":
            self._formula = True
        elif tag == "mergeCell":
            corners = [_place(corner) for corner in attributes["ref"].split(":")]
            top, column = corners[0]
            self._sheet.merged.append(Block(top, corners[-1][0], column))
        else:
            super().start(tag, attributes)

    def end(self, tag: str) -> None:
        super().end(tag)
        if tag == "v":
            self._value = self._take()
        elif tag == "is":
            self._inline = self._take()
        elif tag == "c":  # some programs write both a value and the text, which then counts
            kind = "inlineStr" if self._inline else self._cell.get("t") or "n"
            self._store(self._inline or self._value, kind)
        elif tag == "sheetData" and self._book.stale and not self._other_results:
            # Programs that cannot compute a formula store 0 as the result of each.
            self._sheet.uncomputed += self._zero_results

    def _store(self, text: str, kind: str) -> None:
        place = (self._row, self._column)
        if self._formula:
            self._note_result(text, kind)
        if not text.strip():
            return
        if kind == "n":
            style = int(self._cell.get("s", "").strip() or 0)
            shown = self._book.formats[style] if 0 <= style < len(self._book.formats) else GENERAL
            self._sheet.put_number(*place, number_text(float(text), shown, self._book.from_1904))
        elif kind == "s":
            if int(text) < 0:
                raise UnreadableWorkbook
            self._sheet.put(*place, self._book.strings[int(text)])
        elif kind == "d":
            self._sheet.put(*place, text.rstrip("Z").removesuffix("T00:00:00").replace("T", " "))
        else:  # text, an error value, or true and false as 1 and 0
            self._sheet.put(*place, text)

    def _note_result(self, text: str, kind: str) -> None:
        if text == "0":
            self._zero_results.append((self._row, self._column))
        elif text or kind == "str":
            self._other_results = True
        else:
            self._sheet.uncomputed.append((self._row, self._column))


def _place(reference: str) -> tuple[int, int]:
    """The row and the column of a reference such as AB12."""
    match = _REFERENCE.fullmatch(reference)
    if not match:
        raise UnreadableWorkbook
    return int(match[2]), _column_number(match[1])


@lru_cache(maxsize=1024)
def _column_number(letters: str) -> int:
    number = 0
    for letter in letters.upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number
