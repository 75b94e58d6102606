"""The figures of a fitted trend: each species' curve over its trees, and how the plots differ."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Flags, Floats, representative_rows
from ..core.language import tr
from ..core.prediction import FittedMap
from .figures import ACCENT, dot_size, plain
from .page import Page

MOST_PALE_DOTS = 5000  # more would make a blot that hides where they are densest
_MOST_PANELS = 6
_PANELS_ACROSS = 3
_MOST_NAMED_PLOTS = 60  # more names would run into each other
_LINE_POINTS = 120
_POOLED = "#8a938d"
_OUTLIER = "#c0392b"


class _Panel(NamedTuple):
    """The trend along one proxy, for one species or for all ("")."""

    proxy: int
    group: str
    members: Flags
    """The measured rows to show."""


def add_trend_figures(
    page: Page, fitted: FittedMap, mark: str, names: Sequence[str], places: Floats | None = None
) -> None:
    """Add the curves and the plots' departures, as far as the fit has them.

    Args:
        names: The proxies' names.
        places: The proxies of the places that were predicted, over whose range the curves run.
    """
    if fitted.predictor.trend.uses_proxy:
        panels = _panels(fitted)
        down, _ = _layout(panels)
        size = (5.5, 4.0) if len(panels) == 1 else (8.6, 0.4 + 2.8 * down)
        draw = partial(_draw_curves, fitted, panels, mark, names, places)
        page.figure(draw, _curves_caption(fitted, panels), size)
    if fitted.plot_departures() is not None:
        caption = tr(
            "How far each plot lies above or below the others, for a typical tree, with one "
            "standard error either way. A plot with few measurements is drawn towards 0."
        )
        page.figure(partial(_draw_plots, fitted=fitted, mark=mark), caption, (8.6, 3.2))


def cross_outliers(axes: Any, x: Floats, y: Floats, outliers: Flags) -> None:
    """Mark the records that the fit has set aside."""
    if outliers.any():
        label = tr("Outlier, set aside")
        axes.scatter(x[outliers], y[outliers], 70, _OUTLIER, marker="x", label=label)
        axes.legend(fontsize=8)


def _panels(fitted: FittedMap) -> list[_Panel]:
    """One for each main species along the chief proxy, or else one for each chief proxy."""
    sample = fitted.sample
    known = np.isfinite(sample.proxies).all(axis=1)
    ranked = np.argsort(-fitted.importances(), kind="stable").tolist()
    groups, counts = np.unique(sample.groups[known & (sample.groups != "")], return_counts=True)
    if len(groups) < 2:
        return [_Panel(proxy, "", known) for proxy in ranked[:_PANELS_ACROSS]]
    largest = groups[np.argsort(-counts, kind="stable")].tolist()
    main = largest if len(largest) <= _MOST_PANELS else largest[: _MOST_PANELS - 1]
    panels = [_Panel(ranked[0], group, known & (sample.groups == group)) for group in main]
    if len(main) < len(largest):
        panels.append(_Panel(ranked[0], "", known & ~np.isin(sample.groups, main)))
    return panels


def _layout(panels: Sequence[_Panel]) -> tuple[int, int]:
    """The rows and the columns that they take."""
    return math.ceil(len(panels) / _PANELS_ACROSS), min(len(panels), _PANELS_ACROSS)


def _curves_caption(fitted: FittedMap, panels: Sequence[_Panel]) -> str:
    sentences = [
        tr("The measured points, and the curve that turns the predictor into a first estimate."),
        tr("It is dashed beyond the measured range."),
    ]
    if panels[0].group:
        sentences.append(tr("The grey curve is that of all species together."))
    if fitted.plot_departures() is not None:
        sentences.append(tr("Curves are for an average plot."))
    if fitted.sample.proxies.shape[1] > 1:
        sentences.append(tr("Along it, the other predictors change as they do in the sample."))
    return " ".join(sentences)


def _draw_curves(
    fitted: FittedMap,
    panels: Sequence[_Panel],
    mark: str,
    names: Sequence[str],
    places: Floats | None,
    figure: Any,
) -> None:
    sample = fitted.sample
    grid = figure.subplots(*_layout(panels), sharey=True, squeeze=False)
    for axes in grid.flat[len(panels) :]:
        axes.set_visible(False)
    for axes, panel in zip(grid.flat, panels):
        values = sample.proxies[:, panel.proxy]
        rows = np.flatnonzero(panel.members)
        shown = rows[representative_rows(len(rows), MOST_PALE_DOTS)]
        size = min(dot_size(len(shown)), 20)
        axes.scatter(values[shown], sample.marks[shown], size, ACCENT, alpha=0.5, linewidths=0)
        line = _line(fitted, panel.proxy, places)
        x = line[:, panel.proxy]
        curve = fitted.curve(line, panel.group)
        inside = (x >= values[rows].min()) & (x <= values[rows].max())
        if panel.group:
            axes.plot(x, fitted.curve(line), color=_POOLED, linewidth=1)
        axes.plot(x, curve, color="black", linewidth=1, linestyle="--")
        axes.plot(x[inside], curve[inside], color="black", linewidth=1.6)
        cross_outliers(axes, values, sample.marks, fitted.outliers & panel.members)
        axes.set_xlabel(plain(names[panel.proxy]))
        if panels[0].group:
            title = tr("{0} ({1:,} measured)").format(panel.group or tr("Others"), len(rows))
            axes.set_title(plain(title), fontsize=10)
    for axes in grid[:, 0]:
        axes.set_ylabel(plain(mark))


def _line(fitted: FittedMap, proxy: int, places: Floats | None) -> Floats:
    """Proxies along the range of one of them, the others following their regression on it."""
    proxies = fitted.sample.proxies
    known = proxies[np.isfinite(proxies).all(axis=1)]
    spanned = known[:, proxy] if places is None else np.append(known[:, proxy], places[:, proxy])
    x = np.linspace(np.nanmin(spanned), np.nanmax(spanned), _LINE_POINTS)
    centred = known - known.mean(axis=0)
    spread = centred[:, proxy] @ centred[:, proxy]
    slopes = centred[:, proxy] @ centred / spread if spread else np.zeros(known.shape[1])
    line: Floats = known.mean(axis=0) + np.outer(x - known[:, proxy].mean(), slopes)
    line[:, proxy] = x
    return line


def _draw_plots(figure: Any, fitted: FittedMap, mark: str) -> None:
    departures: Any = fitted.plot_departures()
    order = np.argsort(departures.values)
    order = order[representative_rows(len(order), MOST_PALE_DOTS)]
    ranks = np.arange(len(order))
    named = len(order) <= _MOST_NAMED_PLOTS
    axes = figure.subplots()
    axes.axhline(0, color=_POOLED, linewidth=1)
    values = departures.values[order]
    errors = departures.errors[order]
    axes.vlines(ranks, values - errors, values + errors, color=ACCENT, alpha=0.5, linewidth=1)
    axes.scatter(ranks, values, 14 if named else 3, ACCENT)
    if named:
        axes.set_xticks(ranks)
        names = [plain(str(departures.names[index])) for index in order]
        axes.set_xticklabels(names, rotation=90, fontsize=7)
    axes.set_xlabel(tr("Plots, from the lowest to the highest"))
    axes.set_ylabel(plain(tr("Departure in {0}").format(mark)))
