"""Evenly spread points in each stand, at which the random fields are averaged."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Ints
from ..data.edges import Edges, crossings
from ..data.sets import counting

_LINES_ACROSS = 12  # a stand's mean depth from north to south
_MOST_LINES = 256  # that a stand gets for its shape alone; a slanting sliver would ask for millions
_GOLDEN = (5**0.5 - 1) / 2  # its multiples spread more evenly over 0 to 1 than any others

# A point often falls just between two lines of a rectangular stand. What reprojection leaves in the
# last digits must not choose the line, so coordinates and areas are rounded.
_DECIMALS = 6
_AREA_DECIMALS = 3


def spread_points(edges: Edges, areas: Floats, counts: Ints) -> Floats:
    """So many points in each stand, stand after stand as (points, 2).

    Lines from west to east are laid end to end within the stand, and points taken at equal steps.
    """
    edges = Edges(edges.starts.round(_DECIMALS), edges.ends.round(_DECIMALS), edges.counts)
    areas = np.where(areas > 1, areas.round(_AREA_DECIMALS), areas)
    owners = edges.regions
    # A ring runs each way once, so half its steps along an axis is its extent there.
    widths, heights = np.add.reduceat(np.abs(edges.ends - edges.starts), edges.firsts).T / 2
    depths = areas / np.maximum(widths, 10.0**-_DECIMALS)
    spacing = np.maximum(depths / _LINES_ACROSS, heights / _MOST_LINES)
    spacing = np.minimum(spacing, np.sqrt(areas / counts))[owners]
    top = edges.starts[:, 1].max()
    limits = [np.ceil((top - xy[:, 1]) / spacing - 0.5) for xy in (edges.starts, edges.ends)]
    edge, step = counting(np.abs(limits[1] - limits[0]).astype(np.intp))
    lines = np.minimum(*limits)[edge] + step
    y = top - (lines + 0.5) * spacing[edge]
    x = crossings(edges.starts[edge], edges.ends[edge], y)
    # Complex numbers sort by their real part first, and sooner than `lexsort` with three keys.
    order = np.argsort(owners[edge] * (lines.max(initial=0) + 1) + lines + 1j * x, kind="stable")
    entering, leaving = order.reshape(-1, 2)[x[order[1::2]] > x[order[::2]]].T
    lengths = x[leaving] - x[entering]
    totals = np.bincount(owners[edge[entering]], lengths, len(areas))
    reached = np.cumsum(lengths / totals[owners[edge[entering]]])

    stands, number = counting(counts)
    points = edges.starts[edges.firsts[stands]]  # for a stand that no line meets
    found = totals[stands] > 0
    along = np.cumsum(totals > 0)[stands] - 1 + (number + 0.5) / counts[stands]
    chosen = np.searchsorted(reached, along[found])
    points[found, 0] = x[entering[chosen]] + (0.5 + _GOLDEN * number[found]) % 1 * lengths[chosen]
    points[found, 1] = y[entering[chosen]]
    return points
