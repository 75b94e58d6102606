"""Trees' places around the centre of their plot."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Flags, Floats

DEGREES = 360
GON = 400

_SHARE_OF_GON = 0.02
"""A tenth of all bearings in gon lie between 360 and 400. Under this share, such are slips."""

_BEARINGS_THAT_TELL = 100
"""Of so many bearings in gon, none is above 360 once in 40,000 tallies."""


def tree_offsets(bearings: ArrayLike, distances: ArrayLike, full_circle: float = 360) -> Floats:
    """How far each tree is east and north of the centre: r sin α and r cos α.

    Args:
        bearings: From the centre to the tree, clockwise from north. A tree at the distance 0
            needs none.
        distances: Horizontal, in any unit.
        full_circle: 360 for degrees, 400 for gon.

    Example:
        >>> tree_offsets([90], [5]).round(9).tolist()
        [[5.0, 0.0]]
    """
    lengths = np.asarray(distances, dtype=float)
    angles = 2 * np.pi / full_circle * np.where(lengths == 0, 0, np.asarray(bearings, dtype=float))
    return np.column_stack([lengths * np.sin(angles), lengths * np.cos(angles)])


def turned(offsets: Floats, degrees: Floats | float) -> Floats:
    """Offsets turned clockwise, as when the north they were measured from lies that far east."""
    sine = np.sin(np.radians(degrees))
    cosine = np.cos(np.radians(degrees))
    east, north = offsets.T
    return np.column_stack([east * cosine + north * sine, north * cosine - east * sine])


def impossible_bearings(bearings: Floats, distances: Floats, full_circle: int) -> Flags:
    """Where a tree off the centre has a bearing beyond the circle; half of it may be negative."""
    return ((bearings > full_circle) | (bearings < -full_circle / 2)) & (distances != 0)


def seem_gon(bearings: Floats, impossible: Flags) -> bool:
    """Whether too many of the `impossible` bearings would be right in gon to be slips."""
    like_gon = (impossible & (bearings > 0) & (bearings <= GON)).sum()
    return bool(like_gon > max(1, _SHARE_OF_GON * np.isfinite(bearings).sum()))


def seem_degrees(bearings: Floats) -> bool:
    """Whether so many bearings stay within 0 and 360 that they can hardly be in gon."""
    known = bearings[~np.isnan(bearings)]
    return bool(len(known) >= _BEARINGS_THAT_TELL and known.min() >= 0 and known.max() <= DEGREES)
