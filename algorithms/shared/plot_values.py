"""Recognising a layer that "Plot values from a tree tally" wrote, in whatever format."""

from __future__ import annotations

import math
from itertools import islice

import numpy as np
from qgis.core import QgsProcessingFeatureSource

from ...core.tally import METRIC, METRIC_FINE, US_UNITS, Units
from ...gis.read.features import BATCH, features_of

UNIT_SETS = (METRIC, METRIC_FINE, US_UNITS)
"""In the order of the entries of `UNITS`."""

TREE_SIZES = ("dq", "h_lorey", "h_top", "h_top_rmse")
"""The fields that are not per hectare or acre, and that are empty in a plot without trees."""

PLOT_VALUES = ("trees", "stems", "basal", *TREE_SIZES)
"""The fields that are always written."""

_TELLING = {"trees", "stems", "basal", "dq", "h_top"}
_STOCKING = ("stems", "basal", "dq")
_ROUNDING = 0.02  # the sets of units differ by far more


def holds_plot_values(source: QgsProcessingFeatureSource) -> bool:
    """Whether it is such a layer, so that its zeros are real."""
    return {name.lower() for name in source.fields().names()} >= _TELLING


def is_tree_size(source: QgsProcessingFeatureSource, field: str) -> bool:
    """Whether a field is one of such a layer's `TREE_SIZES`."""
    return field.lower() in TREE_SIZES and holds_plot_values(source)


def units_of_plot_values(source: QgsProcessingFeatureSource) -> Units | None:
    """Those in which stems and mean diameter give the basal area; None for any other layer."""
    if not holds_plot_values(source):
        return None
    for feature in islice(features_of(source), BATCH):
        cells = [feature[name] for name in _STOCKING]
        if all(isinstance(cell, (int, float)) and cell > 0 for cell in cells):
            stems, basal, dq = cells
            for units in UNIT_SETS:
                expected = stems * units.basal_areas(np.array([dq]))[0]
                if math.isclose(expected, basal, rel_tol=_ROUNDING):
                    return units
    return None
