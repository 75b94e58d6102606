"""The cruise summary for a list of trees."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ..core.data.survey import Survey
from ..core.data.variables import with_unit
from ..core.estimation import Estimator, Totals
from ..core.language import tr
from ..core.sampling import Design
from ..core.wording import figure
from .figures import ACCENT, plain
from .page import Page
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


def trees_page(
    totals: Totals,
    survey: Survey,
    design: type[Design],
    proxies: Sequence[str],
    domain: str = "",
) -> Page:
    """The summary for a list of trees.

    Args:
        totals: The result.
        survey: The trees.
        design: The class of the design that they were drawn with.
        proxies: The names of the survey's proxies.
        domain: The name of the field of domains.
    """
    size = round(totals.extent)
    label = tr("Trees in the stand") if totals.extent_known else tr("Trees (estimated)")
    mark = survey.variables[0].heading
    unit = survey.variables[0].unit
    labels = Headings(
        with_unit(tr("Total"), unit) if adds_up(survey.variables[0]) else "",
        with_unit(tr("Mean per tree"), unit),
        tr("Trees measured"),
        domain,
    )
    page = summary_page(mark, lead(totals, survey.variables[0], unit))
    add_totals(page, totals, labels, (label, size))
    used = bool(proxies) and totals.estimator is not Estimator.HORVITZ_THOMPSON
    _add_sample(page, survey, mark, proxies[0] if used else "")
    details = [(tr("Predictor"), ", ".join(proxies))] if used else []
    details.append((tr("Share measured"), f"{figure(100 * totals.whole.count / size, 2)} %"))
    if totals.sure:
        details.append((tr("Sure to measure"), f"{totals.sure:,}"))
    add_method(page, totals, design.describe(), details)
    if not labels.total:
        totals = replace(totals, whole=of_mean(totals.whole))
    if totals.whole.error_percent > 0 and totals.whole.count < totals.extent:
        add_planning(
            page,
            tr("Trees to measure"),
            totals.whole.count,
            lambda error: math.ceil(totals.size_for(error, totals.extent)),
        )
    return page


def _add_sample(page: Page, survey: Survey, mark: str, proxy: str) -> None:
    """The map, and the marks against the first `proxy` or, with "", as a histogram."""
    measured = survey.subset(survey.measured)
    mapped = measured.located.any()

    def draw(canvas: Any) -> None:
        if mapped:
            left, right = canvas.subplots(1, 2)
            sample_map(left, survey.xy[survey.located], survey.marks[survey.located], mark)
        else:
            right = canvas.subplots()
        if proxy:
            right.scatter(measured.proxies[:, 0], measured.marks, 16, ACCENT)
            right.set(xlabel=plain(proxy), ylabel=plain(mark))
        else:
            histogram(right, measured.marks, mark)

    page.heading(tr("The sample"))
    caption = tr("The measured trees and their values.")
    if mapped:
        caption += " " + tr("Grey dots are the other trees.")
    page.figure(draw, caption)
