"""Values that know what they are: a name, a kind and a unit."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import Enum, auto

from ..language import tr

_AS_IN_NAMES = str.maketrans("²³/", "23_")


class Quantity(Enum):
    """What kind of value it is. The first five are numbered as the dialogs list them.

    Layers record the members' names, so those never change.
    """

    UNKNOWN = 0
    HEIGHT = 1  # of a tree
    VOLUME = 2  # or the mass, of a tree
    PER_AREA = 3
    OTHER = 4
    DIAMETER = 5  # or a girth; of a tree, or a plot's mean
    STAND_HEIGHT = 6  # a plot's top height or mean height, or the canopy's
    HEIGHT_ESTIMATE = 7  # of a tree's height, as from a canopy model
    ID = 8  # or a row's number
    COORDINATE = 9

    def describe(self) -> str:
        """A phrase for a sentence."""
        phrases = (
            tr("a value of unknown kind"),
            tr("a tree's height"),
            tr("a tree's volume or mass"),
            tr("a value per area"),
            tr("no height or volume"),
            tr("a diameter"),
            tr("a height of the stand or its canopy"),
            tr("an estimate of a tree's height"),
            tr("an id or a row number"),
            tr("a coordinate"),
        )
        return phrases[self.value]


class Evidence(Enum):
    """What decided a variable's kind, the strongest first."""

    DECLARED = auto()  # by the user
    RECORDED = auto()  # by the step that wrote the layer
    NAME = auto()  # or the alias
    VALUES = auto()


@dataclass(frozen=True)
class Variable:
    """One value of the rows, such as a height or a volume per hectare.

    Args:
        name: That of its field.
        kind: What kind of value it is.
        unit: Such as "m" or "m³/ha"; "/ha" if only the area is known, and "" if nothing is.
        decided: What the kind rests on.
        title: What a reader calls it, without the unit. By default, its name.
        part: For a figure that is derived from the value, what that is, such as "RMSE".

    Example:
        >>> basal = Variable("basal", Quantity.PER_AREA, "m²/ha", title="Basal area")
        >>> basal.heading, basal.area
        ('Basal area (m²/ha)', 'ha')
        >>> basal.total("total", "total", "ha").heading
        'Basal area (m²): total'
    """

    name: str
    kind: Quantity = Quantity.UNKNOWN
    unit: str = ""
    decided: Evidence = Evidence.RECORDED
    title: str = ""
    part: str = ""

    @property
    def heading(self) -> str:
        """For a column, an axis or a legend: the value and its unit."""
        heading = self.title or self.name
        spelt = self.unit.translate(_AS_IN_NAMES).lstrip("_")
        if self.unit.startswith("/"):
            shown = heading.lower().endswith((f"_{spelt}", self.unit, "acre", "hectare"))
            heading += "" if shown else self.unit
        elif self.part or not heading.endswith(f"_{spelt}"):  # "height_m" says it already
            heading = with_unit(heading, self.unit)
        return tr("{0}: {1}").format(heading, self.part) if self.part else heading

    @property
    def area(self) -> str:
        """What it is per: "ha", "ac", or "" if the unit does not say."""
        below = self.unit.partition("/")[2]
        return below if below in ("ha", "ac") else ""

    def total_unit(self, area: str) -> str:
        """The unit of its total over so many "ha" or "ac"; "" unless it is per that area."""
        return self.unit.partition("/")[0] if self.area and self.area == area else ""

    def derived(self, name: str, part: str) -> Variable:
        """A figure of the same kind and unit, such as its prediction, mean or a limit."""
        return replace(self, name=name, part=part)

    def error(self, name: str, part: str) -> Variable:
        """Its standard error or RMSE, which has its unit but is no height or volume."""
        return replace(self, name=name, part=part, kind=Quantity.OTHER)

    def total(self, name: str, part: str, area: str) -> Variable:
        """Its total over so many "ha" or "ac", or that total's error."""
        return replace(self.error(name, part), unit=self.total_unit(area))


UNNAMED = Variable("")
"""A value of which nothing is known."""


def with_unit(label: str, unit: str) -> str:
    """A label such as "Mean (m)" or "Typical error (RMSE, m)"; unchanged without a unit."""
    if not unit:
        return label
    if unit.startswith("/"):
        unit = tr("per {0}").format(unit[1:])
    if label.endswith(")"):
        return f"{label[:-1]}, {unit})"
    return tr("{0} ({1})").format(label, unit)
