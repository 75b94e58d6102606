"""A sample with its weights and its variance estimator: what every total is computed from."""

from __future__ import annotations

import copy
import math
from dataclasses import replace

import numpy as np

from ..arrays import Flags, Floats, Labels, check_confidence
from ..data.survey import Survey
from ..errors import InputError
from ..language import tr
from ..libraries import special
from ..progress import Progress
from ..sampling.variance import Variance
from .estimators import Expansion
from .totals import UNMEASURED, Basis, Estimate


def check_measured(survey: Survey) -> None:
    """Refuse a survey with fewer than the two marks that a sampling error needs."""
    count = int(survey.measured.sum())
    if count < 2:
        raise InputError(
            tr("A total with a sampling error needs at least 2 measurements, not {0}.").format(
                count
            ),
            tr("Check the field with the measured value, or measure more."),
        )


class WeightedSample:
    """Gives Σ w y and its error for any values y of the sampled trees or plots.

    The estimator brings the weights w and the residuals e. The design brings the variance of
    Σ w e. Neither knows the other, so any estimator goes with any design.

    Args:
        marks: The value of each sampled row.
        expansion: The estimator, for the rows that are not sure.
        variance: The design's variance estimator for those rows; None if they are too few.
        confidence: The level of the intervals, in percent.
        sure: The rows that stand for themselves alone. By default none.
        imputed: The sure rows whose marks were not measured. By default none.
        imputation_variances: What each row's imputation adds to the variance of a total.
        imputation_freedom: The degrees of freedom of those variances.

    Attributes:
        weights: How many trees, or units of area, each row stands for.
        freedom: The degrees of freedom of the sampling variance.
    """

    def __init__(
        self,
        marks: Floats,
        expansion: Expansion,
        variance: Variance | None,
        confidence: float,
        *,
        sure: Flags | None = None,
        imputed: Flags | None = None,
        imputation_variances: Floats | None = None,
        imputation_freedom: int = 1,
    ) -> None:
        check_confidence(confidence)
        no_rows = np.zeros(len(marks), dtype=bool)
        self.marks = marks
        self.expansion = expansion
        self.variance = variance
        self.confidence = confidence
        self._chance = ~(no_rows if sure is None else sure)
        self._measured = ~(no_rows if imputed is None else imputed)
        self._imputation_variances = (
            np.zeros(len(marks)) if imputation_variances is None else imputation_variances
        )
        self._imputation_freedom = imputation_freedom
        self.weights = np.ones(len(marks))
        self.weights[self._chance] = expansion.weights
        means = variance.groups if variance else 1
        slopes = max(expansion.coefficients - 1, 0)
        self._clusters = np.arange(len(marks))
        if variance is not None and variance.clusters is not None:
            self._clusters[self._chance] = len(marks) + variance.clusters
        self._units = self._units_among(self._chance)
        self.freedom = self._units - means - slopes

    def with_expansion(self, expansion: Expansion) -> WeightedSample:
        """The same sample with an `expansion` that has the same weights but other residuals."""
        other = copy.copy(self)
        other.expansion = expansion
        return other

    def whole(self, extent: float | None, values: Floats, known: float = 0) -> Estimate:
        """`known` plus the total of `values`, and the mean over `extent` trees or units of area."""
        return self._expand(values, np.ones(len(values), dtype=bool), extent, known)

    def by_domain(
        self, labels: Labels, sampled: Flags, progress: Progress
    ) -> dict[object, Estimate]:
        """Σ w y in each domain, for domains whose sizes are not known. They add up to the whole.

        Args:
            labels: The domain of every row. An empty label outside the sample is no domain.
            sampled: Which of those rows make up this sample.
            progress: Told the finished share of the work.
        """
        names, codes = np.unique(labels, return_inverse=True)
        codes = codes[sampled]
        estimates = {}
        for code, name in enumerate(names.tolist()):
            progress(code / len(names))
            members = codes == code
            if members.any():
                estimates[name] = self._expand(self.marks, members, None)
            elif name != "":
                estimates[name] = UNMEASURED
        return estimates

    def error_terms(self, values: Floats) -> Floats:
        """The terms w e of the rows left to chance, whose sum errs as the total of `values`."""
        return self.expansion.weights * self.expansion.residuals(values[self._chance])

    def variance_of(self, terms: Floats) -> float:
        """The design's variance of a sum of `terms`; NaN if the sample cannot tell."""
        if not self._chance.any():
            return 0.0
        return math.nan if self.variance is None else self.variance.of(terms)

    def estimate(
        self, members: Flags, total: float, variance: float, freedom: float, extent: float
    ) -> Estimate:
        """The row of the table for a total whose sampling variance is worked out.

        Args:
            members: The sampled rows that belong to it.
            total: The estimated total.
            variance: Its sampling variance, to which that of imputed members is added.
            freedom: The degrees of freedom of the sampling variance.
            extent: The number of trees, or the area, that the mean divides by.
        """
        freedom = max(1, freedom)
        imputation = float(self._imputation_variances @ members)
        if imputation > 0:  # Satterthwaite's (1946) degrees of freedom for a sum of variances
            parts = variance**2 / freedom + imputation**2 / self._imputation_freedom
            freedom = (variance + imputation) ** 2 / parts
        error = math.sqrt(variance + imputation)
        return Estimate(
            count=int((members & self._measured).sum()),
            total=total,
            total_se=error,
            mean=total / extent,
            mean_se=error / extent,
            t=float(special.stdtrit(freedom, 0.5 + self.confidence / 200)),
            least=0 if total >= 0 and (self.marks >= 0).all() else -math.inf,
            basis=Basis(len(self.expansion.weights), self._units, freedom),
        )

    def _units_among(self, rows: Flags) -> int:
        """How many clusters, or rows that were drawn singly, these are."""
        return int(np.count_nonzero(np.bincount(self._clusters[rows])))

    def _expand(
        self, values: Floats, members: Flags, extent: float | None, known: float = 0
    ) -> Estimate:
        """Without an `extent` the mean divides by the estimated one, and errs as a ratio does."""
        values = values * members
        total = known + float(self.weights @ values)
        variance = self.variance_of(self.error_terms(values))
        # Sure trees say nothing of the trees beside them that were left to chance.
        blind = self._chance.any() and not (members & self._chance).any()
        if blind:
            variance = math.nan
        if extent is not None:
            return self.estimate(members, total, variance, self.freedom, extent)
        extent = float(self.weights @ members)
        if not extent > 0:
            extent = math.nan
        estimate = self.estimate(members, total, variance, self.freedom, extent)
        deviations = values - estimate.mean * members
        mean_variance = self.variance_of(self.error_terms(deviations))
        mean_variance += float(self._imputation_variances @ members)
        lone = self._units_among(members & self._measured) == 1
        if blind or (lone and estimate.total_se != 0):
            mean_variance = math.nan
        return replace(estimate, mean_se=math.sqrt(mean_variance) / extent)
