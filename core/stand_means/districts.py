"""Thousands of plots as districts with a model each, so that the work grows only linearly."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..libraries import spatial
from ..model.fields import PositionFields
from ..model.knots import in_order, tie_of
from ..progress import Progress, part
from .model import MOST_PLOTS, Components, ModelPlots, ModelStands, StandModel

_MOST_OWN = 260  # plots in a district's stands; the rest of its plots are the nearest outside
_STANDS_AT_ONCE = 1000  # their columns take a few MB


class Modelled(NamedTuple):
    """What the models of all districts give for one value.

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
) -> list[Modelled]:
    """Fit a `StandModel` of each value in each district, and predict its stands.

    The values share the fields of position, whose near one has that `reach`.
    """
    count = plots.marks.shape[1]
    values, variances, freedom = np.empty((3, count, len(targets.stands)))
    held_out = np.full(plots.marks.T.shape, np.nan)
    components = np.zeros((count, len(Components._fields)))
    slopes = np.zeros((count, sum(term.columns.shape[1] for term in plots.trend)))
    parts = list(_districts(plots, targets))
    for done, (rows, stands) in enumerate(parts):
        step = part(progress, done / len(parts), (done + 1) / len(parts))
        own = plots.subset(rows)
        position = PositionFields(own.xy, reach, MOST_PLOTS)
        fields = position.terms_at(own.xy)
        models = [StandModel(own, marks, fields, part(step, 0, 0)) for marks in own.marks.T]
        for first in range(0, len(stands), _STANDS_AT_ONCE):
            chunk = stands[first : first + _STANDS_AT_ONCE]
            some = targets.subset(chunk)
            share = first / len(stands)
            means = position.over(some.points, part(step, share, share))
            for value, model in enumerate(models):
                step(share)
                values[value, chunk], variances[value, chunk] = model.predict(some, means)
        for value, model in enumerate(models):
            freedom[value, stands] = model.freedom
            held_out[value, rows] = model.held_out
            components[value] += np.array(model.components) / len(parts)
            slopes[value] += model.slopes / len(parts)
    means_of_parts = [Components(*each) for each in components.tolist()]
    return list(map(Modelled, values, variances, freedom, held_out, means_of_parts, slopes))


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
    by_mark = np.lexsort(plots.marks.T)  # for plots at one position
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
