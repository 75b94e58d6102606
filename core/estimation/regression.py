"""The regression estimator for plots, with proxies whose means over the area are known."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Flags, Floats
from ..data.survey import Survey
from ..errors import InputError
from ..findings import Finding
from ..language import tr
from ..libraries import special
from ..sampling.variance import Variance
from .calibration import PLOTS_A_PROXY, Calibration, LinearFit
from .estimators import Expansion
from .weighted import Guess, WeightedSample

_BY_CHANCE = 0.001  # the share of true samples that are called unlike their area


class RegressionEstimator:
    """Means as X̄·b plus the mean residual (Särndal, Swensson and Wretman 1992; Mandallaz 2013).

    The draw of the plots makes it all but unbiased, whether or not the relation is a straight line.

    The published variances use the residuals of the fit. These are smaller than the errors at new
    plots, by much if there are few plots for each proxy. So the stated errors use residuals that
    are held out, times (n - 1)/n, which turns a design's variance into the jackknife's. Without any
    slope that is the variance of the plain mean.

    Args:
        plots: The measured plots, with their proxies. Their densities weight the fit.
        design: The weights that the whole has without proxies.
        variance: The variance estimator that goes with them.
        means: X̄, each proxy's mean over the whole.
        area: That of the whole, in the marks' unit of area.
        unseen: The sum of the squared areas of stands that count but had no chance of a plot.
            Each errs as one random plot would.

    Attributes:
        fit: The regression on the plots.
        sample: The plots with their calibrated weights. Domains get these too, so they add up.
        warnings: What the user should know about the fit.
    """

    def __init__(
        self,
        plots: Survey,
        design: Expansion,
        variance: Variance,
        means: Floats,
        area: float,
        unseen: float,
    ) -> None:
        weights = np.ones(len(plots)) if plots.probabilities is None else 1 / plots.probabilities
        clusters = np.arange(len(plots)) if variance.clusters is None else variance.clusters
        fit = self.fit = LinearFit(plots.proxies, weights, clusters, bands=True)
        if fit.units < PLOTS_A_PROXY:
            raise InputError(
                tr("A regression needs {0} measured plots or clusters, and there are {1}.").format(
                    PLOTS_A_PROXY, fit.units
                ),
                tr("Leave the rasters out, or measure more plots."),
            )
        self._plain = WeightedSample(design, variance)
        self._means = means
        self._area = area
        self._jackknife = 1 - 1 / fit.units
        guess = Guess(
            lambda values, members: unseen * members.mean() * (self.held_out(values) ** 2).mean(-1),
            len(plots) - 1,
        )
        expansion = Calibration(fit, design, means, area, held_out=True, scale=self._jackknife)
        self.sample = WeightedSample(expansion, variance, guess)
        wording = tr(
            "{0} bands are too many for {1} plots or clusters: each needs {2}. They are "
            "condensed into their first {3} principal components. A few well-chosen bands "
            "may do better."
        ).format(len(means), fit.units, PLOTS_A_PROXY, fit.slopes)
        self.warnings = [Finding("too-many-bands", wording)] if fit.reduced else []

    def held_out(self, values: Floats) -> Floats:
        """The residuals behind the stated errors, for `values` as (values, plots)."""
        return self._jackknife * self.fit.held_out(values)

    def published_errors(self, values: Floats) -> tuple[Floats, Floats]:
        """The standard errors of the whole's means by the g-weight and the external formula."""
        plain = self._plain
        residuals = plain.expansion.residuals(self.fit.residuals(values))
        # The g-weight formula has no allowance for the mean, which the design's formula has.
        g_weight = plain.variance_of(self.sample.weights * residuals) * self._jackknife
        external = plain.variance_of(plain.weights * residuals)
        return np.sqrt(g_weight) / self._area, np.sqrt(external) / self._area

    def unlike_area(self, values: Floats) -> Flags:
        """The values whose fit differs between the plots and the area by more than chance."""
        known = self.fit.coefficients(values) @ self.fit.row_for(self._means)
        gaps = self._plain.totals(values - self.fit.residuals(values) - known[:, None])
        t = special.stdtrit(self._plain.freedom, 1 - _BY_CHANCE / 2)
        return (abs(gaps.values) > t * gaps.errors) & (gaps.errors > 0)


def checked_means(survey: Survey, means: ArrayLike, shares: Floats) -> Floats:
    """The proxies' means as (areas, proxies). An area without one gets that of the others.

    Args:
        survey: The plots.
        means: A row for each area, with NaN where a proxy is not known there.
        shares: Each area's share of the whole.
    """
    table = np.asarray(means, dtype=float)
    shape = (len(shares), survey.proxies.shape[1])
    if not 0 < table.size == shape[0] * shape[1]:
        raise InputError(
            tr("There are {0} means for {1} areas and {2} predictors.").format(table.size, *shape),
            tr("Give each area the mean of each predictor."),
        )
    table = table.reshape(shape)
    known = np.isfinite(table)
    if not (shares @ known > 0).all():
        raise InputError(
            tr("A predictor has no mean anywhere in the area."), tr("Leave that predictor out.")
        )
    return np.where(known, table, shares @ np.where(known, table, 0) / (shares @ known))
