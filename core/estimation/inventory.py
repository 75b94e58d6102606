"""Plots set against their design: the one way to any mean of theirs, and to its error."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Flags, Floats, Ints
from ..blocks import blocks
from ..data.region import Region
from ..data.sets import rows_by_number
from ..data.stands import NOWHERE, Stands
from ..data.survey import Survey
from ..errors import InputError
from ..findings import Finding
from ..language import tr
from ..libraries import sparse
from ..progress import Progress, silent
from ..sampling import IndependentPlots, PlotDesign
from ..sampling.variance import Variance, stratified
from ..wording import figure
from .by_stand import StandEstimator
from .estimators import Estimator, Expansion
from .figures import Figures
from .plots import PlotSample, unmeasured_warnings
from .regression import RegressionEstimator, checked_means
from .strata import PostStratification, StandSample, Stratification
from .weighted import Guess, WeightedSample

_THIN_SHARE = 0.05
"""With more of the area in stands of under two plots, splitting one sample only does harm."""

_EMPTY_BY_CHANCE = 0.25
"""The most area that a draw of random size leaves without plots: e⁻² is 0.14, for two a stand."""

_SAME_DENSITY = 1e-6  # relative; a shapefile or a text file rounds them
_CELLS_AT_ONCE = 500_000  # of the table of plots by values, which bounds the memory
_CELLS_A_STAND = 800  # more, since each pass over the stands has a cost of its own


class Inventory:
    """The weights and the variance estimator of some plots, worked out once for any values.

    Args:
        survey: As for `area_total`. Its marks only tell which plots were measured. Its stands are
            ids of `stands`; by default the positions decide. Densities of a draw by stand must
            fit the number of plots that came out.
        drawn_in: The area that one sample was drawn over. None if each stand was drawn by itself.
        design: The class of the design that the plots were drawn with.
        stands: The stands, if the area has any.
        unit: The values' unit of area in square map units.
        expected_size: As for `area_total`, for one sample.
        subarea: Whether plots were left out for lying outside, for the whole or for each stand.
        proxy_means: The mean of each of the survey's proxies in each stand, or else in the area.
            With them all figures are the regression estimator's, with one fit for all stands.
        progress: Told the finished share of the work.

    Attributes:
        sample: The measured plots, weighted for the whole.
        plain: The same without the regression.
        extent: The area that the whole is for, in the values' unit of area.
        areas: Each stand's area, in that unit.
        counted: The stands that the whole is for.
        numbers: The stand of each plot.
        estimator: The kind of estimator that the whole has.
        method: Its name, for a sentence.
        regression: The fit to the proxies, if there is one.
        by_stand: Gives each stand's means.
        warnings: What the user should know, whatever the values.

    Example:
        >>> hectare = Region([[[(0, 0), (100, 0), (100, 100), (0, 100)]]])
        >>> means = Inventory(Survey([0, 0]), hectare).means([[240, 20], [260, 30]])
        >>> means.values.round().tolist(), means.errors.round().tolist()
        ([250.0, 25.0], [10.0, 5.0])
    """

    def __init__(
        self,
        survey: Survey,
        drawn_in: Region | None,
        design: type[PlotDesign] = IndependentPlots,
        stands: Stands | None = None,
        *,
        unit: float = 1,
        expected_size: float | None = None,
        subarea: Flags | bool = False,
        proxy_means: ArrayLike | None = None,
        progress: Progress = silent,
    ) -> None:
        self.survey = survey
        self.stands = stands
        self.warnings = unmeasured_warnings(survey)
        self.regression: RegressionEstimator | None = None
        self._shares = np.ones(1) if stands is None else stands.areas * stands.shares / stands.area
        self._regressed = proxy_means is not None
        means = np.empty((len(self._shares), 0))
        if proxy_means is not None:
            means = checked_means(survey, proxy_means, self._shares)
        self.numbers = (
            np.zeros(len(survey), np.intp) if stands is None else _numbers(survey, stands)
        )
        self.areas = np.empty(0) if stands is None else stands.areas / unit
        self._units = np.zeros(len(self._shares), dtype=np.intp)
        self._parts: list[StandSample] = []
        self._one_sample: PlotSample | None = None
        if stands is not None:
            is_part = np.full(len(stands), subarea) | (drawn_in is not None)
            self._divide(stands, design, unit, is_part, progress)
        if drawn_in is not None:
            counted = self._as_one(drawn_in, design, unit, expected_size, bool(np.any(subarea)))
        elif stands is not None:
            counted = self._add_up(stands, design, unit)
        else:
            raise InputError(tr("The plots have no area."), tr("Give the area or its stands."))
        self.counted: Flags = counted
        self.sample = self.plain
        if self._regressed:
            self._regress(means, counted)
        self.by_stand = StandEstimator(self._parts, len(self._shares), self.regression, means)

    def means(self, values: Any, per: Any = None, progress: Progress = silent) -> Figures:
        """The whole's mean of each column of `values`. Totals are these `times` the `extent`.

        Args:
            values: Per unit of area, as (plots, columns): an array, or a sparse matrix of SciPy's.
                The rows of plots that were not measured are ignored.
            per: The same of values to divide by, for ratios of means such as Lorey's height.
            progress: Told the finished share of the work.
        """
        return _joined([self._means(*block) for block in self._blocks(values, per, progress)])

    def stand_means(self, values: Any, per: Any = None, progress: Progress = silent) -> Figures:
        """As `means`, for each stand: as (columns, stands), with NaN where it has no plot."""
        tables = self._blocks(values, per, progress)
        return _joined([self.by_stand.means(*block)[0] for block in tables])

    def doubts(self, values: Floats) -> list[Finding]:
        """The design's warnings about the errors of `values`, as (values, measured plots)."""
        if self._one_sample is not None:
            return self._one_sample.doubts(values)
        return self._by_warning([each.plots.doubts(values[:, each.rows]) for each in self._parts])

    def _blocks(self, values: Any, per: Any, progress: Progress) -> Iterator[list[Any]]:
        """The measured rows of `values`, and of `per` if it is given, a few columns at a time."""
        tables: list[Any] = [
            table.tocsc() if sparse.issparse(table) else np.asarray(table, dtype=float)
            for table in ([values] if per is None else [values, per])
        ]
        shape = (len(self.survey), tables[0].shape[-1])
        if any(table.shape != shape for table in tables):
            raise InputError(
                tr("The values are no table with a row for each of {0} plots.").format(shape[0]),
                tr("Give a column for each value, and as many to divide by."),
            )
        at_once = (_CELLS_AT_ONCE + _CELLS_A_STAND * len(self._parts)) // shape[0]
        for columns, _ in blocks(shape[1], at_once, progress):
            parts = [table[:, columns] for table in tables]
            dense = [part.toarray() if sparse.issparse(part) else part for part in parts]
            yield [np.ascontiguousarray(part[self.survey.measured].T) for part in dense]

    def _means(self, values: Floats, per: Floats | None = None) -> Figures:
        """Equal plots show no variance. Stands of such plots borrow one; else it is not known."""
        if per is None:
            means = self.sample.totals(values).times(1 / self.extent)
        else:
            means = self.sample.ratios(values, per)
        if (means.spread | np.isnan(means.variances)).all():
            return means
        borrowed: Any = np.nan
        if self._parts and self.regression is None:
            variances = self.by_stand.means(values, per)[0].variances
            borrowed = variances[:, self._units > 0] @ self._shares[self._units > 0] ** 2
        elif per is None:  # unequal values can be explained in full by the proxies or the densities
            borrowed = np.where(np.ptp(values, axis=-1) > 0, means.variances, np.nan)
        flat = ~means.spread & ~np.isnan(means.variances)
        return means._replace(variances=np.where(flat, borrowed, means.variances))

    def _divide(
        self,
        stands: Stands,
        design: type[PlotDesign],
        unit: float,
        is_part: Flags,
        progress: Progress,
    ) -> None:
        """Set each stand's plots against its area, or as a subarea where it `is_part` of one."""
        measured = self.survey.measured
        places = np.cumsum(measured) - 1
        for number, rows in enumerate(rows_by_number(self.numbers, len(stands))):
            progress(number / len(stands))
            if not measured[rows].any():
                continue
            own = _without_even_density(self.survey.subset(rows))
            plots = PlotSample(own, stands.regions[number], design, unit, len(own), is_part[number])
            share = float(stands.shares[number])
            self._parts.append(StandSample(number, places[rows[measured[rows]]], plots, share))
            self._units[number] = plots.units

    def _add_up(self, stands: Stands, design: type[PlotDesign], unit: float) -> Flags:
        """Weigh stands that were drawn separately. Returns those that the whole is for."""
        self.warnings += self._by_warning([each.plots.warnings for each in self._parts])
        empty = float(self._shares @ (self._units == 0))
        by_chance = not design.fixed_size and empty <= _EMPTY_BY_CHANCE
        self._name_thin_stands(stands, by_chance)
        counted = (self._units > 0) | by_chance
        self.extent = float(self._shares @ counted) * stands.area / unit
        expansion = Stratification(self._parts, 1 / (1 - empty) if by_chance else 1)
        variance = stratified([(each.rows, each.plots.variance) for each in self._parts])
        method = tr("sum of the stands' totals, each from its own plots (stratified)")
        self._weigh(expansion, variance, Estimator.RATIO, method, counted & (self._units == 0))
        return counted

    def _as_one(
        self,
        region: Region,
        design: type[PlotDesign],
        unit: float,
        expected_size: float | None,
        subarea: bool,
    ) -> Flags:
        """Weigh one sample, and split it by the stands unless a regression takes that place."""
        stands = self.stands
        thin = float(self._shares @ (self._units < 2))
        split = thin <= _THIN_SHARE and not self._regressed
        plots = PlotSample(self.survey, region, design, unit, expected_size, subarea or split)
        self._one_sample = plots
        self.warnings += plots.warnings
        self.extent = plots.area
        if stands is not None:
            self._name_thin_stands(stands, stand_in=True, in_whole=split)
        if stands is not None and split:
            self.extent = stands.area / unit
            scale = 1 / float(self._shares @ (self._units > 0))
            expansion = PostStratification(self._parts, plots, scale)
            method = tr(
                "sum of the stands' totals, from one sample split afterwards (post-stratified)"
            )
            self._weigh(expansion, plots.variance, Estimator.RATIO, method, self._units == 0)
        elif plots.scaled_to_area:
            method = tr("weighted mean of the plots times the area")
            self._weigh(plots.expansion, plots.variance, Estimator.RATIO, method)
        else:
            self._weigh(plots.expansion, plots.variance, Estimator.HORVITZ_THOMPSON)
        if stands is not None and not (split or self._regressed):
            wording = tr(
                "Stands with fewer than two plots make up {0} % of the area. So the whole is "
                "estimated from all plots as one sample, and the stands do not add up to it."
            )
            self.warnings.append(Finding("thin-stands", wording.format(figure(100 * thin, 2))))
        return np.ones(len(self._shares), dtype=bool)

    def _weigh(
        self,
        expansion: Expansion,
        variance: Variance | None,
        estimator: Estimator,
        method: str = "",
        unseen: Flags | bool = False,
    ) -> None:
        """Each `unseen` stand, which the others stand in for, errs as one random plot would."""
        self.estimator = estimator
        self.method = method or estimator.describe()
        squares = self._unseen = float(np.sum((self._shares * unseen * self.extent) ** 2))
        guess = Guess(
            lambda values, members: squares * members.mean() * values.var(axis=-1, ddof=1),
            len(expansion.weights) - 1,
        )
        self.plain = WeightedSample(expansion, variance, guess if squares else None)

    def _regress(self, means: Floats, counted: Flags) -> None:
        """A gap in a proxy gets its stand's mean. That keeps the mean, so it brings no bias."""
        survey = self.survey
        if self.plain.variance is None:
            return
        proxies = np.where(np.isnan(survey.proxies), means[self.numbers], survey.proxies)
        self.regression = RegressionEstimator(
            survey.replace(proxies=proxies).subset(survey.measured),
            self.plain.expansion,
            self.plain.variance,
            np.average(means, axis=0, weights=self._shares * counted),
            self.extent,
            self._unseen,
        )
        self.sample = self.regression.sample
        self.warnings += self.regression.warnings
        self.estimator = Estimator.REGRESSION
        self.method = self.estimator.describe()

    def _by_warning(self, findings: list[list[Finding]]) -> list[Finding]:
        """The `findings` of each stand with plots: each once, with the stands that it is about."""
        concerned = defaultdict(list)
        for each, own in zip(self._parts, findings):
            for finding in own:
                concerned[finding].append(each.number)
        return [
            Finding(
                text.code, f"{text} {tr('Stands: {0}.').format(self.stands.name(np.array(rows)))}"
            )
            for text, rows in concerned.items()
            if self.stands is not None
        ]

    def _name_thin_stands(self, stands: Stands, stand_in: bool, in_whole: bool = True) -> None:
        empty = self._units == 0
        if empty.any():
            found = tr("These stands have no measured plot, and so no figures: {0}.")
            if stand_in and self._regressed:
                outcome = tr("The whole gives their {0} % of the area what the rasters say.")
            elif stand_in:
                outcome = tr("The whole gives their {0} % of the area the mean of the others.")
            else:
                outcome = tr("The whole is for the other stands, without their {0} % of the area.")
            sentences = [found.format(stands.name(empty))]
            sentences += [outcome.format(figure(100 * self._shares @ empty, 2))] * in_whole
            self.warnings.append(Finding("empty-stand", " ".join(sentences)))
        lone = self._units == 1
        if lone.any():
            found = tr(
                "These stands have only one plot or cluster, so they borrow a variance: {0}."
            )
            self.warnings.append(Finding("lone-plot", found.format(stands.name(lone))))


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


def _joined(parts: list[Figures]) -> Figures:
    return Figures(*map(np.concatenate, zip(*(np.broadcast_arrays(*each) for each in parts))))
