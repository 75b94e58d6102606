"""The sample as the quadtree sees it."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from ...arrays import Floats
from ...libraries import spatial
from ..distances import resolution

_FEW_SOURCES = 2000


class Sources:
    """Sample points with the two terms that are summed, w·y and w.

    `tolerance` is the error allowed in a prediction, as a share of the marks' range. With few
    points the cost lies in the number of places, so that more accuracy comes almost free.
    """

    def __init__(self, xy: Floats, values: Floats, weights: Floats) -> None:
        self.xy, self.values, self.weights = xy, values, weights / weights.max()
        self.x, self.y = np.ascontiguousarray(xy.T)
        self.terms = np.column_stack([self.weights * values, self.weights])
        self.resolution = resolution(xy)
        self.many = len(xy) > _FEW_SOURCES
        self.tolerance = 1e-6 if self.many else 1e-8

    def __len__(self) -> int:
        return len(self.xy)

    @cached_property
    def tree(self) -> Any:
        return spatial.cKDTree(self.xy, balanced_tree=False)

    @cached_property
    def fading(self) -> float:
        """Points whose φ is below exp(-fading) of a nearer one's make up 1/5 of the tolerance."""
        total = np.log(self.weights.sum()) - np.log(max(self.weights.min(), 1e-300))
        return float(total - np.log(self.tolerance / 5))
