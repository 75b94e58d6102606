"""What a column's name, or a word in a cell, means. The words themselves are in `vocabulary.py`."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

from .vocabulary import (
    CANOPY_MODEL,
    COLUMN_WORDS,
    FATE_WORDS,
    LEFT_STANDING,
    PER_AREA_WORDS,
    STOREY,
    SYMBOLS,
    UNITS,
    Fate,
    Role,
)

__all__ = [
    "Fate",
    "Role",
    "fate_of",
    "mentions",
    "names_canopy_model",
    "names_storeys",
    "only_marks",
    "role_of",
    "says",
    "unit_of",
    "words_of",
]

IDENTIFIERS = (Role.STEM, Role.TREE, Role.PLOT, Role.CLUSTER, Role.STAND, Role.ID)
"""The roles that label things. A name with several, such as `stand_plot`, has the first."""

MEASURES = (
    *(Role.OTHER_MEASURE, Role.BEARING, Role.DISTANCE, Role.RADIUS, Role.FACTOR, Role.BASAL_AREA),
    *(Role.VOLUME, Role.MASS, Role.GIRTH, Role.DIAMETER, Role.TOP_HEIGHT, Role.HEIGHT, Role.AGE),
    *(Role.STEMS, Role.COUNT, Role.AREA),
)
"""In order of precedence, so that "diameter at breast height" is no height."""

LONGEST_NAME = 100
"""Letters of a name or a cell that are looked at."""

_CLASSES = (Role.SPECIES, Role.STATUS, Role.VISIT, Role.CRS)
_LENGTHS = (Role.DISTANCE, Role.RADIUS, Role.GIRTH, Role.DIAMETER, Role.TOP_HEIGHT, Role.HEIGHT)
_LETTERS = str.maketrans({"ø": "o", "æ": "ae"})  # which Unicode does not take apart
_JOINTS = ("", "s", "n", "en", "e")  # between the parts of a compound: Bestand-es, Höhe-n
_SHORT_PARTS = ("id", "no", "nr", "cd", "ht")  # other words of two letters occur by chance
_LEAST_ENDING = 6  # letters of a word that is recognised after an unknown beginning
_AREAS = ("ha", "ac")
_GLUED_UNIT = re.compile(r"(.{3,}?|ht)([cdm]?m|in|ft|ha)")


def words_of(name: str) -> list[str]:
    """A name's words and numbers, in lower case and without accents.

    Example:
        >>> words_of("plotNr_2 (Höhe)")
        ['plot', 'nr', '2', 'hohe']
    """
    letters = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", name))
    letters = re.sub(r"\b[Nn]°", "no ", letters)
    letters = re.sub(r"([a-z])([A-Z])", r"\1 \2", letters)
    return re.findall(r"[^\W\d_]+|\d+", letters.casefold().translate(_LETTERS))


def _plain(word: str) -> str:
    """The one form of "hoehe" and "hohe", or "aar" and "ar"."""
    return re.sub("(?<=[aou])e|(?<=a)a", "", word)


def _roles_by_word() -> dict[str, frozenset[Role]]:
    roles: dict[str, frozenset[Role]] = {}
    for role, words in COLUMN_WORDS.items():
        for word in map(_plain, words.split()):
            roles[word] = roles.get(word, frozenset()) | {role}
    return roles


_ROLES = _roles_by_word()
_UNITS = {word: unit for unit, words in UNITS.items() for word in words.split()}
_FATES = {fate: set(map(_plain, words.split())) for fate, words in FATE_WORDS.items()}


@lru_cache(maxsize=4096)
def role_of(name: str) -> Role | None:
    """What a column of this name holds; None if the name does not tell.

    Example:
        >>> [role_of(name).name for name in ("PlotID", "plot_area", "Brusthöhenumfang")]
        ['PLOT', 'AREA', 'GIRTH']
    """
    roles, all_known = _read(name)
    unit = unit_of(name)
    if Role.REMARK in roles or words_of(name)[:2] == ["site", "index"]:  # which is measured
        return None
    if measure := _measure(roles, unit, words_of(name)):
        return measure
    if kind := next((role for role in _CLASSES if role in roles), None):
        return kind
    return next((role for role in IDENTIFIERS if role in roles and all_known and not unit), None)


def says(name: str, role: Role) -> bool:
    """Whether a column of this name can have that role.

    That is its `role_of`, and more: each identifier is an `ID`, a top height is a `HEIGHT`, and a
    number of trees per area is both `STEMS` and a `FACTOR`.
    """
    own = role_of(name)
    if role is Role.ID:
        return own in IDENTIFIERS
    if {own, role} == {Role.STEMS, Role.FACTOR}:
        return "/" in unit_of(name)
    return own is role or (own, role) == (Role.TOP_HEIGHT, Role.HEIGHT)


def mentions(name: str, role: Role) -> bool:
    """Whether any word of the name has that role, as `plot_area` mentions a plot."""
    return role in _read(name)[0]


def unit_of(name: str) -> str:
    """The unit that ends a name or stands in its brackets; "" if there is none.

    Example:
        >>> [unit_of(name) for name in ("h_m", "Volume (m³/ha)", "vol_ha", "area_ha", "x_in_plot")]
        ['m', 'm³/ha', '/ha', 'ha', '']
    """
    if _first_measure(_read(name)[0]) in _LENGTHS:
        name = re.sub(r"_\d$", "", name)  # height_m_2 is a second height_m, as after a join
    words: list[str] = []
    for word in _parts(name):
        if words and words[-1] + word in _UNITS:  # m 3, sq ft
            words[-1] += word
        elif not word.isdigit() and Role.FILLER not in _ROLES.get(word, ()):
            words.append(word)
    units = [_UNITS.get(word, "") for word in words]
    if len(units) < 2 or not units[-1]:
        return PER_AREA_WORDS.get(words[0], "") if words else ""
    if units[-1] not in _AREAS:
        return units[-1]
    if units[-2] not in ("", "in", *_AREAS):  # "area in ha" has no inches
        return f"{units[-2]}/{units[-1]}"
    is_area = _read(name)[0] <= {Role.AREA, Role.PLOT, Role.STAND, Role.FILLER}
    return units[-1] if is_area and _read(name)[1] else f"/{units[-1]}"


def names_canopy_model(name: str) -> bool:
    """Whether a raster of this name holds heights above the ground.

    Example:
        >>> [names_canopy_model(name) for name in ("2021_CHM", "Canopy height", "lidar_dem")]
        [True, True, False]
    """
    return CANOPY_MODEL.search(" ".join(words_of(name))) is not None


def fate_of(cell: str) -> Fate | None:
    """Whether a cell such as "Standing dead" or "gefällt" says live, dead or felled."""
    words = set(map(_plain, words_of(cell[:LONGEST_NAME])))
    return next((fate for fate, known in _FATES.items() if words & known), None)


def only_marks(cells: Iterable[str]) -> bool:
    """Whether a column's cells mark standing trees for a thinning, as "cut" beside "leave" does."""
    return any(LEFT_STANDING.intersection(words_of(cell[:LONGEST_NAME])) for cell in cells)


