"""Each stand's means from its own plots, with a borrowed variance where those show none."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..arrays import Flags, Floats
from ..data.sets import totals_of
from ..progress import Progress, silent
from .figures import Figures, ratio
from .regression import RegressionEstimator
from .strata import StandSample


class StandEstimator:
    """The means in many stands, from (values, plots) to (values, stands).

    With a regression a mean is X̄·b plus the mean of the stand's own residuals, and its variance is
    X̄·C·X̄ plus theirs.

    Args:
        parts: The stands with plots.
        count: The number of all stands.
        regression: The fit to all plots, if there are proxies.
        proxy_means: X̄ for each stand, as (stands, proxies).

    Attributes:
        numbers: The stand of each measured plot.
    """

    def __init__(
        self,
        parts: Sequence[StandSample],
        count: int,
        regression: RegressionEstimator | None,
        proxy_means: Floats,
    ) -> None:
        self._parts = parts
        self._count = count
        self._regression = regression
        self._proxy_means = proxy_means
        size = sum(len(part.rows) for part in parts)
        self.numbers = np.empty(size, dtype=np.intp)
        self._shares = np.empty(size)
        self._clusters = np.empty(size, dtype=np.intp)  # each is numbered as one of its plots is
        for part in parts:
            self.numbers[part.rows] = part.number
            self._shares[part.rows] = part.plots.expansion.weights / part.plots.area
            self._clusters[part.rows] = part.rows[part.plots.clusters]

    def units(self, present: Floats | Flags) -> Floats:
        """How many clusters or single plots in each stand have anything `present`."""
        clusters = totals_of(self._clusters, present != 0, len(self.numbers)) > 0
        return totals_of(self.numbers, clusters, self._count)

    def plain_means(self, values: Floats) -> Floats:
        """The weighted means of each stand's plots, without a regression; 0 where it has none."""
        return totals_of(self.numbers, self._shares * values, self._count)

    def means(
        self,
        values: Floats,
        per: Floats | None = None,
        members: Flags | None = None,
        progress: Progress = silent,
    ) -> tuple[Figures, Flags]:
        """The means, and which of them have no variance of their own.

        Args:
            values: Per unit of area.
            per: Values to divide by, for ratios of means.
            members: The plots of a domain, whose figures come from the plots alone.
            progress: Told the finished share of the work.
        """
        regression = self._regression if members is None else None
        members = np.ones(len(self.numbers), dtype=bool) if members is None else members
        reached = self.units(members) > 0
        means, residuals = self._fitted(values * members, regression)
        units = self.units(self._shares) * reached
        if per is not None:
            sizes, of_sizes = self._fitted(per * members, regression)
            means = ratio(means, sizes)
            departures = residuals - means[..., self.numbers] * of_sizes
            residuals = np.nan_to_num(ratio(departures, sizes[..., self.numbers]))
            units = self.units(per * members)
        means = np.where(reached, means, np.nan)
        own = Figures(means, self._variances(residuals, reached, progress), units - 1)
        figures = _borrowing(own, units)
        if regression is not None:
            fit = regression.fit
            of_slopes = fit.variances_at(self._proxy_means, residuals)
            figures = figures.plus(of_slopes, fit.units - fit.slopes - 1)
        return figures, np.isfinite(means) & ~(own.spread & (units > 1))

    def published_errors(self, values: Floats) -> tuple[Floats, ...]:
        """With a regression, the means' standard errors by the g-weight and external formulas."""
        regression = self._regression
        if regression is None:
            return ()
        residuals = regression.fit.residuals(values)
        external = self._variances(residuals, np.ones(self._count, dtype=bool), silent)
        of_slopes = regression.fit.variances_at(self._proxy_means, residuals)
        return np.sqrt(external + of_slopes), np.sqrt(external)

    def _fitted(
        self, values: Floats, regression: RegressionEstimator | None
    ) -> tuple[Floats, Floats]:
        """The means, and the residuals that their errors come from."""
        if regression is None:
            return self.plain_means(values), values
        fit = regression.fit
        corrections = self.plain_means(fit.residuals(values))
        predicted = fit.coefficients(values) @ fit.row_for(self._proxy_means).T
        return predicted + corrections, regression.held_out(values)

    def _variances(self, values: Floats, wanted: Flags, progress: Progress) -> Floats:
        """The design's variance of the `wanted` stands' means."""
        variances = np.full((len(values), self._count), np.nan)
        for number, rows, plots, _ in self._parts:
            if wanted[number] and plots.variance is not None:
                progress(number / self._count)
                terms = plots.error_terms(values[:, rows])
                variances[:, number] = plots.variance.of(terms) / plots.area**2
        return variances


def _borrowing(own: Figures, units: Floats) -> Figures:
    """Give s²/n to the stands with one plot or with equal ones, and the degrees of freedom of s².

    With v a stand's own variance and n its plots or clusters, s² = Σ (n - 1) n v / Σ (n - 1) is the
    pooled variance within stands. If no stand shows any, it is the variance between the stands.
    """
    known = np.isfinite(own.values)
    shown = own.spread & (units > 1)
    freedom = np.where(known, np.maximum(units - 1, 0), 0)
    within = np.where(shown, freedom * units * own.variances, 0).sum(axis=-1, keepdims=True)
    count = known.sum(axis=-1, keepdims=True)
    centre = ratio(np.nansum(own.values, axis=-1, keepdims=True), count)
    between = np.nansum((own.values - centre) ** 2, axis=-1, keepdims=True)
    pooled_freedom = np.where(within > 0, freedom.sum(axis=-1, keepdims=True), count - 1)
    pooled = ratio(np.where(within > 0, within, between), pooled_freedom)
    borrowed = Figures(own.values, ratio(pooled, units), np.maximum(pooled_freedom, 1))
    return Figures(
        own.values,
        np.where(shown, own.variances, np.where(borrowed.spread, borrowed.variances, np.nan)),
        np.where(shown, freedom, borrowed.freedom),
    )
