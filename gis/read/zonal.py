"""A raster's own cells in areas of the plane: their means, their classes and their grid."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from ...core.arrays import Flags, Floats
from ...core.data.edges import Edges
from ...core.data.grid import Bounds, Grid
from ...core.data.region import Region
from ...core.data.zonal import zonal_sums
from ...core.errors import LimitError
from ...core.progress import Progress, part
from ..crs.plane import Plane
from .bands import Layer
from .raster import Footprints, RasterReader

_ROUNDING = 1e-9  # of an area: so little data in it comes from rounding at the raster's edge
_SLIVER = 1e-6  # of an area: so little of a class is the neighbour's, along an edge of cells


def zonal_means(
    edges: Edges,
    grid: Grid,
    read: Callable[[Grid], Iterable[tuple[Floats, Flags]]],
    tile: int,
    progress: Progress,
) -> Footprints:
    """The mean of the cells with data in each region, and the share of the region that they cover.

    Args:
        edges: The regions, in the grid's columns and rows. They may overlap.
        grid: The cells.
        read: Gives each layer's values in a window, and which of them are no data.
        tile: The cells on the side of what is read at once.
        progress: Called with the share done.
    """

    def layers(window: Grid, _: Progress) -> Iterator[Floats | Flags]:
        for values, empty in read(window):
            yield np.where(empty, 0, values)
            yield ~empty

    sums = zonal_sums(edges, grid, layers, tile, progress)
    covered = sums[:, 1::2]
    shares = covered / edges.areas[:, None]
    return Footprints(sums[:, ::2] / np.where(shares > _ROUNDING, covered, np.nan), shares)


def class_shares(
    reader: RasterReader, band: Layer, regions: Sequence[Region], most: int, progress: Progress
) -> tuple[Floats, Floats]:
    """The values of a band in some regions, and their shares of each as (regions, values).

    With over `most` values, only some of them are returned, and no shares.
    """
    edges = Edges.of(regions).moved(reader.in_cells)
    found: set[float] = set()

    def note(window: Grid, _: Progress) -> Iterator[Flags]:
        ((values, empty),) = reader.bands.layers([band], window)
        if len(found) <= most:
            found.update(np.unique(values[~empty]).tolist())
        yield empty

    def indicators(window: Grid, _: Progress) -> Iterator[Flags]:
        ((values, empty),) = reader.bands.layers([band], window)
        return ((values == code) & ~empty for code in codes)

    zonal_sums(edges, reader.bands.grid, note, reader.tile_side, part(progress, 0, 0.3))
    codes = np.array(sorted(found))
    if not 0 < len(codes) <= most:
        return codes, np.zeros((len(regions), 0))
    sums = zonal_sums(
        edges, reader.bands.grid, indicators, reader.tile_side, part(progress, 0.3, 1)
    )
    shares = sums / edges.areas[:, None]
    return codes, np.where(shares > _SLIVER, shares, 0)


def in_crs_of(other: RasterReader, reader: RasterReader) -> RasterReader:
    """A `reader` for places that are given in the `other` raster's CRS."""
    plane = other.plane
    if plane.differs_from(other.crs):
        reader = copy.copy(reader)
        reader.plane = Plane(other.crs, plane.context, plane.assumed or plane.crs)
    return reader


def cells_over(reader: RasterReader, bounds: Bounds) -> Grid:
    """As `RasterReader.own_grid` without its limit, for a grid that is never read whole."""
    try:
        return reader.own_grid(bounds)
    except LimitError:
        corner = Bounds(bounds.left, bounds.top, bounds.left, bounds.top)
        return reader.own_grid(corner).reaching(bounds)
