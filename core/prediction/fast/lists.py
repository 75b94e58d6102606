"""Lists of unequal length, kept end to end in one array."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...arrays import Flags, Ints

BLOCK = 1 << 17
"""Numbers worked on at once: many for each call into NumPy, yet still within the cache."""

_LIKE_LENGTH = 0.6  # of the longest list in a rectangle: at most 40 % of it is padding


def starts_of(lengths: Ints) -> Ints:
    """Where each list begins."""
    return np.cumsum(lengths) - lengths


def expand(starts: Ints, lengths: Ints) -> tuple[Ints, Ints]:
    """For every entry of the lists, its list and its position."""
    owners = np.repeat(np.arange(len(lengths)), lengths)
    return owners, np.arange(len(owners)) + np.repeat(starts - starts_of(lengths), lengths)


def runs(costs: Ints, limit: int) -> list[slice]:
    """Consecutive stretches that cost about the same, and not much above `limit`."""
    total = int(costs.sum())
    if total <= limit:
        return [slice(0, len(costs))] if len(costs) else []
    share = total / -(-total // limit)
    cuts = np.flatnonzero(np.diff(starts_of(costs) // share)) + 1
    edges = [0, *cuts.tolist(), len(costs)]
    return [slice(start, stop) for start, stop in zip(edges, edges[1:])]


def padded(
    starts: Ints, lengths: Ints, width: int, divisible: bool = False, overhead: int = 0
) -> Iterator[tuple[Ints, Ints, Flags]]:
    """Lists of like length as rectangles: which lists, their entries' positions, which are padding.

    Each entry will take `width` numbers, and each list as many as `overhead` more entries; a
    rectangle takes about `BLOCK`. A list too long for that comes in parts if it is `divisible`.
    """
    order = np.argsort(-lengths, kind="stable")
    descending = -lengths[order]
    room = max(BLOCK // width, 1)
    first = 0
    filled = int(np.count_nonzero(lengths))
    while first < filled:
        longest = -int(descending[first])
        # Shorter lists join as long as the padding costs less than another rectangle would.
        alike = int(np.searchsorted(descending, -_LIKE_LENGTH * longest, "right")) - first
        alike = max(alike, room // longest // 4)
        fitting = room // (longest + overhead)
        last = min(first + max(min(fitting, alike), 1), filled)
        which = order[first:last]
        step = room if divisible else longest
        ends = lengths[which, None]
        for start in range(0, longest, step):
            ranks = np.arange(start, min(start + step, longest))
            yield which, starts[which, None] + np.minimum(ranks, ends - 1), ranks >= ends
        first = last
