"""A stand list as columns, for its layers, its workbook and its report."""

from __future__ import annotations

import operator
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Ints, Labels
from ..core.data.variables import Variable
from ..core.estimation.figures import ratio
from ..core.language import tr
from ..core.stand_list.harmonised import StandList
from ..core.stand_list.sums import BASAL, STEMS
from ..core.tally.variables import plot_variables
from .table import Column

FIELDS = (
    *("stand", "area", "n", "main_sp", "mix", "basis", "species", "dbh_from", "dbh_to"),
    *("stems", "basal", "dq", "h_lorey", "h_top", "volume", "vol_total", "vol_tot_se"),
)
"""The names that a user's value cannot have."""

_SIZES = ("dq", "h_lorey", "h_top")
_IN_MIX = (4, 5)  # the most species that a mix names, and the least percent of each


@dataclass(frozen=True, eq=False)
class ListedStands:
    """A stand list with its names.

    Args:
        result: The figures.
        names: Those of its rows, the estate last.
        amounts: What each amount is, under the name of its field.
        error_fields: The field of each one's error.
        modelled: Whether the stands rest on a model.
    """

    result: StandList
    names: Sequence[str]
    amounts: Sequence[Variable]
    error_fields: Sequence[str]
    modelled: bool

    @property
    def main(self) -> Variable:
        """The volume, or else the basal area."""
        return self.amounts[self.result.sums.main]

    @property
    def area_unit(self) -> str:
        return self.result.sums.units.names.area

    @property
    def total_unit(self) -> str:
        return self.main.total_unit(self.area_unit)

    def species(self, cells: Ints) -> list[str]:
        """What the species of some cells are called."""
        return [species_name(self.result.sums.labels[cell][0]) for cell in cells]

    def stand_columns(self, rows: Ints) -> list[Column]:
        """Some rows of the stand list."""
        result = self.result
        variables = plot_variables(result.sums.units)
        amounts = self.amount_columns(rows, np.full(len(rows), -1))
        sizes = [
            column
            for name, values, errors in zip(_SIZES, *result.sizes)
            for column in _with_error(variables[name], f"{name}_se", values[rows], errors[rows])
        ]
        shares = result.stock.values[result.sums.main][np.ix_(rows, result.sums.species)]
        mains, mixes = _mixes(self.species(result.sums.species), shares)
        of_what = self.main.title or self.main.name
        return [
            Column("stand", tr("Stand"), np.array(self.names, dtype=object)[rows]),
            Column("area", tr("Area"), result.areas[rows], self.area_unit),
            Column("n", tr("Plots"), result.counts[rows]),
            *amounts[: 2 * (BASAL + 1)],
            *sizes,
            *amounts[2 * (BASAL + 1) :],
            Column("main_sp", tr("Main species"), mains),
            Column("mix", tr("Species (% of {0})").format(of_what.lower()), mixes),
            self._basis(rows),
        ]

    def stock_columns(self, by_class: bool = True) -> list[Column]:
        """A row for each cell that a stand or the estate holds; `by_class` is for the stands."""
        result = self.result
        _, lower, upper = zip(*result.sums.labels)
        held = result.stock.values[STEMS] > 0
        held[:-1] &= np.isnan(lower) | by_class
        held[:, -1] = True
        rows, cells = np.nonzero(held)
        unit = result.sums.units.names.diameter
        decimals = 0 if all(limit % 1 == 0 for limit in upper if np.isfinite(limit)) else None
        species = np.array(self.species(np.arange(len(lower))), dtype=object)
        return [
            Column("stand", tr("Stand"), np.array(self.names, dtype=object)[rows]),
            Column("species", tr("Species"), species[cells]),
            Column("dbh_from", tr("Diameter from"), np.array(lower)[cells], unit, decimals),
            Column("dbh_to", tr("Diameter below"), np.array(upper)[cells], unit, decimals),
            *self.amount_columns(rows, cells),
            self._basis(rows),
        ]

    def amount_columns(self, rows: Ints, cells: Ints) -> list[Column]:
        """Each amount and its error. The volume's total follows it, even if there is no volume."""
        result = self.result
        values, errors = (table[:, rows, cells] for table in result.stock)
        pairs = list(map(_with_error, self.amounts, self.error_fields, values, errors))
        if result.sums.main == BASAL:
            unknown = np.full(len(rows), np.nan)
            volume = Variable("volume", title=tr("Volume"))
            pairs.insert(BASAL + 1, _with_error(volume, "volume_se", unknown, unknown))
        mean, error = pairs[BASAL + 1]
        unit = self.total_unit if result.sums.main != BASAL else ""
        total = Variable("vol_total", unit=unit, title=tr("Total volume"))
        totals = (column.array * result.areas[rows] for column in (mean, error))
        pairs.insert(BASAL + 2, _with_error(total, "vol_tot_se", *totals))
        return [column for pair in pairs for column in pair]

    def _basis(self, rows: Ints) -> Column:
        modelled = (rows < len(self.names) - 1) & self.modelled
        words = np.array([tr("sampling"), tr("model")], dtype=object)
        return Column("basis", tr("Basis"), words[modelled.astype(int)])


def species_name(group: str | None) -> str:
    """What a species of a stand table is called; None is all together."""
    return tr("(all)") if group is None else group or tr("(empty)")


def class_name(lower: float, upper: float) -> str:
    """A diameter class, such as "10–15" or "≥ 50"."""
    return f"≥ {lower:g}" if np.isinf(upper) else f"{lower:g}–{upper:g}"


def with_errors(columns: Sequence[Column]) -> list[tuple[Column, Column]]:
    """The figures among the columns of a stand list, each with its error."""
    figures = [column for column in columns if column.variable is not None]
    return list(zip(figures[::2], figures[1::2]))


def _with_error(value: Variable, field: str, values: Floats, errors: Floats) -> list[Column]:
    figures = Column.of(value, values)
    return [figures, Column.of(value.error(field, tr("error")), errors)]


def _mixes(species: Sequence[str], amounts: Floats) -> list[Labels]:
    """For `amounts` as (rows, species): each row's main species, and "spruce 70, beech 30"."""
    gap = ": " if any(name[-1].isdigit() for name in species) else " "  # codes: "10: 70, 20: 30"
    most, least = _IN_MIX
    order = np.argsort(-amounts, axis=1, kind="stable")
    percents = 100 * ratio(np.take_along_axis(amounts, order, 1), amounts.sum(axis=1)[:, None])
    counts = (percents >= least).sum(axis=1).clip(1, most)
    counts += (percents >= 0.5).sum(axis=1) == counts + 1  # a single other one may as well be named
    ends = percents.cumsum(axis=1).round()  # so that the rounded parts sum to 100
    mains, mixes = np.full((2, len(amounts)), None)
    for row in np.flatnonzero(amounts.any(axis=1)):
        names = [*(species[index] for index in order[row, : counts[row]]), tr("others")]
        limits = [0, *ends[row, : counts[row]].tolist(), 100]
        parts = zip(names, map(operator.sub, limits[1:], limits))
        mains[row] = names[0]
        mixes[row] = ", ".join(f"{name}{gap}{part:.0f}" for name, part in parts if part)
    return [mains, mixes]
