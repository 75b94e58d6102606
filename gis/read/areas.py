"""A boundary as the area that plots are drawn in."""

from __future__ import annotations

from ...core.arrays import Flags, Floats
from ...core.data.region import Region
from ...core.progress import Progress
from .boundary import Boundary


def region_of(boundary: Boundary) -> Region:
    """The boundary's polygons, for `core`."""
    return boundary.region


def inside(boundary: Boundary, xy: Floats, progress: Progress) -> Flags:
    """Which points are in the area."""
    return boundary.region.contains(xy, progress)
