"""Inverse distance: sources far from a tile are summed on its Chebyshev lattice."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from ...arrays import Flags, Floats, Ints
from ..kernels import PowerLaw, power_law
from . import chebyshev
from .descent import Descent, Entries, TileSet
from .lists import padded
from .sources import Sources
from .targets import Targets

_NO_SCALE = 1e300  # the squared distance to the far sources of a tile that has none
_STEEP = 7  # from this power on, sources fade soon enough to be worth dropping
_GENTLE = 4.5  # up to this power, the lowest order is enough for the looser tolerance
# Chebyshev nodes on a side. More cost more for each source, but let nearer ones count as far.
_GENTLE_ORDER = 12
_USUAL_ORDER = 16
_STEEP_ORDER = 20
_STEEP_BREAK_EVEN = 200  # targets in a tile; lower than the order suggests, as splitting also drops
_GAP_LIMITS = (0.25, 64.0)  # half-widths of a tile, between which the separation is sought
_BISECTIONS = 9  # find it to 1 %
_UNDERFLOW = 1e-100  # a φ that falls so far within a tile cannot be interpolated
_SIDE_PROBES = 9  # sources along a side, and around a corner, at which the error is measured
_CORNER_PROBES = np.linspace(0.1, np.pi / 4, 4)


class PowerDescent(Descent):
    """A source is far once its d^-β is interpolated, all over the tile, to a relative error ε.

    Relative errors ε in the weights move a weighted mean by at most ε/2 of the marks' range.
    A tile hands its polynomial to its children, which loses nothing, and they add their own.
    """

    def __init__(self, kernel: PowerLaw, sources: Sources, targets: Targets) -> None:
        super().__init__(kernel, sources, targets)
        self.power = float(kernel.power)
        if self.power > _STEEP:
            self.order = _STEEP_ORDER
            self.break_even = _STEEP_BREAK_EVEN
        else:
            gentle = self.power <= _GENTLE and sources.many
            self.order = _GENTLE_ORDER if gentle else _USUAL_ORDER
            self.break_even = 2 * self.order**2

    def prune(self, tileset: TileSet, entries: Entries) -> Entries:
        return super().prune(tileset, entries) if self.power > _STEEP else entries

    def absorb(self, tileset: TileSet, entries: Entries, loads: Ints) -> tuple[Entries, Flags]:
        halves = self.targets.halves(tileset.level)
        count = len(loads)
        gaps = entries.gaps(halves)
        least = separation(self.power, self.order, self.sources.weight_error) * halves.max()
        is_far = (gaps > least**2) & (2 * loads > self.break_even)[entries.owners]
        far = entries.take(is_far)
        starts, lengths = far.lists(count)
        before = np.full(count, _NO_SCALE) if tileset.scale is None else tileset.scale
        scale = before.copy()
        some = lengths > 0
        scale[some] = np.minimum(scale[some], np.minimum.reduceat(gaps[is_far], starts[some]))
        factors = power_law(scale / before, self.power)
        tileset.far = self.inherit(tileset) * factors[:, None, None, None]
        tileset.scale = scale
        self.add_far(tileset, far)
        return entries.take(~is_far), np.zeros(count, dtype=bool)

    def inherit(self, tileset: TileSet) -> Floats:
        """The parents' polynomials on the lattices of the tiles themselves."""
        if tileset.far is None:
            return np.zeros((len(tileset.tiles), 2, self.order, self.order))
        across, down = chebyshev.to_halves(self.order)[tileset.tiles.T % 2, None]
        return chebyshev.on_both_axes(down, tileset.far, across)

    def add_far(self, tileset: TileSet, far: Entries) -> None:
        """|s - t|² = |s|² - 2 s·t + |t|² is one matrix product, and safe as s is far from t."""
        if tileset.far is None or tileset.scale is None:
            return
        axes = self.targets.halves(tileset.level)[:, None] * chebyshev.nodes(self.order)
        x, y = (axis.ravel() for axis in np.meshgrid(*axes))
        lattice = np.stack([np.ones_like(x), -2 * x, -2 * y, x * x + y * y])
        unit = 1 / tileset.scale[far.owners]
        factors = np.column_stack([(far.x**2 + far.y**2) * unit, far.x * unit, far.y * unit, unit])
        terms = self.sources.terms.take(far.sources, axis=0)
        for tiles, positions, padding in padded(*far.lists(len(tileset.far)), 2 * len(x), True):
            self.work.check()
            phi = factors.take(positions.ravel(), axis=0) @ lattice
            phi = power_law(np.divide(1, phi, out=phi), self.power)
            listed = terms.take(positions, axis=0)
            listed[padding] = 0
            sums = listed.swapaxes(1, 2) @ phi.reshape(*positions.shape, -1)
            tileset.far[tiles] += sums.reshape(-1, *tileset.far.shape[1:])


def interpolation_error(power: float, order: int, gap: float) -> float:
    """The largest relative error of d^-power on a tile, for a source `gap` half-widths from it.

    Measured, with sources along one side and around a corner.
    """
    places = np.cos(np.linspace(0, np.pi, 2 * order + 1))
    angles = np.concatenate([np.zeros(_SIDE_PROBES), _CORNER_PROBES])
    x = 1 + gap * np.cos(angles)
    y = np.minimum(np.arange(len(angles)) / (_SIDE_PROBES - 1), 1) + gap * np.sin(angles)

    def phi(axis: Floats) -> Floats:
        east = (axis - x[:, None]) ** 2
        north = (axis - y[:, None]) ** 2
        return power_law(gap**2 / (north[:, :, None] + east[:, None, :]), power)

    matrix = chebyshev.to_places(places, order)
    exact = phi(places)
    if exact.min() < _UNDERFLOW:
        return math.inf
    found = chebyshev.on_both_axes(matrix, phi(chebyshev.nodes(order)), matrix)
    return float(np.abs(found / exact - 1).max())


@lru_cache(maxsize=256)
def separation(power: float, order: int, error: float) -> float:
    """The least gap, in half-widths, that keeps `interpolation_error` within `error`.

    Infinite for powers so steep that only the nearest sources matter anyway.
    """
    low, high = _GAP_LIMITS
    if interpolation_error(power, order, high) > error:
        return math.inf
    for _ in range(_BISECTIONS):
        middle = (low * high) ** 0.5
        if interpolation_error(power, order, middle) <= error:
            high = middle
        else:
            low = middle
    return high
