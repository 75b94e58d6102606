"""What the places of plots show about a draw that the layer does not record."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Ints, Labels
from ..data.clumps import find_clumps, west_to_east
from ..data.ids import distinct
from ..data.stands import NOWHERE
from ..libraries import spatial

_EMPTY_SHARE = 0.2  # of the stands: a cruise stand by stand may pass over a few
_TRIALS = 200  # so that one even sample in 200 is taken for a cruise stand by stand
_SAME_STANDS = 0.9  # of the plots: stands that keep so many together are the old ones, renamed

_CROWDED = 0.33
"""The median distance to the nearest plot, in units of 1/√density, under which plots are crowded.

For independent plots it is 0.47, and more near an edge or in an even design.
"""


def ignores_stands(numbers: Ints, areas: Floats, clusters: Labels | None = None) -> bool:
    """Whether plots leave many stands empty, and are shared among them as chance would do it.

    Args:
        numbers: The stand of each plot.
        areas: The area of each stand.
        clusters: The cluster of each plot, if there are any. Each counts once.
    """
    if len(areas) - len(np.unique(numbers)) < max(2, _EMPTY_SHARE * len(areas)):
        return False
    if clusters is not None:
        order = np.argsort(-areas[numbers], kind="stable")  # one across a border: in the larger
        firsts = order[np.unique(distinct(clusters[order])[1], return_index=True)[1]]
        numbers = numbers[np.union1d(firsts, np.flatnonzero(clusters == ""))]
    shares = areas / areas.sum()

    def deviance(counts: Ints) -> float:
        filled = counts > 0
        return float(counts[filled] @ np.log(counts[filled] / shares[filled]))

    rng = np.random.default_rng(0)
    worst = max(deviance(rng.multinomial(len(numbers), shares)) for _ in range(_TRIALS))
    return deviance(np.bincount(numbers, minlength=len(areas))) <= worst


def has_one_density(densities: Floats, numbers: Ints, areas: Floats) -> bool:
    """Whether the density is even, and yet the stands' plots are not exactly what it gives."""
    known = densities[np.isfinite(densities)]
    counts = np.bincount(numbers, minlength=len(areas))
    return bool(np.allclose(known, known[0], atol=0) and (abs(known[0] * areas - counts) > 1).any())


def renamed_stands(labels: Labels, named: Ints, numbers: Ints) -> Ints:
    """The stand that each plot was drawn in, if those are still there under other ids.

    Args:
        labels: The id of the stand that each plot was drawn in.
        named: The stand that has that id now. It is returned if the stands are other ones.
        numbers: The stand that each plot lies in.
    """
    inside = numbers != NOWHERE
    drawn = distinct(labels)[1]
    pairs, counts = np.unique(np.column_stack([drawn, numbers])[inside], axis=0, return_counts=True)
    home = np.full(drawn.max() + 1, NOWHERE)
    for index in np.argsort(counts, kind="stable"):  # the stand with most of its plots comes last
        home[pairs[index, 0]] = pairs[index, 1]
    home[drawn[inside & (named == numbers)]] = named[inside & (named == numbers)]
    homes = home[home != NOWHERE]
    same = (home[drawn] == numbers)[inside].sum() >= _SAME_STANDS * inside.sum()
    if not same or len(np.unique(homes)) < len(homes):
        return named
    return np.where(home[drawn] == NOWHERE, named, home[drawn])


def count_clumps(xy: Floats, densities: Floats) -> int:
    """The number of clusters that plots plainly lie in; 0 if they stand singly.

    Small stands far apart make clumps too, but their plots are no closer than their density says.

    Args:
        xy: The positions, as (plots, 2).
        densities: The plots per square unit that the design puts around each.
    """
    gaps = spatial.cKDTree(xy).query(xy, k=2)[0][:, 1]
    if not np.median(gaps * np.sqrt(densities)) < _CROWDED:
        return 0
    clumps = find_clumps(xy[west_to_east(xy)])
    return 0 if clumps is None else int(clumps.max()) + 1
