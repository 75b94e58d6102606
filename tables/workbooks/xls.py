"""The XLS files of Excel 97 to 2003 ([MS-XLS], 2.4)."""

from __future__ import annotations

import struct
from collections import defaultdict

from ...core.errors import InputError
from ...core.language import tr
from ...core.progress import Progress
from ..table import BATCH
from .archive import password_error
from .compound import CompoundFile
from .number_formats import GENERAL, NumberFormat, excel_format, number_text
from .records import Record, records
from .sheet import Allowance, Block, Sheet, UnreadableWorkbook

# The kinds of record, under the specification's names.
_BOF = 0x809
_EOF = 0x0A
_FILE_PASS = 0x2F
_DATE_1904 = 0x22
_FORMAT = 0x41E
_XF = 0xE0
_BOUND_SHEET = 0x85
_SST = 0xFC
_ROW = 0x208
_MERGE_CELLS = 0xE5
_NUMBER = 0x203
_RK = 0x27E
_MUL_RK = 0xBD
_LABEL_SST = 0xFD
_LABEL = 0x204
_RICH_LABEL = 0xD6
_BOOL_ERR = 0x205
_FORMULA = 0x06
_STRING = 0x207
_CELLS = (_NUMBER, _RK, _MUL_RK, _LABEL_SST, _LABEL, _RICH_LABEL, _BOOL_ERR, _FORMULA)

_EXCEL_97 = 0x600
_HIDDEN_ROW = 0x20
_RK_HUNDREDTHS = 0x1
_RK_WHOLE = 0x2
_MUL_RK_FRAME = 6  # bytes for the row, the first and the last column
_MUL_RK_CELL = 6  # bytes for the style and the number
_NO_NUMBER = b"\xff\xff"  # ends a formula's result of one of these kinds:
_TEXT_RESULT = 0
_BOOLEAN_RESULT = 1
_ERROR_RESULT = 2
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 42: "#N/A"}


def read_xls(data: bytes, progress: Progress) -> list[Sheet]:
    """The sheets in the order of their tabs, with the stored results of their formulas."""
    container = CompoundFile(data)
    if "encryptedpackage" in container.streams:  # an XLSX file with a password
        raise password_error()
    if "workbook" not in container.streams:
        raise _other_format()
    stream = container.read("workbook")
    book = _Stream(Allowance(len(data)))
    for done, record in enumerate(records(stream)):
        if done % BATCH == 0:
            progress(record.offset / len(stream))
        book.read(record)
    return book.finish()


