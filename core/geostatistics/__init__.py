"""Variograms, kriging, and corrections for samples that prefer high or low marks."""

from ..covariance import CovarianceModel
from .empirical import EmpiricalVariogram, empirical_variogram
from .fitting import fit_least_squares, fit_reml
from .informative import informative_p
from .kriging import OrdinaryKriging
from .lattice import Area, ConvexArea
from .model import Variogram
from .preferential import PreferentialFit, fit_preferential
from .ratio import DensityRatio, density_ratio

__all__ = [
    "Area",
    "ConvexArea",
    "CovarianceModel",
    "DensityRatio",
    "EmpiricalVariogram",
    "OrdinaryKriging",
    "PreferentialFit",
    "Variogram",
    "density_ratio",
    "empirical_variogram",
    "fit_least_squares",
    "fit_preferential",
    "fit_reml",
    "informative_p",
]
