"""The sample as the quadtree sees it."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from ...arrays import Floats
from ...libraries import spatial
from ..distances import resolution

LEAST_WEIGHT = 1e-300
"""The floor of a design weight, as a share of the largest, that keeps its logarithm finite."""

_FEW_SOURCES = 2000  # up to here, the time goes to the targets and hardly depends on the tolerance
_TOLERANCE_OF_FEW = 1e-8
_TOLERANCE_OF_MANY = 1e-6  # about the rounding of a single-precision raster
_DROPPED_SHARE = 5  # dropped sources may use a fifth of the tolerance
_WEIGHT_ERROR = 1.4  # tolerances in the weights, which use 0.7 of it in the prediction


class Sources:
    """Sample points with the two terms that are summed, w·y and w.

    `tolerance` is the error allowed in a prediction, as a share of the marks' range. With few
    points the cost lies in the number of places, so that more accuracy comes almost free.
    """

    def __init__(self, xy: Floats, values: Floats, weights: Floats) -> None:
        self.xy = xy
        self.values = values
        self.weights = weights / weights.max()
        self.x, self.y = np.ascontiguousarray(xy.T)
        self.terms = np.column_stack([self.weights * values, self.weights])
        self.resolution = resolution(xy)
        self.many = len(xy) > _FEW_SOURCES
        self.tolerance = _TOLERANCE_OF_MANY if self.many else _TOLERANCE_OF_FEW

    @property
    def weight_error(self) -> float:
        """The relative error allowed in each φ. It moves a prediction by at most half as much."""
        return _WEIGHT_ERROR * self.tolerance

    def __len__(self) -> int:
        return len(self.xy)

    @cached_property
    def tree(self) -> Any:
        """A k-d tree of the positions."""
        return spatial.cKDTree(self.xy, balanced_tree=False)

    @cached_property
    def fading(self) -> float:
        """Points whose φ is below exp(-fading) of a nearer one's make up 1/5 of the tolerance."""
        total = np.log(self.weights.sum()) - np.log(max(self.weights.min(), LEAST_WEIGHT))
        return float(total - np.log(self.tolerance / _DROPPED_SHARE))
