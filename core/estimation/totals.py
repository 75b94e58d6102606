"""The table of totals and means, for the whole and for each domain."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

from ..findings import Finding
from ..language import tr
from ..wording import listing
from .estimators import Estimator

_FEW = 10  # measurements under which an estimate is far from normal


class Basis(NamedTuple):
    """The sample behind an estimate, outside its domain too.

    Attributes:
        rows: The trees or plots that were left to chance.
        units: How many of them were drawn separately: the clusters, if there are any.
        freedom: The degrees of freedom of the variance.
    """

    rows: int
    units: int
    freedom: float


class LargeSample(NamedTuple):
    """The standard errors of a regression estimate's mean by the two published formulas.

    Attributes:
        g_weight: With the error of the fitted coefficients.
        external: As if the coefficients came from other data.
    """

    g_weight: float
    external: float


@dataclass(frozen=True)
class Estimate:
    """A total and a mean with their standard errors; NaN where the sample cannot tell.

    Attributes:
        count: The number of trees or plots measured.
        total: In the unit of the marks; for plots, times the unit of area.
        total_se: Its standard error.
        mean: Per tree, or per unit of area.
        mean_se: Its standard error.
        t: Half the interval in standard errors: Student's quantile, widened for a regression
            on trees.
        least: Where the interval stops: at 0 if no measured value is negative.
        basis: What it rests on; None if on nothing.
        large_sample: For a regression on plots, `mean_se` by the published formulas.
    """

    count: int
    total: float
    total_se: float
    mean: float
    mean_se: float
    t: float
    least: float = -math.inf
    basis: Basis | None = None
    large_sample: LargeSample | None = None

    @property
    def low(self) -> float:
        """The lower confidence limit of the total."""
        return max(self.total - self.t * self.total_se, self.least)  # NaN stays, as it comes first

    @property
    def high(self) -> float:
        """The upper confidence limit of the total."""
        return self.total + self.t * self.total_se

    @property
    def error_percent(self) -> float:
        """The cruiser's sampling error: half the interval, in percent of the total."""
        return 100 * self.t * self.total_se / abs(self.total) if self.total else math.nan


UNMEASURED = Estimate(0, math.nan, math.nan, math.nan, math.nan, math.nan)
"""The estimate for a domain or a stand without a measurement."""


@dataclass(frozen=True)
class Totals:
    """What a sample says about its population, and how that was worked out.

    Attributes:
        whole: The estimate for the whole population.
        domains: The estimate for each domain, by its label. Their totals add up to the whole.
        estimator: The estimator that was used; never the automatic one.
        method: Its name, for a sentence.
        variance: The name of the variance estimator.
        confidence: The level of the intervals, in percent.
        extent: The number of trees, or the area, that the mean refers to.
        warnings: What the user should know, in whole sentences.
        extent_known: False if the number of trees is itself estimated from the sample.
        sure: How many of the measured trees were sure to be selected.
        plots_alone: For a regression on plots, the whole without it.
    """

    whole: Estimate
    domains: dict[object, Estimate]
    estimator: Estimator
    method: str
    variance: str
    confidence: float
    extent: float
    warnings: list[Finding]
    extent_known: bool = True
    sure: int = 0
    plots_alone: Estimate | None = None

    def size_for(self, error_percent: float, population: float = math.inf) -> float:
        """Roughly the sample size for a sampling error, if the variance goes as 1/n - 1/N.

        Args:
            error_percent: The sampling error wanted, in percent of the total.
            population: The number of trees N; infinite for plots.

        Returns:
            NaN if the estimate has no error to go by.
        """
        if not self.whole.error_percent > 0:
            return math.nan
        shrink = (error_percent / self.whole.error_percent) ** 2
        return 1 / (shrink * (1 / self.whole.count - 1 / population) + 1 / population)


def domain_warnings(domains: dict[object, Estimate]) -> list[Finding]:
    """Warnings about the domains whose intervals are missing or cannot be trusted."""
    blind = []
    thin = []
    for name, estimate in domains.items():
        entry = f'"{name}" ({estimate.count})'
        exact = estimate.total_se == 0 and estimate.total != 0  # zeros may be luck
        if math.isnan(estimate.total_se):
            blind.append(entry)
        elif estimate.count < _FEW and not exact:
            thin.append(entry)
    warnings = []
    if blind:
        warnings.append(
            Finding(
                "domain-without-error",
                tr(
                    "These subgroups have too few randomly drawn measurements for a sampling "
                    "error, so any total shown for them may be far off: {0}."
                ).format(listing(blind)),
            )
        )
    if thin:
        warnings.append(
            Finding(
                "thin-domain",
                tr(
                    "These subgroups have fewer than {0} measurements, so their figures and "
                    "intervals are rough: {1}."
                ).format(_FEW, listing(thin)),
            )
        )
    return warnings
