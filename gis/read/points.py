"""A point layer as arrays."""

from __future__ import annotations

import math
from array import array
from collections.abc import Sequence
from itertools import chain

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsGeometry,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
    QgsWkbTypes,
)

from ...core.arrays import Flags, Floats
from ...core.data.grid import Bounds
from ...core.errors import InputError
from ...core.language import tr
from ...core.progress import Progress
from ..crs.plane import Plane
from ..crs.plausibility import check_crs, strays
from ..crs.transform import real_crs
from ..log import Log
from .condition import Condition
from .features import scan
from .rows import LayerRows, key_fields

_MULTIPOINT_HEADER = 9  # bytes of WKB: the byte order, the type and the number of points
_X_AND_Y = slice(5, 21)  # the bytes of a point after its byte order and type; z and m may follow


class PointLayer(LayerRows):
    """Positions and chosen fields of every feature, in the layer's order.

    `xy` is in `plane`, and NaN where `located` is false. `holds` is the condition's value for
    each row, if one was given. Unless `positions` are required, the layer may be a table, in
    which no row is located. With `only_counted`, the rows that fail the condition `counted` are
    dropped before anything is checked, unless all do; messages keep the layer's row numbers.
    """

    def __init__(
        self,
        source: QgsProcessingFeatureSource,
        fields: Sequence[str],
        context: QgsProcessingContext,
        log: Log,
        progress: Progress,
        condition: Condition | None = None,
        plane: Plane | None = None,
        positions: bool = True,
        counted: Condition | None = None,
        only_counted: bool = False,
    ) -> None:
        spatial = source.wkbType() != QgsWkbTypes.Type.NoGeometry
        if positions and not spatial:
            raise _without_geometry(source.sourceName())
        coordinates = array("d")
        multipart: list[int] = []
        holds: dict[Condition, list[bool]] = {each: [] for each in (condition, counted) if each}

        def take(first: int, batch: list[QgsFeature]) -> None:
            if spatial:
                multipart.extend(first + row for row in _add_positions(batch, source, coordinates))
            for each, values in holds.items():
                values += map(each.holds_for, batch)

        ids, columns = scan(source, [*fields, *key_fields(source)], take, progress, bool(holds))
        super().__init__(source, ids, columns, log)
        xy = np.array(coordinates).reshape(-1, 2) if spatial else np.full((len(ids), 2), np.nan)
        xy[~np.isfinite(xy).all(axis=1)] = np.nan
        self.xy: Floats = xy
        self.holds = np.array(holds[condition], dtype=bool) if condition else None
        several = np.zeros(len(ids), dtype=bool)
        several[multipart] = True
        if counted:
            self.counted = counts = np.array(holds[counted], dtype=bool)
            if only_counted and counts.any():
                self._drop_uncounted()
                self.xy = self.xy[counts]
                self.holds = None if self.holds is None else self.holds[counts]
                several = several[counts]
        self.located: Flags = ~np.isnan(self.xy[:, 0])
        self._check_positions(several, positions, spatial)
        self.plane = plane or Plane(QgsCoordinateReferenceSystem(), context.transformContext())
        if self.has_positions:
            self._project(context, plane)

    @property
    def has_positions(self) -> bool:
        """Whether any row is located."""
        return bool(self.located.any())

    @property
    def bounds(self) -> Bounds:
        """The rectangle around the located rows, of which there must be some."""
        return Bounds.around(self.xy[self.located])

    def forget_positions(self) -> None:
        """Treat the layer as a table. Its geometries are still copied to outputs."""
        self.xy = np.full_like(self.xy, np.nan)
        self.located = np.zeros_like(self.located)

    def _project(self, context: QgsProcessingContext, plane: Plane | None) -> None:
        """Check the coordinates, and bring them into `plane` or into one chosen for them."""
        crs = real_crs(self.source.sourceCrs())
        transforms = context.transformContext()
        check_crs(self.name, crs, self.xy, transforms, self.log)
        wording = tr('"{layer}" has a position far from all others in {rows}. Check it.')
        self.flag("stray-position", strays(self.xy), wording, layer=self.name)
        self.plane = plane or Plane.for_layer(self.name, crs, self.xy, transforms, self.log)
        self.xy = self.plane.points_from(self.xy, crs)

    def _check_positions(self, multipart: Flags, required: bool, spatial: bool) -> None:
        cause = tr('"{layer}" has several points in one feature, in {rows}.')
        remedy = tr('Split them with "Multipart to singleparts".')
        self.refuse(multipart, cause, remedy, layer=self.name)
        if not (self.has_positions if required else len(self)):
            cause = tr('"{0}" holds no points.') if spatial else tr('"{0}" holds no rows.')
            raise InputError(
                cause.format(self.name),
                tr('Check its filter and its geometries, and untick "Selected features only".'),
            )
        if spatial:
            lost = ~self.located
            wording = tr('{count:,} of the {all:,} rows of "{name}" have no position: {rows}.')
            self.flag("no-position", lost, wording, count=lost.sum(), all=len(self), name=self.name)


def _without_geometry(name: str) -> InputError:
    return InputError(
        tr('"{0}" is a table without geometry, and this needs positions.').format(name),
        tr(
            'If it has coordinates, make points with "Import tree or plot list" '
            "(importtable). If it has plot numbers, give points for the plots as PLOTS to "
            '"Place trees from plot measurements" (placetrees) or "Plot values from a tree '
            'tally" (summariseplots).'
        ),
    )


def _add_positions(
    batch: list[QgsFeature], source: QgsProcessingFeatureSource, coordinates: array[float]
) -> list[int]:
    """Append each feature's x and y, and return the places of those with several points."""
    geometries = list(map(QgsFeature.geometry, batch))
    xy = _single_points(geometries)
    if xy is not None:
        coordinates.frombytes(xy.tobytes())
        return []
    parts = [_parts(geometry, source) for geometry in geometries]
    coordinates.extend(chain(*(each[0] if each else (math.nan, math.nan) for each in parts)))
    return [row for row, each in enumerate(parts) if len(each) > 1]


def _single_points(geometries: list[QgsGeometry]) -> Floats | None:
    """The positions, if each geometry is one point. They unpack quickest as one multipoint."""
    if any(map(QgsGeometry.isEmpty, geometries)):
        return None
    joined = QgsGeometry.collectGeometry(geometries)
    count = len(geometries)
    if joined.type() != QgsWkbTypes.GeometryType.PointGeometry:
        return None
    if joined.constGet().partCount() != count:
        return None
    parts = np.frombuffer(joined.asWkb().data(), np.uint8)[_MULTIPOINT_HEADER:].reshape(count, -1)
    return parts[:, _X_AND_Y].copy().view(float)


def _parts(geometry: QgsGeometry, source: QgsProcessingFeatureSource) -> list[tuple[float, float]]:
    if not geometry.isEmpty() and geometry.type() != QgsWkbTypes.GeometryType.PointGeometry:
        raise InputError(
            tr('"{0}" is not a point layer.').format(source.sourceName()),
            tr('Choose a point layer, or make one with "Centroids".'),
        )
    return [(vertex.x(), vertex.y()) for vertex in geometry.vertices()]
