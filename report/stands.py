"""The cruise summary for an estate: the whole, a map of the stands, and a row for each."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core.data.stands import Stands, stand_title
from ..core.estimation import Estimate, plots_needed
from ..core.language import tr
from . import palettes
from .figures import pair_size, stand_maps
from .page import Page
from .plots import PlotResult, add_plot_method
from .totals import within_reach

_SHORT_TABLE = 30  # stands; a longer table goes last, so that it hides nothing
_MOST_DOTS = 300  # more plots would hide the stands' colours
_MOST_PAIRS = 300  # rows of stand and domain, about seven printed pages
_TOP_ERROR = 50  # percent: the far larger errors from two plots would leave all others one colour


def add_stands(stands: Stands, page: Page, result: PlotResult) -> None:
    """The details for plots in several stands."""
    _add_maps(page, result, stands)
    if len(stands) <= _SHORT_TABLE:
        _add_tables(page, result, stands)
    add_plot_method(page, result)
    if len(stands) > _SHORT_TABLE:
        _add_tables(page, result, stands)


def _add_maps(page: Page, result: PlotResult, stands: Stands) -> None:
    estate = result.estate
    means = np.array([each.mean for each in estate.stands])
    errors = np.array([each.error_percent for each in estate.stands])
    stated = errors[errors > 0]
    names = [stand_title(name) for name in stands.ids]
    plots = result.survey.xy[result.survey.measured]
    caption = tr("Each stand's mean, and its sampling error. Grey stands have no plot.")
    if len(plots) <= _MOST_DOTS:
        caption += " " + tr("Dots are the plots.")
    if (stated > _TOP_ERROR).any() and (stated < _TOP_ERROR).any():
        errors = np.minimum(errors, _TOP_ERROR)
        caption += " " + tr("Errors above {0} % have the darkest colour.").format(_TOP_ERROR)
    panels = [
        (means, palettes.VALUES, tr("Mean: {0}").format(result.value.heading)),
        (errors, palettes.ERRORS, tr("Sampling error (%)")),
    ]

    def draw(canvas: Any) -> None:
        left, _ = stand_maps(canvas, stands.regions, names, panels)
        if len(plots) <= _MOST_DOTS:
            left.scatter(*plots.T, s=5, color="black", edgecolors="white", linewidths=0.3)

    page.heading(tr("The stands"))
    page.paragraph(
        tr(
            "Stands with a sampling error: {0:,} of {1:,}. Within the {3:g} % wanted: {2:,}."
        ).format(len(stated), len(stands), int((stated <= result.target).sum()), result.target)
    )
    page.figure(draw, caption, pair_size(stands.bounds))


def _add_tables(page: Page, result: PlotResult, stands: Stands) -> None:
    estate = result.estate
    totals = result.totals
    names = [stand_title(name) for name in stands.ids]
    figures = (
        tr("Plots"),
        result.headings.mean,
        tr("Its SE"),
        result.headings.total,
        tr("Error (%)"),
    )
    area = tr("Area ({0})").format(result.area_unit)
    needed = tr("Plots for ± {0:g} %").format(result.target)
    listed = [*zip(names, estate.areas, estate.stands), (tr("(all)"), totals.extent, totals.whole)]

    def plots_for(estimate: Estimate) -> float:
        size = plots_needed(estimate, result.target, totals.confidence)
        return size if size and within_reach(size, estimate.count) else math.nan

    def table(headers: Sequence[str], rows: Sequence[Sequence[object]], **looks: Any) -> None:
        """Without the column of totals, if that has no heading."""
        kept = [place for place, header in enumerate(headers) if header]
        cells = [[row[place] for place in kept] for row in rows]
        page.table([headers[place] for place in kept], cells, **looks)

    rows = [(name, size, *result.figures(each), plots_for(each)) for name, size, each in listed]
    page.heading(tr("Table of stands"))
    table((tr("Stand"), area, *figures, needed), rows, total=True)
    pairs = [
        (name, str(domain) or tr("(empty)"), *result.figures(each))
        for name, domains in zip(names, estate.domains)
        for domain, each in domains.items()
    ]
    if len(pairs) > _MOST_PAIRS:
        page.paragraph(tr("The subgroups within each stand are in the table of totals."))
    elif pairs:
        page.heading(tr("Subgroups within the stands"))
        table((tr("Stand"), result.domain, *figures), pairs, keys=2)
