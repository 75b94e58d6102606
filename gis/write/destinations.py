"""Where each output of a run goes, checked before the work starts."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsDataSourceUri,
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingOutputLayerDefinition,
    QgsVectorFileWriter,
)

from ...core.errors import OutputError
from ...core.language import tr
from ...core.wording import listing
from ...report.workbook import is_own_workbook
from ..log import Log
from ..read.sources import Place, input_places, text_of
from .enclosing_model import enclosing_models, model_inputs
from .geopackage import tables_in
from .paths import same_file

_PROVIDER_PREFIX = re.compile(r"\w{3,}:")  # memory:, ogr:, postgres:; not a drive letter
_NAMED_TABLE = re.compile(r"(.+\.gpkg)\|layername=([^|]+)", re.IGNORECASE)
_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf")
_CONTAINERS = (".gpkg", ".sqlite", ".db", ".xlsx", ".ods")  # files that hold several tables


@dataclass
class Destination:
    """An output that was asked for.

    Args:
        parameter: The output's definition.
        target: The path or URI that the run returns.
        file: None for a memory layer, a database server, or a layer that is appended to.
        request: Says whether to load the layer into a project, and under what name.
        table: The table to write inside the GeoPackage `file`; "" replaces the whole file.
    """

    parameter: Any
    target: str
    file: Path | None
    request: QgsProcessingOutputLayerDefinition | None
    table: str = ""


def overlap(first: Place, second: Place) -> bool:
    """Whether writing to one place would change the other."""
    if first.table and second.table and first.table.lower() != second.table.lower():
        return False
    return any(
        same_file(one, other) for one in _files_of(first.file) for other in _files_of(second.file)
    )


def _files_of(dataset: Path) -> list[Path]:
    """A shapefile goes by any of its parts, and always has a table."""
    if dataset.suffix.lower() not in _SHAPEFILE_PARTS:
        return [dataset]
    return [dataset, dataset.with_suffix(".DBF" if dataset.suffix.isupper() else ".dbf")]


def find_destinations(
    algorithm: QgsProcessingAlgorithm, parameters: dict[str, Any], context: QgsProcessingContext
) -> dict[str, Destination]:
    """The outputs that were asked for, by name. None may overwrite an input or another output.

    In a model the same holds for the model's inputs and outputs, so that its first step refuses.
    """
    inputs = input_places(algorithm, parameters, context)
    models = enclosing_models(algorithm, context)
    for model in models:
        if model.definition is not None:
            _checked(model.definition, model.parameters, model.inputs(), context)
    return _checked(algorithm, parameters, inputs + model_inputs(models, inputs, context), context)


def _checked(
    algorithm: QgsProcessingAlgorithm,
    parameters: dict[str, Any],
    inputs: list[Place],
    context: QgsProcessingContext,
) -> dict[str, Destination]:
    outputs: list[Place] = []
    found: dict[str, Destination] = {}
    for parameter in algorithm.destinationParameterDefinitions():
        destination = _resolve(parameter, parameters.get(parameter.name()), context)
        if destination is None:
            continue
        if destination.file is not None:
            place = Place(destination.file, destination.table)
            _check_free(place, destination.target, inputs, outputs)
            outputs.append(place)
        found[parameter.name()] = destination
    return found


def spare_other_tables(destination: Destination, log: Log) -> None:
    """Keep a bare path from wiping a file that holds more than an earlier version of the output.

    In a GeoPackage the output becomes one more table, named after the file. Elsewhere it is
    refused.
    """
    file = destination.file
    if file is None or destination.table or file.suffix.lower() not in _CONTAINERS:
        return
    if _is_workbook(destination.parameter) and is_own_workbook(file):
        return
    tables = tables_in(file)
    others = [name for name in tables if name.lower() != file.stem.lower()]
    is_package = file.suffix.lower() == ".gpkg"
    # A lone sheet may have any name, and QGIS may end a table's name at the file's first dot.
    is_earlier_output = len(tables) == 1 and (
        not is_package or tables[0] == file.name.split(".")[0]
    )
    if not others or is_earlier_output:
        return
    if not (is_package and destination.parameter.type() == "sink"):
        raise OutputError(
            tr("{0} also holds {1}, which would be lost.").format(file, listing(others)),
            tr("Choose another file for the output."),
        )
    destination.table = file.stem
    destination.target = f"{file}|layername={file.stem}"
    log.flag(
        "other-tables-kept",
        tr('{0} also holds {1}. That is kept, and the output is its table "{2}".').format(
            file.name, listing(others), file.stem
        ),
    )


def _resolve(parameter: Any, value: Any, context: QgsProcessingContext) -> Destination | None:
    request = value if isinstance(value, QgsProcessingOutputLayerDefinition) else None
    target = text_of(value if request is None else request.sink, context)
    if not target or parameter.type() == "folderDestination":  # steps may share a folder
        return None
    if target == QgsProcessing.TEMPORARY_OUTPUT:
        target = _temporary_destination(parameter, context)
    vector = parameter.type() in ("sink", "vectorDestination")
    if vector and request is not None and request.useRemapping():  # appends to a layer
        return Destination(parameter, target, None, request)
    if vector and (place := _package_table(target)):
        target = f"{place.file}|layername={place.table}"
        return Destination(parameter, target, place.file, request, place.table)
    if vector and _PROVIDER_PREFIX.match(target):
        return Destination(parameter, target, None, request)
    suffix = Path(target).suffix
    known = QgsVectorFileWriter.driverForExtension(suffix) if vector and suffix else suffix
    if _is_workbook(parameter):
        known = suffix if suffix.lower() == ".xlsx" else ""
    if not known and not os.path.isdir(target):
        target = f"{target}.{parameter.defaultFileExtension()}"
    return Destination(parameter, target, Path(target), request)


def _is_workbook(parameter: Any) -> bool:
    return parameter.type() == "fileDestination" and parameter.defaultFileExtension() == "xlsx"


def _temporary_destination(parameter: Any, context: QgsProcessingContext) -> str:
    if hasattr(context, "temporaryFolder"):  # from QGIS 3.32, a run can have its own
        return parameter.generateTemporaryDestination(context)
    return parameter.generateTemporaryDestination()


def _package_table(target: str) -> Place | None:
    if named := _NAMED_TABLE.fullmatch(target):
        return Place(Path(named[1]), named[2])
    uri = QgsDataSourceUri(target[4:] if target.startswith("ogr:") else "")
    if uri.database().lower().endswith(".gpkg"):
        return Place(Path(uri.database()), uri.table() or Path(uri.database()).stem)
    return None


def _check_free(place: Place, target: str, inputs: list[Place], outputs: list[Place]) -> None:
    if any(overlap(place, other) for other in inputs):
        raise OutputError(
            tr("The output {0} is also an input, which would be overwritten.").format(target),
            tr("Choose another file for the output."),
        )
    if any(overlap(place, other) for other in outputs):
        raise OutputError(
            tr("Two outputs would be written to {0}.").format(target),
            tr("Give each output its own file."),
        )
