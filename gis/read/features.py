"""One pass over a layer's features, for their positions and chosen attributes."""

from __future__ import annotations

import math
from array import array
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, islice
from operator import itemgetter
from typing import Any

import numpy as np
from qgis.core import (
    QgsExpression,
    QgsExpressionContext,
    QgsFeature,
    QgsFeatureIterator,
    QgsFeatureRequest,
    QgsGeometry,
    QgsPointXY,
    QgsProcessingFeatureSource,
    QgsWkbTypes,
)

from ...core.arrays import Flags, Floats, Ints
from ...core.errors import InputError
from ...core.language import tr
from ...core.limits import check_points
from ...core.progress import Progress
from ...core.wording import listing
from ..compat import QVariant, is_null

BATCH = 2000
"""Features between two looks at the Cancel button."""

_READ_AT_ONCE = 200
"""Features that still fit the processor's cache."""

_MOST_FIELDS = 0.8
"""From this share of a layer's fields, it is quicker to take them all than one by one."""


_PEEKED = 100
"""Features that show whether a source keeps to the order of its ids."""


def features_of(
    source: QgsProcessingFeatureSource, request: QgsFeatureRequest | None = None
) -> QgsFeatureIterator:
    """Every feature. QGIS's validity check is off, since it would drop features or stop.

    A selection comes in no fixed order, and a seed would not repeat a run: that is sorted by id.
    """
    unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
    request = request or QgsFeatureRequest()
    peek = source.getFeatures(QgsFeatureRequest().setNoAttributes(), unchecked)
    ids = [feature.id() for feature in islice(peek, _PEEKED)]
    peek.close()
    return source.getFeatures(
        request if ids == sorted(ids) else request.addOrderBy("$id"), unchecked
    )


def field_index(source: QgsProcessingFeatureSource, name: str) -> int:
    """The position of a field, or an error that lists the fields there are."""
    index = source.fields().lookupField(name)
    if index < 0:
        names = source.fields().names()
        remedy = tr("Choose one of its fields: {0}.").format(listing(names, most=30))
        if not names:
            remedy = tr("It has no fields at all. Choose the layer that holds the measurements.")
        if source.wkbType() == QgsWkbTypes.Type.NoGeometry:
            remedy += " " + tr(
                'A text file or a workbook may need "Import tree or plot list" (importtable) first.'
            )
        cause = tr('"{0}" has no field called "{1}".').format(source.sourceName(), name)
        raise InputError(cause, remedy)
    return index


class Condition:
    """A user's expression that is true or false for each feature.

    A `strict` one may not give text, as a bare field of "live" and "dead" does. It also lists in
    `undecided` the ids of the features that fail only because a cell is NULL rather than blank
    or 0, as they do under "status" <> 'dead'.
    """

    def __init__(
        self,
        text: str,
        source: QgsProcessingFeatureSource,
        context: QgsExpressionContext,
        strict: bool = False,
    ) -> None:
        self.undecided: list[int] = []
        self._strict = strict
        self._expression = QgsExpression(text)
        self._context = context
        if self._expression.hasParserError():
            raise self._failure(self._expression.parserErrorString())
        names = self._expression.referencedColumns() - {QgsFeatureRequest.ALL_ATTRIBUTES}
        indices = [field_index(source, name) for name in names]
        self._blanks = {i: 0 if source.fields().at(i).isNumeric() else "" for i in indices}
        context.setFields(source.fields())
        self._expression.prepare(context)

    def holds_for(self, feature: Any) -> bool:
        self._context.setFeature(feature)
        value = self._expression.evaluate(self._context)
        if self._expression.hasEvalError():
            raise self._failure(self._expression.evalErrorString())
        if is_null(value):
            if self._strict and self._holds_if_blank(feature):
                self.undecided.append(feature.id())
            return False
        if self._strict and isinstance(value, str) and value not in ("", "0", "1"):
            raise self._failure(tr('it gives "{0}", not true or false').format(value))
        return bool(value) and value != "0"

    def _holds_if_blank(self, feature: QgsFeature) -> bool:
        filled = QgsFeature(feature)
        for index, blank in self._blanks.items():
            if is_null(filled[index]):
                filled[index] = blank
        self._context.setFeature(filled)
        return bool(self._expression.evaluate(self._context) == 1)

    def _failure(self, reason: str) -> InputError:
        return InputError(
            tr("The expression {0} fails: {1}.").format(
                self._expression.expression(), reason.strip().rstrip(".")
            ),
            tr('Write a condition such as "height" > 0, with field names in double quotes.'),
        )


