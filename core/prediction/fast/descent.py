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
_EFFORT_OF_A_TASK = 50_000
_MOST_PAIRS_IN_A_LEAF = 1 << 19
_MOST_RIVALS = 33


@dataclass
class Batch:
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

    def take(self, which: Ints | Flags | slice) -> Batch:
        """Some of the tiles."""
        arrays = (self.tiles, self.starts, self.lengths, self.far, self.scale)
        names = ("tiles", "starts", "lengths", "far", "scale")
        chosen = {name: array[which] for name, array in zip(names, arrays) if array is not None}
        return replace(self, **chosen)  # type: ignore[arg-type]


class Entries(NamedTuple):
    """The entries of a batch's lists, tile after tile, with offsets from the tile's centre."""

    owners: Ints
    sources: Ints
    x: Floats
    y: Floats

    def take(self, keep: Flags) -> Entries:
        rows = np.flatnonzero(keep)
        return Entries(self.owners[rows], self.sources[rows], self.x[rows], self.y[rows])

    def lists(self, tiles: int) -> tuple[Ints, Ints]:
        """The start and the length of each tile's list."""
        edges = np.searchsorted(self.owners, np.arange(tiles + 1))
        return edges[:-1], np.diff(edges)

    def gaps(self, halves: Floats) -> Floats:
        """The squared distance from each source to the nearest place in its tile."""
        east, north = np.abs(self.x) - halves[0], np.abs(self.y) - halves[1]
        return np.square(np.maximum(east, 0)) + np.square(np.maximum(north, 0))


