"""The plots of one draw, with their weights and their variance estimator."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..arrays import Floats, Ints, Labels
from ..data.ids import distinct
from ..data.sets import centres_of, rows_by_number, totals_of
from ..data.survey import Survey
from ..errors import InputError
from ..findings import Finding
from ..language import tr
from ..sampling import IndependentPlots, PlotDesign, Region
from ..sampling.variance import (
    Variance,
    clustered,
    independent_plots,
    independent_selections,
    local,
    stratified,
)
from .estimators import Expansion, Ratio

_DEVIATIONS = 4  # the plots' estimate of the area strays further in under one draw of 10,000


class PlotSample:
    """The plots of one draw in one area, set against their design.

    Areas that were drawn in separately each have one of these, and their totals and variances
    add.

    Where the number of plots is random, `expected_size` rescales π to the number that came out
    (Rodríguez and Ávila 2003, eq. 12). Without it, a Poisson process keeps their eq. 10, while a
    grid, or the plots that fell in a subarea, give the weighted mean times the area: their
    variance formulas cannot see the error that the random number would add. So do
    clusters, which the boundary cuts to any size, and strata, whose areas are not known here.

    The arguments are those of `area_total`. At least one plot must have a mark.

    Attributes:
        measured: The plots with a mark.
        area: The region's area, in the marks' unit of area.
        pi: The density of measured plots at each of them, per that unit.
        clusters: The number of each one's cluster, from 0; a plot without one is its own.
        units: How many clusters that makes.
        scaled_to_area: Whether the weights have to be scaled to add up to the area.
        warnings: What the user should know about the plots.
    """

    def __init__(
        self,
        survey: Survey,
        region: Region,
        design: type[PlotDesign],
        unit: float = 1,
        expected_size: float | None = None,
        subarea: bool = False,
    ) -> None:
        if not unit > 0:
            raise InputError(
                tr("The unit of area has no size."), tr("Give it in square map units.")
            )
        self._region = region
        self._design = design
        self.measured = survey.subset(survey.measured)
        self.area = region.area / unit
        density, self.warnings = _densities(survey, region.area)
        # Without densities, the number of plots that came out is shared evenly over the area.
        random_number = survey.probabilities is not None and (subarea or not design.fixed_size)
        if random_number and expected_size is not None and not subarea:
            density = density * len(survey) / _checked_size(expected_size)
            random_number = False
        self.pi = density * unit
        self.clusters = _numbered(self.measured.clusters, len(self.measured))
        self.units = int(self.clusters.max()) + 1
        grouped = self.units < len(self.measured) or survey.strata is not None
        self._poisson = random_number and design.independent and not (subarea or grouped)
        self.scaled_to_area = grouped or (random_number and not self._poisson)
        if design.uses_positions and not self.measured.located.all():
            self._design = IndependentPlots
            self.warnings.append(
                Finding(
                    "no-spread-credit",
                    tr("Some plots have no position, so the error takes no credit for the spread."),
                )
            )

    @cached_property
    def expansion(self) -> Expansion:
        """The weights that the design gives by itself, without proxies."""
        if self.scaled_to_area:
            return Ratio(self.pi, np.ones(len(self.pi)), self.area)
        return Expansion(self.pi)

    @cached_property
    def variance(self) -> Variance | None:
        """The variance estimator. One plot or cluster has none."""
        weights = self.expansion.weights
        if self.units < 2:
            return None
        if self._poisson:
            return independent_selections(np.zeros(len(weights)))
        if self.measured.strata is not None:
            names, strata = distinct(self.measured.strata)
            members = rows_by_number(strata, len(names))
            return stratified([(rows, self._within_stratum(rows)) for rows in members])
        if self.units == len(weights):
            return self._design.variance(self.measured.xy, weights, self._region)
        sums = totals_of(self.clusters, weights)
        centres = centres_of(self.clusters, self.measured.xy)
        return clustered(self.clusters, self._design.variance(centres, sums, self._region))

    def error_terms(self, values: Floats) -> Floats:
        """The terms that the `variance` is taken of, for `values` as (values, measured plots)."""
        return self.expansion.weights * self.expansion.residuals(values)

    def doubts(self, values: Floats) -> list[Finding]:
        """The design's warning, if it has reason to distrust its variance for any of the values."""
        if self.variance is None or self.measured.strata is not None:
            return []
        doubt = self._design.doubt(
            centres_of(self.clusters, self.measured.xy),
            totals_of(self.clusters, self.expansion.weights),
            totals_of(self.clusters, self.error_terms(values), self.units),
            self._region,
        )
        return [Finding("narrow-interval", doubt)] if doubt else []

    def _within_stratum(self, rows: Ints) -> Variance | None:
        """Without the stratum's outline, a design has only the plots' positions to go by."""
        names, clusters = distinct(self.clusters[rows])
        if len(names) < 2:
            return None
        centres = centres_of(clusters, self.measured.xy[rows])
        between = local(centres) if self._design.uses_positions else independent_plots()
        return between if len(names) == len(rows) else clustered(clusters, between)


def unmeasured_warnings(survey: Survey) -> list[Finding]:
    """The warning about plots without a mark, if there are any."""
    missing = int((~survey.measured).sum())
    wording = tr(
        "{0} of the {1} plots were not measured. The measured ones stand in for them, "
        "which biases the total if the missing ones are different. In a value per unit of "
        "area, a plot without trees must have the value 0."
    )
    return [Finding("missed-plots", wording.format(missing, len(survey)))] if missing else []


def _numbered(clusters: Labels | None, count: int) -> Ints:
    """Clusters as numbers from 0, with one of its own for each row that has none."""
    if clusters is None:
        return np.arange(count)
    keys = [(row,) if name == "" else name for row, name in enumerate(clusters.tolist())]
    return distinct(keys)[1]


def _checked_size(size: float) -> float:
    if not size > 0:
        raise InputError(
            tr("The expected number of plots is {0}.").format(size),
            tr("Give the number that was asked for when the plots were drawn."),
        )
    return size


def _densities(survey: Survey, area: float) -> tuple[Floats, list[Finding]]:
    """The density of measured plots at each of them, and what is doubtful about it."""
    warnings: list[Finding] = []
    drawn = len(survey)
    count = int(survey.measured.sum())
    if survey.probabilities is None:
        return np.full(count, count / area), warnings
    pi = survey.probabilities[survey.measured] * count / drawn
    if not (np.isfinite(pi) & (pi > 0)).all():
        raise InputError(
            tr("Some sampling densities are missing, zero or negative."),
            tr("Give the densities that the plots were drawn with."),
        )
    # Σ 1/π estimates the area, with a standard error of √(Σ 1/π²) at most for these designs.
    covered = float((1 / pi).sum())
    relative_error = np.sqrt((1 / pi**2).sum()) / covered
    if abs(np.log(covered / area)) > _DEVIATIONS * relative_error:
        warnings.append(
            Finding(
                "other-area",
                tr(
                    "By their densities the plots stand for {0:.3g} times the boundary's area. "
                    "Check that this is the boundary they were drawn in, and that the densities "
                    "are per square unit of this layer."
                ).format(covered / area),
            )
        )
    return pi, warnings
