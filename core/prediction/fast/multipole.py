"""Inverse distance with a moderate power: whole boxes of sources act on whole tiles.

This is the black-box fast multipole method of Fong and Darve (2009).
"""

from __future__ import annotations

import numpy as np

from ...arrays import Flags, Floats, Ints
from ..kernels import PowerLaw, power_law
from . import chebyshev
from .descent import Entries, TileSet
from .lists import expand, padded, starts_of
from .power import PowerDescent
from .sources import Sources
from .targets import Leaves, Targets
from .transfers import RINGS, Operators, operators
from .z_order import LEVELS, spans, z_order

_SERIAL_PRODUCT = 1 << 18  # multiplications up to which OpenBLAS stays on one thread
_FEWEST_ROWS = 8  # in a product, below which the call costs more than the work
_SAFE_SUM = 1e200  # of the weights: times any mark, it is still finite
# Costs for `Descent`, found by timing. They change the speed only, never the tolerance.
_BREAK_EVEN = 32
_TILE_COST = 20_000
_ENTRIES_FOR_AN_EFFORT = 8  # lists are looked up by box here, and not filtered entry by entry
_EFFORT_OF_A_TILE = 120
_AROUND = np.array([(x, y) for y in range(-1, 2) for x in range(-1, 2)])


def power_descent(kernel: PowerLaw, sources: Sources, targets: Targets) -> PowerDescent:
    """By boxes where the sources are many and the power allows it, else source by source."""
    aspect = float(targets.sides[1] / targets.sides[0])
    boxes = operators(float(kernel.power), aspect, sources.weight_error) if sources.many else None
    if boxes is None:
        return PowerDescent(kernel, sources, targets)
    return MultipoleDescent(kernel, sources, targets, boxes)


