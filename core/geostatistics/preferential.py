"""Correcting the mean and the variogram of a sample whose positions depend on the mark."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, as_points, as_values
from ..covariance import CovarianceModel
from ..data.grid import Grid
from ..errors import InputError
from ..language import tr
from ..libraries import optimize, special
from ..matrices import eigen
from ..progress import Progress, silent
from .lattice import Area, ConvexArea, Lattice
from .likelihood import Evaluation
from .model import Variogram
from .ratio import DensityRatio, density_ratio

MIN_POINTS = 10
"""Twice the number of parameters."""
_LEVEL = 0.05  # of the test for clustering
_Z = 1.959964  # the normal quantile for 95 % intervals
_STEP = 0.02  # of the differences that give the curvature
_CELLS_A_POINT = 3
_CELL_LIMITS = (400, 700)  # fewer blur the field; the time grows with the cube of their number
_RATIO_MARKS = 31  # enough for a smooth curve

# The limits of the search, for standardised marks. All are far beyond what surveys show.
_PREFERENCE_LIMITS = (-8, 8)
_LOG_SILL_LIMITS = (-3, 4)
_NUGGET_SHARE_LIMITS = (0, 0.95)
_SQUARED_CLUSTERING_LIMITS = (0, 25)
_SHORTEST_RANGE = 2  # cells: the lattice cannot show a shorter effective range
_LONGEST_RANGE = 5  # lengths of the area: longer ones all look like a plane

_FIRST_RANGES = 4  # starting values, evenly between the limits of the log range
_FIRST_NUGGET_SHARES = (0.1, 0.5)
_FIRST_SQUARED_CLUSTERING = 0.1  # off its limit of 0
_TYPICAL_ERRORS = (2, 2, 2, 0.5, 2)  # each parameter's standard error, roughly, times √n
# In units of those standard errors, so the search stops far within the sampling error.
_OPTIMISER = {"eps": 1e-4, "gtol": 5e-3, "ftol": 1e-8, "maxiter": 60}
_USUAL_EVALUATIONS = 120  # paces the progress bar
_LEAST_CURVATURE = 0.01  # a variance of 100


@dataclass(frozen=True)
class PreferentialFit:
    """The field and the preference that make a sample's marks and positions likeliest."""

    marks: Floats
    mean: float
    """The corrected mean of the mark over the area."""
    mean_se: float
    model_mean: float
    """The level that the field varies around."""
    variogram: Variogram
    preference: float
    """ξ₁: one more unit of the mark makes a place exp(ξ₁) times as likely to be chosen."""
    preference_se: float
    clustering: float
    """ξ₂: the standard deviation of the part of the log density that is unrelated to the mark."""
    clustering_p: float
    """The p-value for ξ₂ = 0. When it is small, the points cluster for other reasons too."""
    range_at_limit: bool
    """Whether the range is the shortest or the longest that the cells can show."""
    area: Area
    grid: Grid
    surface: Floats
    """The corrected mean of each cell of `grid`; NaN outside the area."""

    @property
    def naive_mean(self) -> float:
        """The plain mean of the sampled marks."""
        return float(self.marks.mean())

    @property
    def skewness(self) -> float:
        """Of the sampled marks. Far from 0, the Gaussian model is in doubt."""
        return float(np.mean(((self.marks - self.naive_mean) / self.marks.std()) ** 3))

    @property
    def extrapolates(self) -> bool:
        """Whether the correction is over twice the marks' standard deviation."""
        return bool(abs(self.mean - self.naive_mean) > 2 * self.marks.std())

    @property
    def finds_clustering(self) -> bool:
        """Whether the points crowd together more than the preference explains."""
        return self.clustering_p < _LEVEL

    @property
    def mean_interval(self) -> tuple[float, float]:
        """At the 95 % level."""
        return self.mean - _Z * self.mean_se, self.mean + _Z * self.mean_se

    @property
    def preference_interval(self) -> tuple[float, float]:
        """At the 95 % level."""
        return self.preference - _Z * self.preference_se, self.preference + _Z * self.preference_se

    @property
    def finds_preference(self) -> bool:
        """Whether the preference's interval leaves out 0."""
        return abs(self.preference) > _Z * self.preference_se

    def density_ratio(self, rng: np.random.Generator, progress: Progress = silent) -> DensityRatio:
        """The fitted ratio in the area's middle, over the span of the marks and the surface."""
        spanned = np.append(self.marks, self.surface)
        return density_ratio(
            np.linspace(np.nanmin(spanned), np.nanmax(spanned), _RATIO_MARKS),
            self.area,
            self.variogram,
            self.preference,
            rng,
            self.model_mean,
            self.clustering,
            progress=progress,
        )