def names_storeys(name: str, cells: Iterable[str]) -> bool:
    """Whether a column that is called a stratum holds the layers of the canopy."""
    return "strat" in name.lower() and all(
        STOREY.search(" ".join(words_of(cell))) for cell in cells if cell
    )


def _first_measure(roles: frozenset[Role]) -> Role | None:
    return next((role for role in MEASURES if role in roles), None)


def _measure(roles: frozenset[Role], unit: str, words: list[str]) -> Role | None:
    """The quantity that a name's words and unit stand for together."""
    first = _first_measure(roles)
    of_trees = bool(roles & {Role.TREE, Role.STEM}) or "trees" in words
    if first is Role.HEIGHT and (Role.TOP in roles or "100" in words):
        return Role.TOP_HEIGHT
    if first is Role.OTHER_MEASURE and {"alt", "total"} <= set(words):  # altura, not altitude
        return Role.HEIGHT
    if first in (None, Role.COUNT) and unit.startswith("/") and (first or of_trees):
        return Role.FACTOR if of_trees else Role.STEMS
    if first is Role.STEMS and roles & {Role.ID, Role.COUNT} and "/" not in unit:
        return Role.COUNT  # n_stems
    if first is Role.AREA and Role.ID in roles:
        return None  # Flächennummer and area_code are labels
    if first is Role.AREA and of_trees:
        return Role.OTHER_MEASURE  # tree_size
    if first in (Role.DIAMETER, Role.GIRTH) and Role.PLOT in roles and not of_trees:
        return Role.OTHER_MEASURE  # the plot's own
    if first is None and roles & {Role.PLOT, Role.STAND} and unit in ("m²", "ft²", *_AREAS):
        return Role.AREA
    return first


def _parts(name: str) -> list[str]:
    """A name's words, with a unit set apart from its measure, as in `dbhcm`."""
    parts: list[str] = []
    for word in words_of(name[:LONGEST_NAME]):
        glued = None if _compound(_plain(word)) else _GLUED_UNIT.fullmatch(word)
        measured = glued and _compound(_plain(glued[1])) & set(MEASURES)
        parts += glued.groups() if glued and measured else [word]
    return parts


@lru_cache(maxsize=4096)
def _read(name: str) -> tuple[frozenset[Role], bool]:
    """The roles of a name's words, and whether each word is known."""
    words = _parts(name)
    roles: set[Role] = set()
    all_known = True
    for word in words:
        whole = _compound(_plain(word))
        roles |= whole or _ending(_plain(word))
        all_known &= bool(whole) or word in _UNITS or word == "n"
    if words and words[0] in SYMBOLS and not roles & {*MEASURES, *_CLASSES}:
        numbering = words[0] == "n" and roles & set(IDENTIFIERS)  # n_arbre, n_parcela
        if not numbering and Role.ID not in roles:
            roles.add(SYMBOLS[words[0]])
    if words[:1] == ["n"] and Role.STEMS in roles:
        roles.add(Role.COUNT)
    return frozenset(roles), all_known


@lru_cache(maxsize=4096)
def _compound(word: str) -> frozenset[Role]:
    """The roles of a word that is known, or is wholly made of known words; else none."""
    if word in _ROLES:
        return _ROLES[word]
    for cut in range(len(word) - 2, 1, -1):
        head = word[:cut]
        if head in _ROLES and _can_join(head):
            for joint in _JOINTS:
                rest = word[cut + len(joint) :]
                if word.startswith(joint, cut) and _can_join(rest) and _compound(rest):
                    return _ROLES[head] | _compound(rest)
    return frozenset()


def _can_join(word: str) -> bool:
    return len(word) > 2 or word in _SHORT_PARTS


def _ending(word: str) -> frozenset[Role]:
    """The roles of a long word that ends an unknown one, as in "Derbholzvolumen"."""
    endings = (word[start:] for start in range(1, len(word) - _LEAST_ENDING + 1))
    return next((_ROLES[ending] for ending in endings if ending in _ROLES), frozenset())
