"""Arrays as the fields of an output."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from qgis.core import QgsFields

from ..compat import make_field

SHAPEFILE_NAME = 10
"""Bytes in a field name."""

_KINDS = {"f": float, "i": int, "u": int, "b": int}
_WIDE = 10**9  # from ten digits on, a shapefile takes an integer for one of 64 bits


@dataclass
class Column:
    """A field to write. Its type follows the array's; NaN and masked cells are left empty.

    Args:
        name: The field's name, at most 10 bytes so that a shapefile keeps it.
        alias: The name that QGIS shows.
        values: One for each row.
    """

    name: str
    alias: str
    values: ArrayLike

    def __post_init__(self) -> None:
        self._array = np.ma.asarray(self.values)
        self.kind: type = _KINDS.get(self._array.dtype.kind, str)
        if self.kind is float:
            self._array = np.ma.masked_invalid(self._array)
        elif self.kind is int:
            self._array = self._array.astype(np.int64)
        self.wide = self.kind is int and bool((abs(self._array.compressed()) >= _WIDE).any())

    def __len__(self) -> int:
        return len(self._array)

    def cells(self, rows: Any) -> list[Any]:
        """Some of the values as Python's own types, since QGIS refuses NumPy's."""
        return self._array[rows].tolist()


def append_fields(fields: QgsFields, columns: Sequence[Column]) -> dict[str, str]:
    """Add the columns' fields, and return the name each got: a taken one gets a suffix."""
    names = {}
    for column in columns:
        name = free_name(column.name, fields)
        fields.append(make_field(name, column.kind, column.alias, column.wide))
        names[column.name] = name
    return names


def free_name(wanted: str, fields: QgsFields) -> str:
    """`wanted`, with QGIS's usual suffix if a field has that name in any letter case."""
    taken = {name.lower() for name in fields.names()}
    name = wanted
    number = 1
    while name.lower() in taken:
        number += 1
        name = f"{wanted[: SHAPEFILE_NAME - 1 - len(str(number))]}_{number}"
    return name


def without_aliases(fields: QgsFields) -> QgsFields:
    """A copy of the fields for formats that cannot store an alias."""
    bare = QgsFields()
    for field in fields.toList():
        field.setAlias("")
        bare.append(field)
    return bare


def set_aliases(layer: Any, aliases: Mapping[str, str]) -> None:
    """Give a layer's fields their readable names, which most formats cannot store."""
    for name, alias in aliases.items():
        if (index := layer.fields().indexFromName(name)) >= 0:
            layer.setFieldAlias(index, alias)
