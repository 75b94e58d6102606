"""Stand list from a tally."""

from __future__ import annotations

import math
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from ..core.data.stands import stand_title
from ..core.data.variables import Variable
from ..core.errors import InputError
from ..core.language import tr
from ..core.stand_list.sums import PlotSums
from ..core.tally.stand import StandCells
from ..core.tally.variables import plot_variables
from ..core.wording import quoted_listing
from ..gis.write.names import names_after
from ..gis.write.table import write_table
from ..report.stand_columns import FIELDS, ListedStands
from ..report.stand_list import Delivery, headline, stand_list_page, workbook_pages
from ..report.table import Column
from ..tables.record import LayerMeaning
from .shared import parameters as p
from .shared.base import Algorithm, Group, Help
from .shared.class_block import stand_fields_parameter
from .shared.raster_block import raster_parameters, summary_parameter
from .shared.reporting import write_report, write_workbook
from .shared.run import Run
from .shared.stand_list.basis import basis_parameter, list_stands
from .shared.stand_list.estate import Estate, read_estate, stand_parameters
from .shared.stand_list.outputs import write_stands
from .shared.stands.scheme import stand_design_parameter
from .shared.tally.design import design_parameters
from .shared.tally.outputs import plot_columns, write_plots
from .shared.tally.parameters import tally_inputs
from .shared.tally.reading import ReadTally, read_tally

_EVERYDAY = (
    *("INPUT", "PLOT", "DIAMETER", "HEIGHT", "GROUP", "FORM_FACTOR", "VOLUME", "UNITS"),
    *("PLOTS", "PLOT_TYPE", "PLOT_SIZE", "STANDS", "STAND", "AREA", "PROXY_RASTERS", "TITLE"),
)
"""The inputs outside "Advanced", in their order."""


class CompileInventory(Algorithm):
    ID = "compileinventory"
    GROUP = Group.ESTIMATE

    def displayName(self) -> str:
        return tr("Stand list from a tally")

    def explain(self) -> Help:
        return Help(
            tr(
                "Turns the crew's tally into the client's stand list, stock table, workbook and "
                "report. Every stand gets its height, basal area, stems, volume and species, each "
                "with its error, also stands without a plot."
            ),
            tr(
                "A row for each tree, with its plot and diameter, and the plot's area or the "
                "prism's factor. For volume, give a few heights and a form factor or your own "
                "equation.\n\n"
                "Give the list of plots too, or empty plots are missed. With their positions and "
                "the stands as polygons, a canopy height model makes the figures much sharper. "
                "Without stands, the result is one row for the whole area.\n\n"
                'Nested circles, measured volumes and your diameter classes are under "Advanced".'
            ),
            tr(
                "The estate's figures rest on the sampling alone, as a sale or an audit needs. "
                'The stands\' rest on their own plots or on a model, as the field "basis" says, '
                "and add up to the estate's. Each has its typical error beside it.\n\n"
                "The map shows the volume. For the other figures and their errors, right-click "
                "the layer and choose Styles."
            ),
        )

    def declare(self) -> list[Any]:
        inputs = [
            *tally_inputs(),
            *stand_parameters(),
            *raster_parameters(),
            summary_parameter(),
            stand_fields_parameter(),
            basis_parameter(),
            stand_design_parameter(),
            *design_parameters(),
            p.confidence(),
            p.title(advanced=False),
        ]
        others = {each.name(): each for each in inputs}
        others["VOLUME_FIELD"].setDescription(tr("Field with some or all trees' volumes"))
        others["SIZE_FIELD"].setDescription(tr("Field with the plot's area or factor"))
        first = [others.pop(name) for name in _EVERYDAY]
        advanced = [p.described(each, each.help(), advanced=True) for each in others.values()]
        return [*first, *advanced, *_outputs()]

    def execute(self, run: Run) -> None:
        read = read_tally(run, run.step(0, 0.2))
        _check_values(run, read)
        steps = _with_radius(run, read)
        estate = read_estate(steps, read, run.step(0.2, 0.35))
        cells = StandCells(read.tally, read.species, read.class_width, read.class_limits)
        sums = PlotSums(read.tally, cells, estate.plots, read.volumes is not None)
        result, modelled = list_stands(steps, read, estate, sums, run.step(0.35, 0.85))
        ids: list[str] = [] if estate.stands is None else estate.stands.stands.ids.tolist()
        names = [*map(stand_title, ids), tr("(all)")]
        listed = ListedStands(result, names, *_amounts(read), modelled)
        delivery = _delivery(run, read, estate, listed)
        run.log.info(headline(delivery))
        total, error = (table[sums.main, -1, -1] * result.areas[-1] for table in result.stock)
        for name, number in (("TOTAL", total), ("TOTAL_SE", error)):
            run.results[name] = None if math.isnan(number) else float(number)
        if math.isnan(total):
            run.log.info(tr("For totals, give {0}.").format(run.label("AREA")))

        write_stands(run, listed, estate, run.step(0.85, 0.9))
        if run.outputs.wanted("STOCK"):
            meaning = LayerMeaning(area=listed.area_unit)
            columns = listed.stock_columns()
            write_table(run.outputs, "STOCK", columns, None, None, run.step(0.9, 0.94), meaning)
            run.outputs.present("STOCK", tr("Stock table"))
        if run.outputs.wanted("PLOT_VALUES"):
            write_plots(run, "PLOT_VALUES", read, run.step(0.94, 0.95))
        if run.outputs.wanted("WORKBOOK"):
            pages = workbook_pages(delivery, _plot_sheet(read, estate, names))
            write_workbook(run, "WORKBOOK", pages, pages[-1], run.step(0.95, 0.98))
        if run.outputs.wanted("REPORT"):
            write_report(run, stand_list_page(delivery))


