"""The cruise summary for plots in one area."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..core.data.region import Region
from ..core.data.survey import Survey
from ..core.data.variables import Variable, with_unit
from ..core.estimation import Estimate, StandTotals, Totals, plots_needed
from ..core.language import tr
from ..core.sampling import PlotDesign
from ..core.wording import figure, listing
from .page import Page
from .regression import add_regression
from .totals import (
    Headings,
    add_method,
    add_planning,
    add_totals,
    adds_up,
    histogram,
    lead,
    of_mean,
    sample_map,
    summary_page,
)


class PlotResult(NamedTuple):
    """What plots say of one value.

    Attributes:
        value: What it is.
        estate: Its figures for the whole, and for any stands.
        survey: The plots, with that value as their marks.
        design: The class of the design that they were drawn with.
        area_unit: Abbreviates the marks' unit of area.
        target: The sampling error wanted, in percent.
        domain: The name of the field of domains.
        bands: The names of the rasters' bands.
    """

    value: Variable
    estate: StandTotals
    survey: Survey
    design: type[PlotDesign]
    area_unit: str
    target: float
    domain: str = ""
    bands: Sequence[str] = ()

    @property
    def totals(self) -> Totals:
        """The whole and its domains."""
        return self.estate.totals

    @property
    def total_unit(self) -> str:
        """The unit of the total; "" if it is not known."""
        return self.value.total_unit(self.area_unit)

    @property
    def headings(self) -> Headings:
        """The labels of the figures."""
        total = with_unit(tr("Total"), self.total_unit) if adds_up(self.value) else ""
        mean = with_unit(tr("Mean"), self.value.unit)
        if total and not self.value.unit.partition("/")[0]:
            mean = tr("Mean per {0}").format(self.area_unit)
        return Headings(total, mean, tr("Plots measured"), self.domain)

    def figures(self, estimate: Estimate) -> tuple[object, ...]:
        """The plots, the mean and its standard error, the total if any, and the sampling error."""
        means = (estimate.count, estimate.mean, estimate.mean_se)
        if adds_up(self.value):
            return (*means, estimate.total, estimate.error_percent)
        return (*means, math.nan, of_mean(estimate).error_percent)


def plots_page(
    results: Sequence[PlotResult], add_details: Callable[[Page, PlotResult], None]
) -> Page:
    """The summary: each value's totals, followed by what `add_details` tells of it."""
    leads = [lead(each.totals, each.value, each.total_unit) for each in results]
    page = summary_page(listing([each.value.heading for each in results]), leads[0])
    if len(results) > 1:
        page.heading(tr("All values"))
        page.table(
            (tr("Value"), tr("Plots"), tr("Mean"), tr("Its SE"), tr("Total"), tr("Error (%)")),
            [(each.value.heading, *each.figures(each.totals.whole)) for each in results],
        )
    for result, sentence in zip(results, leads):
        if len(results) > 1:
            page.heading(result.value.heading)
            page.paragraph(sentence)
        area = tr("Area ({0})").format(result.area_unit), figure(result.totals.extent, 4)
        add_totals(page, result.totals, result.headings, area)
        add_details(page, result)
    return page


def add_area(region: Region, page: Page, result: PlotResult) -> None:
    """The details for plots inside one boundary."""
    survey = result.survey

    def draw(canvas: Any) -> None:
        left, right = canvas.subplots(1, 2)
        outline = np.vstack([np.vstack([ring, [np.nan, np.nan]]) for ring in region.rings])
        left.plot(*outline.T, color="#555", linewidth=0.8)
        sample_map(left, survey.xy, survey.marks, result.value.heading)
        histogram(right, survey.marks[survey.measured], result.value.heading)

    page.heading(tr("The sample"))
    page.figure(draw, tr("The plots inside the boundary, and their values."))
    add_plot_method(page, result)


def add_plot_method(page: Page, result: PlotResult) -> None:
    """How the whole was worked out, and what the next cruise would need."""
    totals = result.totals
    basis = totals.whole.basis
    in_clusters = result.survey.clusters is not None
    details = [(tr("Clusters"), f"{basis.units:,}")] if basis and in_clusters else []
    if result.bands:
        details.append((tr("Rasters"), listing(result.bands)))
    add_method(page, totals, result.design.describe(), details)
    if result.design.caveat():
        page.paragraph(result.design.caveat())
    add_regression(page, totals, result.headings.mean)
    fewest = 2 * (basis.units - basis.freedom) if basis else 0  # two plots for each stand

    def needed(error: float) -> int | None:
        size = plots_needed(totals.whole, error, totals.confidence)
        return size if size and size >= fewest else None

    add_planning(page, tr("Plots to measure"), totals.whole.count, needed)
