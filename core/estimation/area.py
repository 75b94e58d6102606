"""The total over an area, from plots."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..data.survey import Survey
from ..errors import InputError
from ..language import tr
from ..progress import Progress, silent
from ..sampling import IndependentPlots, PlotDesign, Region
from ..sampling.variance import Variance, independent_selections
from .estimators import Estimator, Expansion, Ratio
from .totals import Estimate, Totals, domain_warnings
from .weighted import WeightedSample, check_measured

_DEVIATIONS = 4  # the plots' estimate of the area strays further in under one draw of 10,000


def area_total(
    survey: Survey,
    region: Region,
    design: type[PlotDesign] = IndependentPlots,
    *,
    unit: float = 1,
    expected_size: float | None = None,
    subarea: bool = False,
    confidence: float = 95,
    progress: Progress = silent,
) -> Totals:
    """T = Σ y/π for the sampling density π (Cordy 1993; Rodríguez and Ávila 2003).

    Args:
        survey: A row for each plot. Marks are per `unit` of area, and NaN where a plot was not
            measured. Probabilities are the densities, in plots per square map unit.
        region: The area that the total is for.
        design: The class of the design that the plots were drawn with. It gives the variance.
        unit: The marks' unit of area in square map units: 10,000 for hectares on a map in metres.
        expected_size: The number of plots that was asked for, where that number is random.
        subarea: Whether `region` is only a part of the area that the plots were drawn in.
        confidence: The level of the intervals, in percent.
        progress: Told the finished share of the work.

    Returns:
        Totals over the region, and means per `unit` of area.

    Example:
        >>> two_hectares = Region([[[(0, 0), (200, 0), (200, 100), (0, 100)]]])
        >>> whole = area_total(Survey([240.0, 260.0]), two_hectares, unit=10_000).whole
        >>> round(whole.total), round(whole.total_se)
        (500, 20)
    """
    plots = PlotSample(survey, region, design, unit, expected_size, subarea)
    expansion = plots.expansion()
    spread = plots.variance(expansion.weights)
    sample = WeightedSample(plots.measured.marks, expansion, spread, confidence)
    domains: dict[object, Estimate] = {}
    if survey.domains is not None:
        domains = sample.by_domain(survey.domains, survey.measured, progress)
    estimator = Estimator.HORVITZ_THOMPSON
    method = estimator.describe()
    if plots.scaled_to_area:
        estimator = Estimator.RATIO
        method = tr("weighted mean of the plots times the area")
    return Totals(
        whole=sample.whole(plots.area, sample.marks),
        domains=domains,
        estimator=estimator,
        method=method,
        variance=spread.name,
        confidence=confidence,
        extent=plots.area,
        warnings=plots.warnings + domain_warnings(domains),
    )


def estimate_area_total(
    xy: ArrayLike,
    marks: ArrayLike,
    region: Region,
    design: type[PlotDesign] = IndependentPlots,
    *,
    density: ArrayLike | None = None,
    unit: float = 1,
    domains: ArrayLike | None = None,
    expected_size: float | None = None,
    subarea: bool = False,
    confidence: float = 95,
    progress: Progress = silent,
) -> Totals:
    """`area_total` from separate arrays.

    `xy`, `marks`, `density` (its probabilities) and `domains` are the columns of a `Survey`. The
    other arguments are those of `area_total`.
    """
    return area_total(
        Survey(marks, xy, probabilities=density, domains=domains),
        region,
        design,
        unit=unit,
        expected_size=expected_size,
        subarea=subarea,
        confidence=confidence,
        progress=progress,
    )


class PlotSample:
    """The plots of one draw in one area, set against their design.

    Areas that were drawn in separately each have one of these, and their totals and variances
    add. Any `Expansion` of `pi` can weight the plots, and `variance` takes any weights.

    Where the number of plots is random, `expected_size` rescales π to the number that came out
    (Rodríguez and Ávila 2003, eq. 12). Without it, a Poisson process keeps their eq. 10, while a
    grid, or the plots that fell in a subarea, give the weighted mean times the area: their
    variance formulas cannot see the error that the random number would add.

    The arguments are those of `area_total`.

    Attributes:
        measured: The plots with a mark.
        area: The region's area, in the marks' unit of area.
        pi: The density of measured plots at each of them, per that unit.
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
        check_measured(survey)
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
        self._poisson = random_number and design.independent and not subarea
        self.scaled_to_area = random_number and not self._poisson
        if design.uses_positions and not self.measured.located.all():
            self._design = IndependentPlots
            self.warnings.append(
                tr("Some plots have no position, so the error takes no credit for the spread.")
            )

    def expansion(self) -> Expansion:
        """The weights that the design gives by itself, without proxies."""
        if self.scaled_to_area:
            return Ratio(self.pi, np.ones(len(self.pi)), self.area)
        return Expansion(self.pi)

    def variance(self, weights: Floats) -> Variance:
        """The variance estimator for plots that stand for `weights` units of area each."""
        if self._poisson:
            return independent_selections(np.zeros(len(weights)))
        return self._design.variance(self.measured.xy, weights, self._region)


def _checked_size(size: float) -> float:
    if not size > 0:
        raise InputError(
            tr("The expected number of plots is {0}.").format(size),
            tr("Give the number that was asked for when the plots were drawn."),
        )
    return size


def _densities(survey: Survey, area: float) -> tuple[Floats, list[str]]:
    """The density of measured plots at each of them, and what is doubtful about it."""
    warnings = []
    drawn = len(survey)
    count = int(survey.measured.sum())
    if count < drawn:
        warnings.append(
            tr(
                "{0} of the {1} plots were not measured. The measured ones stand in for them, "
                "which biases the total if the missing ones are different. A plot without trees "
                "must have the value 0."
            ).format(drawn - count, drawn)
        )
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
            tr(
                "By their densities the plots stand for {0:.3g} times the boundary's area. Check "
                "that this is the boundary they were drawn in, and that the densities are per "
                "square unit of this layer."
            ).format(covered / area)
        )
    return pi, warnings
