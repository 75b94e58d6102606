"""The DesignMap entries in the Plugins menu."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QDesktopServices, QIcon
from qgis.PyQt.QtWidgets import QAction

from ..algorithms.shared.base import ICON
from ..algorithms.shared.help_pages import manual_url
from ..algorithms.shared.suggestions import suggest
from ..core.language import tr
from .example import open_estate, open_stand, tutorial_settings

_TITLE = "&DesignMap"


def _steps() -> dict[str, list[str]]:
    """The everyday algorithms in the order of the work; the rest is in the Processing toolbox."""
    return {
        tr("Plan"): ["drawplots", "drawsample"],
        tr("Import"): ["importtable", "placetrees"],
        tr("Map"): ["predictraster", "predictpoints", "predictstands", "findtrees"],
        tr("Compile"): ["compileinventory", "summariseplots", "estimateareatotal", "estimatetotal"],
    }


class Menu:
    """Opens the everyday algorithms, the examples and the manual."""

    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self._actions: list[QAction] = []
        for heading, names in _steps().items():
            self._add(heading).setEnabled(False)  # most platforms hide the title of a section
            for name in names:
                algorithm = QgsApplication.processingRegistry().algorithmById(f"designmap:{name}")
                self._add_entry(f"{algorithm.displayName()}…", partial(self._open, algorithm.id()))
            self._add("").setSeparator(True)
        self._add_entry(tr("Open the example stand"), self._show_stand)
        self._add_entry(tr("Open the example estate"), self._show_estate)
        self._add_entry(tr("Manual"), lambda: QDesktopServices.openUrl(QUrl(manual_url("README"))))

    def remove(self) -> None:
        for action in self._actions:
            self._iface.removePluginMenu(_TITLE, action)
            action.deleteLater()
        self._actions.clear()

    def _open(self, algorithm_id: str) -> None:
        """Open a dialog filled in, from the selected layer first and then from the top down."""
        import processing

        algorithm = QgsApplication.processingRegistry().algorithmById(algorithm_id)
        layers = [node.layer() for node in QgsProject.instance().layerTreeRoot().findLayers()]
        layers = [layer for layer in layers if layer is not None]
        layers.sort(key=lambda layer: layer is not self._iface.activeLayer())
        values = suggest(algorithm, layers)
        main_layer = values.get("INPUT") or values.get("BOUNDARY", "")
        values.update(tutorial_settings(algorithm.name(), main_layer))
        processing.execAlgorithmDialog(algorithm_id, values)

    def _show_estate(self) -> None:
        hint = tr('Choose "Stand list from a tally" from the same menu, and press Run.')
        self._show(open_estate(), hint)

    def _show_stand(self) -> None:
        hint = tr('Choose "Predict to raster" from the same menu, and press Run.')
        self._show(open_stand(), hint)

    def _show(self, layer: Any, hint: str) -> None:
        canvas = self._iface.mapCanvas()
        extent = canvas.mapSettings().layerExtentToOutputExtent(layer, layer.extent())
        canvas.zoomToFeatureExtent(extent)
        self._iface.messageBar().pushInfo("DesignMap", hint)

    def _add_entry(self, label: str, respond: Callable[[], Any]) -> None:
        action = self._add(label)
        action.setIcon(QIcon(ICON))
        action.triggered.connect(lambda: respond())

    def _add(self, label: str) -> QAction:
        action = QAction(label, self._iface.mainWindow())
        self._iface.addPluginToMenu(_TITLE, action)
        self._actions.append(action)
        return action
