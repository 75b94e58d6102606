"""Which columns hold the coordinates, told from their names in six languages."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

from ..core.errors import InputError
from ..core.language import tr
from ..core.wording import listing
from .layout import Table
from .numbers import tidy

# The first kind that a name matches wins, so "X (Hochwert)" is a northing.
_KINDS = {
    "longitude": r"lon|long|lng|longitude?|longitudine|la?e?ngengrad",
    "latitude": r"lat|latitude?|latitudine|breitengrad",
    "east": r"east(ings?)?|ost(wert)?|rechts(wert)?|rw|l?este?|abscisse|ab?sciss?a",
    "north": r"north(ings?)?|nord(wert)?|hoch(wert)?|hw|norte|ordonnee|ordinata|ordenada",
    "x": r"g?x",
    "y": r"g?y",
    "e": r"e",
    "n": r"n",
    "length": r"lae?nge",
    "width": r"breite",
    "other direction": r"west|o[uv]?este?|south|sued|sud|sur|sul",
}
_PARTNERS = {("longitude", "latitude"), ("east", "north"), ("x", "y"), ("e", "n")}
_LAST_RESORTS = {("length", "width"), ("east", "y"), ("x", "north")}  # Länge is also a size
_NEUTRAL = (
    r"[ck]oo?rd(?:inat[ea]?[ns]?|onnees?|enadas?|s)?|utm|gps|gnss|pos(?:ition)?|loc(?:al)?|point|"
    r"wgs|etrs|gk|map|geo|wert|tree|baum|dec(?:imal)?|deg(?:rees)?|dd|m|ft|\d+"
)
_GLUED = re.compile(rf"({_NEUTRAL})([xyen]|lat|long?|east|north)|([xyen])({_NEUTRAL})")
_NO_POSITION = re.compile(
    r"crown|krone.*|houppier|chioma|copa|radi(us|o)|rayon|raggio|raio|offset|lean|"
    r"err(or|eur|ore|o)?|fehler|acc(uracy)?|precision|sd|std|stdev|sigma|rms"
)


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
    text: str
    kind: str
    rest: frozenset[str]

    @property
    def plain(self) -> bool:
        return all(re.fullmatch(_NEUTRAL, word) for word in self.rest)


def names_coordinates(names: Sequence[str], x: str = "", y: str = "") -> bool:
    """Whether a row of names holds the columns `x` and `y`, or without them any usual pair."""
    wanted = {_folded(name) for name in (x, y)} - {""}
    return wanted <= set(map(_folded, names)) if wanted else bool(_pairs(names))


def choose_axes(table: Table, x: str = "", y: str = "") -> Axes:
    """The columns that the user named, completed by the only pair that is left."""
    names = list(table.columns)
    remedy = tr("Name the columns of X (X_FIELD) and of Y (Y_FIELD).")
    x, y = _look_up(x, names), _look_up(y, names)
    if x and x == y:
        raise InputError(tr('X and Y are both the column "{0}".').format(x), remedy)
    if x and y:
        return Axes(x, y)
    filled = [n for n in names if any(re.search(r"\d", cell) for cell in table.columns[n])]
    pairs = _pairs(filled) or _pairs(names)
    pairs = [pair for pair in pairs if x in ("", pair.x) and y in ("", pair.y)]
    if len(pairs) > 1:
        shown = [tr('"{0}" with "{1}"').format(*pair) for pair in pairs]
        raise InputError(
            tr("There is more than one pair of coordinates: {0}.").format(listing(shown)), remedy
        )
    if not pairs:
        raise InputError(
            tr("No pair of coordinates was found among the columns {0}.").format(_quoted(names)),
            remedy,
        )
    return pairs[0]


def _look_up(wanted: str, names: list[str]) -> str:
    if not wanted.strip() or wanted in names:
        return wanted.strip()
    for name in names:
        if _folded(name) == _folded(wanted):
            return name
    raise InputError(
        tr('There is no column called "{0}".').format(wanted),
        tr("For X (X_FIELD) and Y (Y_FIELD) choose among {0}.").format(_quoted(names)),
    )


def _quoted(names: list[str]) -> str:
    return listing([f'"{name}"' for name in names], most=30)


def _pairs(texts: Sequence[str]) -> list[Axes]:
    """Eastward and northward names that are otherwise alike, as X_UTM and Y_UTM are."""
    names = [_read_name(text) for text in texts]
    compass = {name.rest for name in names if name.kind == "other direction"}
    names = [
        name
        for name in names
        if not any(map(_NO_POSITION.fullmatch, name.rest))
        and not (name.kind in ("east", "north") and name.rest in compass)
        and (name.plain or name.kind not in ("e", "n"))
    ]
    couples = list(product(names, names))
    partners = [(x, y) for x, y in couples if (x.kind, y.kind) in _PARTNERS]
    alike = [(x, y) for x, y in partners if x.rest == y.rest]
    paired = {name for pair in alike for name in pair}
    loose = [(x, y) for x, y in partners if x.plain and y.plain and not {x, y} & paired]
    chosen = alike + loose or [
        (x, y) for x, y in couples if (x.kind, y.kind) in _LAST_RESORTS and x.plain and y.plain
    ]
    return [Axes(x.text, y.text) for x, y in chosen]


def _folded(text: str) -> str:
    return " ".join(tidy(text).casefold().split())


def _read_name(text: str) -> _Name:
    letters = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
    letters = re.sub(r"\b[Nn]°", "no", letters)
    words = []
    for word in re.findall(r"[^\W\d_]+|\d+", re.sub(r"([a-z])([A-Z])", r"\1 \2", letters).lower()):
        glued = _GLUED.fullmatch(word)
        words += [part for part in glued.groups() if part] if glued else [word]
    kinds = {word: _kind_of(word) for word in words}
    kind = next((kind for kind in _KINDS if kind in kinds.values()), "")
    return _Name(text, kind, frozenset(word for word in words if not kinds[word]))


def _kind_of(word: str) -> str:
    return next((kind for kind, pattern in _KINDS.items() if re.fullmatch(pattern, word)), "")
