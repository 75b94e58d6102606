"""The predictor that all distance functions share."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Floats, Ints, as_points
from ...data.grid import Grid
from ...errors import InputError
from ...interpolator import Interpolator, Tuning
from ...language import tr
from ...progress import Progress, silent
from ..distances import Pairs, for_blocks
from ..fast.chunks import grid_chunks, point_chunks, tree_pays
from ..fast.descent import Descent
from ..fast.sources import Sources
from ..fast.targets import Targets
from ..kernels import Kernel


class DistanceWeighted(Kernel, Interpolator):
    """ŷ = Σ w_i φ(d_i) y_i / Σ w_i φ(d_i) over the sample (Fattorini et al. 2019).

    A target on top of sample points gets the plain mean of their marks. With `neighbours`, only
    that many nearest points count, and those tied for the last places share them.

    Small jobs are summed term by term. Large ones go through a quadtree, and agree with those
    sums to 1e-6 of the marks' range.

    A subclass gives `log_phi` and `describe`.

    Args:
        neighbours: How many of the nearest sample points count; 0 means all.
    """

    _exact_pairs = 20_000_000  # up to here, direct sums take less than a fifth of a second

    def __init__(self, neighbours: int = 0) -> None:
        if not (math.isfinite(neighbours) and neighbours >= 0 and neighbours == int(neighbours)):
            raise InputError(
                tr("The number of neighbours is {0}.").format(neighbours),
                tr("Give a whole number, or 0 to use all sample points."),
            )
        self.neighbours = int(neighbours)

    @classmethod
    def from_tuning(cls, tuning: Tuning) -> Interpolator | None:
        return cls(neighbours=tuning.neighbours)

    def settings(self) -> tuple[object, ...]:
        """What tells this function from another: its class and its public attributes."""
        own = [
            (name, repr(value))
            for name, value in vars(self).items()
            if not name.startswith("_") and name not in ("xy", "values", "weights")
        ]
        return (type(self), *sorted(own))

    def _with_neighbours(self, phrase: str) -> str:
        if not self.neighbours:
            return phrase
        return tr("{0} on the {1} nearest points").format(phrase, self.neighbours)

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
        for window, targets, step in grid_chunks(grid, progress):
            self._bounded(self._by_tree(targets, step), result[window])
        return result

    def evaluate(self, xy: Floats, own: Ints | None, progress: Progress = silent) -> Floats:
        """Predict at `xy`, directly or by quadtree. Each place leaves out its point in `own`."""
        if not tree_pays(len(xy), len(self.xy), self._exact_pairs):
            return self.direct(xy, own, progress)
        result = np.empty(len(xy))
        for rows, targets, step in point_chunks(xy, own, self._sources.resolution, progress):
            self._bounded(self._by_tree(targets, step), result[rows])
        return result

    def direct(self, xy: Floats, own: Ints | None = None, progress: Progress = silent) -> Floats:
        """The sums over all sample points, term by term: the reference for the quadtree."""
        result = np.empty(len(xy))
        sources = self._sources

        def add_up(block: slice) -> None:
            left_out = None if own is None else own[block]
            pairs = Pairs.between(xy[block], self.xy, sources.resolution, left_out)
            available = len(self.xy) if own is None else len(self.xy) - 1
            sums = self.closeness(pairs, available) @ sources.terms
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
