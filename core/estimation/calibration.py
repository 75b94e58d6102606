"""The regression estimator, for trees and for plots: a fit, and the weights that it gives."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Ints
from ..data.sets import totals_of
from .estimators import Expansion

PLOTS_A_PROXY = 5
"""With fewer plots for each proxy, fitting them all would add over a quarter to the variance."""

_PLOTS_A_COMPONENT = 8  # the principal components that then replace them add about a seventh
_ROUNDED_BAND = 1e-4  # of the first singular value: a component this small is rounding in rasters
_COLLINEAR = 1e-9  # the same for fields, which have more digits
_ALONE = 0.99  # a row with this leverage fixes a coefficient by itself


class LinearFit:
    """Weighted least squares on an intercept and the proxies, for values as (..., rows).

    Args:
        proxies: Their values in the sample, as (rows, proxies), without gaps.
        weights: Each row's weight in the fit, in any unit.
        clusters: The number of each row's cluster, from 0.
        bands: Whether the proxies are a raster's. Too many of those give way to their first
            principal components. These are found without the marks, so that no lucky choice can
            make the error look small.

    Attributes:
        units: The number of clusters, or of rows that were drawn singly.
        slopes: The number of coefficients besides the intercept.
        reduced: Whether the bands were too many.
    """

    def __init__(
        self, proxies: Floats, weights: Floats, clusters: Ints, bands: bool = False
    ) -> None:
        self._clusters = clusters
        self.units = int(clusters.max()) + 1
        self._shares = weights / weights.sum()
        self._centre = self._shares @ proxies
        centred = proxies - self._centre
        spread = np.where(np.ptp(proxies, axis=0) > 0, np.sqrt(self._shares @ centred**2), np.inf)
        scaled = centred / spread * np.sqrt(self._shares)[:, None]
        _, sizes, axes = np.linalg.svd(scaled, full_matrices=False)
        rank = int((sizes > (_ROUNDED_BAND if bands else _COLLINEAR) * sizes[0]).sum())
        self.reduced = bands and rank * PLOTS_A_PROXY > self.units
        self.slopes = min(rank, max(1, self.units // _PLOTS_A_COMPONENT)) if self.reduced else rank
        # These columns are orthonormal under the weights, so the normal equations are solved.
        self._rotation = (axes[: self.slopes] / spread).T / sizes[: self.slopes]
        self._columns = self.row_for(proxies)
        self._fit = self._columns.T * self._shares
        self._prepare_holding_out()

    def row_for(self, proxies: Floats) -> Floats:
        """Proxies of places, or their means over an area, in the terms of the coefficients."""
        components = (proxies - self._centre) @ self._rotation
        return np.insert(components, 0, 1, axis=-1)

    def coefficients(self, values: Floats) -> Floats:
        """b, as (..., coefficients)."""
        return values @ self._fit.T

    def residuals(self, values: Floats) -> Floats:
        """e = y - x·b."""
        return values - self.coefficients(values) @ self._columns.T

    def held_out(self, values: Floats) -> Floats:
        """Each row's residual from a fit without its cluster.

        A line bends towards the few largest trees or plots of a sample, so their own residuals
        hide how far it misses others like them.
        """
        held_out = self.residuals(values) * self._single_factors
        if len(self._refitted):
            centred = values - (values @ self._shares)[..., None]
            parts = self._pulls(centred)
            of_others = parts.sum(axis=-1, keepdims=True) - parts[..., self._refitted]
            refits = np.einsum("cij,...jc->...ci", self._inverses, of_others)
            predicted = (self._columns[self._rows] * refits[..., self._places, :]).sum(axis=-1)
            held_out[..., self._rows] = centred[..., self._rows] - predicted
        return held_out

    def variances_at(self, proxies: Floats, residuals: Floats) -> Floats:
        """x·C·x for each row of `proxies`, where C = B (Σ e² x xᵀ) B is the covariance of b."""
        pulls = self._pulls(residuals)
        rows = self.row_for(proxies)
        return np.maximum((rows @ (pulls @ pulls.swapaxes(-1, -2)) * rows).sum(axis=-1), 0)

    def calibrated(self, weights: Floats, means: Floats, area: float) -> Floats:
        """The weights whose sum with y is area · X̄·b + Σ w e, for the design's `weights` w."""
        return weights + (area * self.row_for(means) - weights @ self._columns) @ self._fit

    def _pulls(self, values: Floats) -> Floats:
        """What each cluster adds to each coefficient, as (..., coefficients, clusters)."""
        return np.stack([totals_of(self._clusters, row * values) for row in self._fit], axis=-2)

    def _prepare_holding_out(self) -> None:
        """Leaving out one row divides its residual by 1 - leverage.

        A cluster, or a row that fixes a coefficient, needs the others' normal equations solved.
        """
        leverages = (self._fit.T * self._columns).sum(axis=1)
        self._single_factors = 1 / (1 - np.minimum(leverages, _ALONE))
        in_company = np.bincount(self._clusters)[self._clusters] > 1
        rows = self._rows = np.flatnonzero(in_company | (leverages > _ALONE))
        self._refitted, self._places = np.unique(self._clusters[rows], return_inverse=True)
        rest = np.tile(np.eye(self.slopes + 1), (len(self._refitted), 1, 1))
        for term, fit in enumerate(self._fit):
            np.subtract.at(rest[:, term], self._places, fit[rows, None] * self._columns[rows])
        self._inverses = (
            np.linalg.pinv(rest, _ROUNDED_BAND**2, hermitian=True) if len(rest) else rest
        )


class Calibration(Expansion):
    """T = area · X̄·b + Σ w e, the regression estimator on top of a design's own weights w.

    As weights this is Σ g·w·y, and the variance is that of Σ g·w·e (Särndal, Swensson and Wretman
    1992, section 6.6).

    Args:
        fit: The fit to the sample.
        design: The weights without proxies. Its residuals take out the stands' means and the like.
        means: X̄, the proxies' means over the area or the list of trees.
        area: In the marks' unit of area, or the number of trees.
        held_out: Whether the residuals are those from a fit without each row.
        scale: A factor for the residuals.
    """

    def __init__(
        self,
        fit: LinearFit,
        design: Expansion,
        means: Floats,
        area: float,
        held_out: bool = False,
        scale: float = 1,
    ) -> None:
        self._fit = fit
        self._design = design
        self._residuals = fit.held_out if held_out else fit.residuals
        self._scale = scale
        self.weights = fit.calibrated(design.weights, means, area)
        self.coefficients = fit.slopes + 1

    def residuals(self, values: Floats) -> Floats:
        return self._scale * self._design.residuals(self._residuals(values))

    def predict(self, values: Floats, proxies: Floats) -> Floats:
        return self._fit.row_for(proxies) @ self._fit.coefficients(values)
