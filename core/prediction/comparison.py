"""The usual methods side by side, on their leave-one-out errors."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..progress import Progress, part, silent
from .candidates import shape_candidates
from .explanation import label
from .fitted import FittedMap, fit_map
from .method import ErrorEstimator, Function, Method, ProxyModel
from .sample import Sample
from .trend.shapes import Line


class Score(NamedTuple):
    """Design-weighted leave-one-out errors; `bias` is predicted less measured."""

    label: str
    rmse: float
    mae: float
    bias: float
    r2: float
    fitted: FittedMap


def compare_methods(sample: Sample, progress: Progress = silent) -> list[Score]:
    """A score for each distinct method, the lowest RMSE first."""
    plain = Sample(sample.xy, sample.marks, sample.probabilities)
    jobs = [(plain, function, power, ProxyModel.AUTOMATIC) for function, power in _FUNCTIONS]
    for model in _proxy_models(sample):
        jobs += [
            (sample, Function.SAMPLE_MEAN, 3, model),
            (sample, Function.INVERSE_DISTANCE, 3, model),
            (sample, Function.AUTOMATIC, 3, model),
        ]
    scores: dict[str, Score] = {}
    for done, (data, function, power, model) in enumerate(jobs):
        # Only leave-one-out errors are needed, and this error estimator costs nothing to fit.
        method = Method(function, power, error=ErrorEstimator.NEAREST_NEIGHBOUR, proxy_model=model)
        fitted = fit_map(data, method, part(progress, done / len(jobs), (done + 1) / len(jobs)))
        score = _score(fitted)
        scores.setdefault(score.label, score)
    rounding = 1e-12 * float(np.abs(sample.marks).max())
    return sorted(scores.values(), key=lambda score: max(score.rmse, rounding))


_FUNCTIONS = (
    (Function.SAMPLE_MEAN, 3),
    (Function.NEAREST, 3),
    (Function.INVERSE_DISTANCE, 2),
    (Function.INVERSE_DISTANCE, 3),
    (Function.INVERSE_DISTANCE, 0),
    (Function.GAUSSIAN, 3),
    (Function.AUTOMATIC, 3),
    (Function.KRIGING, 3),
)


def _proxy_models(sample: Sample) -> list[ProxyModel]:
    known = sample.subset(np.isfinite(sample.proxies).all(axis=1))
    kinds = shape_candidates(known, ProxyModel.AUTOMATIC) if len(known) else []
    models = [ProxyModel.LINEAR if kind is Line else ProxyModel.CURVE for kind in kinds]
    return [ProxyModel.AS_IS, *models] if sample.proxies.shape[1] == 1 else models


def _score(fitted: FittedMap) -> Score:
    marks, weights = fitted.sample.marks, fitted.sample.weights
    errors = fitted.held_out - marks
    variance = np.average((marks - np.average(marks, weights=weights)) ** 2, weights=weights)
    return Score(
        label(fitted),
        fitted.cv_rmse,
        float(np.average(np.abs(errors), weights=weights)),
        float(np.average(errors, weights=weights)),
        float(1 - fitted.cv_rmse**2 / variance) if np.ptp(marks) else np.nan,
        fitted,
    )
