"""Which proxies mattered, and where they leave the range that was measured."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..core.arrays import Floats
from ..core.data.canopy import upper_title
from ..core.language import tr
from ..core.prediction import FittedMap
from ..core.wording import figure
from .maps import Maps
from .page import Page

_MOST_ROWS = 12  # laser metrics come by the dozen, and the last of them add next to nothing


def ranked_shares(
    names: Sequence[str], shares: Floats, *more: Sequence[str]
) -> list[tuple[str | int, ...]]:
    """Table rows of the proxies, the largest share first and the smallest ones as one.

    Args:
        names: The proxies.
        shares: Their shares, from 0 to 1. The rows have them in whole percent.
        more: Further columns, with a cell for each proxy.
    """
    ranked = np.argsort(-shares, kind="stable")
    rows: list[tuple[str | int, ...]] = [
        (names[proxy], round(100 * float(shares[proxy])), *(column[proxy] for column in more))
        for proxy in ranked[:_MOST_ROWS]
    ]
    if len(rest := ranked[_MOST_ROWS:]):
        percent = round(100 * float(shares[rest].sum()))
        rows.append((tr("{0} more").format(len(rest)), percent, *("" for _ in more)))
    return rows


def explain_upper_canopy(page: Page, names: Sequence[str]) -> None:
    """Say what it is, if it is among the proxies."""
    wording = tr(
        '"{0}" alone is the mean height over a plot, gaps included. The upper canopy follows the '
        "taller crowns. Together they tell a tall, open stand from a low, dense one."
    )
    for name in names:
        if upper_title(name) in names:
            page.paragraph(wording.format(name))


def add_importances(page: Page, fitted: FittedMap, names: Sequence[str]) -> None:
    """Add the proxies from the most to the least important, if several were used."""
    if len(names) < 2 or not fitted.predictor.trend.uses_proxy:
        return
    ranges = [
        tr("{0} to {1}").format(figure(low), figure(high)) for low, high in zip(*fitted.proxy_range)
    ]
    rows = ranked_shares(names, fitted.importances(), ranges)
    page.heading(tr("Which predictors mattered"))
    page.table((tr("Predictor"), tr("Share of the effect (%)"), tr("At the measured points")), rows)
    page.paragraph(
        tr(
            "A predictor's effect is how far the first estimates move when it is held at its mean. "
            "Predictors that say the same thing share their effect, so each may look small."
        )
    )
    explain_upper_canopy(page, names)


def add_range_map(page: Page, maps: Maps) -> None:
    """Add the map of the places that are extrapolated, if there are any."""
    outside = maps.outside == 1
    if maps.is_empty or not outside.any():
        return
    inside = maps.outside == 0
    caption = tr(
        "In {0} % of the places with raster data, a predictor is higher or lower than at any "
        "measured point, so the prediction is extrapolated."
    ).format(figure(100 * outside.sum() / (outside | inside).sum(), 2))
    if inside.any():
        errors = [float(np.sqrt(np.mean(maps.rmse[part] ** 2))) for part in (outside, inside)]
        comparison = tr("The typical error there is {0}, and elsewhere {1}.")
        caption += " " + comparison.format(*map(figure, errors))
    page.heading(tr("Where the map goes beyond the sample"))
    width, height = maps.size
    page.figure(maps.draw_outside, caption, (0.65 * width, 1.2 * height))
