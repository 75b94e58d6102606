"""The report of "Predict for stands"."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..core.data.canopy import upper_title
from ..core.data.stands import Stands, stand_title
from ..core.data.survey import Survey
from ..core.data.variables import Variable, with_unit
from ..core.language import tr
from ..core.stand_means import StandMeans
from ..core.stand_means.findings import NOTABLE_PERCENT
from ..core.wording import amount, listing, quoted_listing
from . import palettes
from .figures import dot_size, pair_size, stand_maps
from .page import Page
from .prediction import draw_check
from .proxies import explain_upper_canopy, ranked_shares
from .table import MOST_STANDS, Column

_SHORT_TABLE = 80  # stands, two printed pages; a longer table would bury what follows it
_MOST_DOTS = 2000  # more plots would hide the stands' colours
_LARGEST_PLOT_DOT = 7  # square points; larger ones would hide small stands


class StandValue(NamedTuple):
    """A measured value, the plots that have it, and its means in the stands."""

    variable: Variable
    sample: Survey
    means: StandMeans

    def label(self, part: str) -> str:
        """The heading of a figure that belongs to the value, but does not have its unit."""
        return replace(self.variable, unit="", part=part).heading

    def columns(self, names: Sequence[str], confidence: float) -> list[Column]:
        """With these `names`: each stand's plots, its mean, the RMSE and the two limits."""
        variable, _, means = self
        count, mean, rmse, low, high = names
        lower = tr("lower limit ({0:g} %)").format(confidence)
        upper = tr("upper limit ({0:g} %)").format(confidence)
        return [
            Column(count, self.label(tr("plots in the stand")), means.counts),
            Column.of(variable.derived(mean, tr("predicted mean")), means.value),
            Column.of(variable.error(rmse, tr("expected error (RMSE)")), means.rmse),
            Column.of(variable.derived(low, lower), means.low),
            Column.of(variable.derived(high, upper), means.high),
        ]


@dataclass(frozen=True, eq=False)
class StandSummary:
    """What the report shows.

    Args:
        values: The result for the mark, and for any further values.
        stands: Their polygons.
        names: One for each stand.
        areas: Each stand's, in the values' unit of area.
        proxies: The names of the rasters' bands.
        confidence: Of the intervals, in percent.
    """

    values: Sequence[StandValue]
    stands: Stands
    names: Sequence[str]
    areas: Column
    proxies: Sequence[str]
    confidence: float

    @property
    def title(self) -> str:
        headings = [value.variable.heading for value in self.values]
        return tr("Stand means: {0}").format(listing(headings, most=3))


def headline(summary: StandSummary) -> str:
    """The result in two sentences."""
    _, sample, means = summary.values[0]
    count = len(summary.stands)
    empty = int((means.counts == 0).sum())
    if count == 1:
        wording = tr("One stand is predicted from {1:,} plots.")
    elif empty:
        wording = tr("{0:,} stands, {2:,} of them without a plot, are predicted from {1:,} plots.")
    else:
        wording = tr("{0:,} stands are predicted from {1:,} plots.")
    errors = [amount(each.means.typical_rmse, each.variable.unit) for each in summary.values]
    if len(errors) > 1:
        pairs = zip(errors, summary.values)
        errors = [tr('{0} in "{1}"').format(error, each.variable.name) for error, each in pairs]
    error = tr("By the model, a stand's mean has a typical error of {0}.").format(", ".join(errors))
    return f"{wording.format(count, len(sample), empty)} {error}"


def stand_means_page(summary: StandSummary) -> Page:
    """The maps, the table of stands, what the prediction rests on, and the method."""
    variable, sample, means = summary.values[0]
    page = Page(summary.title, headline(summary))
    facts = [
        (tr("Stands"), len(summary.stands)),
        (summary.areas.heading, float(summary.areas.array.sum())),
        (tr("Plots"), len(sample)),
        (with_unit(tr("Typical error (RMSE)"), variable.unit), means.typical_rmse),
    ]
    page.facts(facts if len(summary.values) == 1 else facts[:-1])
    page.heading(tr("The stands and their errors"))
    for value in summary.values:
        _maps(page, summary, value)
    if len(summary.stands) <= _SHORT_TABLE:
        _table(page, summary)
    _proxies(page, summary)
    page.heading(tr("How well it predicts"))
    for value in summary.values:
        _check(page, value)
    _method(page, summary)
    if len(summary.stands) > _SHORT_TABLE:
        _table(page, summary)
    return page


