"""What reports and legends call a field."""

from __future__ import annotations

from qgis.core import QgsProcessingFeatureSource

from ...report.tally import Captions
from ...report.units import is_amount, unit_of
from .plot_values import PLOT_VALUES, units_of_plot_values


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
    units = units_of_plot_values(source)
    if units is None:
        return name
    if name in PLOT_VALUES:
        return getattr(Captions(units), name)
    return Captions(units).value(name) if is_amount(unit_of(name)) else name
