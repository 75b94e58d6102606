"""The statistics of DesignMap, on NumPy arrays and without QGIS.

Mapping is exported here. Each subpackage lists its own public names in `__all__`.
"""

from .data.grid import Bounds, Grid
from .data.survey import Survey
from .errors import DesignMapError, InputError
from .parallel import use_threads
from .prediction import ErrorEstimator, Function, Method, ProxyModel, Sample, fit_map

__all__ = [
    "Bounds",
    "DesignMapError",
    "ErrorEstimator",
    "Function",
    "Grid",
    "InputError",
    "Method",
    "ProxyModel",
    "Sample",
    "Survey",
    "fit_map",
    "use_threads",
]
