"""A raster layer's own cells in areas of the plane."""

from __future__ import annotations

import copy
from collections.abc import Iterator, Sequence

import numpy as np

from ...core.arrays import Flags, Floats
from ...core.data.grid import Bounds, Grid
from ...core.data.region import Edges, Region
from ...core.data.zonal import zonal_sums
from ...core.errors import LimitError
from ...core.progress import Progress, silent
from ..crs.plane import Plane
from .raster import Footprints, RasterReader

_ROUNDING = 1e-9  # of an area: so little data in it comes from rounding at the raster's edge


def zonal_means(
    reader: RasterReader,
    bands: Sequence[int],
    regions: Sequence[Region],
    progress: Progress = silent,
) -> Footprints:
    """The mean of the cells with data in each region, and the share of the region that they cover.

    Args:
        reader: The raster.
        bands: The numbers of its bands, from 1.
        regions: Areas of the plane. They may overlap.
        progress: Called with the share done.
    """

    def layers(window: Grid, _: Progress) -> Iterator[Floats | Flags]:
        for band in bands:
            values, empty = reader.bands.read(band, window)
            yield np.where(empty, 0, values)
            yield ~empty

    edges = Edges.of(regions).moved(reader.in_cells)
    sums = zonal_sums(edges, reader.bands.grid, layers, reader.tile_side, progress)
    covered = sums[:, 1::2]
    shares = covered / edges.areas[:, None]
    return Footprints(sums[:, ::2] / np.where(shares > _ROUNDING, covered, np.nan), shares)


def in_crs_of(other: RasterReader, reader: RasterReader) -> RasterReader:
    """A `reader` for places that are given in the `other` raster's CRS."""
    plane = other._plane
    if plane.differs_from(other._crs):
        reader = copy.copy(reader)
        reader._plane = Plane(other._crs, plane.context, plane.assumed or plane.crs)
    return reader


def cells_over(reader: RasterReader, bounds: Bounds) -> Grid:
    """As `RasterReader.own_grid` without its limit, for a grid that is never read whole."""
    try:
        return reader.own_grid(bounds)
    except LimitError:
        corner = Bounds(bounds.left, bounds.top, bounds.left, bounds.top)
        return reader.own_grid(corner).reaching(bounds)
