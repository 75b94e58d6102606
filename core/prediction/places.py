"""Where to predict. Points and grids answer the same questions, each in its fastest way."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..arrays import Flags, Floats
from ..data.grid import Grid
from ..data.survey import Survey
from ..interpolator import Interpolator
from ..progress import Progress
from .interpolators.nearest import NearestSample
from .local_mean import LocalMean

_LEAST_SHARE_OF_A_GRID = 0.25  # from here on, a whole grid is done sooner than its cells as points


@dataclass(frozen=True)
class Places:
    """The rows of a survey, which may be a grid's cell centres, row by row."""

    rows: Survey
    """What is known at the places. The cells of a grid need no positions here."""
    grid: Grid | None = None
    cells: Flags | slice = field(default_factory=lambda: slice(None))
    """Which of the grid's cells are meant."""
    gaps: Floats | None = None
    """The distance from each place to the nearest measured point, if it has been found already."""

    @classmethod
    def of(cls, count: int, xy: Any = None, grid: Grid | None = None, **columns: Any) -> Places:
        """`count` unmeasured places, with the `columns` of a survey."""
        unknown = np.broadcast_to(np.nan, (count, 2))  # takes no memory
        return cls(Survey(unknown[:, 0], unknown if xy is None else xy, **columns), grid)

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def located(self) -> Flags:
        """The places that have a position."""
        return self.rows.located if self.grid is None else np.broadcast_to(True, len(self))

    def subset(self, chosen: Flags) -> Places:
        """Some of the places."""
        gaps = None if self.gaps is None else self.gaps[chosen]
        return replace(self._part(chosen), gaps=gaps)

    def _part(self, chosen: Flags) -> Places:
        if self.grid is None:
            return Places(self.rows.subset(chosen))
        cells = np.zeros(self.grid.rows * self.grid.columns, dtype=bool)
        cells[self.cells] = chosen
        proxies = self.rows.proxies[chosen]
        if cells.mean() <= _LEAST_SHARE_OF_A_GRID:
            rows, columns = np.divmod(np.flatnonzero(cells), self.grid.columns)
            xy = np.column_stack([self.grid.x[columns], self.grid.y[rows]])
            return Places.of(len(proxies), xy, proxies=proxies)
        return Places(Places.of(len(proxies), proxies=proxies).rows, self.grid, cells)

    def interpolate(self, interpolator: Interpolator, progress: Progress) -> Floats:
        """The fitted interpolator's prediction at each place."""
        if self.grid is not None:
            return interpolator.predict_grid(self.grid, progress).ravel()[self.cells]
        return interpolator.predict(self.rows.xy, progress)

    def nearest(self, sample: NearestSample, progress: Progress) -> tuple[Floats, Floats]:
        """The distance to the nearest sample point, and that point's value."""
        distance, value = self._ask(sample, progress)
        return np.ravel(distance)[self.cells], np.ravel(value)[self.cells]

    def local_mean(self, mean: LocalMean, progress: Progress) -> Floats:
        """The running mean at each place."""
        return self._ask(mean, progress).ravel()[self.cells]

    def _ask(self, source: NearestSample | LocalMean, progress: Progress) -> Any:
        if self.grid is not None:
            return source.on_grid(self.grid, progress)
        return source.at(self.rows.xy, progress)