class Descent:
    """Drops sources that are negligible throughout a tile, and sums the rest at the leaves.

    That is enough for functions that fade quickly. Subclasses also sum sources on a lattice,
    where their part of the sums is smooth.
    """

    break_even = 24
    """The targets in a tile below which splitting it costs more than it saves."""
    tile_cost = 6000
    """The pairs that could be summed in the time it takes to split a tile."""

    def __init__(self, kernel: Kernel, sources: Sources, targets: Targets) -> None:
        self.kernel, self.sources, self.targets = kernel, sources, targets
        self.values, self.distances = targets.blank(), np.empty(0)
        origin, signs = targets.frame
        self.x, self.y = (sources.x - origin[0]) * signs[0], (sources.y - origin[1]) * signs[1]
        self._limited = 0 < kernel.neighbours < len(sources) - targets.leaves_out
        self._rank = (kernel.neighbours if self._limited else 1) + targets.leaves_out

    def run(self, progress: Progress, with_distances: bool = False) -> Floats:
        """The predictions. On request, also fill `distances` to the nearest source."""
        if with_distances:
            self.distances = self.targets.blank()
        count, zero = len(self.sources), np.zeros(1, dtype=np.intp)
        root = Batch(0, np.zeros((1, 2), dtype=np.intp), np.arange(count), zero, zero + count)
        self.work = Work([root], self.targets.count, progress)
        self.work.run(self._step)
        return self.targets.arranged(self.values)

    def _step(self, batch: Batch) -> None:
        counts, loads = self.targets.counts(batch.level, batch.tiles)
        finished = self.narrow(batch, loads)
        saving = batch.lengths * (loads - self.break_even) + (loads - counts)
        large = (saving > self.tile_cost) | (batch.lengths * loads > _MOST_PAIRS_IN_A_LEAF)
        split = large & ~finished & (batch.level < self.targets.deepest)
        self.work.add(self._children(batch.take(split)))
        self._finish(batch.take(~split & ~finished))
        self.work.add([], int(counts[~split].sum()))

    def narrow(self, batch: Batch, loads: Ints) -> Flags:
        """Shorten the lists that the tiles took over. Returns which tiles are finished by that."""
        owners, positions = expand(batch.starts, batch.lengths)
        sources, centres = batch.pool[positions], self.targets.centres(batch.level, batch.tiles)
        east, north = (np.repeat(axis, batch.lengths) for axis in centres.T)
        entries = Entries(owners, sources, self.x[sources] - east, self.y[sources] - north)
        entries, finished = self.absorb(batch, self.prune(batch, entries), loads)
        batch.pool = entries.sources
        batch.starts, batch.lengths = entries.lists(len(loads))
        return finished

    def prune(self, batch: Batch, entries: Entries) -> Entries:
        """Drop the sources that, all over the tile, lie beyond the horizon of nearer ones.

        The rivals are the sources nearest to the centre: as many as a target may use or leave out.
        """
        halves = self.targets.halves(batch.level) + self.sources.resolution
        centres, (origin, signs) = (
            self.targets.centres(batch.level, batch.tiles),
            self.targets.frame,
        )
        rivals = self.sources.tree.query(origin + centres * signs, k=self._rank)[1]
        rivals = rivals.reshape(len(centres), -1)
        x, y = self.x[rivals] - centres[:, :1], self.y[rivals] - centres[:, 1:]
        reach = (np.square(np.abs(x) + halves[0]) + np.square(np.abs(y) + halves[1])).max(axis=1)
        horizon = reach if self._limited else self.kernel.horizon(reach, self.sources.fading)
        horizon = horizon * (1 + 1e-13) + 8 * self.sources.resolution * np.sqrt(reach)
        entries = entries.take(entries.gaps(halves) <= horizon[entries.owners])
        if self._rank > _MOST_RIVALS:
            return entries
        # A difference of two squared distances is linear in the place, so least at a corner.
        lead = np.square(entries.x) + np.square(entries.y) - (horizon - reach)[entries.owners]
        keep = np.zeros(len(lead), dtype=bool)
        for east, north in zip(x.T, y.T):
            east, north = east[entries.owners], north[entries.owners]
            swing = halves[0] * np.abs(entries.x - east) + halves[1] * np.abs(entries.y - north)
            keep |= lead <= east * east + north * north + 2 * swing
        return entries.take(keep)

    def absorb(self, batch: Batch, entries: Entries, loads: Ints) -> tuple[Entries, Flags]:
        """Sum what can be summed here. Returns the other entries, and which tiles are finished."""
        return entries, np.zeros(len(loads), dtype=bool)

    def effort(self, batch: Batch) -> Ints:
        """Roughly the work and the memory that each tile will take, counted in list entries."""
        return batch.lengths + 50

    def _children(self, parents: Batch) -> list[Batch]:
        if not len(parents.tiles):
            return []
        tiles = (2 * parents.tiles[:, None] + _QUADRANTS).reshape(-1, 2)
        occupied = np.flatnonzero(self.targets.counts(parents.level + 1, tiles)[0])
        children = replace(parents.take(occupied // 4), level=parents.level + 1)
        children.tiles = tiles[occupied]
        return [children.take(run) for run in runs(self.effort(children), _EFFORT_OF_A_TASK)]

    def _finish(self, batch: Batch) -> None:
        if not len(batch.tiles):
            return
        leaves = self.targets.leaves(batch.level, batch.tiles, int(batch.lengths.max()))
        starts, lengths = batch.starts[leaves.tiles], batch.lengths[leaves.tiles]
        for pieces, positions, padding in padded(starts, lengths, leaves.size, overhead=2):
            self.work.check()
            self.sum_near(batch, leaves, pieces, batch.pool[positions], padding)
        if batch.far is not None:
            for pieces in self.portions(leaves, np.flatnonzero(lengths == 0)):
                sums = leaves.polynomial(pieces, batch.far[leaves.tiles[pieces]])
                leaves.store(pieces, sums[:, 0] / sums[:, 1], self.values)

    def portions(self, leaves: Leaves, pieces: Ints) -> Iterator[Ints]:
        """The pieces, a block's worth at a time."""
        step = max(BLOCK // 8 // leaves.size, 1)
        for start in range(0, len(pieces), step):
            self.work.check()
            yield pieces[start : start + step]

    def sum_near(
        self, batch: Batch, leaves: Leaves, pieces: Ints, listed: Ints, padding: Flags
    ) -> None:
        """Predict at the pieces' targets: the `listed` sources one by one, plus the far part."""
        sources, tiles = self.sources, leaves.tiles[pieces]
        x = np.where(padding, np.inf, sources.x[listed])
        squared = leaves.squared(pieces, x, sources.y[listed], listed).swapaxes(1, 2)
        pairs = Pairs.of(squared, sources.resolution)
        if batch.scale is not None:
            np.minimum(pairs.nearest, batch.scale[tiles, None, None], out=pairs.nearest)
        phi = self.kernel.closeness(pairs, len(sources) - self.targets.leaves_out)
        sums = sources.terms[listed].swapaxes(1, 2) @ phi.swapaxes(1, 2)
        if batch.far is not None and batch.scale is not None:
            scale = np.broadcast_to(batch.scale[tiles, None, None], pairs.nearest.shape)
            far = leaves.polynomial(pieces, batch.far[tiles])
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
