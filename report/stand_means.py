"""The report of "Predict for stands"."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..core.data.stands import Stands, stand_title
from ..core.data.survey import Survey
from ..core.language import tr
from ..core.stand_means import StandMeans
from . import palettes
from .figures import dot_size, pair_size, polygon_map
from .page import Page
from .prediction import draw_check
from .proxies import ranked_shares
from .units import amount, with_unit

NOTABLE_PERCENT = 20
"""Of a stand: most have a few cells without data, or beyond the plots' range."""

_MOST_STANDS = 1000  # in the table, about 25 printed pages; the layer has them all
_SHORT_TABLE = 80  # stands, two printed pages; a longer table would bury what follows it
_MOST_DOTS = 2000
_LARGEST_PLOT_DOT = 7  # square points; larger ones would hide small stands


@dataclass(frozen=True, eq=False)
class StandSummary:
    """What the report shows.

    Args:
        means: The result.
        stands: Their areas.
        names: One for each stand.
        hectares: Each stand's.
        sample: The plots that `means` was made from.
        mark: What they measured.
        unit: Its unit; "" if that is not known.
        proxies: The names of the rasters' bands.
        confidence: Of the intervals, in percent.
    """

    means: StandMeans
    stands: Stands
    names: Sequence[str]
    hectares: Floats
    sample: Survey
    mark: str
    unit: str
    proxies: Sequence[str]
    confidence: float


def headline(summary: StandSummary) -> str:
    """The result in two sentences."""
    means = summary.means
    count = len(summary.stands)
    empty = int((means.counts == 0).sum())
    if count == 1:
        wording = tr("One stand is predicted from {1:,} plots.")
    elif empty:
        wording = tr("{0:,} stands, {2:,} of them without a plot, are predicted from {1:,} plots.")
    else:
        wording = tr("{0:,} stands are predicted from {1:,} plots.")
    error = tr("By the model, a stand's mean has a typical error of {0}.").format(
        amount(means.typical_rmse, summary.unit)
    )
    return f"{wording.format(count, len(summary.sample), empty)} {error}"


def stand_means_page(summary: StandSummary) -> Page:
    """The maps, the table of stands, what the prediction rests on, and the method."""
    means = summary.means
    page = Page(tr("Stand means: {0}").format(summary.mark), headline(summary))
    page.facts(
        [
            (tr("Stands"), len(summary.stands)),
            (tr("Area (ha)"), float(summary.hectares.sum())),
            (tr("Plots"), len(summary.sample)),
            (with_unit(tr("Typical error (RMSE)"), summary.unit), means.typical_rmse),
        ]
    )
    _maps(page, summary)
    sections = [_proxies, _check, _method]
    sections.insert(0 if len(summary.stands) <= _SHORT_TABLE else len(sections), _table)
    for section in sections:
        section(page, summary)
    return page


def _maps(page: Page, summary: StandSummary) -> None:
    regions = summary.stands.regions
    bounds = summary.stands.bounds
    plots = summary.sample.xy[bounds.contains(summary.sample.xy)]
    panels = [
        (summary.means.value, palettes.VALUES, summary.mark),
        (summary.means.rmse, palettes.ERRORS, with_unit(tr("Typical error (RMSE)"), summary.unit)),
    ]

    def draw(canvas: Any) -> None:
        left, right = canvas.subplots(1, 2, sharey=True, gridspec_kw={"wspace": 0.06})
        for axes, (values, palette, title) in zip((left, right), panels):
            polygon_map(axes, regions, values, palette, title, summary.names)
        if len(plots) <= _MOST_DOTS:
            size = min(dot_size(len(plots)) / 4, _LARGEST_PLOT_DOT)
            right.scatter(*plots.T, s=size, color="white", edgecolors="black", linewidths=0.4)

    page.heading(tr("The stands and their errors"))
    caption = tr("Each stand's mean and its error. Dots mark the plots.")
    page.figure(draw, caption, pair_size(bounds))


