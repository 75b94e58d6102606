"""The Gaussian kernel: a product of a factor in x and a factor in y."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Flags, Floats, Ints
from ..kernels import GaussianDecay
from . import chebyshev
from .descent import Batch, Descent, Entries
from .lists import padded
from .sources import Sources
from .targets import GridTargets, PointLeaves, Targets

_ORDER = 20
_LOG_ERROR_FACTOR = math.log(8) - math.lgamma(_ORDER + 1)
_CELLS_ON_A_SIDE = 32
_STEEPEST = 100  # slopes up to this cannot overflow


class _Tilted(NamedTuple):
    """Each entry's weight over its tile, as exp(level + slope_x·x + slope_y·y) on [-1, 1]²."""

    sources: Ints
    levels: Floats
    slopes: Floats
    starts: Ints
    lengths: Ints
    anchors: Floats
    """For each tile, the weighted mean of its sources' offsets."""
    shifts: Floats
    """For each tile, what was taken off the levels so that their exponentials add up to 1."""

    def only(self, keep: Flags) -> _Tilted:
        """Without the other entries."""
        rows = np.flatnonzero(keep)
        starts = np.searchsorted(rows, self.starts)
        lengths = np.diff(starts, append=len(rows))
        kept = self.sources[rows], self.levels[rows], self.slopes.take(rows, axis=1)
        return _Tilted(*kept, starts, lengths, self.anchors, self.shifts)


