"""Tables and point layers that an algorithm composes from arrays."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFields,
    QgsGeometry,
    QgsPointXY,
    QgsWkbTypes,
)

from ..core.arrays import Floats
from ..core.progress import Progress, silent
from .columns import Column, append_fields
from .features import BATCH
from .outputs import Outputs


def write_table(
    outputs: Outputs,
    name: str,
    columns: Sequence[Column],
    xy: Floats | None = None,
    crs: QgsCoordinateReferenceSystem | None = None,
    progress: Progress = silent,
) -> None:
    """Write a row for each value of the columns; with `xy`, in `crs`, the rows are points."""
    fields = QgsFields()
    append_fields(fields, columns)
    kind = QgsWkbTypes.Type.NoGeometry if xy is None else QgsWkbTypes.Type.Point
    count = len(columns[0])
    for_spreadsheet = outputs.target(name).lower().endswith((".csv", ".tsv", ".xlsx", ".ods"))
    with outputs.sink(name, fields, kind, crs or QgsCoordinateReferenceSystem()) as sink:
        for start in range(0, count, BATCH):
            progress(start / count)
            rows = slice(start, start + BATCH)
            batch = []
            for cells in zip(*(column.cells(rows) for column in columns)):
                feature = QgsFeature(fields)
                feature.setAttributes([_inert(c) if for_spreadsheet else c for c in cells])
                batch.append(feature)
            for feature, (x, y) in zip(batch, [] if xy is None else xy[rows].tolist()):
                feature.setGeometry(QgsGeometry.fromPointXY(QgsPointXY(x, y)))
            sink.add(batch)


def _inert(cell: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    formula = isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{cell}" if formula else cell
