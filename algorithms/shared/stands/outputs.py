"""What "Estimate total from plots" writes: the table, and the stands with their figures."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ....core.data.stands import NOWHERE, stand_title
from ....core.estimation import Estimate, StandTotals, Totals, plots_needed
from ....core.language import tr
from ....gis.style.styling import polygon_style, style_choice
from ....gis.write.columns import Column
from ....gis.write.points import write_points
from ....report import palettes
from .. import parameters as p
from ..run import Run
from ..total_block import domain_rows, estimate_columns, write_total_table
from .placing import PlacedPlots

_ERROR_LIMITS = ("5", "10", "15", "20", "30", "50")
"""In percent. Classes that follow the values would be set by the stands with two plots."""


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


def write_plot_totals(
    run: Run, placed: PlacedPlots, totals: Totals, estate: StandTotals | None
) -> None:
    """Write `OUTPUT`, with the stands' rows if `STAND` is given, and `STANDS` if it is wanted."""
    blocks = []
    if run.text("STAND") and placed.stands is not None and estate is not None:
        for name, domains, whole, area in zip(
            placed.stands.stands.ids, estate.domains, estate.stands, estate.areas
        ):
            blocks.append((stand_title(name), domain_rows(domains, whole), area))
    blocks.append((tr("(all)"), domain_rows(totals.domains, totals.whole), totals.extent))
    rows = [row for _, block, _ in blocks for row in block]
    columns = [Column("domain", tr("Domain"), [name for name, _ in rows])]
    columns += _figures(run, [estimate for _, estimate in rows])
    if run.text("STAND"):
        stands = [name for name, block, _ in blocks for _ in block]
        areas = [a for _, block, area in blocks for a in [np.nan] * (len(block) - 1) + [area]]
        columns = [Column("stand", tr("Stand"), stands), *columns, _area_column(run, areas)]
    write_total_table(run, columns, placed.sample.fields.mark)
    if run.outputs.wanted("STANDS"):
        _write_stands(run, placed, totals, estate)


def _write_stands(
    run: Run, placed: PlacedPlots, totals: Totals, estate: StandTotals | None
) -> None:
    boundary = placed.boundary
    if placed.stands is not None and estate is not None:
        numbers = placed.stands.numbers
        columns = [*_figures(run, estate.stands), _area_column(run, estate.areas)]
    else:
        numbers = np.where(np.isin(np.arange(len(boundary)), list(boundary.polygons)), 0, NOWHERE)
        columns = [*_figures(run, [totals.whole]), _area_column(run, [totals.extent])]
        if len(boundary) > 1:
            wording = tr("All polygons get the figures of the whole. For their own, set {0}.")
            run.log.info(wording.format(run.label("STAND")))
    by_row = {}
    for column in columns:
        values = np.ma.asarray(column.values)[numbers]
        values[numbers == NOWHERE] = np.ma.masked
        by_row[column.name] = Column(column.name, column.alias, values)
    names = write_points(run.outputs, "STANDS", boundary, [*by_row.values()], run.step(0.85, 0.95))
    styles = {
        by_row[name].alias: polygon_style(
            names[name], np.ma.filled(by_row[name].values, np.nan), palette, limits
        )
        for name, palette, limits in (
            ("mean", palettes.VALUES, ()),
            ("error_pct", palettes.ERRORS, _ERROR_LIMITS),
        )
    }
    title = tr("{0} by stand").format(placed.sample.fields.mark)
    run.outputs.present("STANDS", title, style_choice(styles))


def _figures(run: Run, estimates: Sequence[Estimate]) -> list[Column]:
    confidence = run.number("CONFIDENCE")
    target = run.number("TARGET_ERROR")
    needed = [plots_needed(each, target, confidence) or 0 for each in estimates]
    alias = tr("Plots needed for ± {0:g} %").format(target)
    columns = [
        *estimate_columns(estimates, confidence),
        Column("n_needed", alias, np.ma.masked_equal(needed, 0)),
    ]
    if any(each.large_sample for each in estimates):
        g_weight, external = zip(*(each.large_sample or (np.nan, np.nan) for each in estimates))
        columns += [
            Column("mean_se_g", tr("SE of the mean, g-weight formula"), np.array(g_weight)),
            Column("mean_se_e", tr("SE of the mean, external formula"), np.array(external)),
        ]
    return columns


def _area_column(run: Run, areas: Any) -> Column:
    aliases = (tr("Area (ha)"), tr("Area (ac)"), tr("Area"))
    return Column("area", aliases[run.choice("AREA_UNIT")], areas)
