"""Several rasters as one set of proxies, all averaged over the same circle."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from ...core.arrays import Flags, Floats
from ...core.data.canopy import POWER, as_canopy, rooted
from ...core.data.edges import Edges
from ...core.data.grid import Bounds, Grid, round_size
from ...core.data.region import Region
from ...core.progress import Progress, part, silent
from .bands import Layer, Upper
from .raster import Footprints, RasterReader
from .zonal import zonal_means

_VALUES_A_BLOCK = 2**22  # 32 MB; fitting and predicting make a few copies
_SIDE_OF_TILES = 256  # of the GeoTIFFs that are written: a block is a whole number of them
_COARSER = 1.5  # a plot under this many cells wide is mapped on the raster's own cells
_COARSEST_CANOPY = 5.0  # m: larger cells have already mixed crowns and gaps
_CELLS_A_RADIUS = 1.25  # at least, so that a circle holds five cells
_NEARBY = 1.5  # m from a stem, within which its tip lies
_PROBED_PLOTS = 64
_PROBES = 2.5 * (np.indices((9, 9)).reshape(2, -1).T - 4)  # m from a plot: where a band is judged


class RasterStack:
    """Bands of any number of rasters, each on its own grid and in its own CRS.

    Plots and map cells are read alike, as the mean within `radius` of their centre. A trend that
    was fitted to such means is wrong for single cells, which vary far more.

    Args:
        rasters: Each raster with the layers to read of it.
        radius: In the plane's unit; 0 reads the cell under each place.

    Attributes:
        names: A different name for each band, in the order of the values' last axis.
        powers: Each one's cells are raised to this power, and their mean is its root.
    """

    def __init__(
        self, rasters: Sequence[tuple[RasterReader, Sequence[Layer]]], radius: float = 0
    ) -> None:
        self.rasters = list(rasters)
        self.radius = radius
        titles = [reader.bands.title(band) for reader, bands in rasters for band in bands]
        self.names = _distinct(titles)
        layers = [band for _, bands in rasters for band in bands]
        self.powers = np.array([POWER if isinstance(each, Upper) else 1 for each in layers])

    def __len__(self) -> int:
        return len(self.names)

    def with_upper_canopy(self, xy: Floats, metre: float, trees: bool = False) -> RasterStack:
        """The stack with the upper canopy of the band that is most like a canopy model, if any.

        A raster in which several bands pass for one is an image, or a set of laser metrics.

        Args:
            xy: The measured points, around which the bands are judged.
            metre: In the plane's unit.
            trees: Whether points without a radius are stems, and get the highest cell nearby.
        """
        nearby = _NEARBY * metre if trees and not self.radius else 0
        coarsest = min(_COARSEST_CANOPY * metre, (self.radius or nearby) / _CELLS_A_RADIUS)
        xy = np.unique(xy[np.isfinite(xy).all(axis=1)], axis=0)
        xy = xy[:: 1 + len(xy) // _PROBED_PLOTS]
        probes = (xy[:, None] + _PROBES * metre).reshape(-1, 2)
        found = []
        for number, (reader, given) in enumerate(self.rasters if len(xy) else []):
            if reader.cell_size(Bounds.around(xy)) > coarsest * (1 + 1e-6):
                continue
            bands = [band for band in given if isinstance(band, int)]
            cells = reader.around(probes, 0, bands).means.T.reshape(len(bands), len(xy), -1)
            judged = zip(map(as_canopy, cells), bands)
            likely = [(canopy, number, band) for canopy, band in judged if canopy]
            if len(likely) == 1 and not reader.bands.in_image(likely[0][2]):
                found += likely
        if not found:
            return self
        canopy, number, band = max(found)
        rasters = [(reader, list(bands)) for reader, bands in self.rasters]
        layers = rasters[number][1]
        layers.insert(layers.index(band) + 1, Upper(band, canopy.ceiling, nearby))
        return RasterStack(rasters, self.radius)

    def around(self, xy: Floats, progress: Progress = silent) -> Footprints:
        """The mean of each band around points of the plane, and the share that had data."""
        steps = self._steps(progress)
        found = [reader.around(xy, self.radius, bands, step) for reader, bands, step in steps]
        means, shares = _joined(found)
        return Footprints(rooted(means, self.powers), shares)

    def over(self, regions: Sequence[Region], progress: Progress = silent) -> Footprints:
        """The mean of each band's cells in areas of the plane, and the share that had data.

        The upper canopy of an area is not the mean of its plots'. A stack that has it gives the
        mean of what plots on a fine grid would get, so that a regression total stays unbiased.
        """
        edges = Edges.of(regions)
        if self.powers.max() > 1:
            box = Bounds.around(edges.starts)
            grid = Grid(box.left, box.top, self.radius / 2, self.radius / 2, 1, 1).reaching(box)
            in_cells = edges.moved(grid.in_cells)
            return zonal_means(in_cells, grid, self._as_plots, _SIDE_OF_TILES, progress)
        found = []
        for reader, bands, step in self._steps(progress):
            read = partial(reader.bands.layers, bands)
            in_cells = edges.moved(reader.in_cells)
            found.append(zonal_means(in_cells, reader.bands.grid, read, reader.tile_side, step))
        return _joined(found)

    def at(self, xy: Floats, progress: Progress = silent) -> Floats:
        """The proxies of points of the plane, as (points, bands); NaN without data."""
        return self.around(xy, progress).means

    def on_grid(self, grid: Grid, progress: Progress = silent) -> Floats:
        """The proxies of a grid's cells, as (rows, columns, bands). See `block_side`.

        Without a radius they are the cells as they are read, still raised to their `powers`.
        """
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

    def _as_plots(self, window: Grid) -> Iterator[tuple[Floats, Flags]]:
        return ((means, np.isnan(means)) for means in self.on_grid(window).transpose(2, 0, 1))

    def _steps(
        self, progress: Progress
    ) -> Iterator[tuple[RasterReader, Sequence[Layer], Progress]]:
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
