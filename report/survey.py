"""The reports of the Study tools that try a design on a known stand."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..core.arrays import Floats, representative_rows
from ..core.data.grid import Bounds
from ..core.data.variables import Variable, with_unit
from ..core.language import tr
from ..core.prediction import Method
from ..core.sampling import Design
from ..core.study import Accuracy, Moments, Population, findings
from ..core.wording import amount, figure
from . import palettes
from .figures import ACCENT, MOST_DOTS, pair_size, plain, point_map
from .page import Page
from .table import Column, pick


def curve_columns(curve: Mapping[int, Accuracy], unit: str) -> list[Column]:
    """A row for each sample size, with the means over the points; `unit` is the marks'."""
    fields = (
        ("replicates", tr("Surveys"), "replicates", ""),
        ("abs_bias", tr("Mean absolute bias"), "mean_abs_bias", unit),
        ("rmse", tr("Mean RMSE"), "mean_rmse", unit),
        ("rmse_bias", tr("Mean absolute bias of the stated RMSE"), "mean_abs_rmse_bias", unit),
        ("coverage", tr("Share of intervals that held"), "mean_coverage", ""),
        ("rmse_unm", tr("RMSE when not measured"), "overall_rmse", unit),
        ("rmse_ratio", tr("Stated ÷ true RMSE"), "stated_ratio", ""),
    )
    columns = [Column("size", tr("Sample size"), list(curve))]
    for name, label, source, its_unit in fields:
        values = [getattr(each, source) for each in curve.values()]
        columns.append(Column(name, label, values, its_unit))
    return columns


def survey_page(
    population: Population,
    design: Design,
    method: Method,
    curve: Mapping[int, Accuracy],
    mark: Variable,
) -> Page:
    """`curve` has the accuracy at each sample size, the design's own among them."""
    accuracy = curve[design.size]
    unit = mark.unit
    page = Page(
        tr("Simulated survey: {0}").format(mark.heading),
        findings.sentence(accuracy, design.size, method),
    )
    page.facts(
        [
            (tr("Points in the stand"), len(population)),
            (tr("Sample size"), design.size),
            (with_unit(tr("Typical error (RMSE)"), unit), accuracy.overall_rmse),
            (tr("Intervals that held"), f"{figure(100 * accuracy.mean_coverage)} %"),
        ]
    )
    page.paragraph(
        tr("Design: {0}. Method: {1}. Surveys simulated: {2:,}.").format(
            design.describe(), findings.method_phrase(method, population), accuracy.replicates
        )
    )
    page.heading(tr("Where the survey will be weak"))
    _two_maps(
        page,
        population.xy,
        (accuracy.rmse_unmeasured, with_unit(tr("Typical error when not measured"), unit)),
        (accuracy.bias, with_unit(tr("Bias"), unit)),
        tr(
            "Left: the darker, the larger the error. Right: red points are predicted too high "
            "on average, blue ones too low."
        ),
    )
    _effort(page, curve, design.size, population, mark)
    _honesty(page, accuracy, method)
    return page


def moments_page(
    population: Population, design: Design, moments: Moments, mark: Variable, basis: str
) -> Page:
    """`basis` is the sentence that says which moments these are."""
    unit = mark.unit
    known = np.isfinite(moments.variance)
    bias = np.abs(moments.bias[known]).mean()
    deviation = np.sqrt(moments.variance[known].mean())
    page = Page(
        tr("Bias and variance of predictions: {0}").format(mark.heading),
        tr(
            "Under {0} of {1:,} points, a prediction is off by {2} on average because of bias, "
            "and varies from sample to sample by {3} (standard deviation)."
        ).format(design.describe(), design.size, amount(bias, unit), amount(deviation, unit)),
    )
    page.paragraph(basis)
    _two_maps(
        page,
        population.xy,
        (np.sqrt(moments.variance), with_unit(tr("Standard deviation"), unit)),
        (moments.bias, with_unit(tr("Bias"), unit)),
        tr("Red points are predicted too high on average, blue ones too low."),
    )
    page.heading(tr("Does position help?"))
    weighted = np.abs(moments.structural)
    equal = np.abs(moments.structural_equal)
    page.paragraph(
        tr(
            "The structural bias is the error that is left when all other points are measured. "
            "Its mean size is {0} with distance weights and {1} with equal weights. Distance "
            "weights do better at {2} % of the points."
        ).format(
            figure(weighted.mean()), figure(equal.mean()), figure(100 * (weighted < equal).mean())
        )
    )
    return page


def _two_maps(
    page: Page, xy: Floats, size: tuple[Floats, str], signed: tuple[Floats, str], caption: str
) -> None:
    """A map of something positive beside one with zero in the middle of its colours."""
    rows = representative_rows(len(xy), MOST_DOTS)

    def draw(picture: Any) -> None:
        left, right = picture.subplots(1, 2)
        point_map(left, xy[rows], size[0][rows], palettes.ERRORS, size[1])
        point_map(right, xy[rows], signed[0][rows], palettes.DIFFERENCES, signed[1])
        reach = float(np.quantile(np.abs(np.nan_to_num(signed[0])), 0.99)) or 1.0
        for dots in right.collections:
            dots.set_clim(-reach, reach)

    page.figure(draw, caption, pair_size(Bounds.around(xy)))


def _effort(
    page: Page, curve: Mapping[int, Accuracy], size: int, population: Population, mark: Variable
) -> None:
    spread = float(np.std(population.marks))

    def draw(picture: Any) -> None:
        axes = picture.subplots()
        true = [each.overall_rmse for each in curve.values()]
        stated = [each.overall_rmse * each.stated_ratio for each in curve.values()]
        axes.plot(list(curve), true, "o-", color=ACCENT, label=tr("True error"))
        axes.plot(list(curve), stated, "x--", color="#b2182b", label=tr("Error the map will state"))
        axes.axhline(spread, color="#777", linestyle=":", label=tr("Using the stand's mean"))
        axes.axvline(size, color="#ccc", zorder=0)
        axes.set(xlabel=tr("Points measured"), ylabel=plain(tr("RMSE of {0}").format(mark.heading)))
        axes.set_ylim(0, 1.08 * np.nanmax([*true, *stated, spread]) or 1)
        axes.xaxis.get_major_locator().set_params(integer=True)
        axes.legend(frameon=False, fontsize=9, ncol=3, loc="lower center", bbox_to_anchor=(0.5, 1))

    page.heading(tr("How many points to measure"))
    page.figure(draw, tr("The typical error of an unmeasured point, by sample size."), (8, 3.6))
    shown = ("size", "replicates", "rmse_unm", "rmse_ratio", "coverage", "rmse", "abs_bias")
    page.columns(pick(curve_columns(curve, mark.unit), *shown))
    page.paragraph(tr("The last two columns count a measured point as having no error."))


def _honesty(page: Page, accuracy: Accuracy, method: Method) -> None:
    page.heading(tr("Can the stated error be believed?"))
    page.paragraph(
        tr(
            "The RMSE that the map states is {0} times the true one, and {1} % of the intervals "
            "held where {2:g} % should ({3:,} surveys checked). This is the average over the "
            "stand: a point that is unlike its neighbours is missed more often."
        ).format(
            figure(accuracy.stated_ratio),
            figure(100 * accuracy.mean_coverage),
            method.confidence,
            accuracy.checked,
        )
    )
