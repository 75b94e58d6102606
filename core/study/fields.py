"""Stationary Gaussian random fields at any set of points."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, as_points
from ..blocks import blocks
from ..covariance import CovarianceModel, correlation
from ..errors import InputError
from ..language import tr
from ..libraries import spatial, special
from ..matrices import cholesky
from ..progress import Progress, silent

EXACT_POINTS = 2_000  # Cholesky's time grows with the cube; here it is a fraction of a second
WAVES = 4_096  # enough for their sum to be normal
_BLOCK = 32  # points at a time: with all the waves they fit the processor's cache
_SPECTRUM_TABLE = (1e-2, 1e7, 8_000)  # from, to and steps: all but 1e-7 of the spherical spectrum
_JITTER = 1e-8  # Gaussian correlation matrices are singular to rounding


@dataclass(frozen=True)
class RandomField:
    """Normal marks with the covariance sill·ρ(h).

    Args:
        model: The shape of the correlation ρ.
        mean: The level that the marks vary around.
        sill: Their variance.
        range: gstat's range parameter, in the units of the coordinates.
    """

    model: CovarianceModel = CovarianceModel.EXPONENTIAL
    mean: float = 0.0
    sill: float = 1.0
    range: float = 0.1

    def __post_init__(self) -> None:
        if not (math.isfinite(self.mean) and 0 <= self.sill < math.inf):
            raise InputError(
                tr("The field has the mean {0} and the sill {1}.").format(self.mean, self.sill),
                tr("Give finite numbers. The sill is a variance and cannot be negative."),
            )
        if self.model != CovarianceModel.NUGGET and not 0 < self.range < math.inf:
            raise InputError(
                tr("The range is {0}.").format(self.range),
                tr("Give a positive range, or choose the pure nugget model."),
            )

    def simulate(
        self, xy: ArrayLike, rng: np.random.Generator, progress: Progress = silent
    ) -> Floats:
        """One realisation at the positions `xy`, drawn with `rng`.

        Up to 2,000 points it is exact (Cholesky). Beyond, it is a sum of 4,096 cosine waves whose
        frequencies follow the model's spectrum: the covariance is still exact, the marks are
        normal by the central limit theorem, and the time is proportional to the points.
        """
        points = as_points(xy)
        if self.model == CovarianceModel.NUGGET or len(points) < 2:
            standard = rng.standard_normal(len(points))
        elif len(points) <= EXACT_POINTS:
            matrix = correlation(self.model, spatial.distance.cdist(points, points), self.range)
            matrix[np.diag_indices_from(matrix)] += _JITTER
            standard = cholesky(matrix) @ rng.standard_normal(len(points))
        else:
            scaled = (points - points.mean(axis=0)) / self.range
            standard = _sum_waves(scaled, wave_vectors(self.model, rng), rng, progress)
        return self.mean + math.sqrt(self.sill) * standard


def wave_vectors(model: CovarianceModel, rng: np.random.Generator) -> Floats:
    """Vectors k with E cos(k·h) = ρ(|h|) at range 1, one from each equal share of the spectrum."""
    tail = (np.arange(WAVES) + 1 - rng.random(WAVES)) / WAVES
    if model == CovarianceModel.EXPONENTIAL:
        length = np.sqrt(1 / tail**2 - 1)
    elif model == CovarianceModel.GAUSSIAN:
        length = 2 * np.sqrt(-np.log(tail))
    else:
        length = _spherical_lengths(tail) * np.sqrt(1 - rng.random(WAVES) ** 2)
    angle = rng.uniform(0, 2 * np.pi, WAVES)
    return length[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])


def _spherical_lengths(tail: Floats) -> Floats:
    """Invert the spherical model's spectrum in space, where u = |k|/2 has the density 6·j₁(u)²/π.

    Its upper tail is 1 - (2/π)·(Si(2u) - 2u·j₀² - u·j₁²). A plane sees the projection of k.
    """
    u = np.geomspace(*_SPECTRUM_TABLE)
    bessels = 2 * special.spherical_jn(0, u) ** 2 + special.spherical_jn(1, u) ** 2
    tails = 1 - 2 / np.pi * (special.sici(2 * u)[0] - u * bessels)
    return 2.0 * np.interp(-tail, -tails, u)


def _sum_waves(
    points: Floats, waves: Floats, rng: np.random.Generator, progress: Progress
) -> Floats:
    cycles = waves.T / (2 * np.pi)
    phases = rng.random(len(waves))
    values = np.empty(len(points))
    for block, _ in blocks(len(points), _BLOCK, progress):
        turns = points[block] @ cycles + phases
        turns -= np.rint(turns)  # so that single precision is enough for the cosine
        angles = turns.astype(np.float32) * np.float32(2 * np.pi)
        values[block] = np.cos(angles).sum(axis=1)
    return values * math.sqrt(2 / len(waves))
