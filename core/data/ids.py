"""Ids of plots and stands, matched however they were typed.

`7`, `7.0` and `007` are one id, and so are `A 3`, `a3` and `A03`, unless that would merge two
plots. `1.1` and `1.10` differ, as plots 1 and 10 of a cluster do.
"""

from __future__ import annotations

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ..arrays import Flags, Floats, Ints, Labels

_BLANK_BETWEEN_DIGITS = re.compile(r"(?<=\d)\s+(?=\d)")
_ZERO_DECIMALS = re.compile(r"^(-?\d+)[.,]0+$")
_LEADING_ZEROS = re.compile(r"(?<!\d)(?<!\d[.,])0+(?=\d)")
_DECIMAL = re.compile(r"(-?\d+)[.,](\d*[1-9])0*")


def distinct(values: Iterable[Hashable]) -> tuple[list[Any], Ints]:
    """The different values in the order in which they first come, and each row's place among them.

    Example:
        >>> names, places = distinct(["b", "a", "b"])
        >>> names, places.tolist()
        (['b', 'a'], [0, 1, 0])
    """
    cells = values.tolist() if isinstance(values, np.ndarray) else list(values)
    place_of = {value: place for place, value in enumerate(dict.fromkeys(cells))}
    places = np.fromiter(map(place_of.__getitem__, cells), dtype=np.intp, count=len(cells))
    return list(place_of), places


def repeated_ids(ids: Labels) -> Flags:
    """The rows whose id stands in another row too, letter for letter. "" is no id."""
    _, places = distinct(ids)
    return (np.bincount(places)[places] > 1) & (np.asarray(ids, dtype=object) != "")


def match_ids(ids: Labels, listed: Labels) -> Ints:
    """Find each id in a list of plots or stands.

    The closest spelling wins, so a list that has both `7` and `007` keeps them apart.

    Args:
        ids: Text, such as each tree's plot; "" where there is none.
        listed: The ids of the list. Of a repeated one, the first row is taken.

    Returns:
        Each id's row in `listed`; -1 if it is not there, or if it could be either of two.

    Example:
        >>> match_ids(["007", "7.0", "a 3", "9"], ["A3", "7"]).tolist()
        [1, 1, 0, -1]
    """
    spellings, places = distinct(ids)
    row_of: dict[str, int] = {}
    for row, name in enumerate(listed):
        row_of.setdefault(name, row)
    row_of.pop("", None)
    found = {name: row_of[name] for name in spellings if name in row_of}
    for key in (_without_blanks, _without_case, _without_zeros, _loose):
        found.update(_match_by(key, [name for name in spellings if name not in found], row_of))

    # A field of numbers holds plot 1.10 as 1.1. That is the same plot if no other claims it.
    by_value = _match_by(_as_decimal, [name for name in spellings if name not in found], row_of)
    claims = Counter([*found.values(), *by_value.values()])
    found.update({name: row for name, row in by_value.items() if claims[row] == 1})
    return np.array([found.get(name, -1) for name in spellings], dtype=np.intp)[places]


def spelled_as(ids: Labels, listed: Labels) -> Labels:
    """Each id as it is spelled among the `listed` ones, if `match_ids` finds it there."""
    names = np.array(distinct(listed)[0], dtype=object)
    rows = match_ids(ids, names)
    return np.where(rows < 0, ids, names[rows])


def unify_ids(ids: Labels, xy: Floats | None = None) -> Labels:
    """Give each plot one spelling, its first, where there is no list to match the ids to.

    Args:
        ids: Text; "" where there is none.
        xy: The rows' positions, NaN where unknown. Spellings that lie farther apart than the
            widest plot is across are different plots.

    Example:
        >>> unify_ids(["7", "007", "1.1", "1.10", "b", "B "]).tolist()
        ['7', '7', '1.1', '1.10', 'b', 'b']
    """
    spellings, places = distinct(ids)
    alike = defaultdict(list)
    for place, name in enumerate(spellings):
        alike[_loose(name)].append(place)
    names = np.array(spellings, dtype=object)
    if len(alike) == len(spellings):
        return names[places]
    centres, width = _spread(places, names != "", xy)
    for first, *others in alike.values():
        kept = [first]
        for place in others:
            gaps = np.hypot(*(centres[kept] - centres[place]).T)
            near = np.flatnonzero(~(gaps > width))
            if len(near):
                names[place] = names[kept[near[0]]]
            else:
                kept.append(place)
    return names[places]


def usual_spellings(uses: Mapping[str, float]) -> dict[str, str]:
    """What to write instead, for names that differ from a commoner one only in capitals or blanks.

    Args:
        uses: How often each name of a species or class occurs.

    Example:
        >>> usual_spellings({"oak": 1, "Oak": 5, "Ash": 2})
        {'oak': 'Oak'}
    """
    alike = defaultdict(list)
    for name in uses:
        alike["".join(name.casefold().split())].append(name)
    taken_as = {}
    for names in alike.values():
        usual = max(names, key=lambda name: (uses[name], name == name.capitalize(), name))
        taken_as.update({name: usual for name in names if name != usual})
    return taken_as


def _spread(places: Ints, named: Flags, xy: Floats | None) -> tuple[Floats, float]:
    """The middle of each spelling's rows, and the longest diagonal of any that is `named`."""
    low = np.full((len(named), 2), np.nan)
    high = low.copy()
    if xy is not None:
        np.fmin.at(low, places, xy)
        np.fmax.at(high, places, xy)
    diagonals = np.nan_to_num(np.hypot(*(high - low)[named].T))
    return (low + high) / 2, float(diagonals.max(initial=0))


def _match_by(
    key: Callable[[str], str], names: Sequence[str], row_of: dict[str, int]
) -> dict[str, int]:
    """The row for those `names` whose key is in the list; -1 if it is there twice."""
    if not names:
        return {}
    rows: dict[str, int] = {}
    for name, row in row_of.items():
        rows[key(name)] = -1 if key(name) in rows else row
    return {name: rows[key(name)] for name in names if key(name) in rows}


def _without_blanks(name: str) -> str:
    """Blanks count only between digits, so that "1 11" is not "11 1"."""
    parts = _BLANK_BETWEEN_DIGITS.split(unicodedata.normalize("NFKC", name))
    return " ".join("".join(part.split()) for part in parts)


def _without_case(name: str) -> str:
    return _without_blanks(name).casefold()


def _without_zeros(name: str) -> str:
    return _LEADING_ZEROS.sub("", _ZERO_DECIMALS.sub(r"\1", _without_blanks(name)))


def _loose(name: str) -> str:
    if name.isascii() and name.isdigit():  # most ids, for a tenth of the work
        return name.lstrip("0") or "0"
    return _without_zeros(name).casefold()


def _as_decimal(name: str) -> str:
    number = _DECIMAL.fullmatch(_loose(name))
    return ".".join(number.groups()) if number else name
