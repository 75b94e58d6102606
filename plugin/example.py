"""Opening the simulated example stand."""

from __future__ import annotations

import shutil
from pathlib import Path
from typing import Any

from qgis.core import QgsFillSymbol, QgsProcessingUtils, QgsProject, QgsVectorLayer

from ..core.language import tr

_FOLDER = Path(__file__).parents[1] / "resources" / "examples"


def open_example() -> QgsVectorLayer:
    """Add the boundary and the trees to the project, and return the boundary.

    They are temporary copies, so that trying an edit cannot change the plugin's own files.
    """
    copies = Path(QgsProcessingUtils.generateTempFilename("example")).parent
    for file in _FOLDER.glob("simulated_*"):
        shutil.copyfile(file, copies / file.name)
    boundary = QgsVectorLayer(str(copies / "simulated_boundary.geojson"), tr("Example boundary"))
    outline = {"style": "no", "outline_color": "#1f2a24", "outline_width": "0.5"}
    renderer: Any = boundary.renderer()
    renderer.setSymbol(QgsFillSymbol.createSimple(outline))
    trees = QgsVectorLayer(str(copies / "simulated_stand.csv"), tr("Example trees (simulated)"))
    for layer in (boundary, trees):
        QgsProject.instance().addMapLayer(layer)
    return boundary
