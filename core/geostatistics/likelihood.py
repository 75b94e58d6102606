"""The joint likelihood of a preferential sample's marks and positions."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..libraries import linalg
from .lattice import Lattice
from .model import Variogram

_VAGUE_MEAN = 400.0  # prior variances so wide that the mean of standardised marks,
_VAGUE_LEVEL = 25.0  # and the level of the log intensity, are left to the data


class Means(NamedTuple):
    """What the marks and positions say about the field, for given parameters."""

    cells: Floats
    area: float
    area_variance: float
    model: float


class Evaluation:
    """Bonnery et al.'s eq. 40, as log f(marks) + log f(positions | marks), at one parameter set.

    The field is T in each cell, plus variation v inside it. Selection with the density
    exp(ξ·field) tilts that inner variation, so a sampled mark is T + ξ·v, with the variance
    v + nugget. Given the marks T is Gaussian, and the cells' counts are multinomial, which is
    Poisson with a free level. That integral is taken by Laplace's method. The mean is integrated
    out, as in REML. The marks must be standardised.
    """

    def __init__(
        self,
        lattice: Lattice,
        marks: Floats,
        variogram: Variogram,
        preference: float,
        clustering: float = 0,
        start: Floats | None = None,
    ) -> None:
        self._shares, self._preference = lattice.shares, preference
        self._counts = np.bincount(lattice.cell_of, minlength=len(lattice.shares))
        correlations = lattice.correlations(variogram.model, variogram.range)
        self._inner = variogram.partial_sill * (1 - correlations[0, 0])
        prior = variogram.partial_sill * correlations + _VAGUE_MEAN
        of_marks = self._condition(lattice, marks, prior, self._inner + variogram.nugget)
        self._kernel = preference**2 * self._covariance + _VAGUE_LEVEL
        if clustering:
            self._kernel += clustering**2 * correlations
        self.log_likelihood = of_marks + self._integrate(start)

    def _condition(self, lattice: Lattice, marks: Floats, prior: Floats, noise: float) -> float:
        """Set the distribution of T given the marks, and return the marks' log density."""
        seen = np.flatnonzero(self._counts)
        means = np.bincount(lattice.cell_of, marks, len(prior)) / np.maximum(self._counts, 1)
        matrix = prior[np.ix_(seen, seen)] + np.diag(noise / self._counts[seen])
        factor = linalg.cholesky(matrix, lower=True, check_finite=False)
        sides = np.column_stack([means[seen], np.full(len(seen), _VAGUE_MEAN), prior[seen]])
        solved = linalg.solve_triangular(factor, sides, lower=True, check_finite=False)
        white, level, cross = solved[:, 0], solved[:, 1], solved[:, 2:]
        self._mean, self._covariance = white @ cross, prior - cross.T @ cross
        self._level, self._level_covariance = white @ level, _VAGUE_MEAN - level @ cross
        within = ((marks - means[lattice.cell_of]) ** 2).sum() / noise
        within += (len(marks) - len(seen)) * math.log(noise)
        return float(-(white @ white + within) / 2 - np.log(factor.diagonal()).sum())

    def _integrate(self, start: Floats | None) -> float:
        """Newton's method for the likeliest log intensity, offset + kernel @ pull."""
        offset = self._preference * self._mean + np.log(self._shares)
        offset += math.log(self._counts.sum()) - np.logaddexp.reduce(offset)

        def state(pull: Floats) -> tuple[float, Floats]:
            shift = self._kernel @ pull
            logs = np.minimum(offset + shift, 50)
            expected = np.exp(logs)
            return float(self._counts @ logs - expected.sum() - pull @ shift / 2), expected

        pull = np.zeros(len(offset))
        if start is not None and state(start)[0] > state(pull)[0]:
            pull = start
        height, expected = state(pull)
        for _ in range(60):
            self._factorise(expected)
            slope = self._counts - expected - pull
            step = slope - self._damped(self._kernel @ slope)
            if abs(self._kernel @ step).max() < 1e-7:
                break
            for _ in range(30):
                higher, expected = state(pull + step)
                if higher > height - 1e-9 * (1 + abs(height)):
                    break
                step = step / 2
            pull, height = pull + step, higher
        self.pull = pull
        return height - float(np.log(self._factor.diagonal()).sum())

    def _factorise(self, expected: Floats) -> None:
        self._roots = np.sqrt(expected)
        matrix = self._kernel * self._roots * self._roots[:, None]
        matrix.flat[:: len(matrix) + 1] += 1
        self._factor = linalg.cholesky(matrix.T, lower=True, overwrite_a=True, check_finite=False)

    def _damped(self, vector: Floats) -> Floats:
        """(kernel + W⁻¹)⁻¹ @ vector, with W the expected counts."""
        side = self._roots * vector
        return self._roots * linalg.cho_solve((self._factor, True), side, check_finite=False)

    def means(self) -> Means:
        """Posterior means: the mode, corrected for the skewness of the counts' likelihood."""
        scaled = self._roots[:, None] * self._kernel
        explained = linalg.solve_triangular(self._factor, scaled, lower=True, check_finite=False)
        skew = self._roots**2 * (self._kernel.diagonal() - (explained**2).sum(axis=0))
        pull = self._preference * (self.pull - (skew - self._damped(self._kernel @ skew)) / 2)
        tilt = self._preference * self._inner
        cells = self._mean + self._covariance @ pull - tilt
        with_area = self._covariance @ self._shares
        variance = with_area @ (self._shares - self._preference**2 * self._damped(with_area))
        model = self._level + self._level_covariance @ pull - tilt
        return Means(cells, float(cells @ self._shares), max(float(variance), 0), float(model))
