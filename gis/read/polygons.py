"""QGIS's polygons as arrays."""

from __future__ import annotations

import struct

import numpy as np
from qgis.core import QgsGeometry, QgsWkbTypes

from ...core.arrays import Floats

POLYGON = QgsWkbTypes.GeometryType.PolygonGeometry

# WKB starts each geometry with its byte order, its type and its number of parts or rings. QGIS
# writes the machine's own order.
_HEADER = struct.Struct("=BII")
_COUNT = struct.Struct("=I")


def rings_of(geometry: QgsGeometry) -> list[list[Floats]]:
    """The polygons of a geometry as `Region` takes them, read from its WKB.

    Args:
        geometry: A polygon or multipolygon with straight edges, and without Z or M.

    Returns:
        For each polygon its closed rings as (vertices, 2), the outline first.
    """
    wkb = geometry.asWkb().data()
    polygons = []
    place = _HEADER.size if geometry.isMultipart() else 0
    while place < len(wkb):
        ring_count = _HEADER.unpack_from(wkb, place)[-1]
        place += _HEADER.size
        rings = []
        for _ in range(ring_count):
            (vertices,) = _COUNT.unpack_from(wkb, place)
            place += _COUNT.size
            ring = np.frombuffer(wkb, float, 2 * vertices, place)
            place += ring.nbytes
            rings.append(ring.reshape(-1, 2).copy())
        polygons.append(rings)
    return polygons


def polygon_parts(geometry: QgsGeometry) -> list[QgsGeometry]:
    """The polygons in a geometry, without the lines and points that an overlay leaves."""
    return [each for each in geometry.asGeometryCollection() if each.type() == POLYGON]
