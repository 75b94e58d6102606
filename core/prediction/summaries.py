"""The error of sums of predictions, such as a plot's top height."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Ints, Labels
from ..data.survey import Survey
from ..libraries import sparse
from ..progress import silent
from .places import Places
from .predictors import Predictors
from .sample import as_text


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
