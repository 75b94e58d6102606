"""The stand table: means over the plots, by species and diameter class, with standard errors.

Every figure is a ratio of two sums over the plots, R = Σ p a / Σ p b. For a mean per hectare b is
1, and a plot without the species or class has a = 0. For Lorey's height b is the basal area. The
weight p is 1 over the plot's sampling density. The plots are taken as independent, so that

    variance = n / (n − 1) · Σ p² (a − R b)² / (Σ p b)²

(Cochran 1977, section 6.4), which for a plain mean is s² / n.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Ints, as_positive, as_values
from ..data.ids import distinct
from ..errors import InputError
from ..language import tr
from ..wording import reading_order
from .plots import TreeTally, ratio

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
        upper: See `lower`.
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
) -> list[StandRow]:
    """The means per hectare or acre of a tally's plots, with their standard errors.

    Args:
        tally: The trees.
        groups: Each tree's species, as text.
        class_width: Of the diameter classes; by default 5 cm or 2 inches.
        densities: The sampling density at each plot, in any unit; by default all are equal.

    Returns:
        For each species, and then for all together: a row for each class that has trees, and one
        for all classes. So the last row is the whole stand.

    Example:
        >>> tally = TreeTally([0, 0, 1], 3, diameters=[31, 42, 33], factors=[20, 20, 20])
        >>> [(row.lower, round(row.stems.value, 1)) for row in stand_table(tally, class_width=10)]
        [(30.0, 13.3), (40.0, 6.7), (nan, 20.0)]
    """
    width = class_width or tally.units.class_width
    classes = _classes(tally.diameters, width)
    weights = np.ones(tally.plot_count)
    if densities is not None:
        name = tr("densities")
        weights = 1 / as_positive(as_values(densities, tally.plot_count, name), name)
    sums = _PlotSums.of(tally)
    rows = []
    if groups is not None:
        names, places = distinct(np.asarray(groups, dtype=object))
        if len(places) != len(classes):
            raise InputError(
                tr("There are {0} species labels for {1} trees.").format(len(places), len(classes)),
                tr("Give one for each tree."),
            )
        rows = _rows(sums, weights, names, places, classes, width)
        rows.sort(key=lambda row: (reading_order(str(row.group)), row.group))
    return rows + _rows(sums, weights, [None], np.zeros_like(classes), classes, width)


def _classes(diameters: Floats, width: float) -> Ints:
    if not (width > 0 and diameters.max(initial=0) < _MOST_CLASSES * width):
        raise InputError(
            tr("Diameter classes cannot be {0:g} wide.").format(width),
            tr("Give the width in the unit of the diameters, such as 5 for centimetres."),
        )
    return np.floor(np.round(diameters / width, _CLASS_DECIMALS)).astype(np.intp)


@dataclass(frozen=True, eq=False)
class _PlotSums:
    """What is summed, for each tree or for each pair of a table cell and a plot that has it."""

    plots: Ints
    amounts: list[Floats]
    """Trees, stems, basal area, basal area times height, and then the values."""
    value_names: list[str]

    @classmethod
    def of(cls, tally: TreeTally) -> _PlotSums:
        basal = tally.basal
        amounts = [np.ones(len(basal)), tally.factors, basal]
        amounts.append(np.where(basal > 0, basal * tally.heights, 0))
        amounts += [tally.factors * values for values in tally.values.values()]
        return cls(tally.plots, amounts, list(tally.values))

    def within(self, cells: Ints, plot_count: int) -> tuple[Ints, _PlotSums]:
        """The sums for each cell and plot, and the cell of each."""
        pairs, places = np.unique(cells * plot_count + self.plots, return_inverse=True)
        amounts = [np.bincount(places, amount).astype(float) for amount in self.amounts]
        return pairs // plot_count, _PlotSums(pairs % plot_count, amounts, self.value_names)


def _rows(
    trees: _PlotSums,
    weights: Floats,
    names: list[str | None],
    groups: Ints,
    classes: Ints,
    width: float,
) -> list[StandRow]:
    """The rows of each group: its classes, and then their sum."""
    span = int(classes.max(initial=0)) + 1
    cells, sums = trees.within(groups * span + classes, len(weights))
    filled, places = np.unique(cells, return_inverse=True)
    labels = [
        (names[cell // span], float(cell % span * width), float((cell % span + 1) * width))
        for cell in filled.tolist()
    ]
    rows = _estimate(sums, places, labels, weights)
    places, sums = sums.within(cells // span, len(weights))
    return rows + _estimate(sums, places, [(name, math.nan, math.nan) for name in names], weights)


def _estimate(
    sums: _PlotSums, cells: Ints, labels: list[tuple[str | None, float, float]], weights: Floats
) -> list[StandRow]:
    """A row for each of the `labels`, which `cells` counts through."""
    count = len(weights)
    inflation = count / (count - 1) if count > 1 else math.nan
    own = weights[sums.plots]

    def total(amounts: Floats) -> Floats:
        return np.bincount(cells, amounts, len(labels)).astype(float)

    absent = np.maximum(weights @ weights - total(own**2), 0)
    absent[total(np.ones(len(own))) == count] = 0

    def mean(amounts: Floats) -> list[Mean]:
        value = total(own * amounts) / weights.sum()
        squares = total((own * (amounts - value[cells])) ** 2) + absent * value**2
        errors = np.sqrt(inflation * squares) / weights.sum()
        return list(map(Mean, value.tolist(), errors.tolist()))

    def mean_height(above: Floats, below: Floats) -> list[Mean]:
        value = ratio(total(own * above), total(own * below))
        squares = total((own * (above - value[cells] * below)) ** 2)
        errors = ratio(np.sqrt(inflation * squares), total(own * below))
        errors[total(np.sign(below)) < 2] = np.nan  # one plot shows no spread
        return list(map(Mean, value.tolist(), errors.tolist()))

    trees, stems, basal, basal_heights, *values = sums.amounts
    counts = total(trees).astype(int).tolist()
    stem_means = mean(stems)
    basal_means = mean(basal)
    heights = mean_height(basal_heights, basal)
    by_name = {name: mean(amounts) for name, amounts in zip(sums.value_names, values)}
    return [
        StandRow(
            *label,
            trees=counts[cell],
            stems=stem_means[cell],
            basal=basal_means[cell],
            h_lorey=heights[cell],
            values={name: means[cell] for name, means in by_name.items()},
        )
        for cell, label in enumerate(labels)
    ]
