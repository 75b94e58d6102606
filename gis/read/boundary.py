"""A polygon layer as one area."""

from __future__ import annotations

from functools import cached_property

from qgis.core import QgsGeometry

from ...core.data.region import Region
from .polygon_layer import PolygonLayer
from .polygons import rings_of


class Boundary(PolygonLayer):
    """A polygon layer whose polygons can be taken together."""

    @cached_property
    def region(self) -> Region:
        """All its polygons as one area of the plane."""
        return Region(rings_of(QgsGeometry.unaryUnion(list(self.polygons.values()))))
