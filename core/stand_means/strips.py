"""All stands at once as thin strips from west to east: what their means are summed over."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..data.grid import Bounds
from ..data.region import Edges, Region
from ..data.sets import counting

_STRIPS_ACROSS = 12  # a stand's mean depth from north to south: its area is then right to 1 or 2 %
_MOST_STRIPS = (
    256  # that a stand gets for its shape alone; a slanting sliver would ask for millions
)
_GOLDEN = (5**0.5 - 1) / 2  # its multiples spread more evenly over 0 to 1 than any others


class Strips(NamedTuple):
    """Stretches inside the stands, in the order of the stands and from north to south.

    Attributes:
        stands: The stand of each.
        y: The height of its middle line.
        west: The x at which that line enters the stand.
        east: The x at which it leaves.
    """

    stands: Ints
    y: Floats
    west: Floats
    east: Floats

    def subset(self, chosen: Ints | Flags) -> Strips:
        """Some of the strips."""
        return Strips(self.stands[chosen], self.y[chosen], self.west[chosen], self.east[chosen])

    def cut(self, left: float, width: float) -> tuple[Strips, Ints]:
        """The strips cut at the edges of columns that start at `left`, and each part's column."""
        first = np.floor((self.west - left) / width).astype(np.intp)
        beyond = np.ceil((self.east - left) / width).astype(np.intp)
        strip, step = counting(np.maximum(beyond - first, 0))
        columns = first[strip] + step
        edges = left + columns * width
        west = np.maximum(self.west[strip], edges)
        east = np.minimum(self.east[strip], edges + width)
        return Strips(self.stands[strip], self.y[strip], west, east), columns


class Outlines:
    """The edges of many stands, which may overlap.

    Attributes:
        areas: Each stand's area, in square units.
        thickness: That of strips which follow each stand's shape closely enough.
        bounds: The rectangle around all stands.

    Example:
        >>> outlines = Outlines.of([Region([[[(0, 0), (4, 0), (0, 4)]]])])
        >>> strips = outlines.strips(np.array([2.0]), top=4, bottom=0)
        >>> strips.y.tolist(), strips.east.tolist()
        ([3.0, 1.0], [1.0, 3.0])
    """

    def __init__(self, edges: Edges, areas: Floats) -> None:
        self.areas = areas
        self._starts = edges.starts
        self._ends = edges.ends
        self._stands = np.repeat(np.arange(len(areas)), edges.counts)
        self._north = np.maximum(self._starts[:, 1], self._ends[:, 1])
        self._south = np.minimum(self._starts[:, 1], self._ends[:, 1])
        self.bounds = Bounds.around(self._starts)
        # A ring runs each way once, so half its steps along an axis is its extent there.
        widths = np.bincount(self._stands, np.abs(self._ends[:, 0] - self._starts[:, 0])) / 2
        heights = np.bincount(self._stands, self._north - self._south) / 2
        self.depths: Floats = self.areas / widths
        self.thickness: Floats = np.maximum(self.depths / _STRIPS_ACROSS, heights / _MOST_STRIPS)

    @classmethod
    def of(cls, regions: Sequence[Region]) -> Outlines:
        """Those of some regions."""
        return cls(Edges.of(regions), np.array([region.area for region in regions]))

    def __len__(self) -> int:
        return len(self.areas)

    def strips(self, thickness: Floats, top: float, bottom: float) -> Strips:
        """The strips between two heights, laid from the `top` with each stand's `thickness`."""
        edges = np.flatnonzero((self._south < top) & (self._north > bottom))
        own = thickness[self._stands[edges]]
        first = np.ceil((top - np.minimum(self._north[edges], top)) / own - 0.5)
        beyond = np.ceil((top - np.maximum(self._south[edges], bottom)) / own - 0.5)
        crossing, step = counting((beyond - first).astype(np.intp))
        lines = first[crossing] + step
        y = top - (lines + 0.5) * own[crossing]
        edges = edges[crossing]
        starts = self._starts.take(edges, axis=0)
        steps = self._ends.take(edges, axis=0) - starts
        x = starts[:, 0] + np.clip((y - starts[:, 1]) / steps[:, 1], 0, 1) * steps[:, 0]
        stands = self._stands[edges]
        # Complex numbers sort by their real part first, and sooner than `lexsort` with three keys.
        order = np.argsort(stands * (lines.max(initial=0) + 1) + lines + 1j * x, kind="stable")
        entering = order[::2]
        strips = Strips(stands[entering], y[entering], x[entering], x[order[1::2]])
        return strips.subset(strips.east > strips.west)

    def points(self, counts: Ints) -> Floats:
        """So many points in each stand, evenly spread, stand after stand as (points, 2)."""
        thickness = np.minimum(self.thickness, np.sqrt(self.areas / counts))
        strips = self.strips(thickness, self.bounds.top, self.bounds.bottom)
        lengths = strips.east - strips.west
        totals = np.bincount(strips.stands, lengths, len(self))
        stands, number = counting(counts)
        points = self._starts[np.searchsorted(self._stands, stands)]  # for a stand without strips
        found = totals[stands] > 0
        # Each stand's strips are laid end to end over one unit, and points taken at equal steps.
        reached = np.cumsum(lengths / totals[strips.stands])
        along = np.cumsum(totals > 0)[stands] - 1 + (number + 0.5) / counts[stands]
        chosen = np.searchsorted(reached, along[found])
        within = (0.5 + _GOLDEN * number[found]) % 1
        points[found, 0] = strips.west[chosen] + within * lengths[chosen]
        points[found, 1] = strips.y[chosen]
        return points
