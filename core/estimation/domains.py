"""The totals of domains in a list that gives every tree's domain.

A domain's measured trees count as they are. Each of its other trees gets the estimator's
prediction, corrected by the domain's own mean residual:

    T⁰ = Σ measured y + Σ unmeasured (ŷ + r q),    r = Σ (1/π - 1)(y - ŷ) / Σ (1/π - 1) q

Here q is the tree's relative size, and 1/π - 1 the number of unmeasured trees that a measured one
stands for. This is the modified regression estimator of Särndal and Hidiroglou (1989) in
prediction form; for a simple random sample without proxies it is the count times the domain's
mean. What the T⁰ lack of the whole is shared out in proportion to their unmeasured parts, so
the domains add up and one that was measured in full is exact.
"""

from __future__ import annotations

import math

import numpy as np

from ..arrays import Flags, Floats, Labels
from ..progress import Progress
from .figures import Figures, Intervals
from .frame import Frame
from .totals import Estimate
from .weighted import WeightedSample


class ListedDomains:
    """The estimator above, worked out for one sample.

    Args:
        frame: The whole list, with at least one measured tree that was left to chance.
        sample: Its counted rows.
        marks: Their marks, measured or imputed.
        labels: The domain of every row.
        predictions: The estimator's ŷ for every row.
    """

    def __init__(
        self,
        frame: Frame,
        sample: WeightedSample,
        marks: Floats,
        labels: Labels,
        predictions: Floats,
    ) -> None:
        self._frame = frame
        self._sample = sample
        self._marks = marks
        self._names, self._codes = np.unique(labels, return_inverse=True)
        chance = frame.chance
        unmeasured = ~frame.counted
        sizes = frame.relative_sizes
        stands_for: Floats = np.where(chance, 1 / frame.pi - 1, 0)
        if (marks >= 0).all():  # a straight line falls below 0 for the smallest trees
            predictions = np.maximum(predictions, 0)
        residuals = np.where(chance, frame.survey.marks - predictions, 0)

        reached = self._sums(stands_for * sizes)
        reached[reached == 0] = np.inf  # without a chance tree, a domain gets no correction
        corrections = self._sums(stands_for * residuals) / reached
        corrected = predictions + corrections[self._codes] * sizes
        self._unmeasured_totals = self._sums(corrected * unmeasured)
        self._unmeasured_counts = self._sums(unmeasured)
        self._chance_counts = self._sums(chance)

        # A tree that stands for c others adds (c² + c) u² to the squared error, where u is what
        # the correction leaves of its residual. The design's formula brings the factor 1 - π.
        others = stands_for * (self._sums(sizes * unmeasured) / reached)[self._codes]
        inflation = self._chance_counts / np.maximum(self._chance_counts - 1, 1)  # for fitting r
        squared_weights = others * (others + 1) * inflation[self._codes]
        left = (frame.survey.marks - corrected)[chance]
        self._terms = left * np.sqrt(squared_weights[chance] / (1 - frame.pi[chance]))

    def estimates(
        self, whole: float, whole_terms: Floats, intervals: Intervals, progress: Progress
    ) -> dict[object, Estimate]:
        """The estimate for each domain.

        Args:
            whole: The total that the domains must add up to.
            whole_terms: The terms of its variance, one for each tree left to chance.
            intervals: Those of the marks.
            progress: Told the finished share of the work.
        """
        sample = self._sample
        counted_codes = self._codes[self._frame.counted]
        chance_codes = self._codes[self._frame.chance]
        measured_totals = np.bincount(counted_codes, self._marks, len(self._names))
        totals: Floats = self._unmeasured_totals + measured_totals
        shares = self._shares()
        totals += shares * (whole - totals.sum())
        counts = np.bincount(self._codes)
        estimates = {}
        for code, name in enumerate(self._names.tolist()):
            progress(code / len(self._names))
            freedom = max(1, min(self._chance_counts[code] - 1, sample.freedom))
            if self._unmeasured_counts[code] == 0 and shares[code] == 0:
                variance = 0.0
            elif self._chance_counts[code] < 2:
                variance = math.nan
            else:
                own_terms = self._terms * (chance_codes == code)
                shared_terms = shares[code] * (whole_terms - self._terms)
                variance = sample.variance_of(own_terms + shared_terms)
            members = counted_codes == code
            sampling = Figures(totals[code], np.asarray(variance), freedom)
            total = sample.with_guess(sampling, self._marks, members)
            mean = total.times(1 / counts[code])
            (estimates[name],) = sample.estimates(total, mean, intervals, members)
        return estimates

    def _shares(self) -> Floats:
        """Each domain's share of the gap between the whole and the sum of the T⁰."""
        parts: Floats = np.abs(self._unmeasured_totals)
        if not parts.any():
            parts = self._unmeasured_counts
        if not parts.any():  # a 3P draw can happen to take every tree
            parts = self._chance_counts
        return parts / parts.sum()

    def _sums(self, values: Floats | Flags) -> Floats:
        return np.bincount(self._codes, values, len(self._names)).astype(float)
