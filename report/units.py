"""The unit of a measured value, as far as its field's alias or name tells it."""

from __future__ import annotations

import re

from ..core.data.variables import with_unit as with_unit
from ..core.wording import figure

_UNITS = {
    "m": "m", "cm": "cm", "mm": "mm", "dm": "dm", "ft": "ft", "kg": "kg",
    "m2": "m²", "m3": "m³", "ft2": "ft²", "ft3": "ft³",
}  # fmt: skip
"""As field names spell them. "in", "t" and "g" are left out: they are also words and symbols."""

_AREAS = {"ha": "ha", "ac": "ac", "acre": "ac"}
_ONLY_IN_BRACKETS = {"in", "t", "g", "mg", "bf", "%", "years", "stems"}
_AMOUNTS = {"m³", "ft³", "m3", "ft3", "kg", "t", "Mg", "bf"}
_BRACKETS = re.compile(r"[(\[]([^()\[\]]+)[)\]]\s*$")
_ENDING = re.compile(rf".[_ ]({'|'.join(_UNITS)})(?:[_ /]?({'|'.join(_AREAS)}))?$")


def unit_of(caption: str) -> str:
    """The unit that ends a caption, as in "Top height (m)" or "volume_m3_ha"; "" if none does."""
    if bracketed := _BRACKETS.search(caption):
        unit = bracketed[1].split(",")[-1].strip()
        top = unit.partition("/")[0].lower().replace("²", "2").replace("³", "3")
        return unit if top in _UNITS or top in _ONLY_IN_BRACKETS else ""
    if ending := _ENDING.search(caption.lower()):
        return _UNITS[ending[1]] + (f"/{_AREAS[ending[2]]}" if ending[2] else "")
    return ""


def is_amount(unit: str) -> bool:
    """Whether it is a unit of volume or mass, which a plot has per hectare or acre."""
    return unit in _AMOUNTS


def area_of(unit: str) -> str:
    """What a unit is per: "ha" for "m³/ha", "ac" for "ft²/acre"; "" for any other."""
    return _AREAS.get(unit.partition("/")[2].strip(), "")


def summed_unit(unit: str, area: str) -> str:
    """The unit of a total: "m³" for "m³/ha" and "ha"; "" unless `unit` is per that area."""
    top, _, bottom = unit.partition("/")
    return top if _AREAS.get(bottom, bottom) == _AREAS.get(area, area) else ""


def amount(value: float, unit: str, digits: int = 3) -> str:
    """A number for a sentence, such as "2.54 m"."""
    return f"{figure(value, digits)} {unit}".strip()
