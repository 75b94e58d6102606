"""What a user does in the QGIS desktop, for functions that `tools.desktop` runs there."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

import processing
from qgis.core import QgsApplication, QgsProject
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


def open_example_estate() -> dict[str, Any]:
    """Open it from the menu, and return what its tutorial enters in the dialog."""
    menu_entries()["Open the example estate"].trigger()
    layers = {layer.name(): layer for layer in QgsProject.instance().mapLayers().values()}
    return {
        "INPUT": layers["Tally (simulated)"],
        "PLOT": "plot_id",
        "DIAMETER": "dbh_cm",
        "HEIGHT": "height_m",
        "GROUP": "species",
        "PLOTS": layers["Plots (simulated)"],
        "PLOT_SIZE": 400,
        "PROXY_RASTERS": [layers["Canopy height (simulated)"].id()],
        "STANDS": layers["Stands (simulated)"],
        "STAND": "stand",
        "FORM_FACTOR": 0.45,
    }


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
