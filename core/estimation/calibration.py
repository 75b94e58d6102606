"""A regression on the plots, and the weights that it gives them."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Ints
from ..errors import InputError
from ..language import tr
from .estimators import Expansion

PLOTS_A_PROXY = 5
"""With fewer plots for each proxy, fitting them all would add over a quarter to the variance."""

_PLOTS_A_COMPONENT = 8  # the principal components that then replace them add about a seventh
_REPEATED = 1e-4  # of the first singular value: a component this small is rounding in the rasters
_ALONE = 0.99  # a plot with this leverage fixes a coefficient by itself


class PlotRegression:
    """Weighted least squares of plot values on an intercept and the proxies.

    Too many proxies give way to their first principal components. These are found without the
    marks, so that no lucky choice can make the error look small.

    Args:
        proxies: Their values at the plots, as (plots, proxies), without gaps.
        weights: Each plot's weight in the fit, in any unit.
        clusters: The number of each plot's cluster, from 0.

    Attributes:
        units: The number of clusters, or of plots that were drawn singly.
        slopes: The number of coefficients besides the intercept.
        reduced: Whether the proxies were too many.
    """

    def __init__(self, proxies: Floats, weights: Floats, clusters: Ints) -> None:
        self._clusters = clusters
        self.units = int(clusters.max()) + 1
        if self.units < PLOTS_A_PROXY:
            raise InputError(
                tr("A regression needs {0} measured plots or clusters, and there are {1}.").format(
                    PLOTS_A_PROXY, self.units
                ),
                tr("Leave the rasters out, or measure more plots."),
            )
        self._shares = weights / weights.sum()
        self._centre = self._shares @ proxies
        centred = proxies - self._centre
        spread = np.where(np.ptp(proxies, axis=0) > 0, np.sqrt(self._shares @ centred**2), np.inf)
        scaled = centred / spread * np.sqrt(self._shares)[:, None]
        _, sizes, axes = np.linalg.svd(scaled, full_matrices=False)
        rank = int((sizes > _REPEATED * sizes[0]).sum())
        self.reduced = rank * PLOTS_A_PROXY > self.units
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
        """b, for the plots' `values`."""
        return self._fit @ values

    def residuals(self, values: Floats) -> Floats:
        """e = y - x·b."""
        return values - self._columns @ self.coefficients(values)

    def held_out(self, values: Floats) -> Floats:
        """Each plot's residual from a fit without its cluster, times (n - 1)/n.

        In place of e they turn a design's variance into the jackknife's. Without any slope that is
        the variance of the plain mean.
        """
        held_out = self.residuals(values) * self._single_factors
        if len(self._refitted):
            centred = values - self._shares @ values
            parts = self._cluster_sums(self._fit * centred)
            of_others = parts.sum(axis=0) - parts[self._refitted]
            refits = np.einsum("cij,cj->ci", self._inverses, of_others)
            predicted = (self._columns[self._rows] * refits[self._places]).sum(axis=1)
            held_out[self._rows] = centred[self._rows] - predicted
        return held_out * (self.units - 1) / self.units

    def covariance(self, residuals: Floats) -> Floats:
        """C = B (Σ e² x xᵀ) B, the covariance of the coefficients; a cluster's terms add first."""
        pulls = self._cluster_sums(self._fit * residuals)
        return pulls.T @ pulls

    def calibrated(self, weights: Floats, means: Floats, area: float) -> Floats:
        """The weights whose sum with y is area · X̄·b + Σ w e, for the design's `weights` w."""
        return weights + (area * self.row_for(means) - weights @ self._columns) @ self._fit

    def _cluster_sums(self, rows: Floats) -> Floats:
        return np.column_stack([np.bincount(self._clusters, row) for row in rows])

    def _prepare_holding_out(self) -> None:
        """Leaving out one plot divides its residual by 1 - leverage.

        A cluster, or a plot that fixes a coefficient, needs the others' normal equations solved.
        """
        leverages = (self._fit.T * self._columns).sum(axis=1)
        self._single_factors = 1 / (1 - np.minimum(leverages, _ALONE))
        in_company = np.bincount(self._clusters)[self._clusters] > 1
        rows = self._rows = np.flatnonzero(in_company | (leverages > _ALONE))
        self._refitted, self._places = np.unique(self._clusters[rows], return_inverse=True)
        rest = np.tile(np.eye(self.slopes + 1), (len(self._refitted), 1, 1))
        for term, fit in enumerate(self._fit):
            np.subtract.at(rest[:, term], self._places, fit[rows, None] * self._columns[rows])
        self._inverses = np.linalg.pinv(rest, _REPEATED**2, hermitian=True) if len(rest) else rest


class Calibration(Expansion):
    """T = area · X̄·b + Σ w e, the regression estimator on top of a design's own weights w.

    Args:
        regression: The fit to the plots.
        design: The weights without proxies. Its residuals take out the stands' means and the like.
        means: X̄, the proxies' means over the area.
        area: In the marks' unit of area.
    """

    def __init__(
        self, regression: PlotRegression, design: Expansion, means: Floats, area: float
    ) -> None:
        self._regression = regression
        self._design = design
        self.weights = regression.calibrated(design.weights, means, area)
        self.coefficients = regression.slopes + 1

    def residuals(self, values: Floats) -> Floats:
        return self._design.residuals(self._regression.held_out(values))
