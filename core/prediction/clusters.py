"""Recognising that the measured points come in clusters.

Leaving out one point of a cluster tests the distance to its mates, and says nothing of the error
between clusters. For that, whole clusters must be left out.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, representative_rows
from ..data.clumps import find_clumps
from ..data.sets import centres_of, renumbered
from ..libraries import spatial
from .sample import Sample

_FEWEST_CLUSTERS = 3
_PROBES = 1000  # enough for a quantile
_USUAL_SHARE = 0.9  # of the points in clusters: the others' gaps are no longer "inside"


class Clusters(NamedTuple):
    """The sets of measured points that are left out together.

    Attributes:
        numbers: The cluster of each row of the sample, from 0.
        reach: The usual greatest distance from a point to the next in its cluster, in the units
            of the coordinates. A place that near to a measured point is inside the cluster.
        are_plots: Whether each cluster is one plot.
    """

    numbers: Ints
    reach: float
    are_plots: bool

    @property
    def size(self) -> int:
        """How many clusters there are."""
        return int(self.numbers.max()) + 1

    def inside(self, gaps: Floats) -> Floats:
        """1 for places within reach of a measured point, falling to 0 at twice that distance."""
        if self.reach == 0:
            return 1.0 * (gaps == 0)
        return np.clip(2 - gaps / self.reach, 0, 1)


def find_clusters(sample: Sample, plots: Ints) -> Clusters | None:
    """The clusters that the labels or the positions show; None if the points stand singly.

    Args:
        sample: The measured points.
        plots: The number of each one's plot, negative for none.
    """
    labelled = sample.clusters != ""
    by_plot = _completed(plots)
    if labelled.any():
        declared = np.unique(sample.clusters, return_inverse=True)[1]
        numbers = _completed(np.where(labelled, declared, -1))
    else:
        numbers = _by_position(sample, by_plot)
    if numbers.max() + 1 < _FEWEST_CLUSTERS:
        numbers = by_plot
    count = numbers.max() + 1
    if count < _FEWEST_CLUSTERS or (count == len(sample) and plots.max() < 0):
        return None
    are_plots = bool(plots.max() >= 0 and count == by_plot.max() + 1)
    return Clusters(numbers, _reach(sample, numbers), are_plots)


def _completed(numbers: Ints) -> Ints:
    """Each row with a negative number becomes a set of its own."""
    alone = numbers < 0
    return renumbered(np.where(alone, numbers.max() + np.cumsum(alone), numbers))


def _by_position(sample: Sample, plots: Ints) -> Ints:
    """Join the plots, or single points, that lie in one clump."""
    located = sample.located
    if not located.any():
        return plots
    members = renumbered(plots[located])
    centres = centres_of(members, sample.xy[located])
    clumps = find_clumps(centres)
    if clumps is None:
        return plots
    of_plot = np.full(plots.max() + 1, -1)
    of_plot[plots[located]] = clumps[members]
    return _completed(of_plot)[plots]


def _reach(sample: Sample, numbers: Ints) -> float:
    located = np.flatnonzero(sample.located)
    if len(located) < 2:
        return 0.0
    probes = located[representative_rows(len(located), _PROBES)]
    tree = spatial.cKDTree(sample.xy[located], balanced_tree=False)
    distances, near = tree.query(sample.xy[probes], k=2)
    mates = numbers[located[near[:, 1]]] == numbers[probes]
    return float(np.quantile(distances[mates, 1], _USUAL_SHARE)) if mates.any() else 0.0
