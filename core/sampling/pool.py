"""The undecided points of many samples in the making, and who is near whom among them.

The spread designs move probability between neighbours, step by step, until every point has 0 or
1. Steps on different points do not affect each other, so a round takes many of them at once, in
one sample and across replicates. A *slot* is one point in one replicate.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..data.sets import distinct_places
from ..libraries import spatial
from ..progress import Progress

_DECIDED = 1e-12  # a probability this near to 0 or 1 is there but for rounding
_JITTER = 1e-4  # of the spacing: breaks ties, and reorders no neighbours that were told apart
_LEAST_SPACING = 1e-8  # of the stand's size, so that the jitter is not lost in rounding
_SPACING_POINTS = 1000  # enough for a median
_FIRST_LOOK = 1.5  # times the neighbours needed, so that one search mostly finds enough undecided
_STALE_SHARE = 0.7  # with fewer of its points undecided, a k-d tree is worth building anew
_TABLE_WIDTH = 256  # neighbours listed for each point; steps seldom reach further
_NARROWEST_TABLE = 16  # a narrower table would seldom hold a step's neighbours
_TABLE_CELLS = 4_000_000  # 32 MB
_TABLE_SHARE = 0.08  # with fewer points undecided, the table lists mostly decided ones

WIDENING = 2.5
"""How much further to look after too few undecided neighbours were found."""


class Neighbourhood:
    """The population's positions without ties and, for many replicates, each point's nearest."""

    def __init__(self, xy: Floats, rng: np.random.Generator, replicates: int) -> None:
        centred = xy - xy.mean(axis=0)
        # Planted rows and shared positions tie; a shift far below the spacing breaks ties fairly.
        self.xy = centred + _JITTER * _spacing(centred) * rng.uniform(-1, 1, xy.shape)
        self.reach = 2 * float(np.hypot(*np.ptp(self.xy, axis=0))) + 1
        width = min(len(xy), _TABLE_WIDTH, _TABLE_CELLS // len(xy), 2 * replicates)
        self.table: Ints = np.empty((len(xy), 0), dtype=np.intp)
        if width >= min(len(xy), _NARROWEST_TABLE):
            self.table = spatial.cKDTree(self.xy).query(self.xy, k=width)[1].reshape(len(xy), -1)


def _spacing(xy: Floats) -> float:
    """The typical distance between neighbouring positions."""
    places = distinct_places(xy)[0]
    if len(places) < 2:
        return 1.0
    tree = spatial.cKDTree(places, balanced_tree=False)
    typical = np.median(tree.query(places[:: 1 + len(places) // _SPACING_POINTS], k=2)[0][:, 1])
    return max(float(typical), _LEAST_SPACING * float(np.abs(xy).max()))


class Pool:
    """The current probabilities of `replicates` samples, end to end."""

    def __init__(
        self, near: Neighbourhood, probabilities: Floats, replicates: int, progress: Progress
    ) -> None:
        self._near = near
        self._progress = progress
        self.points = len(probabilities)
        self.nowhere = self.points * replicates
        """A last slot, always decided, that pads the lists of neighbours."""
        self.values = np.append(np.tile(probabilities, replicates), 0.0)
        self.undecided = (self.values > 0) & (self.values < 1)
        self._open = np.flatnonzero(self.undecided)
        self._claims = np.zeros(len(self.values), dtype=np.intp)
        self._tree: Any = None
        self._tree_rank = np.zeros(len(self.values), dtype=np.intp)
        self._in_tree = np.empty(0, dtype=np.intp)

    def open_slots(self, at_least: int) -> Ints:
        """The undecided slots of the replicates that still have `at_least` of them."""
        self._open = self._open[self.undecided[self._open]]
        self._progress(1 - len(self._open) / self.nowhere)
        starts = np.arange(0, self.nowhere + 1, self.points)
        left = np.diff(np.searchsorted(self._open, starts))
        if left.min() >= at_least:
            return self._open
        return self._open[np.repeat(left >= at_least, left)]

    def around(self, slots: Ints, wanted: float) -> tuple[Ints, Flags]:
        """For each slot, itself and its neighbours by distance, about `wanted` of them undecided.

        Decided slots may be among them. The flags say which lists hold all undecided slots of
        their replicate.
        """
        share = len(self._open) / self.nowhere
        width = min(math.ceil(wanted / share), self.points)
        if width <= self._near.table.shape[1] and (share > _TABLE_SHARE or width == self.points):
            points = slots % self.points
            lists = self._near.table[points, :width] + (slots - points)[:, None]
            return lists, np.full(len(slots), width == self.points)
        if self._tree is None or len(self._open) < _STALE_SHARE * len(self._in_tree):
            self._in_tree = np.append(self._open, self.nowhere)
            self._tree = spatial.cKDTree(
                self._places(self._open), balanced_tree=False, compact_nodes=False
            )
            self._tree_rank[self._open[self._tree.indices]] = np.arange(self._tree.n)
        width = min(math.ceil(wanted * self._tree.n / len(self._open)), self.points) + 1
        order = np.argsort(self._tree_rank[slots])  # neighbours in turn find the tree in the cache
        found = self._tree.query(
            self._places(slots[order]), k=width, distance_upper_bound=self._near.reach
        )[1]
        lists = np.empty_like(found)
        lists[order] = self._in_tree[found]
        return lists, lists[:, -1] == self.nowhere

    def nearest(self, slots: Ints, count: int) -> Ints:
        """Each slot and the undecided slots nearest to it, `count` in all, which must exist."""
        groups = np.empty((len(slots), count), dtype=np.intp)
        rows = np.arange(len(slots))
        wanted = _FIRST_LOOK * count
        while len(rows):
            lists, _ = self.around(slots[rows], wanted)
            undecided = self.undecided[lists]
            rank = np.cumsum(undecided, axis=1, dtype=np.int32)
            enough = rank[:, -1] >= count
            undecided &= rank <= count * enough[:, None]
            groups[rows[enough]] = lists[undecided].reshape(-1, count)
            rows = rows[~enough]
            wanted *= WIDENING
        return groups

    def apart(self, steps: Ints, slots: Ints, count: int) -> Flags:
        """Which of `count` steps, each on some slots, share no slot with a later one."""
        self._claims[slots] = steps
        free = np.ones(count, dtype=bool)
        free[steps[self._claims[slots] != steps]] = False
        return free

    def update(self, slots: Ints, values: Floats) -> None:
        """Give the slots new probabilities."""
        self.values[slots] = values
        self.undecided[slots] = (values > _DECIDED) & (values < 1 - _DECIDED)

    def samples(self) -> Flags:
        """The finished samples, one a row."""
        return (self.values[:-1] > 0.5).reshape(-1, self.points)

    def _places(self, slots: Ints) -> Floats:
        """Positions, with the replicates stacked out of each other's reach."""
        replicates, points = np.divmod(slots, self.points)
        return np.column_stack([self._near.xy[points], replicates * (2 * self._near.reach)])
