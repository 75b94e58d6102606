"""The outlines of many regions in one pair of arrays, so that all are worked on at once."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from ..arrays import Flags, Floats, Ints
from .sets import counting


class _Rings(Protocol):
    """What is needed of a `Region`."""

    given_rings: list[Floats]
    is_outline: list[bool]


class Edges(NamedTuple):
    """All edges of many regions, region after region, with the area to the left of each.

    Attributes:
        starts: The first vertex of each, as (edges, 2).
        ends: The second.
        counts: How many each region has.
    """

    starts: Floats
    ends: Floats
    counts: Ints

    @classmethod
    def of(cls, regions: Sequence[_Rings]) -> Edges:
        """Those of some regions."""
        rings = [ring for region in regions for ring in region.given_rings]
        sizes = np.array([len(ring) for ring in rings])
        starts = np.concatenate(rings)
        ends = following(starts)
        lasts = np.cumsum(sizes) - 1
        ends[lasts] = starts[lasts - sizes + 1]
        outlines = [flag for region in regions for flag in region.is_outline]
        turned = cls(starts, ends, sizes)._turned(np.array(outlines))
        return turned._replace(counts=np.array([sum(map(len, r.given_rings)) for r in regions]))

    @property
    def firsts(self) -> Ints:
        """The first edge of each region."""
        return np.cumsum(self.counts) - self.counts

    @property
    def regions(self) -> Ints:
        """The region of each edge."""
        return np.repeat(np.arange(len(self.counts)), self.counts)

    @property
    def boxes(self) -> Floats:
        """The least x and y and the greatest x and y of each region, as (regions, 4)."""
        limits = (np.minimum, np.maximum)
        return np.column_stack(
            [f.reduceat(axis, self.firsts) for f in limits for axis in self.starts.T]
        )

    @property
    def areas(self) -> Floats:
        """Each region's, by the trapezoid formula: negative if it lies right of its edges."""
        x = self.starts[:, 0] + self.ends[:, 0]
        x -= np.repeat(x[self.firsts], self.counts)
        return np.add.reduceat(x * (self.ends[:, 1] - self.starts[:, 1]), self.firsts) / 2

    def subset(self, regions: Ints) -> Edges:
        """Those of some regions."""
        region, step = counting(self.counts[regions])
        edges = self.firsts[regions][region] + step
        return Edges(self.starts.take(edges, 0), self.ends.take(edges, 0), self.counts[regions])

    def moved(self, transform: Callable[[Floats], Floats]) -> Edges:
        """The edges in other coordinates, which may be mirrored."""
        return Edges(transform(self.starts), transform(self.ends), self.counts)._turned(True)

    def _turned(self, anticlockwise: Flags | bool) -> Edges:
        turn = (self.areas > 0) != anticlockwise
        if turn.all() or not turn.any():
            return Edges(self.ends, self.starts, self.counts) if turn.all() else self
        wrong = np.repeat(turn, self.counts)[:, None]
        starts = np.where(wrong, self.ends, self.starts)
        return Edges(starts, np.where(wrong, self.starts, self.ends), self.counts)

    def contain(self, regions: Ints, xy: Floats, tolerances: Floats) -> Flags:
        """As `Region.contains` for each point and its own region, against all edges of that."""
        own = self.subset(regions)
        starts, ends, _ = own
        point = own.regions
        x, y = xy[point].T
        spanned = np.flatnonzero((starts[:, 1] < y) != (ends[:, 1] < y))
        to_the_left = crossings(starts[spanned], ends[spanned], y[spanned]) < x[spanned]
        found = np.bincount(point[spanned[to_the_left]], minlength=len(xy)) % 2 == 1
        found[point[distances_to_edges(xy[point], starts, ends) <= tolerances[point]]] = True
        return found


def crossings(starts: Floats, ends: Floats, y: Floats) -> Floats:
    """The x at which each edge passes its height in `y`."""
    steps = ends - starts
    return starts[:, 0] + (y - starts[:, 1]) * steps[:, 0] / steps[:, 1]


def distances_to_edges(xy: Floats, starts: Floats, ends: Floats) -> Floats:
    """From each point to the nearest place on its edge."""
    offsets = xy - starts
    steps = ends - starts
    squared_lengths = np.maximum((steps**2).sum(axis=1), np.finfo(float).tiny)
    along = np.clip((offsets * steps).sum(axis=1) / squared_lengths, 0, 1)
    return np.hypot(*(offsets - along[:, None] * steps).T)


def following(vertices: Floats) -> Floats:
    """The next vertex of each in a ring; several times as fast as `np.roll`."""
    return np.concatenate([vertices[1:], vertices[:1]])
