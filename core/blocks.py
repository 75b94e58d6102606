"""Working through many rows a block at a time, which bounds the memory and lets the user cancel."""

from __future__ import annotations

from collections.abc import Iterator

from .progress import Progress, part


def blocks(count: int, size: int, progress: Progress) -> Iterator[tuple[slice, Progress]]:
    """Slices of `count` rows, each with the callback for its part of the work.

    Args:
        count: The number of rows.
        size: The rows in a block; 0 counts as 1.
        progress: Told the finished share before each block.
    """
    size = max(size, 1)
    for start in range(0, count, size):
        stop = min(start + size, count)
        progress(start / count)
        yield slice(start, stop), part(progress, start / count, stop / count)
