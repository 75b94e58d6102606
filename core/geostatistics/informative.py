"""A test of whether the inclusion probabilities are linked to the marks."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, as_points, as_values
from ..covariance import CovarianceModel
from ..language import tr
from ..libraries import linalg, spatial, special, stats
from ..progress import Progress, part, silent
from .fitting import MAX_EXACT_REML, fit_reml
from .points import as_weights, compact_groups, evenly, fixed_order


def informative_p(
    xy: ArrayLike, values: ArrayLike, weights: ArrayLike, progress: Progress = silent
) -> float:
    """The p-value for "the marks are unrelated to the inclusion probabilities"; weights are 1/π.

    Two smooth surfaces often correlate by chance, so an ordinary test rejects far too often. Here
    the normal scores of the marks are regressed on those of π by generalised least squares, with a
    variogram fitted by REML, and then the other way round. The larger p-value of the two slopes is
    returned, so the test holds its level when either variable fits its model. It finds links that
    rise or fall. Equal marks, equal weights or under four points give 1. Beyond 600 points, up to
    12 compact groups of 250 are used, each with its own mean.
    """
    points = as_points(xy)
    marks = as_values(values, len(points), tr("marks"))
    design = as_weights(weights, len(points)).astype(np.float32).astype(float)  # ties stay ties
    if len(marks) < 4 or not np.ptp(marks) or np.ptp(design) < 1e-6:
        return 1.0
    order = fixed_order(points, marks, design)
    points, marks, design = points[order], _scores(marks[order]), _scores(design[order])
    return max(
        _slope_p(points, marks, design, part(progress, 0, 0.5)),
        _slope_p(points, design, marks, part(progress, 0.5, 1)),
    )


def _slope_p(points: Floats, response: Floats, regressor: Floats, progress: Progress) -> float:
    """The two-sided t test of a generalised least-squares slope, under the response's variogram."""
    models = [CovarianceModel.EXPONENTIAL, CovarianceModel.GAUSSIAN]
    variogram = fit_reml(points, response, models, progress)
    size = len(points) if len(points) <= MAX_EXACT_REML else 250
    groups = evenly(compact_groups(points, size), 12)
    products = np.zeros((2, 2))
    for rows in groups:
        matrix = variogram.covariance(spatial.distance.cdist(points[rows], points[rows]))
        factor = np.linalg.cholesky(matrix + variogram.nugget * np.eye(len(rows)))
        columns = np.column_stack([np.ones(len(rows)), response[rows], regressor[rows]])
        white = linalg.solve_triangular(factor, columns, lower=True)
        ones, pair = white[:, 0], white[:, 1:]
        pair = pair - np.outer(ones, ones @ pair) / (ones @ ones)
        products += pair.T @ pair
    if products.diagonal().min() < 1e-12:
        return 1.0
    freedom = sum(len(rows) - 1 for rows in groups) - 1
    explained = products[0, 1] ** 2 / products[0, 0] / products[1, 1]
    t = math.sqrt(freedom * explained / max(1 - explained, 1e-15))
    return float(2 * special.stdtr(freedom, -t))


def _scores(values: Floats) -> Floats:
    return special.ndtri(stats.rankdata(values) / (len(values) + 1))
