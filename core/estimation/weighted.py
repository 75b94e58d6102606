"""A sample with its weights and its variance estimator: what every total is computed from."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Flags, Floats, Labels
from ..data.sets import totals_of
from ..data.survey import Survey
from ..errors import InputError
from ..language import tr
from ..progress import Progress
from ..sampling.variance import Variance
from .estimators import Expansion
from .figures import Figures, Intervals, ratio
from .totals import UNMEASURED, Estimate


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


class Guess(NamedTuple):
    """The error from what was not measured and has been filled in, such as a stand without plots.

    Attributes:
        variance: Gives what it adds to the variance, from the values and the rows that count.
        freedom: The degrees of freedom of that.
        rows: The rows whose own marks are filled in; by default none.
    """

    variance: Callable[[Floats, Flags], Any] = lambda values, members: 0.0
    freedom: int = 1
    rows: Flags | bool = False


class WeightedSample:
    """Gives Σ w y and its error for any values y of the sampled trees or plots.

    The estimator brings the weights w and the residuals e. The design brings the variance of
    Σ w e. Neither knows the other, so any estimator goes with any design. Values are (rows,) or
    (values, rows), and `members` are the rows that count, by default all.

    Args:
        expansion: The estimator, for the rows that are not sure.
        variance: The design's variance estimator for those rows; None if they are too few.
        guess: The error of what was filled in.
        sure: The rows that stand for themselves alone. By default none.

    Attributes:
        weights: How many trees, or units of area, each row stands for.
        units: How many clusters, or rows that were drawn singly, were left to chance.
        freedom: The degrees of freedom of the sampling variance.
    """

    def __init__(
        self,
        expansion: Expansion,
        variance: Variance | None,
        guess: Guess | None = None,
        sure: Flags | None = None,
    ) -> None:
        self.expansion = expansion
        self.variance = variance
        self._guess = guess or Guess()
        self._chance = np.ones(len(expansion.weights), dtype=bool) if sure is None else ~sure
        self._all = np.ones(len(self._chance), dtype=bool)
        self._measured = self._all ^ self._guess.rows
        self.weights = np.ones(len(self._chance))
        self.weights[self._chance] = expansion.weights
        self._clusters = np.arange(len(self._chance))
        if variance is not None and variance.clusters is not None:
            self._clusters[self._chance] = len(self._chance) + variance.clusters
        self.units = len(np.unique(self._clusters[self._chance]))
        means = variance.groups if variance else 1
        self.freedom = max(1, self.units - means - max(expansion.coefficients - 1, 0))

    @property
    def variance_name(self) -> str:
        """What the variance estimator is called, for a sentence."""
        return self.variance.name if self.variance else tr("none")

    def totals(self, values: Floats, members: Flags | None = None, known: float = 0) -> Figures:
        """`known` plus Σ w y."""
        members = self._all if members is None else members
        own = values * members
        variances = self.variance_of(self.error_terms(own))
        if self._chance.any() and not (members & self._chance).any():
            variances = np.nan * variances  # sure trees say nothing of those left to chance
        sampling = Figures(known + own @ self.weights, variances, self.freedom)
        return self.with_guess(sampling, values, members)

    def ratios(
        self, values: Floats, per: Floats, members: Flags | None = None, known: float = 0
    ) -> Figures:
        """R, the total of `values` over that of `per`. It errs as the total of values - R · per."""
        members = self._all if members is None else members
        sizes = (per * members) @ self.weights
        ratios = ratio(known + (values * members) @ self.weights, sizes)
        departures = self.totals(values - ratios[..., None] * per, members)
        units = np.count_nonzero(totals_of(self._clusters, per * members * self._measured), axis=-1)
        lone = (units == 1) & self._chance.any()
        variances = np.where(lone, np.nan, ratio(departures.variances, sizes**2))
        return Figures(ratios, variances, departures.freedom)

    def error_terms(self, values: Floats) -> Floats:
        """The terms w e of the rows left to chance, whose sum errs as the total of `values`."""
        return self.expansion.weights * self.expansion.residuals(values[..., self._chance])

    def variance_of(self, terms: Floats) -> Any:
        """The design's variance of a sum of `terms`; NaN if the sample cannot tell."""
        if self.variance is None:
            return np.full(terms.shape[:-1], np.nan if self._chance.any() else 0)
        return self.variance.of(terms)

    def with_guess(self, sampling: Figures, values: Floats, members: Flags) -> Figures:
        """Totals of `values`, with the error of what was filled in added to that of `sampling`."""
        return sampling.plus(self._guess.variance(values, members), self._guess.freedom)

    def estimates(
        self, totals: Figures, means: Figures, intervals: Intervals, members: Flags | None = None
    ) -> list[Estimate]:
        """The row of the table for each value."""
        count = (self._measured if members is None else self._measured & members).sum()
        basis = (len(self.expansion.weights), self.units, totals.freedom)
        return intervals.estimates(totals, means, count, basis)

    def by_domain(
        self,
        values: Floats,
        labels: Labels,
        sampled: Flags,
        intervals: Intervals,
        progress: Progress,
    ) -> list[dict[object, Estimate]]:
        """For each value, Σ w y in domains whose sizes are not known. They add up to the whole.

        Args:
            values: As (values, rows).
            labels: The domain of every row. An empty label outside the sample is no domain.
            sampled: Which of those rows make up this sample.
            intervals: Those of the values.
            progress: Told the finished share of the work.
        """
        names, codes = np.unique(labels, return_inverse=True)
        codes = codes[sampled]
        rows = {}
        for code, name in enumerate(names.tolist()):
            progress(code / len(names))
            members = codes == code
            if members.any():
                totals = self.totals(values, members)
                means = self.ratios(values, np.ones(len(members)), members)
                rows[name] = self.estimates(totals, means, intervals, members)
            elif name != "":
                rows[name] = [UNMEASURED] * len(values)
        return [{name: row[value] for name, row in rows.items()} for value in range(len(values))]
