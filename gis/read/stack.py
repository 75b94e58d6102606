"""Several rasters as one set of proxies, all averaged over the same circle."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from ...core.arrays import Floats
from ...core.data.grid import Bounds, Grid, round_size
from ...core.data.region import Region
from ...core.progress import Progress, part, silent
from .raster import Footprints, RasterReader
from .zonal import zonal_means

_VALUES_A_BLOCK = 2**22  # 32 MB; fitting and predicting make a few copies
_SIDE_OF_TILES = 256  # of the GeoTIFFs that are written: a block is a whole number of them
_COARSER = 1.5  # a plot under this many cells wide is mapped on the raster's own cells


class RasterStack:
    """Bands of any number of rasters, each on its own grid and in its own CRS.

    Plots and map cells are read alike, as the mean within `radius` of their centre. A trend that
    was fitted to such means is wrong for single cells, which vary far more.

    Args:
        rasters: Each raster with the numbers of its bands to use.
        radius: In the plane's unit; 0 reads the cell under each place.

    Attributes:
        names: A different name for each band, in the order of the values' last axis.
        sizes: The number of bands that each raster gives.
    """

    def __init__(
        self, rasters: Sequence[tuple[RasterReader, Sequence[int]]], radius: float = 0
    ) -> None:
        self.rasters = list(rasters)
        self.radius = radius
        titles = [reader.bands.title(band) for reader, bands in rasters for band in bands]
        self.names = _distinct(titles)
        self.sizes = [len(bands) for _, bands in rasters]

    def __len__(self) -> int:
        return len(self.names)

    def around(self, xy: Floats, progress: Progress = silent) -> Footprints:
        """The mean of each band around points of the plane, and the share that had data."""
        steps = self._steps(progress)
        found = [reader.around(xy, self.radius, bands, step) for reader, bands, step in steps]
        return _joined(found)

    def over(self, regions: Sequence[Region], progress: Progress = silent) -> Footprints:
        """The mean of each band's cells in areas of the plane, and the share that had data."""
        steps = self._steps(progress)
        return _joined([zonal_means(reader, bands, regions, step) for reader, bands, step in steps])

    def at(self, xy: Floats, progress: Progress = silent) -> Floats:
        """The proxies of points of the plane, as (points, bands); NaN without data."""
        return self.around(xy, progress).means

    def on_grid(self, grid: Grid, progress: Progress = silent) -> Floats:
        """The proxies of a grid's cells, as (rows, columns, bands). See `block_side`."""
        if self.radius > 0:
            return self.at(grid.centres(), progress).reshape(*grid.shape, len(self))
        steps = self._steps(progress)
        return np.dstack([reader.under_cells(grid, bands, step) for reader, bands, step in steps])

    def block_side(self, most: int) -> int:
        """The cells on the side of a block whose proxies fit in memory, up to `most`."""
        tiles = math.isqrt(_VALUES_A_BLOCK // len(self)) // _SIDE_OF_TILES
        return min(most, max(tiles, 1) * _SIDE_OF_TILES)

    def finest(self, bounds: Bounds) -> RasterReader:
        """The raster with the smallest cells."""
        return min((reader for reader, _ in self.rasters), key=lambda each: each.cell_size(bounds))

    def own_grid(self, bounds: Bounds) -> Grid:
        """The cells to map: round ones of about a plot's area, or else the finest raster's."""
        finest = self.finest(bounds)
        plot_side = self.radius * math.sqrt(math.pi)
        if plot_side < _COARSER * finest.cell_size(bounds):
            return finest.own_grid(bounds)
        return Grid.covering(bounds, round_size(plot_side))

    def _steps(self, progress: Progress) -> Iterator[tuple[RasterReader, Sequence[int], Progress]]:
        """Each raster with its bands and its stretch of the progress."""
        done = 0
        for reader, bands in self.rasters:
            yield reader, bands, part(progress, done / len(self), (done + len(bands)) / len(self))
            done += len(bands)


def _joined(found: Sequence[Footprints]) -> Footprints:
    means = np.hstack([each.means for each in found])
    return Footprints(means, np.hstack([each.shares for each in found]))


def _distinct(titles: Sequence[str]) -> list[str]:
    """The titles, numbered where several are the same."""
    totals = Counter(titles)
    seen: Counter[str] = Counter()
    names = []
    for title in titles:
        seen[title] += 1
        names.append(title if totals[title] == 1 else f"{title} ({seen[title]})")
    return names
