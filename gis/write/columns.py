"""Arrays as the fields of an output."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from qgis.core import QgsEditorWidgetSetup, QgsFields

from ...core.data.variables import Quantity
from ...core.language import tr
from ...report.table import Column
from ...tables.numbers import HUGE
from ...tables.record import FIELD, SHAPEFILE_NAME, LayerMeaning, is_record
from ..compat import make_field

_NUMBER_WIDGET = "Range"  # the one that shows fewer decimals than are stored

_WIDE = 10**9  # from ten digits on, a shapefile takes an integer for one of 64 bits


def append_fields(
    fields: QgsFields, columns: Sequence[Column], rounded: bool = False
) -> dict[str, str]:
    """Add the columns' fields, and return the name each got: a taken one gets a suffix.

    A heading that another field has too is followed by that name. Variables are shown with few
    decimals, and if `rounded` so are other numbers with a heading.
    """
    names = {}
    for column in columns:
        name = free_name(column.name, fields)
        alias = column.heading if name == column.name else free_alias(column.heading, name, fields)
        wide = column.kind is int and bool((abs(column.array.compressed()) >= _WIDE).any())
        field = make_field(name, column.kind, alias, wide)
        if alias and column.kind is float and (rounded or column.variable is not None):
            shown = {"Precision": column.shown_decimals(), "Min": -HUGE, "Max": HUGE}
            field.setEditorWidgetSetup(
                QgsEditorWidgetSetup(_NUMBER_WIDGET, {**shown, "AllowNull": True})
            )
        fields.append(field)
        names[column.name] = name
    return names


def with_record(
    fields: QgsFields, columns: Sequence[Column], meaning: LayerMeaning | None, count: int
) -> list[Column]:
    """The columns, which are the last of `fields`, and the record of what their `count` rows mean.

    Its fields are added too. There are none if nothing is known and no older record could mislead.
    """
    names = fields.names()[len(fields) - len(columns) :]
    variables = [
        replace(column.variable, name=name)
        for name, column in zip(names, columns)
        if column.variable is not None
    ]
    if not any(map(is_record, fields.names())):
        variables = [each for each in variables if each.unit or each.kind is not Quantity.UNKNOWN]
    records = [
        Column(FIELD, tr("Units and kinds"), np.broadcast_to(np.array(text, object), count))
        for text in replace(meaning or LayerMeaning(), variables=variables).texts()
    ]
    append_fields(fields, records)
    return [*columns, *records]


def free_name(wanted: str, fields: QgsFields) -> str:
    """`wanted`, with QGIS's usual suffix if a field has that name in any letter case."""
    taken = {name.lower() for name in fields.names()}
    name = wanted
    number = 1
    while name.lower() in taken:
        number += 1
        name = f"{wanted[: SHAPEFILE_NAME - 1 - len(str(number))]}_{number}"
    return name


def free_alias(wanted: str, name: str, fields: QgsFields) -> str:
    """`wanted`, followed by its field's `name` if one of the `fields` has that heading."""
    taken = wanted and any(wanted == field.alias() for field in fields.toList())
    return f"{wanted} [{name}]" if taken else wanted


def without_aliases(fields: QgsFields) -> QgsFields:
    """A copy of the fields for formats that cannot store an alias."""
    bare = QgsFields()
    for field in fields.toList():
        field.setAlias("")
        bare.append(field)
    return bare


def dress_fields(layer: Any, fields: QgsFields) -> None:
    """Give a layer the aliases and shown decimals of these fields, which few formats store.

    The record is for later steps, so the attribute table hides it.
    """
    for field in fields.toList():
        index = layer.fields().indexFromName(field.name())
        if index >= 0 and field.alias():
            layer.setFieldAlias(index, field.alias())
        if index >= 0 and field.editorWidgetSetup().type() == _NUMBER_WIDGET:
            layer.setEditorWidgetSetup(index, field.editorWidgetSetup())
        if index >= 0 and is_record(field.name()):
            table = layer.attributeTableConfig()
            table.update(layer.fields())
            table.setColumnHidden([each.name for each in table.columns()].index(field.name()), True)
            layer.setAttributeTableConfig(table)
