"""What a tally's other columns give away: dead trees, visits, plots numbered anew, repeats."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.core import QgsExpression

from ....core.arrays import Flags, Floats, Ints
from ....core.data.ids import distinct
from ....core.errors import InputError
from ....core.language import tr
from ....core.tally import repeats
from ....core.tally.plausibility import factors_differ
from ....core.wording import quoted_listing
from ....gis.read.points import PointLayer
from ....gis.read.rows import key_fields
from ....tables.numbers import is_error, parse_numbers
from ....tables.words import Fate, Role, fate_of, names_storeys, only_marks, role_of, says, words_of
from ..counted import flag_dead
from ..run import Run
from .keys import id_fields
from .plots import PlotList, needs_plot_field

_PLACES = (Role.STAND, Role.CLUSTER, Role.PLOT)
_TELLING = (*_PLACES, Role.TREE, Role.STEM, Role.STATUS, Role.VISIT, Role.FACTOR, Role.COUNT)

_MOST_CELLS = 500_000
"""Up to so many, which take about a second, columns are looked at whatever their names."""

_MOST_STATES = 30
"""A column with more different values is no status."""

_LONGEST_CODE = 3
"""Letters. A longer status is a word, which says for itself whether the tree is dead."""

_YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d(?=\D|$|\d{4}$)")


def telling_fields(run: Run) -> list[str]:
    """The fields of `INPUT` to read for `Habits`."""
    source = run.source("INPUT")
    names = [name for name in source.fields().names() if name not in key_fields(source)]
    if 0 <= source.featureCount() * len(names) <= _MOST_CELLS:
        return names
    return [name for name in names if role_of(name) in _TELLING]


@dataclass(frozen=True, eq=False)
class _FieldCells:
    """A field in the rows that count: its different `cells`, and each row's place among them."""

    name: str
    role: Role | None
    cells: list[str]
    codes: Ints

    def where(self, cells: Collection[str]) -> Flags:
        return np.array([cell in cells for cell in self.cells])[self.codes]

    def shown(self) -> str:
        return quoted_listing(filter(None, self.cells))


