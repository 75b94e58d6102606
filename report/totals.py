"""What all cruise summaries have: a total, its sampling error, and how they were worked out."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Floats
from ..core.data.variables import Quantity, Variable
from ..core.estimation import Estimate, Totals
from ..core.language import tr
from ..core.wording import amount, figure, reading_order
from . import palettes
from .figures import ACCENT, PLAIN_POWERS, plain, point_map, shortened
from .page import Page
from .table import Column

Rows = Sequence[tuple[str, Estimate]]
"""The domains by name, and last the whole."""

_GREY = "#c4ccc7"
_MOST_BARS = 20  # more would not fit a printed page
_LONGEST_NAME = 30  # characters; a longer one would squeeze the bars
_TARGET_ERRORS = (20, 15, 10, 5, 2)  # in percent: from a rough look to a timber sale
_SMALLEST_PLAN = 10  # a smaller sample cannot tell its own error
_LARGEST_PLAN = 1000  # nobody measures more, unless this cruise came near it
_GROWTH = 3  # times this cruise's size, which the next one might have
_SIZES = (Quantity.HEIGHT, Quantity.STAND_HEIGHT, Quantity.HEIGHT_ESTIMATE, Quantity.DIAMETER)


def domain_rows(domains: dict[object, Estimate], whole: Estimate) -> Rows:
    """The domains by name, and last the whole."""
    names = sorted(domains, key=lambda name: reading_order(str(name)))
    return [*((str(name) or tr("(empty)"), domains[name]) for name in names), (tr("(all)"), whole)]


def estimate_columns(
    estimates: Sequence[Estimate], confidence: float, value: Variable, total_unit: str
) -> list[Column]:
    """The fields from `n` to `error_pct`. Their headings name the `value` and its units."""
    title = (value.title or value.name).removesuffix(f"/{value.area}")
    total = replace(value, unit=total_unit, title=title)
    level = f"{confidence:g}"
    variables = {
        "count": replace(value, unit="").error("n", tr("number measured")),
        "total": total.error("total", tr("total")),
        "total_se": total.error("total_se", tr("standard error of the total")),
        "low": total.error("total_lo", tr("lower {0} % limit").format(level)),
        "high": total.error("total_hi", tr("upper {0} % limit").format(level)),
        "mean": value.derived("mean", tr("mean")),
        "mean_se": value.error("mean_se", tr("standard error of the mean")),
        "error_percent": replace(value, unit="").error("error_pct", tr("sampling error (%)")),
    }
    return [
        Column.of(variable, np.array([getattr(each, attribute) for each in estimates]))
        for attribute, variable in variables.items()
    ]


def adds_up(value: Variable) -> bool:
    """Whether a reader has any use for its total. Of heights and diameters, only the mean tells."""
    return value.kind not in _SIZES


def of_mean(estimate: Estimate) -> Estimate:
    """The estimate with its mean in the total's place, so that the limits are the mean's."""
    error = estimate.mean_se if estimate.total_se else 0.0  # in a census, rounding leaves a trace
    return replace(estimate, total=estimate.mean, total_se=error)


def lead(totals: Totals, value: Variable, total_unit: str) -> str:
    """The result in a sentence or two: about the total if that `adds_up`, or else the mean."""
    whole, unit = totals.whole, total_unit
    wording = tr('The total of "{0}" is estimated at {1}.')
    if not adds_up(value):
        whole, unit = of_mean(whole), value.unit
        wording = tr('The mean of "{0}" is estimated at {1}.')
    total = wording.format(value.heading, amount(whole.total, unit, 4))
    if math.isnan(whole.total_se):
        return total
    interval = tr("With {0:g} % confidence it lies between {1} and {2}: a sampling error of {3} %.")
    limits = figure(whole.low, 4), amount(whole.high, unit, 4)
    return f"{total} {interval.format(totals.confidence, *limits, figure(whole.error_percent, 2))}"


class Headings(NamedTuple):
    """What a summary calls its figures, with their units where those are known.

    `total` is "" if the summary is to show none.
    """

    total: str
    mean: str
    measured: str
    domain: str


def summary_page(mark: str, lead: str) -> Page:
    """A page with nothing but the answer."""
    return Page(tr("Cruise summary: {0}").format(mark), lead)


def add_totals(page: Page, totals: Totals, labels: Headings, extent: tuple[str, object]) -> None:
    """The table of totals; `extent` is the label and the value of what the mean is over."""
    rows = domain_rows(totals.domains, totals.whole)
    if not labels.total:
        rows = [(name, of_mean(estimate)) for name, estimate in rows]
    whole = rows[-1][1]
    main = labels.total or labels.mean
    page.facts(
        [
            (main, figure(whole.total, 4)),
            (tr("Sampling error"), f"± {figure(whole.error_percent, 2)} %"),
            *([(labels.mean, whole.mean)] if labels.total else []),
            (labels.measured, whole.count),
            extent,
        ]
    )
    level = f"{totals.confidence:g}"
    headers = [labels.domain, tr("Measured"), main, tr("SE")]
    headers += [tr("Lower limit"), tr("Upper limit"), tr("Error (%)")]
    if labels.total:
        headers += [labels.mean, tr("Its SE")]
        page.heading(tr("Totals, with {0} % confidence limits").format(level))
    else:
        page.heading(tr("Means, with {0} % confidence limits").format(level))
    cells = [
        (name, e.count, e.total, e.total_se, e.low, e.high, e.error_percent, e.mean, e.mean_se)
        for name, e in rows
    ]
    page.table(headers, [row[: len(headers)] for row in cells], total=len(rows) > 1)
    page.paragraph(tr("SE is the standard error. A dash means that the sample cannot tell."))
    known = [row for row in rows[:-1] if math.isfinite(row[1].total)]
    _domain_bars(page, known, main, level)


def _domain_bars(page: Page, rows: Rows, label: str, level: str) -> None:
    if len(rows) < 2:
        return
    shown = sorted(rows, key=lambda row: row[1].total)[-_MOST_BARS:]

    def draw(canvas: Any) -> None:
        axes = canvas.subplots()
        margins = np.array([(e.total - e.low, e.high - e.total) for _, e in shown]).T
        margins = np.nan_to_num(margins)  # a domain without an error gets no whisker
        colours = [ACCENT if math.isfinite(e.total_se) else _GREY for _, e in shown]
        axes.barh(range(len(shown)), [e.total for _, e in shown], xerr=margins, color=colours)
        axes.ticklabel_format(axis="x", scilimits=PLAIN_POWERS)
        axes.locator_params(axis="x", nbins=5)
        axes.set_yticks(range(len(shown)))
        axes.set_yticklabels([plain(shortened(name, _LONGEST_NAME)) for name, _ in shown])
        axes.set_xlabel(plain(label))

    caption = tr("The estimates, with their {0} % intervals.").format(level)
    if len(shown) < len(rows):
        caption += " " + tr("Only the {0} largest are shown.").format(len(shown))
    if not all(math.isfinite(estimate.total_se) for _, estimate in shown):
        caption += " " + tr("Grey ones have too few measurements for an interval.")
    page.figure(draw, caption, (8.0, 0.9 + 0.3 * len(shown)))


def sample_map(axes: Any, xy: Floats, marks: Floats, mark: str) -> None:
    """The measured rows in colour, over the others in grey."""
    measured = np.isfinite(marks)
    axes.plot(*xy[~measured].T, ".", color=_GREY, markersize=2.5, zorder=0)
    point_map(axes, xy[measured], marks[measured], palettes.VALUES, mark)


def histogram(axes: Any, marks: Floats, mark: str) -> None:
    """How the measured values are distributed."""
    axes.hist(marks, bins="sturges", color=ACCENT, edgecolor="white")
    axes.set(xlabel=plain(mark), ylabel=tr("Number in the sample"))
    axes.locator_params(axis="y", integer=True)


def add_method(page: Page, totals: Totals, design: str, details: list[tuple[str, str]]) -> None:
    """The design, the estimator and further `details`."""
    page.heading(tr("How it was worked out"))
    steps = [
        (tr("Design"), design),
        (tr("Estimator"), totals.method),
        (tr("Variance"), totals.variance),
        (tr("Half the interval, in standard errors"), figure(totals.whole.t, 4)),
    ]
    page.details(steps + details)
    page.paragraph(
        tr(
            "The sampling error is half the interval, in percent of the estimate. It covers "
            "the luck of the draw, not errors of measurement, and it holds only if the sample was "
            "drawn at random as stated."
        )
    )


def within_reach(size: int | None, measured: int) -> bool:
    """Whether a sample size is worth advising, after a cruise in which so many were `measured`."""
    return size is not None and 0 < size <= max(_LARGEST_PLAN, _GROWTH * measured)


def add_planning(
    page: Page, label: str, measured: int, needed: Callable[[float], int | None]
) -> None:
    """The sample sizes, under `label`, that are `needed` for some sampling errors in percent."""
    sizes = [(error, needed(error) or 0) for error in _TARGET_ERRORS]
    sizes = [(error, size) for error, size in sizes if within_reach(size, measured)]
    rows = [(f"± {error} %", size) for error, size in sizes if size >= _SMALLEST_PLAN]
    if rows:
        page.heading(tr("For the next cruise"))
        page.paragraph(tr("Roughly what the same design would need in a forest like this one."))
        page.table((tr("Sampling error wanted"), label), rows)
