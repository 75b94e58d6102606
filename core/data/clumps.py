"""Recognising that points lie in clumps or on lines, from their positions alone."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Ints, representative_rows
from ..libraries import csgraph, hierarchy, sparse, spatial
from ..neighbours import query_tree

_ROUNDED_SHARE = 0.0037  # of a grid's spacing; no round figure, which a layout might meet exactly
_FEWEST_FOUND = 4  # three clumps often arise by chance
_LEAST_SIZE = 1.7  # points a cluster on average: pairs, some of which have lost a member
_LINKED_POINTS = 1000  # the spanning tree takes their square in time
_LINKED_NEIGHBOURS = 12  # enough to chain a clump together, and linear in time
_ISOLATION = 2.4  # how many times farther it is between clusters than within them
_ISOLATED_SHARE = 0.6  # of the clumps must be that isolated; the others may touch by chance
# Of the variance of log edge lengths among n random points, the best split leaves a share whose
# log has this mean, and this standard deviation times √n.
_RANDOM_LOG_SHARE = -1
_RANDOM_DEVIATION = 1.3
_CLEAR_DEVIATIONS = 3  # so that random points are hardly ever taken for clusters


def west_to_east(xy: Floats, *keys: ArrayLike) -> Ints:
    """An order by x and then y, in which rounding does not split the lines of a grid.

    Args:
        xy: Positions as (points, 2); rows with NaN come last.
        keys: Columns that settle the order of points at one place, the last one first.

    Example:
        >>> west_to_east(np.array([(0.01, 0), (0, 50), (50, 0), (50, 50)])).tolist()
        [0, 1, 2, 3]
    """
    x, y = xy.T
    return np.lexsort((y, x, *keys, _on_lines(y), _on_lines(x)))


def _on_lines(values: Floats) -> Floats:
    """The values; if most are the same as another but for rounding, each as the least of those."""
    ordered = np.sort(values[~np.isnan(values)])
    gaps = np.diff(ordered)
    if not gaps.any():
        return values
    by_size = np.sort(gaps)
    usual = by_size[np.searchsorted(np.cumsum(by_size), gaps.sum() / 2)]  # half the width is wider
    apart = gaps > _ROUNDED_SHARE * usual
    if apart.mean() > 0.5:
        return values
    starts = ordered[np.concatenate([[True], apart])]
    return np.where(np.isnan(values), np.nan, starts[np.searchsorted(starts, values, "right") - 1])


def find_clumps(xy: Floats) -> Ints | None:
    """The number of each point's clump, from 0; None if the points stand singly.

    Args:
        xy: Positions as (points, 2), none of them missing.

    Example:
        >>> pairs = np.array([(100 * i + j, 0) for i in range(4) for j in range(2)], dtype=float)
        >>> find_clumps(pairs).tolist()
        [0, 0, 1, 1, 2, 2, 3, 3]
    """
    link = _linking_distance(xy)
    if link is None:
        return None
    tree = spatial.cKDTree(xy)
    distances, near = query_tree(tree, xy, min(_LINKED_NEIGHBOURS, len(xy)))
    linked = distances <= link
    pairs = (np.nonzero(linked)[0], near[linked])
    graph = sparse.csr_matrix((np.ones(linked.sum()), pairs), shape=(len(xy),) * 2)
    clumps: Ints = csgraph.connected_components(graph, directed=False)[1]
    return clumps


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
    """Otsu's split of the log lengths, for clusters of a fixed layout that lie close together."""
    logs = np.log(edges)
    short = (cuts + 1) / len(logs)
    steps = (logs.mean() - np.cumsum(logs)[cuts] / (cuts + 1)) / (1 - short)
    explained = short * (1 - short) * steps**2
    best = np.argmax(explained)
    margin = _CLEAR_DEVIATIONS * _RANDOM_DEVIATION / np.sqrt(len(logs))
    clear = logs.var() - explained[best] < logs.var() * np.exp(_RANDOM_LOG_SHARE - margin)
    return int(cuts[best]) if clear and steps[best] > np.log(_ISOLATION) else None
