"""LibreOffice's ODS files (OpenDocument 1.2, part 1, chapter 9)."""

from __future__ import annotations

import re

from ...core.progress import Progress
from ..numbers import is_error
from .archive import Archive, Attributes, Listener, password_error, without_prefixes
from .number_formats import number_text
from .sheet import Allowance, Block, Sheet, UnreadableWorkbook

_MANIFEST = "META-INF/manifest.xml"
_CELLS = ("table-cell", "covered-table-cell")
_NUMBERS = ("float", "percentage", "currency")
_ASIDES = ("annotation", "frame", "custom-shape", "shapes", "dde-links")  # their text is no cell's
_BLANKS = {"s": " ", "tab": "\t", "line-break": "\n"}
_PADDED = re.compile(r"\d+([.,]\d+)?")
_DURATION = re.compile(r"PT(\d+)H(\d+)M(\d+)[.\d]*S")
_HIDDEN_ROW_BYTES = 32  # what it costs to remember one


def read_ods(archive: Archive, progress: Progress) -> list[Sheet]:
    """The sheets in the order of their tabs."""
    manifest = archive.elements(_MANIFEST) if archive.holds(_MANIFEST) else []
    if any(tag == "encryption-data" for _, tag, _ in manifest):
        raise password_error()
    content = _Content(archive.allowance)
    archive.parse("content.xml", content, progress)
    return content.sheets


class _Content(Listener):
    """Fills the sheets. Equal neighbours are stored once with a count, empty ones by millions."""

    def __init__(self, allowance: Allowance) -> None:
        self.sheets: list[Sheet] = []
        self._allowance = allowance
        self._style = ""
        self._hidden_styles: set[str] = set()
        self._rows = range(1, 1)
        self._columns = range(1, 1)
        self._row_hidden = False
        self._cell: Attributes = {}
        self._pieces: list[str] = []
        self._in_paragraph = False
        self._aside_depth = 0

    def start(self, tag: str, attributes: Attributes) -> None:
        if self._aside_depth or tag in _ASIDES:
            self._aside_depth += 1
        elif tag in _CELLS:
            self._cell = without_prefixes(attributes)
            self._columns = _next(self._columns, self._cell.get("number-columns-repeated", "1"))
            self._pieces.clear()
        elif tag == "p":
            self._in_paragraph = True
            self._pieces.append("\n")
        elif tag in _BLANKS:
            count = int(without_prefixes(attributes).get("c", 1))
            self._allowance.spend(abs(count))
            self._pieces.append(_BLANKS[tag] * count)
        else:
            self._start_structure(tag, without_prefixes(attributes))

    def end(self, tag: str) -> None:
        if self._aside_depth:
            self._aside_depth -= 1
        elif tag == "p":
            self._in_paragraph = False
        elif tag in _CELLS:
            self._store("".join(self._pieces).strip())

    def text(self, text: str) -> None:
        if self._in_paragraph and not self._aside_depth:
            self._pieces.append(text)

    def _start_structure(self, tag: str, attributes: Attributes) -> None:
        if tag == "table-row":
            self._rows = _next(self._rows, attributes.get("number-rows-repeated", "1"))
            self._columns = range(1, 1)
            self._row_hidden = attributes.get("visibility", "visible") != "visible"
        elif tag == "table":
            hidden = attributes.get("style-name") in self._hidden_styles
            self.sheets.append(Sheet(attributes.get("name", ""), hidden, self._allowance))
            self._rows = range(1, 1)
        elif tag == "style":
            self._style = attributes.get("name", "")
        elif tag == "table-properties" and attributes.get("display") == "false":
            self._hidden_styles.add(self._style)

    def _store(self, shown: str) -> None:
        sheet = self.sheets[-1]
        cell = self._cell
        if "formula" in cell and "value-type" not in cell and not self._pieces:
            sheet.uncomputed.append((self._rows.start, self._columns.start))
        text = _cell_text(cell, shown)
        if not text:
            return
        put = sheet.put_number if cell.get("value-type") in _NUMBERS else sheet.put
        for row in self._rows:
            if self._row_hidden:
                self._allowance.spend(_HIDDEN_ROW_BYTES)
                sheet.hidden_rows.add(row)
            for column in self._columns:
                put(row, column, text)
        if "number-rows-spanned" in cell:
            bottom = self._rows.start + int(cell["number-rows-spanned"]) - 1
            sheet.merged.append(Block(self._rows.start, bottom, self._columns.start))


def _next(before: range, repeats: str) -> range:
    """The rows or columns that follow `before`."""
    if not 0 < int(repeats) < 2**31:
        raise UnreadableWorkbook
    return range(before.stop, before.stop + int(repeats))


def _cell_text(cell: Attributes, shown: str) -> str:
    """The stored value where there is one, since the shown text may be rounded."""
    kind = cell.get("value-type")
    if kind == "error" or is_error(shown):
        return shown
    if kind in _NUMBERS and "value" in cell:
        value = float(cell["value"])
        plain = shown.replace(",", ".")
        if _PADDED.fullmatch(shown) and float(plain) == value:
            return plain  # with the zeros of plot 007 or 1.10
        return number_text(value)
    if kind == "date" and "date-value" in cell:
        return cell["date-value"].removesuffix("T00:00:00").replace("T", " ")
    if kind == "time" and (duration := _DURATION.fullmatch(cell.get("time-value", ""))):
        return ":".join(part.zfill(2) for part in duration.groups())
    if kind == "boolean":
        return "1" if cell.get("boolean-value") == "true" else "0"
    return cell.get("string-value") or shown
