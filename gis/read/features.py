"""One pass over a layer's features, for chosen attributes and a user's conditions."""

from __future__ import annotations

from array import array
from collections.abc import Callable, Sequence
from itertools import islice
from operator import itemgetter
from typing import Any

import numpy as np
from qgis.core import (
    QgsExpression,
    QgsExpressionContext,
    QgsFeature,
    QgsFeatureIterator,
    QgsFeatureRequest,
    QgsProcessingFeatureSource,
    QgsWkbTypes,
)

from ...core.arrays import Ints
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


def scan(
    source: QgsProcessingFeatureSource,
    fields: Sequence[str],
    take: Callable[[int, list[QgsFeature]], None],
    progress: Progress,
    all_fields: bool = False,
) -> tuple[Ints, dict[str, list[Any]]]:
    """The id of every feature, and the cells of the named fields.

    Args:
        take: Gets each batch of features after the row of its first, to read what else it needs.
        all_fields: Whether those features must have the other fields too.
    """
    expected = max(source.featureCount(), 1)
    check_points(expected)
    columns: dict[str, list[Any]] = {name: [] for name in fields}
    indices = [field_index(source, name) for name in columns]
    request = QgsFeatureRequest()
    if not all_fields:
        request.setSubsetOfAttributes(indices)
    features = features_of(source, request)

    ids = array("q")
    while batch := list(islice(features, _READ_AT_ONCE)):
        progress(min(len(ids) / expected, 1))
        check_points(len(ids))
        take(len(ids), batch)
        ids.extend(map(QgsFeature.id, batch))
        for column, cells in zip(columns.values(), _cells(batch, indices)):
            column += _with_none(cells)
    return np.array(ids, dtype=np.intp), columns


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
