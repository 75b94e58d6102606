"""Plot values from a tree tally."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..core.arrays import Flags, Floats
from ..core.errors import InputError
from ..core.language import tr
from ..core.progress import Progress
from ..core.tally import PlotValues, TreeTally, Units, stand_table
from ..core.tally.plausibility import unlikely_stocking
from ..core.wording import figure
from ..gis.read.points import PointLayer
from ..report.tally import TallySummary, headline, tally_page
from .shared import parameters as p
from .shared.base import Algorithm, Group, Help
from .shared.mapping import has_own_origins
from .shared.plot_values import UNIT_SETS
from .shared.reporting import write_report
from .shared.run import Run
from .shared.survey.draw import DENSITY, draw_fields, find_draw
from .shared.tally import outputs, stems
from .shared.tally.heights import HeightModel
from .shared.tally.keys import id_fields
from .shared.tally.plots import (
    PlotList,
    listed_plots,
    own_plots,
    tally_parameters,
    warn_without_plot,
)
from .shared.tally.sizes import Factors, correction_parameters, size_fields, size_parameters


class SummarisePlots(Algorithm):
    ID = "summariseplots"
    GROUP = Group.ESTIMATE

    def displayName(self) -> str:
        return tr("Plot values from a tree tally")

    def explain(self) -> Help:
        return Help(
            tr(
                "Works out stems, basal area, mean diameter, heights and volume per hectare or "
                'acre for each plot. The result goes straight into "Predict to raster", '
                '"Predict for stands" and '
                '"Estimate total from plots".'
            ),
            tr(
                "A row for each tree, with its plot and diameter, and the plot's area or the "
                "prism's factor. A few heights are enough: the others are filled in. Volume is "
                "summed from a field of yours.\n\n"
                "Give the list of plots too. It places them on the map, and without it the plots "
                "that had no trees are missed."
            ),
            tr(
                "stems and basal are per hectare or acre. dq is the diameter of the tree of mean "
                "basal area, and h_lorey the mean height weighted by basal area. h_top is that "
                "mean for the 100 thickest trees a hectare (40 an acre), and h_top_rmse the error "
                "that filled heights give it.\n\n"
                "An empty plot has 0 stems, and no diameter or height. The map shows basal area; "
                "for the others, right-click the layer and choose Styles."
            ),
        )

    def declare(self) -> list[Any]:
        return [
            *tally_parameters(
                tr("List of plots, empty ones too"),
                tr("Every plot that was visited, best as points. Its fields are kept."),
            ),
            *_tree_parameters(),
            *size_parameters(),
            p.choice(
                "UNITS",
                tr("Units"),
                tr("Those of the diameters and heights, in the tally and in the results."),
                [tr("cm, m and hectares"), tr("mm, dm and hectares"), tr("Inches, feet and acres")],
            ),
            *correction_parameters(),
            p.number(
                "CLASS_WIDTH",
                tr("Width of diameter classes"),
                tr("For the stand table and the report. 0 means 5 cm, 50 mm or 2 inches."),
                default=0,
                advanced=True,
            ),
            *_outputs(),
        ]

    def execute(self, run: Run) -> None:
        units = UNIT_SETS[run.choice("UNITS")]
        trees, plots, plot_fields = _read_layers(run)
        run.progress(0.5)
        diameters = stems.read_diameters(run, trees, units)
        _check_plots(run, trees, plots, ~np.isnan(diameters))
        heights = stems.read_heights(run, trees, diameters, units)
        factors = Factors(run, trees, plots, diameters, units)
        counted = factors.values > 0
        if not counted.any():
            raise InputError(tr("No tree counts."), tr("Check the circles and the multiplier."))
        values = stems.read_values(run, trees, counted)
        groups = trees.labels(run.text("GROUP")) if run.given("GROUP") else None
        signs = [column > 0 for column in (heights, *values.values())]
        if groups is not None:  # in an empty plot, the species may be a word for "none"
            signs.append((groups != "") & plots.having(counted)[plots.of_tree])
        stems.log_gaps(run, trees, diameters, signs)
        model = HeightModel(run, trees, plots, diameters, heights, groups, run.step(0.55, 0.75))

        tally = TreeTally(
            plots.of_tree[counted],
            len(plots),
            diameters[counted],
            factors.values[counted],
            model.heights[counted],
            {name: column[counted] for name, column in values.items()},
            units,
        )
        run.progress(0.75)
        result = tally.summarise()
        _log_result(run, plots, result, factors.description, units)
        top_rmse = np.where(np.isnan(result.h_top), np.nan, model.top_rmse(tally, counted))
        outputs.write_plots(run, plots, result, top_rmse, units, plot_fields, run.step(0.75, 0.85))
        if run.outputs.wanted("TREES"):
            outputs.write_trees(run, trees, factors.values, model, units, run.step(0.85, 0.95))

        densities = _drawn_densities(run, plots)
        species = None if groups is None else groups[counted]
        rows = stand_table(tally, species, run.number("CLASS_WIDTH"), densities)
        run.log.info(headline(rows[-1], len(plots), units))
        if run.outputs.wanted("STAND_TABLE"):
            outputs.write_stand_table(run, rows, units)
        if run.outputs.wanted("REPORT"):
            summary = TallySummary(
                tally=tally,
                plots=result,
                rows=rows,
                xy=plots.centres(),
                measured=~np.isnan(heights[counted]),
                plot_kind=factors.description,
                height_method=model.method,
                weighted=densities is not None,
            )
            write_report(run, tally_page(summary))


def _tree_parameters() -> list[Any]:
    return [
        p.field(
            "DIAMETER",
            tr("Diameter"),
            tr("At breast height. A row without one is an empty plot or a gap, not a stem."),
            optional=False,
        ),
        p.field(
            "HEIGHT",
            tr("Height"),
            tr("Empty where it was not measured: it is filled from diameter, species and plot."),
        ),
        p.field(
            "GROUP",
            tr("Species or other group"),
            tr("Each gets its own height curve and its own rows in the stand table."),
        ),
        p.field(
            "VALUES",
            tr("Tree values to sum (e.g. volume)"),
            tr("Each comes out per hectare or acre, under its own name."),
            multiple=True,
        ),
    ]


def _outputs() -> list[Any]:
    return [
        p.list_output("OUTPUT", tr("Plot values"), tr("A row for each plot.")),
        p.list_output(
            "TREES",
            tr("Tallied trees"),
            tr("Every row, with the stems that it stands for, its height and that height's RMSE."),
            optional=True,
        ),
        p.table_output(
            "STAND_TABLE",
            tr("Stand table"),
            tr("The means of the plots by species and diameter class, with standard errors."),
            optional=True,
        ),
        p.report(),
        p.number_output("PLOT_COUNT", tr("Plots")),
        p.number_output("EMPTY_PLOTS", tr("Plots without trees")),
    ]


def _read_layers(run: Run) -> tuple[PointLayer, PlotList, list[str]]:
    """The tally, its plots, and those of its fields that may go on to the plots."""
    in_tally, in_list = size_fields(run)
    of_trees = [*map(run.text, ("DIAMETER", "HEIGHT", "GROUP", "MULTIPLIER", "DISTANCE"))]
    of_trees += run.fields("VALUES")
    wanted = [*id_fields(run), *of_trees, *in_tally]
    if not run.given("PLOTS"):
        plot_fields = outputs.possible_plot_fields(run, of_trees)
        wanted += [*plot_fields, *draw_fields(run.source("INPUT").fields().names())]
        trees = _read_tally(run, wanted, run.step(0, 0.5))
        return trees, own_plots(run, trees), plot_fields
    trees = _read_tally(run, wanted, run.step(0, 0.45))
    in_list += draw_fields(run.source("PLOTS").fields().names())
    plane = trees.plane if trees.has_positions else None
    return trees, listed_plots(run, trees, in_list, run.step(0.45, 0.5), plane), []


def _read_tally(run: Run, fields: list[str], progress: Progress) -> PointLayer:
    """`INPUT`, as a table if its positions count from each plot's own origin."""
    trees = run.points("INPUT", fields, progress, positions=False)
    plot = run.text("PLOT")
    if trees.has_positions and has_own_origins(run, trees.xy, trees.labels(plot), plot):
        trees.forget_positions()
    return trees


