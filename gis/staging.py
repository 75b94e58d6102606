"""Files are written beside their destination, and moved there only once all are whole."""

from __future__ import annotations

import shutil
import tempfile
from pathlib import Path

from ..core.errors import OutputError
from ..core.language import tr

# What describes an earlier file at the same path, and would be wrong for the new one.
_STALE_ENDINGS = (".aux.xml", ".ovr", "-wal", "-shm")
_STALE_SHAPEFILE_SUFFIXES = (".prj", ".qpj", ".cpg", ".qix", ".sbn", ".sbx")


def write_failure(path: object, reason: object) -> OutputError:
    """The error for an output that could not be written."""
    return OutputError(
        tr("{0} could not be written: {1}.").format(path, str(reason).strip().rstrip(".")),
        tr(
            "Check that the disk has room, that you may write to the folder "
            "and that no other program has the file open."
        ),
    )


class StagedFile:
    """`path` is where to write; `commit` moves it, with its side files, to `destination`."""

    def __init__(self, destination: Path) -> None:
        self.destination = destination
        if destination.is_dir():
            raise OutputError(
                tr("The output {0} is a folder.").format(destination), tr("Add a file name.")
            )
        try:
            destination.parent.mkdir(parents=True, exist_ok=True)
            self._folder = Path(tempfile.mkdtemp(prefix=".designmap-", dir=destination.parent))
        except OSError as error:
            raise write_failure(destination, error.strerror) from error
        self.path = self._folder / destination.name

    def commit(self) -> None:
        stale = [Path(f"{self.destination}{ending}") for ending in _STALE_ENDINGS]
        if self.destination.suffix.lower() == ".shp":
            stale += [self.destination.with_suffix(end) for end in _STALE_SHAPEFILE_SUFFIXES]
        try:
            written = [
                file.replace(self.destination.parent / file.name)
                for file in sorted(self._folder.iterdir())
            ]
            for file in set(stale) - set(written):
                file.unlink(missing_ok=True)
        except OSError as error:
            raise write_failure(self.destination, error.strerror) from error

    def discard(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)
