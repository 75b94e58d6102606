"""Where each output of a run goes, checked before the work starts."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsMapLayer,
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProperty,
    QgsProviderRegistry,
)

from ..core.errors import OutputError
from ..core.language import tr
from .compat import is_null

_PROVIDER_PREFIX = re.compile(r"\w{3,}:")  # memory:, ogr:, postgres:; not a drive letter


@dataclass
class Destination:
    """An output that was asked for. `file` is None for a memory layer or a database table."""

    parameter: Any
    target: str
    file: Path | None
    request: QgsProcessingOutputLayerDefinition | None
    """Says whether to load the layer into a project, and under what name."""


def find_destinations(
    algorithm: QgsProcessingAlgorithm, parameters: dict[str, Any], context: QgsProcessingContext
) -> dict[str, Destination]:
    """The outputs that were asked for, by name. None may overwrite an input or another output."""
    inputs = _input_files(algorithm, parameters, context)
    found: dict[str, Destination] = {}
    for parameter in algorithm.destinationParameterDefinitions():
        destination = _resolve(parameter, parameters.get(parameter.name()), context)
        if destination is None:
            continue
        if destination.file is not None:
            others = [other.file for other in found.values() if other.file]
            _check_free(destination.file, inputs, others)
        found[parameter.name()] = destination
    return found


def _resolve(parameter: Any, value: Any, context: QgsProcessingContext) -> Destination | None:
    request = value if isinstance(value, QgsProcessingOutputLayerDefinition) else None
    target = _as_text(value if request is None else request.sink, context)
    if not target:
        return None
    if target == QgsProcessing.TEMPORARY_OUTPUT:
        target = parameter.generateTemporaryDestination()
    appends = request is not None and request.useRemapping()
    if parameter.type() == "sink" and (appends or _PROVIDER_PREFIX.match(target)):
        return Destination(parameter, target, None, request)
    if not Path(target).suffix and not Path(target).is_dir():
        target = f"{target}.{parameter.defaultFileExtension()}"
    return Destination(parameter, target, Path(target), request)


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


def _input_files(
    algorithm: QgsProcessingAlgorithm, parameters: dict[str, Any], context: QgsProcessingContext
) -> list[Path]:
    files = []
    for parameter in algorithm.parameterDefinitions():
        value = parameters.get(parameter.name())
        if parameter.type() == "file":
            files.append(_as_text(value, context))
        elif parameter.type() in ("source", "raster"):
            layer = layer_of(value, context)
            files.append("" if layer is None else file_of(layer))
    return [Path(file) for file in files if file]


def _check_free(file: Path, inputs: list[Path], outputs: list[Path]) -> None:
    if file.exists() and any(other.exists() and file.samefile(other) for other in inputs):
        raise OutputError(
            tr("The output {0} is also an input, which would be overwritten.").format(file),
            tr("Choose another file for the output."),
        )
    if any(file.resolve() == other.resolve() for other in outputs):
        raise OutputError(
            tr("Two outputs would be written to {0}.").format(file),
            tr("Give each output its own file."),
        )
