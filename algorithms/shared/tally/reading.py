"""A tally from its parameters to arrays, for every algorithm that starts from one."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count, islice
from typing import Any

import numpy as np

from ....core.arrays import Flags, Floats, Ints, Labels
from ....core.data.ids import distinct
from ....core.data.variables import Variable
from ....core.errors import InputError
from ....core.language import tr
from ....core.progress import Progress, part
from ....core.tally import PlotValues, TreeTally
from ....core.tally.plausibility import unlikely_stocking
from ....core.tally.variables import VOLUME, per_area
from ....core.wording import figure
from ....gis.read.features import BATCH, features_of, field_index
from ....gis.read.formula import fields_in
from ....gis.read.points import PointLayer
from ....tables.record import is_record
from ....tables.words import Role, says
from ..counted import read_counted
from ..mapping import has_own_origins
from ..meaning import UNIT_SETS
from ..run import Run
from ..survey.draw import draw_fields
from . import stems
from .classes import check_class_limits, read_class_limits
from .habits import Habits, telling_fields
from .heights import HeightModel
from .keys import id_fields, joined_ids
from .plots import PlotList, listed_plots, own_plots, warn_without_plot
from .sizes import Factors, size_fields
from .volumes import TreeVolumes, given_volumes, volume_source


@dataclass(frozen=True, eq=False)
class ReadTally:
    """What `read_tally` found.

    Args:
        tally: The trees that count, with their heights filled.
        species: Of each of those trees; None without `GROUP`.
        measured: Those of them whose height was measured.
        rows: Which rows of the layer they are.
        layer: Every row of `INPUT`.
        plots: Its plots, empty ones too.
        plot_fields: Its fields that may describe the plots, if there is no list of them.
        factors: What each row stands for.
        heights: Each row's height and its error.
        volumes: Each row's volume, which is the first of the tally's values; None if not wanted.
        variables: What each of those values is, per hectare or acre.
        class_width: For `stand_table`; 0 for the usual one.
        class_limits: Likewise; empty if the user gives none.
    """

    tally: TreeTally
    species: Labels | None
    measured: Flags
    rows: Flags
    layer: PointLayer
    plots: PlotList
    plot_fields: list[str]
    factors: Factors
    heights: HeightModel
    volumes: TreeVolumes | None
    variables: dict[str, Variable]
    class_width: float
    class_limits: list[float]

    def volume_rmse(self, plot_weights: Floats, sums: Ints | None = None, count: int = 1) -> Floats:
        """The error that filled heights and volumes give to a weighted sum of the plots' volumes.

        Most of it is shared by all plots, so that their scatter does not show it.

        Args:
            plot_weights: For each plot, such as the area that it stands for.
            sums: For several sums, which of them each tree of `tally` is in, from 0.
            count: How many there are.
        """
        if self.volumes is None:
            return np.zeros(count)
        weights = self.tally.factors * plot_weights[self.tally.plots]
        return self.volumes.sum_rmse(*self._by_row(weights, sums), count)

    def height_rmse(self, weights: Floats, sums: Ints | None = None, count: int = 1) -> Floats:
        """As `volume_rmse`, for sums of weight times height, with a weight for each tree."""
        if self.heights.gaps is None:
            return np.zeros(count)
        return self.heights.gaps.sum_rmse(*self._by_row(weights, sums), count)

    @cached_property
    def plot_values(self) -> PlotValues:
        """The values of every plot."""
        return self.tally.summarise()

    @cached_property
    def top_rmse(self) -> Floats:
        """The error that the filled heights give to each plot's top height."""
        tally = self.tally
        errors = np.zeros(tally.plot_count)
        if self.heights.gaps is not None:
            errors = self.height_rmse(tally.top_weights(), tally.plots, tally.plot_count)
        return np.where(np.isnan(self.plot_values.h_top), np.nan, errors)

    def _by_row(self, weights: Floats, sums: Ints | None) -> tuple[Floats, Ints]:
        """What is given for the trees of `tally`, for every row of the layer."""
        spread = np.zeros(len(self.rows))
        spread[self.rows] = weights
        numbers = np.zeros(len(self.rows), dtype=np.intp)
        numbers[self.rows] = 0 if sums is None else sums
        return spread, numbers


