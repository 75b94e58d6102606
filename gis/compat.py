"""What differs between QGIS 3.22 and later versions."""

from __future__ import annotations

from typing import Any

import qgis.core
from qgis.core import Qgis, QgsApplication, QgsField, QgsProcessingContext
from qgis.PyQt import QtCore

_core: Any = qgis.core  # QGIS's type stubs lack its exceptions
QgsCsException = _core.QgsCsException
QgsProcessingException = _core.QgsProcessingException

QVariant: Any = QtCore.QVariant
"""The class of an empty cell under Qt 5. Under Qt 6 an empty cell, and QGIS's NULL, is None."""


def make_field(name: str, kind: type, alias: str = "", wide: bool = False) -> QgsField:
    """A field that holds Python's `float`, `int` or `str`; `wide` integers have 64 bits."""
    core: Any = QtCore
    if Qgis.versionInt() >= 33800:
        types = core.QMetaType.Type
        text = core.QMetaType.Type.QString
    else:
        types = core.QVariant
        text = core.QVariant.String
    whole = types.LongLong if wide else types.Int
    field = QgsField(name, {float: types.Double, int: whole, str: text}[kind])
    field.setAlias(alias)
    return field


def is_null(value: object) -> bool:
    """Whether an attribute is empty."""
    return value is None or (type(value) is QVariant and QVariant.isNull(value))


def allowed_threads(context: QgsProcessingContext) -> int:
    """The user's limit on threads; 0 or less means no limit."""
    limits = [QgsApplication.maxThreads()]
    if hasattr(context, "maximumThreads"):  # from QGIS 3.32
        limits.append(context.maximumThreads())
    return min((limit for limit in limits if limit > 0), default=0)
