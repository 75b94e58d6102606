"""The summary of a tally: the stand's means, its diameter distribution and its stand table."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from ..core.arrays import Flags, Floats
from ..core.data.variables import Variable
from ..core.estimation import Inventory
from ..core.estimation.figures import student_t
from ..core.language import tr
from ..core.tally import PlotValues, StandRow, TreeTally, Units
from ..core.tally.stand import Mean
from ..core.tally.variables import plot_variables
from ..core.wording import figure
from . import palettes
from .figures import ACCENT, MOST_DOTS, dot_size, plain, point_map, shortened
from .page import Page
from .stand_columns import class_name, species_name
from .table import Column

_CONFIDENCE = 95
_FIGURES = ("stems", "basal", "h_lorey")
_GROUP_COLOURS = ("#009e73", "#e69f00", "#0072b2", "#cc79a7", "#56b4e9", "#d55e00")
"""Okabe and Ito's, which the colour-blind can tell apart."""
_OTHERS = "#b5bcb8"
_MOST_ROWS = 60  # of a table; the layer has them all
_SIDE_BY_SIDE = 4  # quantities that fit a printed page, each with its error
_LARGEST_DOT = 16  # square points; larger measured trees would hide the filled ones
_LEVEL_NAMES = 5  # of classes, that fit side by side under the bars
_LONGEST_NAME = 24  # characters; a longer one would squeeze the bars


@dataclass(frozen=True, eq=False)
class TallySummary:
    """What the report shows.

    Args:
        tally: The trees that count.
        plots: The values of its plots.
        rows: Its stand table.
        values: What the tally's values are, per hectare or acre.
        xy: The plots' positions; NaN where there is none.
        measured: The trees whose height was measured.
        plot_kind: The kind and size of the plots, in words.
        height_method: How heights were filled; "" if none were.
        volume_method: How volumes were found; "" if there are none.
        inventory: The plots with their design.
    """

    tally: TreeTally
    plots: PlotValues
    rows: Sequence[StandRow]
    values: Sequence[Variable]
    xy: Floats
    measured: Flags
    plot_kind: str
    height_method: str
    volume_method: str
    inventory: Inventory

    @property
    def species(self) -> list[StandRow]:
        """The rows of whole species, the largest basal area first."""
        rows = [row for row in self.rows if row.group is not None and row.all_classes]
        return sorted(rows, key=lambda row: -row.basal.value)

    @property
    def classes(self) -> list[StandRow]:
        """The rows of whole diameter classes."""
        return [row for row in self.rows if row.group is None and not row.all_classes]

    def heading(self, name: str) -> str:
        """What one of the `PlotValues` is called, with its unit."""
        return plot_variables(self.tally.units)[name].heading

    def means(self, row: StandRow) -> list[tuple[str, Mean]]:
        """The figures of a row under their headings. Without heights, Lorey's is left out."""
        names = _FIGURES[:-1] if math.isnan(self.rows[-1].h_lorey.value) else _FIGURES
        means = [(self.heading(name), getattr(row, name)) for name in names]
        return [*means, *zip((value.heading for value in self.values), row.values.values())]


def stand_columns(
    rows: Sequence[StandRow], units: Units, values: Sequence[Variable]
) -> list[Column]:
    """The stand table. `values` are what the tally's values are, per hectare or acre."""
    variables = plot_variables(units)
    unit = units.names.diameter
    columns = [
        Column("species", tr("Species"), [species_name(row.group) for row in rows]),
        Column("dbh_from", tr("Diameter from"), [row.lower for row in rows], unit),
        Column("dbh_to", tr("Diameter below"), [row.upper for row in rows], unit),
        Column.of(variables["trees"], [row.trees for row in rows]),
    ]
    table = np.array([[row.stems, row.basal, row.h_lorey, *row.values.values()] for row in rows])
    for index, value in enumerate([*(variables[name] for name in _FIGURES), *values]):
        means, errors = table[:, index].T
        error = value.error(f"{value.name}_se", tr("standard error"))
        columns += [Column.of(value, means), Column.of(error, errors)]
    return columns


def headline(whole: StandRow, plot_count: int, units: Units) -> str:
    """The last row of a stand table, in a sentence."""
    wording = tr("The {0:,} plots average {1} stems/{2} and a basal area of {3} {4}.")
    if plot_count == 1:
        wording = tr("The plot has {1} stems/{2} and a basal area of {3} {4}.")
    return wording.format(
        plot_count,
        figure(whole.stems.value),
        units.names.area,
        figure(whole.basal.value),
        units.names.basal,
    )


