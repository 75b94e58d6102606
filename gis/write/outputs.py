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

from ...core.errors import OutputError
from ..compat import QgsProcessingException
from ..crs.plane import real_crs
from ..log import Log
from ..style.styling import Style, style_on_load
from . import formats
from .columns import set_aliases, without_aliases
from .destinations import Destination, find_destinations
from .geopackage import check_package, copy_table
from .sink import Sink
from .staging import StagedFile, write_failure


class Outputs:
    """Hands out places to write, and on `commit` makes them the run's results."""

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        log: Log,
    ) -> None:
        self._log = log
        self._algorithm, self._parameters, self._context = algorithm, parameters, context
        self._destinations = find_destinations(algorithm, parameters, context)
        self._staged: dict[str, StagedFile] = {}
        self._written: dict[str, str] = {}
        self._aliases: dict[str, dict[str, str]] = {}
        self._looks: dict[str, tuple[str, Style | None]] = {}

    def reserve(self) -> None:
        """Find out now, not after the work, whether the folders can be written to."""
        for name, destination in self._destinations.items():
            if destination.file is not None:
                self._staged[name] = StagedFile(destination.file)
                if destination.table:
                    check_package(destination.file)

    def wanted(self, name: str) -> bool:
        """Whether the user asked for an optional output."""
        return name in self._destinations

    def target(self, name: str) -> str:
        """Where an output will end up, for messages."""
        return self._destinations[name].target

    def is_package(self, name: str) -> bool:
        """Whether an output is written to a GeoPackage."""
        return name in self._staged and self._staged[name].path.suffix.lower() == ".gpkg"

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
        options, parameters, crs = layer_options or [], self._parameters, real_crs(crs)
        path = self.file(name) if name in self._staged else None
        if path is not None:
            if path.suffix.lower() in (".gpkg", ".sqlite"):  # these object only at the first row
                formats.refuse_twins(fields)
            formats.warn_about_losses(path, fields, geometry_type, crs, self._log)
            options = options + formats.layer_options(path, fields, geometry_type)
            parameters, crs = {name: str(path)}, formats.stored_crs(path, crs)
        self._aliases[name] = {f.name(): f.alias() for f in fields.toList() if f.alias()}
        if path is None or path.suffix.lower() != ".gpkg":
            fields = without_aliases(fields)  # or newer versions of QGIS warn about each
        held = self._context.temporaryLayerStore().mapLayers()
        try:
            sink, layer_id = self._algorithm.parameterAsSink(
                parameters,
                name,
                self._context,
                fields,
                geometry_type,
                crs,
                createOptions={} if path is None else {"fileEncoding": "UTF-8"},
                layerOptions=options,
            )
        except QgsProcessingException as error:
            formats.refuse_twins(fields)
            formats.refuse_nested(fields)
            raise write_failure(self.target(name), error) from error
        if path is None:
            self._written[name] = layer_id
            layer = self._context.temporaryLayerStore().mapLayer(layer_id)
            if layer is not None and layer_id not in held:
                set_aliases(layer, self._aliases[name])
                layer.setCrs(crs)  # without a CRS, a memory layer would claim to be in degrees
        elif not path.exists() and path.with_suffix(".dbf").exists():  # a shapefile's bare table
            path = path.with_suffix(".dbf")
            self._written[name] = str(Path(self.target(name)).with_suffix(".dbf"))
        return Sink(sink, self.target(name), path, fields, geometry_type, self._log)

    def present(self, name: str, title: str, style: Style | None = None) -> None:
        """Name and style a layer, in case it is loaded into a project."""
        self._looks[name] = (title, style)

    def commit(self) -> dict[str, str]:
        """Move the files into place, and return each output as Processing expects it."""
        self._move_into_place([name for name in self._written if name in self._staged])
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

    def _move_into_place(self, names: list[str]) -> None:
        for name in names:
            self._staged[name].check_whole()
        try:
            # Files first: they can be put back, and a table in a GeoPackage cannot.
            for name in sorted(names, key=lambda name: self._destinations[name].table):
                staged, table = self._staged[name], self._destinations[name].table
                if table:
                    copy_table(staged.path, staged.destination, table)
                else:
                    staged.commit()
        except OutputError:
            for name in names:
                self._staged[name].undo()
            raise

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
        aliases = self._aliases.get(name, {})

        def dress(layer: Any) -> None:
            set_aliases(layer, aliases)
            if style is not None:
                style(layer)

        style_on_load(self._context.layerToLoadOnCompletionDetails(layer_id), dress)
