"""The sheets of a workbook as rows of text."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from osgeo import gdal

from ...core.errors import InputError
from ...core.language import tr
from ...core.limits import check_points
from ...core.progress import Progress, part
from ...tables.layout import BATCH, Row
from ..gdal_errors import gdal_failures

_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # a zip archive, and Excel's older format
# Left to itself, GDAL would guess the header and force each column to one type.
_AS_TEXT = {
    f"OGR_{driver}_{option}": value
    for driver in ("XLSX", "ODS", "XLS")
    for option, value in (("HEADERS", "DISABLE"), ("FIELD_TYPES", "STRING"))
}
_ONE_AT_A_TIME = threading.Lock()
"""Where the options hold for the whole process, one reader must not reset them under another."""


def is_workbook(data: bytes) -> bool:
    """Told by the first bytes, since programs save plain text as .xls too."""
    return data.startswith(_SIGNATURES)


def read_sheets(path: Path, progress: Progress) -> dict[str, list[Row]]:
    """Every sheet's rows, by the sheet's name."""
    sheets = {}
    with _ONE_AT_A_TIME, _as_text(), gdal_failures(lambda reason: _unreadable(path)):
        book = gdal.OpenEx(str(path), gdal.OF_VECTOR, ["XLSX", "ODS", "XLS"])
        if book is None or not book.GetLayerCount():
            raise _unreadable(path)
        count = book.GetLayerCount()
        for index in range(count):
            sheet = book.GetLayer(index)
            sheets[sheet.GetName()] = _rows(
                sheet, part(progress, index / count, (index + 1) / count)
            )
    return sheets


def _rows(sheet: Any, progress: Progress) -> list[Row]:
    count = sheet.GetFeatureCount()
    check_points(count)
    columns = range(sheet.GetLayerDefn().GetFieldCount())
    rows: list[Row] = []
    for feature in sheet:
        if len(rows) % BATCH == 0:
            progress(len(rows) / count)
        rows.append(Row(feature.GetFID(), [feature.GetFieldAsString(c) for c in columns]))
    return rows


@contextmanager
def _as_text() -> Iterator[None]:
    """Set the options for this thread alone; Python's GDAL can do that from version 3.4."""
    if hasattr(gdal, "SetThreadLocalConfigOption"):
        get_option = gdal.GetThreadLocalConfigOption
        set_option = gdal.SetThreadLocalConfigOption
    else:
        get_option = gdal.GetConfigOption
        set_option = gdal.SetConfigOption
    before = {key: get_option(key, None) for key in _AS_TEXT}
    try:
        for key, value in _AS_TEXT.items():
            set_option(key, value)
        yield
    finally:
        for key, value in before.items():
            set_option(key, value)


def _unreadable(path: Path) -> InputError:
    return InputError(
        tr("{0} cannot be read as a workbook: it is empty, damaged or has a password.").format(
            path.name
        ),
        tr("Open it in a spreadsheet program and save it as XLSX, ODS or CSV."),
    )
