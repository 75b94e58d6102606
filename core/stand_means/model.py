"""The mixed model of plots in stands, and its prediction of a stand's mean.

A plot's mark is

    level + line and curve in its proxies + line in its stand's mean proxies
          + its classes + line and curve in its stand's numbers
          + its stand's own level + near(position) + far(position) + noise,

where `near` and `far` are random fields, and every variance is fitted by REML. A stand's mean is
the mean of this over its area. It is predicted as in the nested-error model of small area
estimation, by the best linear unbiased predictor, whose error variance the same equations give.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..libraries import sparse
from ..model.fields import AreaMeans, Points
from ..model.penalised import ByLevel, Dense, PenalisedFit, Prior
from ..model.variance import VarianceFunction
from ..progress import Progress

MOST_PLOTS = 300
"""Up to here the near field is exact, and a fit takes a fraction of a second."""

_TOLERANCE = 0.2  # in the log of a variance, which plots never fix nearly so well

# Variances that are expected before the plots speak, as multiples of the noise.
_STAND_MEDIANS = (0.18, 1.4)  # if the proxies explain everything, and if they explain nothing
# More of a long tail among zeros is noise. With 1 or 0.7, `sporadic_values` misstates some errors.
_SHARE_WITH_HEAVY_TAILS = 0.82
_STAND_SPREAD = 1.2

_HETEROGENEITY = 0.1
"""The variance of a stand's level falls with this power of its area: a small stand is often drawn
around something unusual, and a large one averages over more. Plots seldom fall in small stands, so
they cannot tell."""

_MOST_MEASURED = 0.75  # of a stand: plots may overlap, or reach over its edge
_HEAVY_TAILS = 5
"""One huge plot among zeros passes for a stand that is all like it. So for marks with zeros, the
variances of stands and fields stay under exp(this / excess kurtosis) times what is expected.
Without that, scbi's beech in `sporadic_values` has twice the error that is stated."""

_PRIOR_FREEDOM = 4  # what the priors are worth: alone, they leave the error open by about a third


class ModelPlots(NamedTuple):
    """The sample.

    Attributes:
        marks: The measured values, as (plots, values).
        xy: The positions.
        weights: The area that each stands for, in any unit.
        stands: The stand of each. One in no stand has a negative number of its own.
        sizes: The log of its stand's area over a typical stand's; 0 in no stand.
        trend: The predictors' terms, with priors for marks of variance 1.
    """

    marks: Floats
    xy: Floats
    weights: Floats
    stands: Ints
    sizes: Floats
    trend: list[Dense]

    def subset(self, rows: Ints) -> ModelPlots:
        """Some of the plots."""
        return ModelPlots(*_rows_of(self, rows))


class ModelStands(NamedTuple):
    """The stands to predict.

    Attributes:
        stands: Their numbers, as in `ModelPlots.stands`.
        points: Stand for their areas.
        plot_shares: A plot's area over each stand's, up to 1: the noise left in its mean.
        sizes: The log of each stand's area over a typical stand's.
        trend: The predictors' terms, with priors for marks of variance 1.
    """

    stands: Ints
    points: Points
    plot_shares: Floats
    sizes: Floats
    trend: list[Dense]

    def subset(self, rows: Ints) -> ModelStands:
        """Some of the stands."""
        return ModelStands(*_rows_of(self, rows))


def _rows_of(table: Iterable[Any], rows: Ints) -> Iterator[Any]:
    for column in table:
        if isinstance(column, list):
            yield [term._replace(columns=term.columns[rows]) for term in column]
        else:
            yield column[rows] if isinstance(column, np.ndarray) else column.subset(rows)


class Components(NamedTuple):
    """The variances of what the proxies leave unexplained, in the square of the marks' unit."""

    near: float
    far: float
    stand: float
    noise: float