def _check_plots(run: Run, trees: PointLayer, plots: PlotList, is_stem: Flags) -> None:
    if (plots.names == "").any():
        raise InputError(
            tr('"{0}" has no plot id in {1}.').format(
                plots.layer.name, plots.layer.name_rows(plots.names == "")
            ),
            tr("Give those plots their ids, or delete the rows."),
        )
    if not plots.having(is_stem).any():
        raise InputError(
            tr("No tree with a diameter is in any of the plots."),
            tr("Check {0} and {1}.").format(run.label("PLOT"), run.label("DIAMETER")),
        )
    warn_without_plot(run, trees, plots, is_stem, tr("Such trees are not counted."))
    absent = ~plots.having(np.ones(len(trees), dtype=bool))
    if absent.any():
        run.log.warn(
            tr(
                "The tally has no row for {0}. They count as empty, with 0 stems. Take any that "
                "were not visited off the list."
            ).format(plots.name(absent))
        )
    if not plots.listed:
        run.log.warn(
            tr(
                "There is no list of plots, so an empty plot is missed unless the tally has a row "
                "for it, and means and totals come out too high. Give {0}."
            ).format(run.label("PLOTS"))
        )


def _log_result(run: Run, plots: PlotList, result: PlotValues, kind: str, units: Units) -> None:
    empty = result.stems == 0
    run.results.update(PLOT_COUNT=len(plots), EMPTY_PLOTS=int(empty.sum()))
    wording = tr("{0:,} trees in {1:,} plots. {2}.")
    run.log.info(wording.format(result.trees.sum(), len(plots), kind))
    if empty.any():
        run.log.info(tr("Without trees: {0}.").format(plots.name(empty)))
    if unlikely_stocking(result.stems, result.basal, units):
        run.log.warn(
            tr(
                "A typical plot has {0} stems and a basal area of {1} {2}, which is unlikely. "
                "Check {3}, the plot size and {4}."
            ).format(
                figure(float(np.median(result.stems[~empty]))),
                figure(float(np.median(result.basal[~empty]))),
                units.names.basal,
                run.label("PLOT_TYPE"),
                run.label("UNITS"),
            )
        )
    if not plots.layer.has_positions:
        run.log.info(
            tr(
                "The plots have no positions, so the result is a table. For a map, make points of "
                'their centres with "Import tree or plot list" (importtable), and give them as {0}.'
            ).format(run.label("PLOTS"))
        )
    elif not plots.listed:
        run.log.info(tr("Each plot is put at the mean position of its trees."))


def _drawn_densities(run: Run, plots: PlotList) -> Floats | None:
    """The sampling densities that the plots were drawn with, if they differ."""
    layer = plots.layer
    draw = find_draw(layer, np.ones(len(layer), dtype=bool), "", (DENSITY,))
    if not draw.proven:
        return None
    densities = layer.numbers(draw.probability)[plots.rows]
    lacking = ~(densities > 0)
    if lacking.any():
        wording = tr('"{0}" is missing in {1}, so the means weigh all plots alike.')
        run.log.warn(wording.format(draw.probability, plots.name(lacking)))
    if lacking.any() or np.allclose(densities, densities[0], atol=0):
        return None
    run.log.info(tr('The means weigh each plot by 1 over its "{0}".').format(draw.probability))
    return densities
