"""A fitted map in plain words."""

from __future__ import annotations

from typing import Protocol

import numpy as np

from ..arrays import Flags
from ..language import tr
from ..wording import figure
from .interpolators.functions import SampleMean
from .method import ErrorEstimator, Function, Method
from .predictor import Predictor
from .sample import Sample
from .trend.base import ProxyAsIs

_WELL_SHORT = 0.75
_LITTLE_GAIN = 0.95


class Explained(Protocol):
    """What the sentences need to know of a fitted map."""

    sample: Sample
    method: Method
    predictor: Predictor
    outliers: Flags
    cv_rmse: float
    mean_rmse: float


def label(fitted: Explained) -> str:
    """The trend and the distance function, as the start of a sentence."""
    predictor = fitted.predictor
    phrase = predictor.interpolator.describe()
    flat = isinstance(predictor.interpolator, SampleMean)
    if predictor.weighted and not (flat or predictor.interpolator.model_based):
        phrase = tr("{0}, weighted by 1/probability").format(phrase)
    if predictor.trend.uses_proxy:
        wording = tr("{0}, without position") if flat else tr("{0}, corrected by {1}")
        if flat and isinstance(predictor.trend, ProxyAsIs):
            wording = tr("{0}, shifted by its mean error")
        phrase = wording.format(predictor.trend.describe(), phrase)
    return phrase[0].upper() + phrase[1:]


def sentence(fitted: Explained) -> str:
    name, rmse = label(fitted), figure(fitted.cv_rmse)
    if _is_flat(fitted):
        if fitted.method.function is not Function.AUTOMATIC:
            return tr("{0}: cross-validated RMSE {1}.").format(name, rmse)
        return tr(
            "{0}, so the map is flat: position adds nothing to it (cross-validated RMSE {1})."
        ).format(name, rmse)
    change = 100 * (fitted.cv_rmse / fitted.mean_rmse - 1) if _varies(fitted) else 0
    if abs(change) < 0.5:
        wording = tr("{0}: cross-validated RMSE {1}, the same as with the sample mean.")
    elif change < 0:
        wording = tr("{0}: cross-validated RMSE {1}, {2:.0f} % lower than the sample mean's {3}.")
    else:
        wording = tr("{0}: cross-validated RMSE {1}, {2:.0f} % higher than the sample mean's {3}.")
    return wording.format(name, rmse, abs(change), figure(fitted.mean_rmse))


def advice(fitted: Explained) -> list[str]:
    notes = []
    automatic = fitted.method.function is Function.AUTOMATIC
    if not _varies(fitted):
        return [tr("All measured values are the same, so the map is flat and its RMSE is 0.")]
    if fitted.sample.proxies.shape[1] and not fitted.predictor.trend.uses_proxy:
        notes.append(tr("The proxy does not help in this sample, so it is not used."))
    if _is_flat(fitted) and automatic:
        notes.append(
            tr(
                "The map is flat because neighbouring points are no more alike than distant ones: "
                "no distance function clearly beats the sample mean. A proxy known everywhere "
                "(diameter, a cruiser's estimate, a canopy height model) would help most, "
                "and a denser sample may."
            )
        )
    elif (
        automatic and not fitted.outliers.any() and fitted.cv_rmse > _LITTLE_GAIN * fitted.mean_rmse
    ):
        notes.append(
            tr(
                "This map is hardly better than a flat one: position adds little to the sample "
                "mean. A good proxy known everywhere (diameter, a canopy height model) would help."
            )
        )
    elif fitted.cv_rmse >= fitted.mean_rmse and not _is_flat(fitted):
        notes.append(
            tr(
                "This map predicts no better than the plain sample mean, so its pattern is mostly "
                "noise. Try the automatic function, or add a proxy such as diameter."
            )
        )
    if fitted.predictor.error is not None and not fitted.predictor.error.conformal:
        notes.append(
            tr(
                "There are too few measured points to take a {0:g} % interval from the errors "
                "themselves, so it uses Student's t, which assumes bell-shaped errors."
            ).format(fitted.method.confidence)
        )
    return notes


def shortfall(fitted: Explained, stated_rmse: float) -> list[str]:
    """A warning if the published estimator, with this root mean square, states far too little."""
    published = fitted.method.error is ErrorEstimator.NEAREST_NEIGHBOUR
    if not (published and _varies(fitted) and stated_rmse < _WELL_SHORT * fitted.cv_rmse):
        return []
    return [
        tr(
            "The nearest-neighbour estimator states an RMSE of {0} on average, but "
            "cross-validation finds {1}, so the errors and intervals are too small. "
            "Choose the cross-validated RMSE for figures that can be relied on."
        ).format(figure(stated_rmse), figure(fitted.cv_rmse))
    ]


def _is_flat(fitted: Explained) -> bool:
    predictor = fitted.predictor
    return isinstance(predictor.interpolator, SampleMean) and not predictor.trend.uses_proxy


def _varies(fitted: Explained) -> bool:
    return bool(np.ptp(fitted.sample.marks) > 0)
