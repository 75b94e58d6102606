"""A fitted map in plain words."""

from __future__ import annotations

from typing import Protocol

import numpy as np

from ..arrays import Flags
from ..data.variables import Quantity
from ..findings import Finding
from ..language import tr
from ..model.zeros import few_not_zero
from ..wording import figure
from .clusters import Clusters
from .method import ErrorEstimator, Method
from .predictor import Predictor
from .sample import Sample
from .trend.base import ProxyAsIs
from .trend.growth import Growth

_WELL_SHORT = 0.75  # of the cross-validated RMSE: a 95 % interval then holds 86 %
_LITTLE_GAIN = 0.95  # of the sample mean's RMSE


class Explained(Protocol):
    """What the sentences need to know of a fitted map."""

    sample: Sample
    method: Method
    predictor: Predictor
    outliers: Flags
    cv_rmse: float
    mean_rmse: float
    clusters: Clusters | None
    between_clusters: bool


def label(fitted: Explained) -> str:
    """The trend and the distance function, as the start of a sentence."""
    predictor = fitted.predictor
    phrase = predictor.interpolator.describe()
    if predictor.weighted and not (predictor.is_flat or predictor.interpolator.model_based):
        phrase = tr("{0}, weighted by 1/probability").format(phrase)
    if _has_trend(fitted):
        wording = tr("{0}, without position") if predictor.is_flat else tr("{0}, corrected by {1}")
        if predictor.is_flat and isinstance(predictor.trend, ProxyAsIs):
            wording = tr("{0}, shifted by its mean error")
        phrase = wording.format(predictor.trend.describe(), phrase)
    return phrase[0].upper() + phrase[1:]


def sentence(fitted: Explained) -> str:
    """What was chosen, and how it compares with the sample mean."""
    name = label(fitted)
    rmse = figure(fitted.cv_rmse)
    if fitted.clusters is not None:
        wording = tr("{0} between {1}") if fitted.between_clusters else tr("{0} within {1}")
        rmse = wording.format(rmse, tr("plots") if fitted.clusters.are_plots else tr("clusters"))
    if _is_flat(fitted):
        if fitted.method.family is not None or not fitted.predictor.uses_position:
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


def notes(fitted: Explained) -> list[str]:
    """What the fit assumed of the mark, and what it recognised in the positions."""
    return [note for note in (_growth_note(fitted), *_cluster_notes(fitted)) if note]


def height_is_guessed(fitted: Explained) -> bool:
    """Whether the mark was taken for a height on the strength of its values alone."""
    known = fitted.method.mark.kind in (Quantity.HEIGHT, Quantity.STAND_HEIGHT)
    return fitted.predictor.levels_off and not (known or fitted.method.proxy_model)


def _growth_note(fitted: Explained) -> str:
    predictor = fitted.predictor
    ceiling = figure(predictor.limits.ceiling)
    if height_is_guessed(fitted):
        return tr(
            "The measured value is assumed to level off as the predictor grows, as a height does "
            "with the diameter, so no prediction exceeds {0}. If it goes on rising, as a volume "
            "does, say what it is (QUANTITY)."
        ).format(ceiling)
    if predictor.levels_off:
        return tr("Heights level off, so no prediction exceeds {0}.").format(ceiling)
    growth = predictor.trends.training.growth
    assumed = growth in (Growth.VOLUME, Growth.ESTIMATE) and not fitted.method.proxy_model
    if not (assumed and predictor.trend.uses_proxy and fitted.method.mark.kind is Quantity.UNKNOWN):
        return ""
    if growth is Growth.VOLUME:
        likeness = tr("as a volume does with the diameter")
    else:
        likeness = tr("as it does with an estimate of itself")
    return tr(
        "The measured value is assumed to go on rising with the predictor, {0}. If it is a height "
        "from a diameter, say so (QUANTITY)."
    ).format(likeness)


def _cluster_notes(fitted: Explained) -> list[str]:
    found = []
    levels = fitted.predictor.trends.training.levels
    if levels.by_position:
        found.append(
            tr("The measured points share {0:,} positions, which are taken as plots.").format(
                len(levels.plots)
            )
        )
    if fitted.clusters is not None and (fitted.between_clusters or not fitted.clusters.are_plots):
        found.append(
            tr(
                "The measured points lie in {0:,} {1}. For places between these, the method is "
                "chosen and its error found by leaving out each of them whole."
            ).format(
                fitted.clusters.size, tr("plots") if fitted.clusters.are_plots else tr("clusters")
            )
        )
    return found


