"""The mean of a raster's cells in a circle around each of many places."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from .running_sums import RunningSums

_SLACK = 1e-7  # of the radius: rounding must not drop a cell whose centre is on the circle
_RUNS_AT_ONCE = 50_000  # their indices stay in the processor's cache


@dataclass(frozen=True)
class Circles:
    """Circles of the plane as a raster sees them, in its columns and rows.

    They are ellipses there if the cells are oblong or the raster is in another CRS. A circle holds
    one run of cells in each row, so the work grows with the radius and not with its square.

    Args:
        column: Each circle's centre, in cells from the raster's western edge.
        row: The same from its northern edge.
        half_width: The columns from the centre to the outline, along the centre's row.
        half_height: The rows from the centre to the top.
        lean: The columns by which the middle of a run moves from one row to the next.

    Example:
        >>> circles = Circles.around(np.array([[1.5, 1.5]]), np.array([1, 0]), np.array([0, 1]))
        >>> values = np.arange(9.0).reshape(3, 3)
        >>> sums, counts = circles.sums(RunningSums(values, values == 7))
        >>> sums.tolist(), counts.tolist(), circles.cell_counts().tolist()
        ([13.0], [4.0], [5])
    """

    column: Floats
    row: Floats
    half_width: Floats
    half_height: Floats
    lean: Floats

    @classmethod
    def around(cls, centres: Floats, east: Floats, north: Floats) -> Circles:
        """The circles, given where two of their radii lead.

        Args:
            centres: Column and row of each, as (circles, 2).
            east: The columns and rows that a step of one radius to the east crosses, for each
                circle or once for all.
            north: The same for a step to the north.
        """
        east = np.broadcast_to(east, centres.shape) * (1 + _SLACK)
        north = np.broadcast_to(north, centres.shape) * (1 + _SLACK)
        half_height = np.hypot(east[:, 1], north[:, 1])
        determinant = east[:, 0] * north[:, 1] - east[:, 1] * north[:, 0]
        lean = (east[:, 0] * east[:, 1] + north[:, 0] * north[:, 1]) / half_height**2
        half_width = np.abs(determinant) / half_height
        return cls(centres[:, 0], centres[:, 1], half_width, half_height, lean)

    def __len__(self) -> int:
        return len(self.row)

    @property
    def reach(self) -> Floats:
        """The columns from each centre to the easternmost point of its circle."""
        return np.hypot(self.half_width, self.lean * self.half_height)

    def subset(self, chosen: Ints | slice, top: int = 0, left: int = 0) -> Circles:
        """Some of the circles, in the window that starts at row `top` and column `left`."""
        return Circles(
            self.column[chosen] - left,
            self.row[chosen] - top,
            self.half_width[chosen],
            self.half_height[chosen],
            self.lean[chosen],
        )

    def cell_counts(self, check: Callable[[], None] = lambda: None) -> Ints:
        """How many cell centres each circle would hold if the raster had no edge."""
        counts = np.zeros(len(self), dtype=np.intp)
        for chunk, _, first, beyond in self._runs():
            check()
            counts[chunk] = (beyond - first).sum(axis=1)
        return counts

    def sums(self, cells: RunningSums, check: Callable[[], None] = lambda: None) -> Floats:
        """Each layer's sum, and last the number, of the valid cells with centres in each circle.

        Args:
            cells: The raster. Circles may reach over its edge.
            check: Called often; it raises to stop the work.
        """
        sums = np.zeros((cells.layers + 1, len(self)))
        for chunk, rows, first, beyond in self._runs():
            check()
            sums[:, chunk] = [runs.sum(axis=1) for runs in cells.over(rows, first, beyond)]
        return sums

    def highest(self, cells: Floats) -> Floats:
        """The largest of the `cells` in each small circle; NaN if it has none with data."""
        padded = np.pad(cells, 1, constant_values=np.nan)
        found = np.full(len(self), np.nan)
        for chunk, rows, first, beyond in self._runs():
            rows = np.clip(rows + 1, 0, len(padded) - 1)
            for step in range(int((beyond - first).max())):
                columns = np.clip(first + step + 1, 0, padded.shape[1] - 1)
                values = padded[rows, columns * (first + step < beyond)]
                found[chunk] = np.fmax(found[chunk], np.fmax.reduce(values, axis=1))
        return found

    def _runs(self) -> Iterator[tuple[slice, Ints, Ints, Ints]]:
        """For a slice of the circles: their rows, and each run's first column and the one beyond.

        The arrays are (circles, rows). A row that misses its circle has an empty run.
        """
        steps = np.arange(int(2 * self.half_height.max(initial=0)) + 1)
        size = max(1, _RUNS_AT_ONCE // len(steps))
        for start in range(0, len(self), size):
            chunk = slice(start, start + size)
            row = self.row[chunk, None] - 0.5  # a cell's centre is half a cell inside it
            half_height = self.half_height[chunk, None]
            rows = np.ceil(row - half_height).astype(np.intp) + steps
            below = rows - row
            room = 1 - (below / half_height) ** 2
            half_run = self.half_width[chunk, None] * np.sqrt(np.maximum(room, 0))
            middle = self.column[chunk, None] - 0.5 + self.lean[chunk, None] * below
            first = np.ceil(middle - half_run).astype(np.intp)
            beyond = np.ceil(middle + half_run).astype(np.intp)
            yield chunk, rows, first, beyond
