"""A value written inside each polygon that has room for it."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsFillSymbol,
    QgsFontMarkerSymbolLayer,
    QgsGeometryGeneratorSymbolLayer,
    QgsProperty,
    QgsSymbolLayer,
)
from qgis.PyQt.QtGui import QColor, QFont

_TEXT_SIZE = 3  # mm
_HALO = 0.7  # mm, half of it outside the letters
_WHERE_IT_FITS = (
    "if(area($geometry) < 3 * {size}^2, NULL,"
    " with_variable('centre', pole_of_inaccessibility($geometry, 0.5),"
    " if(contains($geometry,"
    " make_ellipse(@centre, 0.3 * {size} * length({text}), 0.5 * {size}, 90, 8)),"
    " @centre, NULL)))"
)
"""The middle of a polygon in mm, if the ellipse of a text fits there."""


def text_symbol(expression: str) -> Any:
    """A symbol that shows the expression's text, and that a layer above covers.

    Labels would not do: QGIS draws those of all layers on top, so that a map would show the
    numbers of the maps beneath it.
    """
    place = _WHERE_IT_FITS.format(text=expression, size=_TEXT_SIZE)
    settings = {"geometryModifier": place, "SymbolType": "Marker", "units": "MM"}
    generator: Any = QgsGeometryGeneratorSymbolLayer.create(settings)
    generator.setRenderingPass(1)
    for halo in (_HALO, 0):
        marker: Any = QgsFontMarkerSymbolLayer(QFont().family(), "1", _TEXT_SIZE, QColor("black"))
        marker.setStrokeColor(QColor("white"))
        marker.setStrokeWidth(halo)
        text = QgsProperty.fromExpression(expression)
        marker.setDataDefinedProperty(QgsSymbolLayer.Property.PropertyCharacter, text)
        generator.subSymbol().appendSymbolLayer(marker)
    generator.subSymbol().deleteSymbolLayer(0)  # the dot that it starts with
    symbol = QgsFillSymbol()
    symbol.changeSymbolLayer(0, generator)
    return symbol
