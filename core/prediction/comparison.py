"""The usual methods side by side, on their leave-one-out errors."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..data.survey import Survey
from ..data.variables import UNNAMED, Quantity, Variable
from ..language import tr
from ..progress import Progress, part, silent
from .explanation import label
from .fitted import FittedMap, fit_map
from .interpolators.functions import SampleMean
from .method import FUNCTIONS, TRENDS, ErrorEstimator, Function, Method
from .sample import Sample
from .trend.linear import RidgeTrend
from .trend.outliers import find_outliers

# Only leave-one-out errors are compared, and this error estimator costs nothing to fit.
_CHEAPEST_ERROR = ErrorEstimator.NEAREST_NEIGHBOUR
# The trend alone, the published correction of it, and the best correction.
_WITH_PROXIES = (Function.SAMPLE_MEAN, Function.INVERSE_DISTANCE, Function.AUTOMATIC)
_ROUNDING = 1e-12  # of the largest mark: smaller errors all count as none


class Score(NamedTuple):
    """One method's design-weighted leave-one-out errors, in the unit of the marks.

    Attributes:
        label: The trend and the distance function, in words.
        rmse: The root mean squared error.
        mae: The mean absolute error.
        bias: The mean of predicted less measured.
        r2: The share of the variance explained; NaN if the marks are all equal.
        fitted: The map itself.
    """

    label: str
    rmse: float
    mae: float
    bias: float
    r2: float
    fitted: FittedMap


def compare_methods(
    sample: Survey,
    progress: Progress = silent,
    diameters: bool = True,
    mark: Variable = UNNAMED,
    proxy: Quantity = Quantity.UNKNOWN,
    upper_canopy: int | None = None,
) -> list[Score]:
    """Cross-validate every distance function, and every proxy model with a few of them.

    Args:
        sample: The measured points with any proxies, or a whole survey.
        progress: Called with the share of the work that is done.
        diameters: Whether a proxy could be a tree's diameter, as in `Method`.
        mark: What the mark is, likewise.
        proxy: What the proxies are, likewise.
        upper_canopy: The proxy, counted from 0, that holds it. Only the automatic model gets it,
            as in a map.

    Returns:
        A score for each distinct method, the lowest RMSE first.
    """
    plain = Survey(**{**sample.columns(), "proxies": None, "groups": None, "classes": None})
    located = Sample.of(sample).located.sum() >= 2
    jobs = [(plain, method) for method in _position_methods()]
    if sample.groups is not None or sample.classes.size:
        jobs.append((sample.replace(proxies=None), Method(error=_CHEAPEST_ERROR)))
    known = Method(error=_CHEAPEST_ERROR, diameters=diameters, mark=mark, proxy=proxy)
    means_alone = sample
    if upper_canopy is not None:
        means_alone = sample.replace(proxies=np.delete(sample.proxies, upper_canopy, axis=1))
    for model in _proxy_models(Sample.of(means_alone)):
        for function in _WITH_PROXIES:
            jobs.append((means_alone, replace(known, function=function, proxy_model=model)))
    if upper_canopy is not None:
        jobs += [(sample, replace(known, function=function)) for function in _WITH_PROXIES]
    jobs = [job for job in jobs if located or job[1].family in (None, SampleMean)]
    scores: dict[str, Score] = {}
    for done, (data, method) in enumerate(jobs):
        fitted = fit_map(data, method, part(progress, done / len(jobs), (done + 1) / len(jobs)))
        score = _score(fitted)
        scores.setdefault(score.label, score)
    rounding = _ROUNDING * float(np.nanmax(np.abs(sample.marks)))
    return sorted(scores.values(), key=lambda score: max(score.rmse, rounding))


def _position_methods() -> list[Method]:
    """The design-based functions, simplest first; the automatic choice; the model-based ones."""
    design_based: list[Method] = []
    model_based: list[Method] = []
    for family in sorted(FUNCTIONS, key=lambda family: family.comparison_order):
        position = FUNCTIONS.index(family) + 1
        methods = model_based if family.model_based else design_based
        for power, bandwidth, neighbours in family.compared:
            methods.append(Method(position, power, bandwidth, _CHEAPEST_ERROR, neighbours))
    return [*design_based, Method(error=_CHEAPEST_ERROR), *model_based]


def _proxy_models(sample: Sample) -> list[int]:
    """The positions, in the dialogs' list, of the proxy models that the sample can bear."""
    known = sample.subset(np.isfinite(sample.proxies).all(axis=1))
    if known.proxies.size == 0:
        return []
    kept = known.subset(~find_outliers(known))
    usable = [kind for kind in TRENDS if not (kind.refusal(known) or kind.refusal(kept))]
    if known.proxies.shape[1] == 1:  # shrinking one slope hardly differs from least squares
        usable = [kind for kind in usable if kind is not RidgeTrend]
    return [TRENDS.index(kind) + 1 for kind in usable]


def _score(fitted: FittedMap) -> Score:
    marks = fitted.sample.marks
    weights = fitted.sample.weights
    errors = fitted.held_out - marks
    variance = np.average((marks - np.average(marks, weights=weights)) ** 2, weights=weights)
    name = label(fitted)
    if fitted.predictor.trend.uses_proxy and not fitted.method.proxy_model:
        name = tr("{0} (automatic model, with the upper canopy)").format(name)
    return Score(
        name,
        fitted.cv_rmse,
        float(np.average(np.abs(errors), weights=weights)),
        float(np.average(errors, weights=weights)),
        float(1 - fitted.cv_rmse**2 / variance) if np.ptp(marks) else np.nan,
        fitted,
    )
