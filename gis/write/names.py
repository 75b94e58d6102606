"""Field names that are made from a value's name, and that fit a shapefile."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

from ...tables.record import SHAPEFILE_NAME


def names_after(value: str, endings: Sequence[str], taken: Iterable[str]) -> list[str]:
    """A field's name for each of the `endings`. If one is `taken`, all get the same number.

    "volume_spruce" with "" and "_se" gives volu_spruc and vol_spr_se.
    """
    taken = {name.lower() for name in taken}
    words = re.findall(r"[^\W_]+", value) or ["value"]
    number = 0
    while True:
        number += 1
        suffix = f"_{number}" if number > 1 else ""
        room = SHAPEFILE_NAME - len(suffix)
        stem = _shortened(words, room - max(map(len, endings))) + suffix
        names = [stem + end if end else _shortened(words, room) + suffix for end in endings]
        if taken.isdisjoint(name.lower() for name in names):
            return names


def _shortened(words: list[str], size: int) -> str:
    """The words in so many bytes. The longest loses letters first, and a year or class last."""
    words = list(words)
    while len((name := "_".join(filter(None, words))).encode()) > size:
        longest = max(words, key=lambda word: (len(word) > 1 and not word.isdigit(), len(word)))
        words[words.index(longest)] = longest[:-1]
    return name
