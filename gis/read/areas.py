"""A boundary as the area that plots are drawn in."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from qgis.core import QgsGeometry, QgsPoint

from ...core.arrays import Flags, Floats
from ...core.progress import Progress
from ...core.sampling import Region
from .boundary import Boundary
from .features import BATCH


def region_of(boundary: Boundary) -> Region:
    """The boundary's polygons, for `core`."""
    polygons = [part.asPolygon() for part in boundary.geometry.asGeometryCollection()]
    return Region([[[(p.x(), p.y()) for p in ring] for ring in rings] for rings in polygons])


def inside(boundary: Boundary, xy: Floats, progress: Progress) -> Flags:
    """Which points are in the area. One on its edge counts, with some play for reprojection."""
    engine: Any = QgsGeometry.createGeometryEngine(boundary.geometry.constGet())
    engine.prepareGeometry()
    play = 1e-5 * math.sqrt(boundary.area)
    found = np.zeros(len(xy), dtype=bool)
    for row in np.flatnonzero(np.isfinite(xy).all(axis=1)):
        point = QgsPoint(*xy[row].tolist())
        found[row] = engine.intersects(point) or engine.distance(point) <= play
        if row % BATCH == 0 or not found[row]:
            progress(row / len(xy))
    return found