def _maps(page: Page, summary: StandSummary, value: StandValue) -> None:
    variable, sample, means = value
    bounds = summary.stands.bounds
    plots = sample.xy[bounds.contains(sample.xy)]
    panels = [
        (means.value, palettes.VALUES, variable.heading),
        (means.rmse, palettes.ERRORS, with_unit(tr("Typical error (RMSE)"), variable.unit)),
    ]

    def draw(canvas: Any) -> None:
        _, right = stand_maps(canvas, summary.stands.regions, summary.names, panels)
        if len(plots) <= _MOST_DOTS:
            size = min(dot_size(len(plots)) / 4, _LARGEST_PLOT_DOT)
            right.scatter(*plots.T, s=size, color="white", edgecolors="black", linewidths=0.4)

    caption = tr("Each stand's mean and its error. Dots mark the plots.")
    page.figure(draw, caption, pair_size(bounds))


def _proxies(page: Page, summary: StandSummary) -> None:
    page.heading(tr("Which predictors mattered"))
    first = summary.values[0].means
    bands = summary.proxies if len(first.importances) else []
    names = [name for name in bands if name not in map(upper_title, bands)]
    names += [doubts.title for doubts in first.doubts]
    if not bands:
        page.paragraph(
            tr(
                "No raster of quantities lies over the stands. A canopy height model usually cuts "
                "the error the most, above all in stands without a plot."
            )
        )
    wording = tr("{0} explains about {1:.0f} % of the variation of {2} between plots.")
    if len(names) > 1:
        wording = tr("Together, {0} explain about {1:.0f} % of the variation of {2} between plots.")
    for variable, sample, means in summary.values if names else []:
        variance = sample.marks.var(ddof=1)
        percent = 100 * max(1 - sum(means.components) / variance, 0) if variance > 0 else 0
        page.paragraph(wording.format(quoted_listing(names), percent, f'"{variable.name}"'))
        if len(bands) > 1:
            shares = ranked_shares(bands, means.importances)
            page.table([tr("Raster"), tr("Share of the rasters' effect (%)")], shares)
    if len(bands) > 1:
        page.paragraph(
            tr("An effect is how far the means move when a raster is held at its average.")
        )
    explain_upper_canopy(page, bands)


def _check(page: Page, value: StandValue) -> None:
    used = np.isfinite(value.means.held_out)
    marks = value.sample.marks[used]
    held_out = value.means.held_out[used]

    def draw(canvas: Any) -> None:
        axes = canvas.subplots()
        draw_check(axes, marks, held_out, value.variable.heading)
        axes.set_ylabel(tr("Predicted from the other plots"))

    caption = tr(
        "Each plot, predicted as if it had not been measured, with a typical error of {0}. A "
        "stand's mean errs less, because the differences within the stand even out."
    ).format(amount(np.sqrt(np.mean((marks - held_out) ** 2)), value.variable.unit))
    page.figure(draw, caption, (4.6, 4.2))


def _method(page: Page, summary: StandSummary) -> None:
    page.heading(tr("The method in plain words"))
    page.paragraph(
        tr(
            "A mixed model relates the plots to the rasters and the stands' fields, if there are "
            "any, and is applied to every plot-sized piece of each stand. What they leave is split "
            "three ways. A stand's own plots and those nearby reveal the first two parts, and the "
            "third evens out over a stand."
        )
    )
    sources = [tr("Between stands"), tr("Gradually, with position"), tr("From plot to plot")]
    columns = [Column("", tr("Unexplained variation, as a standard deviation"), sources)]
    for variable, _, means in summary.values:
        near, far, stand, noise = means.components
        columns.append(Column.of(variable, np.sqrt([stand, near + far, noise])))
    page.columns(columns)
    page.paragraph(
        tr(
            "The errors rest on this model, and on stands without plots being like those with "
            "plots. About {0:g} % of the stands should lie within their limits, but fewer of a "
            "kind that no plot has seen. Neighbours tend to err the same way, so the errors cannot "
            'be added up: for the whole estate use "Estimate total from plots".'
        ).format(summary.confidence)
    )


def _table(page: Page, summary: StandSummary) -> None:
    (variable, _, means), *further = summary.values
    titles = [stand_title(name) for name in summary.names]
    columns = [
        Column("", tr("Stand"), titles),
        summary.areas,
        Column("", tr("Plots"), means.counts),
    ]
    if further:
        page.heading(tr("Stands"))
        for each, _, its_means in summary.values:
            columns.append(Column.of(each, its_means.value))
            columns.append(Column.of(each.error("", tr("RMSE")), its_means.rmse))
    else:
        page.heading(tr("Stands, with {0:g} % limits").format(summary.confidence))
        labels = (tr("Mean"), tr("RMSE"), tr("Lower limit"), tr("Upper limit"))
        for label, figures in zip(labels, (means.value, means.rmse, means.low, means.high)):
            columns.append(Column("", label, figures, variable.unit))
    if summary.proxies and (100 * (1 - means.covered) > NOTABLE_PERCENT).any():
        columns.append(Column("", tr("With data (%)"), 100 * means.covered, decimals=0))
    if len(summary.stands) > MOST_STANDS:
        page.paragraph(tr("The first {0:,}; the layer has them all.").format(MOST_STANDS))
    page.columns([replace(column, values=column.array[:MOST_STANDS]) for column in columns])
