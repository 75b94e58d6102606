"""The report on a variogram, and the sentences that sum it up."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..core.data.variables import Variable, with_unit
from ..core.geostatistics import EmpiricalVariogram, Variogram
from ..core.language import tr
from ..core.wording import figure
from .figures import ACCENT, plain, point_map
from .page import Page
from .palettes import VALUES
from .table import Column

_SIGNIFICANT = 0.05  # the usual level, which the help text names


def variogram_verdict(fitted: Variogram, bins: EmpiricalVariogram, mark: str, unit: str) -> str:
    """What the fitted model says, in a sentence."""
    if not fitted.sill:
        return tr('"{0}" does not vary between the points compared.').format(mark)
    if not fitted.partial_sill:
        return tr(
            'No rise with distance was found: near points are no more alike in "{0}" than far ones.'
        ).format(mark)
    if not bins.resolves(fitted.effective_range):
        return tr(
            'Points may be alike in "{0}" within about {1} {2}, but too few pairs or bins lie that '
            "close to tell it from chance. The nugget and the range are poorly known."
        ).format(mark, figure(min(fitted.effective_range, bins.cutoff), 2), unit)
    if fitted.effective_range > bins.cutoff:
        return tr(
            'Differences in "{0}" still grow at {1} {2}, the longest distance looked at.'
        ).format(mark, figure(bins.cutoff), unit)
    return tr(
        'Points are alike in "{0}" up to about {1} {2} apart. Position accounts for {3:.0f} % of '
        "the variance."
    ).format(mark, figure(fitted.effective_range, 2), unit, 100 * (1 - fitted.nugget_share))


def selection_verdict(p_value: float) -> str:
    """What the test for informative selection found."""
    shown = "< 0.001" if p_value < 0.001 else f"= {p_value:.3f}"
    if p_value < _SIGNIFICANT:
        return tr(
            "Selection is informative (p {0}): the probabilities are linked to the values, so a "
            "mean or variogram that ignores them is biased."
        ).format(shown)
    return tr(
        "No link between the probabilities and the values was found (p {0}). Totals still need "
        "the probabilities."
    ).format(shown)


def bin_columns(
    bins: EmpiricalVariogram, mark: Variable, unit: str, weighted: bool
) -> list[Column]:
    """A row for each bin; `unit` is that of distance."""
    square = _squared(mark.unit)
    columns = [
        Column("distance", tr("Mean distance"), bins.distance, unit),
        Column("pairs", tr("Pairs of points"), bins.pairs),
        Column("gamma", tr("Semivariance"), bins.gamma, square),
        Column("gamma_w", tr("Design-weighted semivariance"), bins.weighted_gamma, square),
    ]
    return columns if weighted else columns[:-1]


def _squared(unit: str) -> str:
    if unit[:1] in ("", "/"):
        return ""
    return f"{unit}²" if unit.isalpha() else f"[{unit}]²"


def variogram_page(
    fitted: Variogram,
    bins: EmpiricalVariogram,
    p_value: float | None,
    sample: tuple[Floats, Floats],
    mark: Variable,
    unit: str,
) -> Page:
    """The report. `p_value` is that of the test for informative selection, if there was one."""
    name = mark.heading
    page = Page(tr("Variogram: {0}").format(name), variogram_verdict(fitted, bins, name, unit))
    page.facts(
        [
            (tr("Measured points"), len(sample[1])),
            (tr("Model"), fitted.model.describe()),
            (with_unit(tr("Nugget"), _squared(mark.unit)), fitted.nugget),
            (with_unit(tr("Partial sill"), _squared(mark.unit)), fitted.partial_sill),
            (tr("Range ({0})").format(unit), fitted.range),
        ]
    )
    page.figure(
        lambda drawing: _draw_bins(drawing.subplots(), fitted, bins, p_value is not None, unit),
        tr(
            "Half the mean squared difference between two points, by their distance. Larger dots "
            "stand for more pairs. The lower the curve, the more alike the points."
        ),
    )
    if p_value is not None:
        page.heading(tr("Did selection depend on the value?"))
        page.paragraph(selection_verdict(p_value))
    page.heading(tr("The sample"))
    page.figure(
        lambda drawing: point_map(drawing.subplots(), *sample, VALUES, name),
        tr("The measured points and their values."),
        (6.0, 4.5),
    )
    page.heading(tr("Pairs of points, by distance"))
    page.columns(bin_columns(bins, mark, unit, p_value is not None))
    return page


def _draw_bins(
    axes: Any, fitted: Variogram, bins: EmpiricalVariogram, weighted: bool, unit: str
) -> None:
    sizes = 12 + 60 * bins.pairs / bins.pairs.max()
    if weighted:
        ignored = tr("ignoring the probabilities")
        axes.scatter(bins.distance, bins.gamma, sizes, "none", edgecolors="#b2182b", label=ignored)
    label = tr("design-weighted") if weighted else tr("measured")
    axes.scatter(bins.distance, bins.weighted_gamma, sizes, ACCENT, label=label)
    distances = np.linspace(0, min(bins.cutoff, 1.1 * bins.distance[-1]) or bins.cutoff, 200)
    name = tr("{0} model").format(fitted.model.describe())
    axes.plot(distances, fitted.gamma(distances), color="#333", label=name)
    axes.set_xlabel(plain(tr("Distance ({0})").format(unit)))
    axes.set_ylabel(tr("Semivariance"))
    axes.set_xlim(left=0)
    axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
    axes.grid(alpha=0.25)
    axes.legend(loc="best")
