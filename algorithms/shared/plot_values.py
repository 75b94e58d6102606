"""Recognising a layer that "Plot values from a tree tally" wrote, in whatever format."""

from __future__ import annotations

from qgis.core import QgsProcessingFeatureSource

from ...tables.record import RowsAre
from .meaning import UNIT_SETS, meaning_of

__all__ = ["PLOT_VALUES", "UNIT_SETS", "holds_plot_values"]

PLOT_VALUES = ("trees", "stems", "basal", "dq", "h_lorey", "h_top", "h_top_rmse")
"""The fields that are always written."""


def holds_plot_values(source: QgsProcessingFeatureSource) -> bool:
    """Whether it is such a layer, so that its zeros are real."""
    return meaning_of(source).rows is RowsAre.PLOTS
