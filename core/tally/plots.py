"""A tally's sums and means for each plot."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Ints, as_values
from ..errors import InputError
from ..estimation.figures import ratio
from ..language import tr
from .units import METRIC, Units


@dataclass(frozen=True, eq=False)
class PlotValues:
    """A value for each plot. An empty plot has sums of 0, and NaN for its diameter and heights.

    Args:
        trees: The number of rows in the tally.
        stems: Per hectare or acre.
        basal: The basal area, in m²/ha or ft²/acre.
        dq: The quadratic mean diameter.
        h_lorey: The mean height weighted by basal area; NaN if a tree has no height.
        h_top: The same of the thickest 100 stems a hectare, or 40 an acre.
        values: The sum of each of the tally's values, per hectare or acre.
    """

    trees: Ints
    stems: Floats
    basal: Floats
    dq: Floats
    h_lorey: Floats
    h_top: Floats
    values: dict[str, Floats]


class TreeTally:
    """The stems that were counted on some plots.

    Args:
        plots: Each tree's plot, numbered from 0.
        plot_count: The number of plots, empty ones too.
        diameters: At breast height.
        factors: The stems a hectare or acre that each tree stands for.
        heights: NaN where unknown; by default all are.
        values: What else is to be summed, by name, such as each tree's volume. NaN counts as 0.
        units: Those of the diameters and heights, and of the results.

    Example:
        >>> tally = TreeTally([0, 0], 2, diameters=[30, 40], factors=[20, 20], heights=[22, 27])
        >>> plots = tally.summarise()
        >>> plots.stems.tolist(), plots.h_lorey.round(1).tolist()
        ([40.0, 0.0], [25.2, nan])
    """

    def __init__(
        self,
        plots: ArrayLike,
        plot_count: int,
        diameters: ArrayLike,
        factors: ArrayLike,
        heights: ArrayLike | None = None,
        values: Mapping[str, ArrayLike] | None = None,
        units: Units = METRIC,
    ) -> None:
        self.plots: Ints = np.asarray(plots, dtype=np.intp)
        count = len(self.plots)
        if not ((self.plots >= 0) & (self.plots < plot_count)).all():
            raise InputError(
                tr("Some trees are in none of the {0} plots.").format(plot_count),
                tr("Number the plots from 0, and leave out the trees that have none."),
            )
        self.plot_count = plot_count
        self.diameters = as_values(diameters, count, tr("diameters"))
        self.factors = as_values(factors, count, tr("tree factors"))
        self.heights = np.full(count, np.nan) if heights is None else np.asarray(heights, float)
        if self.heights.shape != (count,):
            raise InputError(
                tr("There are {0} heights for {1} trees.").format(self.heights.size, count),
                tr("Give one for each tree, with NaN where it is unknown."),
            )
        sizes = (self.diameters, self.factors, self.heights)
        if any(((column < 0) | np.isinf(column)).any() for column in sizes):
            raise InputError(
                tr("Some diameters, heights or tree factors are negative or infinite."),
                tr('Take out the codes for "missing", such as -999.'),
            )
        self.values: dict[str, Floats] = {}
        for name, column in (values or {}).items():
            numbers = np.asarray(column, dtype=float)
            self.values[name] = as_values(np.where(np.isnan(numbers), 0, numbers), count, name)
        self.units = units

    @property
    def basal(self) -> Floats:
        """The basal area per hectare or acre that each tree stands for."""
        return self.factors * self.units.basal_areas(self.diameters)

    def summarise(self) -> PlotValues:
        """The values of every plot."""
        stems = self._sums(self.factors)
        squares = self._sums(self.factors * self.diameters**2)
        h_top = np.full(self.plot_count, np.nan)
        if not np.isnan(self.heights).all():
            h_top = self._mean_height(self.top_weights())
        return PlotValues(
            trees=np.bincount(self.plots, minlength=self.plot_count),
            stems=stems,
            basal=self._sums(self.basal),
            dq=np.sqrt(ratio(squares, stems)),
            h_lorey=self._mean_height(self.basal),
            h_top=h_top,
            values={name: self._sums(self.factors * v) for name, v in self.values.items()},
        )

    def top_weights(self) -> Floats:
        """Each tree's weight in its plot's top height; they sum to 1 in a plot with stems.

        The thickest trees are taken until they stand for `units.top_stems`, the last in part.
        Trees of one diameter share that part, so the order of the rows does not matter.
        """
        order = np.lexsort((-self.diameters, self.plots))
        plots = self.plots[order]
        diameters = self.diameters[order]
        starts_tie = np.ones(len(order), dtype=bool)
        starts_tie[1:] = (plots[1:] != plots[:-1]) | (diameters[1:] != diameters[:-1])
        ties = np.cumsum(starts_tie) - 1
        stems = np.bincount(ties, self.factors[order]).astype(float)

        # Capped, so that one huge factor cannot cost the running sum its precision.
        capped = np.minimum(stems, self.units.top_stems)
        before = np.cumsum(capped) - capped
        tie_plots = plots[starts_tie]
        thicker = before - before[np.searchsorted(tie_plots, tie_plots)]
        taken = np.clip(self.units.top_stems - thicker, 0, stems)

        weights = np.empty(len(order))
        weights[order] = np.nan_to_num(ratio(taken, stems))[ties]
        weights *= self.factors * self.diameters**2
        return np.nan_to_num(ratio(weights, self._sums(weights)[self.plots]))

    def _sums(self, amounts: Floats) -> Floats:
        return np.bincount(self.plots, amounts, self.plot_count).astype(float)

    def _mean_height(self, weights: Floats) -> Floats:
        weighted = np.where(weights > 0, weights * self.heights, 0)
        return ratio(self._sums(weighted), self._sums(weights))


def plot_centres(plots: Ints, xy: Floats, plot_count: int) -> Floats:
    """The mean position of each plot's trees; NaN for a plot without any."""
    sums = np.column_stack([np.bincount(plots, axis, plot_count) for axis in xy.T])
    return ratio(
        sums.astype(float), np.bincount(plots, minlength=plot_count).astype(float)[:, None]
    )
