"""The estate's design-based figures, and the stands brought into step with them.

Maps that add up to a design-based total are called harmonised (Marcelli, Fattorini and Franceschi
2022). Here the stands are scaled to that total by one ratio, and then raked to its stock table.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..estimation.figures import ratio
from ..estimation.inventory import Inventory
from ..progress import Progress
from .drafts import Draft, Stated, as_sizes
from .sums import BASAL, LOREY, STEMS, TOP, PlotSums

_TRACE = 1e-3
"""A cell with less than this share of each of a modelled stand's amounts is left out of it."""

_UNUSUAL = 0.1
"""It must also have under this share of its mean stems in the estate, so that rare cells stay."""

_MOST_ROUNDS = 200  # of raking; the columns meet their means after any round
_SETTLED = 1e-10  # the relative change in the rows' factors at which raking stops
_FURTHEST = 10  # as a row's factor; one that needs more would lose its other cells to a rare one


class StandList(NamedTuple):
    """A row for each stand, and a last one for the estate. Without stands there is only that.

    Attributes:
        sums: The plots, with the amounts' and the cells' meaning.
        areas: In hectares or acres; NaN if that is not known.
        counts: The plots in each row.
        stock: Amounts per hectare or acre, as (amounts, rows, cells). None is negative, the cells
            add up to their margins, and the stands times their areas add up to the estate.
        sizes: As (sizes, rows); NaN without trees.
    """

    sums: PlotSums
    areas: Floats
    counts: Ints
    stock: Stated
    sizes: Stated

    @property
    def bare(self) -> Flags:
        """The rows without trees."""
        return self.stock.values[STEMS, :, -1] == 0


def as_one_stand(estate: StandList, area: float) -> StandList:
    """An estate of a single stand, which has all its figures."""
    stock, sizes = (Stated(*np.repeat(each, 2, axis=2)) for each in (estate.stock, estate.sizes))
    return StandList(estate.sums, np.full(2, area), estate.counts.repeat(2), stock, sizes)


def whole_estate(sums: PlotSums, inventory: Inventory, area: float) -> StandList:
    """The design's figures for an estate of this `area`, in hectares or acres."""
    means = [inventory.means(amounts) for amounts in sums.amounts]
    values = np.array([each.values for each in means])
    errors = np.array([each.errors for each in means])
    errors[~sums.amounts.any(axis=1)] = 0
    stock = Stated(values[:, None], errors[:, None])
    if inventory.regression is not None:
        plain = inventory.plain.weights @ sums.amounts / inventory.extent
        stock = stock.moved_to(_above_zero(sums, values, plain)[:, None])
    sizes = as_sizes(inventory.means(*sums.size_ratios()))
    sizes = Stated(sizes.values[:, None], sizes.errors[:, None])
    return StandList(sums, np.array([area]), np.array([len(inventory.survey)]), stock, sizes)


def _above_zero(sums: PlotSums, values: Floats, plain: Floats) -> Floats:
    """A regression can put a rare cell at or below 0. It then gets the plots' `plain` mean.

    The others of its species make room, and so do the other species for a whole one.
    """
    values = np.where(((values <= 0) & (plain > 0)).any(axis=0), plain, values)
    leaves = values[:, sums.leaves]
    for cells in (sums.species, [-1]):
        margins = sums.margins[:, cells]
        if len(cells):
            leaves = leaves * (np.nan_to_num(ratio(values[:, cells], leaves @ margins)) @ margins.T)
    return leaves @ sums.margins


def with_stands(
    estate: StandList, draft: Draft, inventory: Inventory, areas: Floats, progress: Progress
) -> StandList:
    """The stands of a `draft`, with these `areas`, made to add up to the `estate`.

    Stands that were drawn by themselves and have no plot are not in the design's figures. They
    are scaled as the others are, and then added to the estate, with their errors.
    """
    sums = estate.sums
    covered = areas * inventory.counted
    targets = estate.stock.values[:, 0, sums.leaves]
    leaves = draft.stock[..., sums.leaves]
    if draft.effective is not None:
        traces = (leaves <= _TRACE * draft.stock[..., -1:]).all(axis=0)
        traces &= leaves[STEMS] < _UNUSUAL * np.average(leaves[STEMS], axis=0, weights=covered)
        leaves[:, traces] = 0
    for done, target in enumerate(targets):
        progress(done / len(targets))
        leaves[done] = raked(leaves[done], covered / covered.sum(), target)
    stock = draft.best.moved_to(leaves @ sums.margins)

    added = (areas - covered) / areas.sum()
    means = (areas / areas.sum() @ stock.values)[:, None]
    unseen = added[added > 0] ** 2 @ stock.errors[:, added > 0] ** 2
    errors = np.sqrt((estate.stock.errors * (1 - added.sum())) ** 2 + unseen[:, None])
    stock = Stated(*(np.concatenate(pair, axis=1) for pair in zip(stock, (means, errors))))

    stems, basal = stock.values[[STEMS, BASAL], :, -1]
    dq = np.sqrt(ratio(basal, stems * sums.units.basal_areas(np.ones(1))))
    lorey, top = draft.heights
    shares = covered * basal[:-1] / (covered @ basal[:-1])
    lorey = lorey * ratio(estate.sizes.values[LOREY], shares @ np.nan_to_num(lorey))
    if draft.effective is not None:
        lorey = np.minimum(lorey, top)  # top height has a model of its own, and is the surer
    heights = np.column_stack([[lorey, top], estate.sizes.values[[LOREY, TOP]]])
    sizes = Stated(*map(np.column_stack, zip(draft.sizes, estate.sizes)))
    sizes = sizes.moved_to(np.where(stems > 0, np.vstack([dq, heights]), np.nan))
    counts = np.append(np.bincount(inventory.numbers, minlength=len(areas)), estate.counts)
    return StandList(sums, np.append(areas, areas.sum()), counts, stock, sizes)


def raked(table: Floats, shares: Floats, means: Floats) -> Floats:
    """Iterative proportional fitting: scale rows and columns until the columns have these `means`.

    The rows' sums keep their proportions, as far as the table's zeros allow.

    Args:
        table: As (rows, columns), not negative. A column with a mean above 0 has some such entry.
        shares: Each row's weight in the means; they sum to 1.
        means: One for each column.

    Example:
        >>> raked(np.array([[1.0, 1], [1, 0]]), np.array([0.5, 0.5]), np.array([2.0, 1])).round(3)
        array([[2., 2.],
               [2., 0.]])
    """
    sums = table.sum(axis=1)
    wanted = sums * np.nan_to_num(ratio(means.sum(), shares @ sums))
    rows = np.ones(len(table))
    for _ in range(_MOST_ROUNDS):
        columns = np.nan_to_num(ratio(means, (shares * rows) @ table))
        fitted = rows
        rows = np.nan_to_num(ratio(wanted, table @ columns), nan=1).clip(1 / _FURTHEST, _FURTHEST)
        if np.allclose(rows, fitted, rtol=_SETTLED, atol=0):
            break
    return table * fitted[:, None] * columns
