"""The sets of units in which tallies are kept."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ..arrays import Floats

FOOT = 0.3048
"""In metres."""

HECTARE = 10_000.0
"""In square metres."""

ACRE = 43_560 * FOOT**2
"""In square metres."""


@dataclass(frozen=True)
class Units:
    """The units of a tally, each given by its size in metres or square metres.

    Args:
        diameter: The unit of diameters.
        height: The unit of heights.
        length: The unit of distances. Basal area is in its square.
        plot_area: The unit of plot sizes.
        area: The hectare or acre that the results are per.
        top_stems: How many of the thickest stems in that area make the top height.
        class_width: The usual width of a diameter class, in the unit of diameters.
        names: The abbreviations of the first five.
    """

    diameter: float
    height: float
    length: float
    plot_area: float
    area: float
    top_stems: int
    class_width: float
    names: UnitNames

    @property
    def breast_height(self) -> float:
        """In the unit of heights: 4.5 feet, or else 1.3 m."""
        return 4.5 if self.height == FOOT else 1.3 / self.height

    def basal_areas(self, diameters: Floats) -> Floats:
        """The cross-sections of stems, in m² or ft²."""
        return math.pi / 4 * (diameters * (self.diameter / self.length)) ** 2

    def cylinders(self, diameters: Floats, heights: Floats) -> Floats:
        """Basal area times height, in m³ or ft³."""
        return self.basal_areas(diameters) * heights * (self.height / self.length)


@dataclass(frozen=True)
class UnitNames:
    """How a set of `Units` is abbreviated."""

    diameter: str
    height: str
    length: str
    plot_area: str
    area: str

    @property
    def basal(self) -> str:
        """The unit of basal area per hectare or acre."""
        return f"{self.length}²/{self.area}"


METRIC = Units(0.01, 1, 1, 1, HECTARE, 100, 5, UnitNames("cm", "m", "m", "m²", "ha"))
"""Diameters in cm, heights in m and plots in m², for results per hectare."""

METRIC_FINE = Units(0.001, 0.1, 1, 1, HECTARE, 100, 50, UnitNames("mm", "dm", "m", "m²", "ha"))
"""Diameters in mm, heights in dm and plots in m², for results per hectare."""

METRIC_MM = Units(0.001, 1, 1, 1, HECTARE, 100, 50, UnitNames("mm", "m", "m", "m²", "ha"))
"""Diameters in mm, heights in m and plots in m², for results per hectare."""

US_UNITS = Units(FOOT / 12, FOOT, FOOT, ACRE, ACRE, 40, 2, UnitNames("in", "ft", "ft", "ac", "ac"))
"""Diameters in inches, heights in feet and plots in acres, for results per acre."""
