"""Variogram models with a nugget."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..covariance import CovarianceModel, correlation
from ..errors import InputError
from ..language import tr

MODELS = (CovarianceModel.EXPONENTIAL, CovarianceModel.GAUSSIAN, CovarianceModel.SPHERICAL)


@dataclass(frozen=True)
class Variogram:
    """γ(h) = nugget + partial_sill·(1 - correlation(h)) between two different points.

    Args:
        model: The shape of the correlation.
        nugget: The variance that is unrelated to position, in the square of the marks' unit.
        partial_sill: The variance that position explains, in the same unit.
        range: gstat's range parameter, the a of exp(-h/a) and exp(-h²/a²), in the units of the
            coordinates.

    Example:
        >>> Variogram(CovarianceModel.SPHERICAL, 1, 4, range=10).gamma([5, 20]).tolist()
        [3.75, 5.0]
    """

    model: CovarianceModel
    nugget: float
    partial_sill: float
    range: float

    def __post_init__(self) -> None:
        numbers = (self.nugget, self.partial_sill, self.range)
        usable = all(math.isfinite(number) and number >= 0 for number in numbers)
        lacks_range = self.range == 0 and self.model != CovarianceModel.NUGGET
        if lacks_range or not usable:
            raise InputError(
                tr("The variogram has nugget {0}, partial sill {1} and range {2}.").format(
                    *numbers
                ),
                tr("Give a positive range, and a nugget and partial sill of 0 or more."),
            )

    @classmethod
    def flat(cls, variance: float) -> Variogram:
        """A pure nugget: near points are no more alike than far ones."""
        return cls(CovarianceModel.NUGGET, variance, 0.0, 0.0)

    @property
    def sill(self) -> float:
        """The variance of a mark: nugget plus partial sill."""
        return self.nugget + self.partial_sill

    @property
    def nugget_share(self) -> float:
        """The part of the sill that position does not explain."""
        return self.nugget / self.sill if self.sill else 1.0

    @property
    def effective_range(self) -> float:
        """Where the correlation has fallen to 0.05; for the spherical model, to 0."""
        factors = {CovarianceModel.EXPONENTIAL: 3, CovarianceModel.GAUSSIAN: math.sqrt(3)}
        return self.range * factors.get(self.model, 1)

    def covariance(self, distance: ArrayLike) -> Floats:
        """The covariance of two different points at `distance`, which the nugget is no part of."""
        return self.partial_sill * correlation(self.model, distance, self.range)

    def gamma(self, distance: ArrayLike) -> Floats:
        """The semivariance of two different points at `distance`."""
        return np.asarray(self.sill - self.covariance(distance))
