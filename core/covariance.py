"""Isotropic correlation functions, with gstat's range parameter."""

from __future__ import annotations

from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats
from .language import tr


class CovarianceModel(IntEnum):
    """How the likeness of two marks fades with the distance between them."""

    EXPONENTIAL = 0
    GAUSSIAN = 1
    SPHERICAL = 2
    NUGGET = 3

    def describe(self) -> str:
        """The model's name, in lower case."""
        return (tr("exponential"), tr("Gaussian"), tr("spherical"), tr("pure nugget"))[self]


def correlation(model: CovarianceModel, distance: ArrayLike, range_: float) -> Floats:
    """The correlation at each distance h, for the range parameter a > 0.

    Exponential: exp(-h/a). Gaussian: exp(-h²/a²). Spherical: 1 - 1.5·h/a + 0.5·(h/a)³ up to a and
    0 beyond. Pure nugget: 1 at h = 0, else 0. The correlation falls to 0.05 at about 3a for the
    exponential model and √3·a for the Gaussian.

    Args:
        model: The shape.
        distance: h, an array of any shape.
        range_: a, in the unit of the distances.
    """
    h = np.asarray(distance, dtype=float)
    if model == CovarianceModel.NUGGET:
        return (h == 0).astype(float)
    h = h / range_
    if model == CovarianceModel.EXPONENTIAL:
        return np.exp(-h)
    if model == CovarianceModel.GAUSSIAN:
        return np.exp(-h * h)
    h = np.minimum(h, 1.0)
    return 1 - h * (1.5 - 0.5 * h * h)