def read_tally(run: Run, progress: Progress) -> ReadTally:
    """Read and check the tally and its plots, fill in the missing heights, and find volumes."""
    wants_volume = bool(volume_source(run))
    limits = read_class_limits(run)
    units = UNIT_SETS[run.choice("UNITS")]
    trees, plots, plot_fields, unused = _read_layers(run, part(progress, 0, 0.65))
    diameters = stems.read_diameters(run, trees, units)
    _check_plots(run, trees, plots, ~np.isnan(diameters))
    heights = stems.read_heights(run, trees, diameters, units)
    groups = stems.read_species(run, trees)
    habits = Habits(run, trees, plots, ~np.isnan(diameters) & (plots.of_tree >= 0), unused)
    habits.check_one_plot()
    factors = Factors(run, trees, plots, diameters, units)
    counted = factors.values > 0
    if not counted.any():
        raise InputError(tr("No tree counts."), tr("Check the circles and the multiplier."))
    values = stems.read_values(run, trees, diameters, counted)
    given = [heights, *values.values(), *given_volumes(run, trees, counted)]
    measures: list[Any] = [diameters, factors.values, *given]
    signs = [column > 0 for column in given]
    signs += _named_rows(trees, plots, counted, groups, unused)
    stems.log_gaps(run, trees, diameters, signs)
    progress(0.7)
    habits.check_rows(measures if groups is None else [*measures, distinct(groups)[1]])
    habits.check_factors(factors.values)
    check_class_limits(run, limits, diameters[counted], units)
    step = part(progress, 0.75, 0.85 if wants_volume else 1)
    model = HeightModel(run, trees, plots, diameters, heights, groups, units, step)
    named = [(replace(run.variable(field), name=field), values[field]) for field in values]
    volumes = None
    if wants_volume:
        volumes = TreeVolumes(run, trees, counted, model, units, part(progress, 0.85, 1))
        named = [(volumes.variable, volumes.values), *_beside_volume(run, named)]
    tally = TreeTally(
        plots.of_tree[counted],
        len(plots),
        diameters[counted],
        factors.values[counted],
        model.heights[counted],
        {variable.name: column[counted] for variable, column in named},
        units,
    )
    read = ReadTally(
        tally=tally,
        species=None if groups is None else groups[counted],
        measured=~np.isnan(heights[counted]),
        rows=counted,
        layer=trees,
        plots=plots,
        plot_fields=plot_fields,
        factors=factors,
        heights=model,
        volumes=volumes,
        variables={variable.name: per_area(variable, units.names.area) for variable, _ in named},
        class_width=run.number("CLASS_WIDTH"),
        class_limits=limits,
    )
    _check_stocking(run, read)
    progress(1)
    return read


def _named_rows(
    trees: PointLayer,
    plots: PlotList,
    counted: Flags,
    groups: Labels | None,
    unused: list[str],
) -> list[Flags]:
    """The rows in which a species shows a tree."""
    names = [trees.labels(field) for field in unused if says(field, Role.SPECIES)]
    names += [] if groups is None else [groups]
    stocked = plots.having(counted)[plots.of_tree]  # elsewhere the species may be a word for "none"
    return [(column != "") & stocked for column in names]


def _check_stocking(run: Run, read: ReadTally) -> None:
    values = read.plot_values
    units = read.tally.units
    if unlikely_stocking(values.stems, values.basal, units):
        stocked = values.stems > 0
        run.log.flag(
            "unlikely-stocking",
            tr(
                "A typical plot has {0} stems and a basal area of {1} {2}, which is unlikely. "
                "Check {3}, the plot size and {4}."
            ).format(
                figure(float(np.median(values.stems[stocked]))),
                figure(float(np.median(values.basal[stocked]))),
                units.names.basal,
                run.label("PLOT_TYPE"),
                run.label("UNITS"),
            ),
        )


def _beside_volume(
    run: Run, values: list[tuple[Variable, Floats]]
) -> Iterator[tuple[Variable, Floats]]:
    """The `VALUES`, of which one that is called "volume" gets a suffix."""
    taken = {variable.name.lower() for variable, _ in values}
    free = next(name for n in count(2) if (name := f"{VOLUME}_{n}") not in taken)
    for variable, column in values:
        if variable.name.lower() == VOLUME:
            renamed = f'{variable.name} → "{free}"'
            run.log.flag("names-taken", tr("These names were taken, so: {0}.").format(renamed))
            yield replace(variable, name=free, title=free), column
        else:
            yield variable, column


