"""Variograms, kriging, and corrections for samples that prefer high or low marks."""

from .empirical import EmpiricalVariogram, empirical_variogram
from .fitting import fit_least_squares, fit_reml
from .kriging import OrdinaryKriging
from .model import Variogram

__all__ = [
    "EmpiricalVariogram",
    "OrdinaryKriging",
    "Variogram",
    "empirical_variogram",
    "fit_least_squares",
    "fit_reml",
]
