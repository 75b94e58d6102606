"""Styling a layer once QGIS has loaded it, and its place in the Layers panel."""

from __future__ import annotations

from collections.abc import Callable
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


_stylers: list[_Styler] = []  # QGIS holds only the C++ half of each


def style_on_load(details: QgsProcessingContext.LayerDetails, style: Style) -> None:
    """Have Processing apply `style` once it has loaded the layer."""
    _stylers[:] = [styler for styler in _stylers if not sip.isdeleted(styler)]
    _stylers.append(_Styler(style))
    details.setPostProcessor(_stylers[-1])


def uncover(raster: Any) -> None:
    """Move the layers of points that a raster's node would hide to just above it, in their order.

    So too an unticked layer right beneath it, as its error map may be. Moving the raster down
    instead could put it beneath an earlier map.
    """
    group = raster.parent()
    for depth, node in enumerate(group.children()[group.children().index(raster) + 1 :]):
        layer = node.layer() if QgsLayerTree.isLayer(node) else None
        points = QgsWkbTypes.GeometryType.PointGeometry
        has_points = isinstance(layer, QgsVectorLayer) and layer.geometryType() == points
        if has_points or (depth == 0 and layer is not None and not node.itemVisibilityChecked()):
            group.insertChildNode(group.children().index(raster), node.clone())
            group.removeChildNode(node)
