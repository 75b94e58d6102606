"""Distances between places and sample points, and when two of them count as equal."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..parallel import for_each
from ..progress import Progress

PAIRS_IN_BLOCK = 1 << 15
"""Distances worked on at once: few enough to stay in the processor's cache."""

_BLOCKS_WORTH_THREADS = 12  # fewer are done before threads have started
_ROUNDINGS = 256  # of the largest coordinate: a way through degrees and back costs dozens
_LEAST_RESOLUTION = 1e-150  # its square is still above 0
_SQUARING_ERROR = 1e-15  # relative, of a square root that is squared again


def resolution(xy: Floats) -> float:
    """Distances that differ by no more than this are ties: it is the coordinates' rounding."""
    return _ROUNDINGS * float(np.spacing(np.abs(xy).max())) + _LEAST_RESOLUTION


def squared_distances(targets: Floats, sources: Floats) -> Floats:
    """Targets × sources. Differences come before squares, so large coordinates lose nothing."""
    east = targets[..., :, None, 0] - sources[..., None, :, 0]
    north = targets[..., :, None, 1] - sources[..., None, :, 1]
    east *= east
    north *= north
    east += north
    return east


class Pairs(NamedTuple):
    """Squared distances from targets (rows) to the sample points they may use (columns)."""

    squared: Floats
    nearest: Floats
    """The least squared distance of each row, as a column."""
    resolution: float

    @classmethod
    def of(cls, squared: Floats, resolution: float) -> Pairs:
        """An infinite distance stands for a point that is left out."""
        return cls(squared, squared.min(axis=-1, keepdims=True), resolution)

    @classmethod
    def between(
        cls, targets: Floats, sources: Floats, resolution: float, skip: Ints | None = None
    ) -> Pairs:
        """All pairs, except for the one source that `skip` names for each target."""
        squared = squared_distances(targets, sources)
        if skip is not None:
            squared[np.arange(len(skip)), skip] = np.inf
        return cls.of(squared, resolution)

    def coincident(self) -> Ints:
        """The rows whose target lies on a sample point."""
        return np.flatnonzero(self.nearest <= self.resolution**2)

    def take(self, rows: Ints) -> Pairs:
        """The pairs of some of the targets."""
        return Pairs(self.squared[rows], self.nearest[rows], self.resolution)

    def closest(self) -> Floats:
        """1 for each point that is nearest to the target or tied for it, otherwise 0."""
        return (self.squared <= self.tie_limit(self.nearest)).astype(float)

    def shares(self, count: int) -> Floats:
        """1 for the `count` nearest points; those tied for the last places share them."""
        last = np.partition(self.squared, count - 1, axis=-1)[..., count - 1 : count]
        clearly_nearer = np.maximum(np.sqrt(last) - self.resolution, 0) ** 2
        inside = self.squared < clearly_nearer * (1 - _SQUARING_ERROR)
        tied = (self.squared <= self.tie_limit(last)) & ~inside
        places = count - inside.sum(axis=-1, keepdims=True)
        return inside + tied * (places / tied.sum(axis=-1, keepdims=True))

    def tie_limit(self, squared: Floats) -> Floats:
        """The largest squared distance that ties with `squared`."""
        return (np.sqrt(squared) + self.resolution) ** 2 * (1 + _SQUARING_ERROR)


def for_blocks(step: Callable[[slice], None], rows: int, columns: int, progress: Progress) -> None:
    """Call `step` on runs of rows that fit the cache, on several threads if there are many."""
    size = max(1, PAIRS_IN_BLOCK // max(columns, 1))
    blocks = [slice(start, min(start + size, rows)) for start in range(0, rows, size)]
    if len(blocks) > _BLOCKS_WORTH_THREADS:
        for_each(step, blocks, progress)
        return
    for block in blocks:
        progress(block.start / rows)
        step(block)
