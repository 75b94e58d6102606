"""What "Estimate total from plots" writes: the table, and the stands with their figures."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ....core.data.stands import NOWHERE, stand_title
from ....core.data.variables import Variable
from ....core.estimation import Estimate, plots_needed
from ....core.language import tr
from ....core.wording import listing
from ....gis.style.styling import polygon_style, style_choice, titled
from ....gis.write.columns import Column
from ....gis.write.names import names_after
from ....gis.write.points import write_points
from ....report import palettes
from ....report.plots import PlotResult
from ....report.table import pick
from ....report.totals import domain_rows, estimate_columns
from ....tables.record import FIELD
from .. import parameters as p
from ..run import Run
from ..total_block import write_totals
from .placing import PlacedPlots

_ERROR_LIMITS = ("5", "10", "15", "20", "30", "50")
"""In percent. Classes that follow the values would be set by the stands with two plots."""

_ENDINGS = {"mean": "", "mean_se": "_se", "total": "_t", "total_se": "_ts"}
"""The fields that a further value has in the stands, and how their names end."""


def target_parameter() -> Any:
    """`TARGET_ERROR`."""
    return p.number(
        "TARGET_ERROR",
        tr("Sampling error wanted (%)"),
        tr('The field "n_needed" says how many plots that would take.'),
        default=10,
        minimum=0.1,
        maximum=100,
        advanced=True,
    )


def stands_output() -> Any:
    """`STANDS`."""
    help_text = tr("The polygons, each with the figures of its whole stand.")
    return p.polygon_output(
        "STANDS", tr("Stands with their figures"), help_text, optional=True, by_default=True
    )


def write_plot_totals(run: Run, placed: PlacedPlots, results: Sequence[PlotResult]) -> None:
    """Write `OUTPUT`, with the stands' rows if `STAND` is given, and `STANDS` if it is wanted."""
    first = results[0]
    ids = [*placed.stands.stands.ids] if run.text("STAND") and placed.stands is not None else []
    everything = tr("(all)")
    rows = []
    for result in results:
        estate = result.estate
        whole = (everything, estate.totals.domains, estate.totals.whole, estate.totals.extent)
        parts = zip(map(stand_title, ids), estate.domains, estate.stands, estate.areas.tolist())
        for stand, by_domain, own, area in (*parts, whole):
            if by_domain:
                rows += [
                    (result.value, stand, *row, np.nan) for row in domain_rows(by_domain, own)[:-1]
                ]
            rows.append((result.value, stand, everything, own, area))
    values, stands, domains, estimates, areas = zip(*rows)
    several = run.given("MARKS")
    shown = first._replace(value=Variable("", title=tr("Value"))) if several else first
    columns = [
        Column("domain", tr("Subgroup"), np.array(domains, object)),
        *_figures(shown, estimates),
    ]
    if run.text("STAND"):
        columns = [
            Column("stand", tr("Stand"), np.array(stands, object)),
            *columns,
            _area_column(first, areas),
        ]
    if several:
        columns.insert(
            0, Column("value", tr("Value"), np.array([value.name for value in values], object))
        )
        columns.append(
            Column(
                "unit", tr("Unit of the mean"), np.array([value.unit for value in values], object)
            )
        )
    write_totals(run, columns, listing([result.value.name for result in results]))
    if run.outputs.wanted("STANDS"):
        _write_stands(run, placed, results)


def _write_stands(run: Run, placed: PlacedPlots, results: Sequence[PlotResult]) -> None:
    """The first value has all fields. Each further one has four, which are named after it."""
    boundary = placed.boundary
    first, *further = results
    if placed.stands is not None:
        numbers = placed.stands.numbers
    else:
        numbers = np.where(np.isin(np.arange(len(boundary)), list(boundary.polygons)), 0, NOWHERE)
        if len(boundary) > 1:
            wording = tr("All polygons get the figures of the whole. For their own, set {0}.")
            run.log.info(wording.format(run.label("STAND")))
    areas = [first.totals.extent] if placed.stands is None else first.estate.areas
    columns = [
        *_figures(first, first.estate.stands or [first.totals.whole]),
        _area_column(first, areas),
    ]
    mapped = {"mean": (palettes.VALUES, ()), "error_pct": (palettes.ERRORS, _ERROR_LIMITS)}
    for result in further:
        own = result.estate.stands or [result.totals.whole]
        figures = estimate_columns(own, result.totals.confidence, result.value, result.total_unit)
        taken = [*boundary.source.fields().names(), *(column.name for column in columns), FIELD]
        fields = names_after(result.value.name, [*_ENDINGS.values()], taken)
        columns += [replace(c, name=name) for c, name in zip(pick(figures, *_ENDINGS), fields)]
        mapped[fields[0]] = mapped["mean"]
    by_row = {}
    for column in columns:
        values = column.array[numbers]
        values[numbers == NOWHERE] = np.ma.masked
        by_row[column.name] = replace(column, values=values)
    names = write_points(run.outputs, "STANDS", boundary, [*by_row.values()], run.step(0.85, 0.95))
    styles = {}
    for name, look in mapped.items():
        column = by_row[name]
        style = polygon_style(names[name], column.array.filled(np.nan), *look)
        styles[column.heading] = titled(style, column.heading)
    run.outputs.present("STANDS", tr("{0} by stand").format(first.value.name), style_choice(styles))


def _figures(result: PlotResult, estimates: Sequence[Estimate]) -> list[Column]:
    confidence = result.totals.confidence
    target = result.target
    needed = [plots_needed(each, target, confidence) or 0 for each in estimates]
    value = result.value
    count = replace(value, unit="").error(
        "n_needed", tr("plots needed for ± {0:g} %").format(target)
    )
    columns = [
        *estimate_columns(estimates, confidence, result.value, result.total_unit),
        Column.of(count, np.ma.masked_equal(needed, 0)),
    ]
    if any(each.large_sample for each in estimates):
        g_weight, external = zip(*(each.large_sample or (np.nan, np.nan) for each in estimates))
        columns += [
            Column.of(
                value.error("mean_se_g", tr("SE of the mean, g-weight formula")), np.array(g_weight)
            ),
            Column.of(
                value.error("mean_se_e", tr("SE of the mean, external formula")), np.array(external)
            ),
        ]
    return columns


def _area_column(result: PlotResult, areas: Any) -> Column:
    return Column("area", tr("Area"), np.array(areas), result.area_unit)