def _read_layers(run: Run, progress: Progress) -> tuple[PointLayer, PlotList, list[str], list[str]]:
    """The tally, its plots, its fields that may go on to the plots, and those for `Habits`."""
    in_tally, in_list = size_fields(run)
    of_trees = [*map(run.text, ("DIAMETER", "HEIGHT", "GROUP", "MULTIPLIER", "DISTANCE"))]
    of_trees += [*run.fields("VALUES"), run.text("VOLUME_FIELD")]
    wanted = [*id_fields(run), *of_trees, *in_tally]
    used = {name.lower() for name in wanted}
    unused = [name for name in telling_fields(run) if name.lower() not in used]
    wanted += [*unused, *fields_in(run.text("VOLUME"))]
    if not run.given("PLOTS"):
        plot_fields = _possible_plot_fields(run, of_trees)
        wanted += [*plot_fields, *draw_fields(run.source("INPUT").fields().names())]
        trees = _read_trees(run, wanted, progress)
        return trees, own_plots(run, trees), plot_fields, unused
    trees = _read_trees(run, wanted, part(progress, 0, 0.9))
    in_list += draw_fields(run.source("PLOTS").fields().names())
    plane = trees.plane if trees.has_positions else None
    return trees, listed_plots(run, trees, in_list, part(progress, 0.9, 1), plane), [], unused


def _possible_plot_fields(run: Run, of_trees: Collection[str]) -> list[str]:
    """The fields of a tally that may describe its plots, such as a stand, judged by its first rows.

    Args:
        of_trees: Fields that are known to describe trees.
    """
    source = run.source("INPUT")
    ids = [field_index(source, name) for name in id_fields(run)]
    candidates = set(range(source.fields().count()))
    candidates -= {*ids[-1:], *(field_index(source, name) for name in of_trees if name)}
    firsts: dict[tuple[str, ...], list[str]] = {}
    for feature in islice(features_of(source), BATCH):
        cells = [str(cell) for cell in feature.attributes()]
        first = firsts.setdefault(tuple(cells[index] for index in ids), cells)
        candidates = {index for index in candidates if cells[index] == first[index]}
    names = [source.fields().at(index).name() for index in sorted(candidates)]
    return [name for name in names if name.lower() != "fid" and not is_record(name)]


def _read_trees(run: Run, fields: list[str], progress: Progress) -> PointLayer:
    """`INPUT`, as a table if its positions count from each plot's own origin."""
    trees = read_counted(run, fields, progress)
    ids = id_fields(run)
    if trees.has_positions and ids:
        plots = joined_ids([trees.labels(field) for field in ids])
        if has_own_origins(run, trees.xy, np.where(trees.counted, plots, ""), ids[-1]):
            trees.forget_positions()
    return trees


def _check_plots(run: Run, trees: PointLayer, plots: PlotList, is_stem: Flags) -> None:
    cause = tr('"{layer}" has no plot id in {rows}.')
    remedy = tr("Give those plots their ids, or delete the rows.")
    plots.layer.refuse(plots.names == "", cause, remedy, layer=plots.layer.name)
    if not plots.having(is_stem).any():
        raise InputError(
            tr("No tree with a diameter is in any of the plots."),
            tr("Check {0} and {1}.").format(run.label("PLOT"), run.label("DIAMETER")),
        )
    warn_without_plot(run, trees, plots, is_stem, tr("Such trees are not counted."))
    wording = tr(
        "The tally has no row for {plots}. Such plots count as empty, with 0 stems. Take any "
        "that were not visited off the list."
    )
    plots.flag("plot-not-tallied", ~plots.having(np.ones(len(trees), dtype=bool)), wording)
    if id_fields(run) and not plots.listed:
        run.log.flag(
            "no-plot-list",
            tr(
                "There is no list of plots, so an empty plot is missed unless the tally has a row "
                "for it, and means and totals come out too high. Give {0}."
            ).format(run.label("PLOTS")),
        )
