"""Files are written beside their destination, and moved there only once all are whole."""

from __future__ import annotations

import os
import re
import secrets
import shutil
from contextlib import suppress
from pathlib import Path

from ...core.errors import OutputError
from ...core.language import tr

# What describes an earlier file at the same path, and would be wrong for the new one.
_STALE_ENDINGS = (".aux.xml", ".ovr", ".msk", "-wal", "-shm", "-journal")
_STALE_SUFFIXES = {
    ".shp": (".prj", ".qpj", ".cpg", ".qix", ".sbn", ".sbx"),
    ".csv": (".csvt", ".prj"),
}
_JARGON = re.compile(r"sqlite3_\w+\(.*\) failed: |\(OGR error: \)", re.DOTALL)
_PROBE = bytes(8192)


def write_failure(path: object, reason: object) -> OutputError:
    """The error for an output that could not be written."""
    brief = _JARGON.sub("", str(reason)).strip().rstrip(".")
    return OutputError(
        tr("{0} could not be written: {1}.").format(path, brief),
        tr(
            "Check that the disk has room, that you may write to the folder "
            "and that no other program has the file open."
        ),
    )


class StagedFile:
    """`path` is where to write; `commit` moves it, with its side files, to `destination`."""

    def __init__(self, destination: Path) -> None:
        self.destination = destination.resolve() if os.path.islink(destination) else destination
        self._folder = self.destination.parent / f".designmap-{secrets.token_hex(4)}"
        self.path = self._folder / "new" / self.destination.name
        self._moves: list[tuple[Path, Path]] = []
        try:
            _check_replaceable(destination)
            # Not mkdtemp: on Windows the files would keep its owner-only permissions.
            self.path.parent.mkdir(parents=True)
        except OSError as error:
            self.discard()
            raise write_failure(destination, error.strerror) from error

    def check_whole(self) -> None:
        """Some GDAL drivers hide a failed write. A file that can still grow was not cut short."""
        try:
            for file in filter(Path.is_file, self.path.parent.iterdir()):
                size = file.stat().st_size
                with file.open("ab") as stream:
                    stream.write(_PROBE)
                os.truncate(file, size)
        except OSError as error:
            raise write_failure(self.destination, error.strerror) from error

    def commit(self) -> None:
        """Set the earlier files aside, where `undo` finds them, and move the new ones in."""
        folder = self.destination.parent
        new = {folder / file.name: file for file in self.path.parent.iterdir()}
        try:
            for target in sorted({*new, *self._stale()} - self._foreign()):
                if target.is_file():
                    self._move(target, self._folder / f"earlier-{target.name}")
                if target in new:
                    self._move(new[target], target)
        except OSError as error:
            raise write_failure(self.destination, error.strerror) from error

    def undo(self) -> None:
        """Put back what `commit` has replaced."""
        while self._moves:
            source, target = self._moves.pop()
            with suppress(OSError):
                target.replace(source)

    def discard(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)

    def _move(self, source: Path, target: Path) -> None:
        source.replace(target)
        self._moves.append((source, target))

    def _stale(self) -> list[Path]:
        suffixes = _STALE_SUFFIXES.get(self.destination.suffix.lower(), ())
        return [
            *(Path(f"{self.destination}{ending}") for ending in _STALE_ENDINGS),
            *map(self.destination.with_suffix, suffixes),
        ]

    def _foreign(self) -> set[Path]:
        """A shapefile's CRS must outlive a CSV file or a raster of the same name."""
        shapefile, crs = map(self.destination.with_suffix, (".shp", ".prj"))
        return {crs} if shapefile != self.destination and shapefile.exists() else set()


def _check_replaceable(file: Path) -> None:
    virtual = file.as_posix().startswith("/vsi")  # GDAL's, which Python cannot reach
    if virtual or (file.exists() and not file.is_file()):
        raise OutputError(
            tr("The output {0} is not an ordinary file.").format(file),
            tr("Give the name of a file on disk."),
        )
    if file.exists() and not os.access(file, os.W_OK):
        raise write_failure(file, tr("the file is read-only"))
