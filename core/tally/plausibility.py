"""What trees and stands can measure, by which a wrong unit shows."""

from __future__ import annotations

import numpy as np

from ..arrays import Flags, Floats
from .units import HECTARE, Units

_THICKEST_TREE = 12.0
"""Metres: the stoutest tree known is a little under this."""

_RARE_DIAMETERS = (0.01, 3.0)
"""Metres. Few trees are above the second, and few tallies have their median below the first."""

_THICKEST_MEDIAN = 1.2
"""Metres: above old growth, and below the thinnest timber stand's millimetres read as cm."""

_TALLEST_TREE = 120.0
"""Metres: the tallest tree known is a little under this."""

_USUAL_SLENDERNESS = (20, 300)
"""A stand's median height over diameter, in one unit. Mixed-up units move it 4 to 100 times."""

_USUAL_BASAL = (0.5, 250.0)
"""m²/ha, of the median plot with trees: from a thicket to all but the redwoods."""

_MOST_STEMS = 30_000
"""A hectare, of the median plot. Only seedlings stand closer."""

_PLOT_AREAS = (0.99, 1e6)
"""m²: from a quadrat for seedlings to twice the largest research plots."""

_MARGIN_SHARE = 0.01
_MARGIN = 0.05
"""Metres. With `_MARGIN_SHARE`, what rounding adds to the distance of a borderline tree."""


def impossible_diameters(diameters: Floats, units: Units) -> Flags:
    """Where no tree has such a diameter."""
    return (diameters < 0) | (diameters * units.diameter > _THICKEST_TREE)


def unlikely_diameters(diameters: Floats, units: Units) -> Flags:
    """The very thick trees, and half of all if the median is out of the ordinary."""
    metres = np.where(diameters > 0, diameters * units.diameter, np.nan)
    thinnest, thickest = _RARE_DIAMETERS
    median = _median(metres)
    if median < thinnest:
        return metres < thinnest
    return metres > (_THICKEST_MEDIAN if median > _THICKEST_MEDIAN else thickest)


def impossible_heights(heights: Floats, units: Units) -> Flags:
    """Where no tree has such a height."""
    return (heights < 0) | (heights * units.height > _TALLEST_TREE)


def mismatched_heights(diameters: Floats, heights: Floats, units: Units) -> Flags:
    """The trees that are far too slender or squat, if most are."""
    slenderness = heights * units.height / (diameters * units.diameter)
    least, most = _USUAL_SLENDERNESS
    median = _median(slenderness)
    return ((slenderness < least) & (median < least)) | ((slenderness > most) & (median > most))


def impossible_areas(areas: Floats, units: Units) -> Flags:
    """Where no plot has such an area, as when hectares are given for square metres."""
    least, most = _PLOT_AREAS
    return (areas * units.plot_area < least) | (areas * units.plot_area > most)


def unlikely_stocking(stems: Floats, basal: Floats, units: Units) -> bool:
    """Whether the median plot with trees is far denser or emptier than forests are."""
    stocked = stems > 0
    per_hectare = HECTARE / units.area
    least, most = _USUAL_BASAL
    basal_area = _median(basal[stocked]) * units.length**2 * per_hectare
    crowded = _median(stems[stocked]) * per_hectare > _MOST_STEMS
    return basal_area < least or basal_area > most or crowded


def beyond_reach(distances: Floats, radii: Floats, units: Units) -> Flags:
    """Where a tree stands outside its circle, by more than rounding explains."""
    return distances > radii * (1 + _MARGIN_SHARE) + _MARGIN / units.length


def _median(values: Floats) -> float:
    """That of the known values; NaN if there are none."""
    known = values[~np.isnan(values)]
    return float(np.median(known)) if len(known) else np.nan
