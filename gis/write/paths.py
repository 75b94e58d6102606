"""Whether two paths name one file, on any file system."""

from __future__ import annotations

import os
import unicodedata
from pathlib import Path


def same_file(first: Path, second: Path) -> bool:
    """Whether writing to one path would change the other. Neither has to exist.

    Where the file system cannot tell, paths that differ only in letter case count as one file, as
    they are on Windows and macOS.
    """
    one = _status(first)
    other = _status(second)
    paths = [Path(os.path.realpath(path)) for path in (first, second)]
    alike = folded(str(paths[0])) == folded(str(paths[1]))
    if one is None and other is None:
        return alike
    if one is None or other is None:
        return os.path.normcase(paths[0]) == os.path.normcase(paths[1])
    if one.st_ino and other.st_ino:
        return os.path.samestat(one, other)
    # Some network drives give every file the inode 0, and one share can have several paths.
    twins = (one.st_size, one.st_mtime) == (other.st_size, other.st_mtime)
    return alike or (twins and folded(paths[0].name) == folded(paths[1].name))


def folded(name: str) -> str:
    """A name without its letter case, and with its accents stored in one way."""
    return unicodedata.normalize("NFC", name).casefold()


def _status(path: Path) -> os.stat_result | None:
    try:
        return os.stat(path)
    except (OSError, ValueError):
        return None