def fit_preferential(
    xy: ArrayLike,
    values: ArrayLike,
    area: Area | None = None,
    model: CovarianceModel = CovarianceModel.EXPONENTIAL,
    clustered: bool | None = None,
    progress: Progress = silent,
) -> PreferentialFit:
    """Maximise the full likelihood of marks and positions (Bonnery et al., eq. 40).

    The marks are a stationary Gaussian field Y plus a nugget that selection does not see. The
    points fall independently in `area` with a density proportional to exp(ξ₁·Y + ξ₂·ε), where ε is
    an independent field with Y's correlation and variance 1. Standard errors come from the
    likelihood's curvature.

    Args:
        xy: Positions as (points, 2), in planar units.
        values: The mark at each point. Means are in its unit, and ξ₁ in the inverse.
        area: Where the points were chosen from; by default their widened hull.
        model: The shape of the field's correlation.
        clustered: Whether ξ₂ is fitted or held at 0. By default it is 0 unless a
            likelihood-ratio test rejects that at 5 %.
        progress: Called with the share of the work that is done.
    """
    points = as_points(xy)
    marks = as_values(values, len(points), tr("measured values"))
    _check(marks)
    area = area or ConvexArea.around(points)
    lattice = Lattice(area, points, int(np.clip(_CELLS_A_POINT * len(marks), *_CELL_LIMITS)))
    centre = float(marks.mean())
    scale = float(marks.std())
    search = _Search(lattice, (marks - centre) / scale, model, progress)
    plain, plain_cost = search.maximise(search.first_guess())
    wider, wider_cost = search.maximise(np.append(plain, _FIRST_SQUARED_CLUSTERING))
    deviance = max(2 * (plain_cost - wider_cost), 0)
    clustering_p = float(special.ndtr(-math.sqrt(deviance)))  # one-sided: 0 is on the boundary
    if clustered is None:
        clustered = clustering_p < _LEVEL
    best = wider if clustered else plain
    means = search.at(best).means()
    preference_variance, added_variance = search.uncertainty(best)
    surface = np.full(lattice.grid.shape, np.nan)
    surface.flat[lattice.numbers] = centre + scale * means.cells
    return PreferentialFit(
        marks=marks,
        mean=centre + scale * means.area,
        mean_se=scale * math.sqrt(means.area_variance + added_variance),
        model_mean=centre + scale * means.model,
        variogram=search.variogram(best, scale),
        preference=float(best[0]) / scale,
        preference_se=math.sqrt(preference_variance) / scale,
        clustering=math.sqrt(best[4:].sum()),
        clustering_p=clustering_p,
        range_at_limit=bool(abs(search.limits[2] - best[2]).min() < _STEP),
        area=area,
        grid=lattice.grid,
        surface=surface,
    )


def _check(marks: Floats) -> None:
    if len(marks) < MIN_POINTS:
        raise InputError(
            tr("{0} points are too few to tell a preference from chance.").format(len(marks)),
            tr("Give at least {0}; 50 or more are better.").format(MIN_POINTS),
        )
    if not np.ptp(marks):
        raise InputError(
            tr("All measured values are {0:g}, so none can have been preferred.").format(marks[0]),
            tr("Choose the field that holds the measurements."),
        )


