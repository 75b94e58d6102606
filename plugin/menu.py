"""The DesignMap entries in the Plugins menu."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from qgis.core import QgsApplication
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QAction

from ..algorithms.shared.base import ICON
from ..core.language import tr
from .example import open_estate, open_stand

_TITLE = "&DesignMap"
_EVERYDAY = (
    "importtable",
    "findtrees",
    "drawsample",
    "compileinventory",
    "predictpoints",
    "predictraster",
    "predictstands",
    "estimatetotal",
)


class Menu:
    """Opens the everyday algorithms and the examples; the rest is in the Processing toolbox."""

    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self._actions: list[QAction] = []
        for name in _EVERYDAY:
            algorithm = QgsApplication.processingRegistry().algorithmById(f"designmap:{name}")
            self._add(f"{algorithm.displayName()}…", partial(_open_dialog, algorithm.id()))
        self._add(tr("Open the example estate"), self._show_estate)
        self._add(tr("Open the example stand"), self._show_stand)

    def remove(self) -> None:
        for action in self._actions:
            self._iface.removePluginMenu(_TITLE, action)
            action.deleteLater()
        self._actions.clear()

    def _show_estate(self) -> None:
        hint = tr('Try "Stand list from a tally" from the same menu. The plots have 400 m².')
        self._show(open_estate(), hint)

    def _show_stand(self) -> None:
        hint = tr('Try "Predict at points" with the mark height_m and the proxy dbh_cm.')
        self._show(open_stand(), hint)

    def _show(self, layer: Any, hint: str) -> None:
        canvas = self._iface.mapCanvas()
        extent = canvas.mapSettings().layerExtentToOutputExtent(layer, layer.extent())
        canvas.zoomToFeatureExtent(extent)
        self._iface.messageBar().pushInfo("DesignMap", hint)

    def _add(self, label: str, respond: Callable[[], None]) -> None:
        action = QAction(QIcon(ICON), label, self._iface.mainWindow())
        action.triggered.connect(lambda: respond())
        self._iface.addPluginToMenu(_TITLE, action)
        self._actions.append(action)


def _open_dialog(algorithm_id: str) -> None:
    import processing

    processing.execAlgorithmDialog(algorithm_id)
