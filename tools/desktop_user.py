"""What a user does in the QGIS desktop, for functions that `tools.desktop` runs there."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

import processing
from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
from processing.tools.dataobjects import createContext
from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QTextEdit
from qgis.utils import iface


def wait(until: Callable[[], object], seconds: float = 90) -> None:
    deadline = time.monotonic() + seconds
    while not until():
        if time.monotonic() > deadline:
            raise TimeoutError("QGIS did not get there in time")
        QgsApplication.processEvents()
        time.sleep(0.01)


def pause(seconds: float) -> None:
    end = time.monotonic() + seconds
    wait(lambda: time.monotonic() > end)


def menu_entries() -> dict[str, Any]:
    menus = [
        action.menu() for action in iface.pluginMenu().actions() if "DesignMap" in action.text()
    ]
    return {action.text(): action for menu in menus for action in menu.actions()}


def from_menu(label: str, act: Callable[[Any], Any]) -> Any:
    """Choose an algorithm in the menu, and return what `act` makes of its dialog."""
    outcome = []

    def use_dialog() -> None:
        windows = QgsApplication.topLevelWidgets()
        (dialog,) = [each for each in windows if each.isVisible() and hasattr(each, "runButton")]
        try:
            outcome.append(act(dialog))
        finally:
            dialog.close()

    QTimer.singleShot(0, use_dialog)  # the entry returns only when its dialog is closed
    menu_entries()[f"{label}…"].trigger()
    return outcome[0]


def open_dialog(algorithm: Any, **values: Any) -> Any:
    name = f"designmap:{algorithm}" if isinstance(algorithm, str) else algorithm
    dialog = processing.createAlgorithmDialog(name, values)
    dialog.show()
    QgsApplication.processEvents()
    return dialog


def press_run(dialog: Any) -> list[Any]:
    """Run the dialog's algorithm, and return the layers that it adds to the project."""
    before, finished = set(QgsProject.instance().mapLayers()), []
    dialog.algorithmFinished.connect(lambda *outcome: finished.append(outcome))
    dialog.runButton().click()
    wait(lambda: finished and dialog.runButton().isEnabled())
    return [layer for key, layer in QgsProject.instance().mapLayers().items() if key not in before]


def log_of(dialog: Any) -> str:
    return dialog.findChild(QTextEdit, "txtLog").toPlainText()


def run_batch(name: str, rows: list[dict[str, Any]]) -> Any:
    """Fill in the batch dialog and run it; return the dialog once it can be used again."""
    algorithm = QgsApplication.processingRegistry().createAlgorithmById(f"designmap:{name}")
    dialog = BatchAlgorithmDialog(algorithm, parent=iface.mainWindow())
    panel = dialog.mainWidget()
    panel.addRow(len(rows) - panel.batchRowCount())
    for row, values in enumerate(rows):
        for key, value in values.items():
            column = panel.parameter_to_column[key]
            if algorithm.parameterDefinition(key).isDestination():
                panel.tblParameters.cellWidget(row + 1, column).setValue(value)
            else:
                panel.wrappers[row][column].setParameterValue(value, createContext())
    dialog.show()
    dialog.runButton().click()
    wait(lambda: "Batch execution completed" in log_of(dialog), 600)  # 3.40 runs in the background
    wait(dialog.runButton().isEnabled, 10)
    return dialog
