"""The matrix Φ of distance weights between the points of a population, some rows at a time."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..arrays import Floats, Ints
from ..blocks import blocks
from ..libraries import spatial
from ..progress import Progress

_MOST_ROWS = 256  # more do not speed up a matrix product
_MOST_PAIRS = 2_600_000  # 20 MB for each array


def row_blocks(count: int, progress: Progress) -> Iterator[tuple[slice, Progress]]:
    """Stretches of rows, small enough for a `count`-column matrix, each with its own callback."""
    return blocks(count, min(_MOST_ROWS, _MOST_PAIRS // count), progress)


def squares_to_others(xy: Floats, rows: Ints) -> Floats:
    """Squared distances from each of `rows` to every point; infinite to itself."""
    squares = spatial.distance.cdist(xy[rows], xy, "sqeuclidean")
    squares[np.arange(len(rows)), rows] = np.inf
    return squares


def rescale_logs(logs: Floats) -> Floats:
    """Make each row's largest log weight 0, in place. Infinite weights share the row equally."""
    largest = logs.max(axis=1)
    infinite = np.isposinf(largest)
    logs[infinite] = np.where(np.isposinf(logs[infinite]), 0, -np.inf)
    logs -= np.where(np.isfinite(largest), largest, 0)[:, None]
    return logs
