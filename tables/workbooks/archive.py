"""The XML files inside a zipped workbook, read piece by piece."""

from __future__ import annotations

import io
import zipfile
from functools import lru_cache
from xml.parsers import expat

from ...core.errors import InputError
from ...core.language import tr
from ...core.progress import Progress, silent
from .sheet import Allowance, UnreadableWorkbook

Attributes = dict[str, str]

_CHUNK = 1 << 19  # bytes between two calls of the progress callback
_ENCRYPTED = 0x1  # among a member's flags
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)  # others cannot be unpacked in pieces


class Listener:
    """Is told of an XML file's elements in order. Tags come without their prefix."""

    def start(self, tag: str, attributes: Attributes) -> None:
        """An element opens."""

    def end(self, tag: str) -> None:
        """An element closes."""

    def text(self, text: str) -> None:
        """Some of the text between two tags."""


class _Collector(Listener):
    def __init__(self) -> None:
        self.found: list[tuple[str, str, Attributes]] = []
        self._open = [""]

    def start(self, tag: str, attributes: Attributes) -> None:
        self.found.append((self._open[-1], tag, without_prefixes(attributes)))
        self._open.append(tag)

    def end(self, tag: str) -> None:
        self._open.pop()


class Archive:
    """A zip file in memory. The names of its members are matched in any letter case."""

    def __init__(self, data: bytes) -> None:
        self.allowance = Allowance(len(data))
        self._zip = zipfile.ZipFile(io.BytesIO(data))
        self.members = {_key(member.filename): member for member in self._zip.infolist()}

    def holds(self, name: str) -> bool:
        """Whether there is a member of this name."""
        return _key(name) in self.members

    def elements(self, name: str) -> list[tuple[str, str, Attributes]]:
        """The parent's tag, the tag and the attributes of each element of a small member."""
        collector = _Collector()
        self.parse(name, collector)
        return collector.found

    def parse(self, name: str, listener: Listener, progress: Progress = silent) -> None:
        """Tell `listener` of each element and text in the member called `name`."""
        member = self.members[_key(name)]
        if member.flag_bits & _ENCRYPTED:
            raise password_error()
        if member.compress_type not in _METHODS:
            raise UnreadableWorkbook
        self.allowance.spend(member.file_size)  # zipfile unpacks no more than this
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartDoctypeDeclHandler = _refuse_doctype
        parser.StartElementHandler = lambda tag, found: listener.start(_local(tag), found)
        parser.EndElementHandler = lambda tag: listener.end(_local(tag))
        parser.CharacterDataHandler = listener.text
        with self._zip.open(member) as stream:
            while chunk := stream.read(_CHUNK):
                progress(stream.tell() / member.file_size)
                parser.Parse(chunk)
        parser.Parse(b"", True)


def without_prefixes(attributes: Attributes) -> Attributes:
    """The attributes under their own names, as `id` for `r:id`."""
    return {_local(name): value for name, value in attributes.items()}


def password_error() -> InputError:
    """The error for an encrypted workbook."""
    return InputError(
        tr("The workbook is protected by a password."),
        tr("Open it in a spreadsheet program, and save a copy without the password."),
    )


@lru_cache(maxsize=1024)
def _local(name: str) -> str:
    return name.rpartition(":")[2]


def _key(name: str) -> str:
    return name.replace("\\", "/").lstrip("/").lower()


def _refuse_doctype(*declaration: object) -> None:
    """No workbook has one, and its entities could expand without end or name other files."""
    raise UnreadableWorkbook
