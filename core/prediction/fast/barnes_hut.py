"""The sample as one of its points sees it: near points one by one, far ones by whole cells.

This is Barnes and Hut's approximation, good to about 1e-3 of the marks' range for any distance
function. That is enough to rank candidates, and it is used for nothing else.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from ...libraries import spatial
from ...progress import Progress
from .lists import expand, padded, starts_of
from .targets import PointTargets
from .z_order import LEVELS

_OPENING_ANGLE = 0.1  # a far cell's radius over its distance; the error goes with its square


class _BarnesHutCells(NamedTuple):
    """Occupied cells of a quadtree. Each holds `counts` of the sorted points, from `starts`."""

    starts: Ints
    counts: Ints
    x: Floats
    y: Floats
    """The centroid of the cell's points."""
    radii: Floats
    terms: Floats
    """The sums over the cell's points."""
    first_child: Ints
    children: Ints


class BarnesHutTree:
    """Points whose terms are summed over the cells of a quadtree.

    Args:
        xy: Positions as (points, 2).
        terms: What is summed, with a row for each point.
        progress: Called with the share of the work that is done.
    """

    def __init__(self, xy: Floats, terms: Floats, progress: Progress) -> None:
        points = PointTargets(xy)
        self._xy = np.column_stack([points.x - points.x.min(), points.y - points.y.min()])
        self._terms = terms[points.order]
        self._sorted_row = points.arranged(np.arange(len(xy)))
        self._tree = spatial.cKDTree(self._xy, balanced_tree=False)
        levels = []
        cells_so_far = 0
        starts = np.zeros(1, dtype=np.intp)
        counts = np.array([len(xy)])
        for level in range(LEVELS + 1):
            progress(level / (LEVELS + 1))
            cells_so_far += len(starts)
            cells, starts, counts = self._level(points.keys, level, starts, counts)
            levels.append(cells._replace(first_child=cells.first_child + cells_so_far))
            if not len(starts):
                break
        self._cells = _BarnesHutCells(*(np.concatenate(field) for field in zip(*levels)))

    def _level(
        self, keys: Ints, level: int, starts: Ints, counts: Ints
    ) -> tuple[_BarnesHutCells, Ints, Ints]:
        """The cells with these `starts` and `counts`, and those of their children."""
        owners, points = expand(starts, counts)
        first = starts_of(counts)
        anchors = self._xy[starts]  # so that points at one position have a radius of exactly 0
        offsets = self._xy.take(points, axis=0) - anchors.take(owners, axis=0)
        means = np.add.reduceat(offsets, first) / counts[:, None]
        offsets -= means.take(owners, axis=0)
        radii = np.sqrt(np.maximum.reduceat(offsets[:, 0] ** 2 + offsets[:, 1] ** 2, first))
        radii *= level < LEVELS  # the deepest cells are never opened
        terms = np.add.reduceat(self._terms.take(points, axis=0), first)
        x, y = (anchors + means).T

        divisible = radii[owners] > 0
        child_keys = keys[points[divisible]] >> 2 * max(LEVELS - level - 1, 0)
        edges = np.flatnonzero(np.diff(child_keys, prepend=-1))
        children = np.bincount(owners[divisible][edges], minlength=len(starts))
        cells = _BarnesHutCells(starts, counts, x, y, radii, terms, starts_of(children), children)
        return cells, points[divisible][edges], np.diff(edges, append=len(child_keys))

    def seen_from(self, rows: Ints) -> Iterator[tuple[Ints, Floats, Floats]]:
        """The cells that stand for all other points, for some of `rows` at a time.

        Yields:
            Which of `rows`, the squared distances to their cells, and the cells' terms. The point
            itself is left out, and unused columns lie infinitely far.
        """
        cells = self._cells
        points = self._sorted_row[rows]
        owners, used, squared = self._select(points)
        lengths = np.bincount(owners, minlength=len(rows))
        rank = points[owners] - cells.starts[used]
        own = (rank >= 0) & (rank < cells.counts[used])
        squared[own & (cells.counts[used] == 1)] = np.inf
        for which, positions, padding in padded(starts_of(lengths), lengths, 2):
            terms = cells.terms.take(used[positions], axis=0)
            terms[own[positions] & ~padding] -= self._terms[points[which]]
            yield which, np.where(padding, np.inf, squared[positions]), terms

    def _select(self, points: Ints) -> tuple[Ints, Ints, Floats]:
        """For each pair of a point and a cell that it uses: both, and their squared distance.

        A cell counts whole if it is small against how much farther it is than the nearest point.
        Otherwise it is opened, and its children are tried.
        """
        cells = self._cells
        x, y = self._xy[points].T
        distances, _ = self._tree.query(self._xy[points], k=2)
        nearest = distances[:, 1] ** 2
        owners = np.arange(len(points))
        tried = np.zeros_like(points)
        found = []
        while len(owners):
            squared = (cells.x[tried] - x[owners]) ** 2 + (cells.y[tried] - y[owners]) ** 2
            room = _OPENING_ANGLE * np.maximum(squared - nearest[owners], 0)
            radii = cells.radii[tried]
            whole = (radii * np.sqrt(squared) < room) | (radii == 0)
            found.append((owners[whole], tried[whole], squared[whole]))
            opened = tried[~whole]
            parents, tried = expand(cells.first_child[opened], cells.children[opened])
            owners = owners[~whole][parents]
        owners, used, squared = (np.concatenate(field) for field in zip(*found))
        order = np.argsort(owners, kind="stable")
        return owners[order], used[order], squared[order]
