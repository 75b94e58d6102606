"""The equations of ordinary kriging, solved for all points or for neighbourhoods."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..blocks import blocks
from ..data.grid import Bounds
from ..libraries import linalg, spatial
from ..matrices import cholesky, solve_each
from ..progress import Progress, silent
from .model import Variogram
from .points import JITTER

_BLOCK = 2**16  # matrix entries worked on at a time: they stay in the processor's cache
_PATCH_SITES = 128  # farther sites are screened off by these, and it takes a millisecond
_REACH = 1.5  # of a patch, in half-sides of its square
_MAX_DEPTH = 40  # smaller squares are lost in the rounding of the coordinates
_SHARING = 8  # about so many raster cells in a row have the same neighbours


class Sites(NamedTuple):
    """The distinct positions of a sample, with the mean and the number of their marks."""

    xy: Floats
    means: Floats
    counts: Ints

    def take(self, rows: Ints) -> Sites:
        """The sites in `rows`, which may have any shape."""
        return Sites(self.xy[rows], self.means[rows], self.counts[rows])

    def noise(self, variogram: Variogram) -> Floats:
        """What the nugget adds to the variance of each site's mean."""
        return variogram.nugget / self.counts + JITTER * variogram.sill


class GlobalNeighbourhood:
    """Every site is used for every target.

    With K the sites' covariance matrix, m = 1'K⁻¹y / 1'K⁻¹1 and a = K⁻¹(y - m), the prediction is
    m + k'a. Leaving site i out gives the error a_i / q_i with variance 1 / q_i, where q is the
    diagonal of K⁻¹ - K⁻¹11'K⁻¹ / 1'K⁻¹1 (Dubrule's formula), so one factorisation serves all.
    """

    def __init__(self, sites: Sites, variogram: Variogram) -> None:
        self._sites = sites
        self._variogram = variogram
        sides = np.column_stack([np.ones(len(sites.xy)), sites.means])
        solved = linalg.cho_solve((self._factor(), True), sides, check_finite=False)
        self._ones = solved[:, 0]
        marks = solved[:, 1]
        self._mean = marks.sum() / self._ones.sum()
        self._coefficients = marks - self._mean * self._ones

    def _covariances(self, xy: Floats) -> Floats:
        return self._variogram.covariance(spatial.distance.cdist(xy, self._sites.xy))

    def _factor(self) -> Floats:
        matrix = self._covariances(self._sites.xy) + np.diag(self._sites.noise(self._variogram))
        return cholesky(matrix)

    @cached_property
    def _precisions(self) -> Floats:
        inverse = linalg.lapack.dtrtri(self._factor(), lower=True)[0]
        return (inverse**2).sum(axis=0) - self._ones**2 / self._ones.sum()

    def predict(self, xy: Floats, progress: Progress = silent) -> Floats:
        """The prediction at each row of `xy`."""
        result = np.empty(len(xy))
        for block, _ in blocks(len(xy), _BLOCK // len(self._coefficients), progress):
            result[block] = self._covariances(xy[block]) @ self._coefficients
        return result + self._mean

    def leave_one_out(self, rows: Ints, progress: Progress = silent) -> Floats:
        """Two rows: the predictions at the sites in `rows`, and their kriging variances."""
        progress(0)
        variances = 1 / self._precisions[rows]
        return np.array([self._sites.means[rows] - self._coefficients[rows] * variances, variances])


class MovingNeighbourhood:
    """Each target is kriged from its `count` nearest sites."""

    def __init__(self, sites: Sites, variogram: Variogram, count: int) -> None:
        self._sites = sites
        self._variogram = variogram
        self._count = count
        self._tree = spatial.cKDTree(sites.xy)

    def predict(self, xy: Floats, progress: Progress = silent) -> Floats:
        """Neighbouring cells of a raster mostly share their sites, which are then solved once."""
        result = np.empty(len(xy))
        entries = max(self._count**2 // _SHARING, 1)
        for block, _ in blocks(len(xy), _BLOCK // entries, progress):
            _, near = self._tree.query(xy[block], range(1, self._count + 1))
            near = np.sort(near, axis=1)
            fresh = np.append(True, (near[1:] != near[:-1]).any(axis=1))
            sites = self._sites.take(near[fresh])
            solved = self._solve(sites, sites.means, 0)[np.cumsum(fresh) - 1]
            offsets = self._sites.xy[near] - xy[block, None]
            covariances = self._variogram.covariance(np.hypot(offsets[..., 0], offsets[..., 1]))
            result[block] = (solved[:, :-1] * covariances).sum(axis=1) + solved[:, -1]
        return result

    def leave_one_out(self, rows: Ints, progress: Progress = silent) -> Floats:
        """Two rows: the predictions at the sites in `rows`, and their kriging variances."""
        result = np.empty((2, len(rows)))
        for block, _ in blocks(len(rows), _BLOCK // self._count**2, progress):
            ranks = range(2, self._count + 2)
            distances, near = self._tree.query(self._sites.xy[rows[block]], ranks)
            covariances = self._variogram.covariance(distances)
            solved = self._solve(self._sites.take(near), covariances, 1)
            shares = solved[:, :-1]
            multiplier = solved[:, -1]
            result[0, block] = (shares * self._sites.means[near]).sum(axis=1)
            result[1, block] = self._variogram.sill - (shares * covariances).sum(1) - multiplier
        return result

    def _solve(self, sites: Sites, sides: Floats, total: float) -> Floats:
        """Solve [K 1; 1' 0]·x = [side; total] for a stack of neighbourhoods."""
        count = self._count
        dx, dy = (axis[:, :, None] - axis[:, None, :] for axis in np.moveaxis(sites.xy, 2, 0))
        matrices = np.ones((len(sides), count + 1, count + 1))
        matrices[:, :-1, :-1] = self._variogram.covariance(np.sqrt(dx * dx + dy * dy))
        matrices[:, range(count), range(count)] += sites.noise(self._variogram)
        matrices[:, -1, -1] = 0
        right = np.column_stack([sides, np.full(len(sides), total)])
        return solve_each(matrices, right)


class BlendedNeighbourhoods:
    """Overlapping squares, each kriged from the 128 sites nearest its centre, blended smoothly.

    A square is quartered until those sites surround all of it. The map has no seams, and a target
    costs about 300 covariances however large the sample. Squares are solved when first needed.
    """

    def __init__(self, sites: Sites, variogram: Variogram) -> None:
        self._sites = sites
        self._variogram = variogram
        self._tree = spatial.cKDTree(sites.xy)
        self._bounds = Bounds.around(sites.xy)
        self._solved: dict[tuple[float, float, int], tuple[Ints, GlobalNeighbourhood] | None] = {}

    def predict(self, xy: Floats, progress: Progress = silent) -> Floats:
        """The prediction at each row of `xy`."""
        sums, total_share = np.zeros((2, len(xy)))
        for rows, shares, _, system in self._cover(xy, progress):
            sums[rows] += shares * system.predict(xy[rows])
            total_share[rows] += shares
        return sums / total_share

    def leave_one_out(self, rows: Ints, progress: Progress = silent) -> Floats:
        """Two rows: the predictions at the sites in `rows`, and their kriging variances."""
        sums = np.zeros((2, len(rows)))
        total_share = np.zeros(len(rows))
        for inside, shares, members, system in self._cover(self._sites.xy[rows], progress):
            held = np.isin(rows[inside], members)
            inside = inside[held]
            shares = shares[held]
            sums[:, inside] += shares * system.leave_one_out(np.searchsorted(members, rows[inside]))
            total_share[inside] += shares
        for row in np.flatnonzero(total_share == 0):  # among sites closer than the smallest square
            progress(1)
            near = self._tree.query(self._sites.xy[rows[row]], _PATCH_SITES)[1]
            system = GlobalNeighbourhood(self._sites.take(near), self._variogram)
            sums[:, row] = system.leave_one_out(np.zeros(1, np.intp))[:, 0]
            total_share[row] = 1
        return sums / total_share

    def _cover(
        self, xy: Floats, progress: Progress
    ) -> Iterator[tuple[Ints, Floats, Ints, GlobalNeighbourhood]]:
        """For each patch: the targets it reaches, its weight at them, its sites and its system."""
        left, bottom, right, top = self._bounds
        side = max(self._bounds.width, self._bounds.height)
        x = (np.clip(xy[:, 0], left, right) - left) / side
        y = (np.clip(xy[:, 1], bottom, top) - bottom) / side
        waiting: list[tuple[float, float, int, Ints]] = [(0.5, 0.5, 0, np.arange(len(xy)))]
        done = 0
        while waiting:
            u, v, depth, rows = waiting.pop()
            half = 0.5 ** (depth + 1)
            rows = rows[np.maximum(abs(x[rows] - u), abs(y[rows] - v)) < _REACH * half]
            if not len(rows):
                continue
            if (u, v, depth) not in self._solved:
                centre = (left + u * side, bottom + v * side)
                self._solved[u, v, depth] = self._patch(centre, half * side, depth)
            patch = self._solved[u, v, depth]
            if patch is None:
                steps = (-half / 2, half / 2)
                waiting += [(u + du, v + dv, depth + 1, rows) for du in steps for dv in steps]
                continue
            for start in range(0, len(rows), _BLOCK // 4):
                progress(min(done / len(xy) / _REACH**2, 1))
                some = rows[start : start + _BLOCK // 4]
                done += len(some)
                shares = _fade((x[some] - u) / half) * _fade((y[some] - v) / half)
                yield some, shares, *patch

    def _patch(
        self, centre: tuple[float, float], half: float, depth: int
    ) -> tuple[Ints, GlobalNeighbourhood] | None:
        """A square's sites and their system; None if it must be quartered."""
        distances, near = self._tree.query(centre, _PATCH_SITES)
        if distances[-1] < _REACH * half * 2**0.5 and depth < _MAX_DEPTH:
            return None
        members = np.sort(near)
        return members, GlobalNeighbourhood(self._sites.take(members), self._variogram)


def _fade(offset: Floats) -> Floats:
    """1 in the middle of a square, a half at its edge (offset 1) and 0 at the patch's reach."""
    share = np.clip((_REACH - abs(offset)) / (2 * _REACH - 2), 0, 1)
    return share * share * (3 - 2 * share)
