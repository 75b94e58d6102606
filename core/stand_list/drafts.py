"""Each stand's figures before they are made to add up: from its own plots, or from a model.

A cell is one species and diameter class. With a model, a stand's "list" is a weighting of real
plots whose means meet the predictions, and the stand's cells are the weighted means of theirs.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple, cast

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..data.stands import Stands
from ..estimation.figures import Figures, ratio
from ..estimation.inventory import Inventory
from ..libraries import spatial
from ..progress import Progress, part
from .sums import BASAL, DQ, LOREY, STEMS, TOP, PlotSums
from .weights import entropy_weights

_SLACK = (0.06, 0.1)
"""In RMSEs, how far a stand's list may miss a total and a species. The values hardly matter."""

_OTHER_PLOTS = 20  # what all other plots are worth in a stand's list, in plots of its own

_OF_PRIOR = 0.005
"""The share of each list that keeps its prior weights: raking cannot scale a cell that all lack."""

_OF_ALL_PLOTS = 0.2
"""The share of a cell's variance that comes from all plots, since a list may lack a rare cell."""

_BETWEEN_STANDS = 0.2
"""The share of a cell's variance among plots that is taken to lie between stands.

With it, the cells' intervals have their coverage in a real census.
"""

_RARE_GAPS = 0.05
"""Under this share of empty plots in stands with trees, one empty plot shows a bare stand."""

_NEARLY_BARE = 0.2
"""A stand without plots may be bare if it is predicted under this share of the mean basal area."""

_MOST_PLOTS = 400  # in a list, so that the work grows with the stands and not with both
_STANDS_AT_ONCE = 250


class Stated(NamedTuple):
    """Values, and their standard errors or RMSEs in the same shape; NaN for what is not known."""

    values: Floats
    errors: Floats

    def moved_to(self, values: Floats) -> Stated:
        """Other values in the place of these. The move counts as a further error."""
        errors = np.hypot(self.errors, values - self.values)
        return Stated(values, errors)

    def wider(self, shares: Floats) -> Stated:
        """With a further error of these shares of the values. NaN is none."""
        return Stated(self.values, np.hypot(self.errors, np.nan_to_num(shares) * self.values))


class Draft(NamedTuple):
    """What a basis says of the stands.

    Attributes:
        stock: Amounts per hectare or acre that add up within a stand, as (amounts, stands, cells).
        heights: Lorey's height and top height that go with them, as (2, stands).
        best: The best estimate of each amount by itself, in the shape of `stock`.
        sizes: The same of the sizes, as (sizes, stands).
        effective: The number of plots that each stand rests on, 1 / Σ w²; None without a model.
    """

    stock: Floats
    heights: Floats
    best: Stated
    sizes: Stated
    effective: Floats | None = None


def as_sizes(ratios: Figures) -> Stated:
    """The ratios of `PlotSums.size_ratios` as sizes."""
    values, errors = ratios.values.copy(), ratios.errors
    values[DQ] = np.sqrt(np.where(values[DQ] > 0, values[DQ], np.nan))
    errors[DQ] /= 2 * values[DQ]
    return Stated(values, errors)


def from_own_plots(sums: PlotSums, inventory: Inventory, progress: Progress) -> Draft:
    """The design's estimates. A stand without plots gets the mean, and errs as one plot would."""
    count = len(inventory.areas)
    unseen = np.bincount(inventory.numbers, minlength=count) == 0
    weights = inventory.plain.weights / inventory.plain.weights.sum()
    stock, values, errors = np.empty((3, len(sums.amounts), count, len(sums.labels)))
    for done, amounts in enumerate(sums.amounts):
        means = inventory.stand_means(amounts, progress=part(progress, *[done / len(stock)] * 2))
        values[done] = means.values.T
        errors[done] = means.errors.T
        stock[done] = inventory.by_stand.plain_means(amounts.T).T
        stock[done, unseen] = values[done, unseen] = weights @ amounts
        errors[done, unseen] = amounts.std(axis=0, ddof=1)
    # A regression can put a stand with trees below 0; its own plots then stand.
    stock *= np.where(values > 0, np.nan_to_num(ratio(values, stock)), 1)[..., -1:]

    above, below = sums.size_ratios()
    # The sizes do without a regression, whose ratios run wild where a stand is nearly bare.
    every_plot = np.ones(len(weights), dtype=bool)
    sizes = as_sizes(inventory.by_stand.means(above.T, below.T, every_plot)[0])
    spread = np.ma.masked_invalid(sums.sizes).std(axis=1, ddof=1).filled(np.nan)
    sizes.values[:, unseen] = as_sizes(inventory.means(above, below)).values[:, None]
    sizes.errors[:, unseen] = spread[:, None]
    return Draft(stock, sizes.values[[LOREY, TOP]], Stated(values, errors), sizes)


