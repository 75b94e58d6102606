"""Arrays as the fields of an output."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from qgis.core import QgsFields

from ...report.table import Column
from ..compat import make_field

SHAPEFILE_NAME = 10
"""Bytes in a field name."""

_WIDE = 10**9  # from ten digits on, a shapefile takes an integer for one of 64 bits


def append_fields(fields: QgsFields, columns: Sequence[Column]) -> dict[str, str]:
    """Add the columns' fields, and return the name each got: a taken one gets a suffix."""
    names = {}
    for column in columns:
        name = free_name(column.name, fields)
        wide = column.kind is int and bool((abs(column.array.compressed()) >= _WIDE).any())
        fields.append(make_field(name, column.kind, column.heading, wide))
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
