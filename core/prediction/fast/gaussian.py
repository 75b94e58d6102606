"""The Gaussian kernel: a product of a factor in x and a factor in y."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Flags, Floats, Ints
from ..kernels import LEAST_EXPONENT, GaussianDecay
from . import chebyshev
from .descent import Descent, Entries, TileSet
from .lists import padded
from .sources import LEAST_WEIGHT, Sources
from .targets import GridTargets, PointLeaves, Targets

_ORDER = 20  # Chebyshev nodes on a side
# exp(s·x) on [-1, 1] is interpolated to about 8·(s/2)ⁿ·exp(s²/(4n + 4)) / n!, with n the order.
_LOG_ERROR_FACTOR = math.log(8) - math.lgamma(_ORDER + 1)
_CELLS_ON_A_SIDE = 32  # up to here, a tile's own cells are cheaper than a lattice
_STEEPEST = 100  # slopes up to this cannot overflow
# A tile's half-width, in bandwidths, beyond which its slopes are too steep to be worth a try.
_WIDEST_ON_CELLS = 30
_WIDEST_ON_A_LATTICE = 4
_ERROR_SHARE = 10  # interpolation and dropped sources may each use a tenth of the tolerance
_LEAST_SLOPE = 1e-9  # keeps its logarithm finite
_LEAST_LOG_ERROR = -100  # smaller errors are nothing, and underflow is slow
_MOST_OWN_SHARE = 0.75  # of the weights: taking a larger one off would magnify the error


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
        self._log_weights = np.log(np.maximum(sources.weights, LEAST_WEIGHT))

    def absorb(self, tileset: TileSet, entries: Entries, loads: Ints) -> tuple[Entries, Flags]:
        targets = self.targets
        halves = self.targets.halves(tileset.level)
        side = targets.side(tileset.level) if isinstance(targets, GridTargets) else 0
        on_cells = 0 < side <= _CELLS_ON_A_SIDE
        widest = _WIDEST_ON_CELLS if on_cells else _WIDEST_ON_A_LATTICE
        if halves.max() > widest * self._width:
            return super().absorb(tileset, entries, loads)
        tilted = self._tilt(entries, len(loads), halves)
        slopes = np.abs(tilted.slopes)
        steeper = np.maximum(*slopes)
        gentler = np.minimum(*slopes)
        done = np.maximum.reduceat(steeper, tilted.starts) <= _STEEPEST
        if not on_cells:
            bounds = tilted.levels + _LOG_ERROR_FACTOR + gentler + steeper**2 / (4 * _ORDER + 4)
            bounds += _ORDER * np.log(steeper / 2 + _LEAST_SLOPE)
            errors = np.add.reduceat(np.exp(np.clip(bounds, _LEAST_LOG_ERROR, 0)), tilted.starts)
            done &= (errors <= self.sources.tolerance / _ERROR_SHARE) & (loads > _ORDER)
        if done.any():
            least = np.log(self.sources.tolerance / _ERROR_SHARE / tilted.lengths)[entries.owners]
            tilted = tilted.only(tilted.levels + steeper + gentler > least)
            self._complete(tileset, tilted, np.flatnonzero(done), side if on_cells else 0)
        return entries.take(~done[entries.owners]), done

    def _tilt(self, entries: Entries, count: int, halves: Floats) -> _Tilted:
        """The entries of `count` tiles as exponentials of planes."""
        owners = entries.owners
        precision = self._width**-2
        starts, lengths = entries.lists(count)
        levels = self._log_weights[entries.sources] + self.kernel.log_phi(
            entries.x**2 + entries.y**2
        )
        peaks = np.maximum.reduceat(levels, starts)
        levels -= peaks[owners]
        shares = np.exp(np.maximum(levels, LEAST_EXPONENT))
        totals = np.add.reduceat(shares, starts)
        levels -= np.log(totals)[owners]
        anchors = np.empty((count, 2))
        slopes = np.empty((2, len(owners)))
        for axis, offsets in enumerate((entries.x, entries.y)):
            anchors[:, axis] = np.add.reduceat(shares * offsets, starts) / totals
            slopes[axis] = (offsets - anchors[owners, axis]) * (halves[axis] * precision)
        shifts = peaks + np.log(totals)
        return _Tilted(entries.sources, levels, slopes, starts, lengths, anchors, shifts)

    def _complete(self, tileset: TileSet, tilted: _Tilted, tiles: Ints, cells: int) -> None:
        """Finish the tiles, on that many cells to a side or else through a polynomial."""
        lattices = self._lattices(tilted, tiles, cells)
        leaves = self.targets.leaves(tileset.level, tileset.tiles[tiles], 0)
        for pieces in self.chunks(leaves, np.arange(len(leaves.tiles))):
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
            across = factors[:, 0].transpose(1, 2, 0)
            down = factors[:, 1]
            down *= np.exp(tilted.levels[positions]) * ~padding
            sums[which, 1] += down.swapaxes(0, 1) @ across
            down *= self.sources.values[tilted.sources[positions]]
            sums[which, 0] += down.swapaxes(0, 1) @ across
        return sums

    def _leave_out(
        self, sums: Floats, leaves: PointLeaves, pieces: Ints, tilted: _Tilted, tiles: Ints
    ) -> None:
        """Take each point's own terms off its `sums`."""
        own = leaves.own(pieces)
        offsets = leaves.offsets(pieces)
        exponents = (offsets * (offsets - 2 * tilted.anchors[tiles].T[:, :, None])).sum(axis=0)
        exponents = -self.kernel.log_phi(exponents) - tilted.shifts[tiles, None]
        weights = np.exp(self._log_weights[own] + exponents)
        sums[:, 0] -= weights * self.sources.values[own]
        sums[:, 1] = np.where(weights < _MOST_OWN_SHARE * sums[:, 1], sums[:, 1] - weights, np.nan)


def _on_cells(slopes: Floats, cells: int) -> Floats:
    """exp(slope · x) at the centres of 2^k cells, from two exponentials and repeated doubling."""
    factors = np.empty((cells, *slopes.shape))
    factors[0] = np.exp(slopes * (1 / cells - 1))
    ratio = np.exp(slopes * (2 / cells))
    known = 1
    while known < cells:
        np.multiply(factors[:known], ratio, out=factors[known : 2 * known])
        ratio *= ratio
        known *= 2
    return factors


def _on_nodes(slopes: Floats) -> Floats:
    """exp(slope · x) at the Chebyshev nodes, half of which mirror the others."""
    factors = np.empty((_ORDER, *slopes.shape))
    half = _ORDER // 2
    np.exp(np.multiply.outer(chebyshev.nodes(_ORDER)[:half], slopes), out=factors[:half])
    np.divide(1, factors[half - 1 :: -1], out=factors[half:])
    return factors
