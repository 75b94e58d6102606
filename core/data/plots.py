"""Telling trees in map coordinates from trees that each plot counts from its own origin."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Labels
from ..libraries import spatial
from .ids import distinct
from .sets import centres_of, distinct_places

_MIXED_SHARE = 1 / 3
"""Of two plots on top of each other, half the trees have their nearest neighbour in the other."""

_PROBED_TREES = 2000  # give that share to about 1 %


def plots_overlap(xy: Floats, plots: Labels) -> bool:
    """Whether most plots lie on top of another one.

    Their centres are then closer than they are wide, and their trees are mixed. Long transects
    side by side meet only the first condition, and small adjoining plots only the second.

    Args:
        xy: The trees' positions; NaN where there is none.
        plots: The plot of each tree; "" for none.
    """
    rows = np.isfinite(xy[:, 0]) & (plots != "")
    names, numbers = distinct(plots[rows])
    if len(names) < 2:
        return False
    points = xy[rows]
    centres = centres_of(numbers, points)
    squares = ((points - centres[numbers]) ** 2).sum(axis=1)
    radii = np.sqrt(np.bincount(numbers, squares) / np.bincount(numbers))
    places, _, sharing = distinct_places(centres)
    if sharing.max() > len(names) / 2:  # every plot's trees at one and the same origin
        return True
    gaps = spatial.cKDTree(places).query(centres, k=2)[0][:, 1]
    if np.mean(gaps < radii) <= 0.5:
        return False
    probes = np.arange(0, len(points), 1 + len(points) // _PROBED_TREES)
    nearest = spatial.cKDTree(points, balanced_tree=False).query(points[probes], k=2)[1]
    mixed = (numbers[nearest] != numbers[probes, None]).any(axis=1)
    return bool(mixed.mean() > _MIXED_SHARE)
