"""Association probabilities: who is in the sample while a given point is not.

Bruno et al. (2011, appendix B) need a_ji = P(i in s, j not in s) and
a_jik = P(i and k in s, j not in s). The second kind only ever enters as the quadratic form
Σ_i Σ_k a_jik·u_i·u_k, which costs N operations a point instead of N².
"""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from ..arrays import Flags, Floats, Ints


class Association(ABC):
    """The association probabilities of one design. `probabilities` holds each point's π."""

    probabilities: Floats

    @abstractmethod
    def pairs(self, rows: Ints) -> Floats:
        """a_ji, with a row for each point j in `rows` and a column for each point i ≠ j."""

    @abstractmethod
    def quadratic(self, rows: Ints, u: Floats) -> Floats:
        """Σ_i Σ_k a_jik·u_ji·u_jk for each point j in `rows`; u_jj must be 0."""


class PoissonAssociation(Association):
    """Independent selection (3P): a_ji = (1 - π_j)·π_i and a_jik = (1 - π_j)·π_i·π_k."""

    def __init__(self, probabilities: Floats) -> None:
        self.probabilities = probabilities

    def pairs(self, rows: Ints) -> Floats:
        return np.outer(1 - self.probabilities[rows], self.probabilities)

    def quadratic(self, rows: Ints, u: Floats) -> Floats:
        pi = self.probabilities
        return (1 - pi[rows]) * ((u @ pi) ** 2 + u**2 @ (pi * (1 - pi)))


class StratifiedAssociation(Association):
    """Simple random sampling of n_h among the N_h points of each stratum h.

    Given that j is left out, the design is the same with one point fewer in j's stratum. The
    quadratic form is then (1 - π_j) times the squared mean plus the textbook variance of Σ_s u.
    """

    def __init__(self, strata: Ints, probabilities: Floats) -> None:
        self.probabilities = probabilities
        self._strata = np.unique(strata, return_inverse=True)[1]
        self._sizes = np.bincount(self._strata)
        self._taken = np.rint(np.bincount(self._strata, probabilities))
        self._order = np.argsort(self._strata, kind="stable")
        self._starts = np.cumsum(self._sizes) - self._sizes

    def pairs(self, rows: Ints) -> Floats:
        fractions = self._without(rows)[1]
        return (1 - self.probabilities[rows, None]) * fractions[:, self._strata]

    def quadratic(self, rows: Ints, u: Floats) -> Floats:
        sizes, fractions = self._without(rows)
        grouped = u[:, self._order]
        sums = np.add.reduceat(grouped, self._starts, axis=1)
        squares = np.add.reduceat(grouped**2, self._starts, axis=1)
        spread = np.maximum(sizes * squares - sums**2, 0) / np.maximum(sizes - 1, 1)
        mean = (fractions * sums).sum(axis=1)
        variance = (fractions * (1 - fractions) * spread).sum(axis=1)
        return (1 - self.probabilities[rows]) * (mean**2 + variance)

    def _without(self, rows: Ints) -> tuple[Ints, Floats]:
        """Each stratum's size and sampling fraction once the point of each row is taken out."""
        sizes = np.tile(self._sizes, (len(rows), 1))
        sizes[np.arange(len(rows)), self._strata[rows]] -= 1
        return sizes, np.minimum(self._taken / np.maximum(sizes, 1), 1)


class SimulatedAssociation(Association):
    """Frequencies in drawn samples (replicates × points), for designs without a closed form."""

    def __init__(self, samples: Flags) -> None:
        self._samples = samples.astype(float)
        self.probabilities = self._samples.mean(axis=0)

    def pairs(self, rows: Ints) -> Floats:
        return (1 - self._samples[:, rows]).T @ self._samples / len(self._samples)

    def quadratic(self, rows: Ints, u: Floats) -> Floats:
        return np.mean((1 - self._samples[:, rows]) * (self._samples @ u.T) ** 2, axis=0)
