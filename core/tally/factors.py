"""Tree factors: how many stems a hectare, or an acre, each tallied tree stands for."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, as_positive, as_values
from ..errors import InputError
from ..language import tr
from .units import METRIC, Units


def fixed_factors(areas: ArrayLike, units: Units = METRIC) -> Floats:
    """The factors of trees on plots of a fixed area.

    Args:
        areas: The area of each tree's plot, in m² or acres.
        units: Those of the tally.

    Example:
        >>> fixed_factors([500, 200]).tolist()
        [20.0, 50.0]
    """
    return units.area / units.plot_area / as_positive(areas, tr("plot areas"))


def nested_factors(
    diameters: ArrayLike, limits: ArrayLike, areas: ArrayLike, units: Units = METRIC
) -> Floats:
    """The factors of trees on nested circles; 0 for a tree below the lowest limit.

    A tree belongs to the circle with the largest limit that its diameter reaches.

    Args:
        diameters: Of each tree.
        limits: The least diameter that is tallied on each circle, in any order.
        areas: The area of each circle, in m² or acres.
        units: Those of the tally.

    Example:
        >>> nested_factors([4, 11.9, 12], limits=[5, 12], areas=[100, 500]).tolist()
        [0.0, 100.0, 20.0]
    """
    lower = np.asarray(limits, dtype=float)
    if len(np.unique(lower[np.isfinite(lower)])) != len(lower) or lower.shape != np.shape(areas):
        raise InputError(
            tr("The circles do not each have a lower diameter of their own."),
            tr("Give each circle once, with the least diameter that is tallied on it."),
        )
    order = np.argsort(lower)
    factors = np.concatenate([[0.0], fixed_factors(areas, units)[order]])
    sizes = as_values(diameters, np.size(diameters), tr("diameters"))
    return factors[np.searchsorted(lower[order], sizes, side="right")]


def prism_factors(diameters: ArrayLike, prism: ArrayLike, units: Units = METRIC) -> Floats:
    """The factors of trees that were counted with a prism or a relascope: F / g.

    Args:
        diameters: Of each tree.
        prism: The basal area factor F, in m²/ha or ft²/acre; one, or one for each tree.
        units: Those of the tally.

    Example:
        >>> prism_factors([20], 2).round(2).tolist()
        [63.66]
    """
    basal_areas = units.basal_areas(as_positive(diameters, tr("diameters")))
    return as_positive(prism, tr("basal area factors")) / basal_areas


def on_slope(factors: Floats, degrees: Floats) -> Floats:
    """The factors for plots that were laid out along a slope: the map's area is cos θ of theirs."""
    return factors / np.cos(np.radians(degrees))


def reach(factors: Floats, units: Units) -> Floats:
    """The radius of the circle within which a tree with this factor is tallied, in m or feet."""
    return np.sqrt(units.area / factors / math.pi) / units.length


def plot_area(factors: Floats, units: Units, nested: bool) -> float:
    """The usual size of the plots in m², of `nested` circles the largest; 0 if no tree counts."""
    areas = units.area / factors[factors > 0]
    if not len(areas):
        return 0.0
    return float(areas.max() if nested else np.median(areas))