class Habits:
    """Warns where a tally plainly needs a setting that the user has not made.

    Args:
        trees: The tally, read with its `telling_fields`.
        plots: Its plots.
        stems: The rows that count as trees; there must be some.
        unused: Those of the `telling_fields` that no parameter names.
    """

    def __init__(
        self, run: Run, trees: PointLayer, plots: PlotList, stems: Flags, unused: Sequence[str]
    ) -> None:
        self._run = run
        self._trees = trees
        self._plots = plots
        self._rows = np.flatnonzero(stems)
        self._of_row = plots.of_tree[stems]
        self._columns = [self._read(name) for name in unused if self._is_readable(name)]
        chosen = QgsExpression(run.text("COUNTED")).referencedColumns()
        self._chosen = {name.lower() for name in chosen}

    def check_one_plot(self) -> None:
        """Refuse to take a list without `PLOT` for one plot, if it plainly has several."""
        run = self._run
        if id_fields(run):
            return
        parting = [c for c in self._columns if c.role in _PLACES and self._varies(c).any()]
        if parting:
            column = max(parting, key=lambda column: column.role is Role.PLOT)
            raise self._several_plots(column)

    def _several_plots(self, column: _FieldCells) -> InputError:
        cause = tr('The list has several plots: "{0}" holds {1}.')
        return needs_plot_field(self._run, cause.format(column.name, column.shown()))

    def check_rows(self, measured: Sequence[Floats | Ints]) -> None:
        """Look for dead trees, merged plots and repeats. `measured` has the diameters first."""
        numbers: list[Any] = [column[self._rows] for column in measured]
        if self._trees.has_positions:
            numbers += list(self._trees.xy[self._rows].T)
        for column in self._columns:
            if column.name.lower() not in self._chosen:
                self._warn_dead(column)
        if self._run.given("GROUP") and role_of(self._run.text("GROUP")) is Role.STATUS:
            self._warn_dead(self._read(self._run.text("GROUP")))
        self._warn_not_visited()
        contents = self._contents(numbers)
        trees = self._tree_numbers(contents)
        self._warn_merged(numbers[0], trees)
        if repeats.count_of(contents) == len(contents):
            return
        if trees is None and self._trees.has_positions:
            places = repeats.fingerprints(numbers[-2:])
            if places.max() >= len(self._plots):  # or else they are plot centres
                trees = self._if_numbering(places, contents)
        copies = self._rows[repeats.repeated_rows(self._of_row, contents, trees)]
        wording = tr(
            "Earlier rows of the same plot are repeated, cell for cell, in {rows}. Each counts as "
            "a tree: delete any that were entered twice."
        )
        self._trees.flag("rows-twice", copies, wording)

    def check_factors(self, factors: Floats) -> None:
        """Look for a column of counts or of stems per area that the `factors` leave out."""
        run = self._run
        for column in self._columns:
            is_count = column.role is Role.COUNT and not run.given("MULTIPLIER")
            if not (is_count or says(column.name, Role.FACTOR)) or not self._varies(column).any():
                continue
            values = parse_numbers(column.cells).values[column.codes]
            known = values > 0
            if not known.any() or np.median(values[known]) < 1:  # such as a form factor
                continue
            if is_count:
                numbering = repeats.count_of(repeats.combined(self._of_row, column.codes))
                if (values[known] % 1 == 0).all() and numbering < len(values) and 1 in values:
                    wording = tr(
                        'Each row counts as one tree. If "{0}" is the number of trees in a row, '
                        "choose it as {1}."
                    )
                    run.log.flag("counts", wording.format(column.name, run.label("MULTIPLIER")))
            elif factors_differ(factors[self._rows][known], values[known]):
                wording = tr(
                    '"{0}" looks like the stems that each tree stands for, and the plot size gives '
                    "other numbers. To use it, choose it as {1}, and each tree's own factor as {2}."
                )
                labels = map(run.label, ("SIZE_FIELD", "PLOT_TYPE"))
                run.log.flag("own-factor", wording.format(column.name, *labels))

    def _is_readable(self, name: str) -> bool:
        """A spreadsheet's errors in a column that is of no concern deserve no warning."""
        if role_of(name) in _TELLING or self._trees.is_numeric(name):
            return True
        return not any(map(is_error, self._trees.distinct_labels(name)))

    def _read(self, name: str) -> _FieldCells:
        cells, codes = distinct(self._trees.labels(name)[self._rows])
        role = None if names_storeys(name, cells) else role_of(name)
        return _FieldCells(name, role, cells, codes)

    def _varies(self, column: _FieldCells, codes: Ints | None = None) -> Flags:
        """The plots in which the filled cells of a column, or `codes` for its rows, differ."""
        filled = ~column.where({""})
        codes = column.codes if codes is None else codes
        return self._plots.parted_by(self._rows[filled], codes[filled])

    def _contents(self, numbers: Sequence[Floats | Ints]) -> Ints:
        """A code for all that a row says. A running number says nothing, unless of trees."""
        columns = [
            column.codes
            for column in self._columns
            if column.role in (Role.TREE, Role.STEM) or not self._trees.is_key(column.name)
        ]
        return repeats.fingerprints([*numbers, *columns])

    def _tree_numbers(self, contents: Ints) -> Ints | None:
        """A code for the number of each row's tree and stem, if every row has one."""
        columns = [
            column
            for column in self._columns
            if column.role is Role.STEM or (column.role is Role.TREE and "" not in column.cells)
        ]
        if not columns:
            return None
        codes = repeats.as_codes(repeats.combined(*(column.codes for column in columns)))
        places = [c.codes for c in self._columns if c.role in (*_PLACES, Role.VISIT)]
        return self._if_numbering(codes, contents, places)

    def _if_numbering(
        self, codes: Ints, contents: Ints, places: Sequence[Ints] = ()
    ) -> Ints | None:
        """The codes, if they tell apart the trees of a plot, or of its part in `places`."""
        rows = repeats.combined(self._of_row, contents)
        plots = repeats.combined(self._of_row, *places)
        return codes if repeats.numbers_trees(plots, codes, rows) else None

    def _warn_dead(self, column: _FieldCells) -> None:
        named = column.role is Role.STATUS
        if len(column.cells) < 2 or (len(column.cells) > _MOST_STATES and not named):
            return
        fates = {cell: fate_of(cell) for cell in column.cells if cell}
        gone = [cell for cell, fate in fates.items() if fate in (Fate.DEAD, Fate.FELLED)]
        if only_marks(column.cells):
            gone = [cell for cell in gone if fates[cell] is Fate.DEAD]
            if not gone:
                return
        has_live = Fate.LIVE in fates.values()
        if not (named or has_live):  # a remark such as "dead top" is about a live tree
            gone = [cell for cell in gone if len(words_of(cell)) == 1]
        of_trees = repeats.mixed(self._of_row, column.codes).any()  # not a plot's "thinned"
        if gone and (named or of_trees):
            flag_dead(self._run, self._trees, column.name, gone, self._rows[column.where(gone)])
            return
        unknown = [cell for cell, fate in fates.items() if fate is None]
        coded = any(len(cell) <= _LONGEST_CODE or cell.isdigit() for cell in unknown)
        if named and of_trees and unknown and (coded or has_live):
            wording = tr(
                'All trees count, whatever their "{0}": {1}. If some of these mean dead or '
                "felled, leave them out with {2}."
            )
            setting = self._run.label("COUNTED")
            self._run.log.flag("dead-trees", wording.format(column.name, column.shown(), setting))

    def _warn_not_visited(self) -> None:
        """A plot that the chosen visit left out would pass for one without trees."""
        if not any(role_of(name) is Role.VISIT for name in self._chosen):
            return
        counted = self._trees.counted
        missed = self._plots.having(~counted) & ~self._plots.having(counted)
        wording = tr(
            "{setting} leaves no row of {plots}. They count as empty, with 0 stems. If they were "
            "not measured at that visit, filter them out of the layers."
        )
        self._plots.flag("plot-not-visited", missed, wording, setting=self._run.label("COUNTED"))

    def _warn_merged(self, diameters: Floats, trees: Ints | None) -> None:
        """Name the columns that part a plot into several: by their names, or else their cells."""
        explained = False
        for column in self._columns:
            if column.role in (*_PLACES, Role.VISIT):
                explained |= self._warn_named(column, diameters, trees)
        unknown = [column for column in self._columns if column.role in (None, Role.ID)]
        for column in [] if explained else unknown:
            parted = self._varies(column)
            if parted.any() and repeats.divides_plots(self._of_row, column.codes, diameters, trees):
                self._flag_parted(column, parted)
                return

    def _warn_named(self, column: _FieldCells, diameters: Floats, trees: Ints | None) -> bool:
        parted = self._varies(column)
        if not parted.any():
            return False
        if column.role is Role.PLOT and not repeats.comes_back(self._of_row).any():
            return True  # subplots, which lie within their plot
        if column.role is Role.VISIT:  # one visit may take two days
            years = [_YEAR.search(cell) for cell in column.cells]
            visits = [year.group() if year else cell for year, cell in zip(years, column.cells)]
            in_years = self._varies(column, distinct(visits)[1][column.codes])
            if in_years.any():
                parted = in_years
            elif not self._meets_trees_again(column, diameters, trees):
                return False
        self._flag_parted(column, parted)
        return True

    def _meets_trees_again(
        self, column: _FieldCells, diameters: Floats, trees: Ints | None
    ) -> bool:
        if trees is None:
            return repeats.divides_plots(self._of_row, column.codes, diameters, None)
        numbers = repeats.as_codes(repeats.combined(self._of_row, trees))
        return bool(repeats.mixed(numbers, column.codes).any())

    def _flag_parted(self, column: _FieldCells, parted: Flags) -> None:
        run = self._run
        found = tr('"{0}" has several values within {1}, and their trees are added up.').format(
            column.name, self._plots.name(parted)
        )
        if column.role is not Role.VISIT and not id_fields(run):
            raise self._several_plots(column)
        as_key = tr("If these are different plots, choose it as {0}.").format(
            run.label("PLOT_KEYS")
        )
        as_visit = tr("If these are visits, choose one with {0}, such as {1} = {2}.").format(
            run.label("COUNTED"),
            QgsExpression.quotedColumnRef(column.name),
            QgsExpression.quotedString(max(column.cells)),
        )
        if column.role is Role.VISIT:
            run.log.flag("several-visits", f"{found} {as_visit}")
        elif column.role in _PLACES:
            run.log.flag("plots-restart", f"{found} {as_key}")
        else:
            run.log.flag("plots-restart", f"{found} {as_key} {as_visit}")
