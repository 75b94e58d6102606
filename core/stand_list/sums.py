"""What each plot holds, by species and diameter class."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Ints
from ..tally.plots import TreeTally
from ..tally.stand import StandCells

STEMS, BASAL = 0, 1
"""The first two amounts. The tally's own values follow."""

DQ, LOREY, TOP = 0, 1, 2
"""The sizes, which do not add up: the quadratic mean diameter, Lorey's height and top height."""

_MOST_SPECIES = 8  # with a model of their own; each costs a fit, and the rest follow the plots
_LEAST_SHARE = 0.02  # of the estate, for such a species
_LEAST_PLOTS = 3  # that it is found on


class PlotSums:
    """The plots' amounts per hectare or acre in each cell of the stand table, and their sizes.

    Args:
        tally: The trees. No value of theirs is negative.
        cells: Their cells; the last is that of all trees.
        plots: The plots of the tally that count.
        has_volume: Whether the tally's first value is the volume.

    Attributes:
        labels: The species and the two limits of each cell, as in `StandCells`.
        amounts: As (amounts, plots, cells).
        sizes: As (sizes, plots); NaN without trees or without heights.
        main: The amount by which species are compared: the volume, or else the basal area.
        leaves: The cells of one species and one class.
        margins: As (leaves, cells): 1 where a leaf counts towards a cell.
        species: The cells of one species and all classes.
    """

    def __init__(self, tally: TreeTally, cells: StandCells, plots: Ints, has_volume: bool) -> None:
        self.labels = cells.labels
        self.units = tally.units
        of_trees = [tally.factors, tally.basal, *(tally.factors * v for v in tally.values.values())]
        self.amounts: Floats = np.array([cells.sums(each).toarray()[plots] for each in of_trees])
        values = tally.summarise()
        self.sizes: Floats = np.array([values.dq, values.h_lorey, values.h_top])[:, plots]
        if np.isnan(tally.heights).any():
            self.sizes[[LOREY, TOP]] = np.nan
        self.main = BASAL + has_volume

        groups = np.array([group for group, _, _ in self.labels], dtype=object)
        lower = np.array([limit for _, limit, _ in self.labels])
        named = np.array([group is not None for group in groups])
        self.leaves: Ints = np.flatnonzero((named | ~named.any()) & ~np.isnan(lower))
        self.species: Ints = np.flatnonzero(named & np.isnan(lower))
        in_group = (groups[self.leaves, None] == groups) | ~named
        in_class = (lower[self.leaves, None] == lower) | np.isnan(lower)
        self.margins: Floats = (in_group & in_class).astype(float)

    @property
    def totals(self) -> Floats:
        """The amounts of all trees, as (amounts, plots)."""
        return self.amounts[..., -1]

    def size_ratios(self) -> tuple[Floats, Floats]:
        """Two tables of (plots, sizes), whose means over any plots have the sizes as their ratio.

        The diameter comes out squared.
        """
        stems, basal = self.totals[[STEMS, BASAL]]
        below = np.array([stems, basal, stems > 0]) * np.isfinite(self.sizes)
        above = np.nan_to_num(self.sizes) * below
        above[DQ] *= np.nan_to_num(self.sizes[DQ])
        return above.T, below.T

    def modelled(self) -> tuple[Ints, Ints]:
        """The amounts and the cells that get a model of their own: totals, then main species."""
        main = self.amounts[self.main]
        means = main[:, self.species].mean(axis=0)
        common = means >= _LEAST_SHARE * means.sum()
        common &= (main[:, self.species] > 0).sum(axis=0) >= _LEAST_PLOTS
        order = np.argsort(-means, kind="stable")
        chosen = self.species[order[common[order]][:_MOST_SPECIES]]
        chosen = chosen if len(self.species) > 1 else chosen[:0]
        count = len(self.amounts)
        amounts = np.append(np.arange(count), np.full(len(chosen), self.main))
        return amounts, np.append(np.full(count, len(self.labels) - 1), chosen)
