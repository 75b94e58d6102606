"""A check that the measured trees could be a random sample of their list."""

from __future__ import annotations

import math

import numpy as np

from ..arrays import Flags, Floats, Labels
from ..findings import Finding
from ..language import tr
from ..libraries import special
from .frame import Frame

FALSE_ALARMS = 0.001
"""The share of true samples that may get the warning. It says "plainly", so it must be rare."""

_STRAY_BLANKS = 0.05  # so few unlabelled trees are gaps in the list, and get a row of their own

_Test = tuple[float, str]
"""A two-sided p-value, and the sentence that says what is odd."""


def selection_warnings(frame: Frame) -> list[Finding]:
    """A warning if the measured trees differ from the list by more than the design's luck.

    Each domain, group, proxy and coordinate that is known for all trees is tested, and
    Bonferroni's rule holds the tests together to `FALSE_ALARMS`. Sure trees take no part.
    """
    survey = frame.survey
    rows = ~frame.sure
    if not (frame.complete and frame.chance.any()):
        return []
    taken = frame.chance[rows]
    pi = _expected_counts(frame)[rows]
    findings: list[_Test] = []
    for labels in (survey.domains, survey.groups):
        if labels is not None and labelled_throughout(labels, survey.measured):
            findings += _label_findings(labels[rows], pi, taken)
    larger = tr("their predictor is far larger than the design would give")
    smaller = tr("their predictor is far smaller than the design would give")
    for proxy in survey.proxies[rows].T:
        score = _rank_score(proxy, pi, taken)
        findings.append((_two_sided(score), larger if score > 0 else smaller))
    for coordinate in survey.xy[rows].T:
        score = _rank_score(coordinate, pi, taken)
        findings.append((_two_sided(score), tr("they crowd on one side of the stand")))
    p_value, reason = min(findings)
    if p_value * len(findings) > FALSE_ALARMS:
        return []
    return [
        Finding(
            "not-random",
            tr(
                "The measured trees are plainly no random sample of the list: {0}. They cannot "
                "speak for the others, so the total may be far off, whatever its sampling "
                "error says."
            ).format(reason),
        )
    ]


def labelled_throughout(labels: Labels, measured: Flags) -> bool:
    """Whether labels were noted for the unmeasured trees as they were for the measured ones."""
    if measured.all():
        return True
    blank = labels.astype(str) == ""
    return bool(blank[~measured].mean() <= blank[measured].mean() + _STRAY_BLANKS)


def _expected_counts(frame: Frame) -> Floats:
    """Each row's π, scaled so that a stratum's sum is its number of measured chance trees."""
    pi = frame.survey.probabilities
    if pi is None or not np.isfinite(pi).all():
        pi = np.ones(len(frame.survey))
    pi = pi * ~frame.sure
    sums = frame.stratum_sums(pi)
    scales = frame.stratum_sums(frame.chance) / np.where(sums > 0, sums, 1)
    return pi * scales[frame.stratum]


def _label_findings(labels: Labels, pi: Floats, taken: Flags) -> list[_Test]:
    """Binomial tests of each label's count. Drawing without replacement only narrows the count."""
    names, codes = np.unique(labels, return_inverse=True)
    size = int(taken.sum())
    counts = np.bincount(codes[taken], minlength=len(names))
    shares = np.clip(np.bincount(codes, pi) / size, 0, 1)
    at_most = special.bdtr(counts, size, shares)
    at_least = special.bdtr(size - counts, size, 1 - shares)
    p_values = 2 * np.minimum(at_most, at_least)
    wording = tr('{0} of {1} are "{2}", where about {3:.0f} would be expected')
    return [
        (float(p_value), wording.format(count, size, name, share * size))
        for p_value, count, name, share in zip(p_values, counts, names, shares)
    ]


def _rank_score(values: Floats, pi: Floats, taken: Flags) -> float:
    """The sample's sum of ranks in standard deviations from its expectation; 0 if it has none.

    Ranks are weighted by π, so that they are uniform in a true sample however skewed the values.
    Hájek's (1964) variance for a given sample size is Σ π (1 - π) (rank - its mean)².
    """
    if not np.isfinite(values).all() or np.ptp(values) == 0:
        return 0.0
    codes = np.unique(values, return_inverse=True)[1]
    mass = np.bincount(codes, pi)
    ranks = (np.cumsum(mass) - mass / 2)[codes] / pi.sum() - 0.5
    spread = np.maximum(pi * (1 - pi), 0)
    if not spread.any():
        return 0.0
    variance = spread @ (ranks - np.average(ranks, weights=spread)) ** 2
    # One tree's worth of a uniform rank's variance keeps tiny lists from looking significant.
    return float(ranks[taken].sum()) / math.sqrt(variance + 1 / 12)


def _two_sided(score: float) -> float:
    return math.erfc(abs(score) / math.sqrt(2))
