"""The mixed model of plots in stands, and its prediction of a stand's mean.

A plot's mark is

    level + line and curve in its proxies + line in its stand's mean proxies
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
from ..prediction.trend.penalised import ByLevel, Dense, PenalisedFit, Prior
from ..progress import Progress
from .fields import Field, Points
from .spread import Spread

MOST_PLOTS = 300
"""Up to here the near field is exact, and a fit takes a fraction of a second."""

_TOLERANCE = 0.2  # in the log of a variance, which plots never fix nearly so well
_FAR_KNOTS = 40
_FAR_REACH = 0.25  # of the plots' diagonal

# Variances that are expected before the plots speak, as multiples of the noise.
_STAND_MEDIANS = (0.18, 1.4)  # if the proxies explain everything, and if they explain nothing
_STAND_SPREAD = 1.2
_NEAR_PRIOR = Prior(0.3, 1.2)
_FAR_PRIOR = Prior(0.1, 1.5)

_HETEROGENEITY = 0.1
"""The variance of a stand's level falls with this power of its area: a small stand is often drawn
around something unusual, and a large one averages over more. Plots seldom fall in small stands, so
they cannot tell."""

# The same for the proxies' terms, as shares of the marks' variance.
_STRAIGHT_SHARE = 0.5
_CURVED_SHARE = 0.1
_CURVED_SPREAD = 2.0
_CONTEXT_SHARE = 0.03

_PRIOR_FREEDOM = 4  # what the priors are worth: alone, they leave the error open by about a third


class ProxyColumns(NamedTuple):
    """The proxies' columns at plots, or their means in stands.

    Attributes:
        straight: The standardised proxies.
        curved: Smooth functions of them.
        context: The mean of `straight` in the stand. It tells what a plot's own proxies miss, as
            when its position is a few metres off.
    """

    straight: Floats
    curved: Floats
    context: Floats

    def subset(self, rows: Ints) -> ProxyColumns:
        """Some of the rows."""
        return ProxyColumns(self.straight[rows], self.curved[rows], self.context[rows])


class ModelPlots(NamedTuple):
    """The sample.

    Attributes:
        marks: The measured values.
        xy: The positions.
        weights: The area that each stands for, in any unit.
        stands: The stand of each. One in no stand has a negative number of its own.
        sizes: The log of its stand's area over a typical stand's; 0 in no stand.
        trend: None without proxies.
    """

    marks: Floats
    xy: Floats
    weights: Floats
    stands: Ints
    sizes: Floats
    trend: ProxyColumns | None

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
        trend: None without proxies.
    """

    stands: Ints
    points: Points
    plot_shares: Floats
    sizes: Floats
    trend: ProxyColumns | None

    def subset(self, rows: Ints) -> ModelStands:
        """Some of the stands."""
        return ModelStands(*_rows_of(self, rows))


def _rows_of(table: Iterable[Any], rows: Ints) -> Iterator[Any]:
    for column in table:
        yield column[rows] if isinstance(column, np.ndarray) else column and column.subset(rows)


class Components(NamedTuple):
    """The variances of what the proxies leave unexplained, in the square of the marks' unit."""

    near: float
    far: float
    stand: float
    noise: float


