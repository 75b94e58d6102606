"""The outputs of one run: all of them appear, or none."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFields,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingUtils,
)

from .compat import QgsProcessingException
from .destinations import Destination, find_destinations
from .sink import Sink
from .staging import StagedFile, write_failure
from .styling import Style, style_on_load


class Outputs:
    """Hands out places to write, and on `commit` makes them the run's results."""

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
    ) -> None:
        self._algorithm, self._parameters, self._context = algorithm, parameters, context
        self._destinations = find_destinations(algorithm, parameters, context)
        self._staged: dict[str, StagedFile] = {}
        self._written: dict[str, str] = {}
        self._looks: dict[str, tuple[str, Style | None]] = {}

    def reserve(self) -> None:
        """Find out now, not after the work, whether the folders can be written to."""
        for name, destination in self._destinations.items():
            if destination.file is not None:
                self._staged[name] = StagedFile(destination.file)

    def wanted(self, name: str) -> bool:
        """Whether the user asked for an optional output."""
        return name in self._destinations

    def target(self, name: str) -> str:
        """Where an output will end up, for messages."""
        return self._destinations[name].target

    def file(self, name: str) -> Path:
        """The path to write a raster or a report to."""
        self._written[name] = self.target(name)
        return self._staged[name].path

    def write_text(self, name: str, text: str) -> None:
        try:
            self.file(name).write_text(text, encoding="utf-8")
        except OSError as error:
            raise write_failure(self.target(name), error.strerror) from error

    def sink(
        self,
        name: str,
        fields: QgsFields,
        geometry_type: Any,
        crs: QgsCoordinateReferenceSystem,
        layer_options: list[str] | None = None,
    ) -> Sink:
        """A vector output, to be used in a `with` block."""
        path = self.file(name) if name in self._staged else None
        parameters = self._parameters if path is None else {name: str(path)}
        options = {} if path is None else {"fileEncoding": "UTF-8"}
        try:
            sink, layer_id = self._algorithm.parameterAsSink(
                parameters,
                name,
                self._context,
                fields,
                geometry_type,
                crs,
                createOptions=options,
                layerOptions=layer_options or [],
            )
        except QgsProcessingException as error:
            raise write_failure(self.target(name), error) from error
        if path is None:
            self._written[name] = layer_id
        return Sink(sink, self.target(name), path)

    def present(self, name: str, title: str, style: Style | None = None) -> None:
        """Name and style a layer, in case it is loaded into a project."""
        self._looks[name] = (title, style)

    def commit(self) -> dict[str, str]:
        """Move the files into place, and return each output as Processing expects it."""
        for name in self._written.keys() & self._staged.keys():
            self._staged[name].commit()
        for name, layer_id in self._written.items():
            self._load(name, layer_id, self._destinations[name])
        results, self._written = self._written, {}
        return results

    def discard(self) -> None:
        """Remove whatever was not committed."""
        for staged in self._staged.values():
            staged.discard()
        loads = self._context.layersToLoadOnCompletion()
        if loads.keys() & self._written.values():
            kept = {key: load for key, load in loads.items() if key not in self._written.values()}
            self._context.setLayersToLoadOnCompletion(kept)

    def _load(self, name: str, layer_id: str, destination: Destination) -> None:
        request, kind = destination.request, destination.parameter.type()
        if request is None or request.destinationProject is None or kind == "fileDestination":
            return
        title, style = self._looks.get(name, (destination.parameter.description(), None))
        hints = QgsProcessingUtils.LayerHint
        details = QgsProcessingContext.LayerDetails(
            request.destinationName or title,
            request.destinationProject,
            name,
            hints.Vector if kind == "sink" else hints.Raster,
        )
        self._context.addLayerToLoadOnCompletion(layer_id, details)
        if style is not None:
            style_on_load(self._context.layerToLoadOnCompletionDetails(layer_id), style)
