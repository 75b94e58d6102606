"""Opening the simulated examples of the two tutorials."""

from __future__ import annotations

import shutil
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsFillSymbol,
    QgsMarkerSymbol,
    QgsProcessingUtils,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)

from ..core.language import tr
from ..gis.style.styling import by_rules

_FOLDER = Path(__file__).parents[1] / "resources" / "examples"
_DOT = {"color": "#e8590c", "outline_color": "white", "size": "2.2"}
_MARKER = "designmap/example"
_REPORT = {"REPORT": "TEMPORARY_OUTPUT"}
_CRUISE = {"PLOT_SIZE": 400, "FORM_FACTOR": 0.45, **_REPORT}
_SETTINGS: dict[str, dict[str, dict[str, Any]]] = {
    "trees": {
        "predictpoints": _REPORT,
        "predictraster": _REPORT,
        "estimatetotal": {"PROXY": ["est_volume"], "DOMAIN": "species", **_REPORT},
    },
    "tally": {"compileinventory": _CRUISE, "summariseplots": _CRUISE},
    "stands": {"drawplots": {"SIZE": 80, "PLOT_RADIUS": 11.28, **_REPORT}},
}
"""What the tutorials set and no field tells, for each example layer and algorithm."""


def tutorial_settings(algorithm: str, layer_id: str) -> dict[str, Any]:
    """An algorithm's further settings if that layer is an example; else none."""
    layer = QgsProject.instance().mapLayer(layer_id)
    example = "" if layer is None else layer.customProperty(_MARKER, "")
    return _SETTINGS.get(example, {}).get(algorithm, {})


def open_stand() -> QgsVectorLayer:
    """Add the stand's boundary and trees to the project, and return the boundary."""
    folder = _copies()
    boundary = QgsVectorLayer(str(folder / "simulated_boundary.geojson"), tr("Example boundary"))
    _outline(boundary, "#1f2a24")
    trees = QgsVectorLayer(str(folder / "simulated_stand.csv"), tr("Example trees (simulated)"))
    measured = ('"height_m" IS NOT NULL', tr("Measured"), _DOT)
    others = ('"height_m" IS NULL', tr("Not measured"), {"color": "white", "size": "0.9"})
    trees.setRenderer(by_rules(QgsMarkerSymbol, [measured, others]))
    trees.setCustomProperty(_MARKER, "trees")
    _add(boundary, trees)
    return boundary


def open_estate() -> QgsVectorLayer:
    """Add the estate's canopy model, stands, plots and tally, and return the stands."""
    stem = _copies() / "simulated_estate"
    canopy = QgsRasterLayer(f"{stem}_canopy.tif", tr("Canopy height (simulated)"))
    stands = QgsVectorLayer(f"{stem}_stands.geojson", tr("Stands (simulated)"))
    _outline(stands, "#ffd92f")
    stands.setCustomProperty(_MARKER, "stands")
    plots = QgsVectorLayer(f"{stem}_plots.geojson", tr("Plots (simulated)"))
    renderer: Any = plots.renderer()
    renderer.setSymbol(QgsMarkerSymbol.createSimple(_DOT))
    tally = QgsVectorLayer(f"{stem}_tally.csv", tr("Tally (simulated)"))
    tally.setCustomProperty(_MARKER, "tally")
    _add(canopy, stands, plots, tally)
    return stands


def _copies() -> Path:
    """A temporary folder with the files, so that trying an edit cannot change the plugin's own."""
    folder = Path(QgsProcessingUtils.generateTempFilename("example")).parent
    for file in _FOLDER.glob("simulated_*"):
        shutil.copyfile(file, folder / file.name)
    return folder


def _outline(layer: QgsVectorLayer, colour: str) -> None:
    renderer: Any = layer.renderer()
    look = {"style": "no", "outline_color": colour, "outline_width": "0.5"}
    renderer.setSymbol(QgsFillSymbol.createSimple(look))


def _add(*layers: Any) -> None:
    """Each goes above the one before."""
    for layer in layers:
        QgsProject.instance().addMapLayer(layer)
