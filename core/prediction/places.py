"""Where to predict. Points and grids answer the same questions, each in its fastest way."""

from __future__ import annotations

from dataclasses import dataclass, field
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
        """Some of the places, with nothing but their positions and gaps."""
        count = int(chosen.sum())
        gaps = None if self.gaps is None else self.gaps[chosen]
        grid = self.grid
        if grid is None or count <= _LEAST_SHARE_OF_A_GRID * grid.rows * grid.columns:
            return Places(Places.of(count, self.positions(chosen)).rows, gaps=gaps)
        return Places(Places.of(count).rows, grid, self._cells(grid, chosen), gaps)

    def positions(self, chosen: Flags) -> Floats:
        """The coordinates of some of the places."""
        if self.grid is None:
            return self.rows.xy[chosen]
        rows, columns = np.divmod(np.flatnonzero(self._cells(self.grid, chosen)), self.grid.columns)
        return np.column_stack([self.grid.x[columns], self.grid.y[rows]])

    def _cells(self, grid: Grid, chosen: Flags) -> Flags:
        cells = np.zeros(grid.rows * grid.columns, dtype=bool)
        cells[self.cells] = chosen
        return cells

    def interpolate(self, interpolator: Interpolator, progress: Progress) -> Floats:
        """The fitted interpolator's prediction at each place."""
        if self.grid is not None:
            return interpolator.predict_grid(self.grid, progress).ravel()[self.cells]
        return interpolator.predict(self.rows.xy, progress)

    def distances(self, sample: NearestSample, progress: Progress) -> Floats:
        """The distance to the nearest point of the `sample`, unless `gaps` holds it already."""
        if self.gaps is not None:
            return self.gaps
        if self.grid is not None:
            return sample.on_grid(self.grid, progress).distance.ravel()[self.cells]
        return sample.at(self.rows.xy, progress).distance

    def local_mean(self, mean: LocalMean, progress: Progress) -> Floats:
        """The running mean at each place."""
        if self.grid is not None:
            return mean.on_grid(self.grid, progress).ravel()[self.cells]
        return mean.at(self.rows.xy, progress)
