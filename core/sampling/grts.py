"""Generalized random tessellation stratified sampling."""

from __future__ import annotations

from itertools import permutations

import numpy as np

from ..arrays import Flags, Ints
from ..data.sets import renumbered
from ..language import tr
from ..progress import Progress
from .classical import shuffled_within, systematic
from .design import Design, Sampler

_LEVELS = 30  # quarterings; they tell apart a billionth of the stand's width
_ORDERS = np.array(list(permutations(range(4))))  # of a cell's quarters


class Grts(Design):
    """GRTS (Stevens and Olsen 2004).

    A randomly shifted square is quartered again and again, until no cell's π sum to more than 1.
    The quarters of every cell are put in a random order of their own, which strings the points on
    a line that keeps neighbours together. The sample is systematic along that line.
    """

    code = "grts"
    uses_positions = True

    @classmethod
    def label(cls) -> str:
        return tr("GRTS (well spread)")

    @classmethod
    def describe(cls) -> str:
        return tr("generalized random tessellation stratified sampling (GRTS)")

    def _sampler(self, rng: np.random.Generator, replicates: int) -> Sampler:
        def sample(count: int, progress: Progress) -> Flags:
            order = shuffled_within(self._addresses(rng, count, progress), rng)
            return systematic(self.probabilities, order, rng)

        return sample

    def _addresses(self, rng: np.random.Generator, count: int, progress: Progress) -> Ints:
        """The rank of each point's cell along the line, for each of `count` tessellations."""
        unit = (self.xy - self.xy.min(axis=0)) / (np.ptp(self.xy, axis=0).max() or 1)
        shifted = (unit.T[:, None, :] + rng.random((2, count, 1))) * 2 ** (_LEVELS - 1)
        column, row = shifted.astype(np.intp).reshape(2, -1)
        mass = np.tile(np.where(self.probabilities < 1, self.probabilities, 0), count)
        cells = np.repeat(np.arange(count), len(self.xy))
        for level in reversed(range(_LEVELS)):
            progress(1 - (level + 1) / _LEVELS)
            quarter = 2 * ((row >> level) & 1) + ((column >> level) & 1)
            orders = rng.integers(len(_ORDERS), size=cells.max() + 1)
            cells = 4 * cells + _ORDERS[orders[cells], quarter]
            cells = renumbered(cells)
            if np.bincount(cells, mass).max() <= 1:
                break
        return cells.reshape(count, -1)