class _Search:
    """Over ξ₁, log sill, log range in cells, the nugget's share, and ξ₂² if there is a fifth."""

    def __init__(
        self, lattice: Lattice, marks: Floats, model: CovarianceModel, progress: Progress
    ) -> None:
        self._lattice = lattice
        self._marks = marks
        self._model = model
        self._progress = progress
        reach = Variogram(model, 0, 1, 1).effective_range
        ranges = np.log([_SHORTEST_RANGE / reach, _LONGEST_RANGE * max(lattice.grid.shape) / reach])
        self.limits = np.array(
            [
                _PREFERENCE_LIMITS,
                _LOG_SILL_LIMITS,
                ranges,
                _NUGGET_SHARE_LIMITS,
                _SQUARED_CLUSTERING_LIMITS,
            ]
        )
        self._dual: Floats | None = None
        self._calls = 0

    def variogram(self, point: Floats, scale: float = 1) -> Variogram:
        """The variogram at `point`, for marks with the standard deviation `scale`."""
        sill = math.exp(point[1]) * scale**2
        share = float(point[3])
        range_ = math.exp(point[2]) * self._lattice.grid.cell_width
        return Variogram(self._model, share * sill, (1 - share) * sill, range_)

    def at(self, point: Floats) -> Evaluation:
        """The likelihood at `point`."""
        self._calls += 1
        self._progress(1 - math.exp(-self._calls / _USUAL_EVALUATIONS))
        clustering = math.sqrt(point[4:].sum())
        result = Evaluation(
            self._lattice, self._marks, self.variogram(point), point[0], clustering, self._dual
        )
        self._dual = result.dual
        return result

    def _cost(self, point: Floats) -> float:
        return -self.at(point).log_likelihood

    def first_guess(self) -> Floats:
        """The likeliest of a few fields without preference."""
        ranges = np.linspace(self.limits[2, 0], self.limits[2, 1], _FIRST_RANGES + 2)[1:-1]
        guesses = [np.array([0, 0, log, share]) for log in ranges for share in _FIRST_NUGGET_SHARES]
        return min(guesses, key=self._cost)

    def maximise(self, start: Floats) -> tuple[Floats, float]:
        """The best parameters near `start`, and their negative log-likelihood."""
        count = len(self._marks)
        units = np.array(_TYPICAL_ERRORS[: len(start)]) / math.sqrt(count)
        limits = self.limits[: len(start)]
        found = optimize.minimize(
            lambda point: self._cost(np.clip(point * units, *limits.T)),
            start / units,
            method="L-BFGS-B",
            bounds=limits / units[:, None],
            options=dict(_OPTIMISER),
        )
        return np.clip(found.x * units, *limits.T), float(found.fun)

    def uncertainty(self, best: Floats) -> tuple[float, float]:
        """The variance of ξ₁, and the variance that the parameters add to the area's mean.

        Other parameters that sit on a limit are held there. A direction in which the likelihood
        is flat is given a variance of 100, which says "unknown" for each of them.
        """
        room = abs(self.limits[: len(best)] - best[:, None]).min(axis=1) > _STEP
        steps = _STEP * np.eye(len(best))[[0, *(1 + np.flatnonzero(room[1:]))]]
        middle = self._cost(best)
        rises = np.zeros((len(steps), len(steps)))
        slopes = np.zeros(len(steps))
        for i, step in enumerate(steps):
            up = self.at(best + step)
            down = self.at(best - step)
            rises[i, i] = -up.log_likelihood - down.log_likelihood - 2 * middle
            slopes[i] = (up.means().area - down.means().area) / (2 * _STEP)
            for j, other in enumerate(steps[:i]):
                both = self._cost(best + step + other) + self._cost(best - step - other)
                rises[i, j] = rises[j, i] = (both - 2 * middle - rises[i, i] - rises[j, j]) / 2
        eigenvalues, vectors = eigen(rises / _STEP**2)
        covariance = vectors / np.maximum(eigenvalues, _LEAST_CURVATURE) @ vectors.T
        return float(covariance[0, 0]), float(slopes @ covariance @ slopes)
