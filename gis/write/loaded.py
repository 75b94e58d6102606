"""Layers that a project has already loaded from the file of an output."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import Any

from qgis.core import QgsDataProvider, QgsMapLayer, QgsRasterLayer

from ..read.sources import Place, file_of, places_of
from .destinations import overlap


def layers_reading(place: Place, project: Any) -> list[QgsMapLayer]:
    """The layers of a project, which may be None, that read a file or table."""
    layers = [] if project is None else project.mapLayers().values()
    return [layer for layer in layers if any(overlap(place, source) for source in places_of(layer))]


def reopen(place: Place, project: Any) -> None:
    """Make a project's layers show the new version of a file. Only for QGIS's main thread.

    Processing hands back a layer that the project already has, with the cells, fields and extent
    that it read from the earlier file.
    """
    layers: list[Any] = layers_reading(place, project)
    rasters = [layer for layer in layers if isinstance(layer, QgsRasterLayer) and layer.isValid()]
    if rasters:
        _close_earlier_raster(rasters, place.file)
    for layer in layers:
        # Unsaved edits would be lost, and so would a temporary layer that is joined to the file.
        if file_of(layer) and not layer.isEditable():
            layer.reload()
            options = QgsDataProvider.ProviderOptions()
            layer.setDataSource(layer.source(), layer.name(), layer.providerType(), options)
            layer.triggerRepaint()


def _close_earlier_raster(layers: list[QgsRasterLayer], file: Path) -> None:
    """As it closes a raster, GDAL saves its statistics, which would pass for the new file's."""
    notes = Path(f"{file}.aux.xml")
    with suppress(OSError):
        written = notes.read_bytes() if notes.exists() else None
        for layer in layers:
            layer.reload()
        if written is None:
            notes.unlink(missing_ok=True)
        else:
            notes.write_bytes(written)
