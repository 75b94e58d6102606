"""The total over an area, from plots."""

from __future__ import annotations

from numpy.typing import ArrayLike

from ..data.survey import Survey
from ..progress import Progress, silent
from ..sampling import IndependentPlots, PlotDesign, Region
from .inventory import Inventory
from .stands import plot_totals
from .totals import Totals
from .weighted import check_measured


def area_total(
    survey: Survey,
    region: Region,
    design: type[PlotDesign] = IndependentPlots,
    *,
    unit: float = 1,
    expected_size: float | None = None,
    subarea: bool = False,
    proxy_means: ArrayLike | None = None,
    confidence: float = 95,
    progress: Progress = silent,
) -> Totals:
    """T = Σ y/π for the sampling density π (Cordy 1993; Rodríguez and Ávila 2003).

    Args:
        survey: A row for each plot. Marks are per `unit` of area, and NaN where a plot was not
            measured. Probabilities are the densities, in plots per square map unit. Clusters and
            strata, if it has any, are those that the plots were drawn in.
        region: The area that the total is for.
        design: The class of the design that the plots were drawn with. It gives the variance.
        unit: The marks' unit of area in square map units: 10,000 for hectares on a map in metres.
        expected_size: The number of plots that was asked for, where that number is random.
        subarea: Whether `region` is only a part of the area that the plots were drawn in.
        proxy_means: The mean over the region of each of the survey's proxies. With them the total
            is the regression estimator's.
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
    check_measured(survey)
    inventory = Inventory(
        survey,
        region,
        design,
        unit=unit,
        expected_size=expected_size,
        subarea=subarea,
        proxy_means=proxy_means,
    )
    return plot_totals(inventory, survey.marks[:, None], confidence, False, progress)[0].totals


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
