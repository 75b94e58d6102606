"""Totals from plots as the rows of a table: the whole, the stands and their domains."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Flags, Floats, Ints
from ..data.region import Region
from ..data.stands import Stands
from ..data.survey import Survey
from ..errors import InputError
from ..findings import Finding
from ..language import tr
from ..progress import Progress, part, silent
from ..sampling import IndependentPlots, PlotDesign
from .figures import Figures, Intervals
from .inventory import Inventory
from .totals import UNMEASURED, Estimate, LargeSample, Totals, domain_warnings
from .weighted import check_measured


@dataclass(frozen=True)
class StandTotals:
    """What plots say about each stand, and about the whole.

    Attributes:
        totals: The whole and its domains, with all warnings.
        stands: The estimate for each stand.
        domains: For each stand, the estimates for the domains that were found in it.
        areas: Each stand's area, in the marks' unit of area.
    """

    totals: Totals
    stands: list[Estimate]
    domains: list[dict[object, Estimate]]
    areas: Floats


def stand_totals(
    survey: Survey,
    stands: Stands,
    design: type[PlotDesign] = IndependentPlots,
    *,
    drawn_in: Region | None = None,
    unit: float = 1,
    expected_size: float | None = None,
    subarea: Flags | bool = False,
    proxy_means: ArrayLike | None = None,
    confidence: float = 95,
    progress: Progress = silent,
) -> StandTotals:
    """Each stand's total from its own plots and its known area, and their sum.

    The arguments are those of `Inventory`, and the level of the intervals in percent.

    Example:
        >>> west = Region([[[(0, 0), (1, 0), (1, 1), (0, 1)]]])
        >>> east = Region([[[(1, 0), (4, 0), (4, 1), (1, 1)]]])
        >>> plots = Survey([10, 12, 20, 24], stands=["W", "W", "E", "E"])
        >>> result = stand_totals(plots, Stands(["W", "E"], [west, east]))
        >>> [round(each.total) for each in result.stands], round(result.totals.whole.total)
        ([11, 66], 77)
    """
    check_measured(survey)
    inventory = Inventory(
        survey,
        drawn_in,
        design,
        stands,
        unit=unit,
        expected_size=expected_size,
        subarea=subarea,
        proxy_means=proxy_means,
        progress=part(progress, 0, 0.5),
    )
    marks = survey.marks[:, None]
    return plot_totals(inventory, marks, confidence, progress=part(progress, 0.5, 1))[0]


def plot_totals(
    inventory: Inventory,
    marks: Floats,
    confidence: float = 95,
    signed: Flags | bool = False,
    progress: Progress = silent,
) -> list[StandTotals]:
    """The tables for several values of the same plots. Without stands, their lists are empty.

    Args:
        inventory: The plots.
        marks: As (plots, values), per unit of area.
        confidence: The level of the intervals, in percent.
        signed: The values that can be negative, even if none of these marks is.
        progress: Told the finished share of the work.
    """
    if inventory.plain.variance is None or inventory.plain.units < 2:
        raise InputError(
            tr("All measured plots are in one cluster, and a sampling error needs 2."),
            tr("Check the field with the cluster, or leave it out."),
        )
    values = np.ascontiguousarray(marks[inventory.survey.measured].T)
    intervals = Intervals(confidence, (values < 0).any(axis=1) | signed)
    wholes = _wholes(inventory, marks, values, intervals, part(progress, 0, 0.3))
    stands = inventory.stands
    if stands is None:
        return [StandTotals(totals, [], [], np.empty(0)) for totals in wholes]
    means, borrowed = inventory.by_stand.means(values, progress=part(progress, 0.3, 0.6))
    published = inventory.by_stand.published_errors(values)
    rows = _stand_rows(inventory, means, means, intervals, np.arange(len(stands)), None, published)
    domains = _stand_domains(inventory, values, intervals, part(progress, 0.6, 1))
    several = inventory.by_stand.units(np.ones(values.shape[1])) > 1
    for totals, own, flat, plots in zip(wholes, means.values, borrowed & several, values):
        if flat.any() and totals.whole.total_se > 0:
            wording = tr(
                "All plots have the same value in these stands, so they borrow a variance: {0}."
            )
            totals.warnings.append(Finding("flat-stand", wording.format(stands.name(flat))))
        if (own < 0).any() and plots.min() >= 0:
            wording = tr(
                "The regression puts these stands below 0, although no plot is. Read that as "
                "nearly 0; the figures are kept so that sums of stands have no bias: {0}."
            )
            totals.warnings.append(
                Finding("stand-below-zero", wording.format(stands.name(own < 0)))
            )
    return [StandTotals(*each, inventory.areas) for each in zip(wholes, rows, domains)]


def _wholes(
    inventory: Inventory, marks: Floats, values: Floats, intervals: Intervals, progress: Progress
) -> list[Totals]:
    """The whole and its domains for each value. `values` are the measured `marks`, transposed."""
    survey = inventory.survey
    sample = inventory.sample
    area = inventory.extent
    means = inventory.means(marks)
    wholes = sample.estimates(means.times(area), means, intervals)
    alone: list[Estimate | None] = [None] * len(wholes)
    unlike = np.zeros(len(wholes), dtype=bool)
    if inventory.regression is not None:
        published = map(LargeSample, *inventory.regression.published_errors(values))
        wholes = [replace(whole, large_sample=own) for whole, own in zip(wholes, published)]
        plain = inventory.plain.totals(values)
        alone = [*inventory.plain.estimates(plain, plain.times(1 / area), intervals)]
        unlike = inventory.regression.unlike_area(values)
    domains: list[dict[object, Estimate]] = [{} for _ in wholes]
    if survey.domains is not None:
        domains = sample.by_domain(values, survey.domains, survey.measured, intervals, progress)
    shared = inventory.warnings + inventory.doubts(values)
    return [
        Totals(
            whole=whole,
            domains=own,
            estimator=inventory.estimator,
            method=inventory.method,
            variance=sample.variance_name,
            confidence=intervals.confidence,
            extent=area,
            warnings=shared + _value_warnings(whole, is_unlike) + domain_warnings(own),
            plots_alone=plots_alone,
        )
        for whole, own, plots_alone, is_unlike in zip(wholes, domains, alone, unlike)
    ]


def _value_warnings(whole: Estimate, unlike_area: bool) -> list[Finding]:
    if np.isnan(whole.total_se):
        wording = tr("All plots have the same value, so they cannot tell their sampling error.")
        return [Finding("equal-plots", wording)]
    wording = tr(
        "By the rasters, the plots are less like the whole area than chance explains, "
        "so the result leans on the regression. Check that the plots were drawn at "
        "random over this very boundary, with its roads and clearings."
    )
    return [Finding("plots-unlike-area", wording)] if unlike_area else []


def _stand_rows(
    inventory: Inventory,
    per_area: Figures,
    means: Figures,
    intervals: Intervals,
    chosen: Ints,
    members: Flags | None,
    published: Sequence[Floats] = (),
) -> list[list[Estimate]]:
    """For each value, the rows of the `chosen` stands, or of the domain with these `members`."""
    numbers = inventory.by_stand.numbers
    count = len(inventory.areas)
    counts = np.bincount(numbers if members is None else numbers[members], minlength=count)
    filled = chosen[counts[chosen] > 0]
    units = inventory.by_stand.units(np.ones(len(numbers)))[filled, None].astype(int)
    basis = (np.bincount(numbers)[filled, None], units, np.maximum(units - 1, 1))
    totals, means = (
        Figures(*(array[:, filled].T for array in figures))
        for figures in (per_area.times(inventory.areas), means)
    )
    rows = np.full((len(chosen), len(per_area.values)), UNMEASURED)
    errors = [each[:, filled].T for each in published]
    found = intervals.estimates(totals, means, counts[filled, None], basis, errors)
    rows[np.repeat(counts[chosen, None] > 0, rows.shape[1], axis=1)] = found
    return rows.T.tolist()


def _stand_domains(
    inventory: Inventory, values: Floats, intervals: Intervals, progress: Progress
) -> list[list[dict[object, Estimate]]]:
    """For each value and stand, the domains that were found in it."""
    survey = inventory.survey
    found: list[list[dict[object, Estimate]]] = [[{} for _ in inventory.areas] for _ in values]
    if survey.domains is None:
        return found
    names, codes = np.unique(survey.domains, return_inverse=True)
    for code, name in enumerate(names.tolist()):
        progress(code / len(names))
        listed = (codes == code) & (survey.measured | (name != ""))
        chosen = np.intersect1d(inventory.numbers[listed], inventory.by_stand.numbers)
        members = listed[survey.measured]
        per_area = inventory.by_stand.means(values, None, members)[0]
        means = inventory.by_stand.means(values, np.ones(len(members)), members)[0]
        rows = _stand_rows(inventory, per_area, means, intervals, chosen, members)
        for stands, own in zip(found, rows):
            for number, row in zip(chosen, own):
                stands[number][name] = row
    return found
