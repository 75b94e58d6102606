"""What reports and legends call a field."""

from __future__ import annotations

import math
from itertools import islice

import numpy as np
from qgis.core import QgsProcessingFeatureSource

from ...core.tally import METRIC, METRIC_FINE, US_UNITS, Units
from ...gis.read.features import BATCH, features_of
from ...report.tally import Captions
from ...report.units import is_amount, unit_of

_STOCKING = ("stems", "basal", "dq")
_PLOT_VALUES = (*_STOCKING, "h_lorey", "h_top", "h_top_rmse")
_ROUNDING = 0.02  # the sets of units differ by far more


def caption_of(source: QgsProcessingFeatureSource, field: str) -> str:
    """The field's alias, which may hold its unit, or else its name.

    Most files cannot store aliases, so those of plot values are worked out again. By its name
    alone, a plot's "volume_m3" would pass for m³ where it is m³/ha.
    """
    fields = source.fields()
    index = fields.lookupField(field)
    if index < 0:
        return field
    name = fields.at(index).name()
    if alias := fields.at(index).alias():
        return alias
    units = _units_of_plot_values(source)
    if units is None:
        return name
    if name in _PLOT_VALUES:
        return getattr(Captions(units), name)
    return Captions(units).value(name) if is_amount(unit_of(name)) else name


def _units_of_plot_values(source: QgsProcessingFeatureSource) -> Units | None:
    """Those in which stems and mean diameter give the basal area; None for any other layer."""
    if not set(_PLOT_VALUES) <= set(source.fields().names()):
        return None
    for feature in islice(features_of(source), BATCH):
        cells = [feature[name] for name in _STOCKING]
        if all(isinstance(cell, (int, float)) and cell > 0 for cell in cells):
            stems, basal, dq = cells
            for units in (METRIC, METRIC_FINE, US_UNITS):
                expected = stems * units.basal_areas(np.array([dq]))[0]
                if math.isclose(expected, basal, rel_tol=_ROUNDING):
                    return units
    return None
