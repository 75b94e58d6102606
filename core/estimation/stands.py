"""Totals for each stand of an estate, and for the whole."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Flags, Floats, Ints
from ..data.region import Region
from ..data.sets import rows_by_number
from ..data.stands import NOWHERE, Stands
from ..data.survey import Survey
from ..errors import InputError
from ..findings import Finding
from ..language import tr
from ..progress import Progress, part, silent
from ..sampling import IndependentPlots, PlotDesign
from ..sampling.variance import Variance, stratified
from ..wording import figure
from .estimators import Estimator, Expansion
from .plots import PlotSample, plot_totals, unmeasured_warnings
from .regression import RegressionEstimator, checked_means, with_means_in_gaps
from .strata import PostStratification, StandSample, Stratification
from .totals import UNMEASURED, Estimate, Totals
from .weighted import WeightedSample, check_measured

_THIN_SHARE = 0.05
"""With more of the area in stands of under two plots, splitting one sample only does harm."""

_EMPTY_BY_CHANCE = 0.25
"""The most area that a draw of random size leaves without plots: e⁻² is 0.14, for two a stand."""

_SAME_DENSITY = 1e-6  # relative; a shapefile or a text file rounds them
_ROUNDING = 1e-12  # of a total: a standard error below this is 0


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

    def unbounded(self) -> StandTotals:
        """The same, with no interval that stops at 0, as one negative plot in any stand asks."""
        return replace(
            self,
            totals=self.totals.unbounded(),
            stands=[each.unbounded() for each in self.stands],
            domains=[{name: own[name].unbounded() for name in own} for own in self.domains],
        )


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

    Args:
        survey: As for `area_total`. Its stands are ids of `stands`; by default the positions
            decide. Densities of a draw by stand must fit the number of plots that came out.
        stands: The stands.
        design: The class of the design that the plots were drawn with.
        drawn_in: All stands as one area, if one sample was drawn over that and is split
            afterwards. None means that each stand was drawn by itself.
        unit: The marks' unit of area in square map units.
        expected_size: As for `area_total`, for one sample.
        subarea: Whether plots were left out for lying outside, for all stands or for each.
        proxy_means: Each stand's mean of each of the survey's proxies, as (stands, proxies). With
            them the stands and the whole get the regression estimator, with one fit for all.
        confidence: The level of the intervals, in percent.
        progress: Told the finished share of the work.

    Example:
        >>> west = Region([[[(0, 0), (1, 0), (1, 1), (0, 1)]]])
        >>> east = Region([[[(1, 0), (4, 0), (4, 1), (1, 1)]]])
        >>> plots = Survey([10, 12, 20, 24], stands=["W", "W", "E", "E"])
        >>> result = stand_totals(plots, Stands(["W", "E"], [west, east]))
        >>> [round(each.total) for each in result.stands], round(result.totals.whole.total)
        ([11, 66], 77)
    """
    check_measured(survey)
    is_part = np.full(len(stands), subarea) | (drawn_in is not None)
    estate = _Estate(survey, stands, design, unit, confidence, proxy_means)
    estate.divide(is_part, part(progress, 0, 0.3))
    estimates = [UNMEASURED] * len(stands)
    domains: list[dict[object, Estimate]] = [{} for _ in estimates]
    for each in estate.parts:
        progress(0.3 + 0.4 * each.number / len(stands))
        own = each.plots.totals(confidence)
        estimates[each.number] = own.whole
        domains[each.number] = own.domains
    step = part(progress, 0.7, 1)
    if drawn_in is None:
        totals = estate.added_up(step)
    else:
        totals = estate.split(drawn_in, expected_size, bool(np.any(subarea)), step)
    estimates = estate.with_regression(estimates, part(progress, 1, 1))
    warnings = unmeasured_warnings(survey) + estate.warnings + _flat_warnings(stands, estimates)
    totals = replace(totals, warnings=warnings + totals.warnings)
    result = StandTotals(totals, estimates, domains, stands.areas / unit)
    return result.unbounded() if (survey.marks < 0).any() else result


