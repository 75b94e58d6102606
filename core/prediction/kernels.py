"""The formulas φ(d) by which a sample point's weight falls with distance.

Direct sums, the quadtree, simulations and design moments all take φ from here. Distances are
passed squared, which saves a square root for every pair.
"""

from __future__ import annotations

import math
import sys
from abc import ABC, abstractmethod

import numpy as np

from ..arrays import Floats
from .distances import Pairs

LEAST_EXPONENT = -300
"""exp of anything lower weighs nothing beside 1, and underflow makes the processor slow."""

_GREATEST_EXPONENT = 200  # exp of this, times a squared distance, is still finite
_BANDWIDTH_LIMITS = (1e-140, 1e140)  # between these, the square is an ordinary number
_HORIZON_STEPS = 2.0 ** np.arange(1, 65)  # of the squared distance: to 4 billion times as far
_MOST_MULTIPLIED = 32  # above this exponent, `pow` is as quick as repeated squaring


class Kernel(ABC):
    """A weight φ(d) that never rises with the distance d.

    `log_phi` is all that a subclass must give. The others follow from it, and may be overridden
    by quicker closed forms.
    """

    neighbours = 0
    """How many of the nearest sample points count; 0 means all."""

    @abstractmethod
    def log_phi(self, squared: Floats) -> Floats:
        """log φ at `squared` distances, as a new array; -inf where φ is 0."""

    def relative(self, pairs: Pairs) -> Floats:
        """φ(d) / φ(nearest d) for `pairs`, which cannot be 0/0.

        It is finite, but arbitrary, for a place on top of a sample point. A place at which every
        φ is 0 leans on its nearest point.
        """
        floor = pairs.resolution**2
        with np.errstate(all="ignore"):
            greatest = self.log_phi(np.maximum(pairs.nearest, floor))
            phi = np.exp(self.log_phi(np.maximum(pairs.squared, floor)) - greatest)
        if np.isneginf(greatest).any():
            phi = np.where(np.isneginf(greatest), pairs.closest(), phi)
        return np.where(np.isinf(pairs.squared), 0.0, phi)

    def horizon(self, nearest: Floats, fading: float) -> Floats:
        """A squared distance beyond which φ is below exp(-fading) of φ at squared `nearest`."""
        tried = nearest[..., None] * _HORIZON_STEPS
        with np.errstate(all="ignore"):
            faded = self.log_phi(tried) <= self.log_phi(nearest)[..., None] - fading
        return np.where(faded, tried, np.inf).min(axis=-1)

    def closeness(self, pairs: Pairs, available: int) -> Floats:
        """`relative`, limited to the neighbours among the `available` points of each row."""
        phi = self.relative(pairs)
        if 0 < self.neighbours < available:
            phi *= pairs.shares(self.neighbours)
        return phi


class PowerLaw(Kernel):
    """φ(d) = d^-power."""

    power: float

    def log_phi(self, squared: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            logs = np.log(squared)
        logs *= -0.5 * self.power
        return logs

    def relative(self, pairs: Pairs) -> Floats:
        floor = pairs.resolution**2
        ratio = np.maximum(pairs.squared, floor)
        np.divide(np.maximum(pairs.nearest, floor), ratio, out=ratio)
        return power_law(ratio, self.power)

    def horizon(self, nearest: Floats, fading: float) -> Floats:
        return nearest * math.exp(min(2 * fading / float(self.power), _GREATEST_EXPONENT))


class GaussianDecay(Kernel):
    """φ(d) = exp(-d² / 2r²), with r the bandwidth."""

    bandwidth: float

    @property
    def safe_bandwidth(self) -> float:
        """The bandwidth, kept where its square neither overflows nor vanishes."""
        least, greatest = _BANDWIDTH_LIMITS
        return min(max(float(self.bandwidth), least), greatest)

    def log_phi(self, squared: Floats) -> Floats:
        return squared * self._rate

    def relative(self, pairs: Pairs) -> Floats:
        exponent = pairs.squared - pairs.nearest
        with np.errstate(over="ignore", under="ignore"):
            exponent *= self._rate
            return np.exp(exponent, out=np.zeros_like(exponent), where=exponent > LEAST_EXPONENT)

    def horizon(self, nearest: Floats, fading: float) -> Floats:
        return nearest + 2 * self.safe_bandwidth**2 * fading

    @property
    def _rate(self) -> float:
        """The change of log φ with the squared distance."""
        return -0.5 / self.safe_bandwidth**2


class NearestOnly(Kernel):
    """The limit of ever steeper kernels: the nearest points share all the weight."""

    def log_phi(self, squared: Floats) -> Floats:
        """0 for the least of each row, and -inf for the rest."""
        return np.where(squared <= squared.min(axis=-1, keepdims=True), 0.0, -np.inf)

    def relative(self, pairs: Pairs) -> Floats:
        return pairs.closest()

    def horizon(self, nearest: Floats, fading: float) -> Floats:
        return nearest


def power_law(ratio: Floats, power: float) -> Floats:
    """φ(d) / φ(s) under φ(d) = d^-power, from `ratio` = s²/d², which is overwritten.

    For multiples of a half, products and square roots are far quicker than `pow`.
    """
    exponent = power / 2
    with np.errstate(under="ignore"):
        if exponent > _MOST_MULTIPLIED or (4 * exponent) % 1:
            return np.power(ratio, max(exponent, sys.float_info.min), out=ratio)
        whole, quarters = divmod(int(4 * exponent), 4)
        factors = []
        if quarters:
            root = np.sqrt(ratio)
            if quarters >= 2:
                factors.append(root)
            if quarters % 2:
                factors.append(np.sqrt(root))
        while whole > 1:
            if whole % 2:
                factors.append(ratio.copy())
            ratio *= ratio
            whole //= 2
        result = ratio if whole else factors.pop()
        for factor in factors:
            result *= factor
        return result
