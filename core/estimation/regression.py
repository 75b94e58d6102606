"""The regression estimator for plots, with proxies whose means over the area are known."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..data.survey import Survey
from ..errors import InputError
from ..language import tr
from ..libraries import special
from ..progress import Progress
from ..sampling.variance import Variance
from .calibration import PLOTS_A_PROXY, Calibration, PlotRegression
from .estimators import Estimator, Expansion
from .plots import plot_totals
from .strata import StandSample
from .totals import Estimate, LargeSample, Totals
from .weighted import WeightedSample

_BY_CHANCE = 99.9  # percent of samples whose proxies lie within this interval of the known means


class RegressionEstimator:
    """Means as X̄·b plus the mean residual (Särndal, Swensson and Wretman 1992; Mandallaz 2013).

    The draw of the plots makes it all but unbiased, whether or not the relation is a straight line.

    The published variances use the residuals of the fit. These are smaller than the errors at new
    plots, by much if there are few plots for each proxy. So the stated errors use residuals that
    are held out, and each estimate carries the published ones as `large_sample`.

    Args:
        survey: The plots, with the proxies of the measured ones. Their densities weight the fit.
        design: The weights that the whole has without proxies.
        variance: The variance estimator that goes with them.
        confidence: The level of the intervals, in percent.
    """

    def __init__(
        self, survey: Survey, design: Expansion, variance: Variance, confidence: float
    ) -> None:
        self._survey = survey
        self._design = design
        self._variance = variance
        self._confidence = confidence
        plots = survey.subset(survey.measured)
        self._marks = plots.marks
        weights = np.ones(len(plots)) if plots.probabilities is None else 1 / plots.probabilities
        clusters = np.arange(len(plots)) if variance.clusters is None else variance.clusters
        self._fit = PlotRegression(plots.proxies, weights, clusters)
        self._slopes = self._fit.coefficients(plots.marks)
        self._residuals = self._fit.residuals(plots.marks)
        self._held_out = self._fit.held_out(plots.marks)
        self._covariance = self._fit.covariance(self._residuals)
        self._held_out_covariance = self._fit.covariance(self._held_out)

    def whole(self, plain: Totals, means: Floats, progress: Progress, unseen: float = 0) -> Totals:
        """The whole and its domains. These get the whole's weights, so they add up to it.

        Args:
            plain: The totals from the plots alone.
            means: X̄, each proxy's mean over their area.
            progress: Told the finished share of the work.
            unseen: The sum of the squared areas of stands that count but had no chance of a plot.
                Each errs as one random plot would.
        """
        area = plain.extent
        count = len(self._marks)
        expansion = Calibration(self._fit, self._design, means, area)
        guessed = unseen * float(np.mean(self._held_out**2))
        sample = WeightedSample(
            self._marks,
            expansion,
            self._variance,
            self._confidence,
            imputation_variances=np.full(count, guessed / count),
            imputation_freedom=count - 1,
        )
        kind = Estimator.REGRESSION
        totals = plot_totals(sample, self._survey, area, kind, kind.describe(), progress)
        residuals = self._design.residuals(self._residuals)
        # The g-weight formula has no allowance for the mean, which the design's formula has.
        without_allowance = 1 - 1 / self._fit.units
        g_weight = self._variance.of(expansion.weights * residuals) * without_allowance
        external = self._variance.of(self._design.weights * residuals)
        published = LargeSample(math.sqrt(g_weight) / area, math.sqrt(external) / area)
        return replace(
            totals,
            whole=replace(totals.whole, large_sample=published),
            warnings=self._warnings(means, area) + totals.warnings,
            plots_alone=plain.whole,
        )

    def stand(self, part: StandSample, plain: Estimate, means: Floats) -> Estimate:
        """X̄·b plus the mean of a stand's own residuals, with the variance X̄·C·X̄ plus theirs.

        Args:
            part: The stand's plots.
            plain: Its estimate from those alone.
            means: X̄, each proxy's mean over the stand.
        """
        area = part.plots.area
        row = self._fit.row_for(means)
        own = WeightedSample(self._marks[part.rows], *part.plots.weighted, self._confidence)
        correction = own.whole(area, self._residuals[part.rows])
        mean = float(row @ self._slopes) + correction.mean
        of_residuals = own.whole(area, self._held_out[part.rows]).mean_se ** 2
        of_slopes = max(float(row @ self._held_out_covariance @ row), 0)
        error = math.sqrt(of_residuals + of_slopes)
        freedom = float(max(own.freedom, 1))
        if error > 0:  # Satterthwaite's (1946) degrees of freedom for a sum of variances
            of_fit = self._fit.units - self._fit.slopes - 1
            freedom = error**4 / (of_residuals**2 / freedom + of_slopes**2 / of_fit)
        g_weight = correction.mean_se**2 + max(float(row @ self._covariance @ row), 0)
        return replace(
            plain,
            total=area * mean,
            total_se=area * error,
            mean=mean,
            mean_se=error,
            t=float(special.stdtrit(freedom, 0.5 + self._confidence / 200)),
            least=0 if mean >= 0 and (self._marks >= 0).all() else -math.inf,
            large_sample=LargeSample(math.sqrt(g_weight), correction.mean_se),
        )

    def _warnings(self, means: Floats, area: float) -> list[str]:
        warnings = []
        if self._fit.reduced:
            warnings.append(
                tr(
                    "{0} bands are too many for {1} plots or clusters: each needs {2}. They are "
                    "condensed into their first {3} principal components. A few well-chosen bands "
                    "may do better."
                ).format(len(means), self._fit.units, PLOTS_A_PROXY, self._fit.slopes)
            )
        known = float(self._fit.row_for(means) @ self._slopes)
        departures = self._marks - self._residuals - known
        sample = WeightedSample(departures, self._design, self._variance, _BY_CHANCE)
        gap = sample.whole(area, departures)
        if abs(gap.mean) > gap.t * gap.mean_se > 0:
            warnings.append(
                tr(
                    "By the rasters, the plots are less like the whole area than chance explains, "
                    "so the result leans on the regression. Check that the plots were drawn at "
                    "random over this very boundary, with its roads and clearings."
                )
            )
        return warnings


def with_means_in_gaps(survey: Survey, means: Floats) -> Survey:
    """The plots with the `means` of their areas where a proxy is missing.

    A proxy that is filled in with its mean over the rest of an area keeps that mean. So a gap costs
    precision, but brings no bias.
    """
    return survey.replace(proxies=np.where(np.isnan(survey.proxies), means, survey.proxies))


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
            tr("There are {0} means for {1} areas and {2} proxies.").format(table.size, *shape),
            tr("Give each area the mean of each proxy."),
        )
    table = table.reshape(shape)
    known = np.isfinite(table)
    if not (shares @ known > 0).all():
        raise InputError(
            tr("A proxy has no mean anywhere in the area."), tr("Leave that proxy out.")
        )
    return np.where(known, table, shares @ np.where(known, table, 0) / (shares @ known))
