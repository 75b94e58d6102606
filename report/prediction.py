"""The report of a prediction."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ..core.arrays import Floats, representative_rows
from ..core.data.variables import Variable, with_unit
from ..core.language import tr
from ..core.prediction import ErrorEstimator, FittedMap, Function, SampleMean
from ..core.wording import amount, listing
from .figures import ACCENT, dot_size, plain
from .maps import Maps
from .page import Page
from .proxies import add_importances, add_range_map
from .trend import MOST_PALE_DOTS, add_trend_figures, cross_outliers


def prediction_page(
    fitted: FittedMap,
    maps: Maps,
    mark: Variable,
    proxies: Sequence[str],
    places: Floats | None = None,
) -> Page:
    """The maps, the check against the measurements, the trend and the method.

    Args:
        proxies: The proxies' names.
        places: Their values at the points that were predicted.
    """
    title = tr("Predicted: {0}") if maps.is_empty else tr("Map: {0}")
    page = Page(title.format(mark.heading), _lead(fitted, maps.typical_rmse, mark.unit))
    sample = fitted.sample
    figures = {
        tr("Mean of the sample"): float(np.average(sample.marks, weights=sample.weights)),
        tr("Typical error (RMSE)"): maps.typical_rmse,
        tr("Error of the mean alone"): fitted.mean_rmse,
    }
    in_unit = [(with_unit(label, mark.unit), value) for label, value in figures.items()]
    page.facts([(tr("Measured points"), len(sample)), *in_unit])
    if not maps.is_empty:
        page.heading(tr("The map and its error"))
        caption = tr("Rings mark measured points. Errors are in the same unit as the values.")
        page.figure(partial(maps.draw, mark=mark.heading, unit=mark.unit), caption, maps.size)
    add_range_map(page, maps)
    page.heading(tr("How well it predicts"))
    add_check_figure(page, fitted, mark.heading)
    add_trend_figures(page, fitted, mark.heading, proxies, places)
    add_importances(page, fitted, proxies)
    page.heading(tr("The method in plain words"))
    for text in _method_in_words(fitted, mark.heading, proxies):
        page.paragraph(text)
    page.paragraph(tr("In technical terms: {0}").format(fitted.describe()))
    return page


def _lead(fitted: FittedMap, typical_rmse: float, unit: str) -> str:
    """The stated error, unless it is one that cannot be set against the mean's."""
    published = fitted.method.error is ErrorEstimator.NEAREST_NEIGHBOUR
    if published or not np.isfinite(typical_rmse):
        return fitted.describe()
    error = tr("From {0:,} measured points, a predicted value is typically off by {1}.")
    if typical_rmse < fitted.mean_rmse:
        gain = tr("Giving the sample's mean to all would be off by {0}.")
        gain = gain.format(amount(fitted.mean_rmse, unit))
    else:
        gain = tr("That is no better than giving the sample's mean to all.")
    return f"{error.format(len(fitted.sample), amount(typical_rmse, unit))} {gain}"


def add_check_figure(page: Page, fitted: FittedMap, mark: str) -> None:
    """Predicted against measured."""

    def draw(figure: Any) -> None:
        axes = figure.subplots()
        draw_check(axes, fitted.sample.marks, fitted.held_out, mark)
        cross_outliers(axes, fitted.sample.marks, fitted.held_out, fitted.outliers)
        axes.set_ylabel(tr("Predicted from the other points"))

    caption = tr(
        "Each measured point, predicted as if it had not been measured. "
        "The closer the points lie to the line, the better the map."
    )
    page.figure(draw, caption, (4.6, 4.2))


def draw_check(axes: Any, marks: Floats, held_out: Floats, mark: str) -> None:
    """Each point's prediction from the others against its mark, over the line of equality."""
    rows = representative_rows(len(marks), MOST_PALE_DOTS)
    span = min(marks.min(), held_out.min()), max(marks.max(), held_out.max())
    axes.plot(span, span, color="#888", linewidth=1)
    axes.scatter(marks[rows], held_out[rows], dot_size(len(rows)), ACCENT, alpha=0.7)
    axes.set_xlabel(plain(tr("Measured {0}").format(mark)))
    axes.set_aspect("equal")


def _method_in_words(fitted: FittedMap, mark: str, proxies: Sequence[str]) -> list[str]:
    predictor = fitted.predictor
    steps = []
    subject = tr("the measured values")
    if predictor.trend.uses_proxy:
        steps.append(
            tr("A first estimate of {0} comes from {1}, using {2}.").format(
                mark, listing(proxies), predictor.trend.describe()
            )
        )
    elif predictor.trend.uses_classes:
        steps.append(tr("A first estimate of {0} is {1}.").format(mark, predictor.trend.describe()))
    if corrected := bool(steps):
        subject = tr("the amounts by which the first estimate misses the measured points")
    if isinstance(predictor.interpolator, SampleMean):
        steps.append(tr("Position is not used: each place gets the mean of {0}.").format(subject))
    else:
        steps.append(
            tr(
                "Each place gets an average of {0}, in which nearer points count more ({1})."
            ).format(subject, predictor.interpolator.describe())
        )
    if corrected and predictor.trend.relative:
        steps.append(tr("These amounts are percentages, by which the first estimate is changed."))
    elif corrected:
        steps.append(tr("The prediction is the sum of the two."))
    if fitted.method.function is Function.AUTOMATIC:
        steps.append(
            tr(
                "The method was chosen by predicting each measured point from the others; "
                "a more complex one had to be clearly better to be taken."
            )
        )
    return [" ".join([*steps, *fitted.notes()]), _error_in_words(fitted), _basis_in_words(fitted)]


def _error_in_words(fitted: FittedMap) -> str:
    if fitted.method.error is ErrorEstimator.NEAREST_NEIGHBOUR:
        return tr(
            "The RMSE (root mean squared error) is the estimator of Fattorini et al. (2019): the "
            "gap between the prediction and the nearest measured point. It suits smooth values and "
            "dense samples, and is too small where neighbours differ much."
        )
    return tr(
        "The RMSE (root mean squared error) is the typical size of the error at one tree or plot. "
        "It comes from the errors made at the measured points nearby when each was left out, and "
        "it grows far from any measurement."
    )


def _basis_in_words(fitted: FittedMap) -> str:
    if fitted.predictor.interpolator.model_based:
        return tr("Kriging is model-based: its weights come from a variogram fitted to the sample.")
    return tr(
        "These figures hold if the measured points were drawn at random, with known "
        "probabilities. Points picked by eye can make the map look better than it is."
    )
