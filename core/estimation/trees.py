"""The total of a list of trees, from its measured sample."""

from __future__ import annotations

import copy
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..data.survey import Survey
from ..errors import InputError
from ..findings import Finding
from ..language import tr
from ..progress import Progress, silent
from ..sampling import Design, SimpleRandom
from ..sampling.variance import Variance
from .calibration import Calibration, LinearFit
from .domains import ListedDomains
from .estimators import Estimator, Expansion, Ratio
from .figures import Intervals
from .frame import Frame
from .imputation import impute_sure_trees
from .proxies import ProxyTotals
from .randomness import labelled_throughout, selection_warnings
from .totals import Estimate, Totals, domain_warnings
from .weighted import WeightedSample

_TREES_A_COEFFICIENT = 10  # with fewer, a regression's error is understated


def tree_total(
    survey: Survey,
    design: type[Design] = SimpleRandom,
    estimator: Estimator = Estimator.AUTOMATIC,
    *,
    population_size: int | None = None,
    proxy_totals: ArrayLike | None = None,
    confidence: float = 95,
    progress: Progress = silent,
) -> Totals:
    """The total and the mean of the marks, for the whole and for each domain.

    Args:
        survey: The whole list of trees, or the sample alone.
        design: The class of the design that the sample was drawn with. It gives the variance.
        estimator: Automatic takes the adjusted estimator for 3P, the regression estimator when
            there are proxies and ten measured trees a coefficient, and else Horvitz-Thompson.
        population_size: The number of trees in the stand. By default the number of rows, unless
            the probabilities show these to be the sample alone.
        proxy_totals: The total of each proxy over the stand, for the sample alone.
        confidence: The level of the intervals, in percent.
        progress: Told the finished share of the work.

    Returns:
        Totals in the unit of the marks, and means per tree.

    Example:
        >>> volumes = [1.0, 3.0, np.nan, np.nan, np.nan, np.nan]
        >>> whole = tree_total(Survey(volumes), SimpleRandom).whole
        >>> round(whole.total, 1), round(whole.total_se, 1)
        (12.0, 4.9)
    """
    frame = Frame(survey, design, population_size)
    proxies = ProxyTotals(frame, proxy_totals)
    estimator = Estimator(estimator) or _choose(frame, proxies)
    sample, marks = _weigh(frame, _expansion(frame, proxies, estimator))
    intervals = Intervals(confidence, (marks < 0).any())
    whole, domains = _estimates(frame, proxies, estimator, sample, marks, intervals, progress)
    variance = sample.variance_name
    if isinstance(sample.expansion, Calibration):
        held_out = copy.copy(sample)
        held_out.expansion = _expansion(frame, proxies, estimator, held_out=True)
        wide, wider = _estimates(frame, proxies, estimator, held_out, marks, intervals, progress)
        whole = _widened(whole, wide)
        domains = {name: _widened(domains[name], wider[name]) for name in domains}
        variance = tr("{0}; the interval from leave-one-out residuals").format(variance)
    adjusted = estimator is Estimator.RATIO and design.independent
    return Totals(
        whole=whole,
        domains=domains,
        estimator=estimator,
        method=tr("adjusted 3P (ratio) estimator") if adjusted else estimator.describe(),
        variance=variance,
        confidence=confidence,
        extent=frame.size or float(sample.weights.sum()),
        warnings=frame.warnings + selection_warnings(frame) + domain_warnings(domains),
        extent_known=frame.size is not None,
        sure=int((frame.sure & survey.measured).sum()),
    )


def _widened(estimate: Estimate, held_out: Estimate) -> Estimate:
    """The textbook standard error, with the interval that the larger `held_out` one gives."""
    if not held_out.total_se > estimate.total_se > 0:
        return estimate
    return replace(estimate, t=estimate.t * held_out.total_se / estimate.total_se)


def _choose(frame: Frame, proxies: ProxyTotals) -> Estimator:
    """The automatic choice, with a warning if it leaves something unused."""
    usable = proxies.count if proxies.totals is not None else 0
    has_size_measure = proxies.size_measure() is not None
    if frame.design.independent and (usable == 1 or (has_size_measure and not proxies.count)):
        return Estimator.RATIO
    needed = _TREES_A_COEFFICIENT * (proxies.count + 1)
    if usable and frame.size and frame.chance.sum() >= needed:
        return Estimator.REGRESSION
    if proxies.count:
        frame.warnings.append(Finding("proxy-unused", _why_no_regression(frame, proxies, needed)))
    if frame.design.independent:
        found = tr(
            "The 3P total is not adjusted for the sample size that came out, so it is far less "
            "precise than it could be."
        )
        if frame.complete:
            advice = tr("Give the cruiser's estimates as the only predictor.")
        elif proxies.count == 1:
            advice = tr("The predictor's total over the stand is all that it takes.")
        else:
            advice = tr(
                "Give the list of all trees, or the cruiser's estimates as the only predictor and "
                "their total."
            )
        frame.warnings.append(Finding("3p-not-adjusted", f"{found} {advice}"))
    return Estimator.HORVITZ_THOMPSON


