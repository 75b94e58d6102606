"""Tables and point layers that an algorithm composes from arrays."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFields,
    QgsWkbTypes,
)

from ...core.arrays import Floats
from ...core.progress import Progress, silent
from ...tables.record import LayerMeaning
from ..read.features import BATCH
from .columns import Column, append_fields, with_record
from .formats import own_key
from .outputs import Outputs
from .points import place

_FORMULA = re.compile(r"\s*(?:[=@]|[-+](?![\d.,]*$))")


def write_table(
    outputs: Outputs,
    name: str,
    columns: Sequence[Column],
    xy: Floats | None = None,
    crs: QgsCoordinateReferenceSystem | None = None,
    progress: Progress = silent,
    meaning: LayerMeaning | None = None,
) -> None:
    """Write a row for each value of the columns.

    Args:
        outputs: The run's outputs.
        name: The output's parameter.
        columns: The fields, all of one length.
        xy: Positions as (rows, 2), which make the rows points. None gives a bare table.
        crs: The CRS of `xy`, if it has one.
        progress: Called with the share done.
        meaning: What the rows are. It is recorded with the columns' variables.
    """
    as_text = outputs.target(name).lower().endswith((".csv", ".tsv"))
    fields = QgsFields()
    if as_text:
        columns = [replace(column, name=_inert(column.name)) for column in columns]
    count = len(columns[0])
    append_fields(fields, columns, rounded=xy is None)
    columns = with_record(fields, columns, meaning, count)
    kind = QgsWkbTypes.Type.NoGeometry if xy is None else QgsWkbTypes.Type.Point
    crs = crs or QgsCoordinateReferenceSystem()
    with outputs.sink(name, fields, kind, crs, own_key(outputs.target(name), fields)) as sink:
        for start in range(0, count, BATCH):
            progress(start / count)
            rows = slice(start, start + BATCH)
            batch = []
            for cells in zip(*(column.cells(rows) for column in columns)):
                feature = QgsFeature(fields)
                feature.setAttributes(list(map(_inert, cells) if as_text else cells))
                batch.append(feature)
            if xy is not None:
                place(batch, xy[rows])
            sink.add(batch)


def _inert(cell: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell
