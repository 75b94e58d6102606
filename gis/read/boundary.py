"""A polygon layer, checked and brought into the plane."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from qgis.core import (
    QgsCoordinateTransform,
    QgsFeature,
    QgsGeometry,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
)

from ...core.arrays import Floats
from ...core.data.grid import Bounds
from ...core.data.region import Region
from ...core.errors import InputError
from ...core.language import tr
from ...core.progress import Progress, part, silent
from ...core.tally.units import HECTARE
from ...core.wording import figure
from ..compat import QgsCsException
from ..crs.plane import Plane
from ..crs.plausibility import check_crs
from ..crs.transform import crs_name, real_crs
from ..log import Log
from .features import scan
from .polygons import POLYGON, polygon_parts, rings_of
from .rows import LayerRows, key_fields

_MANY_POLYGONS = 1000  # with more, their boxes tell as much as their vertices, and sooner


class Boundary(LayerRows):
    """The polygons and chosen fields of every feature, in the layer's order.

    Args:
        source: The layer.
        context: Gives the transformations between CRS.
        log: Takes the warnings.
        plane: The plane of the work. None chooses one for this layer.
        fields: The fields to read.
        progress: Told the finished share of the work.

    Attributes:
        source_crs: The layer's own CRS.
        polygons: Those rows that have an area, each with its valid polygon in the plane.
    """

    def __init__(
        self,
        source: QgsProcessingFeatureSource,
        context: QgsProcessingContext,
        log: Log,
        plane: Plane | None = None,
        fields: Sequence[str] = (),
        progress: Progress = silent,
    ) -> None:
        self.polygons: dict[int, QgsGeometry] = {}
        wanted = [*fields, *key_fields(source)]
        super().__init__(source, *scan(source, wanted, self._take, part(progress, 0, 0.4)), log)
        self.source_crs = real_crs(source.sourceCrs())
        self._check_area()
        vertices = self._telling_vertices()
        check_crs(self.name, self.source_crs, vertices, context.transformContext(), log)
        self.plane = plane or Plane.for_layer(
            self.name, self.source_crs, vertices, context.transformContext(), log
        )
        self.plane.warn_if_distorted(self.name, self.source_crs, vertices, log)
        self._project()
        self._repair(part(progress, 0.4, 1))
        self._check_area()

    @property
    def bounds(self) -> Bounds:
        """The rectangle around the polygons, in the plane."""
        return Bounds.around(self._corners())

    @cached_property
    def region(self) -> Region:
        """All its polygons as one area of the plane."""
        return Region(rings_of(QgsGeometry.unaryUnion(list(self.polygons.values()))))

    def hectares(self, area: float) -> str:
        """An area in square units of the plane, for a message."""
        return figure(area * self.plane.metres_per_unit**2 / HECTARE)

    def _take(self, first: int, batch: list[QgsFeature]) -> None:
        for row, geometry in enumerate(map(QgsFeature.geometry, batch), first):
            if geometry.type() == POLYGON and not geometry.isEmpty():
                geometry.convertToStraightSegment()
                geometry.get().dropZValue()
                geometry.get().dropMValue()
                self.polygons[row] = geometry

    def _telling_vertices(self) -> Floats:
        """Those by which the CRS is judged: all, or of many polygons the corners of their boxes."""
        if len(self.polygons) > _MANY_POLYGONS:
            return self._corners()
        parts = [rings for polygon in self.polygons.values() for rings in rings_of(polygon)]
        return np.vstack([ring for rings in parts for ring in rings])

    def _corners(self) -> Floats:
        boxes = [polygon.boundingBox() for polygon in self.polygons.values()]
        corners = [
            (box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()) for box in boxes
        ]
        return np.reshape(corners, (-1, 2))

    def _project(self) -> None:
        crs = self.plane.crs_of(self.source_crs)
        if not self.plane.differs_from(crs):
            return
        transform = QgsCoordinateTransform(crs, self.plane.crs, self.plane.context)
        try:
            for polygon in self.polygons.values():
                polygon.transform(transform)
        except QgsCsException as error:
            raise InputError(
                tr('The boundary "{0}" cannot be converted to {1}.').format(
                    self.name, crs_name(self.plane.crs)
                ),
                tr('Check its CRS, and set the right one with "Assign projection".'),
            ) from error

    def _repair(self, progress: Progress) -> None:
        invalid = []
        for row, polygon in self.polygons.items():
            progress(row / len(self))
            if not polygon.isGeosValid():
                invalid.append(row)
                self.polygons[row] = QgsGeometry.unaryUnion(polygon_parts(polygon.makeValid()))
        self.polygons = {row: each for row, each in self.polygons.items() if each.area() > 0}
        wording = tr(
            'The boundary "{layer}" has an invalid polygon, such as one that crosses itself, '
            'in {rows}. A repaired copy is used; run "Fix geometries" to see it.'
        )
        self.flag("invalid-polygon", np.array(invalid), wording, layer=self.name)

    def _check_area(self) -> None:
        if not self.polygons:
            raise InputError(
                tr('The boundary "{0}" holds no polygon with an area.').format(self.name),
                tr(
                    'Choose a polygon layer, check its filter, and untick "Selected features only".'
                ),
            )
