"""Thousands of plots as districts with a model each, so that the work grows only linearly."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..libraries import spatial
from ..progress import Progress, part
from .knots import in_order, tie_of
from .model import MOST_PLOTS, Components, ModelPlots, ModelStands, StandModel

_MOST_OWN = 260  # plots in a district's stands; the rest of its plots are the nearest outside
_STANDS_AT_ONCE = 1000  # their columns take a few MB


class Modelled(NamedTuple):
    """What the models of all districts give.

    Attributes:
        values: Each stand's mean.
        variances: That of its error.
        freedom: The degrees of freedom of that variance.
        held_out: Each plot's mark as predicted from the others; NaN if no district needs it.
        components: The mean of the districts' variances.
        slopes: The mean of their `StandModel.slopes`.
    """

    values: Floats
    variances: Floats
    freedom: Floats
    held_out: Floats
    components: Components
    slopes: Floats


def predict_by_district(
    plots: ModelPlots, targets: ModelStands, reach: float, progress: Progress
) -> Modelled:
    """Fit a `StandModel` with that `reach` in each district, and predict its stands."""
    values, variances, freedom = np.empty((3, len(targets.stands)))
    held_out = np.full(len(plots.marks), np.nan)
    components = []
    slopes = []
    parts = list(_districts(plots, targets))
    for done, (rows, stands) in enumerate(parts):
        step = part(progress, done / len(parts), (done + 1) / len(parts))
        model = StandModel(plots.subset(rows), reach, part(step, 0, 0.3))
        for first in range(0, len(stands), _STANDS_AT_ONCE):
            share = 0.3 + 0.7 * first / len(stands)
            chunk = stands[first : first + _STANDS_AT_ONCE]
            predicted = model.predict(targets.subset(chunk), part(step, share, share))
            values[chunk], variances[chunk] = predicted
        freedom[stands] = model.freedom
        held_out[rows] = model.held_out
        components.append(model.components)
        slopes.append(model.slopes)
    mean_components = Components(*np.mean(components, axis=0).tolist())
    return Modelled(values, variances, freedom, held_out, mean_components, np.mean(slopes, axis=0))


def _districts(plots: ModelPlots, targets: ModelStands) -> Iterator[tuple[Ints, Ints]]:
    """The rows of each district's plots, and of the stands that it predicts.

    A stand is in one district, with all of its plots. A plot may serve several.
    """
    everything = np.arange(len(targets.stands))
    if len(plots.marks) <= MOST_PLOTS:
        yield np.arange(len(plots.marks)), everything
        return
    centres = targets.points.centres()
    homes = np.sort(plots.stands)
    counts = homes.searchsorted(targets.stands, "right") - homes.searchsorted(targets.stands)
    tie = tie_of(plots.xy)
    by_mark = np.argsort(plots.marks)  # for plots at one position
    for stands in _halves(everything, centres, counts, tie):
        own = np.isin(plots.stands, targets.stands[stands])
        distances = spatial.cKDTree(centres[stands]).query(plots.xy)[0]
        keys = np.column_stack([np.where(own, -1 - tie, distances), plots.xy])
        nearest = by_mark[in_order(keys[by_mark], tie)]
        yield np.sort(nearest[: max(MOST_PLOTS, int(own.sum()))]), stands


def _halves(stands: Ints, centres: Floats, counts: Ints, tie: float) -> Iterator[Ints]:
    """Split the stands across their longer side, until each part has few enough plots."""
    total = int(counts[stands].sum())
    if total <= _MOST_OWN or len(stands) == 1:
        yield stands
        return
    width, height = np.ptp(centres[stands], axis=0)
    axes = [1, 0] if height > width + tie else [0, 1]
    stands = stands[in_order(centres[stands][:, axes], tie)]
    parts = -(-total // _MOST_OWN)
    middle = np.searchsorted(np.cumsum(counts[stands]), total * (parts // 2) / parts, "right")
    for half in np.split(stands, [np.clip(middle, 1, len(stands) - 1)]):
        yield from _halves(half, centres, counts, tie)
