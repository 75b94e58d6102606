"""A test of whether the inclusion probabilities are linked to the marks."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, as_points, as_values
from ..covariance import CovarianceModel
from ..language import tr
from ..libraries import special, stats
from ..progress import Progress, part, silent
from .fitting import MAX_EXACT_REML, REML_GROUPS, fit_reml, whitened
from .points import EQUAL_WEIGHTS, GROUP_SIZE, as_weights, compact_groups, evenly, fixed_order

_NO_VARIATION = 1e-12  # a sum of squared normal scores that is only rounding
_LEAST_UNEXPLAINED = 1e-15  # keeps t finite when the two rank alike


def informative_p(
    xy: ArrayLike, values: ArrayLike, weights: ArrayLike, progress: Progress = silent
) -> float:
    """The p-value for "the marks are unrelated to the inclusion probabilities".

    Two smooth surfaces often correlate by chance, so an ordinary test rejects far too often. Here
    the normal scores of the marks are regressed on those of π by generalised least squares, with a
    variogram fitted by REML, and then the other way round. The larger p-value of the two slopes is
    returned, so the test holds its level when either variable fits its model. It finds links that
    rise or fall. Equal marks, equal weights or under four points give 1. Beyond 600 points, up to
    12 compact groups of 250 are used, each with its own mean.

    Args:
        xy: Positions as (points, 2), in planar units.
        values: The mark at each point.
        weights: 1/π, on any scale.
        progress: Called with the share of the work that is done.
    """
    points = as_points(xy)
    marks = as_values(values, len(points), tr("measured values"))
    design = as_weights(weights, len(points)).astype(np.float32).astype(float)  # ties stay ties
    if len(marks) < 4 or not np.ptp(marks) or np.ptp(design) < EQUAL_WEIGHTS:
        return 1.0
    order = fixed_order(points, marks, design)
    points = points[order]
    marks = _scores(marks[order])
    design = _scores(design[order])
    return max(
        _slope_p(points, marks, design, part(progress, 0, 0.5)),
        _slope_p(points, design, marks, part(progress, 0.5, 1)),
    )


def _slope_p(points: Floats, response: Floats, regressor: Floats, progress: Progress) -> float:
    """The two-sided t test of a generalised least-squares slope, under the response's variogram."""
    models = [CovarianceModel.EXPONENTIAL, CovarianceModel.GAUSSIAN]
    variogram = fit_reml(points, response, models, progress)
    size = len(points) if len(points) <= MAX_EXACT_REML else GROUP_SIZE
    groups = evenly(compact_groups(points, size), REML_GROUPS)
    products = np.zeros((2, 2))
    for rows in groups:
        pair, _ = whitened(variogram, points[rows], np.column_stack([response, regressor])[rows])
        products += pair.T @ pair
    if products.diagonal().min() < _NO_VARIATION:
        return 1.0
    freedom = sum(len(rows) - 1 for rows in groups) - 1
    explained = products[0, 1] ** 2 / products[0, 0] / products[1, 1]
    t = math.sqrt(freedom * explained / max(1 - explained, _LEAST_UNEXPLAINED))
    return float(2 * special.stdtr(freedom, -t))


def _scores(values: Floats) -> Floats:
    """Van der Waerden's normal scores."""
    return special.ndtri(stats.rankdata(values) / (len(values) + 1))
