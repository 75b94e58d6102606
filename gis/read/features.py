"""One pass over a layer's features, for their ids and chosen attributes."""

from __future__ import annotations

from array import array
from collections.abc import Callable, Sequence
from itertools import islice
from operator import itemgetter
from typing import Any

import numpy as np
from qgis.core import (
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
from ..compat import QVariant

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
