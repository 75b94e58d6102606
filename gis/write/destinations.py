"""Where each output of a run goes, checked before the work starts."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from qgis.core import (
    QgsDataSourceUri,
    QgsMapLayer,
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProperty,
    QgsProviderRegistry,
    QgsVectorFileWriter,
)

from ...core.errors import OutputError
from ...core.language import tr
from ..compat import is_null
from .geopackage import first_table

_PROVIDER_PREFIX = re.compile(r"\w{3,}:")  # memory:, ogr:, postgres:; not a drive letter
_NAMED_TABLE = re.compile(r"(.+\.gpkg)\|layername=([^|]+)", re.IGNORECASE)
_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf")


@dataclass
class Destination:
    """An output that was asked for. `file` is None for a memory layer or a database server."""

    parameter: Any
    target: str
    file: Path | None
    request: QgsProcessingOutputLayerDefinition | None
    """Says whether to load the layer into a project, and under what name."""
    table: str = ""
    """The table to write inside the GeoPackage `file`; "" replaces the whole file."""


class _Place(NamedTuple):
    file: Path
    table: str = ""

    def overlaps(self, other: _Place) -> bool:
        if self.table and other.table and self.table.lower() != other.table.lower():
            return False
        mine, theirs = (
            file.with_suffix(".dbf") if file.suffix.lower() in _SHAPEFILE_PARTS else file
            for file in (self.file, other.file)
        )
        if os.path.exists(mine) and os.path.exists(theirs):
            return mine.samefile(theirs)
        return os.path.realpath(mine) == os.path.realpath(theirs)


def find_destinations(
    algorithm: QgsProcessingAlgorithm, parameters: dict[str, Any], context: QgsProcessingContext
) -> dict[str, Destination]:
    """The outputs that were asked for, by name. None may overwrite an input or another output."""
    inputs = _input_places(algorithm, parameters, context)
    outputs: list[_Place] = []
    found: dict[str, Destination] = {}
    for parameter in algorithm.destinationParameterDefinitions():
        destination = _resolve(parameter, parameters.get(parameter.name()), context)
        if destination is None:
            continue
        if destination.file is not None:
            place = _Place(destination.file, destination.table)
            _check_free(place, destination.target, inputs, outputs)
            outputs.append(place)
        found[parameter.name()] = destination
    return found


def _resolve(parameter: Any, value: Any, context: QgsProcessingContext) -> Destination | None:
    request = value if isinstance(value, QgsProcessingOutputLayerDefinition) else None
    target = _as_text(value if request is None else request.sink, context)
    if not target:
        return None
    if target == QgsProcessing.TEMPORARY_OUTPUT:
        target = parameter.generateTemporaryDestination()
    vector = parameter.type() == "sink"
    if vector and request is not None and request.useRemapping():  # appends to a layer
        return Destination(parameter, target, None, request)
    if vector and (place := _package_table(target)):
        target = f"{place.file}|layername={place.table}"
        return Destination(parameter, target, place.file, request, place.table)
    if vector and _PROVIDER_PREFIX.match(target):
        return Destination(parameter, target, None, request)
    suffix = Path(target).suffix
    known = QgsVectorFileWriter.driverForExtension(suffix) if vector and suffix else suffix
    if not known and not os.path.isdir(target):
        target = f"{target}.{parameter.defaultFileExtension()}"
    return Destination(parameter, target, Path(target), request)


def _package_table(target: str) -> _Place | None:
    if named := _NAMED_TABLE.fullmatch(target):
        return _Place(Path(named[1]), named[2])
    uri = QgsDataSourceUri(target[4:] if target.startswith("ogr:") else "")
    if uri.database().lower().endswith(".gpkg"):
        return _Place(Path(uri.database()), uri.table() or Path(uri.database()).stem)
    return None


def _as_text(value: Any, context: QgsProcessingContext) -> str:
    if isinstance(value, QgsProperty):
        value = value.value(context.expressionContext())[0]
    return "" if is_null(value) else str(value)


def layer_of(value: Any, context: QgsProcessingContext) -> QgsMapLayer | None:
    """The layer behind the value of a layer parameter."""
    if isinstance(value, QgsProcessingFeatureSourceDefinition):
        value = value.source
    if isinstance(value, QgsMapLayer):
        return value
    return QgsProcessingUtils.mapLayerFromString(_as_text(value, context), context)


def file_of(layer: QgsMapLayer) -> str:
    """The file that a layer is read from; "" for one in memory or in a database."""
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    return parts.get("path") or ""


def _input_places(
    algorithm: QgsProcessingAlgorithm, parameters: dict[str, Any], context: QgsProcessingContext
) -> list[_Place]:
    places = []
    for parameter in algorithm.parameterDefinitions():
        value = parameters.get(parameter.name())
        if parameter.type() == "file":
            places.append(_Place(Path(_as_text(value, context))))
        elif parameter.type() in ("source", "raster"):
            layer = layer_of(value, context)
            if layer is not None and file_of(layer):
                places.append(_Place(Path(file_of(layer)), _table_of(layer)))
    return places


def _table_of(layer: QgsMapLayer) -> str:
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    packaged = layer.providerType() == "ogr" and parts["path"].lower().endswith(".gpkg")
    return parts.get("layerName") or (first_table(Path(parts["path"])) if packaged else "")


def _check_free(place: _Place, target: str, inputs: list[_Place], outputs: list[_Place]) -> None:
    if any(map(place.overlaps, inputs)):
        raise OutputError(
            tr("The output {0} is also an input, which would be overwritten.").format(target),
            tr("Choose another file for the output."),
        )
    if any(map(place.overlaps, outputs)):
        raise OutputError(
            tr("Two outputs would be written to {0}.").format(target),
            tr("Give each output its own file."),
        )
