"""A tally from its parameters to arrays, for every algorithm that starts from one."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ....core.arrays import Flags, Labels
from ....core.data.ids import distinct
from ....core.errors import InputError
from ....core.language import tr
from ....core.progress import Progress, part
from ....core.tally import TreeTally
from ....gis.read.points import PointLayer
from ....tables.words import Role, says
from .. import parameters as p
from ..counted import counted_parameter, read_counted
from ..mapping import has_own_origins
from ..meaning import UNIT_SETS
from ..run import Run
from ..survey.draw import draw_fields
from . import stems
from .habits import Habits, telling_fields
from .heights import HeightModel
from .keys import id_fields, joined_ids
from .outputs import possible_plot_fields
from .parameters import correction_parameters, size_parameters, tree_parameters
from .plots import PlotList, listed_plots, own_plots, tally_parameters, warn_without_plot
from .sizes import Factors, size_fields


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


def tally_inputs() -> list[Any]:
    """The parameters that `read_tally` reads."""
    return [
        *tally_parameters(
            tr("List of plots, empty ones too"),
            tr("Every plot that was visited, best as points. Its fields are kept."),
            one_plot=True,
        ),
        *tree_parameters(),
        counted_parameter(),
        *size_parameters(),
        p.choice(
            "UNITS",
            tr("Units"),
            tr("Those of the diameters and heights, in the tally and in the results."),
            [
                tr("cm, m and hectares"),
                tr("mm, dm and hectares"),
                tr("Inches, feet and acres"),
                tr("mm, m and hectares"),
            ],
        ),
        *correction_parameters(),
    ]


def read_tally(run: Run, progress: Progress) -> ReadTally:
    """Read and check the tally and its plots, and fill in the missing heights."""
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
    signs = [column > 0 for column in (heights, *values.values())]
    measures: list[Any] = [diameters, heights, factors.values, *values.values()]
    names = [trees.labels(field) for field in unused if says(field, Role.SPECIES)]
    if groups is not None:
        names.append(groups)
        measures.append(distinct(groups)[1])
    stocked = plots.having(counted)[plots.of_tree]  # elsewhere the species may be a word for "none"
    signs += [(column != "") & stocked for column in names]
    stems.log_gaps(run, trees, diameters, signs)
    progress(0.7)
    habits.check_rows(measures)
    habits.check_factors(factors.values)
    model = HeightModel(
        run, trees, plots, diameters, heights, groups, units, part(progress, 0.75, 1)
    )
    tally = TreeTally(
        plots.of_tree[counted],
        len(plots),
        diameters[counted],
        factors.values[counted],
        model.heights[counted],
        {name: column[counted] for name, column in values.items()},
        units,
    )
    progress(1)
    species = None if groups is None else groups[counted]
    measured = ~np.isnan(heights[counted])
    return ReadTally(tally, species, measured, counted, trees, plots, plot_fields, factors, model)


def _read_layers(run: Run, progress: Progress) -> tuple[PointLayer, PlotList, list[str], list[str]]:
    """The tally, its plots, its fields that may go on to the plots, and those for `Habits`."""
    in_tally, in_list = size_fields(run)
    of_trees = [*map(run.text, ("DIAMETER", "HEIGHT", "GROUP", "MULTIPLIER", "DISTANCE"))]
    of_trees += run.fields("VALUES")
    wanted = [*id_fields(run), *of_trees, *in_tally]
    used = {name.lower() for name in wanted}
    unused = [name for name in telling_fields(run) if name.lower() not in used]
    wanted += unused
    if not run.given("PLOTS"):
        plot_fields = possible_plot_fields(run, of_trees)
        wanted += [*plot_fields, *draw_fields(run.source("INPUT").fields().names())]
        trees = _read_trees(run, wanted, progress)
        return trees, own_plots(run, trees), plot_fields, unused
    trees = _read_trees(run, wanted, part(progress, 0, 0.9))
    in_list += draw_fields(run.source("PLOTS").fields().names())
    plane = trees.plane if trees.has_positions else None
    return trees, listed_plots(run, trees, in_list, part(progress, 0.9, 1), plane), [], unused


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
        "The tally has no row for {plots}. They count as empty, with 0 stems. Take any that "
        "were not visited off the list."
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