class StandModel:
    """The model of one value, fitted to some plots.

    Args:
        plots: At least three.
        marks: The value at each.
        fields: The near and the far field at each.
        progress: Called with the share done.

    Attributes:
        components: The fitted variances.
        held_out: Each plot's mark as predicted from the other plots.
        freedom: The degrees of freedom of a stand's error. Only plots that share a stand tell the
            stands' variance from the noise, so it grows with those.
        slopes: The coefficients of all columns of the trend.
    """

    def __init__(
        self, plots: ModelPlots, marks: Floats, fields: list[Dense], progress: Progress
    ) -> None:
        self._plots = plots
        self._marks = marks
        self._stands, self._codes = np.unique(plots.stands, return_inverse=True)
        self._variance = float(marks.var(ddof=1)) or 1.0
        kurtosis = float(np.mean((marks - marks.mean()) ** 4) / self._variance**2) - 3
        self._headroom = (
            np.exp(_HEAVY_TAILS / kurtosis) if marks.min() == 0 and kurtosis > 1 else np.inf
        )
        self._stand_prior = self._expected_between_stands()
        self._at_plots = self._terms(plots, fields, self._codes)
        self._fit = PenalisedFit(self._at_plots, marks, tolerance=_TOLERANCE, progress=progress)
        near, far, stand = self._fit.variances[-3:].tolist()
        self.components = Components(near, far, stand, self._fit.noise)
        slopes = [self._fit.coefficients(1 + term) for term in range(len(plots.trend))]
        self.slopes: Floats = np.concatenate([[], *slopes])

        remainders = np.maximum(1 - self._fit.leverages(), np.finfo(float).eps)
        self.held_out: Floats = marks - self._fit.residuals / remainders
        self._scatter = VarianceFunction(self.held_out, self._fit.residuals / np.sqrt(remainders))
        self.freedom = min(_PRIOR_FREEDOM + len(marks) - len(self._stands), len(marks) - 1)

    def predict(self, targets: ModelStands, fields: AreaMeans) -> tuple[Floats, Floats]:
        """Each stand's mean, and the variance of its error.

        The share of a stand that its plots cover is known, and only the rest is predicted. Without
        this finite population correction, `sporadic_values` overstates errors by up to 80 %.
        """
        codes = np.minimum(np.searchsorted(self._stands, targets.stands), len(self._stands) - 1)
        codes = np.where(self._stands[codes] == targets.stands, codes, -1)
        members = sparse.csr_matrix(codes[:, None] == self._codes, dtype=float)
        counts = np.maximum(np.diff(members.indptr), 1)
        shares = targets.plot_shares / (1 + targets.plot_shares)  # a sliver is not its one plot
        measured = np.minimum(counts * shares, _MOST_MEASURED) * (codes >= 0)
        weights = sparse.diags(measured / counts) @ members
        rest = [
            whole._replace(columns=whole.columns - weights @ own.columns)
            for whole, own in zip(self._terms(targets, fields.terms, codes), self._at_plots)
        ]
        values = self._fit.predict(rest) + weights @ self._marks
        variances = self._fit.variance(rest) + fields.unseen @ self.components[:2]
        variances += self.components.noise * targets.plot_shares * (1 - measured)
        if np.ptp(self._plots.weights) > 0:
            shifts, costs = self._weighting(codes)
            values += shifts
            variances += costs
        return values, variances * self._scatter.at(values)

    def _weighting(self, codes: Ints) -> tuple[Floats, Floats]:
        """What unequal sampling densities add to each stand's mean, and to its error variance.

        The fit takes all plots alike, which misleads if they are denser where the mark is higher
        than the model knows. So the two means of residuals that a prediction leans on, that of the
        stand's own plots and that of all plots, are replaced by their weighted means.
        """
        plots = self._plots
        parts = self.components
        changes = plots.weights / plots.weights.sum() - 1 / len(plots.weights)
        errors = self._marks - self.held_out
        overall = changes @ errors
        overall_cost = changes**2 @ errors**2

        counts = np.bincount(self._codes)
        totals = np.bincount(self._codes, plots.weights)
        changes = plots.weights / totals[self._codes] - 1 / counts[self._codes]
        own = np.bincount(self._codes, changes * self._fit.residuals)[codes]
        own_cost = parts.noise * np.bincount(self._codes, changes**2)[codes]

        evidence = (parts.stand + parts.near) * np.where(codes >= 0, counts[codes], 0)
        trust = evidence / (evidence + parts.noise)
        shifts = trust * own + (1 - trust) * overall
        return shifts, trust**2 * own_cost + (1 - trust) ** 2 * overall_cost

    def _terms(
        self, rows: ModelPlots | ModelStands, fields: list[Dense], codes: Ints
    ) -> list[Dense | ByLevel]:
        spreads = np.exp(-_HETEROGENEITY * rows.sizes[:, None] / 2)
        levels = ByLevel(codes, len(self._stands), spreads, [self._bounded(self._stand_prior)])
        fields = [Dense(columns, prior and self._bounded(prior)) for columns, prior in fields]
        return [*self._trend_terms(rows), *fields, levels]

    def _bounded(self, prior: Prior) -> Prior:
        return prior._replace(most=self._headroom * prior.median)

    def _trend_terms(self, rows: ModelPlots | ModelStands) -> list[Dense]:
        terms = [Dense(np.ones((len(rows.stands), 1)))]
        for columns, prior in rows.trend:
            scaled = prior and prior._replace(median=prior.median * self._variance, absolute=True)
            terms.append(Dense(columns, scaled))
        return terms

    def _expected_between_stands(self) -> Prior:
        """Stands are drawn to be uniform, so they differ much, until the proxies explain that."""
        rough = PenalisedFit(self._trend_terms(self._plots), self._marks, tolerance=_TOLERANCE)
        unexplained = min(rough.noise / self._variance, 1)
        median = float(np.interp(unexplained, (0, 1), _STAND_MEDIANS))
        if np.isfinite(self._headroom):
            median *= _SHARE_WITH_HEAVY_TAILS
        return Prior(median, _STAND_SPREAD)
