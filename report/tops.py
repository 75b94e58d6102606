"""The report on the tops of a canopy model."""

from __future__ import annotations

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Floats, representative_rows
from ..core.data.grid import Bounds, Grid
from ..core.data.variables import with_unit
from ..core.language import tr
from ..core.tops import TopHeights
from ..core.wording import amount
from . import palettes
from .figures import ACCENT, MOST_DOTS, colour_bar, colour_map, dot_size, map_axes, plain, point_map
from .page import Page

_DETAIL = 80.0  # m on the side of the close view, in which single crowns can be seen


class FieldCheck(NamedTuple):
    """What came of the measured trees. Heights are in the canopy model's unit.

    Args:
        mark: The name of their field.
        field: Each top's measured height; NaN if no tree was matched to it.
        heights: Each top's calibrated height.
        lost_xy: The positions of the trees without a top.
        overtopped: How many of those stand under the canopy.
        unmatched: How many do not.
        shifts: For each plot, the metres that it was moved east and north; NaN if in doubt.
    """

    mark: str
    field: Floats
    heights: TopHeights
    lost_xy: Floats
    overtopped: int
    unmatched: int
    shifts: dict[str, Floats]

    def summary(self, canopy: Floats, unit: str) -> str:
        """How far off the `canopy` heights are, and the calibrated ones."""
        gaps = (canopy - self.field)[~np.isnan(self.field)]
        figures = (abs(gaps.mean()), np.sqrt(np.mean(gaps**2)), self.heights.fitted.cv_rmse)
        return tr(
            "At the {0:,} matched trees the canopy model is on average {2} too {1}, and typically "
            "off by {3}. After calibration the cross-validated error is {4}."
        ).format(
            len(gaps),
            tr("high") if gaps.mean() > 0 else tr("low"),
            *(amount(value, unit, 2) for value in figures),
        )


def caveats() -> list[str]:
    """What the list of tops is not, for the help, the log and the report."""
    return [
        tr(
            "The list lacks the trees under the canopy, often half of all. It gives no stem count "
            "and no mean height of the stand."
        ),
        tr(
            "Measured trees hardly improve a good laser model: they show its error, and correct "
            "one that is too low. An error from matched trees can be too small, since trees that "
            "disagree with their top are not matched; a sample drawn from the tops is safer."
        ),
        tr("Heights were tested on laser models. Drone models were only simulated."),
    ]


def detail_bounds(xy: Floats, check: FieldCheck | None, metres_per_unit: float) -> Bounds:
    """The place for a close view: around the middlemost of the matched tops, or else of all."""
    among = xy if check is None else xy[~np.isnan(check.field)]
    centre = among[np.hypot(*(among - np.median(among, axis=0)).T).argmin()]
    side = _DETAIL / metres_per_unit
    low = np.maximum(np.minimum(centre - side / 2, xy.max(axis=0) - side), xy.min(axis=0))
    high = np.minimum(low + side, xy.max(axis=0))
    return Bounds(*low, *high).widened(side / 40)


def tops_page(
    xy: Floats, canopy: Floats, unit: str, detail: tuple[Grid, Floats], check: FieldCheck | None
) -> Page:
    """The tops on the canopy, and the check against measured trees.

    Args:
        xy: The tops' positions.
        canopy: Their heights in the canopy model.
        unit: That of all heights.
        detail: The cells of the close view, and their heights.
        check: None without measured trees.
    """
    unknown = tr(
        "No tree was measured, so the error of their heights is unknown. To learn it, draw a "
        'sample of the tops, measure those trees, and run "Predict at points".'
    )
    lead = tr("The canopy model shows {0:,} tree tops.").format(len(xy))
    page = Page(tr("Tree tops"), f"{lead} {check.summary(canopy, unit) if check else unknown}")
    heights = check.heights.result.value if check else canopy
    facts = [(tr("Tops"), len(xy)), (with_unit(tr("Median top"), unit), float(np.median(heights)))]
    if check:
        facts += [
            (tr("Matched trees"), len(check.heights.fitted.sample)),
            (tr("Overtopped"), check.overtopped),
            (tr("Unmatched"), check.unmatched),
        ]
    page.facts(facts)
    page.heading(tr("What this list is not"))
    for text in caveats():
        page.paragraph(text)
    page.heading(tr("The tops on the canopy"))
    caption = tr("On the right, dots are tops. Each crown should have one.")
    if check:
        caption += " " + tr("Rings mark matched tops, and crosses measured trees without a top.")
    page.figure(partial(_draw_maps, xy, heights, unit, detail, check), caption, (8.6, 4.2))
    if check:
        page.heading(tr("Field against canopy heights"))
        caption = tr(
            "Each dot is a matched tree. On the grey line the canopy model is right; the green "
            "line is the calibration, {0:.3f} times the canopy height."
        ).format(check.heights.ratio)
        page.figure(partial(_draw_pairs, canopy, unit, check), caption, (4.6, 4.2))
    if check and check.shifts:
        page.heading(tr("Shifts of the stem maps"))
        page.paragraph(tr("A plot is moved only if one shift clearly fits the tops best."))
        headers = (tr("Plot"), tr("Moved east (m)"), tr("Moved north (m)"))
        page.table(headers, [(name, *shift) for name, shift in check.shifts.items()])
    return page


def _draw_maps(
    xy: Floats,
    heights: Floats,
    unit: str,
    detail: tuple[Grid, Floats],
    check: FieldCheck | None,
    figure: Any,
) -> None:
    whole, close = figure.subplots(1, 2, gridspec_kw={"wspace": 0.06})
    shown = representative_rows(len(xy), MOST_DOTS)
    point_map(
        whole, xy[shown], heights[shown], palettes.VALUES, with_unit(tr("Height of the tops"), unit)
    )
    grid, cells = detail
    left, bottom, right, top = grid.bounds
    whole.plot([left, right, right, left, left], [top, top, bottom, bottom, top], "k", linewidth=1)
    image = close.imshow(cells, extent=(left, right, bottom, top), cmap=colour_map(palettes.VALUES))
    inside = grid.bounds.contains(xy)
    close.scatter(*xy[inside].T, 9, "white", edgecolors="black", linewidths=0.5)
    if check:
        matched = xy[inside & ~np.isnan(check.field)]
        close.scatter(*matched.T, 55, facecolors="none", edgecolors="black", linewidths=0.9)
        close.scatter(*check.lost_xy.T, 14, palettes.ERRORS[3], marker="x", linewidths=0.9)
    close.set(xlim=(left, right), ylim=(bottom, top))
    map_axes(close, with_unit(tr("Canopy model in the frame"), unit))
    colour_bar(close, image)


def _draw_pairs(canopy: Floats, unit: str, check: FieldCheck, figure: Any) -> None:
    axes = figure.subplots()
    matched = ~np.isnan(check.field)
    span = np.array([canopy[matched].min(), canopy[matched].max()])
    axes.plot(span, span, color="#888", linewidth=1)
    axes.plot(span, check.heights.ratio * span, color=ACCENT, linewidth=1)
    axes.scatter(canopy[matched], check.field[matched], dot_size(matched.sum()), ACCENT, alpha=0.7)
    axes.set_xlabel(with_unit(tr("Height in the canopy model"), unit))
    axes.set_ylabel(plain(with_unit(tr('Measured height "{0}"').format(check.mark), unit)))
    axes.set_aspect("equal")