def _proxies(page: Page, summary: StandSummary) -> None:
    shares = summary.means.importances
    page.heading(tr("Which predictors mattered"))
    if len(shares) == 0:
        page.paragraph(
            tr(
                "Without a raster over the stands, one without a plot has only the plots nearby to "
                "go by. A canopy height model usually cuts the error the most."
            )
        )
        return
    variance = summary.sample.marks.var(ddof=1)
    explained = 1 - sum(summary.means.components) / variance if variance > 0 else 0
    percent = 100 * max(explained, 0)
    if len(shares) == 1:
        wording = tr('"{0}" explains about {1:.0f} % of the variation between plots.')
        page.paragraph(wording.format(summary.proxies[0], percent))
        return
    page.paragraph(
        tr(
            "The rasters explain about {0:.0f} % of the variation between plots. A predictor's "
            "share is how far the prediction moves when that predictor is held at its mean."
        ).format(percent)
    )
    page.table([tr("Predictor"), tr("Share (%)")], ranked_shares(summary.proxies, shares))


def _check(page: Page, summary: StandSummary) -> None:
    used = np.isfinite(summary.means.held_out)
    marks = summary.sample.marks[used]
    held_out = summary.means.held_out[used]

    def draw(canvas: Any) -> None:
        axes = canvas.subplots()
        draw_check(axes, marks, held_out, summary.mark)
        axes.set_ylabel(tr("Predicted from the other plots"))

    page.heading(tr("How well it predicts"))
    caption = tr(
        "Each plot, predicted as if it had not been measured, with a typical error of {0}. A "
        "stand's mean errs less, because the differences within the stand even out."
    ).format(amount(np.sqrt(np.mean((marks - held_out) ** 2)), summary.unit))
    page.figure(draw, caption, (4.6, 4.2))


def _method(page: Page, summary: StandSummary) -> None:
    parts = summary.means.components
    page.heading(tr("The method in plain words"))
    page.paragraph(
        tr(
            "A mixed model relates the plots to the rasters, if there are any, and is applied to "
            "every plot-sized piece of each stand. What the rasters leave unexplained is split "
            "three ways. A stand's own plots and those nearby reveal the first two parts, and the "
            "third evens out over a stand."
        )
    )
    sources = [
        (tr("Between stands"), parts.stand),
        (tr("Gradually, with position"), parts.near + parts.far),
        (tr("From plot to plot"), parts.noise),
    ]
    page.table(
        [tr("Unexplained variation"), with_unit(tr("Standard deviation"), summary.unit)],
        [(name, variance**0.5) for name, variance in sources],
    )
    page.paragraph(
        tr(
            "The errors rest on this model, and on stands without plots being like those with "
            "plots. About {0:g} % of the stands should lie within their limits, but fewer of a "
            "kind that no plot has seen. Neighbours tend to err the same way, so the errors cannot "
            'be added up: for the whole estate use "Estimate total from plots".'
        ).format(summary.confidence)
    )


def _table(page: Page, summary: StandSummary) -> None:
    means = summary.means
    page.heading(tr("Stands, with {0:g} % limits").format(summary.confidence))
    if len(summary.stands) > _MOST_STANDS:
        page.paragraph(tr("The first {0:,}; the layer has them all.").format(_MOST_STANDS))
    figures = [tr("Mean"), tr("RMSE"), tr("Lower limit"), tr("Upper limit")]
    headers = [tr("Stand"), tr("Area (ha)"), tr("Plots")]
    headers += [with_unit(label, summary.unit) for label in figures]
    columns: list[Any] = [
        summary.hectares,
        means.counts,
        means.value,
        means.rmse,
        means.low,
        means.high,
    ]
    if summary.proxies and (100 * (1 - means.covered) > NOTABLE_PERCENT).any():
        headers.append(tr("With data (%)"))
        columns.append(np.rint(100 * means.covered).astype(int))
    names = [stand_title(name) for name in summary.names[:_MOST_STANDS]]
    page.table(headers, zip(names, *(column.tolist() for column in columns)))
