"""Which proxies mattered, and where they leave the range that was measured."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..core.language import tr
from ..core.prediction import FittedMap
from ..core.wording import figure
from .maps import Maps
from .page import Page

_MOST_ROWS = 12  # laser metrics come by the dozen, and the last of them add next to nothing


def add_importances(page: Page, fitted: FittedMap, names: Sequence[str]) -> None:
    """Add the proxies from the most to the least important, if several were used."""
    if len(names) < 2 or not fitted.predictor.trend.uses_proxy:
        return
    shares = 100 * fitted.importances()
    low, high = fitted.proxy_range
    ranked = np.argsort(-shares, kind="stable")
    rows = [
        (
            names[i],
            round(float(shares[i])),
            tr("{0} to {1}").format(figure(low[i]), figure(high[i])),
        )
        for i in ranked[:_MOST_ROWS]
    ]
    if len(rest := ranked[_MOST_ROWS:]):
        rows.append((tr("{0} more").format(len(rest)), round(float(shares[rest].sum())), ""))
    page.heading(tr("Which proxies mattered"))
    page.table((tr("Proxy"), tr("Share of the effect (%)"), tr("At the measured points")), rows)
    page.paragraph(
        tr(
            "A proxy's effect is how far the first estimates move when it is held at its mean. "
            "Proxies that say the same thing share their effect, so each may look small."
        )
    )


def add_range_map(page: Page, maps: Maps) -> None:
    """Add the map of the places that are extrapolated, if there are any."""
    outside = maps.outside == 1
    if maps.is_empty or not outside.any():
        return
    inside = maps.outside == 0
    caption = tr(
        "In {0} % of the places with raster data, a proxy is higher or lower than at any measured "
        "point, so the prediction is extrapolated."
    ).format(figure(100 * outside.sum() / (outside | inside).sum(), 2))
    if inside.any():
        errors = [float(np.sqrt(np.mean(maps.rmse[part] ** 2))) for part in (outside, inside)]
        comparison = tr("The typical error there is {0}, and elsewhere {1}.")
        caption += " " + comparison.format(*map(figure, errors))
    page.heading(tr("Where the map goes beyond the sample"))
    width, height = maps.size
    page.figure(maps.draw_outside, caption, (0.65 * width, 1.2 * height))
