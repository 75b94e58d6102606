"""What drawn plots tell of their own draw: how many were lost, and the areas that they are for."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Flags, Floats, Ints
from ..data.ids import distinct
from ..data.region import Region
from ..data.sets import centres_of, totals_of
from ..data.stands import Stands
from ..data.survey import Survey
from ..sampling import IndependentPlots, PlotDesign
from .inventory import Inventory

_WHOLE_NUMBER = 1e-3  # plots by which a stored density times its own area may miss their number
_SQUARE = np.array([(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)])


def for_plots_at_hand(survey: Survey, planned: Floats) -> tuple[Survey, Flags]:
    """Scale each stratum's densities from the plots that were planned to those that are there.

    The plots at hand then stand in for any that were lost (Särndal, Swensson and Wretman 1992,
    section 15.6), and a number that was left to chance adds no error.

    Args:
        survey: The plots, with the densities and any strata that they were drawn with.
        planned: For each plot, the number that was planned in its stratum; NaN if not known.

    Returns:
        The survey with the new densities, and the plots whose stratum is short of its number.
    """
    numbers = _strata(survey)
    at_hand = np.bincount(numbers)[numbers]
    if survey.probabilities is not None:
        shares = at_hand / np.where(planned > 0, planned, at_hand)
        survey = survey.replace(probabilities=survey.probabilities * shares)
    return survey, at_hand < planned


def planned_in(area: float, densities: Floats) -> float:
    """The fixed number of plots that an even density was made for in this area, or else NaN."""
    sizes = area * densities
    size = np.round(sizes[0])
    fits = (abs(sizes - size) < _WHOLE_NUMBER).all() and size >= len(densities)
    return float(size) if fits else np.nan


def drawn_inventory(
    survey: Survey,
    design: type[PlotDesign] = IndependentPlots,
    areas: Floats | None = None,
    offsets: Floats | None = None,
) -> Inventory:
    """The inventory of plots whose boundary is not at hand.

    Of an outline, only its area and its centre enter a figure, so a square takes its place.

    Args:
        survey: The plots, with densities `for_plots_at_hand`, and any strata and clusters.
        design: The class of the design that they were drawn with.
        areas: For each plot, the area of its stratum in the unit of the densities. By default it
            is Σ 1/density, which is exact for an even density, and means are weighted means.
        offsets: From each plot to the centre of that area, as (plots, 2). By default a grid is
            taken to be centred on it.
    """
    numbers = _strata(survey)
    weights = np.ones(len(survey)) if survey.probabilities is None else 1 / survey.probabilities
    sizes = (
        totals_of(numbers, weights) if areas is None else centres_of(numbers, areas[:, None])[:, 0]
    )
    centres = centres_of(numbers, survey.xy + (0 if offsets is None else offsets), weights)
    origin = np.nan_to_num(centres[0])  # small squares keep their digits near the origin
    squares = list(map(square_of, sizes, np.nan_to_num(centres - origin)))
    plots = survey.replace(xy=survey.xy - origin, strata=None, stands=survey.strata)
    if survey.strata is None or len(survey) == 1:
        return Inventory(plots, squares[0], design, subarea=areas is None)
    stands = Stands(distinct(survey.strata)[0], squares)
    return Inventory(plots, None, design, stands, subarea=areas is None)


def square_of(area: float, centre: ArrayLike = (0, 0)) -> Region:
    """What takes the place of an area whose outline is not known."""
    return Region([[np.asarray(centre) + _SQUARE * np.sqrt(area)]])


def _strata(survey: Survey) -> Ints:
    return np.zeros(len(survey), np.intp) if survey.strata is None else distinct(survey.strata)[1]
