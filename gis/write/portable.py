"""What a GPS receiver or a spreadsheet needs of a layer, and its format does not supply."""

from __future__ import annotations

import math
from collections import Counter
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsFeature,
    QgsFields,
    QgsWkbTypes,
)

from ...core.errors import OutputError
from ...core.language import tr
from ...tables.axes import names_coordinates
from ...tables.vocabulary import Role
from ...tables.words import role_of
from ..compat import QgsCsException, is_null, make_field
from ..log import Log
from .columns import free_name

_SAME_PLACE = 1e-8  # as a share of a coordinate: some centimetres in UTM


class AsGiven:
    """The layer as a file will get it. Most formats take it as it is.

    Attributes:
        options: GDAL's options for the file.
    """

    def __init__(self, fields: QgsFields, kind: Any, crs: QgsCoordinateReferenceSystem) -> None:
        self.fields = QgsFields(fields)
        self.kind = kind
        self.crs = crs
        self.options: list[str] = []

    def convert(self, features: list[QgsFeature], log: Log) -> list[QgsFeature]:
        """The rows to write. The `features` may be changed."""
        return features


class Waypoints(AsGiven):
    """GPX and KML: in WGS 84, and each row with a name of its own, such as 12-3."""

    def __init__(self, path: Path, context: QgsCoordinateTransformContext, *layer: Any) -> None:
        super().__init__(*layer)
        self._is_gpx = path.suffix.lower() == ".gpx"
        if not self.crs.isValid() or (self._is_gpx and not _are_points(self.kind)):
            raise OutputError(
                tr("{0} needs points with a CRS, and the output has none.").format(path.name),
                tr('Give the input its CRS with "Assign projection", or choose another format.'),
            )
        degrees = QgsCoordinateReferenceSystem("EPSG:4326")
        self._transform = QgsCoordinateTransform(self.crs, degrees, context)
        self.crs = degrees
        self._naming = _naming_fields(self.fields.names())
        self._rows = 0
        self._seen: Counter[str] = Counter()
        self._adds_name = self.fields.lookupField("name") < 0
        if self._adds_name:
            self.fields.append(make_field("name", str))
        if self._is_gpx:
            self.kind = QgsWkbTypes.Type.Point
            self.options = ["GPX_USE_EXTENSIONS=YES"]  # or it refuses all fields but its own

    def convert(self, features: list[QgsFeature], log: Log) -> list[QgsFeature]:
        for feature in features:
            geometry = feature.geometry()
            try:
                geometry.transform(self._transform)
            except QgsCsException as error:
                cause = tr("Some coordinates cannot be converted to longitude and latitude.")
                raise OutputError(cause, tr("Check the input's CRS.")) from error
            feature.setGeometry(geometry.centroid() if self._is_gpx else geometry)
            if self._adds_name:
                feature.setAttributes([*feature.attributes(), self._name(feature)])
        kept = [feature for feature in features if feature.hasGeometry() or not self._is_gpx]
        if len(kept) < len(features):
            log.flag("no-waypoint", tr("Rows without a position are left out of the GPX file."))
        return kept

    def _name(self, feature: QgsFeature) -> str:
        """Its ids, or else the row's number. A receiver keeps only one point of each name."""
        cells = [feature[index] for index in self._naming]
        ids = [str(cell).removesuffix(".0") if isinstance(cell, float) else cell for cell in cells]
        self._rows += 1
        name = "-".join(str(each) for each in ids if not is_null(each)) or str(self._rows)
        self._seen[name] += 1
        return name if self._seen[name] == 1 else f"{name} ({self._seen[name]})"


class WithCoordinates(AsGiven):
    """Points in a workbook get the columns X, Y and crs, unless they have coordinates there."""

    def __init__(self, *layer: Any) -> None:
        super().__init__(*layer)
        self._adds = not names_coordinates(self.fields.names())
        for name, kind in (("X", float), ("Y", float), ("crs", str)) if self._adds else ():
            self.fields.append(make_field(free_name(name, self.fields), kind))

    def convert(self, features: list[QgsFeature], log: Log) -> list[QgsFeature]:
        for feature in features:
            cells = feature.attributes()
            centre = feature.geometry().centroid()
            xy = [] if centre.isEmpty() else [centre.asPoint().x(), centre.asPoint().y()]
            if self._adds:
                feature.setAttributes([*cells, *xy, *[None] * (2 - len(xy)), self.crs.authid()])
            elif not all(_is_among(axis, cells) for axis in xy):
                wording = tr("The coordinates in the fields are not the points'. CSV keeps both.")
                log.flag("geometry-not-stored", wording)
        return features


def for_format(
    path: Path | None,
    fields: QgsFields,
    kind: Any,
    crs: QgsCoordinateReferenceSystem,
    context: QgsCoordinateTransformContext,
) -> AsGiven:
    """How to write a layer whose geometries are of a WKB `kind`; `path` is None for no file."""
    suffix = "" if path is None else path.suffix.lower()
    if path is not None and suffix in (".gpx", ".kml"):
        return Waypoints(path, context, fields, kind, crs)
    if suffix in (".xlsx", ".ods") and _are_points(kind):
        return WithCoordinates(fields, QgsWkbTypes.Type.NoGeometry, crs)
    return AsGiven(fields, kind, crs)


def _are_points(kind: Any) -> bool:
    return QgsWkbTypes.flatType(QgsWkbTypes.singleType(kind)) == QgsWkbTypes.Type.Point


def _is_among(coordinate: float, cells: list[Any]) -> bool:
    numbers = (cell for cell in cells if isinstance(cell, (int, float)))
    return any(math.isclose(coordinate, number, rel_tol=_SAME_PLACE) for number in numbers)


def _naming_fields(names: list[str]) -> list[int]:
    """The places of the fields that name a row: its plot's and its tree's, or else any id."""
    if "plot_id" in names:  # it has the stand too, which the `plot` before it lacks
        names = ["" if name == "plot" else name for name in names]
    roles = [None if name.lower() == "fid" else role_of(name) for name in names]
    plot = [roles.index(Role.PLOT)] if Role.PLOT in roles else []
    return plot + [roles.index(role) for role in (Role.TREE, Role.ID) if role in roles][:1]