class _Stream:
    """Follows the stream: first the settings, then each sheet, from a BOF record to its EOF."""

    def __init__(self, allowance: Allowance) -> None:
        self._allowance = allowance
        self._sheets: dict[int, Sheet] = {}  # by the offset of their BOF
        self._open: list[Sheet | None] = []  # None for the settings, and for a chart in a sheet
        self._started: set[int] = set()
        self._strings: list[str] = []
        self._codes: dict[int, str] = {}
        self._formats: dict[int, NumberFormat] = {}
        self._from_1904 = False
        self._awaited = (0, 0)  # the formula whose text comes in the next record
        self._empty_results: dict[Sheet, list[tuple[int, int]]] = defaultdict(list)
        self._computed = False

    def read(self, record: Record) -> None:
        if record.kind == _BOF:
            if record.offset == 0 and record.unpack("<H")[0] != _EXCEL_97:
                raise _other_format()
            self._open.append(self._sheets.get(record.offset))
            self._started.add(record.offset)
        elif not self._open:  # padding
            return
        elif record.kind == _EOF:
            self._open.pop()
        elif (sheet := self._open[-1]) is not None:
            self._read_content(record, sheet)
        elif len(self._started) == 1:
            self._read_setting(record)

    def finish(self) -> list[Sheet]:
        if self._open or self._sheets.keys() - self._started:
            raise UnreadableWorkbook
        if not self._computed:  # programs that cannot compute a formula store "" for each
            for sheet, places in self._empty_results.items():
                sheet.uncomputed += places
        return list(self._sheets.values())

    def _read_setting(self, record: Record) -> None:
        if record.kind == _FILE_PASS:
            raise password_error()
        if record.kind == _DATE_1904:
            self._from_1904 = bool(record.unpack("<H")[0])
        elif record.kind == _FORMAT:
            (number,) = record.unpack("<H")
            self._codes[number] = record.text()
        elif record.kind == _XF:
            (number,) = record.unpack("<2xH")
            self._formats[len(self._formats)] = excel_format(number, self._codes)
        elif record.kind == _BOUND_SHEET:
            offset, hidden = record.unpack("<IBx")
            self._sheets[offset] = Sheet(record.text("B"), bool(hidden), self._allowance)
        elif record.kind == _SST:
            (count,) = record.unpack("<4xI")
            while len(self._strings) < count and not record.finished:
                self._strings.append(record.text())

    def _read_content(self, record: Record, sheet: Sheet) -> None:
        if record.kind in _CELLS:
            row, column = record.unpack("<HH")
            self._read_cell(record, sheet, row + 1, column + 1)
        elif record.kind == _STRING:
            sheet.put(*self._awaited, record.text())
        elif record.kind == _ROW:
            row, flags = record.unpack("<H10xB")
            if flags & _HIDDEN_ROW:
                sheet.hidden_rows.add(row + 1)
        elif record.kind == _MERGE_CELLS:
            for _ in range(record.unpack("<H")[0]):
                top, bottom, column = record.unpack("<HHH2x")
                sheet.merged.append(Block(top + 1, bottom + 1, column + 1))

    def _read_cell(self, record: Record, sheet: Sheet, row: int, column: int) -> None:
        if record.kind == _NUMBER:
            sheet.put_number(row, column, self._number(*record.unpack("<Hd")))
        elif record.kind in (_RK, _MUL_RK):
            count = max(1, (len(record.pieces[0]) - _MUL_RK_FRAME) // _MUL_RK_CELL)
            for step in range(count):
                style, packed = record.unpack("<Hi")
                sheet.put_number(row, column + step, self._number(style, _unpacked(packed)))
        elif record.kind == _LABEL_SST:
            sheet.put(row, column, self._strings[record.unpack("<2xI")[0]])
        elif record.kind == _BOOL_ERR:
            value, failed = record.unpack("<2xBB")
            sheet.put(row, column, _ERRORS.get(value, "#NUM!") if failed else str(value))
        elif record.kind == _FORMULA:
            self._read_result(record, sheet, (row, column))
        else:
            record.unpack("2x")
            sheet.put(row, column, record.text())

    def _read_result(self, record: Record, sheet: Sheet, place: tuple[int, int]) -> None:
        style, result = record.unpack("<H8s")
        kind = result[0]
        if not result.endswith(_NO_NUMBER):
            sheet.put_number(*place, self._number(style, *struct.unpack("<d", result)))
        elif kind == _TEXT_RESULT:
            self._awaited = place
        elif kind == _BOOLEAN_RESULT:
            sheet.put(*place, str(result[2]))
        elif kind == _ERROR_RESULT:
            sheet.put(*place, _ERRORS.get(result[2], "#NUM!"))
        else:
            self._empty_results[sheet].append(place)
            return
        self._computed = True

    def _number(self, style: int, value: float) -> str:
        return number_text(value, self._formats.get(style, GENERAL), self._from_1904)


def _unpacked(packed: int) -> float:
    """A number kept in 30 bits: a whole one or the front of a double, perhaps times 100."""
    if packed & _RK_WHOLE:
        value = float(packed >> 2)
    else:
        (value,) = struct.unpack("<d", struct.pack("<4xi", packed & ~_RK_HUNDREDTHS))
    return value / 100 if packed & _RK_HUNDREDTHS else value


def _other_format() -> InputError:
    return InputError(
        tr("The file is a workbook from before Excel 97, or another kind of Office document."),
        tr("Open it in a spreadsheet program and save it as XLSX, ODS or CSV."),
    )
