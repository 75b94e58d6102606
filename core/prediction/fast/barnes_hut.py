"""The sample as one of its points sees it: near points one by one, far ones in lumps.

A Barnes-Hut approximation, good to about 1e-3 of the marks' range for any distance function.
That is enough to rank candidates, and it is used for nothing else.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from ...libraries import spatial
from ...progress import Progress
from .lists import expand, padded
from .targets import PointTargets
from .z_order import LEVELS

_OPENING = 0.1


class _Tiles(NamedTuple):
    """Occupied tiles of a quadtree. Each holds a stretch of the sorted points."""

    starts: Ints
    counts: Ints
    x: Floats
    y: Floats
    radii: Floats
    terms: Floats
    first_child: Ints
    children: Ints


class Lumps:
    """Points with their `terms`, one row each, summed over the tiles of a quadtree."""

    def __init__(self, xy: Floats, terms: Floats, progress: Progress) -> None:
        points = PointTargets(xy)
        self._xy = np.column_stack([points.x - points.x.min(), points.y - points.y.min()])
        self._terms, self._places = terms[points.order], points.arranged(np.arange(len(xy)))
        self._tree = spatial.cKDTree(self._xy, balanced_tree=False)
        levels, count = [], 0
        starts, counts = np.zeros(1, dtype=np.intp), np.array([len(xy)])
        for level in range(LEVELS + 1):
            progress(level / (LEVELS + 1))
            count += len(starts)
            tiles, starts, counts = self._level(points.keys, level, starts, counts)
            levels.append(tiles._replace(first_child=tiles.first_child + count))
            if not len(starts):
                break
        self._tiles = _Tiles(*(np.concatenate(field) for field in zip(*levels)))

    def _level(
        self, keys: Ints, level: int, starts: Ints, counts: Ints
    ) -> tuple[_Tiles, Ints, Ints]:
        """The tiles with these stretches, and the stretches of their children."""
        owners, points = expand(starts, counts)
        first, xy = np.cumsum(counts) - counts, self._xy.take(points, axis=0)
        anchors = self._xy[starts]  # so that points at one position have a radius of exactly 0
        offsets = xy - anchors.take(owners, axis=0)
        means = np.add.reduceat(offsets, first) / counts[:, None]
        offsets -= means.take(owners, axis=0)
        radii = np.sqrt(np.maximum.reduceat(offsets[:, 0] ** 2 + offsets[:, 1] ** 2, first))
        radii *= level < LEVELS
        terms = np.add.reduceat(self._terms.take(points, axis=0), first)
        spread = radii[owners] > 0
        below = keys[points[spread]] >> 2 * max(LEVELS - level - 1, 0)
        edges = np.flatnonzero(np.diff(below, prepend=-1))
        children = np.bincount(owners[spread][edges], minlength=len(starts))
        first_child, (x, y) = np.cumsum(children) - children, (anchors + means).T
        tiles = _Tiles(starts, counts, x, y, radii, terms, first_child, children)
        return tiles, points[spread][edges], np.diff(edges, append=len(below))

    def seen_from(self, rows: Ints) -> Iterator[tuple[Ints, Floats, Floats]]:
        """For some of `rows` at a time: which, the squared distances to their lumps, the terms.

        The point itself is left out, and unused columns lie infinitely far.
        """
        places = self._places[rows]
        owners, lumps, squared = self._select(places)
        tiles, lengths = self._tiles, np.bincount(owners, minlength=len(rows))
        rank = places[owners] - tiles.starts[lumps]
        own = (rank >= 0) & (rank < tiles.counts[lumps])
        squared[own & (tiles.counts[lumps] == 1)] = np.inf
        for which, positions, padding in padded(np.cumsum(lengths) - lengths, lengths, 2):
            terms = tiles.terms.take(lumps[positions], axis=0)
            terms[own[positions] & ~padding] -= self._terms[places[which]]
            yield which, np.where(padding, np.inf, squared[positions]), terms

    def _select(self, places: Ints) -> tuple[Ints, Ints, Floats]:
        """A tile is a lump if it is small against how much farther it is than the nearest point."""
        tiles, (x, y) = self._tiles, self._xy[places].T
        nearest = self._tree.query(self._xy[places], k=2)[0][:, 1] ** 2
        owners, lumps, found = np.arange(len(places)), np.zeros_like(places), []
        while len(owners):
            squared = (tiles.x[lumps] - x[owners]) ** 2 + (tiles.y[lumps] - y[owners]) ** 2
            room = _OPENING * np.maximum(squared - nearest[owners], 0)
            radii = tiles.radii[lumps]
            whole = (radii * np.sqrt(squared) < room) | (radii == 0)
            found.append((owners[whole], lumps[whole], squared[whole]))
            owners, lumps = owners[~whole], lumps[~whole]
            parents, lumps = expand(tiles.first_child[lumps], tiles.children[lumps])
            owners = owners[parents]
        owners, lumps, squared = (np.concatenate(field) for field in zip(*found))
        order = np.argsort(owners, kind="stable")
        return owners[order], lumps[order], squared[order]
