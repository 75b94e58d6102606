"""The total over an area, from plots."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Flags, Floats, as_points
from ..errors import InputError
from ..language import tr
from ..progress import Progress, silent
from ..sampling import IndependentPlots, PlotDesign, PoissonPlots, Region, SystematicPlots
from . import variance
from .cruise import column, measured_rows
from .estimators import Estimator, Expansion, Ratio
from .totals import Estimate, Tally, Totals, thin_domains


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
    """T = Σ y/π for the sampling density π (Cordy 1993; Rodríguez and Ávila 2003).

    `density` (by default equal) is per square map unit, and the marks are per `unit` of those:
    10,000 for hectares on a map in metres. A NaN mark is a plot that was not measured.

    Where the number of plots is random, `expected_size` rescales π to the number that came out
    (their eq. 12). Without it, a Poisson process keeps eq. 10, while a systematic grid, or the
    plots that fell in a `subarea` of the area drawn in, give the weighted mean times the area:
    their variance formulas cannot see the error that the random number would add.
    """
    values = np.atleast_1d(np.asarray(marks, dtype=float))
    measured, area = measured_rows(values), region.area
    if not unit > 0:
        raise InputError(tr("The unit of area has no size."), tr("Give it in square map units."))
    pi, warnings = _densities(density, measured, area)
    estimator, random_size = Estimator.HORVITZ_THOMPSON, False
    if density is not None:
        if expected_size is not None and not (design.fixed_size or subarea):
            pi = pi * len(values) / _checked_size(expected_size)
        elif subarea or issubclass(design, SystematicPlots):
            estimator = Estimator.RATIO
        else:
            random_size = design is PoissonPlots
    pi, count = pi * unit, len(pi)
    to_area = estimator is Estimator.RATIO
    expansion = Ratio(pi, np.ones(count), area / unit) if to_area else Expansion(pi)
    if random_size:
        spread = variance.independent_selections(np.zeros(count))
    else:
        places = as_points(column(xy, len(values), tr("positions"))[measured])
        spread = _variance(design, places, expansion.weights, region)
    tally = Tally(values[measured], np.zeros(count, dtype=bool), expansion, spread, confidence)
    whole = tally.estimate(values[measured], np.ones(count, dtype=bool), area / unit)
    parts: dict[object, Estimate] = {}
    if domains is not None:
        labels = column(domains, len(values), tr("domains"), None)
        parts = tally.by_domain(values[measured], labels, measured, progress)
    method = tr("weighted mean of the plots times the area") if to_area else estimator.describe()
    warnings += thin_domains(parts)
    return Totals(whole, parts, estimator, method, spread.name, confidence, area / unit, warnings)


def _variance(
    design: type[PlotDesign], xy: Floats, weights: Floats, region: Region
) -> variance.Variance:
    if design in (IndependentPlots, PoissonPlots):
        return variance.independent_plots()
    if issubclass(design, SystematicPlots):
        return variance.systematic(xy, weights, region.centre)
    return variance.local(xy)


def _checked_size(size: float) -> float:
    if not size > 0:
        raise InputError(
            tr("The expected number of plots is {0}.").format(size),
            tr("Give the number that was asked for when the plots were drawn."),
        )
    return size


def _densities(density: ArrayLike | None, measured: Flags, area: float) -> tuple[Floats, list[str]]:
    """The density of measured plots at each of them, and what is doubtful about it."""
    warnings = []
    drawn, count = len(measured), int(measured.sum())
    if count < drawn:
        warnings.append(
            tr(
                "{0} of the {1} plots were not measured. The measured ones stand in for them, "
                "which biases the total if the missing ones are different. A plot without trees "
                "must have the value 0."
            ).format(drawn - count, drawn)
        )
    if density is None:
        return np.full(count, count / area), warnings
    pi = column(density, drawn, tr("densities"))[measured] * count / drawn
    if not (np.isfinite(pi) & (pi > 0)).all():
        raise InputError(
            tr("Some sampling densities are missing, zero or negative."),
            tr("Give the densities that the plots were drawn with."),
        )
    # Σ 1/π estimates the area, with a standard error of √(Σ 1/π²) at most for these designs.
    covered = float((1 / pi).sum())
    if abs(np.log(covered / area)) > 4 * np.sqrt((1 / pi**2).sum()) / covered:
        warnings.append(
            tr(
                "By their densities the plots stand for {0:.3g} times the boundary's area. Check "
                "that this is the boundary they were drawn in, and that the densities are per "
                "square unit of this layer."
            ).format(covered / area)
        )
    return pi, warnings
