"""The walk down the quadtree, in which each tile keeps only the sources that matter to it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...arrays import Flags, Floats, Ints
from ...parallel import Work
from ...progress import Progress
from ..distances import Pairs
from ..kernels import Kernel
from .lists import BLOCK, expand, padded, runs
from .sources import Sources
from .targets import Leaves, Targets

_QUADRANTS = np.array([[0, 0], [1, 0], [0, 1], [1, 1]])
_EFFORT_OF_A_TASK = 50_000  # list entries: a few milliseconds, long against NumPy's overhead
_EFFORT_OF_A_TILE = 50  # list entries that take as long as a tile's own bookkeeping
_MOST_PAIRS_IN_A_LEAF = 1 << 19  # bounds the memory: 4 MB for each array
_MOST_RIVALS = 33  # with more, comparing each source with each rival costs more than it drops
# Margins, so that rounding never drops a source that is tied for the last place.
_ROUNDING = 1e-13
_TIE_MARGIN = 8  # times the coordinates' resolution
_ARRAYS_IN_A_CHUNK = 8  # a chunk's temporary arrays share one `BLOCK`


@dataclass
class TileSet:
    """Tiles of one level. Each has a list of sources, a stretch of `pool`."""

    level: int
    tiles: Ints
    pool: Ints
    starts: Ints
    lengths: Ints
    far: Floats | None = None
    """Both sums over the sources no longer listed, on each tile's lattice, divided by φ(scale)."""
    scale: Floats | None = None
    """A squared distance that none of those sources comes within."""

    def take(self, which: Ints | Flags | slice) -> TileSet:
        """Some of the tiles."""
        arrays = (self.tiles, self.starts, self.lengths, self.far, self.scale)
        names = ("tiles", "starts", "lengths", "far", "scale")
        chosen = {name: array[which] for name, array in zip(names, arrays) if array is not None}
        return replace(self, **chosen)  # type: ignore[arg-type]


class Entries(NamedTuple):
    """The entries of a tile set's lists, tile after tile, with offsets from the tile's centre."""

    owners: Ints
    sources: Ints
    x: Floats
    y: Floats

    def take(self, keep: Flags) -> Entries:
        """The entries to `keep`."""
        rows = np.flatnonzero(keep)
        return Entries(self.owners[rows], self.sources[rows], self.x[rows], self.y[rows])

    def lists(self, tiles: int) -> tuple[Ints, Ints]:
        """The start and the length of each tile's list."""
        edges = np.searchsorted(self.owners, np.arange(tiles + 1))
        return edges[:-1], np.diff(edges)

    def gaps(self, halves: Floats) -> Floats:
        """The squared distance from each source to the nearest place in its tile."""
        east = np.abs(self.x) - halves[0]
        north = np.abs(self.y) - halves[1]
        return np.square(np.maximum(east, 0)) + np.square(np.maximum(north, 0))


