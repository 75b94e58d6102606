"""Where to predict. Points and grids answer the same questions, each in its fastest way."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..arrays import Flags, Floats, Labels
from ..data.grid import Grid
from ..interpolator import Interpolator
from ..progress import Progress
from .interpolators.nearest import NearestSample
from .uncertainty.local_mean import LocalMean


@dataclass(frozen=True)
class Places:
    """Points, or a grid's cell centres row by row, with what is known there."""

    where: Floats | Grid
    proxies: Floats
    groups: Labels
    cells: Flags | slice = field(default_factory=lambda: slice(None))
    """Which of a grid's cells are meant."""

    def __len__(self) -> int:
        return len(self.proxies)

    def subset(self, rows: Flags) -> Places:
        """Some of the places. A whole grid is done sooner than a good part of it as points."""
        known = self.proxies[rows], self.groups[rows]
        if not isinstance(self.where, Grid):
            return Places(self.where[rows], *known)
        cells = np.zeros(self.where.rows * self.where.columns, dtype=bool)
        cells[self.cells] = rows
        if cells.mean() > 0.25:
            return Places(self.where, *known, cells)
        return Places(self.where.centres()[cells], *known)

    def interpolate(self, interpolator: Interpolator, progress: Progress) -> Floats:
        if isinstance(self.where, Grid):
            return interpolator.predict_grid(self.where, progress).ravel()[self.cells]
        return interpolator.predict(self.where, progress)

    def nearest(self, sample: NearestSample, progress: Progress) -> tuple[Floats, Floats]:
        """The distance to the nearest sample point, and that point's value."""
        distance, value = self._ask(sample, progress)
        return np.ravel(distance)[self.cells], np.ravel(value)[self.cells]

    def local_mean(self, mean: LocalMean, progress: Progress) -> Floats:
        return self._ask(mean, progress).ravel()[self.cells]

    def _ask(self, source: NearestSample | LocalMean, progress: Progress) -> Any:
        if isinstance(self.where, Grid):
            return source.on_grid(self.where, progress)
        return source.at(self.where, progress)
