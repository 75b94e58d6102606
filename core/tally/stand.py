"""The stand table: means over the plots, by species and diameter class, with standard errors.

Each cell of the table has a sum in every plot, which is 0 where the plot lacks that species or
class. `core.estimation` gives the mean of those sums and its error, as it does for any plot value.
Lorey's height is the ratio of two such means.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Ints, as_positive, as_values
from ..data.ids import distinct
from ..data.survey import Survey
from ..errors import InputError
from ..estimation.drawn import drawn_inventory
from ..estimation.inventory import Inventory
from ..language import tr
from ..libraries import sparse
from ..progress import Progress, part, silent
from ..wording import reading_order
from .plots import TreeTally

_MOST_CLASSES = 10_000
"""More can only come from a width in the wrong unit."""

_CLASS_DECIMALS = 9
"""Rounding, so that 0.3 is in the class from 0.3, although 0.3 / 0.1 is just under 3."""


class Mean(NamedTuple):
    """An estimate with its standard error; NaN for what cannot be told."""

    value: float
    se: float


@dataclass(frozen=True)
class StandRow:
    """One species and diameter class of a stand table.

    Args:
        group: The species; None for all together.
        lower: The class is from this diameter up to, but not including, `upper`. Both are NaN
            for all classes together.
        upper: See `lower`; infinite for a class that is open above.
        trees: The number of rows in the tally.
        stems: Per hectare or acre, as a `value` with its standard error `se`.
        basal: The basal area, likewise.
        h_lorey: The mean height weighted by basal area, likewise.
        values: Each of the tally's values per hectare or acre, likewise.
    """

    group: str | None
    lower: float
    upper: float
    trees: int
    stems: Mean
    basal: Mean
    h_lorey: Mean
    values: dict[str, Mean]

    @property
    def all_classes(self) -> bool:
        """Whether the row is of all diameters together."""
        return math.isnan(self.lower)


def stand_table(
    tally: TreeTally,
    groups: ArrayLike | None = None,
    class_width: float | None = None,
    densities: ArrayLike | None = None,
    *,
    class_limits: Sequence[float] = (),
    inventory: Inventory | None = None,
    progress: Progress = silent,
) -> list[StandRow]:
    """The means per hectare or acre of a tally's plots, with their standard errors.

    Args:
        tally: The trees.
        groups: Each tree's species, as text.
        class_width: Of the diameter classes; by default 5 cm or 2 inches.
        densities: The sampling density at each plot, in any unit; by default all are equal.
        class_limits: The classes' lower limits, rising, in place of `class_width`. The last class
            is open above, and thinner trees than the first form a class from 0.
        inventory: The plots with their design, in place of `densities`. By default they are taken
            as independent.
        progress: Told the finished share of the work.

    Returns:
        For each species, and then for all together: a row for each class that has trees, and one
        for all classes. So the last row is the whole stand.

    Example:
        >>> tally = TreeTally([0, 0, 1], 3, diameters=[31, 42, 33], factors=[20, 20, 20])
        >>> [(row.lower, round(row.stems.value, 1)) for row in stand_table(tally, class_width=10)]
        [(30.0, 13.3), (40.0, 6.7), (nan, 20.0)]
    """
    if inventory is None:
        name = tr("densities")
        if densities is not None:
            densities = as_positive(as_values(densities, tally.plot_count, name), name)
        inventory = drawn_inventory(Survey(np.zeros(tally.plot_count), probabilities=densities))
    cells = StandCells(tally, groups, class_width, class_limits)
    basal = tally.basal
    amounts: list[tuple[Floats, Any]] = [(tally.factors, None), (basal, None)]
    amounts.append((np.where(basal > 0, basal * tally.heights, 0), cells.sums(basal)))
    amounts += [(tally.factors * values, None) for values in tally.values.values()]
    columns = []
    for done, (amount, per) in enumerate(amounts):
        step = part(progress, done / len(amounts), (done + 1) / len(amounts))
        sums = cells.sums(amount)
        means = inventory.means(sums, per, step)
        # A value that no tree of a cell has, such as timber in saplings, is 0 by definition.
        absent = (means.values == 0) & (abs(sums).sum(axis=0).A1 == 0)
        errors = np.where(absent & (tally.plot_count > 1), 0, means.errors)
        columns.append(map(Mean, means.values.tolist(), errors.tolist()))
    rows = zip(cells.labels, cells.trees, zip(*columns))
    return [
        StandRow(group, lower, upper, trees, stems, area, height, dict(zip(tally.values, values)))
        for (group, lower, upper), trees, (stems, area, height, *values) in rows
    ]


class StandCells:
    """The cells of a stand table, margins included. The arguments are those of `stand_table`.

    Attributes:
        labels: The `group`, `lower` and `upper` of each cell, in the order of the table.
        trees: The number of the tally's rows in each.
    """

    def __init__(
        self,
        tally: TreeTally,
        groups: ArrayLike | None = None,
        class_width: float | None = None,
        class_limits: Sequence[float] = (),
    ) -> None:
        if len(class_limits):
            classes, edges = _own_classes(tally.diameters, class_limits)
        else:
            classes, edges = _classes(tally.diameters, class_width or tally.units.class_width)
        names, places = (
            ([], classes) if groups is None else distinct(np.asarray(groups, dtype=object))
        )
        if len(places) != len(classes):
            raise InputError(
                tr("There are {0} species labels for {1} trees.").format(len(places), len(classes)),
                tr("Give one for each tree."),
            )
        ordered = [*sorted(names, key=lambda name: (reading_order(str(name)), name)), None]
        rank = {name: number for number, name in enumerate(ordered)}
        margin = int(classes.max(initial=0)) + 1  # the class that stands for all classes
        ranks = np.array([rank[name] for name in names])[places] if names else 0
        pairs, pair_of = np.unique(ranks * (margin + 1) + classes, return_inverse=True)
        own_species, own_classes = np.divmod(pairs, margin + 1)
        species = [np.full(len(pairs), rank[None]), *([own_species] if names else [])]
        keys = [own * (margin + 1) + size for own in species for size in (own_classes, margin)]
        whole = len(ordered) * (margin + 1) - 1  # has its row even without trees
        filled = np.unique(np.append(keys, whole))
        cells = np.searchsorted(filled, keys)[:, pair_of].ravel()
        self._places = (np.tile(tally.plots, len(keys)), cells)
        self._shape = (tally.plot_count, len(filled))
        self._copies = len(keys)
        self.trees: list[int] = np.bincount(cells, minlength=len(filled)).tolist()
        self.labels: list[tuple[str | None, float, float]] = []
        for group, size in zip(*np.divmod(filled, margin + 1)):
            limits = (math.nan, math.nan) if size == margin else (edges[size], edges[size + 1])
            self.labels.append((ordered[group], *limits))

    def sums(self, amounts: Floats) -> Any:
        """The sum of each tree's amount in each plot and cell, as a sparse (plots, cells)."""
        return sparse.csc_matrix((np.tile(amounts, self._copies), self._places), self._shape)


def _classes(diameters: Floats, width: float) -> tuple[Ints, list[float]]:
    """Each tree's class, and the limits of the classes."""
    if not (width > 0 and diameters.max(initial=0) < _MOST_CLASSES * width):
        raise InputError(
            tr("Diameter classes cannot be {0:g} wide.").format(width),
            tr("Give the width in the unit of the diameters, such as 5 for centimetres."),
        )
    classes = np.floor(np.round(diameters / width, _CLASS_DECIMALS)).astype(np.intp)
    return classes, [float(each * width) for each in range(classes.max(initial=0) + 2)]


def _own_classes(diameters: Floats, limits: Sequence[float]) -> tuple[Ints, list[float]]:
    if not (limits[0] >= 0 and (np.diff(limits) > 0).all()):
        raise InputError(
            tr("The limits of the diameter classes do not rise."),
            tr("Give each class's lower limit once, the thinnest first."),
        )
    classes = np.searchsorted(limits, np.round(diameters, _CLASS_DECIMALS), side="right")
    return classes, [0.0, *map(float, limits), math.inf]
