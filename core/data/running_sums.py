"""Sums over runs of a raster's cells, in one step however long the run."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..arrays import Flags, Floats, Ints


class RunningSums:
    """Each row of a raster summed from its western end. A run's sum is a difference of two.

    Args:
        values: The cells, as (rows, columns).
        empty: The cells without data.
        more: Further values of the same cells, which are already 0 where those are `empty`.

    Example:
        >>> values = np.array([[1.0, 2.0, -9.0, 4.0]])
        >>> sums, counts = RunningSums(values, values < 0).over(*np.array([[0], [1], [9]]))
        >>> sums.tolist(), counts.tolist()
        ([6.0], [2])
    """

    def __init__(self, values: Floats, empty: Flags, *more: Floats) -> None:
        self._height, self._width = values.shape
        has_gaps = empty.any()
        self.layers = 1 + len(more)
        filled = np.where(empty, 0, values) if has_gaps else values
        self._sums = [along_rows(layer) for layer in (filled, *more)]
        self._gaps = along_rows(empty) if has_gaps else None

    def over(self, rows: Ints, first: Ints, beyond: Ints) -> tuple[Any, ...]:
        """Each layer's sum in each run, and last the number of its cells with data.

        Args:
            rows: Each run's row, in an array of any shape. Runs may lie off the raster.
            first: Its first column.
            beyond: The column after its last.
        """
        on_raster = (rows >= 0) & (rows < self._height)
        row_starts = rows * (self._width + 1)
        starts = (row_starts + self._within(first)) * on_raster
        ends = (row_starts + self._within(beyond)) * on_raster
        counts = ends - starts
        if self._gaps is not None:
            counts -= self._gaps.take(ends) - self._gaps.take(starts)
        return (*(sums.take(ends) - sums.take(starts) for sums in self._sums), counts)

    def _within(self, columns: Ints) -> Ints:
        return np.minimum(np.maximum(columns, 0), self._width)  # several times as quick as `clip`


def along_rows(cells: Floats | Flags) -> Floats:
    """Row after row in one array: 0, and the sum of the row up to each of its cells."""
    kind = np.int32 if cells.dtype == bool else np.float64
    running: Floats = np.empty((cells.shape[0], cells.shape[1] + 1), dtype=kind)
    running[:, 0] = 0
    running[:, 1:] = cells  # `cumsum` would make a copy of its own to change the type
    np.cumsum(running, axis=1, dtype=kind, out=running)
    return running.ravel()