def _why_no_regression(frame: Frame, proxies: ProxyTotals, needed: int) -> str:
    if proxies.totals is not None and frame.size:
        return tr(
            "The predictor is not used: a regression needs about {0} measured trees to be trusted. "
            "You can still choose an estimator that uses it."
        ).format(needed)
    found = tr("The predictor is not used, because these rows are not the whole stand.")
    if frame.size:
        advice = tr("Give the list of all trees, or the predictor's total.")
    elif proxies.totals is not None:
        advice = tr("Give the list of all trees, or the population size.")
    else:
        advice = tr("Give the list of all trees, or the population size and the predictor's total.")
    return f"{found} {advice}"


def _weigh(frame: Frame, expansion: Expansion) -> tuple[WeightedSample, Floats]:
    """The counted rows with their weights, and their marks."""
    marks, guess = impute_sure_trees(frame)
    return WeightedSample(expansion, _variance(frame), guess, frame.sure[frame.counted]), marks


def _expansion(
    frame: Frame, proxies: ProxyTotals, estimator: Estimator, held_out: bool = False
) -> Expansion:
    """The estimator for the part of the population that was left to chance."""
    chance = frame.chance
    pi = frame.pi[chance]
    if estimator is Estimator.RATIO and chance.any():
        proxy, total = proxies.single(estimator)
        return Ratio(pi, proxy[chance], total - proxy[frame.sure].sum())
    if estimator is Estimator.REGRESSION and chance.any():
        values, totals = proxies.several(estimator)
        if frame.size is None:
            raise InputError(
                tr("The regression estimator needs the number of trees in the stand."),
                tr("Give the population size."),
            )
        fit = LinearFit(values[chance], 1 / pi, np.arange(len(pi)))
        if len(pi) <= fit.slopes + 1:
            raise InputError(
                tr("{0} measured trees are too few for the regression estimator.").format(len(pi)),
                tr("Use fewer predictors or another estimator."),
            )
        count = frame.size - int(frame.sure.sum())
        means = (totals - values[frame.sure].sum(axis=0)) / count
        return Calibration(fit, Expansion(pi), means, count, held_out)
    return Expansion(pi)


def _variance(frame: Frame) -> Variance | None:
    """The design's variance estimator, unless too few trees were left to chance."""
    chance = frame.chance
    if chance.sum() < 2:
        if chance.any():
            frame.warnings.append(
                Finding(
                    "one-chance-tree",
                    tr("Only one measured tree was left to chance, so there is no sampling error."),
                )
            )
        return None
    pi = frame.pi[chance]
    strata = frame.stratum[chance]
    xy = frame.survey.xy[chance]
    if frame.design.uses_positions and not np.isfinite(xy).all():
        frame.warnings.append(
            Finding(
                "no-spread-credit",
                tr(
                    "Some measured trees have no position, so the error takes no credit for "
                    "the spread."
                ),
            )
        )
        return Design.variance(pi, strata, xy)
    return frame.design.variance(pi, strata, xy)


def _estimates(
    frame: Frame,
    proxies: ProxyTotals,
    estimator: Estimator,
    sample: WeightedSample,
    marks: Floats,
    intervals: Intervals,
    progress: Progress,
) -> tuple[Estimate, dict[object, Estimate]]:
    """The whole, and the domains, which use each domain's list of trees if there is one."""
    values = marks
    known = 0.0
    if estimator is Estimator.DIFFERENCE:
        proxy, known = proxies.single(estimator)
        values = marks - proxy[frame.counted]
    total = sample.totals(values, known=known)
    if frame.size:
        mean = total.times(1 / frame.size)
    else:
        mean = sample.ratios(values, np.ones(len(values)), known=known)
    (whole,) = sample.estimates(total, mean, intervals)
    labels = frame.survey.domains
    if labels is None:
        return whole, {}
    listed = frame.complete and labelled_throughout(labels, frame.survey.measured)
    if listed and frame.chance.any():
        predictions = _predictions(frame, proxies, estimator, sample)
        domains = ListedDomains(frame, sample, marks, labels, predictions)
        terms = sample.error_terms(values)
        return whole, domains.estimates(whole.total, terms, intervals, progress)
    if estimator is Estimator.DIFFERENCE and frame.chance.any():
        raise InputError(
            tr("The difference estimator needs the subgroup and the predictor of every tree."),
            tr("Give the subgroup of every tree, or choose the ratio or the regression estimator."),
        )
    return whole, sample.by_domain(marks[None], labels, frame.counted, intervals, progress)[0]


def _predictions(
    frame: Frame, proxies: ProxyTotals, estimator: Estimator, sample: WeightedSample
) -> Floats:
    """What the estimator implies for each tree of the list."""
    survey = frame.survey
    if estimator is not Estimator.HORVITZ_THOMPSON and np.isfinite(survey.proxies).all():
        if estimator is Estimator.DIFFERENCE:
            return survey.proxies[:, 0]
        columns = survey.proxies if proxies.count else proxies.single(estimator)[0][:, None]
        return sample.expansion.predict(survey.marks[frame.chance], columns)
    # Horvitz-Thompson is exact if the marks are proportional to π within each stratum.
    sizes = frame.relative_sizes
    weights = np.where(frame.chance, 1 / frame.pi, 0)
    mark_totals = frame.stratum_sums(weights * np.where(frame.chance, survey.marks, 0))
    size_totals = frame.stratum_sums(weights * sizes)
    ratios = np.full(len(size_totals), mark_totals.sum() / size_totals.sum())
    np.divide(mark_totals, size_totals, out=ratios, where=size_totals > 0)
    return ratios[frame.stratum] * sizes
