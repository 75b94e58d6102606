"""Follow the tutorials in the real desktop, and save their pictures in docs/images."""

from __future__ import annotations

import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

from . import ROOT
from .desktop import run_in_desktop

IMAGES = ROOT / "docs" / "images"
EXAMPLES = ROOT / "resources" / "examples"


def save(widget: Any, path: Path) -> None:
    from .desktop_user import pause

    pause(1.5)
    widget.grab().save(str(path), quality=0)  # converting it can deadlock on Qt's thread pool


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


def show_only(layers: list[Any], size: tuple[int, int] = (960, 600)) -> None:
    """The main window with these layers alone, zoomed to the first."""
    from qgis.core import QgsProject
    from qgis.PyQt.QtCore import Qt
    from qgis.PyQt.QtWidgets import QDockWidget, QToolBar
    from qgis.utils import iface

    from .desktop_user import pause

    window = iface.mainWindow()
    for toolbar in window.findChildren(QToolBar):
        toolbar.hide()
    for dock in window.findChildren(QDockWidget):
        dock.setVisible(dock.objectName() == "Layers")
    window.statusBar().hide()  # it would keep the window wide
    iface.messageBar().clearWidgets()
    for node in QgsProject.instance().layerTreeRoot().findLayers():
        node.setItemVisibilityChecked(node.layer() in layers)
        node.setExpanded(False)
        node.setExpanded(node.layer() is layers[0])
    window.showNormal()
    pause(0.5)
    window.resize(*size)
    window.resizeDocks([window.findChild(QDockWidget, "Layers")], [290], Qt.Orientation.Horizontal)
    pause(1.5)
    iface.mapCanvas().zoomToFeatureExtent(layers[0].extent())


def save_map(layers: list[Any], path: Path) -> None:
    from qgis.utils import iface

    show_only(layers)
    save(iface.mainWindow(), path)


def save_both_styles(layer: Any, path: Path) -> None:
    """The legend and the map in the styles of the volume and its error, side by side."""
    from qgis.PyQt.QtGui import QImage, QPainter
    from qgis.utils import iface

    from .desktop_user import pause

    views = []
    for style in ("Volume (m³/ha)", "Volume (m³/ha): error"):
        layer.styleManager().setCurrentStyle(style)
        show_only([layer], (800, 410))
        pause(1.5)
        area = iface.mainWindow().centralWidget().geometry()
        area.setLeft(0)
        views.append(iface.mainWindow().grab(area))
    picture = QImage(2 * views[0].width(), views[0].height(), QImage.Format.Format_RGB32)
    picture.fill(0xFFFFFF)
    painter = QPainter(picture)
    for index, view in enumerate(views):
        painter.drawPixmap(index * view.width(), 0, view)
    painter.end()
    picture.save(str(path), quality=0)


def estate_tutorial(folder: Path) -> None:
    from .desktop_user import open_example_estate

    settings = open_example_estate()
    save_map([settings["STANDS"], settings["PLOTS"], layer_named("Canopy")], IMAGES / "estate.png")
    files = {"WORKBOOK": "stands.xlsx", "REPORT": "stands.html"}  # QGIS runs in the folder
    settings.update(files, TITLE="Example estate")
    (stands,) = run_dialog("compileinventory", IMAGES / "stand_list.png", 1060, **settings)
    save_both_styles(stands, IMAGES / "stands.png")


def layer_named(start: str) -> Any:
    from qgis.core import QgsProject

    layers = QgsProject.instance().mapLayers().values()
    return next(layer for layer in layers if layer.name().startswith(start))


def stand_tutorial(folder: Path) -> None:
    shutil.copy(EXAMPLES / "simulated_stand.csv", folder)  # QGIS runs there: no path is shown
    listing = {"INPUT": "simulated_stand.csv", "CRS": "EPSG:32632"}
    (trees,) = run_dialog("importtable", IMAGES / "import.png", 600, **listing)
    sample = {"INPUT": trees, "REPORT": "TEMPORARY_OUTPUT"}
    known = {"MARK": "height_m", "PROXY": ["dbh_cm"], "GROUP": "species"}
    (heights,) = run_dialog("predictpoints", IMAGES / "points.png", 860, **sample, **known)
    save_map([heights], IMAGES / "heights.png")
    boundary = str(EXAMPLES / "simulated_boundary.geojson")
    rasters = run_dialog("predictraster", None, 860, MARK="height_m", BOUNDARY=boundary, **sample)
    save_map([min(rasters, key=lambda layer: layer.name())], IMAGES / "raster.png")
    cruise = {"MARK": "volume_m3", "PROXY": ["est_volume"], "DOMAIN": "species"}
    run_dialog("estimatetotal", IMAGES / "total.png", 760, **sample, **cruise)


if __name__ == "__main__":
    for tutorial in sys.argv[1:] or ("stand_tutorial", "estate_tutorial"):
        with tempfile.TemporaryDirectory() as scratch:
            run_in_desktop("tools.screenshots", tutorial, Path(scratch))
            print((Path(scratch) / "qgis.log").read_text())
