"""The errors for outputs that cannot be written."""

from __future__ import annotations

import errno
import os
import re
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from ...core.errors import OutputError
from ...core.language import tr
from ...core.wording import quoted_listing
from ..gdal_errors import gdal_failures

_JARGON = re.compile(r"sqlite3_\w+\(.*\) failed: |\(OGR error: \)", re.DOTALL)
_NO_ROOM = 2**20  # bytes: a write that fails may leave a few blocks free


def write_failure(path: object, reason: object) -> OutputError:
    """The error for an output at `path`, with the system's or GDAL's `reason`."""
    brief = _JARGON.sub("", str(reason)).strip().rstrip(".")
    if _is_full(Path(str(path)).parent, brief):
        remedy = tr("The disk has no room for it. Free some, or save to another disk.")
    else:
        remedy = tr(
            "Check that you may write to the folder and that no other program has the file open, "
            "or try another format."
        )
    return OutputError(tr("{0} could not be written: {1}.").format(path, brief), remedy)


@contextmanager
def writing(path: object) -> Iterator[None]:
    """Raise `write_failure` for the output at `path` if the system or GDAL fails in the block."""
    try:
        with gdal_failures(lambda reason: write_failure(path, reason)):
            yield
    except OSError as error:
        raise write_failure(path, error.strerror) from error


def _is_full(folder: Path, reason: str) -> bool:
    """Some drivers of GDAL do not pass on the system's reason, so ask the disk too."""
    codes = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    if any(words in reason for words in ("disk is full", *map(os.strerror, codes))):
        return True
    with suppress(OSError, ValueError):
        return folder.is_absolute() and shutil.disk_usage(folder).free < _NO_ROOM
    return False


class FileInUse(OutputError):
    """An earlier output cannot be replaced, since it is open.

    Args:
        file: The output.
        layers: The names of the layers in QGIS that read it.
    """

    def __init__(self, file: Path, layers: Sequence[str] = ()) -> None:
        self.file = file
        if layers:
            cause = tr("{0} cannot be replaced, because QGIS has it open.").format(file)
            remedy = tr("Remove {0} from the Layers panel, or give the output another name.")
            super().__init__(cause, remedy.format(quoted_listing(layers)))
        else:
            super().__init__(
                tr("{0} cannot be replaced: it is open in a program, or protected.").format(file),
                tr("Close it in Excel or wherever it is open, or give the output another name."),
            )
