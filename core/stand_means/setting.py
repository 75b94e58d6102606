"""Plots and stands as the model needs them: which lie in which, and points for the areas."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..arrays import Floats, Ints
from ..data.stands import NOWHERE, Stands, smallest_first
from ..data.survey import Survey
from ..model.fields import Points
from ..progress import Progress
from .model import ModelPlots, ModelStands
from .points import spread_points
from .register import StandPredictor

_REACH = 0.5  # of the near field, in sides of a typical stand
_SIZE_LIMIT = 2.5  # in the log of the area: hardly a plot falls in stands that are smaller still
_POINTS_A_REACH = 4  # in a square of that side
_POINTS_A_PLOT = 8  # so that where the points fall matters less than the plots' own error
_POINTS_A_STAND = (8, 1024)
_SAME_STAND = 0.5  # of a polygon: if so much lies in another with the same plots, they are twins
_POINTS_TO_COMPARE = 32


class Setting:
    """A sample in its stands, without the rasters' proxies.

    Args:
        sample: Plots with a position.
        marks: Theirs, as (plots, values).
        stands: They may overlap.
        predictors: What is known of the stands.
        plot_area: In square units.
        progress: Called with the share done.

    Attributes:
        homes: For each plot the smallest stand that it lies in, or `NOWHERE`.
        counts: The plots in each stand or on its edge.
        reach: That of the near field.
        doubts: Those of each of the `predictors`.
    """

    def __init__(
        self,
        sample: Survey,
        marks: Floats,
        stands: Stands,
        predictors: Sequence[StandPredictor],
        plot_area: float,
        progress: Progress,
    ) -> None:
        self.stands = stands
        members = stands.members(sample.xy, progress)
        self.counts: Ints = np.array([len(rows) for rows in members])
        self.homes: Ints = np.full(len(sample), NOWHERE)
        for stand in smallest_first(stands.areas)[::-1]:
            self.homes[members[stand]] = stand
        own_numbers = np.where(self.homes == NOWHERE, -1 - np.arange(len(sample)), self.homes)
        densities = np.ones(len(sample)) if sample.probabilities is None else sample.probabilities

        typical_area = math.exp(np.average(np.log(stands.areas), weights=stands.areas))
        sizes = np.clip(np.log(stands.areas / typical_area), -_SIZE_LIMIT, _SIZE_LIMIT)
        own_sizes = np.where(self.homes == NOWHERE, 0, sizes[self.homes])
        entries = [each.terms(self.homes, sample.classes) for each in predictors]
        self.doubts = tuple(entry.doubts for entry in entries)
        at_plots = [term for entry in entries for term in entry.at_plots]
        in_stands = [term for entry in entries for term in entry.in_stands]
        self.plots = ModelPlots(marks, sample.xy, 1 / densities, own_numbers, own_sizes, at_plots)
        self.reach = _REACH * math.sqrt(typical_area)
        plot_shares = np.minimum(plot_area / stands.areas, 1)
        self.targets = ModelStands(
            self._numbers(members), self._points(), plot_shares, sizes, in_stands
        )

    def _numbers(self, members: list[Ints]) -> Ints:
        """Each stand's own number; a polygon that was drawn twice takes that of its twin."""
        numbers = np.arange(len(self.stands))
        for stand in np.setdiff1d(np.flatnonzero(self.counts), self.homes):
            home = self.homes[members[stand][0]]
            same_plots = np.array_equal(members[stand], members[home])
            if same_plots and _share_in_common(self.stands, stand, home) >= _SAME_STAND:
                numbers[stand] = home
        return numbers

    def _points(self) -> Points:
        """A power of two in each stand, so that stands can be worked on in a few batches."""
        for_area = _POINTS_A_REACH * self.stands.areas / self.reach**2
        wanted = np.clip(np.maximum(for_area, _POINTS_A_PLOT * self.counts), *_POINTS_A_STAND)
        counts = 2 ** np.round(np.log2(wanted)).astype(np.intp)
        return Points(spread_points(self.stands.edges, self.stands.areas, counts), counts)


def _share_in_common(stands: Stands, stand: int, other: int) -> float:
    """About how much of a stand lies in the other."""
    own = np.array([stand])
    points = spread_points(
        stands.edges.subset(own), stands.areas[own], np.array([_POINTS_TO_COMPARE])
    )
    return float(stands.regions[other].contains(points).mean())
