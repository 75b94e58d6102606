"""A smooth running mean of values at the sample points."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Ints, representative_rows
from ..blocks import blocks
from ..data.grid import Grid
from ..libraries import spatial
from ..neighbours import query_tree
from ..progress import Progress, silent

_PAIRS_AT_ONCE = 400_000  # of a place and a neighbour; it bounds the memory
_NEIGHBOURS_A_ROOT = 1.5  # times √n: ever more points in an ever smaller share of the area
_FEWEST_NEIGHBOURS = 8  # a mean of fewer squared errors is mostly noise
_OVERALL_WEIGHT = 0.05  # of a point's: it serves places whose neighbours are all equally far

# The lattice is fine enough for the crowded parts of the sample, as far as the time allows.
_MARGIN = 1 / 8  # of the sample's width, on every side; farther out the mean stays level
_PROBES = 50  # points that show how far the neighbours reach
_CROWDED = 0.25  # the quantile of those reaches that sets the step
_STEPS_A_REACH = 5
_LATTICE_PAIRS = 2_000_000
_FEWEST_STEPS = 64.0  # along the longer side, that the time always allows


class LocalMean:
    """The weighted mean over the k = 1.5·√n (at least 8) nearest points.

    The weights are (1 - d²/h²)², with h the distance to the first point left out, so no point
    enters with a step. Places get the mean by interpolating a lattice that is tied to the sample
    and filled in on demand: a million cells cost little, and all points and rasters agree.

    Args:
        xy: Positions as (points, 2), in planar units.
        values: What is averaged, in any unit.
        weights: Design weights, scaled to a mean of about 1.
    """

    def __init__(self, xy: Floats, values: Floats, weights: Floats) -> None:
        sides = np.ptp(xy, axis=0)
        width = float(sides.max()) or 1.0
        self._origin = xy.min(axis=0) - _MARGIN * width
        self._xy = xy - self._origin
        self._values = values
        self._weights = weights
        self._tree = spatial.cKDTree(self._xy)
        self._overall = float(np.average(values, weights=weights))
        wanted = max(_FEWEST_NEIGHBOURS, round(_NEIGHBOURS_A_ROOT * len(xy) ** 0.5))
        self._count = min(wanted, len(xy) - 2)
        probes = self._xy[representative_rows(len(xy), _PROBES)]
        reach = np.quantile(self._tree.query(probes, k=[self._count + 1])[0], _CROWDED)
        most = max(_FEWEST_STEPS, (_LATTICE_PAIRS / max(self._count, _FEWEST_NEIGHBOURS)) ** 0.5)
        self._step = max(float(reach) / _STEPS_A_REACH, (1 + 2 * _MARGIN) * width / most)
        self._last = np.ceil((sides + 2 * _MARGIN * width) / self._step).astype(np.intp)
        self._nodes = np.full((self._last[1] + 1, self._last[0] + 1), np.nan)

    def held_out(self, rows: Ints, progress: Progress = silent) -> Floats:
        """The mean at each of these sample points, without the point itself."""
        return self._means(self._xy[rows], rows, progress)

    def at(self, xy: Floats, progress: Progress = silent) -> Floats:
        """The mean at each position."""
        column, across = self._cells(xy[:, 0], 0)
        row, up = self._cells(xy[:, 1], 1)
        needed = np.zeros(self._nodes.shape, dtype=bool)
        for above, right in np.ndindex(2, 2):
            needed[row + above, column + right] = True
        nodes = self._filled(needed, progress)
        lower = nodes[row, column] * (1 - across) + nodes[row, column + 1] * across
        upper = nodes[row + 1, column] * (1 - across) + nodes[row + 1, column + 1] * across
        return lower * (1 - up) + upper * up

    def on_grid(self, grid: Grid, progress: Progress = silent) -> Floats:
        """The mean at each cell centre, as (rows, columns)."""
        column, across = self._cells(grid.x, 0)
        row, up = self._cells(grid.y, 1)
        needed = np.zeros(self._nodes.shape, dtype=bool)
        needed[np.ix_(np.union1d(row, row + 1), np.union1d(column, column + 1))] = True
        nodes = self._filled(needed, progress)
        lines = nodes[:, column] * (1 - across) + nodes[:, column + 1] * across
        return lines[row] * (1 - up[:, None]) + lines[row + 1] * up[:, None]

    def _cells(self, coordinates: Floats, axis: int) -> tuple[Ints, Floats]:
        """The node before each coordinate, and the share of the way to the next one."""
        position = np.clip((coordinates - self._origin[axis]) / self._step, 0, self._last[axis])
        index = np.minimum(position.astype(np.intp), self._last[axis] - 1)
        return index, position - index

    def _filled(self, needed: np.ndarray, progress: Progress) -> Floats:
        rows, columns = np.nonzero(needed & np.isnan(self._nodes))
        places = np.column_stack([columns, rows]) * self._step
        self._nodes[rows, columns] = self._means(places, None, progress)
        return self._nodes

    def _means(self, places: Floats, own: Ints | None, progress: Progress) -> Floats:
        means = np.empty(len(places))
        ranks = np.arange(1, self._count + (2 if own is None else 3))
        for batch, _ in blocks(len(places), _PAIRS_AT_ONCE // len(ranks), progress):
            distances, near = query_tree(self._tree, places[batch], ranks)
            reach = np.maximum(distances[:, -1:], 1e-300)
            weights = np.where(distances < reach, 1 - (distances / reach) ** 2, 0) ** 2
            weights *= self._weights[near] * (1 if own is None else near != own[batch, None])
            total = np.einsum("ij,ij->i", weights, self._values[near])
            total += _OVERALL_WEIGHT * self._overall
            means[batch] = total / (weights.sum(axis=1) + _OVERALL_WEIGHT)
        return means