class _Estate:
    """The plots sorted into their stands, and the two ways to the whole."""

    def __init__(
        self,
        survey: Survey,
        stands: Stands,
        design: type[PlotDesign],
        unit: float,
        confidence: float,
        proxy_means: ArrayLike | None,
    ) -> None:
        self._survey = survey
        self._numbers = _numbers(survey, stands)
        self._stands = stands
        self._design = design
        self._unit = unit
        self._confidence = confidence
        self._shares = stands.areas * stands.shares / stands.area
        self._units = np.zeros(len(stands), dtype=np.intp)
        self._means = None
        if proxy_means is not None:
            self._means = checked_means(survey, proxy_means, self._shares)
        self._regression: RegressionEstimator | None = None
        self.parts: list[StandSample] = []
        self.warnings: list[str] = []

    def divide(self, is_part: Flags, progress: Progress) -> None:
        """Set each stand's plots against its area, or as a subarea where it `is_part` of one."""
        survey = self._survey
        stands = self._stands
        measured = survey.measured
        places = np.cumsum(measured) - 1
        for number, rows in enumerate(rows_by_number(self._numbers, len(stands))):
            progress(number / len(stands))
            if not measured[rows].any():
                continue
            own = _without_even_density(survey.subset(rows))
            region = stands.regions[number]
            plots = PlotSample(own, region, self._design, self._unit, len(own), is_part[number])
            share = float(stands.shares[number])
            self.parts.append(StandSample(number, places[rows[measured[rows]]], plots, share))
            self._units[number] = plots.units

    def added_up(self, progress: Progress) -> Totals:
        """The whole of stands that were drawn separately."""
        self._warn_for_stands()
        empty = float(self._shares @ (self._units == 0))
        by_chance = not self._design.fixed_size and empty <= _EMPTY_BY_CHANCE
        self._name_thin_stands(by_chance)
        if len(self.parts) == 1:
            self.parts[0].plots.check_clusters()
        expansion = Stratification(self.parts, 1 / (1 - empty) if by_chance else 1)
        variance = stratified([(each.rows, each.plots.weighted[1]) for each in self.parts])
        method = tr("sum of the stands' totals, each from its own plots (stratified)")
        totals = self._whole(expansion, variance, method, by_chance, progress)
        counted = (self._units > 0) | by_chance
        unseen = self._shares[counted & (self._units == 0)] * totals.extent
        return self._regressed(totals, expansion, variance, counted, progress, unseen @ unseen)

    def split(
        self, region: Region, expected_size: float | None, subarea: bool, progress: Progress
    ) -> Totals:
        """The whole of one sample."""
        thin = float(self._shares @ (self._units < 2))
        usable = thin <= _THIN_SHARE and self._means is None
        whole = PlotSample(
            self._survey, region, self._design, self._unit, expected_size, subarea or usable
        )
        whole.check_clusters()
        self.warnings += whole.warnings + whole.doubts()
        if self._means is not None:  # the regression takes the place of the split
            self._name_thin_stands(stand_in=True, in_whole=False)
            plain = whole.totals(self._confidence, progress)
            return self._regressed(plain, *whole.weighted, self._units >= 0, progress)
        self._name_thin_stands(stand_in=True, in_whole=usable)
        if not usable:
            self.warnings.append(
                Finding(
                    "thin-stands",
                    tr(
                        "Stands with fewer than two plots make up {0} % of the area. So the whole "
                        "is estimated from all plots as one sample, and the stands do not add up "
                        "to it."
                    ).format(figure(100 * thin, 2)),
                )
            )
            return whole.totals(self._confidence, progress)
        reached = float(self._shares @ (self._units > 0))
        expansion = PostStratification(self.parts, whole, 1 / reached)
        method = tr("sum of the stands' totals, from one sample split afterwards (post-stratified)")
        return self._whole(expansion, whole.weighted[1], method, True, progress)

    def with_regression(self, estimates: list[Estimate], progress: Progress) -> list[Estimate]:
        """The stands' `estimates` from the regression, if the whole has been given one."""
        improved = list(estimates)
        if self._regression is not None and self._means is not None:
            for each in self.parts:
                progress(each.number / len(estimates))
                plain = estimates[each.number]
                improved[each.number] = self._regression.stand(
                    each, plain, self._means[each.number]
                )
            negative = np.array([each.mean < 0 for each in improved])
            if negative.any() and np.nanmin(self._survey.marks) >= 0:
                wording = tr(
                    "The regression puts these stands below 0, although no plot is. Read that as "
                    "nearly 0; the figures are kept so that sums of stands have no bias: {0}."
                )
                self.warnings.append(wording.format(self._stands.name(negative)))
        return improved

    def _regressed(
        self,
        plain: Totals,
        expansion: Expansion,
        variance: Variance | None,
        counted: Flags,
        progress: Progress,
        unseen: float = 0,
    ) -> Totals:
        """The whole of the `counted` stands from the regression, if there are proxies."""
        if self._means is None or variance is None:
            return plain
        survey = with_means_in_gaps(self._survey, self._means[self._numbers])
        self._regression = RegressionEstimator(survey, expansion, variance, self._confidence)
        means = np.average(self._means, axis=0, weights=self._shares * counted)
        return self._regression.whole(plain, means, progress, unseen)

    def _whole(
        self,
        expansion: Expansion,
        variance: Variance | None,
        method: str,
        stand_in: bool,
        progress: Progress,
    ) -> Totals:
        """If others `stand_in` for a stand without plots, it errs as one random plot would."""
        marks = self._survey.marks[self._survey.measured]
        areas = self._shares * self._stands.area / self._unit
        empty = areas[self._units == 0]
        guessed = (empty @ empty) * marks.var(ddof=1) if stand_in else 0.0
        sample = WeightedSample(
            marks,
            expansion,
            variance,
            self._confidence,
            imputation_variances=np.full(len(marks), guessed / len(marks)),
            imputation_freedom=len(marks) - 1,
        )
        area = float(areas.sum() if stand_in else areas[self._units > 0].sum())
        return plot_totals(sample, self._survey, area, Estimator.RATIO, method, progress)

    def _warn_for_stands(self) -> None:
        """Each warning once, with the stands that it is about."""
        concerned = defaultdict(list)
        for each in self.parts:
            for warning in each.plots.warnings + each.plots.doubts():
                concerned[warning].append(each.number)
        for warning, numbers in concerned.items():
            named = tr("Stands: {0}.").format(self._stands.name(np.array(numbers)))
            self.warnings.append(f"{warning} {named}")

    def _name_thin_stands(self, stand_in: bool, in_whole: bool = True) -> None:
        empty = self._units == 0
        if empty.any():
            found = tr("These stands have no measured plot, and so no figures: {0}.")
            if stand_in and self._means is not None:
                outcome = tr("The whole gives their {0} % of the area what the rasters say.")
            elif stand_in:
                outcome = tr("The whole gives their {0} % of the area the mean of the others.")
            else:
                outcome = tr("The whole is for the other stands, without their {0} % of the area.")
            sentences = [found.format(self._stands.name(empty))]
            sentences += [outcome.format(figure(100 * self._shares @ empty, 2))] * in_whole
            self.warnings.append(Finding("empty-stand", " ".join(sentences)))
        lone = self._units == 1
        if lone.any():
            found = tr("These stands have only one plot or cluster, and so no sampling error: {0}.")
            sentences = [found.format(self._stands.name(lone))]
            sentences += [tr("In the whole they borrow the variance of all plots.")] * in_whole
            self.warnings.append(Finding("lone-plot", " ".join(sentences)))


