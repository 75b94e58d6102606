"""Recognising that the measured points come in clusters.

Leaving out one point of a cluster tests the distance to its mates, and says nothing of the error
between clusters. For that, whole clusters must be left out.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..libraries import csgraph, hierarchy, sparse, spatial
from ..neighbours import query_tree
from .sample import Sample, representative_rows

_FEWEST_CLUSTERS = 3
_FEWEST_FOUND = 4  # three clumps often arise by chance
_LEAST_SIZE = 1.7  # points a cluster on average: pairs, some of which have lost a member
_LINKED_POINTS = 1000  # the spanning tree takes their square in time
_LINKED_NEIGHBOURS = 12
_ISOLATION = 2.4  # how many times farther it is between clusters than within them
_ISOLATED_SHARE = 0.6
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


def totals_of(numbers: Ints, values: Floats) -> Floats:
    """The sum of the `values` in each cluster."""
    return np.bincount(numbers, values).astype(float, copy=False)


def centres_of(numbers: Ints, values: Floats, weights: Floats) -> Floats:
    """The weighted mean of each column of `values` in each cluster."""
    sums = [np.bincount(numbers, weights * column) for column in values.T]
    return np.column_stack(sums) / np.bincount(numbers, weights)[:, None]


def renumbered(numbers: Ints) -> Ints:
    """The same sets, numbered from 0 without gaps."""
    return (np.cumsum(np.bincount(numbers) > 0) - 1)[numbers]


def _completed(numbers: Ints) -> Ints:
    """Each row with a negative number becomes a set of its own."""
    alone = numbers < 0
    return renumbered(np.where(alone, numbers.max() + np.cumsum(alone), numbers))


def _by_position(sample: Sample, plots: Ints) -> Ints:
    """Join the plots, or single points, that lie in one clump."""
    located = sample.located
    if located.sum() < _FEWEST_FOUND * _LEAST_SIZE:
        return plots
    members = renumbered(plots[located])
    centres = centres_of(members, sample.xy[located], np.ones(len(members)))
    link = _linking_distance(centres)
    if link is None:
        return plots
    tree = spatial.cKDTree(centres)
    distances, near = query_tree(tree, centres, min(_LINKED_NEIGHBOURS, len(centres)))
    linked = distances <= link
    pairs = (np.nonzero(linked)[0], near[linked])
    graph = sparse.csr_matrix((np.ones(linked.sum()), pairs), shape=(len(centres),) * 2)
    clumps = csgraph.connected_components(graph, directed=False)[1]
    of_plot = np.full(plots.max() + 1, -1)
    of_plot[plots[located]] = clumps[members]
    return _completed(of_plot)[plots]


def _linking_distance(xy: Floats) -> float | None:
    """A distance that links the points of a clump, and no two clumps.

    Of many points, a compact part shows small clumps, and a scatter over all shows large ones.
    """
    if len(xy) <= _LINKED_POINTS:
        return _cut(xy)
    central = np.argsort(np.abs(xy - xy[len(xy) // 2]).max(axis=1), kind="stable")
    return _cut(xy[central[:_LINKED_POINTS]]) or _cut(
        xy[representative_rows(len(xy), _LINKED_POINTS)]
    )


def _cut(xy: Floats) -> float | None:
    """Where the edges of the minimum spanning tree fall into short and long ones."""
    if len(xy) < _FEWEST_FOUND * _LEAST_SIZE:
        return None
    edges = hierarchy.linkage(spatial.distance.pdist(xy), "single")[:, 2]
    edges = edges[edges > 0]
    clumps = len(edges) - np.arange(len(edges))  # if this edge is the longest to link
    cuts = np.flatnonzero((clumps >= _FEWEST_FOUND) & (clumps * _LEAST_SIZE <= len(edges) + 1))
    if len(cuts) == 0:
        return None
    # Most clumps stay apart although the linking distance grows severalfold.
    isolated = 1 + len(edges) - np.searchsorted(edges, _ISOLATION * edges[cuts], side="right")
    margins = isolated - _ISOLATED_SHARE * clumps[cuts] - (1 - _ISOLATED_SHARE) * _FEWEST_FOUND
    best = cuts[np.argmax(margins)] if margins.max() > -1e-9 else _two_lengths(edges, cuts)
    return None if best is None else float(np.sqrt(edges[best] * edges[best + 1]))


def _two_lengths(edges: Floats, cuts: Ints) -> int | None:
    """Otsu's split of the log lengths, for clusters of a fixed layout that lie close together.

    For n random points, the split leaves a share of the variance whose log is about -1, with a
    standard deviation of 1.3 / √n. Clusters must be three such deviations clearer.
    """
    logs = np.log(edges)
    short = (cuts + 1) / len(logs)
    steps = (logs.mean() - np.cumsum(logs)[cuts] / (cuts + 1)) / (1 - short)
    explained = short * (1 - short) * steps**2
    best = np.argmax(explained)
    clear = logs.var() - explained[best] < logs.var() * np.exp(-1 - 3.9 / np.sqrt(len(logs)))
    return int(cuts[best]) if clear and steps[best] > np.log(_ISOLATION) else None


def _reach(sample: Sample, numbers: Ints) -> float:
    located = np.flatnonzero(sample.located)
    if len(located) < 2:
        return 0.0
    probes = located[representative_rows(len(located), _LINKED_POINTS)]
    tree = spatial.cKDTree(sample.xy[located], balanced_tree=False)
    distances, near = tree.query(sample.xy[probes], k=2)
    mates = numbers[located[near[:, 1]]] == numbers[probes]
    return float(np.quantile(distances[mates, 1], _USUAL_SHARE)) if mates.any() else 0.0
