"""Trees' places around the centre of their plot."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats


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
