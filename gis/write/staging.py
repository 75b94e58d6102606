"""Files are written beside their destination, and moved there only once all are whole."""

from __future__ import annotations

import os
from contextlib import suppress
from pathlib import Path

from ...core.errors import OutputError
from ...core.language import tr
from ..log import Log
from .failures import FileInUse, write_failure, writing
from .leftovers import WorkFolder
from .side_files import SideFiles, same_crs

_PROBE = bytes(8192)  # more than a block of the disk, so that it needs new room
_TEXT_LISTS = (".csv", ".tsv")


class StagedFile:
    """A dataset that is written in a hidden folder, and then takes the place of an earlier one.

    Args:
        destination: Where the main file is to end up.

    Attributes:
        path: Where to write the main file. Side files go beside it.
    """

    def __init__(self, destination: Path) -> None:
        self.destination = destination.resolve() if os.path.islink(destination) else destination
        self._folder = WorkFolder.inside(self.destination.parent)
        self.path = self._folder.new / self.destination.name
        self._moves: list[tuple[Path, Path]] = []
        try:
            _check_writable(destination)
            self._folder.make()
        except OSError as error:
            self.discard()
            raise write_failure(destination, error.strerror) from error

    def check_replaceable(self) -> None:
        """Find out before the work what would stop `commit`.

        Windows moves no file that a program holds open. Giving a file its own name again meets
        the same refusal, and changes nothing.
        """
        side_files = SideFiles(self.destination)
        if neighbour := side_files.neighbour_needing(self.destination):
            raise self._shared(self.destination, neighbour)
        for file in side_files.own():
            with suppress(OSError):  # for any other reason, the move itself may still work
                try:
                    file.rename(file)
                except PermissionError as error:
                    raise FileInUse(self.destination) from error

    def check_whole(self) -> None:
        """Some GDAL drivers hide a failed write. A file that can still grow was not cut short."""
        with writing(self.destination):
            for file in filter(Path.is_file, self.path.parent.iterdir()):
                size = file.stat().st_size
                with file.open("ab") as stream:
                    stream.write(_PROBE)
                os.truncate(file, size)

    def commit(self, spatial: bool, log: Log) -> None:
        """Set the earlier files aside, where `undo` finds them, and move the new ones in.

        Args:
            spatial: Whether the dataset has a place, so that a .prj file beside it would count.
            log: Takes a warning if a list has to share a neighbour's CRS.
        """
        side_files = SideFiles(self.destination)
        try:
            if spatial:
                self._check_crs(side_files, log)
            new = self._new_files(side_files)
            for file in side_files.own():
                self._move(file, self._folder.aside(file))
            for target, file in new.items():
                if target.is_file():  # a side file of a format that is not listed
                    self._move(target, self._folder.aside(target))
                self._move(file, target)
        except PermissionError as error:
            raise FileInUse(self.destination) from error
        except OSError as error:
            raise write_failure(self.destination, error.strerror) from error

    def undo(self) -> None:
        """Put back what `commit` has replaced."""
        while self._moves:
            source, target = self._moves.pop()
            with suppress(OSError):
                target.replace(source)

    def discard(self) -> None:
        """Remove the hidden folder, with the earlier files if `commit` has set them aside."""
        self._folder.remove()

    def _move(self, source: Path, target: Path) -> None:
        source.replace(target)
        self._moves.append((source, target))

    def _new_files(self, side_files: SideFiles) -> dict[Path, Path]:
        """What was written, by where it goes. A neighbour's side file stays as it is."""
        new = {}
        for file in sorted(self.path.parent.iterdir()):
            target = self.destination.parent / file.name
            neighbour = side_files.neighbour_needing(target)
            if neighbour is None:
                new[target] = file
            elif file.suffix.lower() != ".prj" and file.read_bytes() != target.read_bytes():
                raise self._shared(target, neighbour)
        return new

    def _check_crs(self, side_files: SideFiles, log: Log) -> None:
        """A neighbour's .prj file must be right for this dataset too."""
        shared = self.destination.with_suffix(".prj")
        written = self.path.with_suffix(".prj")
        neighbour = side_files.neighbour_needing(shared)
        if neighbour is None or not side_files.reads(shared) or same_crs(shared, written):
            return
        if self.destination.suffix.lower() not in _TEXT_LISTS:
            raise self._shared(shared, neighbour)
        log.flag(
            "shared-prj",
            tr(
                "{0} belongs to {1} and is kept, but its CRS is not that of {2}. Set the CRS "
                "when you open {2}, or give the output another name."
            ).format(shared.name, neighbour.name, self.destination.name),
        )

    def _shared(self, file: Path, neighbour: Path) -> OutputError:
        return OutputError(
            tr("The output {0} would change {1}, which belongs to {2}.").format(
                self.destination, file.name, neighbour.name
            ),
            tr("Give the output another name."),
        )


def _check_writable(file: Path) -> None:
    virtual = file.as_posix().startswith("/vsi")  # GDAL's, which Python cannot reach
    if virtual or (file.exists() and not file.is_file()):
        raise OutputError(
            tr("The output {0} is not an ordinary file.").format(file),
            tr("Give the name of a file on disk."),
        )
    if file.exists() and not os.access(file, os.W_OK):
        raise write_failure(file, tr("the file is read-only"))
