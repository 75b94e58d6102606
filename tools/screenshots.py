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


def run_dialog(label: str, picture: Path | None, height: int, **touched: Any) -> list[Any]:
    """Open a dialog from the menu, change the `touched` settings alone, and press Run."""
    from .desktop_user import from_menu, log_of, press_run

    def use(dialog: Any) -> list[Any]:
        dialog.setParameters(touched)
        dialog.resize(900, height)
        if picture:
            save(dialog, picture)
        layers = press_run(dialog)
        print(log_of(dialog), flush=True)
        return layers

    return list(from_menu(label, use))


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
        node.setExpanded(node.layer() is layers[0] or node.name().startswith("Example trees"))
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


def view_of(layers: list[Any], size: tuple[int, int]) -> Any:
    """A picture of the legend and the map."""
    from qgis.utils import iface

    from .desktop_user import pause

    show_only(layers, size)
    pause(1.5)
    area = iface.mainWindow().centralWidget().geometry()
    area.setLeft(0)
    return iface.mainWindow().grab(area)


def save_both_styles(layer: Any, path: Path) -> None:
    """The stands in the styles of the volume and its error."""
    views = []
    for style in ("Volume (m³/ha)", "Volume (m³/ha): error"):
        layer.styleManager().setCurrentStyle(style)
        views.append(view_of([layer], (800, 410)))
    save_side_by_side(views, path)


def save_side_by_side(views: list[Any], path: Path) -> None:
    from qgis.PyQt.QtGui import QImage, QPainter

    picture = QImage(2 * views[0].width(), views[0].height(), QImage.Format.Format_RGB32)
    picture.fill(0xFFFFFF)
    painter = QPainter(picture)
    for index, view in enumerate(views):
        painter.drawPixmap(index * view.width(), 0, view)
    painter.end()
    picture.save(str(path), quality=0)


def estate_tutorial(folder: Path) -> None:
    from .desktop_user import menu_entries

    menu_entries()["Open the example estate"].trigger()
    save_map(list(map(layer_named, ("Stands", "Plots", "Canopy"))), IMAGES / "estate.png")
    (stands,) = run_dialog("Stand list from a tally", IMAGES / "stand_list.png", 1060)
    save_both_styles(stands, IMAGES / "stands.png")


def layer_named(start: str) -> Any:
    from qgis.core import QgsProject

    layers = QgsProject.instance().mapLayers().values()
    return next(layer for layer in layers if layer.name().startswith(start))


def stand_tutorial(folder: Path) -> None:
    from qgis.core import QgsProject

    from .desktop_user import menu_entries

    shutil.copy(EXAMPLES / "simulated_stand.csv", folder)  # QGIS runs there: no path is shown
    listing = {"INPUT": "simulated_stand.csv", "CRS": "EPSG:32632"}
    run_dialog("Import tree or plot list", IMAGES / "import.png", 600, **listing)
    QgsProject.instance().removeAllMapLayers()
    menu_entries()["Open the example stand"].trigger()
    run_dialog("Predict to raster", IMAGES / "first_dialog.png", 760)
    trees, value, error = map(layer_named, ("Example trees", "Predicted", "RMSE"))
    save_map([value, trees], IMAGES / "raster.png")
    views = [view_of([raster, trees], (770, 560)) for raster in (value, error)]
    save_side_by_side(views, IMAGES / "first_map.png")
    (heights,) = run_dialog("Predict at points", IMAGES / "points.png", 760)
    save_map([heights], IMAGES / "heights.png")
    run_dialog("Estimate total from sampled points", IMAGES / "total.png", 760)


if __name__ == "__main__":
    for tutorial in sys.argv[1:] or ("stand_tutorial", "estate_tutorial"):
        with tempfile.TemporaryDirectory() as scratch:
            run_in_desktop("tools.screenshots", tutorial, Path(scratch))
            print((Path(scratch) / "qgis.log").read_text())
