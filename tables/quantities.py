"""The kind and unit of a value, as far as a column's name or alias tells them."""

from __future__ import annotations

import re
from collections.abc import Sequence

from ..core.data.variables import Evidence, Quantity, Variable
from .axes import names_coordinates
from .vocabulary import BREAST_HEIGHT, CANOPY_HEIGHT, MEAN_WORDS, PER, POWERS, UNIT_TOPS, UNITS
from .words import IDENTIFIERS, Role, role_of, unit_of, words_of

_KINDS = {
    Role.HEIGHT: Quantity.HEIGHT,
    Role.TOP_HEIGHT: Quantity.STAND_HEIGHT,
    **dict.fromkeys((Role.DIAMETER, Role.GIRTH), Quantity.DIAMETER),
    **dict.fromkeys((Role.VOLUME, Role.MASS), Quantity.VOLUME),
    **dict.fromkeys((Role.BASAL_AREA, Role.STEMS, Role.COUNT, Role.AGE), Quantity.OTHER),
    **dict.fromkeys(IDENTIFIERS, Quantity.ID),
}
_BRACKETS = re.compile(r"(.*?)\s*[(\[](?:([^()\[\]]*),)?\s*([^()\[\],]+)[)\]]\s*")
_AREAS = {"hectare": "ha", "acre": "ac"}
_GAP = r"[\s_.,/^-]"  # between the words of a name


def named_variable(name: str, alias: str = "", others: Sequence[str] = ()) -> Variable:
    """What the alias says of a field, and where that is silent, its name.

    Args:
        name: The field's name.
        alias: What the user calls it.
        others: The layer's other fields, among which a coordinate has its partner.

    Example:
        >>> volume = named_variable("v", "Growing stock (m3/acre)")
        >>> volume.kind.name, volume.heading
        ('PER_AREA', 'Growing stock (m³/ac)')
    """
    title, unit = _title_and_unit(alias or name)
    unit = unit or _title_and_unit(name)[1]
    kinds = [_kind(text) for text in (alias, name) if text]
    kind = next((kind for kind in kinds if kind is not Quantity.UNKNOWN), Quantity.UNKNOWN)
    if unit.endswith(("/ha", "/ac")):
        kind = Quantity.PER_AREA
    elif kind is Quantity.UNKNOWN and unit in ("m³", "dm³", "ft³", "kg"):
        kind = Quantity.VOLUME
    elif names_coordinates([name, *others]) and any(names_coordinates([name, o]) for o in others):
        kind = Quantity.COORDINATE
    return Variable(name, kind, unit, Evidence.NAME, title)


def names_mean(name: str) -> bool:
    """Whether a name is that of a mean over trees, as `dq` and `mean_height` are."""
    return any(map(MEAN_WORDS.fullmatch, words_of(name)))


def _kind(text: str) -> Quantity:
    kind = _KINDS.get(role_of(text), Quantity.UNKNOWN)  # type: ignore[arg-type]
    if kind is Quantity.UNKNOWN and any(map(CANOPY_HEIGHT.fullmatch, words_of(text))):
        return Quantity.STAND_HEIGHT
    return Quantity.STAND_HEIGHT if kind is Quantity.HEIGHT and names_mean(text) else kind


def _title_and_unit(text: str) -> tuple[str, str]:
    """Such as "height" and "m" for `height_m`, so that a heading can name the unit once."""
    if match := _BRACKETS.fullmatch(text):
        title, remark, bracketed = match.groups()
        top, slash, area = (part.strip() for part in bracketed.translate(POWERS).partition("/"))
        if title and top.lower() in UNIT_TOPS:
            unit = top + slash + _AREAS.get(area, area)
            title = _without(unit, title) if unit_of(title) == unit else title
            return f"{title} ({remark})" if remark else title, unit
    unit = unit_of(text)
    kind = _kind(text)
    # "in" and "t" are also a word and a symbol, as in "h_t" for the total height.
    meant = {"in": Quantity.DIAMETER, "t": Quantity.VOLUME}.get(unit, kind)
    is_place = kind is Quantity.DIAMETER and unit in ("m", "ft") and BREAST_HEIGHT.search(text)
    if not unit or kind is not meant or is_place:
        return text, ""
    return _without(unit, text), unit


def _without(unit: str, name: str) -> str:
    """A name less any spelling of its unit; the whole name if nothing else would be left."""
    top, _, area = unit.partition("/")
    spelt = _spellings(top) + (rf"{_GAP}*(?:(?:{PER}){_GAP}+)?{_spellings(area)}" if area else "")
    apart = rf"(?<![^\W_])(?:in{_GAP}+)?{spelt}(?![^\W_])"
    rest = re.sub(rf"{_GAP}*(?:{apart}|{spelt}$)", "", name, count=1, flags=re.IGNORECASE)
    return re.sub(r"\s*(\(\)|\[\])", "", rest).strip(" _") or name


def _spellings(unit: str) -> str:
    """A pattern for the ways to write a unit, such as m², m2, m^2 and sq m."""
    words = [unit, *UNITS.get(unit, "").split()]
    return f"(?:{'|'.join(f'{_GAP}?'.join(map(re.escape, word)) for word in words)})"
