"""The sample point nearest to each place."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Floats, Ints, as_points
from ...data.grid import Grid
from ...parallel import for_each
from ...progress import Progress, part, silent
from ..distances import Pairs, for_blocks
from ..fast.chunks import PAIRS_WORTH_A_SEARCH, grid_chunks
from ..fast.descent import Descent
from ..fast.sources import Sources
from .functions import NearestNeighbour
from .weighted import rows_to_leave_out

_FEW = 40  # sample points: comparing with them all is quicker than a k-d tree
_POINTS_IN_A_QUERY = 5000  # a few milliseconds of work, so that cancelling is prompt
_USUAL_TIES = 4  # the corners of a square in a planted stand
_ROUNDING = 1e-14  # relative, of a distance from the k-d tree


class Nearest(NamedTuple):
    """The distance to the nearest sample point, and its value; ties are averaged."""

    distance: Floats
    value: Floats


class NearestSample:
    """Finds the nearest of the points `xy`, which carry `values`.

    Where no distances are wanted, the interpolator `kernel` gives the same values sooner.
    """

    def __init__(self, xy: ArrayLike, values: ArrayLike) -> None:
        self.kernel = NearestNeighbour().fit(xy, values)
        self.xy = self.kernel.xy
        self.values = self.kernel.values
        self._sources = Sources(self.xy, self.values, self.kernel.weights)

    def at(self, xy: ArrayLike, progress: Progress = silent) -> Nearest:
        """The nearest sample point of each position."""
        return self._search(as_points(xy), None, progress)

    def on_grid(self, grid: Grid, progress: Progress = silent) -> Nearest:
        """The nearest sample point of each cell centre, as rows × columns."""
        found = Nearest(np.empty(grid.shape), np.empty(grid.shape))
        for window, targets, step in grid_chunks(grid, progress):
            descent = Descent(self.kernel, self._sources, targets)
            found.value[window] = descent.run(step, with_distances=True)
            found.distance[window] = targets.arranged(descent.distances)
        return found

    def of_sample(self, progress: Progress = silent) -> Nearest:
        """For each sample point, the nearest one other than itself."""
        return self._search(self.xy, rows_to_leave_out(None, len(self.xy)), progress)

    def labels_at(self, xy: Floats, progress: Progress = silent) -> Floats:
        """The nearest value where the values are labels, which have no mean: of ties, the last."""
        labels = np.empty(len(xy))
        ranks = np.arange(min(_USUAL_TIES, len(self.xy))) + 1
        tree = self._sources.tree

        def query(start: int) -> None:
            rows = slice(start, start + _POINTS_IN_A_QUERY)
            distances, near = tree.query(xy[rows], k=ranks)
            tied = distances <= distances[:, :1] + self._sources.resolution
            labels[rows] = np.where(tied, self.values[near], -np.inf).max(axis=1)

        for_each(query, range(0, len(xy), _POINTS_IN_A_QUERY), progress)
        return labels

    def _search(self, xy: Floats, own: Ints | None, progress: Progress) -> Nearest:
        found = Nearest(np.empty(len(xy)), np.empty(len(xy)))
        slack = self._sources.resolution

        def compare(block: slice) -> None:
            left_out = None if own is None else own[block]
            pairs = Pairs.between(xy[block], self.xy, slack, left_out)
            closest = pairs.closest()
            found.distance[block] = np.sqrt(pairs.nearest[:, 0])
            found.value[block] = closest @ self.values / closest.sum(axis=1)

        if len(self.xy) > _FEW and len(xy) * len(self.xy) > PAIRS_WORTH_A_SEARCH // 10:
            tied = self._look_up(xy, own, found, part(progress, 0, 0.8))
            left_out = None if own is None else own[tied]
            found.value[tied] = self.kernel.evaluate(xy[tied], left_out, part(progress, 0.8, 1))
        else:
            for_blocks(compare, len(xy), len(self.xy), progress)
        return found

    def _look_up(self, xy: Floats, own: Ints | None, found: Nearest, progress: Progress) -> Ints:
        """Fill `found` from a k-d tree. Returns the rows with a tie, whose values are not final."""
        tree = self._sources.tree
        tied = np.empty(len(xy), dtype=bool)

        def query(start: int) -> None:
            rows = slice(start, start + _POINTS_IN_A_QUERY)
            distances, near = tree.query(xy[rows], k=[1, 2] if own is None else [1, 2, 3])
            if own is not None:  # one of the distances of 0 is the point's own
                distances = distances[:, 1:]
                near = np.where(near[:, :1] == own[rows, None], near[:, 1:], near[:, :1])
            found.distance[rows] = distances[:, 0]
            found.value[rows] = self.values[near[:, 0]]
            limit = distances[:, 0] * (1 + _ROUNDING) + self._sources.resolution
            tied[rows] = distances[:, 1] <= limit

        for_each(query, range(0, len(xy), _POINTS_IN_A_QUERY), progress)
        return np.flatnonzero(tied)