def from_model(
    sums: PlotSums, inventory: Inventory, amounts: Stated, sizes: Stated, progress: Progress
) -> Draft:
    """Each stand as a weighted list of real plots, whose means are close to the model's.

    Args:
        sums: The plots.
        inventory: Their design, their positions and their stands.
        amounts: The model's means of what is `sums.modelled`, as (values, stands).
        sizes: Its means of the sizes, likewise.
        progress: Told the finished share of the work.
    """
    kinds, cells = sums.modelled()
    totals = len(sums.amounts)
    marks = sums.amounts[kinds, :, cells].T
    slack = amounts.errors.T * np.where(np.arange(len(kinds)) < totals, *_SLACK)
    homes = inventory.numbers
    count = len(inventory.areas)
    own_plots = np.bincount(homes, minlength=count)
    design = inventory.plain.weights
    above, below = (table[:, LOREY] for table in sums.size_ratios())
    stock, variances = np.empty((2, totals, count, len(sums.labels)))
    lorey, effective = np.empty((2, count))
    for stands, plots in _neighbourhoods(inventory, progress):
        own = (homes[plots] == stands[:, None]) * design[plots]
        priors = np.nan_to_num(ratio(own, own.sum(axis=1, keepdims=True))) * own_plots[stands, None]
        priors += _OTHER_PLOTS * design[plots] / design[plots].sum()
        weights = entropy_weights(marks[plots], amounts.values.T[stands], slack[stands], priors)
        weights += _OF_PRIOR * (priors / priors.sum(axis=1, keepdims=True) - weights)
        listed = sums.amounts[:, plots]
        means = stock[:, stands] = weights @ listed
        scatter = np.maximum(weights @ listed**2 - means**2, 0)
        variances[:, stands] = scatter + _OF_ALL_PLOTS * (listed.var(axis=1)[:, None] - scatter)
        lorey[stands] = ratio(weights @ above[plots], weights @ below[plots])
        effective[stands] = 1 / (weights**2).sum(axis=1)

    level = Stated(amounts.values[:totals], amounts.errors[:totals])
    stock *= _beyond_the_plots(stock[..., -1], level)[:, None]
    # A cell errs as its stand's total does, and by what the list leaves open of its share.
    variances *= (_BETWEEN_STANDS * _OTHER_PLOTS / (own_plots + _OTHER_PLOTS))[:, None]
    variances += (stock * np.nan_to_num(ratio(level.errors[..., None], stock[..., -1:]))) ** 2
    best = Stated(stock.copy(), np.sqrt(variances))
    best.values[kinds, :, cells] = amounts.values
    best.errors[kinds, :, cells] = amounts.errors
    stock[:, _bare(sums, inventory, level, sizes.values[DQ])] = 0
    return Draft(stock, np.array([lorey, sizes.values[TOP]]), best, sizes, effective)


def _beyond_the_plots(listed: Floats, level: Stated) -> Floats:
    """The factor that brings each stand's list closest to the model's totals.

    It is about 1, unless the stand holds more than any plot, or less.
    """
    precisions = np.nan_to_num(ratio(1, level.errors**2))
    factors = ratio(*((precisions * listed * each).sum(axis=0) for each in (level.values, listed)))
    return np.where(factors > 0, factors, 1)


def _bare(sums: PlotSums, inventory: Inventory, level: Stated, diameters: Floats) -> Flags:
    """The stands without a tallied tree, unless the model has good reason to expect some.

    One empty plot may lie in a gap, if rasters say so or gaps are common. A stand without plots
    must by the model have hardly any basal area, and thinner trees than any plot.
    """
    homes = inventory.numbers
    plots = np.bincount(homes, minlength=len(diameters))
    stocked = np.bincount(homes, sums.totals[STEMS], len(diameters)) > 0
    basal, error = level.values[BASAL], level.errors[BASAL]
    gaps = (sums.totals[STEMS] == 0)[stocked[homes]].mean()
    enough = 1 if gaps < _RARE_GAPS and inventory.regression is None else 2
    by_plots = (plots >= enough) | (basal < 2 * error)
    by_model = basal < _NEARLY_BARE * sums.totals[BASAL].mean()
    by_model &= diameters < np.nanmin(sums.sizes[DQ])
    return ~stocked & np.where(plots > 0, by_plots, by_model)


def _neighbourhoods(inventory: Inventory, progress: Progress) -> Iterator[tuple[Ints, Ints]]:
    """Stands that lie together, with their own plots and the nearest others."""
    centres = cast(Stands, inventory.stands).boxes.reshape(-1, 2, 2).mean(axis=1)
    order = spatial.cKDTree(centres).indices
    for first in range(0, len(order), _STANDS_AT_ONCE):
        progress(first / len(order))
        stands = order[first : first + _STANDS_AT_ONCE]
        distances = spatial.cKDTree(centres[stands]).query(inventory.survey.xy)[0]
        near = np.isin(inventory.numbers, stands)
        near[np.argsort(distances, kind="stable")[:_MOST_PLOTS]] = True
        yield stands, np.flatnonzero(near)
