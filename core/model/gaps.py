"""The one rule for missing proxies: a place is predicted by a model of those that it has."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..arrays import Flags, Ints

MOST_MODELS = 16
"""All the ways in which four rasters can be missing. Places of rarer kinds go without proxies."""


def by_proxies_present(present: Flags) -> Iterator[tuple[Ints, tuple[int, ...]]]:
    """The places that have the same proxies, with the columns of those.

    Complete places come first, then the other kinds from the commonest to the rarest.

    Args:
        present: Whether each place has each proxy, as (places, proxies).

    Example:
        >>> present = np.array([[1, 0], [1, 1], [0, 0], [1, 0]], dtype=bool)
        >>> [(rows.tolist(), columns) for rows, columns in by_proxies_present(present)]
        [([1], (0, 1)), ([0, 3], (0,)), ([2], ())]
    """
    complete = present.all(axis=1)
    if complete.any():
        yield np.flatnonzero(complete), tuple(range(present.shape[1]))
    rest = np.flatnonzero(~complete)
    if len(rest) == 0:
        return
    packed = np.ascontiguousarray(np.packbits(present[rest], axis=1))  # sorts far faster than rows
    kinds = np.unique(packed.view(f"S{packed.shape[1]}")[:, 0], return_inverse=True)[1]
    counts = np.bincount(kinds)
    members = np.split(rest[np.argsort(kinds, kind="stable")], np.cumsum(counts)[:-1])
    for kind in np.argsort(-counts, kind="stable"):
        yield members[kind], tuple(np.flatnonzero(present[members[kind][0]]).tolist())
