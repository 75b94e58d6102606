"""Keys along a Z-order curve: sorted by them, the points of any tile follow one another."""

from __future__ import annotations

import numpy as np

from ...arrays import Ints

LEVELS = 29
"""The level of the quadtree whose tiles give points their keys."""

_SPREADS = (
    (16, 0x0000FFFF0000FFFF),
    (8, 0x00FF00FF00FF00FF),
    (4, 0x0F0F0F0F0F0F0F0F),
    (2, 0x3333333333333333),
    (1, 0x5555555555555555),
)


def z_order(columns: Ints, rows: Ints) -> Ints:
    """The bits of the two numbers, interleaved."""
    bits = np.array([columns, rows], dtype=np.int64)
    for shift, mask in _SPREADS:
        bits |= bits << shift
        bits &= mask
    return bits[0] | (bits[1] << 1)


def spans(point_keys: Ints, level: int, tile_keys: Ints) -> tuple[Ints, Ints]:
    """For tiles of a level, where their points start among the sorted keys, and how many."""
    shift = 2 * (LEVELS - level)
    starts = np.searchsorted(point_keys, tile_keys << shift)
    return starts, np.searchsorted(point_keys, (tile_keys + 1) << shift) - starts
