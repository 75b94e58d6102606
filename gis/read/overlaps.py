"""Finding the stands that overlap."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from qgis.core import QgsGeometry, QgsSpatialIndex

from ...core.arrays import Floats
from ...core.data.edges import Edges
from ...core.data.region import Region
from ...core.data.stands import smallest_first
from ...core.progress import Progress
from .polygons import polygon_parts

_SLIVER = 1e-4  # of the smaller stand: digitising and reprojection leave that much along a border


def find_overlaps(
    polygons: Sequence[QgsGeometry], regions: Sequence[Region], progress: Progress
) -> tuple[list[tuple[int, int]], Floats]:
    """The pairs of stands that overlap, and how much of each stand lies under smaller ones.

    Args:
        polygons: The valid polygon of each stand.
        regions: The same as regions.
        progress: Told the finished share of the work.
    """
    areas = np.array([region.area for region in regions])
    ranks = np.argsort(smallest_first(areas))
    index = QgsSpatialIndex()
    for number, polygon in enumerate(polygons):
        index.addFeature(number, polygon.boundingBox())
    waiting = _with_own_edges(regions)
    seen = set(waiting)
    done: set[int] = set()
    pairs = []
    pieces: dict[int, list[QgsGeometry]] = defaultdict(list)
    while waiting:
        progress(len(done) / len(seen))
        first = waiting.pop()
        done.add(first)
        for second in set(index.intersects(polygons[first].boundingBox())) - done:
            shared = polygons[first].intersection(polygons[second])
            if shared.area() > _SLIVER * min(areas[first], areas[second]):
                pairs.append((min(first, second), max(first, second)))
                pieces[first if ranks[first] > ranks[second] else second] += polygon_parts(shared)
                if second not in seen:
                    seen.add(second)
                    waiting.append(second)
    covered = np.zeros(len(polygons))
    for number, parts in pieces.items():
        covered[number] = QgsGeometry.unaryUnion(parts).area()
    return sorted(pairs), covered


def _with_own_edges(regions: Sequence[Region]) -> list[int]:
    """The stands with an edge that no neighbour runs along the other way.

    An overlap is bounded by such edges, so the search can start from these stands. In a clean map
    they are only those on its rim.
    """
    outlines = Edges.of(regions)
    corners = np.concatenate([outlines.starts, outlines.ends]) @ np.array([1, 1j])
    vertices, numbers = np.unique(corners, return_inverse=True)
    first, second = numbers.reshape(2, -1).astype(np.int64)
    undirected = np.minimum(first, second) * len(vertices) + np.maximum(first, second)
    edges = np.unique(undirected, return_inverse=True)[1]
    unmatched = np.bincount(edges, np.sign(second - first))[edges] != 0
    return np.unique(outlines.regions[unmatched]).tolist()
