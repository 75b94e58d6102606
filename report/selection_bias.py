"""The report on the correction for informative selection."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..core.data.variables import Variable, with_unit
from ..core.geostatistics import DensityRatio, PreferentialFit
from ..core.language import tr
from ..core.wording import figure
from .figures import ACCENT, colour_bar, colour_map, map_axes, plain
from .page import Page
from .palettes import VALUES


def assumptions() -> str:
    """What the correction takes for granted."""
    return tr(
        "The correction rests on a model, not on the design. It assumes that the value is normally "
        "distributed and varies in the same way all over the area; that each plot was placed "
        "independently; that the chance of a place changes by the same factor with each unit of "
        "the value; and that whatever else drew plots together is unrelated to the value. "
        "It cannot see a preference among close neighbours, such as for the best tree of a group. "
        "It is no substitute for a probability sample."
    )


def selection_bias_verdict(fit: PreferentialFit, mark: str) -> str:
    """What the fit says, in a few sentences."""
    if not fit.finds_preference:
        finding = tr('No preference for high or low values of "{0}" was found.')
    elif fit.preference > 0:
        finding = tr('The plots favour high values of "{0}".')
    else:
        finding = tr('The plots favour low values of "{0}".')
    means = tr("Their plain mean is {0}; the corrected mean is {1} (95 % interval {2} to {3}).")
    shown = [figure(value) for value in (fit.naive_mean, fit.mean, *fit.mean_interval)]
    sentences = [finding.format(mark), means.format(*shown)]
    if fit.finds_clustering or fit.extrapolates:
        sentences.append(tr("Do not rely on this before you have read the warnings."))
    return " ".join(sentences)


def selection_bias_page(
    fit: PreferentialFit, ratio: DensityRatio, xy: Floats, mark: Variable, unit: str
) -> Page:
    title = tr("Check for selection bias: {0}").format(mark.heading)
    page = Page(title, selection_bias_verdict(fit, mark.heading))
    page.facts(
        [
            (tr("Plots"), len(xy)),
            (with_unit(tr("Plain mean"), mark.unit), fit.naive_mean),
            (with_unit(tr("Corrected mean"), mark.unit), fit.mean),
            (with_unit(tr("Its standard error"), mark.unit), fit.mean_se),
        ]
    )
    page.heading(tr("Where the plots lie"))
    page.figure(
        lambda drawing: _draw_map(drawing.subplots(), fit, xy, mark.heading),
        tr("The plots (dots) on the corrected surface, whose average is the corrected mean."),
        (6.5, 5.0),
    )
    page.heading(tr("Which values were favoured"))
    page.figure(
        lambda drawing: _draw_ratio(drawing.subplots(), ratio, mark.heading),
        tr(
            "The density ratio: above 1, a value is more common among the plots than in the area. "
            "The band is the error of the simulation, not of the fit."
        ),
        (7.0, 3.4),
    )
    page.heading(tr("The model"))
    page.paragraph(assumptions())
    page.details(_parameters(fit, unit))
    return page


def _parameters(fit: PreferentialFit, unit: str) -> list[tuple[str, object]]:
    interval = tr("{0} to {1}").format(*map(figure, fit.preference_interval))
    return [
        (tr("Preference, per unit of the value"), fit.preference),
        (tr("95 % interval of the preference"), interval),
        (tr("Crowding for other reasons"), fit.clustering),
        (tr("Covariance model"), fit.variogram.model.describe()),
        (tr("Mean of the model"), fit.model_mean),
        (tr("Sill, including the nugget"), fit.variogram.sill),
        (tr("Nugget"), fit.variogram.nugget),
        (tr("Range parameter ({0})").format(unit), fit.variogram.range),
        (tr("Side of the cells ({0})").format(unit), fit.grid.cell_width),
    ]


def _draw_map(axes: Any, fit: PreferentialFit, xy: Floats, mark: str) -> None:
    shown = np.append(fit.surface, fit.marks)
    colours = {"cmap": colour_map(VALUES), "vmin": np.nanmin(shown), "vmax": np.nanmax(shown)}
    left, bottom, right, top = fit.grid.bounds
    image = axes.imshow(
        fit.surface, extent=(left, right, bottom, top), interpolation="nearest", **colours
    )
    size = float(np.clip(4000 / len(xy), 1, 30))
    axes.scatter(*xy.T, size, fit.marks, edgecolors="#222", linewidths=size / 40, **colours)
    map_axes(axes, mark)
    colour_bar(axes, image)


def _draw_ratio(axes: Any, ratio: DensityRatio, mark: str) -> None:
    band = 2 * ratio.standard_error
    axes.axhline(1, color="#777", linestyle="--", linewidth=1)
    axes.fill_between(ratio.marks, ratio.ratio - band, ratio.ratio + band, color=ACCENT, alpha=0.25)
    axes.plot(ratio.marks, ratio.ratio, color=ACCENT)
    axes.set_xlabel(plain(mark))
    axes.set_ylabel(tr("Density ratio"))
    axes.set_ylim(0, max(2, axes.get_ylim()[1]))
    axes.grid(alpha=0.25)