def tally_page(summary: TallySummary) -> Page:
    """The report of "Plot values from a tree tally"."""
    tally = summary.tally
    whole = summary.rows[-1]
    page = Page(tr("Tally summary"), headline(whole, tally.plot_count, tally.units))
    means = summary.means(whole)
    page.facts([*((name, mean.value) for name, mean in means), (tr("Plots"), tally.plot_count)])

    if tally.plot_count > 1:
        page.heading(tr("Means, with {0} % confidence limits").format(_CONFIDENCE))
        t = float(student_t(summary.inventory.sample.freedom, _CONFIDENCE))
        labels = [tr("Mean"), tr("Standard error"), tr("Lower limit"), tr("Upper limit")]
        signed = [False] * (len(means) - len(tally.values))
        signed += [bool((values < 0).any()) for values in tally.values.values()]
        columns = [_with_interval(mean, t, sign) for (_, mean), sign in zip(means, signed)]
        page.table(["", *(name for name, _ in means)], zip([*labels, tr("Error (%)")], *columns))
    _distribution(page, summary)
    _tables(page, summary)
    _plot_maps(page, summary)
    _heights(page, summary)
    _method(page, summary)
    return page


def _with_interval(mean: Mean, t: float, signed: bool) -> tuple[float, ...]:
    """With the limits, which stop at 0 unless it is `signed`, and the sampling error in percent."""
    margin = t * mean.se
    percent = 100 * margin / abs(mean.value) if mean.value else math.nan
    low = max(mean.value - margin, -math.inf if signed else 0.0)
    return (*mean, low, mean.value + margin, percent)


def _distribution(page: Page, summary: TallySummary) -> None:
    classes = summary.classes
    if not classes:
        return
    species = summary.species
    shown = species[: len(_GROUP_COLOURS)]
    lower = [row.lower for row in classes]
    widths = np.array([row.upper - row.lower for row in classes])
    even = np.isfinite(widths).all() and np.allclose(widths, widths[0])
    places = lower if even else np.arange(len(classes))  # wide bars would look like more trees
    look: dict[str, Any] = {"width": widths[0], "align": "edge"} if even else {}
    look["edgecolor"] = "white"
    look["linewidth"] = 0.5 if len(classes) < _MOST_ROWS else 0

    def bars(axes: Any, quantity: str, title: str) -> None:
        def heights(group: str | None) -> Floats:
            rows = (row for row in summary.rows if row.group == group and not row.all_classes)
            value_of = {row.lower: getattr(row, quantity).value for row in rows}
            return np.array([value_of.get(limit, 0) for limit in lower])

        bottom = np.zeros(len(classes))
        for row, colour in zip(shown, _GROUP_COLOURS):
            label = plain(shortened(species_name(row.group), _LONGEST_NAME))
            axes.bar(places, heights(row.group), bottom=bottom, color=colour, label=label, **look)
            bottom = bottom + heights(row.group)
        if not species or len(shown) < len(species):
            colour = _OTHERS if species else ACCENT
            rest = heights(None) - bottom
            axes.bar(places, rest, bottom=bottom, color=colour, label=tr("Others"), **look)
        if not even:
            axes.set_xticks(places)
            names = [class_name(row.lower, row.upper) for row in classes]
            axes.set_xticklabels(names, rotation=90 if len(names) > _LEVEL_NAMES else 0)
        axes.set_ylim(0, 1.05 * heights(None).max())
        axes.set_xlabel(tr("Diameter ({0})").format(summary.tally.units.names.diameter))
        axes.set_ylabel(title)

    def draw(canvas: Any) -> None:
        left, right = canvas.subplots(1, 2)
        bars(left, "stems", summary.heading("stems"))
        bars(right, "basal", summary.heading("basal"))
        if species:
            left.legend(frameon=False, fontsize=9)

    page.heading(tr("Diameter distribution"))
    page.figure(draw, tr("Stems and basal area in each diameter class."), (8.0, 3.6))


