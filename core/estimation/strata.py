"""Joining the plots of several stands into one weighted sample."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from .estimators import Expansion
from .plots import PlotSample


class StandSample(NamedTuple):
    """A stand with at least one measured plot.

    Attributes:
        number: Its place among the stands.
        rows: Its measured plots among all that were measured.
        plots: Its plots, set against its own area.
        share: How much of its area counts towards the whole.
    """

    number: int
    rows: Ints
    plots: PlotSample
    share: float


class Stratification(Expansion):
    """T = Σ T_h, each stand's total from its own plots (Cochran 1977, ch. 5).

    A stand with one plot or cluster has no residual. The standard deviation of all plots takes its
    place, which tends to be too large.

    Args:
        parts: The stands with plots.
        scale: Above 1 if they stand in for others too.
    """

    def __init__(self, parts: Sequence[StandSample], scale: float = 1) -> None:
        self._parts = parts
        self.weights = np.empty(sum(len(part.rows) for part in parts))
        for part in parts:
            self.weights[part.rows] = scale * part.share * part.plots.expansion.weights

    def residuals(self, values: Floats) -> Floats:
        residuals = np.zeros(values.shape) + values.std(axis=-1, ddof=1, keepdims=True)
        for part in self._parts:
            if part.plots.units > 1:
                residuals[..., part.rows] = self._within(part, values[..., part.rows])
        return residuals

    def _within(self, part: StandSample, values: Floats) -> Floats:
        return part.plots.expansion.residuals(values)


class PostStratification(Stratification):
    """The same total for one sample that is split afterwards, to go with that sample's variance.

    The number of plots n_h in a stand is then random. With m_h plots expected there and n in all,
    the mean of 1/n_h is about 1/m_h + (1 - m_h/n)/m_h². The residuals are inflated so that
    independent plots of even density get Cochran's (1977) variance of the mean,

        Σ W_h s_h² / n + Σ (1 - W_h) s_h² / n²,    W_h = A_h / A.

    Args:
        parts: The stands with plots, each weighted to its area.
        whole: All plots as they were drawn.
        scale: Above 1 if the `parts` stand in for others too.
    """

    def __init__(self, parts: Sequence[StandSample], whole: PlotSample, scale: float) -> None:
        super().__init__(parts, scale)
        self._whole = whole
        self.coefficients = len(parts)

    def _within(self, part: StandSample, values: Floats) -> Floats:
        count = part.plots.units
        total = self._whole.units
        drawn_weights = self._whole.expansion.weights[part.rows]
        expected = count * part.plots.area / drawn_weights.sum()
        mean_inverse = (1 + max(0, 1 - expected / total) / expected) / expected
        # The whole's formula allows for one mean, and the stands' own means have replaced that.
        for_means = count / (count - 1) * (total - 1) / total
        departures = values - (values @ drawn_weights)[..., None] / drawn_weights.sum()
        return departures * math.sqrt(count * mean_inverse * for_means)
