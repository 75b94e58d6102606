"""The report of a prediction."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ..core.language import tr
from ..core.prediction import ErrorEstimator, FittedMap, Function, SampleMean
from ..core.prediction.sample import representative_rows
from .figures import ACCENT, dot_size, plain
from .maps import Maps
from .page import Page

_MOST_DOTS = 5000
_GROUP_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00")


def prediction_page(fitted: FittedMap, maps: Maps, mark: str, proxies: Sequence[str]) -> Page:
    page = Page(tr("Map of {0}").format(mark), fitted.describe())
    sample = fitted.sample
    page.facts(
        [
            (tr("Measured points"), len(sample)),
            (tr("Mean of the sample"), float(np.average(sample.marks, weights=sample.weights))),
            (tr("Typical error of the map"), maps.typical_rmse),
            (tr("Error of the mean alone"), fitted.mean_rmse),
        ]
    )
    page.heading(tr("The map and its error"))
    caption = tr("Rings mark measured points. Errors are in the same unit as {0}.").format(mark)
    page.figure(partial(maps.draw, mark=mark), caption, maps.size)
    page.heading(tr("How well it predicts"))
    add_check_figure(page, fitted, mark)
    if fitted.predictor.trend.uses_proxy:
        page.figure(
            partial(_draw_proxies, fitted=fitted, mark=mark, names=proxies),
            tr("The measured points, and the line that turns the proxy into a first estimate."),
            (5.5 if len(proxies) == 1 else 8.6, 4.0),
        )
    page.heading(tr("The method in plain words"))
    for text in _method_in_words(fitted, mark, proxies):
        page.paragraph(text)
    return page


def add_check_figure(page: Page, fitted: FittedMap, mark: str) -> None:
    """Predicted against measured."""

    def draw(figure: Any) -> None:
        axes, marks = figure.subplots(), fitted.sample.marks
        rows = representative_rows(len(marks), _MOST_DOTS)
        span = min(marks.min(), fitted.held_out.min()), max(marks.max(), fitted.held_out.max())
        axes.plot(span, span, color="#888", linewidth=1)
        axes.scatter(marks[rows], fitted.held_out[rows], dot_size(len(rows)), ACCENT, alpha=0.7)
        _cross_suspects(axes, marks, fitted.held_out, fitted)
        axes.set_xlabel(plain(tr("Measured {0}").format(mark)))
        axes.set_ylabel(tr("Predicted from the other points"))
        axes.set_aspect("equal")

    caption = tr(
        "Each measured point, predicted as if it had not been measured. "
        "The closer the points lie to the line, the better the map."
    )
    page.figure(draw, caption, (4.6, 4.2))


def _draw_proxies(figure: Any, fitted: FittedMap, mark: str, names: Sequence[str]) -> None:
    """A panel for each proxy; along its line the other proxies stay at their medians."""
    sample = fitted.sample
    known = np.flatnonzero(np.isfinite(sample.proxies).all(axis=1))
    shown = sample.subset(known[representative_rows(len(known), _MOST_DOTS)])
    groups, counts = np.unique(shown.groups, return_counts=True)
    largest = groups[np.argsort(-counts, kind="stable")]
    largest = largest[largest != ""][: len(_GROUP_COLOURS)]
    series = [(str(g), shown.groups == g, colour) for g, colour in zip(largest, _GROUP_COLOURS)]
    series.append(("", ~np.isin(shown.groups, largest), "#777777" if series else ACCENT))
    panels = figure.subplots(1, min(len(names), 3), sharey=True, squeeze=False)[0]
    for index, axes in enumerate(panels):
        for group, members, colour in (entry for entry in series if entry[1].any()):
            x = shown.proxies[members, index]
            line = np.tile(np.median(shown.proxies, axis=0), (100, 1))
            line[:, index] = np.linspace(x.min(), x.max(), 100)
            label = plain(group or tr("Others")) if len(series) > 1 else None
            axes.scatter(x, shown.marks[members], dot_size(len(shown)), colour, alpha=0.6)
            axes.plot(line[:, index], fitted.curve(line, group), colour, label=label)
        _cross_suspects(axes, sample.proxies[:, index], sample.marks, fitted)
        axes.set_xlabel(plain(names[index]))
    panels[0].set_ylabel(plain(mark))
    if len(series) > 1:
        panels[0].legend(fontsize=8)


def _cross_suspects(axes: Any, x: np.ndarray, y: np.ndarray, fitted: FittedMap) -> None:
    if (suspects := fitted.suspects).any():
        axes.scatter(x[suspects], y[suspects], 70, "#c0392b", "x", label=tr("Suspect record"))
        axes.legend(fontsize=8)


def _method_in_words(fitted: FittedMap, mark: str, proxies: Sequence[str]) -> list[str]:
    predictor, steps = fitted.predictor, []
    subject = tr("the measured values")
    if predictor.trend.uses_proxy:
        subject = tr("the amounts by which the first estimate misses the measured points")
        steps.append(
            tr("A first estimate of {0} comes from {1}, using {2}.").format(
                mark, ", ".join(proxies), predictor.trend.describe()
            )
        )
    if isinstance(predictor.interpolator, SampleMean):
        steps.append(tr("Position is not used: each place gets the mean of {0}.").format(subject))
    else:
        steps.append(
            tr(
                "Each place gets an average of {0}, in which nearer points count more ({1})."
            ).format(subject, predictor.interpolator.describe())
        )
    if predictor.trend.uses_proxy:
        steps.append(tr("The prediction is the sum of the two."))
    if fitted.method.function is Function.AUTOMATIC:
        steps.append(
            tr(
                "The method was chosen by predicting each measured point from the others; "
                "a more complex one had to be clearly better to be taken."
            )
        )
    return [" ".join(steps), _error_in_words(fitted), _basis_in_words(fitted)]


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