def _numbers(survey: Survey, stands: Stands) -> Ints:
    """The place of each plot's stand among the `stands`."""
    if survey.stands is None:
        numbers = stands.place(survey.xy).stands
    else:
        number_of = {name: number for number, name in enumerate(stands.ids)}
        numbers = np.array([number_of.get(name, NOWHERE) for name in survey.stands.tolist()])
    if (numbers == NOWHERE).any():
        raise InputError(
            tr("{0} plots are in none of the stands.").format(int((numbers == NOWHERE).sum())),
            tr("Leave them out, or give their stands."),
        )
    return numbers


def _without_even_density(survey: Survey) -> Survey:
    """The area times the plain mean holds even if the stand was redrawn or a plot was lost."""
    if survey.probabilities is None:
        return survey
    densities = survey.probabilities[survey.measured]
    even = np.ptp(densities) <= _SAME_DENSITY * densities.max() and densities.min() > 0
    return survey.replace(probabilities=None) if even else survey


def _flat_warnings(stands: Stands, estimates: list[Estimate]) -> list[str]:
    flat = np.array([each.total_se <= _ROUNDING * abs(each.total) for each in estimates])
    if not flat.any() or not any(each.total_se > _ROUNDING * abs(each.total) for each in estimates):
        return []
    wording = tr(
        "All plots have the same value in these stands, so their sampling error is given as 0, "
        "although it is not known: {0}."
    )
    return [Finding("flat-stand", wording.format(stands.name(flat)))]
