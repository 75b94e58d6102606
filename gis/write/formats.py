"""What each vector format needs in order to keep a layer, and what it cannot keep."""

from __future__ import annotations

from collections import Counter
from pathlib import Path
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsFeature, QgsFields, QgsGeometry, QgsWkbTypes

from ...core.errors import OutputError
from ...core.language import tr
from ...core.wording import listing
from ...tables.record import SHAPEFILE_NAME, SHAPEFILE_TEXT
from ..log import Log
from .columns import free_name

_NESTED = ("json", "jsonb", "map", "hstore")


def layer_options(path: Path, fields: QgsFields, geometry_type: Any) -> list[str]:
    """GDAL's options for a new layer."""
    suffix = path.suffix.lower()
    if geometry_type == QgsWkbTypes.Type.NoGeometry:
        return []
    if suffix == ".gpkg":
        return [f"GEOMETRY_NAME={free_name('geom', fields)}"]
    if suffix == ".csv":  # with a .csvt file beside it, it opens as typed points again
        free = all(free_name(axis, fields) == axis for axis in "XY")
        if free and geometry_type == QgsWkbTypes.Type.Point:
            return ["GEOMETRY=AS_XY", "CREATE_CSVT=YES"]
        return ["GEOMETRY=AS_WKT", f"GEOMETRY_NAME={free_name('WKT', fields)}", "CREATE_CSVT=YES"]
    return []


def as_known_to_qgis(path: Path, geometry_type: Any) -> tuple[Path, Any]:
    """The file and geometry type to ask for: a .dbf file is a shapefile without shapes."""
    if path.suffix.lower() == ".dbf":
        return path.with_suffix(".shp"), QgsWkbTypes.Type.NoGeometry
    return path, geometry_type


def stored_crs(path: Path, crs: QgsCoordinateReferenceSystem) -> QgsCoordinateReferenceSystem:
    """For no CRS, a GeoPackage is told "undefined Cartesian": GDAL's default means degrees."""
    if crs.isValid() or path.suffix.lower() != ".gpkg":
        return crs
    return QgsCoordinateReferenceSystem.fromWkt('LOCAL_CS["Undefined Cartesian SRS",UNIT["m",1]]')


def own_key(target: str, fields: QgsFields) -> list[str]:
    """The option that keeps a GeoPackage from taking a field called fid as its key."""
    return [f"FID={free_name('fid', fields)}"] if ".gpkg" in target.lower() else []


def warn_about_losses(
    path: Path, fields: QgsFields, geometry_type: Any, crs: QgsCoordinateReferenceSystem, log: Log
) -> None:
    """Say what the format will change."""
    suffix = path.suffix.lower()
    spatial = geometry_type != QgsWkbTypes.Type.NoGeometry
    long = [name for name in fields.names() if len(name.encode()) > SHAPEFILE_NAME]
    if suffix in (".shp", ".dbf") and long:
        log.flag(
            "field-names-cut",
            tr("A shapefile cuts these field names short: {0}. A GeoPackage keeps them.").format(
                listing(long)
            ),
        )
    if suffix in (".geojson", ".json") and spatial and not crs.authid().startswith(("EPSG", "OGC")):
        log.flag(
            "crs-not-stored",
            tr(
                "GeoJSON cannot record a missing or custom CRS, so {0} will be taken for "
                "longitude and latitude when it is opened. A GeoPackage has no such limit."
            ).format(path.name),
        )
    if suffix in (".xlsx", ".ods", ".dbf") and spatial:
        log.flag(
            "geometry-not-stored",
            tr("This format keeps the fields only, not the shapes. CSV keeps both."),
        )


def refuse_nested(fields: QgsFields) -> None:
    """Name the fields of nested values, the likely cause when a layer is refused."""
    nested = [field.name() for field in fields.toList() if field.typeName().lower() in _NESTED]
    if nested:
        raise OutputError(
            tr("The output's format cannot hold the nested values in {0}.").format(listing(nested)),
            tr('Remove those fields with "Drop field(s)", or use a temporary output.'),
        )


def refuse_twins(fields: QgsFields) -> None:
    """Name the fields that differ only in letter case, which many formats take for one."""
    counts = Counter(name.lower() for name in fields.names())
    twins = [name for name in fields.names() if counts[name.lower()] > 1]
    if twins:
        raise OutputError(
            tr("The output's format cannot tell these fields apart: {0}.").format(listing(twins)),
            tr('Give them other names with "Rename field", or use a temporary output.'),
        )


def fit_shapefile(features: list[QgsFeature], single: bool, texts: list[int], log: Log) -> None:
    """Unwrap one-part multipoints among `single` points, and say so if `texts` fields are cut."""
    for feature in features if single else []:
        geometry = feature.geometry()
        if geometry.isMultipart():
            parts = geometry.asGeometryCollection()
            feature.setGeometry(parts[0] if parts else QgsGeometry())
    cells = (feature[index] for index in texts for feature in features)
    if any(type(cell) is str and len(cell.encode()) > SHAPEFILE_TEXT for cell in cells):
        log.flag(
            "text-cut",
            tr("A shapefile cuts text after {0} letters. A GeoPackage keeps it whole.").format(
                SHAPEFILE_TEXT
            ),
        )
