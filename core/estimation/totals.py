"""The table of totals and means, for the whole and for each domain."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Flags, Floats, Labels
from ..errors import InputError
from ..language import tr
from ..libraries import special
from ..progress import Progress
from ..wording import listing
from .estimators import Estimator, Expansion
from .variance import Variance

_FEW = 10


@dataclass(frozen=True)
class Estimate:
    """A total and a mean with their standard errors; NaN where the sample cannot tell."""

    count: int
    total: float
    total_se: float
    mean: float
    mean_se: float
    t: float
    """Student's quantile for the confidence level."""
    least: float = -math.inf
    """Where the interval stops: at 0 if no measured value is negative."""

    @property
    def low(self) -> float:
        return float(np.maximum(self.total - self.t * self.total_se, self.least))

    @property
    def high(self) -> float:
        return self.total + self.t * self.total_se

    @property
    def error_percent(self) -> float:
        """The cruiser's sampling error: half the interval, in percent of the total."""
        return 100 * self.t * self.total_se / abs(self.total) if self.total else math.nan


@dataclass(frozen=True)
class Totals:
    """What a sample says about its population, and how that was worked out."""

    whole: Estimate
    domains: dict[object, Estimate]
    estimator: Estimator
    method: str
    variance: str
    confidence: float
    extent: float
    """The number of trees, or the area, that the mean refers to."""
    warnings: list[str]
    extent_known: bool = True
    """False if the number of trees is itself estimated from the sample."""
    sure: int = 0
    """How many of the measured trees were sure to be selected."""

    def size_for(self, error_percent: float, population: float = math.inf) -> float:
        """Roughly the sample size for a sampling error, if the variance goes as 1/n - 1/N."""
        shrink = (error_percent / self.whole.error_percent) ** 2
        return 1 / (shrink * (1 / self.whole.count - 1 / population) + 1 / population)


class Tally:
    """A sample, ready to give estimates. `sure` points count as they are, the others expanded."""

    def __init__(
        self,
        marks: Floats,
        sure: Flags,
        expansion: Expansion,
        variance: Variance | None,
        confidence: float,
    ) -> None:
        if not 0 < confidence < 100:
            raise InputError(
                tr("The confidence level is {0} %.").format(confidence),
                tr("Give a level between 0 and 100, such as 95."),
            )
        self._signed = bool((marks < 0).any())
        self._sure = sure
        self._expansion = expansion
        self._variance = variance
        self._level = 0.5 + confidence / 200
        self.weights = np.ones(len(sure))
        self.weights[~sure] = expansion.weights
        spent = (variance.groups if variance else 1) + max(expansion.coefficients - 1, 0)
        self._freedom = len(expansion.weights) - spent

    def estimate(
        self, values: Floats, members: Flags, extent: float | None, known: float = 0
    ) -> Estimate:
        """`known` plus the total of `values` over `members`, and the mean.

        The mean divides by `extent`. Without one it divides by the estimated extent, and has the
        linearised error of a ratio.
        """
        count = int(members.sum())
        if count == 0:
            return Estimate(0, known or math.nan, *[math.nan] * 4)
        values = values * members
        total = known + float(self.weights @ values)
        total_se = self._error(values)
        if extent is None:
            extent = float(self.weights @ members)
            mean = total / extent if extent > 0 else math.nan
            mean_se = self._error(values - mean * members) / abs(extent or math.nan)
        else:
            mean, mean_se = total / extent, total_se / extent
        if count == 1 and total_se != 0:
            mean_se = math.nan
        t = float(special.stdtrit(max(1, self._freedom), self._level))
        least = 0 if total >= 0 and not self._signed else -math.inf
        return Estimate(count, total, total_se, mean, mean_se, t, least)

    def by_domain(
        self, values: Floats, labels: Labels, measured: Flags, progress: Progress
    ) -> dict[object, Estimate]:
        """The estimate for each label of the rows, of which `measured` are the sample.

        The totals add up to the whole. An empty label outside the sample is no domain.
        """
        names, codes = np.unique(labels, return_inverse=True)
        codes = codes[measured]
        estimates = {}
        for code, name in enumerate(names.tolist()):
            progress(code / len(names))
            if name != "" or code in codes:
                estimates[name] = self.estimate(values, codes == code, None)
        return estimates

    def _error(self, values: Floats) -> float:
        if self._sure.all():
            return 0.0
        if self._variance is None:
            return math.nan
        residuals = self._expansion.residuals(values[~self._sure])
        return math.sqrt(self._variance.of(self._expansion.weights * residuals))


def thin_domains(domains: dict[object, Estimate]) -> list[str]:
    """A warning about the domains whose intervals cannot be trusted, if there are any."""
    thin = [f'"{name}" ({each.count})' for name, each in domains.items() if each.count < _FEW]
    if not thin:
        return []
    return [
        tr(
            "These domains have fewer than {0} measurements, so their figures and intervals "
            "are rough: {1}."
        ).format(_FEW, listing(thin))
    ]
