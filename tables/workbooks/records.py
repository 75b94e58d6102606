"""The records of an XLS workbook, and the texts in them ([MS-XLS], 2.1.4 and 2.5.293)."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from typing import Any

from .sheet import UnreadableWorkbook

_HEAD = struct.Struct("<HH")  # a record's kind and size
_CONTINUE = 0x3C
_WIDE = 0x1  # two bytes to a letter
_PHONETIC = 0x4
_FORMATTED = 0x8
_RUN_BYTES = 4


class Record:
    """A record, read from front to back. A long one is stored in several pieces."""

    def __init__(self, kind: int, offset: int, data: bytes) -> None:
        self.kind = kind
        self.offset = offset
        self.pieces = [data]
        self._piece = 0
        self._position = 0

    @property
    def finished(self) -> bool:
        """Whether all of it has been read."""
        return self._piece == len(self.pieces) - 1 and self._position == len(self.pieces[-1])

    def unpack(self, layout: str) -> tuple[Any, ...]:
        """The next values, by a layout of `struct`."""
        return struct.unpack(layout, self._take(struct.calcsize(layout)))

    def text(self, length_layout: str = "<H") -> str:
        """The next text, whole, whatever the formats of its parts."""
        (length,) = self.unpack(length_layout)
        (flags,) = self.unpack("B")
        runs = self.unpack("<H")[0] if flags & _FORMATTED else 0
        phonetic = self.unpack("<I")[0] if flags & _PHONETIC else 0
        units = []
        while length:
            if not self._left():  # each piece says anew how wide its letters are
                (flags,) = self.unpack("B")
            width = 2 if flags & _WIDE else 1
            count = min(length, self._left() // width)
            if not count and self._left():
                raise UnreadableWorkbook
            data = self._take(count * width)
            units.append(data if width == 2 else data.decode("latin-1").encode("utf-16-le"))
            length -= count
        self._take(_RUN_BYTES * runs + phonetic)
        return b"".join(units).decode("utf-16-le", "replace")

    def _left(self) -> int:
        return len(self.pieces[self._piece]) - self._position

    def _take(self, size: int) -> bytes:
        taken = []
        while size:
            if not self._left():
                self._piece += 1
                self._position = 0
            data = self.pieces[self._piece][self._position : self._position + size]
            taken.append(data)
            self._position += len(data)
            size -= len(data)
        return b"".join(taken)


def records(stream: bytes) -> Iterator[Record]:
    """Each record of a stream, joined with its continuations."""
    record = None
    offset = 0
    while offset + _HEAD.size <= len(stream):
        kind, size = _HEAD.unpack_from(stream, offset)
        start = offset + _HEAD.size
        data = stream[start : start + size]
        if record is not None and kind == _CONTINUE:
            record.pieces.append(data)
        else:
            if record is not None:
                yield record
            record = Record(kind, offset, data)
        offset = start + size
    if record is not None:
        yield record
