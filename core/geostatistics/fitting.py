"""Fitting a variogram model by weighted least squares or restricted maximum likelihood."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, as_points, as_values
from ..covariance import CovarianceModel, correlation
from ..language import tr
from ..libraries import linalg, optimize, spatial
from ..matrices import cholesky, eigen
from ..progress import Progress, part, silent
from .empirical import EmpiricalVariogram
from .model import MODELS, Variogram
from .points import GROUP_SIZE, SQUARES_FLOOR, diagonal, fixed_order, representative_groups

MAX_EXACT_REML = 600
"""Larger samples are fitted by the summed likelihoods of groups of points."""
REML_GROUPS = 12
"""The compact groups whose likelihoods are summed: 3,000 points fix three parameters well."""

_LONGEST = 10  # the longest effective range tried, in longest distances
_SHARES = 1 / (1 + np.exp(-np.linspace(-14, 7, 43)))  # of the nugget: 1e-6 to 0.999, by logit
_SHARE_ROUNDS = 3  # the first on `_SHARES`, then two that are each 7 times finer
_SHARES_IN_A_ROUND = 15
_LEAST_SQUARES_RANGES = 60  # tried before refining; each costs next to nothing
_REML_RANGES = 14  # each costs an eigen-decomposition
_LEAST_SQUARES_TOLERANCE = 1e-4  # of the log range
_REML_TOLERANCE = 1e-3
_SHORTEST_BIN = 1e-3  # of the cut-off: a bin of coincident points must not get infinite weight
# A model must beat the pure nugget by more than rounding.
_MISFIT_ROUNDING = 1e-12
_DEVIANCE_ROUNDING = 1e-6
_LEAST_SPREAD = 1e-15  # of a model's shape over the bins: below it the shape is flat


def fit_least_squares(
    bins: EmpiricalVariogram, models: Sequence[CovarianceModel] = MODELS
) -> Variogram:
    """The one of `models` that minimises Σ pairs/distance² · (γ̂ - γ(distance))², as in gstat.

    It is fitted to the design-weighted γ̂. For a given range the nugget and partial sill have a
    closed form, so the search is over the range alone and needs no starting values. Fewer than
    three bins, or bins that do not rise, give a pure nugget.

    Args:
        bins: From `empirical_variogram`.
        models: The shapes to try.
    """
    bins.require_pairs()
    distance = np.maximum(bins.distance, bins.cutoff * _SHORTEST_BIN)
    weights = bins.pairs / distance**2
    weights /= weights.sum()
    level = float(weights @ bins.weighted_gamma)
    best = Variogram.flat(level)
    if len(distance) < 3 or not level:
        return best
    gamma = bins.weighted_gamma / level
    least = weights @ (gamma - 1) ** 2 - _MISFIT_ROUNDING
    for model in models:

        def line(ranges: Floats, model: CovarianceModel = model) -> tuple[Floats, Floats, Floats]:
            shapes = 1 - correlation(model, distance / ranges[:, None], 1)
            return _non_negative_line(shapes, gamma, weights)

        ranges = _ranges(model, distance[0], distance[-1], _LEAST_SQUARES_RANGES)
        found = _minimise(lambda trial: line(trial)[0], ranges, _LEAST_SQUARES_TOLERANCE)
        misfit, nugget, sill = (float(value[0]) for value in line(np.array([found])))
        if misfit < least:
            best = Variogram(model, nugget * level, sill * level, found)
            least = misfit
    return best


def _non_negative_line(x: Floats, y: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]:
    """Misfit, intercept and slope of y on each row of x. The weights and their mean of y are 1."""
    means = x @ weights
    centred = x - means[:, None]
    spread = np.maximum(centred**2 @ weights, _LEAST_SPREAD)
    slope = np.maximum(centred @ (weights * y), 0) / spread
    intercept = 1 - slope * means
    through_origin = (x @ (weights * y)) / np.maximum(x**2 @ weights, SQUARES_FLOOR)
    slope = np.where(intercept < 0, through_origin, slope)
    intercept = np.maximum(intercept, 0)
    residuals = y - intercept[:, None] - slope[:, None] * x
    return residuals**2 @ weights, intercept, slope


def fit_reml(
    xy: ArrayLike,
    values: ArrayLike,
    models: Sequence[CovarianceModel] = MODELS,
    progress: Progress = silent,
) -> Variogram:
    """The one of `models` with the highest restricted likelihood, for a Gaussian field.

    With covariance σ²·K, it minimises (n - 1)·log(r'K⁻¹r) + log|K| + log(1'K⁻¹1), where r is the
    marks less their generalised least-squares mean. Selection is taken to be non-informative.
    Beyond 600 points the terms of 13 groups of 250 are summed (a composite likelihood).

    Args:
        xy: Positions as (points, 2), in planar units.
        values: The mark at each point.
        models: The shapes to try. A pure nugget is always tried too.
        progress: Called with the share of the work that is done.

    Example:
        >>> line = [[x, 0] for x in range(12)]
        >>> fit_reml(line, [1, -1] * 6).model.describe()
        'pure nugget'
    """
    points = as_points(xy)
    marks = as_values(values, len(points), tr("measured values"))
    flat = Variogram.flat(float(marks.var(ddof=1)) if len(marks) > 1 else 0)
    if len(marks) < 4 or not np.ptp(marks) or not diagonal(points):
        return flat
    likelihood = _Restricted(points, marks)
    best = flat
    least = likelihood.flat_deviance() - _DEVIANCE_ROUNDING
    for i, model in enumerate(models):
        ranges = _ranges(model, likelihood.spacing, diagonal(points), _REML_RANGES)
        step = part(progress, i / len(models), (i + 1) / len(models))
        deviance, fitted = likelihood.best(model, ranges, step)
        if deviance < least:
            best = fitted
            least = deviance
    return best


def whitened(
    variogram: Variogram, xy: Floats, columns: Floats, jitter: float = 0
) -> tuple[Floats, float]:
    """L⁻¹r for each column, and log|K| + log(1'K⁻¹1), as in `fit_reml` with K = L·L'.

    `jitter` is added to the diagonal of K.
    """
    matrix = variogram.covariance(spatial.distance.cdist(xy, xy)) / (variogram.sill or 1)
    factor = cholesky(matrix + (variogram.nugget_share + jitter) * np.eye(len(xy)))
    sides = np.column_stack([np.ones(len(xy)), columns])
    solved = linalg.solve_triangular(factor, sides, lower=True, check_finite=False)
    ones = solved[:, 0]
    residuals = solved[:, 1:] - np.outer(ones, ones @ solved[:, 1:]) / (ones @ ones)
    return residuals, 2 * np.log(factor.diagonal()).sum() + math.log(ones @ ones)


class _Restricted:
    """The restricted likelihood. One eigen-decomposition for a range serves every nugget."""

    def __init__(self, xy: Floats, marks: Floats) -> None:
        order = fixed_order(xy, marks)
        xy = xy[order]
        marks = marks[order]
        size = len(xy) if len(xy) <= MAX_EXACT_REML else GROUP_SIZE
        groups = representative_groups(xy, size, REML_GROUPS)
        self._distances = [spatial.distance.cdist(xy[rows], xy[rows]) for rows in groups]
        self._marks = [marks[rows] - marks[rows].mean() for rows in groups]
        self._freedom = sum(len(rows) - 1 for rows in groups)
        nearest = [np.where(d > 0, d, diagonal(xy)).min(axis=1) for d in self._distances]
        self.spacing = float(np.median(np.concatenate(nearest)))

    def flat_deviance(self) -> float:
        """The deviance of a pure nugget."""
        squares = sum(marks @ marks for marks in self._marks)
        sizes = sum(math.log(len(marks)) for marks in self._marks)
        return self._freedom * math.log(max(squares, SQUARES_FLOOR)) + sizes

    def best(
        self, model: CovarianceModel, ranges: Floats, progress: Progress
    ) -> tuple[float, Variogram]:
        """The least deviance of `model`, and its variogram, searched from `ranges`."""
        tried: list[tuple[float, Variogram]] = []

        def deviances(trial: Floats) -> Floats:
            for scale in trial:
                share = min(len(tried) / (2 * len(ranges)), 1)
                tried.append(self._at(model, float(scale), part(progress, share, share)))
            return np.array([deviance for deviance, _ in tried[-len(trial) :]])

        _minimise(deviances, ranges, _REML_TOLERANCE)
        return min(tried, key=lambda pair: pair[0])

    def _at(
        self, model: CovarianceModel, scale: float, progress: Progress
    ) -> tuple[float, Variogram]:
        """The least deviance at the range `scale`, over the nugget's share of the sill."""
        spectra = []
        for distances, marks in zip(self._distances, self._marks):
            progress(0)
            eigenvalues, vectors = eigen(correlation(model, distances, scale))
            spectra.append((np.maximum(eigenvalues, 0), vectors.sum(axis=0), marks @ vectors))
        shares = _SHARES
        for _ in range(_SHARE_ROUNDS):
            deviance, squares = self._deviance(spectra, shares)
            i = int(deviance.argmin())
            share = float(shares[i])
            shares = np.linspace(*_bracket(shares, i), _SHARES_IN_A_ROUND)
        sill = float(squares[i]) / self._freedom
        return float(deviance[i]), Variogram(model, share * sill, (1 - share) * sill, scale)

    def _deviance(
        self, spectra: list[tuple[Floats, Floats, Floats]], shares: Floats
    ) -> tuple[Floats, Floats]:
        """For each of the nugget's `shares`: the deviance, and r'K⁻¹r."""
        logs, squares = np.zeros((2, len(shares)))
        for eigenvalues, ones, marks in spectra:
            inverse = 1 / (np.outer(1 - shares, eigenvalues) + shares[:, None])
            precision = inverse @ ones**2
            squares += inverse @ marks**2 - (inverse @ (ones * marks)) ** 2 / precision
            logs += np.log(precision) - np.log(inverse).sum(axis=1)
        return self._freedom * np.log(np.maximum(squares, SQUARES_FLOOR)) + logs, squares


def _ranges(model: CovarianceModel, shortest: float, longest: float, count: int) -> Floats:
    """Range parameters whose effective ranges run from `shortest` to well beyond `longest`."""
    reach = Variogram(model, 0, 1, 1).effective_range
    return np.geomspace(shortest, _LONGEST * longest, count) / reach


def _bracket(grid: Floats, index: int) -> tuple[float, float]:
    """The values on either side of `grid[index]`, or that value itself at an end."""
    return grid[max(index - 1, 0)], grid[min(index + 1, len(grid) - 1)]


def _minimise(cost: Callable[[Floats], Floats], grid: Floats, tolerance: float) -> float:
    """The lowest point of `cost`: the best of a positive grid, refined between its neighbours."""
    costs = cost(grid)
    i = int(costs.argmin())
    refined = optimize.minimize_scalar(
        lambda log: cost(np.exp([log]))[0],
        bounds=np.log(_bracket(grid, i)),
        method="bounded",
        options={"xatol": tolerance},
    )
    return math.exp(refined.x) if refined.fun < costs[i] else float(grid[i])
