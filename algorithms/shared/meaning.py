"""What a layer and its fields are: the one place that decides it."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
from qgis.core import QgsFeatureRequest, QgsProcessingFeatureSource

from ...core.data.variables import Evidence, Quantity, Variable, with_unit
from ...core.language import tr
from ...core.tally import METRIC, METRIC_FINE, METRIC_MM, US_UNITS, Units
from ...core.tally.plausibility import likeliest_units
from ...core.tally.variables import per_area, plot_variables
from ...gis.read.features import BATCH, features_of
from ...tables.quantities import named_variable
from ...tables.record import LayerMeaning, RowsAre, is_record

UNIT_SETS = (METRIC, METRIC_FINE, US_UNITS, METRIC_MM)
"""In the order of the entries of `UNITS`."""

_PLOT_FIELDS = ("stems", "basal", "dq", "h_top", "trees")
_TALLY_FIELDS = re.compile(r"\bfactor(_\d)?,pred(_\d)?,rmse(_\d)?\b(?!,pred_lo)")
_ROUNDING = 0.02  # the sets of units differ by far more
_TELLING_ROWS = (10, 200)  # fewer may run 1, 2, 3 by chance; more show nothing new


def meaning_of(source: QgsProcessingFeatureSource) -> LayerMeaning:
    """What the layer records. Plot values and tallied trees of version 1.1 show by their fields."""
    names = source.fields().names()
    records = [index for index, name in enumerate(names) if is_record(name)]
    meaning = LayerMeaning.read(source.uniqueValues(index) for index in records)
    present = {name.lower() for name in names}
    if meaning.rows is not RowsAre.UNKNOWN:
        return meaning
    if not present.issuperset(_PLOT_FIELDS):
        is_tally = _TALLY_FIELDS.search(",".join(names).lower())
        return replace(meaning, rows=RowsAre.TALLY) if is_tally else meaning
    units = _units_of_plot_values(source)
    known = plot_variables(units or METRIC).values()
    variables = [each if units else replace(each, unit="") for each in known]
    area = units.names.area if units else ""
    return LayerMeaning(RowsAre.PLOTS, area, 0, [*variables, *meaning.variables])


def identify(
    source: QgsProcessingFeatureSource,
    field: str,
    meaning: LayerMeaning,
    declared: Quantity = Quantity.UNKNOWN,
) -> Variable:
    """What a field is: by the user's word, the layer's record, its alias or name, or its values.

    Values alone show only row numbers and coordinates here. A fit goes on to tell an unknown
    value's kind from how it grows with its proxy (`core/prediction/trend/growth.py`).

    Args:
        source: The layer.
        field: One of its fields.
        meaning: The layer's `meaning_of`.
        declared: What the user says that it is.
    """
    fields = source.fields()
    index = fields.lookupField(field)
    if index < 0:
        return Variable(field)
    name = fields.at(index).name()
    alias = fields.at(index).alias()
    variable = named_variable(name, alias, fields.names())
    if recorded := meaning.variable(name):
        variable = _as_recorded(variable, recorded, alias)
    elif meaning.rows is RowsAre.PLOTS and meaning.area and variable.kind is Quantity.VOLUME:
        variable = per_area(variable, meaning.area)  # by its name alone, "volume_m3" is in m³
    if declared is not Quantity.UNKNOWN:
        return replace(variable, kind=declared, decided=Evidence.DECLARED)
    if variable.kind is Quantity.UNKNOWN:
        return replace(variable, kind=_kind_by_values(source, index), decided=Evidence.VALUES)
    return variable


def decision(variable: Variable) -> str:
    """A sentence for the log that says what a field was taken for, and why."""
    wording = {
        Evidence.DECLARED: tr('"{0}" is {1}, as you say.'),
        Evidence.RECORDED: tr('"{0}" is {1}, as the layer says.'),
        Evidence.NAME: tr('"{0}" is {1}, by its name.'),
        Evidence.VALUES: tr('"{0}" is {1}, by its values.'),
    }[variable.decided]
    return wording.format(variable.name, with_unit(variable.kind.describe(), variable.unit))


def _as_recorded(named: Variable, recorded: Variable, alias: str) -> Variable:
    """The record's kind and unit under the reader's title, which no record holds."""
    unit = recorded.unit or named.unit
    if unit.startswith("/") and named.area == recorded.area:
        unit = named.unit
    variable = replace(recorded, name=named.name, unit=unit, title=named.title)
    title, colon, part = alias.partition(": ")  # as in "Top height (m): prediction"
    if colon:
        return replace(variable, title=named_variable(named.name, title).title, part=part)
    usual = plot_variables(METRIC).get(re.sub(r"_\d+$", "", named.name.lower()))
    return replace(variable, title=usual.title) if usual and not alias else variable


def _kind_by_values(source: QgsProcessingFeatureSource, index: int) -> Quantity:
    fewest, most = _TELLING_ROWS
    features: list[Any] = list(features_of(source, QgsFeatureRequest().setLimit(most)))
    cells = [feature[index] for feature in features]
    if len(cells) < fewest or not all(isinstance(cell, (int, float)) for cell in cells):
        return Quantity.UNKNOWN
    if cells[0] in (0, 1) and (np.diff(cells) == 1).all():
        return Quantity.ID
    centres = [feature.geometry().boundingBox().center() for feature in features]
    for axis in np.array([(centre.x(), centre.y()) for centre in centres]).T:
        if np.abs(axis - cells).max() < _ROUNDING * np.ptp(axis):
            return Quantity.COORDINATE
    return Quantity.UNKNOWN


def _units_of_plot_values(source: QgsProcessingFeatureSource) -> Units | None:
    """Those in which stems and mean diameter give the basal area."""
    features = islice(features_of(source), BATCH)
    rows = [[feature[name] for name in _PLOT_FIELDS[:4]] for feature in features]
    numbers = [[cell if isinstance(cell, (int, float)) else 0 for cell in row] for row in rows]
    table = np.array([row for row in numbers if min(row[:3]) > 0], dtype=float).reshape(-1, 4)
    stems, basal, dq, heights = table.T
    fitting = [
        units
        for units in UNIT_SETS
        if np.isclose(stems * units.basal_areas(dq), basal, _ROUNDING, 0).any()
    ]
    # Beside millimetres, only the heights tell decimetres from metres.
    return likeliest_units(dq, np.where(heights > 0, heights, np.nan), fitting) if fitting else None