def _outputs() -> list[Any]:
    stock = tr("Each stand and the estate, by species and diameter class.")
    sheets = tr("The summary, the stands, the stock table, the plots and the notes, as sheets.")
    report = p.report()
    report.setCreateByDefault(True)
    return [
        p.list_output("OUTPUT", tr("Stand list"), tr("A row for each stand.")),
        p.table_output("STOCK", tr("Stock table"), stock, optional=True),
        p.list_output("PLOT_VALUES", tr("Plot values"), tr("A row for each plot."), optional=True),
        p.workbook("WORKBOOK", tr("Workbook"), sheets),
        report,
        p.number_output("TOTAL", tr("Total volume, or else basal area")),
        p.number_output("TOTAL_SE", tr("Its standard error")),
    ]


def _check_values(run: Run, read: ReadTally) -> None:
    for name, values in read.tally.values.items():
        if (values < 0).any():
            raise InputError(
                tr('"{0}" is negative in {1}, and a stock table holds no such amounts.').format(
                    name, read.layer.name_rows(np.flatnonzero(read.rows)[values < 0])
                ),
                tr("Correct those rows, or take the field out of {0}.").format(run.label("VALUES")),
            )


def _with_radius(run: Run, read: ReadTally) -> Run:
    """The run as the shared steps need it: with the radius that the tally's plots have."""
    filled = copy(run)
    filled.parameters = dict(run.parameters)
    if not run.given("PLOT_RADIUS"):
        layer = read.plots.layer
        metres = layer.plane.metres_per_unit if layer.has_positions else 1
        filled.parameters["PLOT_RADIUS"] = math.sqrt(read.factors.plot_area / math.pi) / metres
    return filled


def _amounts(read: ReadTally) -> tuple[list[Variable], list[str]]:
    """What the amounts are, and the fields of their errors. The user's values get free names."""
    variables = plot_variables(read.tally.units)
    amounts = [variables["stems"], variables["basal"], *read.variables.values()]
    errors = [f"{each.name}_se" for each in amounts]
    taken = list(FIELDS)
    for index in range(2 + (read.volumes is not None), len(amounts)):
        value = amounts[index]
        name, errors[index] = names_after(value.name, ("", "_se"), taken)
        amounts[index] = replace(value, name=name, title=value.title or value.name)
        taken += [name, errors[index]]
    return amounts, errors


def _delivery(run: Run, read: ReadTally, estate: Estate, listed: ListedStands) -> Delivery:
    tallied = tr("{0:,} trees in {1:,} plots. {2}.")
    counted = read.plot_values.trees[estate.plots]
    heights = tr("{0:,} were measured, and {1:,} are filled in. {2}").format(
        read.measured.sum(), (~read.measured).sum(), read.heights.method
    )
    methods = [
        (tr("The tally"), tallied.format(counted.sum(), len(counted), read.factors.description)),
        (tr("Heights"), heights if read.heights.method else ""),
        (tr("Volume"), "" if read.volumes is None else read.volumes.method),
        (tr("Rasters"), "" if estate.stack is None else quoted_listing(estate.stack.names)),
    ]
    outlines = None
    if estate.polygons is not None:
        outlines = estate.polygons.stands
        run.plane = estate.polygons.layer.plane
    return Delivery(listed, estate.inventory, outlines, run.number("CONFIDENCE"), methods)


def _plot_sheet(read: ReadTally, estate: Estate, names: list[str]) -> list[Column]:
    """The plots' values, with the stand that each one counts for."""
    plot, *values = plot_columns(read)
    stands = np.full(len(read.plots), None, dtype=object)
    if estate.stands is not None:
        stands[estate.plots] = np.array(names, dtype=object)[estate.inventory.numbers]
    return [plot, Column("stand", tr("Stand"), stands), *values]