@dataclass
class Scan:
    """What one pass found, a row for each feature."""

    ids: Ints
    xy: Floats
    """NaN for a feature without geometry."""
    columns: dict[str, list[Any]]
    holds: list[Flags | None]
    """The value of each condition; None for one that was None."""
    multipart_rows: Ints


def scan(
    source: QgsProcessingFeatureSource,
    fields: Sequence[str],
    conditions: Sequence[Condition | None],
    progress: Progress,
) -> Scan:
    """Read the positions, the named fields and the conditions."""
    expected = max(source.featureCount(), 1)
    check_points(expected)
    columns: dict[str, list[Any]] = {name: [] for name in fields}
    indices = [field_index(source, name) for name in columns]
    spatial = source.wkbType() != QgsWkbTypes.Type.NoGeometry
    request = QgsFeatureRequest()
    if not any(conditions):
        request.setSubsetOfAttributes(indices)
    features = features_of(source, request)
    ids = array("q")
    coordinates = array("d")
    holds: dict[Condition, list[bool]] = {each: [] for each in conditions if each}
    multipart: list[int] = []
    while batch := list(islice(features, _READ_AT_ONCE)):
        progress(min(len(ids) / expected, 1))
        check_points(len(ids))
        if spatial:
            multipart += [len(ids) + row for row in _add_positions(batch, source, coordinates)]
        ids.extend(map(QgsFeature.id, batch))
        for column, cells in zip(columns.values(), _cells(batch, indices)):
            column += _with_none(cells)
        for condition, values in holds.items():
            values += map(condition.holds_for, batch)
    xy = np.array(coordinates).reshape(-1, 2) if spatial else np.full((len(ids), 2), np.nan)
    xy[~np.isfinite(xy).all(axis=1)] = np.nan
    flags = [np.array(holds[each], dtype=bool) if each else None for each in conditions]
    return Scan(np.array(ids, dtype=np.intp), xy, columns, flags, np.array(multipart, np.intp))


def _cells(batch: list[QgsFeature], indices: list[int]) -> list[Sequence[Any]]:
    """The cells of some fields, field by field."""
    if len(set(indices)) >= _MOST_FIELDS * batch[0].fields().count():
        every = list(zip(*map(QgsFeature.attributes, batch)))
        if len(every) > max(indices, default=0):  # a script may leave a feature's cells short
            return [every[index] for index in indices]
    return [list(map(itemgetter(index), batch)) for index in indices]


def _with_none(cells: Sequence[Any]) -> Sequence[Any]:
    """Under Qt 5 each empty cell is a new object, too dear to keep by the million."""
    if QVariant not in set(map(type, cells)):
        return cells
    return [None if type(cell) is QVariant and cell.isNull() else cell for cell in cells]


def _add_positions(
    batch: list[QgsFeature], source: QgsProcessingFeatureSource, coordinates: array[float]
) -> list[int]:
    """Append each feature's x and y, and return the places of those with several points."""
    geometries = list(map(QgsFeature.geometry, batch))
    try:
        points = list(map(QgsGeometry.asPoint, geometries))
    except (TypeError, ValueError):  # a multipoint, or no geometry
        parts = [_parts(geometry, source) for geometry in geometries]
        coordinates.extend(chain(*(each[0] if each else (math.nan, math.nan) for each in parts)))
        return [row for row, each in enumerate(parts) if len(each) > 1]
    coordinates.extend(chain(*zip(map(QgsPointXY.x, points), map(QgsPointXY.y, points))))
    return []


def _parts(geometry: QgsGeometry, source: QgsProcessingFeatureSource) -> list[tuple[float, float]]:
    if not geometry.isEmpty() and geometry.type() != QgsWkbTypes.GeometryType.PointGeometry:
        raise InputError(
            tr('"{0}" is not a point layer.').format(source.sourceName()),
            tr('Choose a point layer, or make one with "Centroids".'),
        )
    return [(vertex.x(), vertex.y()) for vertex in geometry.vertices()]
