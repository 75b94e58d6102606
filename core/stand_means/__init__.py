"""Each stand's mean with its error, from plots, rasters and a mixed model.

It needs no plot in the stand, and its error rests on the model. For errors that rest on the
sampling design alone, see `core.estimation`.
"""

from .means import StandMeans, predict_stand_values, predict_stands
from .pieces import Rasters, StandRasters
from .register import StandClasses, StandNumbers

__all__ = [
    "Rasters",
    "StandClasses",
    "StandMeans",
    "StandNumbers",
    "StandRasters",
    "predict_stand_values",
    "predict_stands",
]
