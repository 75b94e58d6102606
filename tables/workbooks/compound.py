"""The streams in a compound file, the container of XLS ([MS-CFB], chapter 2)."""

from __future__ import annotations

import struct
from collections.abc import Sequence

from .sheet import UnreadableWorkbook

SIGNATURE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"

# Sector size as a power of 2; first sector of the directory, of the small sectors' table and of
# the further list of table sectors; the first 109 table sectors.
_HEADER = struct.Struct("<30xH16xI8xI4xI4x109I")
# Name, its bytes, (kind and colour), left and right sibling, child, first sector, size.
_ENTRY = struct.Struct("<64sH2xIII36xII4x")
_SECTOR_POWERS = (9, 12)
_SMALL_SECTOR = 64  # bytes
_SMALL_STREAM = 4096  # bytes; shorter streams lie in small sectors
_LAST_SECTOR = 0xFFFFFFFA  # larger numbers end a chain


class CompoundFile:
    """A small file system: each stream is a chain of sectors, and a table gives each one's next."""

    def __init__(self, data: bytes) -> None:
        power, directory, small_table, further, *table_sectors = _HEADER.unpack_from(data)
        if power not in _SECTOR_POWERS:
            raise UnreadableWorkbook
        self._size = 1 << power
        self._body = data[self._size :]
        self._next = self._read_table(table_sectors, further)
        entries = list(_ENTRY.iter_unpack(self._chain(directory)))
        *_, child, start, _ = entries[0]
        self._small_body = self._chain(start)
        self._small_next = _numbers(self._chain(small_table))
        self.streams = _top_streams(entries, child)

    def read(self, name: str) -> bytes:
        """The bytes of the stream with this name, given in lower case."""
        start, size = self.streams[name]
        if size < _SMALL_STREAM:
            data = _follow(self._small_body, _SMALL_SECTOR, self._small_next, start)
        else:
            data = self._chain(start)
        if len(data) < size:
            raise UnreadableWorkbook
        return data[:size]

    def _chain(self, start: int) -> bytes:
        return _follow(self._body, self._size, self._next, start)

    def _sector(self, number: int) -> bytes:
        return self._body[number * self._size : (number + 1) * self._size]

    def _read_table(self, sectors: list[int], further: int) -> Sequence[int]:
        seen = set()
        while further <= _LAST_SECTOR and further not in seen:
            seen.add(further)
            *more, further = _numbers(self._sector(further))
            sectors += more
        used = [sector for sector in sectors if sector <= _LAST_SECTOR]
        if len(used) > len(self._body) // self._size:
            raise UnreadableWorkbook
        return _numbers(b"".join(map(self._sector, used)))


def _numbers(data: bytes) -> Sequence[int]:
    return struct.unpack_from(f"<{len(data) // 4}I", data)


def _follow(body: bytes, size: int, following: Sequence[int], sector: int) -> bytes:
    pieces: list[bytes] = []
    while sector <= _LAST_SECTOR:
        if len(pieces) > len(body) // size:  # the chain runs in a circle
            raise UnreadableWorkbook
        pieces.append(body[sector * size : (sector + 1) * size])
        sector = following[sector]
    return b"".join(pieces)


def _top_streams(entries: list[tuple], first: int) -> dict[str, tuple[int, int]]:
    """The first sector and the size by name. An embedded workbook lies deeper, and is not met."""
    streams = {}
    waiting = [first]
    seen = set()
    while waiting:
        number = waiting.pop()
        if number < len(entries) and number not in seen:
            seen.add(number)
            name, length, left, right, _, start, size = entries[number]
            streams[name[:length].decode("utf-16-le", "replace").strip("\0").lower()] = start, size
            waiting += [left, right]
    return streams
