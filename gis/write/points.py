"""A layer's features written out again, with new fields."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import islice
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsField,
    QgsFields,
    QgsGeometry,
    QgsPointXY,
    QgsWkbTypes,
)

from ...core.arrays import Flags, Floats, Ints
from ...core.errors import InputError
from ...core.language import tr
from ...core.progress import Progress, silent
from ...tables.record import LayerMeaning
from ..read.features import BATCH, features_of
from ..read.rows import LayerRows
from .columns import Column, append_fields, with_record
from .formats import own_key
from .outputs import Outputs


def write_points(
    outputs: Outputs,
    name: str,
    layer: LayerRows,
    columns: Sequence[Column],
    progress: Progress = silent,
    keep: Flags | None = None,
    places: tuple[Floats, QgsCoordinateReferenceSystem] | None = None,
    meaning: LayerMeaning | None = None,
) -> dict[str, str]:
    """Write the layer's features (those in `keep`, if given) with the columns appended.

    Args:
        outputs: The run's outputs.
        name: The output's parameter.
        layer: The points, polygons or table whose geometries and fields are copied.
        columns: The new fields, each with a value for every row of the layer.
        progress: Called with the share done.
        keep: True for the rows to write. None means all.
        places: A new position for each row, NaN for none, and their CRS. None keeps the layer's.
        meaning: What the rows are. It is recorded with the columns' variables.

    Returns:
        The name that each column got, by the name that it asked for.
    """
    source = layer.source
    fields = QgsFields(source.fields())
    names = append_fields(fields, columns)
    columns = with_record(fields, columns, meaning, len(layer))
    features = features_of(source)
    finder = _RowFinder(layer)
    options = _key_options(outputs.target(name), layer, fields)
    kind = _geometry_type(source) if places is None else QgsWkbTypes.Type.Point
    crs = source.sourceCrs() if places is None else places[1]
    with outputs.sink(name, fields, kind, crs, options) as sink:
        while batch := list(islice(features, BATCH)):
            progress(finder.done / len(layer))
            rows = finder.rows_of(batch)
            if keep is not None:
                batch = [feature for feature, kept in zip(batch, keep[rows]) if kept]
                rows = rows[keep[rows]]
            _clear_placeholders(batch, fields)
            _append_cells(batch, len(fields), [column.cells(rows) for column in columns])
            if places is not None:
                place(batch, places[0][rows])
            sink.add(batch)
        if finder.done != len(layer):
            raise _changed(layer)
    return names


def _geometry_type(source: Any) -> Any:
    """A virtual layer may not know its type, and a temporary layer needs one."""
    if QgsWkbTypes.flatType(source.wkbType()) != QgsWkbTypes.Type.Unknown:
        return source.wkbType()
    kinds = {each.geometry().wkbType() for each in features_of(source) if each.hasGeometry()}
    if not kinds:
        return QgsWkbTypes.Type.NoGeometry
    if len(kinds) > 1:
        kinds = set(map(QgsWkbTypes.multiType, kinds))
    return kinds.pop() if len(kinds) == 1 else source.wkbType()


def _clear_placeholders(batch: list[QgsFeature], fields: QgsFields) -> None:
    """Until a new row is saved, its key is a word such as "Autogenerate", which is no value."""
    for feature in batch:
        if feature.id() >= 0:
            continue
        for index, cell in enumerate(feature.attributes()):
            is_unset = type(cell).__name__ == "QgsUnsetAttributeValue"  # in newer versions of QGIS
            if is_unset or (isinstance(cell, str) and not _fits(cell, fields.at(index))):
                feature[index] = None


def _fits(text: str, field: Any) -> bool:
    """Whether the text is a value of the field's type, as "12" is of a number."""
    try:
        QgsField(field.name(), field.type()).convertCompatible(text)
    except ValueError:
        return False
    return True


def _append_cells(batch: list[QgsFeature], width: int, columns: list[list[Any]]) -> None:
    """Set the last fields only: taking the others through Python and back costs twice as much."""
    for feature in batch:
        feature.resizeAttributes(width)
    for index, cells in enumerate(columns, width - len(columns)):
        for feature, cell in zip(batch, cells):
            feature[index] = cell


def place(batch: list[QgsFeature], xy: Floats) -> None:
    """Make each feature a point; one whose x is NaN gets no geometry."""
    for feature, (x, y) in zip(batch, xy.tolist()):
        if math.isnan(x):
            feature.clearGeometry()
        else:
            feature.setGeometry(QgsGeometry.fromPointXY(QgsPointXY(x, y)))


class _RowFinder:
    """Matches the features of a second pass to the rows of the first: the order may differ."""

    def __init__(self, layer: LayerRows) -> None:
        self._layer = layer
        self._order: Ints | None = None
        self.done = 0

    def rows_of(self, batch: list[QgsFeature]) -> Ints:
        known = self._layer.ids
        ids = np.array([feature.id() for feature in batch])
        start = self.done
        self.done += len(batch)
        if np.array_equal(known[start : self.done], ids):
            return np.arange(start, self.done)
        if self._order is None:
            self._order = np.argsort(known)
        rows = self._order[np.searchsorted(known, ids, sorter=self._order) % len(known)]
        if not np.array_equal(known[rows], ids):
            raise _changed(self._layer)
        return rows


def _key_options(target: str, layer: LayerRows, fields: QgsFields) -> list[str]:
    """A GeoPackage takes a field called fid as its key; one with repeats must stay a field."""
    fid = next((name for name in fields.names() if name.lower() == "fid"), "")
    return own_key(target, fields) if fid and not layer.is_key(fid) else []


def _changed(layer: LayerRows) -> InputError:
    return InputError(
        tr('"{0}" changed while it was being read.').format(layer.name),
        tr("Save your edits and run the algorithm again."),
    )
