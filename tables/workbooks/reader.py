"""Which kind of workbook a file is, and its sheets."""

from __future__ import annotations

import struct
import zipfile
import zlib
from xml.parsers.expat import ExpatError

from ...core.errors import DesignMapError, InputError
from ...core.language import tr
from ...core.progress import Progress, silent
from ..formats import archive_error
from .archive import Archive
from .compound import SIGNATURE
from .ods import read_ods
from .sheet import Sheet
from .xls import read_xls
from .xlsx import read_xlsx

_ZIP_SIGNATURE = b"PK\x03\x04"
# How it shows that a part is missing, cut short, or not what the format prescribes.
_BROKEN = (
    ValueError,
    LookupError,
    OverflowError,
    EOFError,
    NotImplementedError,
    struct.error,
    zlib.error,
    zipfile.BadZipFile,
    ExpatError,
)


def is_workbook(data: bytes) -> bool:
    """Told by the first bytes, since programs save plain text as .xls too."""
    return data.startswith((_ZIP_SIGNATURE, SIGNATURE))


def read_sheets(data: bytes, name: str, progress: Progress = silent) -> list[Sheet]:
    """Every sheet of an XLSX, ODS or XLS file.

    Args:
        data: The whole file.
        name: Its name, for messages.
        progress: Called with the share done.
    """
    try:
        if data.startswith(SIGNATURE):
            return read_xls(data, progress)
        return _read_zipped(Archive(data), name, progress)
    except DesignMapError:  # an InputError is a ValueError too
        raise
    except _BROKEN as error:
        raise InputError(
            tr("{0} cannot be read as a workbook: it is damaged or incomplete.").format(name),
            tr("Open it in a spreadsheet program and save it as XLSX, ODS or CSV."),
        ) from error


def _read_zipped(archive: Archive, name: str, progress: Progress) -> list[Sheet]:
    if archive.holds("content.xml") or archive.holds("encrypted-package"):
        return read_ods(archive, progress)
    if any(member.endswith(".xml") and "workbook" in member for member in archive.members):
        return read_xlsx(archive, progress)
    raise archive_error(name, list(archive.members))
