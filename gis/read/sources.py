"""The layers behind an algorithm's parameters, and the files behind those layers."""

from __future__ import annotations

import html
import os
import re
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from osgeo import gdal
from qgis.core import (
    QgsMapLayer,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProject,
    QgsProperty,
    QgsProviderRegistry,
    QgsVectorLayer,
    QgsVirtualLayerDefinition,
)
from qgis.PyQt.QtCore import QUrl

from ..compat import is_null
from ..gdal_errors import quiet_gdal

RASTER_TYPES = ("raster", "multilayer")
"""The kinds of parameter that take rasters: only those come several at a time."""

_LAYER_TYPES = ("source", "vector", "layer", *RASTER_TYPES)
_VRT_SOURCE = re.compile(r"<(?:SrcDataSource|SourceFilename|SourceDataset)\b[^>]*>([^<]+)", re.I)
_DRIVER_PREFIX = re.compile(r"^\w{3,}:")  # as in CSV:trees.txt; not a drive letter


class Place(NamedTuple):
    """A file, or one table of it if `table` is not ""."""

    file: Path
    table: str = ""


def text_of(value: Any, context: QgsProcessingContext) -> str:
    """A parameter's value as text, with any expression evaluated; "" if it is empty."""
    if isinstance(value, QgsProperty):
        value = value.value(context.expressionContext())[0]
    return "" if is_null(value) else str(value)


def layer_of(value: Any, context: QgsProcessingContext, raster: bool = False) -> QgsMapLayer | None:
    """The layer behind the value of a layer parameter; a GeoPackage may hold a `raster` too."""
    if isinstance(value, QgsProcessingFeatureSourceDefinition):
        value = value.source
    if isinstance(value, QgsProcessingOutputLayerDefinition):  # an earlier step of a model
        value = value.sink
    if isinstance(value, QgsMapLayer):
        return value
    hints = QgsProcessingUtils.LayerHint
    hint = hints.Raster if raster else hints.UnknownType
    return QgsProcessingUtils.mapLayerFromString(text_of(value, context), context, True, hint)


def layers_of(
    value: Any, context: QgsProcessingContext, rasters: bool = False
) -> list[QgsMapLayer | None]:
    """The layers behind a value that may list several; None for one that cannot be opened."""
    if isinstance(value, QgsProperty):
        value = value.value(context.expressionContext())[0]
    if isinstance(value, (list, tuple)):
        return [layer for each in value for layer in layers_of(each, context, rasters)]
    if is_null(value) or (isinstance(value, str) and not value):
        return []
    return [layer_of(value, context, rasters)]


def file_of(layer: QgsMapLayer) -> str:
    """The file that a layer is read from; "" for one in memory or in a database."""
    return _parts(layer.providerType(), layer.source()).get("path") or ""


def input_places(
    algorithm: QgsProcessingAlgorithm, parameters: dict[str, Any], context: QgsProcessingContext
) -> list[Place]:
    """Every file and table that a run reads."""
    places = []
    for parameter in algorithm.parameterDefinitions():
        value = parameters.get(parameter.name())
        if parameter.type() == "file":
            places.append(Place(Path(text_of(value, context))))
        elif parameter.type() in _LAYER_TYPES:
            for layer in layers_of(value, context, parameter.type() in RASTER_TYPES):
                places += places_of(layer)
    return places


def places_of(layer: QgsMapLayer | None) -> list[Place]:
    """What a layer reads: its own file, and those that a VRT, a query or a join refers to."""
    if layer is None:
        return []
    places = _stored_in(layer.providerType(), layer.source())
    if layer.providerType() == "virtual":
        query = QgsVirtualLayerDefinition.fromUrl(QUrl.fromEncoded(layer.source().encode()))
        for source in query.sourceLayers():
            if not source.isReferenced():
                places += _stored_in(source.provider(), source.source())
    for other in _layers_used_by(layer):
        places += _stored_in(other.providerType(), other.source())
    return places


def _layers_used_by(layer: QgsMapLayer) -> list[QgsMapLayer]:
    project: Any = layer.project() or QgsProject.instance()
    used = [project.mapLayer(link.layerId()) for link in layer.dependencies()]
    if isinstance(layer, QgsVectorLayer):
        used += [join.joinLayer() for join in layer.vectorJoins()]
    return [other for other in used if other is not None]


def _parts(provider: str, source: str) -> dict[str, Any]:
    return QgsProviderRegistry.instance().decodeUri(provider, source)


def _stored_in(provider: str, source: str) -> list[Place]:
    parts = _parts(provider, source)
    if not parts.get("path"):
        return []
    file = Path(parts["path"])
    if provider == "ogr" and os.path.isdir(file):  # a folder of shapefiles or lists is one source
        name = parts.get("layerName")
        return [Place(each) for each in file.iterdir() if not name or each.stem == name]
    table = _table_of(parts) if provider == "ogr" else parts.get("layerName") or ""
    return [Place(file, table), *map(Place, _behind_vrt(file, set()))]


def _table_of(parts: dict[str, Any]) -> str:
    """The table that a vector layer reads, given by name, by number or not at all."""
    if not parts["path"].lower().endswith(".gpkg"):
        return ""
    if "select" in (parts.get("subset") or "").lower():  # a query can read any table
        return ""
    if parts.get("layerName"):
        return parts["layerName"]
    number = 0 if is_null(parts.get("layerId")) else int(parts["layerId"])
    with quiet_gdal():
        store = gdal.OpenEx(parts["path"], gdal.OF_VECTOR)
        if store is not None and 0 <= number < store.GetLayerCount():
            return store.GetLayer(number).GetName()
    return ""


def _behind_vrt(file: Path, seen: set[str]) -> list[Path]:
    """The files that a VRT refers to, at any depth. GDAL's own list omits those of a union."""
    if file.suffix.lower() not in (".vrt", ".ovf") or os.path.realpath(file) in seen:
        return []
    seen.add(os.path.realpath(file))
    text = ""
    with suppress(OSError):
        text = file.read_text(encoding="utf-8", errors="replace")
    files = []
    for source in set(_VRT_SOURCE.findall(text)):
        name = html.unescape(source).strip()
        name = _DRIVER_PREFIX.sub("", _parts("gdal", name).get("path") or name)
        for found in filter(os.path.exists, {file.parent / name, Path(name)}):
            files += [found, *_behind_vrt(found, seen)]
    return files
