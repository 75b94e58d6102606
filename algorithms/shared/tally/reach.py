"""Trees that stand farther from their plot's centre than a round plot of its size reaches."""

from __future__ import annotations

import numpy as np

from ....core.arrays import Floats
from ....core.language import tr
from ....core.tally import Units
from ....core.tally.factors import reach
from ....core.tally.plausibility import beyond_reach
from ....core.wording import figure
from ....gis.read.points import PointLayer
from ..run import Run
from ..survey.screening import read_numbers
from .plots import PlotList


def check_reach(
    run: Run, trees: PointLayer, plots: PlotList, factors: Floats, units: Units
) -> None:
    """Name such trees, or their plots. `factors` has each row's stems per area on level ground."""
    stems = factors > 0
    if not stems.any():
        return
    radii = reach(np.where(stems, factors, np.nan), units)
    distances = None
    if trees.has_positions and plots.layer.has_positions:
        offsets = trees.xy - plots.centres()[plots.of_tree]
        distances = np.hypot(*offsets.T) * (trees.plane.metres_per_unit / units.length)
    if run.given("DISTANCE"):
        _warn_outside(trees, read_numbers(run, trees, run.text("DISTANCE"), stems), radii, units)
    elif plots.listed and distances is not None:
        _warn_outside(trees, distances, radii, units)
    # Without a list, only the trees' positions can show that two plots share an id.
    if distances is not None and not plots.listed:
        scattered = plots.having(distances > 2 * np.nanmax(radii))
        wording = tr(
            "The trees of {plots} lie farther apart than a round plot of this size allows. If "
            "plots in different stands share a number, choose the stand as {setting}."
        )
        plots.flag("plot-scattered", scattered, wording, setting=run.label("PLOT_KEYS"))


def _warn_outside(trees: PointLayer, distances: Floats, radii: Floats, units: Units) -> None:
    outside = beyond_reach(distances, radii, units)
    first = outside.argmax()
    away, limit = (f"{figure(d[first])} {units.names.length}" for d in (distances, radii))
    wording = tr(
        "Trees stand outside their circle in {rows}: the first is {away} from the centre, "
        "and its limit is {limit}. They are counted. If the plots are round, check those "
        "trees and the plot size."
    )
    trees.flag("outside-circle", outside, wording, away=away, limit=limit)
