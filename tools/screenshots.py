"""Follow the tutorial in the real desktop, and save its pictures in docs/images."""

from __future__ import annotations

import shutil
import tempfile
from pathlib import Path
from typing import Any

from . import ROOT
from .desktop import run_in_desktop

IMAGES = ROOT / "docs" / "images"
EXAMPLES = ROOT / "resources" / "examples"


def save(widget: Any, path: Path) -> None:
    from qgis.PyQt.QtGui import QImage

    from .desktop_user import pause

    pause(1.5)
    widget.grab().toImage().convertToFormat(QImage.Format.Format_RGB888).save(str(path), quality=0)


def run_dialog(name: str, picture: Path | None, height: int, **values: Any) -> list[Any]:
    from .desktop_user import log_of, open_dialog, press_run

    dialog = open_dialog(name, **values)
    dialog.resize(900, height)
    if picture:
        save(dialog, picture)
    layers = press_run(dialog)
    print(log_of(dialog), flush=True)
    dialog.close()
    return layers


def save_map(layer: Any, path: Path) -> None:
    """The main window with this layer alone."""
    from qgis.core import QgsProject
    from qgis.PyQt.QtWidgets import QDockWidget, QToolBar
    from qgis.utils import iface

    window = iface.mainWindow()
    for toolbar in window.findChildren(QToolBar):
        toolbar.hide()
    for dock in window.findChildren(QDockWidget):
        dock.setVisible(dock.objectName() == "Layers")
    iface.messageBar().clearWidgets()
    for node in QgsProject.instance().layerTreeRoot().findLayers():
        node.setItemVisibilityChecked(node.layer() is layer)
        node.setExpanded(False)
        node.setExpanded(node.layer() is layer)
    window.showNormal()
    window.resize(900, 680)
    save(window, path)
    iface.mapCanvas().zoomToFeatureExtent(layer.extent())
    save(window, path)


def tutorial(folder: Path) -> None:
    shutil.copy(EXAMPLES / "simulated_stand.csv", folder)  # QGIS runs there: no path is shown
    listing = {"INPUT": "simulated_stand.csv", "CRS": "EPSG:32632"}
    (trees,) = run_dialog("importtable", IMAGES / "import.png", 600, **listing)
    sample = {"INPUT": trees, "PROBABILITY": "pi", "REPORT": "TEMPORARY_OUTPUT"}
    known = {"MARK": "height_m", "PROXY": ["dbh_cm"], "GROUP": "species"}
    (heights,) = run_dialog("predictpoints", IMAGES / "points.png", 860, **sample, **known)
    save_map(heights, IMAGES / "heights.png")
    boundary = str(EXAMPLES / "simulated_boundary.geojson")
    rasters = run_dialog("predictraster", None, 860, MARK="height_m", BOUNDARY=boundary, **sample)
    save_map(min(rasters, key=lambda layer: layer.name()), IMAGES / "raster.png")
    cruise = {"MARK": "volume_m3", "DESIGN": 2, "PROXY": ["est_volume"], "DOMAIN": "species"}
    run_dialog("estimatetotal", IMAGES / "total.png", 760, **sample, **cruise)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        run_in_desktop("tools.screenshots", "tutorial", Path(scratch))
        print((Path(scratch) / "qgis.log").read_text())
