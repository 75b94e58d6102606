"""The outputs of one run: all of them appear, or none."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFields,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingUtils,
    QgsWkbTypes,
)

from ...core.errors import OutputError
from ..compat import QgsProcessingException
from ..crs.transform import real_crs
from ..log import Log
from ..read.sources import Place
from ..style.loading import Style, style_on_load
from . import formats
from .columns import dress_fields, without_aliases
from .destinations import Destination, find_destinations, spare_other_tables
from .failures import FileInUse, write_failure, writing
from .geopackage import STAGED_TABLE, check_package, copy_table, sole_writer
from .loaded import layers_reading, reopen
from .portable import for_format
from .side_files import SideFiles
from .sink import Sink
from .staging import StagedFile


class Outputs:
    """Hands out places to write, and on `commit` makes them the run's results.

    Outputs go by their parameter's name, such as "OUTPUT".

    Args:
        algorithm: The algorithm that runs.
        parameters: Its parameter values.
        context: The run's context.
        log: Takes warnings about what a format loses.
    """

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        log: Log,
    ) -> None:
        self._log = log
        self._algorithm = algorithm
        self._parameters = parameters
        self._context = context
        self._destinations = find_destinations(algorithm, parameters, context)
        self._staged: dict[str, StagedFile] = {}
        self._written: dict[str, str] = {}
        self._replacing: set[str] = set()
        self._without_geometry: set[str] = set()
        self._fields: dict[str, QgsFields] = {}
        self._looks: dict[str, tuple[str, Style | None]] = {}

    def reserve(self) -> None:
        """Find out now, not after the work, whether the files can be written and replaced."""
        for name, destination in self._destinations.items():
            if destination.file is None:
                continue
            self._staged[name] = StagedFile(destination.file)
            if SideFiles(destination.file).own():
                self._replacing.add(name)
            spare_other_tables(destination, self._log)
            if destination.table:
                check_package(destination.file)
                self._staged[name].path = self._staged[name].path.with_name(STAGED_TABLE)
            else:
                with self._naming_layers():
                    self._staged[name].check_replaceable()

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
        """Write a report."""
        with writing(self.target(name)):
            self.file(name).write_text(text, encoding="utf-8")

    def sink(
        self,
        name: str,
        fields: QgsFields,
        geometry_type: Any,
        crs: QgsCoordinateReferenceSystem,
        layer_options: list[str] | None = None,
    ) -> Sink:
        """A vector output, to be used in a `with` block.

        Args:
            name: The output's parameter.
            fields: Its fields, with their aliases.
            geometry_type: A WKB type of QGIS.
            crs: The geometries' CRS; not valid if they have none.
            layer_options: GDAL's options for the new layer.
        """
        options = layer_options or []
        parameters = self._parameters
        crs = real_crs(crs)
        if geometry_type == QgsWkbTypes.Type.NoGeometry:
            self._without_geometry.add(name)
        path = self.file(name) if name in self._staged else None
        self._fields[name] = fields
        form = for_format(path, fields, geometry_type, crs, self._context.transformContext())
        fields, geometry_type, crs = form.fields, form.kind, form.crs
        if path is not None:
            if path.suffix.lower() in (".gpkg", ".sqlite"):  # these object only at the first row
                formats.refuse_twins(fields)
            formats.warn_about_losses(path, fields, geometry_type, crs, self._log)
            options = options + formats.layer_options(path, fields, geometry_type)
            file, geometry_type = formats.as_known_to_qgis(path, geometry_type)
            parameters = {name: str(file)}
            crs = formats.stored_crs(path, crs)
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
                datasourceOptions=form.options,
                layerOptions=options,
            )
        except QgsProcessingException as error:
            formats.refuse_twins(fields)
            formats.refuse_nested(fields)
            raise write_failure(self.target(name), error) from error
        if path is None:
            self._note_layer(name, layer_id, crs, layer_id not in held)
        elif not path.exists() and path.with_suffix(".dbf").exists():  # a shapefile's bare table
            path = path.with_suffix(".dbf")
            self._written[name] = str(Path(self.target(name)).with_suffix(".dbf"))
        return Sink(sink, self.target(name), path, form, self._log)

    def _note_layer(
        self, name: str, layer_id: str, crs: QgsCoordinateReferenceSystem, is_new: bool
    ) -> None:
        self._written[name] = layer_id
        layer = self._context.temporaryLayerStore().mapLayer(layer_id)
        if layer is not None and is_new:
            dress_fields(layer, self._fields[name])
            layer.setCrs(crs)  # without a CRS, a memory layer would claim to be in degrees

    def present(self, name: str, title: str, style: Style | None = None) -> None:
        """Name and style a layer, in case it is loaded into a project."""
        self._looks[name] = (title, style)

    def commit(self) -> dict[str, str]:
        """Move the files into place, and return each output as Processing expects it."""
        names = [name for name in self._written if name in self._staged]
        files = {self._staged[name].destination.resolve() for name in names}
        with self._naming_layers(), ExitStack() as locks:
            for file in sorted(file for file in files if file.suffix.lower() == ".gpkg"):
                locks.enter_context(sole_writer(file))
            self._move_into_place(names)
        for name, layer_id in self._written.items():
            self._load(name, layer_id, self._destinations[name])
        results = self._written
        self._written = {}
        return results

    def check_room(self) -> None:
        """Raise if a full disk is behind a failure, for which GDAL may give another reason."""
        for staged in self._staged.values():
            staged.check_whole()

    def discard(self) -> None:
        """Remove whatever was not committed."""
        for staged in self._staged.values():
            staged.discard()
        loads = self._context.layersToLoadOnCompletion()
        if loads.keys() & self._written.values():
            kept = {key: load for key, load in loads.items() if key not in self._written.values()}
            self._context.setLayersToLoadOnCompletion(kept)

    @contextmanager
    def _naming_layers(self) -> Iterator[None]:
        """If a file turns out to be open, say which of the project's layers hold it."""
        try:
            yield
        except FileInUse as error:
            requests = [destination.request for destination in self._destinations.values()]
            projects = [request.destinationProject for request in requests if request is not None]
            names = {
                layer.name()
                for project in [self._context.project(), *projects]
                for layer in layers_reading(Place(error.file), project)
            }
            raise FileInUse(error.file, sorted(names)) from error

    def _move_into_place(self, names: list[str]) -> None:
        for name in names:
            self._staged[name].check_whole()
            destination = self._destinations[name]
            spare_other_tables(destination, self._log)  # some may have come during the work
            if destination.table:
                self._written[name] = destination.target
        try:
            # Files first: they can be put back, and a table in a GeoPackage cannot.
            for name in sorted(names, key=lambda name: self._destinations[name].table):
                staged = self._staged[name]
                table = self._destinations[name].table
                if table:
                    copy_table(staged.path, staged.destination, table)
                else:
                    staged.commit(name not in self._without_geometry, self._log)
        except OutputError:
            for name in names:
                self._staged[name].undo()
            raise

    def _load(self, name: str, layer_id: str, destination: Destination) -> None:
        request = destination.request
        kind = destination.parameter.type()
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
        fields = self._fields.get(name, QgsFields())
        # A raster opens quickly, so it is reopened even if the earlier file was deleted by hand.
        may_be_stale = name in self._replacing or kind != "sink"

        def dress(layer: Any) -> None:
            if destination.file is not None and may_be_stale:
                reopen(Place(destination.file, destination.table), layer.project())
            dress_fields(layer, fields)
            if style is not None:
                style(layer)

        style_on_load(self._context.layerToLoadOnCompletionDetails(layer_id), dress)
