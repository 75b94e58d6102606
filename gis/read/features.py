"""One pass over a layer's features, for their positions and chosen attributes."""

from __future__ import annotations

import math
from array import array
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
from qgis.core import (
    QgsExpression,
    QgsExpressionContext,
    QgsFeatureIterator,
    QgsFeatureRequest,
    QgsGeometry,
    QgsPoint,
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


def features_of(
    source: QgsProcessingFeatureSource, request: QgsFeatureRequest | None = None
) -> QgsFeatureIterator:
    """Every feature. QGIS's validity check is off, since it would drop features or stop.

    A selection comes in no fixed order, and a seed would not repeat a run: that is sorted by id.
    """
    unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
    request = request or QgsFeatureRequest()
    peek = source.getFeatures(QgsFeatureRequest().setNoAttributes(), unchecked)
    ids = [feature.id() for feature in islice(peek, 100)]
    peek.close()
    return source.getFeatures(
        request if ids == sorted(ids) else request.addOrderBy("$id"), unchecked
    )


def field_index(source: QgsProcessingFeatureSource, name: str) -> int:
    """The position of a field, or an error that lists the fields there are."""
    index = source.fields().lookupField(name)
    if index < 0:
        names = source.fields().names()
        raise InputError(
            tr('"{0}" has no field called "{1}".').format(source.sourceName(), name),
            tr("Choose one of its fields: {0}.").format(listing(names, most=30))
            if names
            else tr("It has no fields at all. Choose the layer that holds the measurements."),
        )
    return index


class Condition:
    """A user's expression that is true or false for each feature."""

    def __init__(
        self, text: str, source: QgsProcessingFeatureSource, context: QgsExpressionContext
    ) -> None:
        self._expression = QgsExpression(text)
        self._context = context
        if self._expression.hasParserError():
            raise self._failure(self._expression.parserErrorString())
        for name in self._expression.referencedColumns() - {QgsFeatureRequest.ALL_ATTRIBUTES}:
            field_index(source, name)
        context.setFields(source.fields())
        self._expression.prepare(context)

    def holds_for(self, feature: Any) -> bool:
        self._context.setFeature(feature)
        value = self._expression.evaluate(self._context)
        if self._expression.hasEvalError():
            raise self._failure(self._expression.evalErrorString())
        return not is_null(value) and bool(value) and value != "0"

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
    holds: Flags | None
    multipart_rows: Ints


def scan(
    source: QgsProcessingFeatureSource,
    fields: Sequence[str],
    condition: Condition | None,
    progress: Progress,
) -> Scan:
    """Read the positions, the named fields and the condition."""
    expected = max(source.featureCount(), 1)
    check_points(expected)
    columns: dict[str, list[Any]] = {name: [] for name in fields}
    wanted = [(field_index(source, name), cells.append) for name, cells in columns.items()]
    request = QgsFeatureRequest()
    if condition is None:
        request.setSubsetOfAttributes([index for index, _ in wanted])
    ids, coordinates, holds, multipart = array("q"), array("d"), [], []
    for row, feature in enumerate(features_of(source, request)):
        if row % BATCH == 0:
            progress(min(row / expected, 1))
            check_points(row)
        ids.append(feature.id())
        geometry = feature.geometry()
        point: Any = geometry.constGet()
        if type(point) is QgsPoint:
            coordinates.extend((point.x(), point.y()))
        else:  # no geometry, or a multipoint
            parts = _parts(geometry, source)
            coordinates.extend(parts[0] if parts else (math.nan, math.nan))
            if len(parts) > 1:
                multipart.append(row)
        for index, append in wanted:
            cell = feature[index]
            # Under Qt 5 each empty cell is a new object, too dear to keep by the million.
            append(None if type(cell) is QVariant and cell.isNull() else cell)
        if condition is not None:
            holds.append(condition.holds_for(feature))
    xy = np.array(coordinates).reshape(-1, 2)
    xy[~np.isfinite(xy).all(axis=1)] = np.nan
    flags = None if condition is None else np.array(holds, dtype=bool)
    return Scan(np.array(ids, dtype=np.intp), xy, columns, flags, np.array(multipart, np.intp))


def _parts(geometry: QgsGeometry, source: QgsProcessingFeatureSource) -> list[tuple[float, float]]:
    if not geometry.isEmpty() and geometry.type() != QgsWkbTypes.GeometryType.PointGeometry:
        raise InputError(
            tr('"{0}" is not a point layer.').format(source.sourceName()),
            tr('Choose a point layer, or make one with "Centroids".'),
        )
    return [(vertex.x(), vertex.y()) for vertex in geometry.vertices()]