def _tables(page: Page, summary: TallySummary) -> None:
    whole = summary.rows[-1]
    quantities = [name for name, _ in summary.means(whole)]

    def table(heading: str, first: str, named: list[tuple[str, StandRow]]) -> None:
        page.heading(heading)
        for start in range(0, len(quantities), _SIDE_BY_SIDE):
            shown = slice(start, start + _SIDE_BY_SIDE)
            headers = [text for name in quantities[shown] for text in (name, tr("SE"))]
            rows = []
            for name, row in [*named[:_MOST_ROWS], (tr("(all)"), whole)]:
                means = [mean for _, mean in summary.means(row)[shown]]
                rows.append((name, row.trees, *chain(*means)))
            page.table([first, summary.heading("trees"), *headers], rows, total=True)
        if len(named) > _MOST_ROWS:
            wording = tr("{0:,} more rows are in the stand table.")
            page.paragraph(wording.format(len(named) - _MOST_ROWS))

    if species := [(species_name(row.group), row) for row in summary.species]:
        table(tr("By species"), tr("Species"), species)
    classes = [(class_name(row.lower, row.upper), row) for row in summary.classes]
    first = tr("Diameter ({0})").format(summary.tally.units.names.diameter)
    table(tr("By diameter class"), first, classes)
    page.paragraph(
        tr("SE is the standard error. A class takes in its lower limit, and not its upper one.")
    )


def _plot_maps(page: Page, summary: TallySummary) -> None:
    plots = summary.plots
    located = ~np.isnan(summary.xy[:, 0])
    panels = [(summary.heading("basal"), plots.basal), (summary.heading("h_top"), plots.h_top)]
    if np.isnan(plots.h_top[located] if located.any() else plots.h_top).all():
        panels[1] = (summary.heading("stems"), plots.stems)

    def draw(canvas: Any) -> None:
        for axes, (title, values) in zip(canvas.subplots(1, 2), panels):
            if located.any():
                axes.plot(*summary.xy[np.isnan(values)].T, "x", color="#888", markersize=4)
                point_map(axes, summary.xy[located], values[located], palettes.VALUES, title)
            else:
                axes.hist(values[~np.isnan(values)], "sturges", color=ACCENT, edgecolor="white")
                axes.set(xlabel=title, ylabel=tr("Plots"))
                axes.locator_params(axis="y", integer=True)

    page.heading(tr("The plots"))
    caption = tr("{0:,} of the {1:,} plots have no trees.")
    caption = caption.format(int((plots.stems == 0).sum()), len(located))
    if np.isnan(panels[1][1][located]).any():
        caption += " " + tr("A cross is a plot without a height.")
    page.figure(draw, caption, (8.0, 3.7))


def _heights(page: Page, summary: TallySummary) -> None:
    if not summary.height_method:
        return
    tally = summary.tally
    names = tally.units.names
    kinds = (
        (~summary.measured, tr("Filled"), "#e69f00"),
        (summary.measured, tr("Measured"), ACCENT),
    )

    def draw(canvas: Any) -> None:
        axes = canvas.subplots()
        for flags, label, colour in kinds:
            rows = np.flatnonzero(flags)
            rows = rows[:: 1 + len(rows) // MOST_DOTS]
            size = min(dot_size(len(rows)), _LARGEST_DOT)
            axes.scatter(
                tally.diameters[rows],
                tally.heights[rows],
                size,
                colour,
                label=label,
                linewidths=0,
                alpha=0.75,
            )
        axes.set_xlabel(tr("Diameter ({0})").format(names.diameter))
        axes.set_ylabel(tr("Height ({0})").format(names.height))
        axes.legend(frameon=False, loc="lower right")

    page.heading(tr("Heights"))
    caption = tr("{0:,} heights were measured, and {1:,} are filled in.")
    page.figure(draw, caption.format(summary.measured.sum(), (~summary.measured).sum()), (8.0, 3.6))
    page.paragraph(summary.height_method)


def _method(page: Page, summary: TallySummary) -> None:
    units = summary.tally.units
    top = tr("The mean height, weighted by basal area, of the thickest {0} stems/{1}")
    sample = summary.inventory.sample
    even = np.allclose(sample.weights, sample.weights[0], atol=0)
    weights = tr("Equal") if even else tr("The area that each stands for")
    page.heading(tr("How it was worked out"))
    page.details(
        [
            (tr("Plots"), summary.plot_kind),
            (tr("Weights of the plots"), weights),
            (tr("Variance"), sample.variance_name),
            (tr("Top height"), top.format(units.top_stems, units.names.area)),
            *([(tr("Volume"), summary.volume_method)] if summary.volume_method else []),
        ],
    )
    page.paragraph(
        tr(
            "The standard errors are those of the design, and leave out errors of measurement and "
            "of filled heights. Plots whose design is not known are taken as independent."
        )
    )
