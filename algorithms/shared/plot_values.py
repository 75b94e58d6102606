"""Recognising a layer that "Plot values from a tree tally" wrote, in whatever format."""

from __future__ import annotations

import math
from itertools import islice

import numpy as np
from qgis.core import QgsProcessingFeatureSource

from ...core.tally import METRIC, METRIC_FINE, METRIC_MM, US_UNITS, Units
from ...core.tally.plausibility import likeliest_units
from ...gis.read.features import BATCH, features_of

UNIT_SETS = (METRIC, METRIC_FINE, US_UNITS, METRIC_MM)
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
    names = [*_STOCKING, "h_top"]
    rows = [[feature[name] for name in names] for feature in islice(features_of(source), BATCH)]
    numbers = [[cell if isinstance(cell, (int, float)) else 0 for cell in row] for row in rows]
    table = np.array([row for row in numbers if min(row[:-1]) > 0], dtype=float)
    for stems, basal, dq, _ in table:
        fitting = [
            units
            for units in UNIT_SETS
            if math.isclose(stems * units.basal_areas(np.array([dq]))[0], basal, rel_tol=_ROUNDING)
        ]
        if fitting:  # beside millimetres, only the heights tell decimetres from metres
            heights = np.where(table[:, 3] > 0, table[:, 3], np.nan)
            return likeliest_units(table[:, 2], heights, fitting)
    return None
