"""The values of one raster at places of the plane."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from qgis.core import QgsRasterLayer

from ...core.arrays import Floats, Ints
from ...core.data.canopy import POWER
from ...core.data.circles import Circles
from ...core.data.grid import Bounds, Grid
from ...core.data.running_sums import RunningSums
from ...core.errors import InputError
from ...core.language import tr
from ...core.limits import check_cells
from ...core.parallel import Work
from ...core.progress import Progress, part, silent
from ..crs.plane import Plane
from ..crs.transform import real_crs
from .bands import Bands, Layer, Upper

_TILE = 512  # cells on the side of what is read at once: 2 MB, which a processor's cache holds
_BANDS_A_TILE = 4  # more get smaller tiles, since GDAL decodes all bands of a block together
_THREADS = 3  # one reads while the others add up; more would only wait
_CELLS_A_READ = 20_000  # reading this many cells takes as long as starting one more read
_WIDEST_RADIUS = 1000  # cells: a tile with that margin is 50 MB, and no plot is so large
_DECIMALS = 6  # of a cell: a plot on a cell's edge gets the same cell in any CRS
_SLACK = 1e-6  # of a cell: rounding in the coordinates must not add a row or a column


class Footprints(NamedTuple):
    """What rasters hold in each of some circles or areas, as (areas, bands).

    Args:
        means: The mean of the cells with data; NaN if there is none.
        shares: The share of the cells that have data, 0 to 1.
    """

    means: Floats
    shares: Floats


class _Window(NamedTuple):
    """Cells that are read at once, from row `top` and column `left`, and the places they serve."""

    places: Ints
    top: int
    left: int
    grid: Grid


class _Stretch(NamedTuple):
    """Along one axis: `size` cells from the `first`, and the `cells` that the `places` get."""

    places: slice
    first: int
    size: int
    cells: Ints


class RasterReader:
    """Reads the cells under or around places, a tile at a time; no-data and outside give NaN.

    Args:
        layer: The raster, in any CRS.
        plane: The plane that places are given in.

    Attributes:
        name: The layer's name.
        bands: Its cells.
        crs: Theirs.
        tile_side: The cells on the side of what is to be read at once.
    """

    def __init__(self, layer: QgsRasterLayer, plane: Plane) -> None:
        self.name = layer.name()
        self.bands = Bands(layer)
        self._grid = self.bands.grid
        self.plane = plane
        self.crs = plane.crs_of(real_crs(layer.crs()))
        self.tile_side = int(_TILE / math.sqrt(math.ceil(len(self.bands.numbers) / _BANDS_A_TILE)))

    def on_grid(self, grid: Grid, progress: Progress = silent) -> Floats:
        """The first band's value under each cell centre of a grid of the plane."""
        return self.under_cells(grid, [1], progress)[:, :, 0]

    def under_cells(
        self, grid: Grid, bands: Sequence[Layer], progress: Progress = silent
    ) -> Floats:
        """The values under the cell centres of a grid of the plane, as (rows, columns, bands)."""
        if self.plane.differs_from(self.crs) or self.crs.isGeographic():
            found = self._under(self.in_cells(grid.centres()), bands, progress)
            return found.reshape(*grid.shape, len(bands))
        own = self._grid
        found = np.full((*grid.shape, len(bands)), np.nan)
        down = _in_tiles((own.top - grid.y) / own.cell_height, own.rows, self.tile_side)
        across = _in_tiles((grid.x - own.left) / own.cell_width, own.columns, self.tile_side)
        for done, (vertical, horizontal) in enumerate(itertools.product(down, across)):
            window = own.window(vertical.first, horizontal.first, vertical.size, horizontal.size)
            for index, (values, empty) in enumerate(self.bands.layers(bands, window)):
                progress(done / (len(down) * len(across)))
                cells = np.where(empty, np.nan, values)[vertical.cells][:, horizontal.cells]
                found[vertical.places, horizontal.places, index] = cells
        return found

    def around(
        self, xy: Floats, radius: float, bands: Sequence[Layer], progress: Progress = silent
    ) -> Footprints:
        """The mean of the cells whose centres lie within `radius` of each point.

        A circle that holds no cell centre gets the cell under the point. The highest cell nearby
        also stands in for an empty one under the point.

        Args:
            xy: Points of the plane, as (points, 2). A row of NaN has no data.
            radius: In the plane's unit; 0 or more.
            bands: Their numbers, from 1. An `Upper` follows its own band.
            progress: Called with the share done.
        """
        centres = self.in_cells(xy).round(_DECIMALS)
        means = np.full((len(xy), len(bands)), np.nan)
        shares = np.zeros_like(means)
        single = np.arange(len(xy))
        if radius > 0:
            circles = self._circles(xy, centres, radius)
            sums, counts, cell_counts = self._sums(centres, circles, bands, progress)
            means = sums / np.where(counts > 0, counts, np.nan)
            shares = counts / np.maximum(cell_counts, 1)[:, None]
            single = np.flatnonzero(cell_counts == 0)
            progress = part(progress, 1, 1)
        means[single] = self._under(centres[single], bands, progress)
        for index, band in enumerate(bands):
            if isinstance(band, Upper) and band.nearby:
                means[:, index] = self._highest(xy, centres, band, part(progress, 1, 1))
                holes = np.isnan(means[:, index - 1])
                means[holes, index - 1] = means[holes, index] ** (1 / POWER)
        shares[single] = ~np.isnan(means[single])
        return Footprints(means, shares)

    def own_grid(self, bounds: Bounds) -> Grid:
        """The raster's own cells over `bounds`; for one in another CRS, cells of their size."""
        grid = self._grid
        if self.plane.differs_from(self.crs):
            return Grid.covering(bounds, self.cell_size(bounds))
        column = math.floor((bounds.left - grid.left) / grid.cell_width + _SLACK)
        row = math.floor((grid.top - bounds.top) / grid.cell_height + _SLACK)
        columns = max(1, math.ceil((bounds.right - grid.left) / grid.cell_width - _SLACK) - column)
        rows = max(1, math.ceil((grid.top - bounds.bottom) / grid.cell_height - _SLACK) - row)
        check_cells(columns, rows)
        return grid.window(row, column, rows, columns)

    def cell_size(self, bounds: Bounds) -> float:
        """The side of a square of one cell's area in the plane; to two digits if reprojected."""
        grid = self._grid
        if not self.plane.differs_from(self.crs):
            return math.sqrt(grid.cell_width * grid.cell_height)
        centre = np.array([[bounds.left + bounds.right, bounds.bottom + bounds.top]]) / 2
        steps = np.array([[0, 0], [grid.cell_width, 0], [0, grid.cell_height]])
        corners = self.plane.points_to(centre, self.crs) + steps
        corner, *others = self.plane.points_from(corners, self.crs)
        size = math.sqrt(abs(np.linalg.det(np.array(others) - corner)))
        return float(f"{size:.2g}")

    def in_cells(self, xy: Floats) -> Floats:
        """Points of the plane as columns and rows from the raster's top left corner."""
        grid = self._grid
        offsets = self.plane.points_to(xy, self.crs) - (grid.left, grid.top)
        if self.crs.isGeographic():  # its longitudes may run past 180
            half_gap = max(360 - grid.bounds.width, 0) / 2
            offsets[:, 0] -= 360 * np.floor((offsets[:, 0] + half_gap) / 360)
        return offsets / (grid.cell_width, -grid.cell_height)

    def _circles(self, xy: Floats, centres: Floats, radius: float) -> Circles:
        cell = np.array([self._grid.cell_width, -self._grid.cell_height])
        east = np.array([radius, 0.0])
        north = np.array([0.0, radius])
        if self.plane.differs_from(self.crs):
            east, north = self.plane.steps_in(xy, self.crs, radius)
            if self.crs.isGeographic():  # a step may cross the date line
                east[:, 0] -= 360 * np.round(east[:, 0] / 360)
                north[:, 0] -= 360 * np.round(north[:, 0] / 360)
        circles = Circles.around(centres, east / cell, north / cell)
        if (np.maximum(circles.reach, circles.half_height) > _WIDEST_RADIUS).any():
            raise InputError(
                tr('A radius of {0:g} {1} spans more than {2:,} cells of "{3}".').format(
                    radius, self.plane.unit, _WIDEST_RADIUS, self.name
                ),
                tr("Give the plots' radius, not their area, or use a raster with larger cells."),
            )
        return circles

    def _sums(
        self, centres: Floats, circles: Circles, bands: Sequence[Layer], progress: Progress
    ) -> tuple[Floats, Ints, Ints]:
        """Each circle's sums and counts of cells with data, band by band, and all its cells."""
        sums = np.zeros((len(circles), len(bands)))
        counts = np.zeros(sums.shape, dtype=np.intp)
        cell_counts = np.zeros(len(circles), dtype=np.intp)
        windows = list(self._windows(centres, circles.reach, circles.half_height))
        work = Work(windows, len(windows), progress)
        firsts = [index for index, band in enumerate(bands) if not isinstance(band, Upper)]

        def add_up(window: _Window) -> None:
            places = window.places
            seen = circles.subset(places, window.top, window.left)
            cell_counts[places] = seen.cell_counts(work.check)
            layers = self.bands.layers(bands, window.grid)
            for first, beyond in zip(firsts, [*firsts[1:], len(bands)]):
                (values, empty), *upper = itertools.islice(layers, beyond - first)
                cells = RunningSums(values, empty, *(powers for powers, _ in upper))
                found = seen.sums(cells, work.check).T
                sums[places, first:beyond] = found[:, :-1]
                counts[places, first:beyond] = found[:, -1:]
            work.add([], 1)

        work.run(add_up, min(len(windows), _THREADS) or 1)
        return sums, counts, cell_counts

    def _highest(self, xy: Floats, centres: Floats, upper: Upper, progress: Progress) -> Floats:
        circles = self._circles(xy, centres, upper.nearby)
        found = np.full(len(xy), np.nan)
        for window in self._windows(centres, circles.reach, circles.half_height):
            progress(0)
            ((values, empty),) = self.bands.layers([upper], window.grid)
            seen = circles.subset(window.places, window.top, window.left)
            found[window.places] = seen.highest(np.where(empty, np.nan, values))
        return found

    def _under(self, centres: Floats, bands: Sequence[Layer], progress: Progress) -> Floats:
        """The cell under each place, given in columns and rows, as (places, bands)."""
        found = np.full((len(centres), len(bands)), np.nan)
        windows = list(self._windows(centres, 0.0, 0.0))
        for done, window in enumerate(windows):
            columns = centres[window.places, 0].astype(np.intp) - window.left
            rows = centres[window.places, 1].astype(np.intp) - window.top
            for index, (values, empty) in enumerate(self.bands.layers(bands, window.grid)):
                progress(done / len(windows))
                under = np.where(empty[rows, columns], np.nan, values[rows, columns])
                found[window.places, index] = under
        return found

    def _windows(
        self, centres: Floats, across: Floats | float, down: Floats | float
    ) -> Iterator[_Window]:
        """What to read for the places that have cells within so many columns and rows."""
        grid = self._grid
        lefts = np.maximum(np.floor(centres[:, 0] - across), 0)
        rights = np.minimum(np.floor(centres[:, 0] + across) + 1, grid.columns)
        tops = np.maximum(np.floor(centres[:, 1] - down), 0)
        bottoms = np.minimum(np.floor(centres[:, 1] + down) + 1, grid.rows)
        wanted = np.flatnonzero((lefts < rights) & (tops < bottoms))
        side = self.tile_side
        tiles = np.floor(tops[wanted] / side) * grid.columns + np.floor(lefts[wanted] / side)

        def window_for(places: Ints) -> _Window:
            top = int(tops[places].min())
            left = int(lefts[places].min())
            rows = int(bottoms[places].max()) - top
            columns = int(rights[places].max()) - left
            return _Window(places, top, left, grid.window(top, left, rows, columns))

        for members in _equal_keys(tiles):
            group = wanted[members]
            whole = window_for(group)
            needed = (rights[group] - lefts[group]) @ (bottoms[group] - tops[group])
            if needed + _CELLS_A_READ * len(group) < whole.grid.rows * whole.grid.columns:
                yield from map(window_for, group[:, None])
            else:
                yield whole


def _in_tiles(positions: Floats, count: int, side: int) -> list[_Stretch]:
    """Rising positions along an axis of `count` cells, tile by tile."""
    wanted = np.flatnonzero((positions >= 0) & (positions < count))
    stretches = []
    for members in _equal_keys(positions[wanted] // side):
        places = slice(wanted[members[0]], wanted[members[-1]] + 1)
        cells = positions[places].astype(np.intp)
        first = int(cells[0])
        stretches.append(_Stretch(places, first, int(cells[-1]) + 1 - first, cells - first))
    return stretches


def _equal_keys(keys: Ints | Floats) -> list[Ints]:
    """The places of each value among the `keys`, from the least value up."""
    order = np.argsort(keys, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1) if len(keys) else []
