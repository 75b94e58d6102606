"""Which columns hold the coordinates, told from their names."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import product
from typing import NamedTuple

from ..core.errors import InputError
from ..core.language import tr
from ..core.wording import listing
from .names import folded, names_offset
from .table import Table, name_all
from .vocabulary import BESIDE_AXIS, DIRECTIONS, NO_AXIS, SURE_AXIS
from .words import LONGEST_NAME, words_of

_PARTNERS = {("longitude", "latitude"), ("east", "north"), ("x", "y"), ("e", "n")}
_LAST_RESORTS = {("length", "width"), ("east", "y"), ("x", "north")}
_GLUED = re.compile(rf"({BESIDE_AXIS})([xyen]|lat|long?|east|north)|([xyen])({BESIDE_AXIS})")
_EASTWARD_STEM = re.compile(r"^(x|east|lon)|(x|east|lon)$")
_NORTHWARD_STEMS = {"x": "y", "east": "north", "lon": "lat"}
_FINE_DEGREES = re.compile(r"[.,]\d{4}|[°º]")  # no log or crown is measured so finely
_MOST_NAMES = 40  # that could be coordinates; it bounds the search for pairs


class Axes(NamedTuple):
    """The names of the two coordinate columns."""

    x: str
    y: str

    @property
    def in_degrees(self) -> bool:
        """Whether the names say longitude and latitude, in either order."""
        kinds = {_read_name(name).kind for name in self}
        return kinds in ({"longitude", "latitude"}, {"length", "width"})


class _Name(NamedTuple):
    """A name, the direction that it names, and its other words."""

    text: str
    kind: str
    rest: frozenset[str]

    @property
    def plain(self) -> bool:
        return all(re.fullmatch(BESIDE_AXIS, word) for word in self.rest)

    @property
    def clear(self) -> bool:
        return self.plain or bool(SURE_AXIS.search(self.text.lower()))


def names_coordinates(names: Sequence[str], x: str = "", y: str = "") -> bool:
    """Whether a row of names holds the columns `x` and `y`, or without them any usual pair."""
    wanted = {folded(name) for name in (x, y)} - {""}
    if wanted:
        return wanted <= set(map(folded, names))
    return bool(_usual_pairs(names) or _further_pairs(names))


def choose_axes(
    table: Table, x: str = "", y: str = "", fits: Callable[[Axes], bool] | None = None
) -> Axes | None:
    """The coordinate columns, or None for a list without any.

    Args:
        table: The list.
        x: The column that the user named for X, or "".
        y: The same for Y. One name is enough where its partner can be told.
        fits: Whether a pair's values lie in the user's CRS. It decides among several pairs.
    """
    names = list(table.columns)
    x = _look_up(x, names)
    y = _look_up(y, names)
    if x and x == y:
        raise InputError(tr('X and Y are both the column "{0}".').format(x), naming_remedy())
    if x and y:
        return Axes(x, y)
    filled = [name for name in names if any(re.search(r"\d", c) for c in table.columns[name])]
    usual, further = _candidates(table, filled, x, y)
    if not usual and not further:
        usual, further = _candidates(table, names, x, y)
    pairs = usual or further
    if fits is not None and len(usual + further) > 1:
        pairs = list(filter(fits, usual)) or list(filter(fits, further)) or pairs
    if len(pairs) > 1:
        shown = [tr('"{0}" with "{1}"').format(*pair) for pair in pairs]
        cause = tr("There is more than one pair of coordinates: {0}.").format(listing(shown))
        raise InputError(cause, naming_remedy())
    if not pairs and (x or y):
        cause = tr('No partner of "{0}" was found among the columns {1}.')
        raise InputError(cause.format(x or y, name_all(names)), naming_remedy())
    return pairs[0] if pairs else None


def naming_remedy() -> str:
    """What to do when the coordinates are not found."""
    return tr("Name the columns of X (X_FIELD) and of Y (Y_FIELD).")


def _look_up(wanted: str, names: list[str]) -> str:
    if not wanted.strip() or wanted in names:
        return wanted.strip()
    for name in names:
        if folded(name) == folded(wanted):
            return name
    raise InputError(
        tr('There is no column called "{0}".').format(wanted),
        tr("For X (X_FIELD) and Y (Y_FIELD) choose among {0}.").format(name_all(names)),
    )


def _candidates(table: Table, names: list[str], x: str, y: str) -> tuple[list[Axes], list[Axes]]:
    """The usual and the further pairs that agree with what the user named."""

    def possible(pair: Axes) -> bool:
        if x or y:
            return x == pair.x or y == pair.y
        if _read_name(pair.x).kind == "length":  # Länge and Breite are also sizes
            return any(map(_FINE_DEGREES.search, table.columns[pair.x]))
        return True

    usual = list(filter(possible, _usual_pairs(names)))
    further = filter(possible, _further_pairs(names, named=bool(x or y)))
    return usual, [pair for pair in further if pair not in usual]


def _usual_pairs(texts: Sequence[str]) -> list[Axes]:
    """Eastward and northward names that are otherwise alike, as X_UTM and Y_UTM are."""
    names = _directions(texts)
    couples = list(product(names, names))
    partners = [(x, y) for x, y in couples if (x.kind, y.kind) in _PARTNERS]
    alike = [(x, y) for x, y in partners if x.rest == y.rest]
    paired = {name for pair in alike for name in pair}
    loose = [(x, y) for x, y in partners if x.plain and y.plain and not {x, y} & paired]
    chosen = alike + loose
    if not chosen:
        plain = [(x, y) for x, y in couples if x.plain and y.plain]
        chosen = [(x, y) for x, y in plain if (x.kind, y.kind) in _LAST_RESORTS]
    return [Axes(x.text, y.text) for x, y in chosen]


def _further_pairs(texts: Sequence[str], named: bool = False) -> list[Axes]:
    """Pairs such as Xfield and Yfield, or "Easting (zone 33)" and "Northing (UTM 33N)".

    Args:
        texts: The columns' names.
        named: Whether the user named one of the two, so that less must speak for a pair.
    """
    taken = {name for pair in _usual_pairs(texts) for name in pair}
    free = [text for text in texts if text not in taken and len(text) <= LONGEST_NAME]
    by_spelling = {folded(text): text for text in free}
    pairs = []
    for spelling, text in by_spelling.items():
        for stem in _EASTWARD_STEM.finditer(spelling):
            before = spelling[: stem.start()]
            after = spelling[stem.end() :]
            partner = by_spelling.get(before + _NORTHWARD_STEMS[stem[0]] + after)
            other = any(map(NO_AXIS.fullmatch, words_of(f"{before} {after}")))
            glued = not _read_name(text).kind and not other and not names_offset(text)
            if partner and (named or glued):
                pairs.append(Axes(text, partner))
    taken = {name for pair in pairs for name in pair}
    names = _directions([text for text in free if text not in taken])
    for x, y in product(names, names):
        zoned = {"utm", "zone"} & (x.rest | y.rest)
        if (x.kind, y.kind) in _PARTNERS and (named or zoned or (x.clear and y.clear)):
            pairs.append(Axes(x.text, y.text))
    return pairs[:_MOST_NAMES]


def _directions(texts: Sequence[str]) -> list[_Name]:
    """The names that could be a coordinate's: no sizes, and none of four points of the compass."""
    names = [_read_name(text) for text in texts if len(text) <= LONGEST_NAME]
    compass = {name.rest for name in names if name.kind == "other direction"}
    letters = [name.rest for name in names if name.kind == "other letter"]
    kept = []
    for name in names:
        if not name.kind or any(map(NO_AXIS.fullmatch, name.rest)):
            continue
        if name.kind in ("east", "north") and name.rest in compass:
            continue
        if name.kind in ("e", "n") and (not name.plain or letters.count(name.rest) > 1):
            continue
        kept.append(name)
    return kept[:_MOST_NAMES]


@lru_cache(maxsize=4096)
def _read_name(text: str) -> _Name:
    words = []
    for word in words_of(text):
        glued = _GLUED.fullmatch(word)
        words += [part for part in glued.groups() if part] if glued else [word]
    kinds = {word: _kind_of(word) for word in words}
    kind = next((kind for kind in DIRECTIONS if kind in kinds.values()), "")
    return _Name(text, kind, frozenset(word for word in words if not kinds[word]))


def _kind_of(word: str) -> str:
    return next((kind for kind, pattern in DIRECTIONS.items() if re.fullmatch(pattern, word)), "")
