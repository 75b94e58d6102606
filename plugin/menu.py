"""The DesignMap entries in the Plugins menu."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from qgis.core import QgsApplication
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QAction

from ..algorithms.shared.base import ICON

_TITLE = "&DesignMap"
_EVERYDAY = ("predictpoints", "predictraster")


class Menu:
    """Opens the everyday algorithms; all of them are in the Processing toolbox."""

    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self._actions: list[QAction] = []
        for name in _EVERYDAY:
            algorithm = QgsApplication.processingRegistry().algorithmById(f"designmap:{name}")
            self._add(f"{algorithm.displayName()}…", partial(_open_dialog, algorithm.id()))

    def remove(self) -> None:
        for action in self._actions:
            self._iface.removePluginMenu(_TITLE, action)
            action.deleteLater()
        self._actions.clear()

    def _add(self, label: str, respond: Callable[[], None]) -> None:
        action = QAction(QIcon(ICON), label, self._iface.mainWindow())
        action.triggered.connect(lambda: respond())
        self._iface.addPluginToMenu(_TITLE, action)
        self._actions.append(action)


def _open_dialog(algorithm_id: str) -> None:
    import processing

    processing.execAlgorithmDialog(algorithm_id)