def advice(fitted: Explained) -> list[Finding]:
    """Warnings about the fit, each with what the user could still do."""
    warnings = few_not_zero(fitted.sample.marks)
    if not _varies(fitted):
        sentence = tr("All measured values are the same, so the map is flat and its RMSE is 0.")
        return warnings or [Finding("equal-values", sentence)]
    if fitted.predictor.trends.thinnest is not None:
        sentence = tr(
            "Heights were measured on the thickest trees of each plot, as for top height. Those of "
            "the thin trees are extrapolated along the height curve, and have a larger RMSE. One "
            "thin height tree in some plots would make them surer."
        )
        warnings.append(Finding("thickest-only", sentence))
    if fitted.sample.proxies.shape[1] and not fitted.predictor.trend.uses_proxy:
        warnings.append(
            Finding(
                "proxy-unused", tr("The predictor does not help in this sample, so it is not used.")
            )
        )
    if weakness := _weakness(fitted):
        warnings.append(
            Finding("flat-map" if _is_flat(fitted) else "weak-map", f"{weakness} {_remedy(fitted)}")
        )
    if fitted.predictor.error is not None and not fitted.predictor.error.conformal:
        wording = tr(
            "There are too few measured points to take a {0:g} % interval from the errors "
            "themselves, so it uses Student's t, which assumes bell-shaped errors."
        )
        warnings.append(Finding("t-interval", wording.format(fitted.method.confidence)))
    return warnings


def _weakness(fitted: Explained) -> str:
    automatic = fitted.method.family is None
    if _is_flat(fitted):
        if not automatic:
            return ""
        if not fitted.predictor.uses_position:
            return tr("Without positions or a useful predictor, every row gets the sample mean.")
        return tr(
            "The map is flat because neighbouring points are no more alike than distant ones: "
            "no distance function clearly beats the sample mean."
        )
    if automatic and not fitted.outliers.any() and fitted.cv_rmse > _LITTLE_GAIN * fitted.mean_rmse:
        return tr("This map is hardly better than a flat one: it adds little to the sample mean.")
    if fitted.cv_rmse >= fitted.mean_rmse:
        return tr(
            "This map predicts no better than the plain sample mean, so its pattern is mostly "
            "noise."
        )
    return ""


def _remedy(fitted: Explained) -> str:
    """Only what the user has not done already."""
    if fitted.method.family is not None:
        return tr("Try the automatic function.")
    if fitted.sample.proxies.shape[1] and fitted.method.proxy_model:
        return tr("Try the automatic model.")
    if fitted.sample.proxies.shape[1]:
        return tr(
            "A predictor that goes more closely with the measured value, or a denser sample, "
            "may help."
        )
    return tr(
        "A predictor known everywhere (diameter, a cruiser's estimate, a canopy height model) "
        "would help most, and a denser sample may."
    )


def shortfall(fitted: Explained, stated_rmse: float) -> list[Finding]:
    """A warning if the published estimator, with this root mean square, states far too little."""
    published = fitted.method.error is ErrorEstimator.NEAREST_NEIGHBOUR
    if not (published and _varies(fitted) and stated_rmse < _WELL_SHORT * fitted.cv_rmse):
        return []
    sentence = tr(
        "The nearest-neighbour estimator states an RMSE of {0} on average, but "
        "cross-validation finds {1}, so the errors and intervals are too small. "
        "Choose the cross-validated RMSE for figures that can be relied on."
    ).format(figure(stated_rmse), figure(fitted.cv_rmse))
    return [Finding("rmse-too-small", sentence)]


def _has_trend(fitted: Explained) -> bool:
    """Between plots, their own means are no part of the prediction."""
    trend = fitted.predictor.trend
    return (
        trend.uses_proxy or trend.uses_classes or (trend.uses_plots and not fitted.between_clusters)
    )


def _is_flat(fitted: Explained) -> bool:
    return fitted.predictor.is_flat and not _has_trend(fitted)


def _varies(fitted: Explained) -> bool:
    return bool(np.ptp(fitted.sample.marks) > 0)