class GaussianDescent(Descent):
    """Finishes a tile with one matrix product, on its own cells or on a Chebyshev lattice.

    Dividing every φ by the Gaussian around the sources' weighted mean leaves the prediction
    unchanged. Each weight is then the exponential of a plane, whose interpolation error has a
    known bound, and by Jensen's inequality their sum is at least 1 all over the tile.

    This knows nothing of targets that lie on a source. A point whose own weight, which it must
    leave out, swamps the others gets NaN. The caller sees to both.
    """

    def __init__(self, kernel: GaussianDecay, sources: Sources, targets: Targets) -> None:
        super().__init__(kernel, sources, targets)
        self._width = kernel.safe_bandwidth
        self._log_weights = np.log(np.maximum(sources.weights, 1e-300))

    def absorb(self, batch: Batch, entries: Entries, loads: Ints) -> tuple[Entries, Flags]:
        targets, halves = self.targets, self.targets.halves(batch.level)
        side = targets.side(batch.level) if isinstance(targets, GridTargets) else 0
        on_cells = 0 < side <= _CELLS_ON_A_SIDE
        if halves.max() > (30 if on_cells else 4) * self._width:
            return super().absorb(batch, entries, loads)
        tilted = self._tilt(entries, len(loads), halves)
        slopes = np.abs(tilted.slopes)
        steeper, gentler = np.maximum(*slopes), np.minimum(*slopes)
        done = np.maximum.reduceat(steeper, tilted.starts) <= _STEEPEST
        if not on_cells:
            bounds = tilted.levels + _LOG_ERROR_FACTOR + gentler + steeper**2 / (4 * _ORDER + 4)
            bounds += _ORDER * np.log(steeper / 2 + 1e-9)
            errors = np.add.reduceat(np.exp(np.clip(bounds, -100, 0)), tilted.starts)
            done &= (errors <= self.sources.tolerance / 10) & (loads > _ORDER)
        if done.any():
            least = np.log(self.sources.tolerance / 10 / tilted.lengths)[entries.owners]
            tilted = tilted.only(tilted.levels + steeper + gentler > least)
            self._complete(batch, tilted, np.flatnonzero(done), side if on_cells else 0)
        return entries.take(~done[entries.owners]), done

    def _tilt(self, entries: Entries, count: int, halves: Floats) -> _Tilted:
        owners, precision = entries.owners, self._width**-2
        starts, lengths = entries.lists(count)
        levels = self._log_weights[entries.sources] + self.kernel.log_phi(
            entries.x**2 + entries.y**2
        )
        peaks = np.maximum.reduceat(levels, starts)
        levels -= peaks[owners]
        shares = np.exp(np.maximum(levels, -300))
        totals = np.add.reduceat(shares, starts)
        levels -= np.log(totals)[owners]
        anchors, slopes = np.empty((count, 2)), np.empty((2, len(owners)))
        for axis, offsets in enumerate((entries.x, entries.y)):
            anchors[:, axis] = np.add.reduceat(shares * offsets, starts) / totals
            slopes[axis] = (offsets - anchors[owners, axis]) * (halves[axis] * precision)
        shifts = peaks + np.log(totals)
        return _Tilted(entries.sources, levels, slopes, starts, lengths, anchors, shifts)

    def _complete(self, batch: Batch, tilted: _Tilted, tiles: Ints, cells: int) -> None:
        """Finish the tiles, on that many cells to a side or else through a polynomial."""
        lattices = self._lattices(tilted, tiles, cells)
        leaves = self.targets.leaves(batch.level, batch.tiles[tiles], 0)
        for pieces in self.portions(leaves, np.arange(len(leaves.tiles))):
            sums = lattices[leaves.tiles[pieces]]
            sums = sums.reshape(len(pieces), 2, -1) if cells else leaves.polynomial(pieces, sums)
            if isinstance(leaves, PointLeaves) and self.targets.leaves_out:
                self._leave_out(sums, leaves, pieces, tilted, tiles[leaves.tiles[pieces]])
            leaves.store(pieces, sums[:, 0] / sums[:, 1], self.values)

    def _lattices(self, tilted: _Tilted, tiles: Ints, cells: int) -> Floats:
        """Both sums of each tile, on its cells or on its Chebyshev lattice."""
        size = cells or _ORDER
        sums = np.zeros((len(tiles), 2, size, size))
        lists = padded(tilted.starts[tiles], tilted.lengths[tiles], size, True, size // 2)
        for which, positions, padding in lists:
            self.work.check()
            slopes = tilted.slopes.take(positions, axis=1)
            factors = _on_cells(slopes, cells) if cells else _on_nodes(slopes)
            across, down = factors[:, 0].transpose(1, 2, 0), factors[:, 1]
            down *= np.exp(tilted.levels[positions]) * ~padding
            sums[which, 1] += down.swapaxes(0, 1) @ across
            down *= self.sources.values[tilted.sources[positions]]
            sums[which, 0] += down.swapaxes(0, 1) @ across
        return sums

    def _leave_out(
        self, sums: Floats, leaves: PointLeaves, pieces: Ints, tilted: _Tilted, tiles: Ints
    ) -> None:
        own, offsets = leaves.own(pieces), leaves.offsets(pieces)
        exponents = (offsets * (offsets - 2 * tilted.anchors[tiles].T[:, :, None])).sum(axis=0)
        exponents = -self.kernel.log_phi(exponents) - tilted.shifts[tiles, None]
        weights = np.exp(self._log_weights[own] + exponents)
        sums[:, 0] -= weights * self.sources.values[own]
        sums[:, 1] = np.where(weights < 0.75 * sums[:, 1], sums[:, 1] - weights, np.nan)


def _on_cells(slopes: Floats, cells: int) -> Floats:
    """exp(slope · x) at the centres of 2^k cells, from two exponentials and repeated doubling."""
    factors = np.empty((cells, *slopes.shape))
    factors[0] = np.exp(slopes * (1 / cells - 1))
    ratio, known = np.exp(slopes * (2 / cells)), 1
    while known < cells:
        np.multiply(factors[:known], ratio, out=factors[known : 2 * known])
        ratio *= ratio
        known *= 2
    return factors


def _on_nodes(slopes: Floats) -> Floats:
    """exp(slope · x) at the Chebyshev nodes, half of which mirror the others."""
    factors, half = np.empty((_ORDER, *slopes.shape)), _ORDER // 2
    np.exp(np.multiply.outer(chebyshev.nodes(_ORDER)[:half], slopes), out=factors[:half])
    np.divide(1, factors[half - 1 :: -1], out=factors[half:])
    return factors
