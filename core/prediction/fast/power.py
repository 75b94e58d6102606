"""Inverse distance: sources far from a tile are summed on its Chebyshev lattice."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from ...arrays import Flags, Floats, Ints
from ..kernels import PowerLaw, power_law
from . import chebyshev
from .descent import Batch, Descent, Entries
from .lists import padded
from .sources import Sources
from .targets import Targets

_NO_SCALE = 1e300
_STEEP = 7  # from this power on, sources fade soon enough to be worth dropping


class PowerDescent(Descent):
    """A source is far once its d^-β is interpolated, all over the tile, to a relative error ε.

    Relative errors ε in the weights move a weighted mean by at most ε/2 of the marks' range.
    A tile hands its polynomial to its children, which loses nothing, and they add their own.
    """

    def __init__(self, kernel: PowerLaw, sources: Sources, targets: Targets) -> None:
        super().__init__(kernel, sources, targets)
        self.power = float(kernel.power)
        if self.power > _STEEP:
            self.order, self.break_even = 20, 200
        else:
            self.order = 12 if self.power <= 4.5 and sources.many else 16
            self.break_even = 2 * self.order**2

    def prune(self, batch: Batch, entries: Entries) -> Entries:
        return super().prune(batch, entries) if self.power > _STEEP else entries

    def absorb(self, batch: Batch, entries: Entries, loads: Ints) -> tuple[Entries, Flags]:
        halves, count = self.targets.halves(batch.level), len(loads)
        gaps = entries.gaps(halves)
        least = separation(self.power, self.order, 1.4 * self.sources.tolerance) * halves.max()
        is_far = (gaps > least**2) & (2 * loads > self.break_even)[entries.owners]
        far = entries.take(is_far)
        starts, lengths = far.lists(count)
        before = np.full(count, _NO_SCALE) if batch.scale is None else batch.scale
        scale, some = before.copy(), lengths > 0
        scale[some] = np.minimum(scale[some], np.minimum.reduceat(gaps[is_far], starts[some]))
        factors = power_law(scale / before, self.power)
        batch.far, batch.scale = self.inherit(batch) * factors[:, None, None, None], scale
        self.add_far(batch, far)
        return entries.take(~is_far), np.zeros(count, dtype=bool)

    def inherit(self, batch: Batch) -> Floats:
        """The parents' polynomials on the lattices of the batch's own tiles."""
        if batch.far is None:
            return np.zeros((len(batch.tiles), 2, self.order, self.order))
        across, down = chebyshev.to_halves(self.order)[batch.tiles.T % 2, None]
        return chebyshev.on_both_axes(down, batch.far, across)

    def add_far(self, batch: Batch, far: Entries) -> None:
        """|s - t|² = |s|² - 2 s·t + |t|² is one matrix product, and safe as s is far from t."""
        if batch.far is None or batch.scale is None:
            return
        axes = self.targets.halves(batch.level)[:, None] * chebyshev.nodes(self.order)
        x, y = (axis.ravel() for axis in np.meshgrid(*axes))
        lattice = np.stack([np.ones_like(x), -2 * x, -2 * y, x * x + y * y])
        unit = 1 / batch.scale[far.owners]
        factors = np.column_stack([(far.x**2 + far.y**2) * unit, far.x * unit, far.y * unit, unit])
        terms = self.sources.terms.take(far.sources, axis=0)
        for tiles, positions, padding in padded(*far.lists(len(batch.far)), 2 * len(x), True):
            self.work.check()
            phi = factors.take(positions.ravel(), axis=0) @ lattice
            phi = power_law(np.divide(1, phi, out=phi), self.power)
            listed = terms.take(positions, axis=0)
            listed[padding] = 0
            sums = listed.swapaxes(1, 2) @ phi.reshape(*positions.shape, -1)
            batch.far[tiles] += sums.reshape(-1, *batch.far.shape[1:])


def interpolation_error(power: float, order: int, gap: float) -> float:
    """The largest relative error of d^-power on a tile, for a source `gap` half-widths from it.

    Measured, with sources along one side and around a corner.
    """
    places = np.cos(np.linspace(0, np.pi, 2 * order + 1))
    angles = np.concatenate([np.zeros(9), np.linspace(0.1, np.pi / 4, 4)])
    x = 1 + gap * np.cos(angles)
    y = np.minimum(np.arange(len(angles)) / 8, 1) + gap * np.sin(angles)

    def phi(axis: Floats) -> Floats:
        east, north = (axis - x[:, None]) ** 2, (axis - y[:, None]) ** 2
        return power_law(gap**2 / (north[:, :, None] + east[:, None, :]), power)

    matrix, exact = chebyshev.to_places(places, order), phi(places)
    if exact.min() < 1e-100:
        return math.inf
    found = chebyshev.on_both_axes(matrix, phi(chebyshev.nodes(order)), matrix)
    return float(np.abs(found / exact - 1).max())


@lru_cache(maxsize=256)
def separation(power: float, order: int, error: float) -> float:
    """The least gap, in half-widths, that keeps `interpolation_error` within `error`.

    Infinite for powers so steep that only the nearest sources matter anyway.
    """
    low, high = 0.25, 64.0
    if interpolation_error(power, order, high) > error:
        return math.inf
    for _ in range(9):
        middle = (low * high) ** 0.5
        holds = interpolation_error(power, order, middle) <= error
        low, high = (low, middle) if holds else (middle, high)
    return high
