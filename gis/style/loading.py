"""Styling a layer once QGIS has loaded it, and its place in the Layers panel."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from qgis.core import (
    QgsLayerTree,
    QgsProcessingContext,
    QgsProcessingLayerPostProcessorInterface,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt import sip

Style = Callable[[Any], None]
"""Styles a layer. It runs in QGIS's main thread, after the algorithm has finished."""


class _Styler(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, style: Style) -> None:
        super().__init__()
        self._style = style

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        self._style(layer)
        layer.triggerRepaint()
        node = layer.project() and layer.project().layerTreeRoot().findLayer(layer)
        if node is not None:  # the panel folds a legend that was replaced, and heeds only a change
            node.setExpanded(False)
            node.setExpanded(node.itemVisibilityChecked())


_stylers: list[_Styler] = []  # QGIS holds only the C++ half of each


def style_on_load(details: QgsProcessingContext.LayerDetails, style: Style) -> None:
    """Have Processing apply `style` once it has loaded the layer."""
    _stylers[:] = [styler for styler in _stylers if not sip.isdeleted(styler)]
    _stylers.append(_Styler(style))
    details.setPostProcessor(_stylers[-1])


def uncover(raster: Any) -> None:
    """Move the layers of points that a raster's node would hide to just above it, in their order.

    Moving the raster down instead could put it beneath an earlier map.
    """
    siblings = raster.parent().children()
    for node in siblings[siblings.index(raster) + 1 :]:
        layer = node.layer() if QgsLayerTree.isLayer(node) else None
        points = QgsWkbTypes.GeometryType.PointGeometry
        if isinstance(layer, QgsVectorLayer) and layer.geometryType() == points:
            _move_above(node, raster)


def stacked(lower: Style, upper: Style) -> tuple[Style, Style]:
    """The same styles, which also put the upper layer just above the lower, once both are loaded.

    QGIS's own order depends on its version, the files' names and the selected layer.
    """
    ids = ["", ""]

    def apply(place: int, style: Style, layer: Any) -> None:
        style(layer)
        ids[place] = layer.id()
        if layer.project():
            below, above = map(layer.project().layerTreeRoot().findLayer, ids)
            if below is not None and above is not None:
                _move_above(above, below)

    return partial(apply, 0, lower), partial(apply, 1, upper)


def _move_above(node: Any, other: Any) -> None:
    group = other.parent()
    group.insertChildNode(group.children().index(other), node.clone())
    node.parent().removeChildNode(node)
