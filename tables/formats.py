"""Files that are no lists, told by name and first bytes so that the user learns what to do."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

from ..core.errors import InputError
from ..core.language import tr

# These are never opened: closing a database would drop the lock that SQLite holds on it for QGIS.
_LAYER_SUFFIXES = {
    ".gpkg": "GeoPackage",
    ".sqlite": "SQLite",
    ".sqlite3": "SQLite",
    ".db": "SQLite",
    ".gdb": "Geodatabase",
    ".shx": "Shapefile",
}
_LAYER_STARTS = {
    "SQLite": rb"SQLite format 3",
    "Shapefile": rb"\0\0\x27\x0a",
    "dBase": rb"[\x03-\x05\x30-\x32\x83\x8b\xf5].[\0-\x0c][\0-\x1f]",  # version, then a date
    "Access": rb"\0\x01\0\0Standard ",
    "FlatGeobuf": rb"fgb\x03",
    "Parquet": rb"PAR1\x15",
    "TIFF": rb"II[*+]\0|MM\0[*+]",
    "LAS": rb"LASF.{20}\x01",
}
_LAYER_TEXTS = {
    "KML": r"<.*<kml\b|<kml\b",
    "GPX": r"<.*<gpx\b|<gpx\b",
    "GML": r"<.*opengis\.net/gml",
    "GeoJSON": r'\{.*"(Feature|FeatureCollection)"',
}
_OTHER_TEXTS = {
    "HTML": r"(?i)(<.*)?<(!doctype html|html|table)\b|mime-version:",
    "XML": r"<\?xml",
    "JSON": r'\{\s*"|\[\s*[\[{]',
    "PDF": r"%PDF-",
    "RTF": r"\{\\rtf",
    "SYLK": r"ID;P(WXL|CALC|SCALC)",
}
_ARCHIVE_START = re.compile(rb"\x1f\x8b|7z\xbc\xaf|Rar!\x1a|BZh\d1AY|\xfd7zXZ")
_OLD_EXCEL_START = re.compile(rb"\x09[\0\x02\x04\x08][\x04\x06\x08\x10]\0")
_HEAD = 2000  # bytes that show a file's kind


def refuse_by_name(path: Path) -> None:
    """Refuse a database before it is opened."""
    if kind := _LAYER_SUFFIXES.get(path.suffix.lower()):
        raise _layer_error(path.name, kind)


def refuse_by_content(data: bytes, name: str) -> None:
    """Refuse a layer, an archive or a document, which as delimited text would give nonsense.

    Args:
        data: The file's bytes.
        name: Its name, for the message.
    """
    head = data[:_HEAD]
    for kind, start in _LAYER_STARTS.items():
        if re.match(start, head, re.DOTALL):
            raise _layer_error(name, kind)
    if _ARCHIVE_START.match(head):
        raise archive_error(name, [])
    if _OLD_EXCEL_START.match(head):
        raise _document_error(name, "Excel 2–4")
    text = head.decode("ascii", "ignore").replace("\0", "").lstrip()  # whatever the encoding
    for patterns, error in ((_LAYER_TEXTS, _layer_error), (_OTHER_TEXTS, _document_error)):
        for kind, pattern in patterns.items():
            if re.match(pattern, text, re.DOTALL):
                raise error(name, kind)


def archive_error(name: str, members: Sequence[str]) -> InputError:
    """The error for an archive that is no workbook, by the lower-case names of its `members`."""
    for ending, kind in ((".kml", "KMZ"), (".shp", "Shapefile")):
        if any(member.endswith(ending) for member in members):
            return _layer_error(name, kind)
    for ending, kind in (("workbook.bin", "XLSB"), (".iwa", "Numbers"), ("document.xml", "Word")):
        if any(member.endswith(ending) for member in members):
            return _document_error(name, kind)
    return InputError(
        tr("{0} is an archive of other files.").format(name),
        tr("Unpack it, and choose the list inside."),
    )


def _layer_error(name: str, kind: str) -> InputError:
    return InputError(
        tr("{0} is a {1} file, which needs no import.").format(name, kind),
        tr("Add it as a layer, by dragging it into QGIS, and choose that layer in the algorithms."),
    )


def _document_error(name: str, kind: str) -> InputError:
    return InputError(
        tr("{0} is in the format {1}, which the import does not read.").format(name, kind),
        tr("Open it in the program that it is meant for, and save the list as XLSX, ODS or CSV."),
    )