class MultipoleDescent(PowerDescent):
    """A tile lists only the sources in its own box and the eight around it."""

    def __init__(
        self, kernel: PowerLaw, sources: Sources, targets: Targets, boxes: Operators
    ) -> None:
        super().__init__(kernel, sources, targets)
        self._operators = boxes
        self.order = boxes.order
        self._lightest = sources.weights.min()
        self.break_even = _BREAK_EVEN
        self.tile_cost = _TILE_COST + 4 * boxes.to_lattice.shape[0] ** 2
        # Boxes are counted from one root to the left of the root, and one before it.
        columns = self.x / targets.sides[0] + 1
        rows = self.y / targets.sides[1] + 1
        inside = (columns >= 0) & (columns < 3) & (rows >= 0) & (rows < 3)
        self._outside = np.flatnonzero(~inside)
        near = np.flatnonzero(inside)
        keys = z_order(*((axis[near] * 2**LEVELS).astype(np.int64) for axis in (columns, rows)))
        order = np.argsort(keys)
        self._keys = keys[order]
        self._sorted = near[order]

    def effort(self, tileset: TileSet) -> Ints:
        return tileset.lengths // _ENTRIES_FOR_AN_EFFORT + _EFFORT_OF_A_TILE

    def narrow(self, tileset: TileSet, loads: Ints) -> Flags:
        halves = self.targets.halves(tileset.level)
        count = len(loads)
        far = self.inherit(tileset)
        tileset.far = far
        tileset.scale = np.full(count, self._scale(tileset.level))
        if tileset.level:
            far *= 2.0**-self.power
            far += self._from_ring(tileset).reshape(far.shape)
        else:
            rest = self._outside
            x = self.x[rest] - halves[0]
            y = self.y[rest] - halves[1]
            self.add_far(tileset, Entries(np.zeros_like(rest), rest, x, y))
        boxes = (tileset.tiles[:, None] + _AROUND + (1 << tileset.level)).reshape(-1, 2)
        starts, lengths = spans(self._keys, tileset.level, z_order(*boxes.T))
        tileset.pool = self._sorted[expand(starts, lengths)[1]]
        tileset.lengths = lengths.reshape(count, -1).sum(axis=1)
        tileset.starts = starts_of(tileset.lengths)
        return np.zeros(count, dtype=bool)

    def sum_near(
        self, tileset: TileSet, leaves: Leaves, pieces: Ints, listed: Ints, padding: Flags
    ) -> None:
        """These powers cannot underflow, so there is no need to find each target's nearest source.

        A target on a source shows in its huge sum of weights, and goes the general way.
        """
        sources = self.sources
        scale = self._scale(tileset.level)
        x = np.where(padding, np.inf, sources.x[listed])
        phi = leaves.squared(pieces, x, sources.y[listed], listed)
        with np.errstate(all="ignore"):
            phi = power_law(np.divide(scale, phi, out=phi), self.power)
            sums = sources.terms[listed].swapaxes(1, 2) @ phi
            on_a_source = self._lightest * np.power(scale / sources.resolution**2, self.power / 2)
        if tileset.far is None or not sums[:, 1].max() < min(on_a_source / 2, _SAFE_SUM):
            super().sum_near(tileset, leaves, pieces, listed, padding)
            return
        sums += leaves.polynomial(pieces, tileset.far[leaves.tiles[pieces]])
        leaves.store(pieces, sums[:, 0] / sums[:, 1], self.values)

    def _scale(self, level: int) -> float:
        """The squared gap between a tile and its ring."""
        return float(2 * self.targets.halves(level).min()) ** 2

    def _from_ring(self, tileset: TileSet) -> Floats:
        """The lattices of the sources that have become far at this level."""
        quadrants = tileset.tiles[:, 0] % 2 + 2 * (tileset.tiles[:, 1] % 2)
        boxes = (tileset.tiles[:, None] + RINGS[quadrants]).reshape(-1, 2)
        keys, first, slots = np.unique(
            z_order(*(boxes + (1 << tileset.level)).T), return_index=True, return_inverse=True
        )
        starts, lengths = spans(self._keys, tileset.level, keys)
        strengths = self._strengths(tileset.level, boxes[first], starts, lengths)
        slots = slots.reshape(len(quadrants), -1)
        rank = strengths.shape[2]
        fields = np.zeros((len(slots), 2, rank))
        lit = lengths[slots].any(axis=1)
        step = max(_SERIAL_PRODUCT // rank**2, _FEWEST_ROWS) // 2  # so few also stay in the cache
        for quadrant, transfer in enumerate(self._operators.transfers):
            chosen = np.flatnonzero(lit & (quadrants == quadrant))
            for start in range(0, len(chosen), step):
                tiles = chosen[start : start + step]
                ring = strengths.take(slots[tiles].T, axis=0).reshape(len(transfer), -1, rank)
                fields[tiles] = (ring @ transfer).sum(axis=0).reshape(-1, 2, rank)
        return _product(fields.reshape(-1, rank), self._operators.to_lattice)

    def _strengths(self, level: int, boxes: Ints, starts: Ints, lengths: Ints) -> Floats:
        """What the sources of each box add up to, seen from afar: boxes × 2 × basis."""
        order = self.order
        halves = self.targets.halves(level)
        occupied = np.flatnonzero(lengths)
        centres = self.targets.centres(level, boxes)
        moments = np.zeros((len(occupied), 2 * order, order))
        lists = padded(starts[occupied], lengths[occupied], order, True, order // 2)
        for which, positions, padding in lists:
            self.work.check()
            listed = self._sorted[positions]
            middle = centres[occupied[which]]
            offsets = np.stack([self.x[listed] - middle[:, :1], self.y[listed] - middle[:, 1:]])
            across, down = chebyshev.basis(offsets / halves[:, None, None], order).swapaxes(0, 1)
            weights = self.sources.weights[listed] * ~padding
            terms = np.stack([weights * self.sources.values[listed], weights])
            down = (terms[:, None] * down).reshape(2 * order, *listed.shape)
            moments[which] += down.swapaxes(0, 1) @ across.transpose(1, 2, 0)
        short = _product(moments.reshape(-1, order**2), self._operators.from_moments)
        strengths = np.zeros((len(boxes), 2, short.shape[1]))
        strengths[occupied] = short.reshape(-1, *strengths.shape[1:])
        return strengths


def _product(left: Floats, right: Floats) -> Floats:
    """left @ right, a few rows at a time: for larger products BLAS starts threads of its own."""
    result = np.empty((*left.shape[:-1], right.shape[-1]))
    step = max(_SERIAL_PRODUCT // (right.shape[-2] * right.shape[-1]), _FEWEST_ROWS)
    for start in range(0, left.shape[-2], step):
        rows = slice(start, start + step)
        np.matmul(left[..., rows, :], right, out=result[..., rows, :])
    return result
