"""Plot values from a tree tally."""

from __future__ import annotations

from typing import Any

from ..core.estimation import Inventory
from ..core.language import tr
from ..core.tally import PlotValues, stand_table
from ..core.tally.variables import VOLUME
from ..core.wording import amount
from ..gis.write.table import write_table
from ..report.tally import TallySummary, headline, stand_columns, tally_page
from .shared import parameters as p
from .shared.base import Algorithm, Group, Help
from .shared.reporting import write_report
from .shared.run import Run
from .shared.tally import outputs
from .shared.tally.design import design_parameters, read_inventory
from .shared.tally.parameters import tally_inputs
from .shared.tally.plots import PlotList
from .shared.tally.reading import ReadTally, read_tally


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
                "found from a form factor, your own equation, or the volumes of some trees. Dead "
                "trees and other visits can be left out.\n\n"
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
            *tally_inputs(),
            *design_parameters(),
            *_outputs(),
        ]

    def execute(self, run: Run) -> None:
        read = read_tally(run, run.step(0, 0.75))
        tally = read.tally
        plots = read.plots
        units = tally.units
        result = read.plot_values
        _log_result(run, plots, result, read.factors.description)
        names = outputs.write_plots(run, "OUTPUT", read, run.step(0.75, 0.85))
        run.results.update(TOP_FIELD=names["h_top"], LOREY_FIELD=names["h_lorey"])
        if run.outputs.wanted("TREES"):
            outputs.write_trees(run, read, run.step(0.85, 0.95))

        inventory = read_inventory(run, plots)
        tabled = run.outputs.wanted("STAND_TABLE") or run.outputs.wanted("REPORT")
        species = read.species if tabled else None
        rows = stand_table(
            tally,
            species,
            read.class_width,
            class_limits=read.class_limits,
            inventory=inventory,
            progress=run.step(0.95, 0.98),
        )
        run.log.info(headline(rows[-1], len(plots), units))
        values = list(read.variables.values())
        volume_method = _volume_method(run, read, inventory)
        if run.outputs.wanted("STAND_TABLE"):
            write_table(run.outputs, "STAND_TABLE", stand_columns(rows, units, values))
            run.outputs.present("STAND_TABLE", tr("Stand table"))
        if run.outputs.wanted("REPORT"):
            summary = TallySummary(
                tally=tally,
                plots=result,
                rows=rows,
                values=values,
                xy=plots.centres(),
                measured=read.measured,
                plot_kind=read.factors.description,
                height_method=read.heights.method,
                volume_method=volume_method,
                inventory=inventory,
            )
            write_report(run, tally_page(summary))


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
        *outputs.field_outputs(),
    ]


def _volume_method(run: Run, read: ReadTally, inventory: Inventory) -> str:
    """How the volumes were found, and how much error that adds to their mean, which is logged."""
    if read.volumes is None:
        return ""
    weights = inventory.sample.weights
    error = float(read.volume_rmse(weights / weights.sum())[0])
    if not error:
        return read.volumes.method
    added = tr(
        "What is filled in gives the mean volume an error of {0} (RMSE), beside its standard error."
    ).format(amount(error, read.variables[VOLUME].unit, 2))
    run.log.info(added)
    return f"{read.volumes.method} {added}"


def _log_result(run: Run, plots: PlotList, result: PlotValues, kind: str) -> None:
    empty = result.stems == 0
    run.results.update(PLOT_COUNT=len(plots), EMPTY_PLOTS=int(empty.sum()))
    wording = tr("{0:,} trees in {1:,} plots. {2}.")
    if len(plots) == 1:
        wording = tr("{0:,} trees in one plot. {2}.")
    run.log.info(wording.format(result.trees.sum(), len(plots), kind))
    if empty.any():
        run.log.info(tr("Without trees: {0}.").format(plots.name(empty)))
    if not plots.layer.has_positions:
        run.log.info(
            tr(
                "The plots have no positions, so the result is a table. For a map, make points of "
                'their centres with "Import tree or plot list" (importtable), and give them as {0}.'
            ).format(run.label("PLOTS"))
        )
    elif not plots.listed:
        run.log.info(tr("Each plot is put at the mean position of its trees."))
