"""Where to predict. Points and grids answer the same questions, each in its fastest way."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Flags, Floats, Labels
from ..grid import Grid
from ..progress import Progress
from .interpolator import Interpolator
from .local_mean import LocalMean
from .nearest import NearestSample


@dataclass(frozen=True)
class Places:
    """Points, or a grid's cell centres row by row, with what is known there."""

    where: Floats | Grid
    proxies: Floats
    groups: Labels

    def __len__(self) -> int:
        return len(self.proxies)

    def subset(self, rows: Flags) -> Places:
        xy = self.where.centres() if isinstance(self.where, Grid) else self.where
        return replace(self, where=xy[rows], proxies=self.proxies[rows], groups=self.groups[rows])

    def interpolate(self, interpolator: Interpolator, progress: Progress) -> Floats:
        if isinstance(self.where, Grid):
            return interpolator.predict_grid(self.where, progress).ravel()
        return interpolator.predict(self.where, progress)

    def nearest(self, sample: NearestSample, progress: Progress) -> tuple[Floats, Floats]:
        """The distance to the nearest sample point, and that point's value."""
        distance, value = self._ask(sample, progress)
        return np.ravel(distance), np.ravel(value)

    def local_mean(self, mean: LocalMean, progress: Progress) -> Floats:
        return self._ask(mean, progress).ravel()

    def _ask(self, source: NearestSample | LocalMean, progress: Progress) -> Any:
        if isinstance(self.where, Grid):
            return source.on_grid(self.where, progress)
        return source.at(self.where, progress)
