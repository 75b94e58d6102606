"""Progress and cancellation, through one plain callback."""

from __future__ import annotations

from collections.abc import Callable

Progress = Callable[[float], None]
"""Takes the finished share, 0 to 1, several times a second. It raises to stop the work."""


def silent(share: float) -> None:
    """Report nothing and never stop."""


def part(progress: Progress, start: float, end: float) -> Progress:
    """The callback for a step that fills the stretch from `start` to `end` of `progress`."""
    return lambda share: progress(start + (end - start) * share)
