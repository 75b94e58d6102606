"""The fields of a layer as arrays, whatever its geometry."""

from __future__ import annotations

import math
from itertools import compress
from typing import Any

import numpy as np
from qgis.core import QgsProcessingFeatureSource
from qgis.PyQt.QtCore import QDate, QDateTime, Qt, QTime

from ...core.arrays import Flags, Floats, Ints, Labels
from ...core.errors import InputError
from ...core.language import tr
from ...core.wording import MOST_LISTED, row_listing
from ...tables.numbers import HUGE, is_error, parse_numbers, tidy
from ...tables.table import FILE_ROW
from ..compat import is_null
from ..log import Log
from .features import field_index


class LayerRows:
    """Chosen fields of every feature, in the layer's order.

    Args:
        source: The layer.
        ids: The feature id of each row.
        columns: The cells of each field that was read, with its `key_fields`.
        log: Takes the warnings.

    Attributes:
        counted: The rows that the user's expression takes for trees; without one, all.
    """

    def __init__(
        self, source: QgsProcessingFeatureSource, ids: Ints, columns: dict[str, list[Any]], log: Log
    ) -> None:
        self.source = source
        self.name = source.sourceName()
        self.ids = ids
        self._columns = columns
        self._labels: dict[str, Labels] = {}
        self.log = log
        self.counted: Flags = np.ones(len(ids), dtype=bool)
        self._whole: LayerRows | None = None

    @property
    def whole(self) -> LayerRows:
        """Every row of the layer, even if those that do not count were dropped here."""
        return self if self._whole is None else self._whole

    def spread(self, values: Any) -> Any:
        """An array for the rows here as one for the `whole`, masked in the dropped rows."""
        if self._whole is None:
            return values
        spread: Any = np.ma.masked_array(np.zeros(len(self._whole), values.dtype), mask=True)
        spread[self._whole.counted] = values
        return spread

    def _drop_uncounted(self) -> None:
        kept = self.counted
        self._whole = LayerRows(self.source, self.ids, self._columns, self.log)
        self._whole.counted = kept
        self.ids = self.ids[kept]
        self._columns = {name: list(compress(cells, kept)) for name, cells in self._columns.items()}
        self.counted = kept[kept]

    def __len__(self) -> int:
        return len(self.ids)

    def numbers(self, field: str, needed: Flags | None = None) -> Floats:
        """A field as numbers, NaN where it is empty.

        Text that is no number is an error in the `needed` rows (default: all), and NaN elsewhere.
        """
        cells = self._columns[field]
        needed = np.ones(len(self), dtype=bool) if needed is None else needed
        if self.is_numeric(field):
            if not set(map(type, cells)) <= {int, float, type(None)}:
                cells = [cell if isinstance(cell, (int, float)) else None for cell in cells]
            values = np.array(cells, dtype=float)
        else:
            values = self._parse(field, needed)
        infinite = np.abs(values) > HUGE
        wording = tr('"{field}" is a no-data code or infinite in {rows}; that is treated as empty.')
        self.flag("infinite-value", infinite & needed, wording, field)
        values[infinite] = np.nan
        return values

    def labels(self, field: str) -> Labels:
        """A field as trimmed text, "" where it is empty or a spreadsheet's error value."""
        if field not in self._labels:
            self._labels[field] = self._read_labels(field)
        return self._labels[field].copy()

    def distinct_labels(self, field: str) -> set[str]:
        """The different values among a field's `labels`."""
        return set(_texts(self._columns[field]))

    def is_numeric(self, field: str) -> bool:
        """Whether a field is stored as numbers."""
        return bool(self.source.fields().at(field_index(self.source, field)).isNumeric())

    def is_key(self, field: str) -> bool:
        """Whether a field holds a different whole number, 0 or more, in every row."""
        cells = self._columns[field]
        whole = all(type(cell) is int and cell >= 0 for cell in cells)
        return whole and len(set(cells)) == len(cells)

    def name_rows(self, rows: Ints | Flags, field: str | None = None) -> str:
        """Rows for a message, counted from 1, with their values in `field` if it is given."""
        indices = _positions(rows)
        if self._whole is not None:
            return self._whole.name_rows(np.flatnonzero(self._whole.counted)[indices], field)
        names = []
        for row in indices[:MOST_LISTED]:
            details = [f'"{_text(self._columns[field][row])}"'] if field else []
            if FILE_ROW in self._columns and (line := _text(self._columns[FILE_ROW][row])):
                details.append(tr("row {0} of the file").format(line))
            if self.ids[row] not in (row, row + 1):
                details.append(tr("feature id {0}").format(self.ids[row]))
            names.append(f"{row + 1} ({', '.join(details)})" if details else str(row + 1))
        return row_listing(names, len(indices))

    def flag(
        self, code: str, rows: Ints | Flags, wording: str, field: str = "", **values: object
    ) -> None:
        """Warn about some rows, if there are any.

        In the `wording`, {rows} names the rows, {field} the `field`, and {cells} the rows with
        their cells in it. Other names are taken from the `values`.
        """
        if len(indices := _positions(rows)):
            self.log.flag(code, self._about(indices, wording, field, values), indices)

    def refuse(
        self, rows: Ints | Flags, wording: str, remedy: str, field: str = "", **values: object
    ) -> None:
        """Stop if there are any such rows. The cause is worded as in `flag`."""
        if len(indices := _positions(rows)):
            raise InputError(self._about(indices, wording, field, values), remedy)

    def _about(self, rows: Ints, wording: str, field: str, values: dict[str, object]) -> str:
        cells = self.name_rows(rows, field)
        return wording.format(field=field, rows=self.name_rows(rows), cells=cells, **values)

    def _read_labels(self, field: str) -> Labels:
        texts = _texts(self._columns[field])
        labels = np.array(texts, dtype=object)
        errors = set() if self.is_numeric(field) else set(filter(is_error, set(texts)))
        if errors:
            rows = np.flatnonzero([text in errors for text in texts])
            self._tell_errors(field, rows)
            labels[rows] = ""
        return labels

    def _parse(self, field: str, needed: Flags) -> Floats:
        parsed = parse_numbers(_texts(self._columns[field]))
        self._tell_errors(field, parsed.errors[needed[parsed.errors]])
        self.refuse(
            parsed.unreadable[needed[parsed.unreadable]],
            tr('"{field}" is not a number in {cells}.'),
            tr("Choose a field of numbers, or leave only a number or nothing in those cells."),
            field,
        )
        self.refuse(
            parsed.ambiguous[needed[parsed.ambiguous]],
            tr('"{field}" could hold decimals or thousands in {cells}.'),
            tr("Write the numbers with a decimal point and no thousands separator."),
            field,
        )
        return parsed.values

    def _tell_errors(self, field: str, rows: Ints) -> None:
        wording = tr(
            '"{field}" holds a spreadsheet\'s error value in {cells}; that is treated as empty.'
        )
        self.flag("error-value", rows, wording, field)


def key_fields(source: QgsProcessingFeatureSource) -> list[str]:
    """The fields that are always read, since they tell the rows apart."""
    return [name for name in source.fields().names() if name.lower() in ("fid", FILE_ROW)]


def _positions(rows: Any) -> Ints:
    return np.flatnonzero(rows) if rows.dtype == bool else rows


def _texts(cells: list[Any]) -> list[str]:
    """`_text` of every cell; each different value is converted once."""
    if not set(map(type, cells)) <= {str, int, float, type(None)}:
        return list(map(_text, cells))
    text_of = {cell: _text(cell) for cell in set(cells)}
    return list(map(text_of.__getitem__, cells))


def _text(cell: Any) -> str:
    if isinstance(cell, str):
        return tidy(cell)
    if isinstance(cell, float):
        return "" if math.isnan(cell) else str(int(cell) if cell.is_integer() else cell)
    if isinstance(cell, int):  # true and false too
        return str(int(cell))
    if isinstance(cell, (QDate, QDateTime, QTime)):
        return cell.toString(Qt.DateFormat.ISODate)
    return "" if is_null(cell) else str(cell)
