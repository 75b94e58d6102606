"""The cruise summary for plots in one area."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..core.data.region import Region
from ..core.data.survey import Survey
from ..core.estimation import Totals, plots_needed
from ..core.language import tr
from ..core.sampling import PlotDesign
from ..core.wording import figure, listing
from .page import Page
from .regression import add_regression
from .totals import Headings, Rows, add_method, add_planning, histogram, sample_map, summary_page
from .units import is_amount, summed_unit, unit_of, with_unit


class PlotResult(NamedTuple):
    """What a report on plots tells.

    Attributes:
        totals: The result for the whole.
        rows: The rows of its table.
        survey: The plots.
        design: The class of the design that they were drawn with.
        mark: The name of the measured field.
        area_unit: Abbreviates the marks' unit of area.
        target: The sampling error wanted, in percent.
        domain: The name of the field of domains.
        bands: The names of the rasters' bands.
    """

    totals: Totals
    rows: Rows
    survey: Survey
    design: type[PlotDesign]
    mark: str
    area_unit: str
    target: float
    domain: str = ""
    bands: Sequence[str] = ()

    @property
    def headings(self) -> Headings:
        """The labels of the figures."""
        unit = unit_of(self.mark)
        if is_amount(unit):
            unit = f"{unit}/{self.area_unit}"
        summed = summed_unit(unit, self.area_unit)
        mean = with_unit(tr("Mean"), unit) if unit else tr("Mean per {0}").format(self.area_unit)
        return Headings(with_unit(tr("Total"), summed), mean, tr("Plots measured"), self.domain)


def plots_page(result: PlotResult, region: Region) -> Page:
    """The summary for plots inside one boundary."""
    page = start_page(result)
    survey = result.survey

    def draw(canvas: Any) -> None:
        left, right = canvas.subplots(1, 2)
        outline = np.vstack([np.vstack([ring, [np.nan, np.nan]]) for ring in region.rings])
        left.plot(*outline.T, color="#555", linewidth=0.8)
        sample_map(left, survey.xy, survey.marks, result.mark)
        histogram(right, survey.marks[survey.measured], result.mark)

    page.heading(tr("The sample"))
    page.figure(draw, tr("The plots inside the boundary, and their values."))
    add_plot_method(page, result)
    return page


def start_page(result: PlotResult) -> Page:
    """A page with the answer for the whole and its domains."""
    area = tr("Area ({0})").format(result.area_unit), figure(result.totals.extent, 4)
    return summary_page(result.totals, result.rows, result.mark, result.headings, area)


def add_plot_method(page: Page, result: PlotResult) -> None:
    """How the whole was worked out, and what the next cruise would need."""
    totals = result.totals
    basis = totals.whole.basis
    in_clusters = basis is not None and result.survey.clusters is not None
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

    add_planning(page, tr("Plots to measure"), needed)
