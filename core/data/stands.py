"""The stands of an estate, and which of them each point lies in."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Flags, Floats, Ints, Labels
from ..errors import InputError
from ..language import tr
from ..progress import Progress, part, silent
from ..wording import listing
from .edges import Edges
from .grid import Bounds
from .region import Region
from .sets import counting, levels, rows_by_number

NOWHERE = -1
"""The stand of a point that lies in none."""

_SAME_AREA = 1e-7  # as a share: reprojection leaves equal stands closer than that
_PAIRS_AT_ONCE = 500_000  # of a point and an edge; with more, each region sorts its own points


class Placement(NamedTuple):
    """Where some points lie.

    Attributes:
        stands: The number of each point's stand, or `NOWHERE`.
        undecided: The points that lie in several stands, on a border or in an overlap, and that
            went to the smallest of them for want of a better reason.
    """

    stands: Ints
    undecided: Flags


class Stands:
    """Areas with a name each. They are numbered from 0 in the order given.

    Args:
        ids: The name of each stand, as text.
        regions: The area of each.
        covered: How much of each stand lies under smaller ones, in square units. By default none.

    Attributes:
        areas: The area of each stand, in square units.
        shares: The share of each stand that counts towards the whole: 1 unless stands overlap.

    Example:
        >>> west = Region([[[(0, 0), (10, 0), (10, 10), (0, 10)]]])
        >>> east = Region([[[(10, 0), (30, 0), (30, 10), (10, 10)]]])
        >>> Stands(["W", "E"], [west, east]).place([(5, 5), (20, 5), (50, 5)]).stands.tolist()
        [0, 1, -1]
    """

    def __init__(
        self, ids: Sequence[str], regions: Sequence[Region], covered: ArrayLike = 0
    ) -> None:
        if not 0 < len(set(ids)) == len(ids) == len(regions):
            raise InputError(
                tr("The stands' ids do not match their areas."),
                tr("Give each stand one area and an id of its own."),
            )
        self.ids: Labels = np.array(list(ids), dtype=object)
        self.regions = list(regions)
        self.areas: Floats = np.array([region.area for region in regions])
        self.shares: Floats = np.clip(1 - np.asarray(covered, dtype=float) / self.areas, 0, 1)

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def area(self) -> float:
        """The area of the whole, in which an overlap counts once."""
        return float(self.areas @ self.shares)

    @property
    def centre(self) -> Floats:
        """The centre of gravity of the whole."""
        centres = np.array([region.centre for region in self.regions])
        return np.average(centres, axis=0, weights=self.areas * self.shares)

    @cached_property
    def edges(self) -> Edges:
        """Those of all stands."""
        return Edges.of(self.regions)

    @cached_property
    def boxes(self) -> Floats:
        """The left, bottom, right and top of each stand, as (stands, 4)."""
        return self.edges.boxes

    @property
    def bounds(self) -> Bounds:
        """The rectangle around all stands."""
        return Bounds.around(self.boxes.reshape(-1, 2))

    def members(self, xy: ArrayLike, progress: Progress = silent) -> list[Ints]:
        """For each stand, the rows of the points in it or on its edge.

        Args:
            xy: Positions as (points, 2). A row of NaN is in no stand.
            progress: Told the finished share of the work.
        """
        points = np.asarray(xy, dtype=float).reshape(-1, 2)
        order = np.argsort(points[:, 0])
        eastings = points[order, 0]
        northings = points[order, 1]
        margins = np.array([region.tolerance for region in self.regions])
        left, bottom, right, top = self.boxes.T + np.outer([-1, -1, 1, 1], margins)
        firsts = eastings.searchsorted(left)
        counts = eastings.searchsorted(right, "right") - firsts
        batches = np.flatnonzero(np.diff(np.cumsum(counts) // _PAIRS_AT_ONCE)) + 1
        found: list[Ints] = []
        for batch in np.split(np.arange(len(self)), batches):
            stand, step = counting(counts[batch])
            stands = batch[stand]
            places = firsts[stands] + step
            in_box = (bottom[stands] <= northings[places]) & (northings[places] <= top[stands])
            stands = stands[in_box]
            rows = order[places[in_box]]
            step_done = part(progress, batch[0] / len(self), (batch[-1] + 1) / len(self))
            inside = self._hold(stands, points[rows], margins[stands], step_done)
            stands = stands[inside]
            rows = rows[inside][np.lexsort((rows[inside], stands))]
            limits = np.searchsorted(stands, np.append(batch, len(self))).tolist()
            found += [rows[start:end] for start, end in zip(limits, limits[1:])]
        return found

    def _hold(self, stands: Ints, xy: Floats, margins: Floats, progress: Progress) -> Flags:
        """Whether each point lies in its own of the `stands`."""
        progress(0)
        if self.edges.counts[stands].sum() <= _PAIRS_AT_ONCE:
            return self.edges.contain(stands, xy, margins)
        inside = np.zeros(len(xy), dtype=bool)
        numbers, own = np.unique(stands, return_inverse=True)
        for done, rows in enumerate(rows_by_number(own, len(numbers))):
            progress(done / len(numbers))
            inside[rows] = self.regions[numbers[done]].contains(xy[rows])
        return inside

    def place(
        self, xy: ArrayLike, preferred: Ints | None = None, progress: Progress = silent
    ) -> Placement:
        """Give each point one stand.

        Args:
            xy: Positions as (points, 2).
            preferred: For each point, the stand to take if it lies in that one among others.
            progress: Told the finished share of the work.
        """
        points = np.asarray(xy, dtype=float).reshape(-1, 2)
        members = self.members(points, progress)
        stands = np.full(len(points), NOWHERE)
        counts = np.zeros(len(points), dtype=np.intp)
        wished = np.full(len(points), NOWHERE) if preferred is None else preferred
        granted = np.zeros(len(points), dtype=bool)
        for number in smallest_first(self.areas)[::-1]:
            rows = members[number]
            stands[rows] = number
            counts[rows] += 1
            granted[rows] |= wished[rows] == number
        return Placement(np.where(granted, wished, stands), (counts > 1) & ~granted)

    def name(self, chosen: Flags | Ints, counts: Ints | None = None) -> str:
        """Some of the stands for a message, with their entries in `counts` if that is given."""
        names = [f'"{stand_title(name)}"' for name in self.ids[chosen]]
        if counts is not None:
            names = [f"{name} ({count})" for name, count in zip(names, counts[chosen])]
        return listing(names)


def smallest_first(areas: Floats) -> Ints:
    """The order in which stands get what they share: a small one is mostly an island in a large."""
    return np.argsort(levels(np.log(areas), _SAME_AREA), kind="stable")


def stand_title(name: str) -> str:
    """A stand's id as tables and messages show it."""
    return name or tr("(empty)")
