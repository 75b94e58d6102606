"""The joint likelihood of a preferential sample's marks and positions."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..libraries import linalg
from ..matrices import cholesky
from .lattice import Lattice
from .model import Variogram

_VAGUE_MEAN = 400.0  # prior variances so wide that the mean of standardised marks,
_VAGUE_LEVEL = 25.0  # and the level of the log intensity, are left to the data
_GREATEST_LOG_COUNT = 50  # keeps exp finite after a Newton step that went far astray
_NEWTON_STEPS = 60  # a safeguard: a handful are usual
_HALVINGS = 30  # of a step that does not climb
_CONVERGED = 1e-7  # the largest change of a log intensity, well below the optimiser's differences
_ROUNDING = 1e-9  # relative, of the log posterior
_LEAST_NOISE = 1e-12  # of standardised marks, whose variance is 1


class Means(NamedTuple):
    """What the marks and positions say about the field, for given parameters."""

    cells: Floats
    """The mean in each cell."""
    area: float
    area_variance: float
    """The mean over the area, and its posterior variance."""
    model: float
    """The level that the field varies around."""


class Evaluation:
    """Bonnery et al.'s eq. 40, as log f(marks) + log f(positions | marks), at one parameter set.

    The field is T in each cell, plus variation v inside it. Selection with the density
    exp(ξ·field) tilts that inner variation, so a sampled mark is T + ξ·v, with the variance
    v + nugget. Given the marks T is Gaussian, and the cells' counts are multinomial, which is
    Poisson with a free level. That integral is taken by Laplace's method. The mean is integrated
    out, as in REML.

    Args:
        lattice: The cells, and the cell of each point.
        marks: Standardised to mean 0 and variance 1.
        variogram: That of the standardised marks.
        preference: ξ₁, for each standard deviation of the marks.
        clustering: ξ₂.
        start: The `dual` of a nearby evaluation, from which Newton's method starts. The log
            intensity is an offset plus its covariance matrix times this vector.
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
        self._shares = lattice.shares
        self._preference = preference
        self._counts = np.bincount(lattice.cell_of, minlength=len(lattice.shares))
        correlations = lattice.correlations(variogram.model, variogram.range)
        self._inner = variogram.partial_sill * (1 - correlations[0, 0])
        prior = variogram.partial_sill * correlations + _VAGUE_MEAN
        noise = max(self._inner + variogram.nugget, _LEAST_NOISE)
        of_marks = self._condition(lattice, marks, prior, noise)
        self._log_covariance = preference**2 * self._covariance + _VAGUE_LEVEL
        if clustering:
            self._log_covariance += clustering**2 * correlations
        self.log_likelihood = of_marks + self._integrate(start)

    def _condition(self, lattice: Lattice, marks: Floats, prior: Floats, noise: float) -> float:
        """Set the distribution of T given the marks, and return the marks' log density."""
        seen = np.flatnonzero(self._counts)
        means = np.bincount(lattice.cell_of, marks, len(prior)) / np.maximum(self._counts, 1)
        matrix = prior[np.ix_(seen, seen)] + np.diag(noise / self._counts[seen])
        factor = cholesky(matrix)
        sides = np.column_stack([means[seen], np.full(len(seen), _VAGUE_MEAN), prior[seen]])
        solved = linalg.solve_triangular(factor, sides, lower=True, check_finite=False)
        whitened = solved[:, 0]
        level = solved[:, 1]
        cross = solved[:, 2:]
        self._mean = whitened @ cross
        self._covariance = prior - cross.T @ cross
        self._level = whitened @ level
        self._level_covariance = _VAGUE_MEAN - level @ cross
        within = ((marks - means[lattice.cell_of]) ** 2).sum() / noise
        within += (len(marks) - len(seen)) * math.log(noise)
        return float(-(whitened @ whitened + within) / 2 - np.log(factor.diagonal()).sum())

    def _integrate(self, start: Floats | None) -> float:
        """Newton's method for the likeliest log intensity, offset + covariance @ dual."""
        offset = self._preference * self._mean + np.log(self._shares)
        offset += math.log(self._counts.sum()) - np.logaddexp.reduce(offset)

        def state(dual: Floats) -> tuple[float, Floats]:
            shift = self._log_covariance @ dual
            logs = np.minimum(offset + shift, _GREATEST_LOG_COUNT)
            expected = np.exp(logs)
            return float(self._counts @ logs - expected.sum() - dual @ shift / 2), expected

        dual = np.zeros(len(offset))
        if start is not None and state(start)[0] > state(dual)[0]:
            dual = start
        log_posterior, expected = state(dual)
        for _ in range(_NEWTON_STEPS):
            self._factorise(expected)
            gradient = self._counts - expected - dual
            step = gradient - self._damped(self._log_covariance @ gradient)
            if abs(self._log_covariance @ step).max() < _CONVERGED:
                break
            for _ in range(_HALVINGS):
                proposed, expected = state(dual + step)
                if proposed > log_posterior - _ROUNDING * (1 + abs(log_posterior)):
                    break
                step = step / 2
            dual = dual + step
            log_posterior = proposed
        self.dual = dual
        return log_posterior - float(np.log(self._factor.diagonal()).sum())

    def _factorise(self, expected: Floats) -> None:
        self._root_counts = np.sqrt(expected)
        matrix = self._log_covariance * self._root_counts * self._root_counts[:, None]
        matrix.flat[:: len(matrix) + 1] += 1
        self._factor = cholesky(matrix.T)

    def _damped(self, vector: Floats) -> Floats:
        """(C + W⁻¹)⁻¹ @ vector, with C the log intensity's covariance and W the expected counts."""
        side = self._root_counts * vector
        return self._root_counts * linalg.cho_solve((self._factor, True), side, check_finite=False)

    def means(self) -> Means:
        """Posterior means: the mode, corrected for the skewness of the counts' likelihood."""
        scaled = self._root_counts[:, None] * self._log_covariance
        explained = linalg.solve_triangular(self._factor, scaled, lower=True, check_finite=False)
        skew = self._root_counts**2 * (self._log_covariance.diagonal() - (explained**2).sum(axis=0))
        correction = (skew - self._damped(self._log_covariance @ skew)) / 2
        dual = self._preference * (self.dual - correction)
        tilt = self._preference * self._inner
        cells = self._mean + self._covariance @ dual - tilt
        with_area = self._covariance @ self._shares
        variance = with_area @ (self._shares - self._preference**2 * self._damped(with_area))
        model = self._level + self._level_covariance @ dual - tilt
        return Means(cells, float(cells @ self._shares), max(float(variance), 0), float(model))
