"""Figures that are derived from a fitted map: the error of sums, and what each proxy adds."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Ints, Labels, representative_rows
from ..data.survey import Survey
from ..libraries import sparse
from ..progress import silent
from .places import Places
from .predictors import Predictors
from .sample import as_text
from .trend.base import Trend

_VARIED_ROWS = 1000


def sum_rmse(
    predictors: Predictors, survey: Survey, weights: Floats, labels: Ints | None = None
) -> tuple[Labels, Floats]:
    """The `labels`, or else the plots, sorted, and the RMSE of Σ weight · prediction in each.

    A tree's MSE is split into its own scatter, which is independent of the other trees', and the
    error of the trend, which they share. Errors from different predictors add as if independent.
    """
    own_sums = as_text(survey.plots, len(survey)) if labels is None else labels
    names, plots = np.unique(own_sums, return_inverse=True)
    counted = np.flatnonzero(~survey.measured & (weights != 0))
    variances = np.zeros(len(names))
    for share in predictors.shares(Places(survey.subset(counted)), True, silent):
        trees = counted[share.chosen]
        trend = share.predictor.trend
        rows = share.predictor.seen(share.rows)
        values = trend.at(rows)
        rmse = share.predictor.predict(share.places, rows, True, silent).rmse
        own = weights[trees] * rmse * np.sqrt(share.weights / (1 + trend.uncertainty(rows, values)))
        places = (plots[trees], np.arange(len(trees)))
        sums = sparse.csr_matrix((own, places), shape=(len(names), len(trees)))
        variances += np.bincount(plots[trees], own**2, len(names))
        variances += trend.shared_variance(rows, values, sums)
    return names, np.sqrt(variances)


def importances(trend: Trend) -> Floats:
    """How far the trend at the measured points moves when one proxy is held at its mean.

    Returns:
        The root mean square of that for each proxy, scaled to a sum of 1.
    """
    rows = trend.training.rows
    rows = rows.take(representative_rows(len(rows.proxies), _VARIED_ROWS))
    values = trend.at(rows)
    moves = np.zeros(rows.proxies.shape[1])
    for column, mean in enumerate(rows.proxies.mean(axis=0)):
        held = rows.proxies.copy()
        held[:, column] = mean
        moves[column] = np.linalg.norm(trend.at(rows._replace(proxies=held)) - values)
    return moves / (moves.sum() or 1.0)
