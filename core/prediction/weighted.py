"""The predictor that all distance functions share."""

from __future__ import annotations

from abc import abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Ints, as_points
from ..errors import InputError
from ..language import tr
from ..progress import Progress, silent
from .distances import Pairs, resolution, row_blocks
from .interpolator import Interpolator


class DistanceWeighted(Interpolator):
    """ŷ = Σ w_i φ(d_i) y_i / Σ w_i φ(d_i) over the sample (Fattorini et al. 2019).

    A target on top of sample points gets the plain mean of their marks. With `neighbours`, only
    that many nearest points count, and those tied for the last places share them.
    """

    neighbours = 0

    @abstractmethod
    def relative(self, pairs: Pairs) -> Floats:
        """φ(d) / φ(nearest d), which cannot be 0/0. Finite, but arbitrary, in coincident rows."""

    def settings(self) -> tuple[object, ...]:
        """What tells this function from another, before any sample is fitted."""
        return type(self), self.neighbours

    def closeness(self, pairs: Pairs, available: int) -> Floats:
        """`relative`, limited to the neighbours among the `available` points of each row."""
        phi = self.relative(pairs)
        if 0 < self.neighbours < available:
            phi *= pairs.shares(self.neighbours)
        return phi

    def _prepare(self) -> None:
        self._resolution = resolution(self.xy)

    def predict(self, xy: ArrayLike, progress: Progress = silent) -> Floats:
        return self._direct(as_points(xy), None, progress)

    def leave_one_out(self, rows: Ints | None = None, progress: Progress = silent) -> Floats:
        rows = rows_to_leave_out(rows, len(self.xy))
        return self._direct(self.xy[rows], rows, progress)

    def _direct(self, targets: Floats, skip: Ints | None, progress: Progress) -> Floats:
        result = np.empty(len(targets))
        terms = np.column_stack([self.weights * self.values, self.weights])
        for block in row_blocks(len(targets), len(self.xy)):
            progress(block.start / len(targets))
            left_out = None if skip is None else skip[block]
            pairs = Pairs.between(targets[block], self.xy, self._resolution, left_out)
            sums = self.closeness(pairs, len(self.xy) - (skip is not None)) @ terms
            on_top = pairs.coincident()
            if len(on_top):
                closest = pairs.take(on_top).closest()
                sums[on_top] = np.column_stack([closest @ self.values, closest.sum(axis=1)])
            result[block] = sums[:, 0] / sums[:, 1]
        return np.clip(result, self.values.min(), self.values.max())


def rows_to_leave_out(rows: Ints | None, count: int) -> Ints:
    """The rows asked for, or all of them, from a sample that can spare a point."""
    if count < 2:
        raise InputError(
            tr("One measured point cannot be predicted from the others."),
            tr("Give at least two measured points."),
        )
    return np.arange(count) if rows is None else np.arange(count)[rows]
