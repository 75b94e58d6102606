"""The predictor that all distance functions share."""

from __future__ import annotations

from abc import abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Floats, Ints, as_points
from ...data.grid import Grid
from ...errors import InputError
from ...language import tr
from ...progress import Progress, silent
from ..fast.chunks import grid_portions, point_portions, tree_pays
from ..fast.descent import Descent
from ..fast.distances import Pairs, for_blocks
from ..fast.sources import Sources
from ..fast.targets import Targets
from .base import Interpolator


class DistanceWeighted(Interpolator):
    """ŷ = Σ w_i φ(d_i) y_i / Σ w_i φ(d_i) over the sample (Fattorini et al. 2019).

    A target on top of sample points gets the plain mean of their marks. With `neighbours`, only
    that many nearest points count, and those tied for the last places share them.

    Small jobs are summed term by term. Large ones go through a quadtree, and agree with those
    sums to 1e-6 of the marks' range.
    """

    neighbours = 0
    _exact_pairs = 20_000_000

    @abstractmethod
    def relative(self, pairs: Pairs) -> Floats:
        """φ(d) / φ(nearest d), which cannot be 0/0. Finite, but arbitrary, in coincident rows."""

    @abstractmethod
    def horizon(self, nearest: Floats, fading: float) -> Floats:
        """The squared distance at which φ has fallen to exp(-fading) of its value at `nearest`."""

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
        self._sources = Sources(self.xy, self.values, self.weights)

    def predict(self, xy: ArrayLike, progress: Progress = silent) -> Floats:
        return self.evaluate(as_points(xy), None, progress)

    def leave_one_out(self, rows: Ints | None = None, progress: Progress = silent) -> Floats:
        rows = rows_to_leave_out(rows, len(self.xy))
        return self.evaluate(self.xy[rows], rows, progress)

    def predict_grid(self, grid: Grid, progress: Progress = silent) -> Floats:
        if grid.rows * grid.columns * len(self.xy) <= self._exact_pairs:
            return super().predict_grid(grid, progress)
        result = np.empty(grid.shape)
        for window, targets, step in grid_portions(grid, progress):
            self._bounded(self._by_tree(targets, step), result[window])
        return result

    def evaluate(self, xy: Floats, own: Ints | None, progress: Progress = silent) -> Floats:
        """Predict by the quicker route; each place leaves out the sample point named in `own`."""
        if not tree_pays(len(xy), len(self.xy), self._exact_pairs):
            return self.direct(xy, own, progress)
        result = np.empty(len(xy))
        for rows, targets, step in point_portions(xy, own, self._sources.resolution, progress):
            self._bounded(self._by_tree(targets, step), result[rows])
        return result

    def direct(self, xy: Floats, own: Ints | None = None, progress: Progress = silent) -> Floats:
        """The sums over all sample points, term by term: the reference for the quadtree."""
        result, sources = np.empty(len(xy)), self._sources

        def add_up(block: slice) -> None:
            left_out = None if own is None else own[block]
            pairs = Pairs.between(xy[block], self.xy, sources.resolution, left_out)
            sums = self.closeness(pairs, len(self.xy) - (own is not None)) @ sources.terms
            on_top = pairs.coincident()
            if len(on_top):
                closest = pairs.take(on_top).closest()
                sums[on_top] = np.column_stack([closest @ self.values, closest.sum(axis=1)])
            result[block] = sums[:, 0] / sums[:, 1]

        for_blocks(add_up, len(xy), len(self.xy), progress)
        return self._bounded(result, result)

    def _descent(self, targets: Targets) -> Descent:
        return Descent(self, self._sources, targets)

    def _by_tree(self, targets: Targets, progress: Progress) -> Floats:
        if 0 < self.neighbours < len(self.xy) - targets.leaves_out:
            return Descent(self, self._sources, targets).run(progress)
        return self._descent(targets).run(progress)

    def _bounded(self, values: Floats, out: Floats) -> Floats:
        return np.clip(values, self.values.min(), self.values.max(), out=out)


def rows_to_leave_out(rows: Ints | None, count: int) -> Ints:
    """The rows asked for, or all of them, from a sample that can spare a point."""
    if count < 2:
        raise InputError(
            tr("One measured point cannot be predicted from the others."),
            tr("Give at least two measured points."),
        )
    return np.arange(count) if rows is None else np.arange(count)[rows]
