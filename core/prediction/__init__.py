"""Predicting a mark where it was not measured."""

from ..interpolator import Interpolator
from .comparison import Score, compare_methods
from .fitted import FittedMap, fit_map
from .interpolators.functions import GaussianKernel, InverseDistance, NearestNeighbour, SampleMean
from .method import ErrorEstimator, Function, Method, ProxyModel
from .predictor import Prediction
from .sample import Sample

__all__ = [
    "ErrorEstimator",
    "FittedMap",
    "Function",
    "GaussianKernel",
    "Interpolator",
    "InverseDistance",
    "Method",
    "NearestNeighbour",
    "Prediction",
    "ProxyModel",
    "Sample",
    "SampleMean",
    "Score",
    "compare_methods",
    "fit_map",
]