class Descent:
    """Drops sources that are negligible throughout a tile, and sums the rest at the leaves.

    That is enough for functions that fade quickly. Subclasses also sum sources on a lattice,
    where their part of the sums is smooth.

    Args:
        kernel: The distance function.
        sources: The sample.
        targets: The places to predict at.
    """

    break_even = 24
    """The targets in a tile below which splitting it costs more than it saves."""
    tile_cost = 6000
    """The pairs that could be summed in the time it takes to split a tile."""

    def __init__(self, kernel: Kernel, sources: Sources, targets: Targets) -> None:
        self.kernel = kernel
        self.sources = sources
        self.targets = targets
        self.values = targets.blank()
        self.distances = np.empty(0)
        origin, signs = targets.frame
        self.x = (sources.x - origin[0]) * signs[0]
        self.y = (sources.y - origin[1]) * signs[1]
        self._limited = 0 < kernel.neighbours < len(sources) - targets.leaves_out
        self._rank = (kernel.neighbours if self._limited else 1) + targets.leaves_out

    def run(self, progress: Progress, with_distances: bool = False) -> Floats:
        """The predictions. On request, also fill `distances` to the nearest source."""
        if with_distances:
            self.distances = self.targets.blank()
        count = len(self.sources)
        zero = np.zeros(1, dtype=np.intp)
        root = TileSet(0, np.zeros((1, 2), dtype=np.intp), np.arange(count), zero, zero + count)
        self.work = Work([root], self.targets.count, progress)
        self.work.run(self._step)
        return self.targets.arranged(self.values)

    def _step(self, tileset: TileSet) -> None:
        """Narrow the tiles' lists, then split the tiles where that pays and finish the others."""
        counts, loads = self.targets.counts(tileset.level, tileset.tiles)
        finished = self.narrow(tileset, loads)
        saving = tileset.lengths * (loads - self.break_even) + (loads - counts)
        large = (saving > self.tile_cost) | (tileset.lengths * loads > _MOST_PAIRS_IN_A_LEAF)
        split = large & ~finished & (tileset.level < self.targets.deepest)
        self.work.add(self._children(tileset.take(split)))
        self._finish(tileset.take(~split & ~finished))
        self.work.add([], int(counts[~split].sum()))

    def narrow(self, tileset: TileSet, loads: Ints) -> Flags:
        """Shorten the lists that the tiles took over. Returns which tiles are finished by that.

        `loads` are the numbers of places that each tile computes, as from `Targets.counts`.
        """
        owners, positions = expand(tileset.starts, tileset.lengths)
        sources = tileset.pool[positions]
        centres = self.targets.centres(tileset.level, tileset.tiles)
        east, north = (np.repeat(axis, tileset.lengths) for axis in centres.T)
        entries = Entries(owners, sources, self.x[sources] - east, self.y[sources] - north)
        entries, finished = self.absorb(tileset, self.prune(tileset, entries), loads)
        tileset.pool = entries.sources
        tileset.starts, tileset.lengths = entries.lists(len(loads))
        return finished

    def prune(self, tileset: TileSet, entries: Entries) -> Entries:
        """Drop the sources that, all over the tile, lie beyond the horizon of nearer ones.

        The rivals are the sources nearest to the centre: as many as a target may use or leave out.
        """
        halves = self.targets.halves(tileset.level) + self.sources.resolution
        centres = self.targets.centres(tileset.level, tileset.tiles)
        origin, signs = self.targets.frame
        _, rivals = self.sources.tree.query(origin + centres * signs, k=self._rank)
        rivals = rivals.reshape(len(centres), -1)
        x = self.x[rivals] - centres[:, :1]
        y = self.y[rivals] - centres[:, 1:]
        to_far_corner = np.square(np.abs(x) + halves[0]) + np.square(np.abs(y) + halves[1])
        reach = to_far_corner.max(axis=1)
        horizon = reach if self._limited else self.kernel.horizon(reach, self.sources.fading)
        horizon = horizon * (1 + _ROUNDING) + _TIE_MARGIN * self.sources.resolution * np.sqrt(reach)
        if self._rank > 1:  # the test below implies this one, and is as quick for a single rival
            entries = entries.take(entries.gaps(halves) <= horizon[entries.owners])
        if self._rank > _MOST_RIVALS:
            return entries
        # A difference of two squared distances is linear in the place, so least at a corner.
        lead = np.square(entries.x) + np.square(entries.y) - (horizon - reach)[entries.owners]
        keep = np.zeros(len(lead), dtype=bool)
        for east, north in zip(x.T, y.T):
            east = east[entries.owners]
            north = north[entries.owners]
            swing = halves[0] * np.abs(entries.x - east) + halves[1] * np.abs(entries.y - north)
            keep |= lead <= east * east + north * north + 2 * swing
        return entries.take(keep)

    def absorb(self, tileset: TileSet, entries: Entries, loads: Ints) -> tuple[Entries, Flags]:
        """Sum what can be summed here. Returns the other entries, and which tiles are finished."""
        return entries, np.zeros(len(loads), dtype=bool)

    def effort(self, tileset: TileSet) -> Ints:
        """Roughly the work and the memory that each tile will take, counted in list entries."""
        return tileset.lengths + _EFFORT_OF_A_TILE

    def _children(self, parents: TileSet) -> list[TileSet]:
        """The quadrants that hold targets, with their parents' lists, divided into tasks."""
        if not len(parents.tiles):
            return []
        tiles = (2 * parents.tiles[:, None] + _QUADRANTS).reshape(-1, 2)
        occupied = np.flatnonzero(self.targets.counts(parents.level + 1, tiles)[0])
        children = replace(parents.take(occupied // 4), level=parents.level + 1)
        children.tiles = tiles[occupied]
        return [children.take(run) for run in runs(self.effort(children), _EFFORT_OF_A_TASK)]

    def _finish(self, tileset: TileSet) -> None:
        """Predict at the targets of tiles that are leaves."""
        if not len(tileset.tiles):
            return
        leaves = self.targets.leaves(tileset.level, tileset.tiles, int(tileset.lengths.max()))
        starts = tileset.starts[leaves.tiles]
        lengths = tileset.lengths[leaves.tiles]
        for pieces, positions, padding in padded(starts, lengths, leaves.size, overhead=2):
            self.work.check()
            self.sum_near(tileset, leaves, pieces, tileset.pool[positions], padding)
        if tileset.far is not None:
            for pieces in self.chunks(leaves, np.flatnonzero(lengths == 0)):
                sums = leaves.polynomial(pieces, tileset.far[leaves.tiles[pieces]])
                leaves.store(pieces, sums[:, 0] / sums[:, 1], self.values)

    def chunks(self, leaves: Leaves, pieces: Ints) -> Iterator[Ints]:
        """The pieces, a block's worth at a time."""
        step = max(BLOCK // _ARRAYS_IN_A_CHUNK // leaves.size, 1)
        for start in range(0, len(pieces), step):
            self.work.check()
            yield pieces[start : start + step]

    def sum_near(
        self, tileset: TileSet, leaves: Leaves, pieces: Ints, listed: Ints, padding: Flags
    ) -> None:
        """Predict at the pieces' targets: the `listed` sources one by one, plus the far part."""
        sources = self.sources
        tiles = leaves.tiles[pieces]
        x = np.where(padding, np.inf, sources.x[listed])
        squared = leaves.squared(pieces, x, sources.y[listed], listed).swapaxes(1, 2)
        pairs = Pairs.of(squared, sources.resolution)
        if tileset.scale is not None:
            np.minimum(pairs.nearest, tileset.scale[tiles, None, None], out=pairs.nearest)
        phi = self.kernel.closeness(pairs, len(sources) - self.targets.leaves_out)
        sums = sources.terms[listed].swapaxes(1, 2) @ phi.swapaxes(1, 2)
        if tileset.far is not None and tileset.scale is not None:
            scale = np.broadcast_to(tileset.scale[tiles, None, None], pairs.nearest.shape)
            far = leaves.polynomial(pieces, tileset.far[tiles])
            far *= self.kernel.relative(pairs._replace(squared=scale)).swapaxes(1, 2)
            sums += far
        if pairs.nearest.min() <= sources.resolution**2:
            piece, target = np.divmod(pairs.coincident(), leaves.size)
            closest = Pairs.of(squared[piece, target], sources.resolution).closest()
            sums[piece, 0, target] = (closest * sources.values[listed[piece]]).sum(axis=1)
            sums[piece, 1, target] = closest.sum(axis=1)
        leaves.store(pieces, sums[:, 0] / sums[:, 1], self.values)
        if self.distances.size:
            leaves.store(pieces, np.sqrt(pairs.nearest[..., 0]), self.distances)