class StandModel:
    """The model, fitted to some plots.

    Args:
        plots: At least three.
        reach: That of the near field, in the unit of the positions.
        progress: Called with the share done.

    Attributes:
        components: The fitted variances.
        held_out: Each plot's mark as predicted from the other plots.
        freedom: The degrees of freedom of a stand's error. Only plots that share a stand tell the
            stands' variance from the noise, so it grows with those.
    """

    def __init__(self, plots: ModelPlots, reach: float, progress: Progress) -> None:
        self._plots = plots
        self._stands, self._codes = np.unique(plots.stands, return_inverse=True)
        self._variance = float(plots.marks.var(ddof=1)) or 1.0
        self._stand_prior = self._expected_between_stands()
        diagonal = float(np.hypot(*np.ptp(plots.xy, axis=0)))
        self._near = Field(plots.xy, reach, MOST_PLOTS)
        self._far = Field(plots.xy, max(_FAR_REACH * diagonal, reach), _FAR_KNOTS)
        far = self._far.at(plots.xy)
        self._between_far_knots = 1 - float((far**2).sum(axis=1).mean())
        terms = self._terms(plots, self._near.at(plots.xy), far, self._codes)
        self._fit = PenalisedFit(terms, plots.marks, tolerance=_TOLERANCE, progress=progress)
        near, distant, stand = self._fit.variances[-3:].tolist()
        self.components = Components(near, distant, stand, self._fit.noise)

        remainders = np.maximum(1 - self._fit.leverages(), np.finfo(float).eps)
        self.held_out: Floats = plots.marks - self._fit.residuals / remainders
        self._spread = Spread(self.held_out, self._fit.residuals / np.sqrt(remainders))
        count = len(plots.marks)
        self.freedom = min(_PRIOR_FREEDOM + count - len(self._stands), count - 1)

    @property
    def slopes(self) -> Floats:
        """How a stand's mean follows its straight columns, and then its curved ones."""
        if self._plots.trend is None:
            return np.empty(0)
        straight, curved, context = (self._fit.coefficients(term) for term in (1, 2, 3))
        return np.concatenate([straight + context, curved])

    def predict(self, targets: ModelStands, progress: Progress) -> tuple[Floats, Floats]:
        """Each stand's mean, and the variance of its error."""
        codes = np.minimum(np.searchsorted(self._stands, targets.stands), len(self._stands) - 1)
        codes = np.where(self._stands[codes] == targets.stands, codes, -1)
        near, unseen_near = self._near.over(targets.points, progress)
        far, unseen_far = self._far.over(targets.points, progress)
        terms = self._terms(targets, near, far, codes)
        values = self._fit.predict(terms)
        variances = self._fit.variance(terms)
        variances += self.components.near * unseen_near
        # What the far field does between its knots has gone into the other variances already.
        variances += self.components.far * np.maximum(unseen_far - self._between_far_knots, 0)
        variances += self.components.noise * targets.plot_shares
        if np.ptp(self._plots.weights) > 0:
            shifts, costs = self._weighting(codes)
            values += shifts
            variances += costs
        return values, variances * self._spread.at(values)

    def _weighting(self, codes: Ints) -> tuple[Floats, Floats]:
        """What unequal sampling densities add to each stand's mean, and to its error variance.

        The fit takes all plots alike, which misleads if they are denser where the mark is higher
        than the model knows. So the two means of residuals that a prediction leans on, that of the
        stand's own plots and that of all plots, are replaced by their weighted means.
        """
        plots = self._plots
        parts = self.components
        changes = plots.weights / plots.weights.sum() - 1 / len(plots.weights)
        errors = plots.marks - self.held_out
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
        self, rows: ModelPlots | ModelStands, near: Floats, far: Floats, codes: Ints
    ) -> list[Dense | ByLevel]:
        spreads = np.exp(-_HETEROGENEITY * rows.sizes[:, None] / 2)
        return [
            *self._trend_terms(rows),
            Dense(near, _NEAR_PRIOR),
            Dense(far, _FAR_PRIOR),
            ByLevel(codes, len(self._stands), spreads, [self._stand_prior]),
        ]

    def _trend_terms(self, rows: ModelPlots | ModelStands) -> list[Dense]:
        level = Dense(np.ones((len(rows.stands), 1)))
        if rows.trend is None:
            return [level]
        straight, curved, context = rows.trend
        each = self._variance / straight.shape[1]
        return [
            level,
            Dense(straight, Prior(_STRAIGHT_SHARE * each, absolute=True)),
            Dense(curved, Prior(_CURVED_SHARE * self._variance, _CURVED_SPREAD, absolute=True)),
            Dense(context, Prior(_CONTEXT_SHARE * each, absolute=True)),
        ]

    def _expected_between_stands(self) -> Prior:
        """Stands are drawn to be uniform, so they differ much, until the proxies explain that."""
        rough = PenalisedFit(
            self._trend_terms(self._plots), self._plots.marks, tolerance=_TOLERANCE
        )
        unexplained = min(rough.noise / self._variance, 1)
        return Prior(float(np.interp(unexplained, (0, 1), _STAND_MEDIANS)), _STAND_SPREAD)
