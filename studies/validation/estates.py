"""Estates in which every cell is known: real ones, and simulated ones."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from osgeo import gdal, ogr
from scipy import ndimage, sparse, spatial

from designmap.core.data.grid import Grid
from designmap.core.data.mosaic import Mosaic
from designmap.core.data.region import Region
from designmap.core.data.stands import Stands
from designmap.core.stand_means.pieces import Rasters
from studies import outside

LASER = ("data/laser_metrics.tif", "data/laser_stands.gpkg")


@dataclass
class Estate:
    """Stands, and named layers of cells on one grid, all NaN where there is no forest."""

    grid: Grid
    stands: Stands
    layers: dict[str, np.ndarray]

    @cached_property
    def forest(self) -> np.ndarray:
        """The numbers of the cells that can be plots."""
        return np.flatnonzero(np.isfinite(sum(self.layers.values())))

    @cached_property
    def cover(self) -> sparse.csr_matrix:
        """The exact share of each forest cell that lies in each stand."""
        rows = []
        for region in self.stands.regions:
            mosaic = Mosaic(region, self.grid)
            on_grid = (mosaic.rows >= 0) & (mosaic.rows < self.grid.rows)
            on_grid &= (mosaic.columns >= 0) & (mosaic.columns < self.grid.columns)
            cells = (mosaic.rows * self.grid.columns + mosaic.columns)[on_grid]
            entries = (mosaic.cover[on_grid], cells, [0, len(cells)])
            rows.append(sparse.csr_matrix(entries, shape=(1, np.prod(self.grid.shape))))
        return sparse.vstack(rows, format="csr")[:, self.forest]

    @cached_property
    def forest_areas(self) -> np.ndarray:
        """Each stand's, in square metres."""
        return self.cover @ np.full(len(self.forest), self.grid.cell_width * self.grid.cell_height)

    def zonal_means(self, cells: np.ndarray) -> np.ndarray:
        """Each stand's mean over its forest."""
        with np.errstate(invalid="ignore"):
            return (
                self.cover @ cells.ravel()[self.forest] / (self.cover @ np.ones(len(self.forest)))
            )

    def stack(self, names: list[str]) -> np.ndarray:
        """Some layers as (rows, columns, layers)."""
        return np.dstack([np.empty((*self.grid.shape, 0)), *(self.layers[name] for name in names)])

    def rasters(self, names: list[str]) -> Rasters | None:
        """Some layers as proxies."""
        cells = self.stack(names)

        def read(window: Grid, progress: object) -> np.ndarray:
            row = round((self.grid.top - window.top) / window.cell_height)
            column = round((window.left - self.grid.left) / window.cell_width)
            return cells[row : row + window.rows, column : column + window.columns]

        return Rasters(self.grid, read) if names else None


def laser_estate() -> Estate:
    """The 632 stands of the laser survey, with top height, cover and spread in cells of 20 m."""
    grid, layers = _read_bands(LASER[0])
    return Estate(grid, _read_stands(LASER[1]), layers)


def has_estate(name: str) -> bool:
    """Whether "bonanza", "romeo" or "scbi" can be read. If not, it is listed as skipped."""
    truth = "trees.csv" if name == "scbi" else "truth.tif"
    return outside.has(*(f"estates/{name}_{end}" for end in ("rasters.tif", "stands.gpkg", truth)))


def known_estate(name: str) -> tuple[Estate, list[str]]:
    """One of those estates, and the names of the layers that are its rasters."""
    grid, rasters = _read_bands(f"estates/{name}_rasters.tif")
    truth = _scbi_volumes(grid) if name == "scbi" else _read_bands(f"estates/{name}_truth.tif")[1]
    stands = _read_stands(f"estates/{name}_stands.gpkg")
    return Estate(grid, stands, {**rasters, **truth}), list(rasters)


def _scbi_volumes(grid: Grid) -> dict[str, np.ndarray]:
    """Simulated volumes of the real stems, in m³/ha: of all, then by species, commonest first."""
    trees = outside.columns("estates/scbi_trees.csv")
    x, y, diameters = (trees[field].astype(float) for field in ("x", "y", "dbh_cm"))
    heights = 1.3 + (diameters / (1.6 + 0.155 * diameters)) ** 2
    volumes = 0.45 * np.pi * (diameters / 200) ** 2 * heights
    rows = grid.top - grid.cell_height * np.arange(grid.rows, -1, -1)
    columns = grid.left + grid.cell_width * np.arange(grid.columns + 1)

    def per_hectare(counted: np.ndarray) -> np.ndarray:
        sums = np.histogram2d(y, x, (rows, columns), weights=volumes * counted)[0][::-1]
        return sums * 10_000 / (grid.cell_width * grid.cell_height)

    species, counts = np.unique(trees["species"], return_counts=True)
    layers = {"volume": per_hectare(np.ones(len(x)))}
    for code in species[np.argsort(-counts, kind="stable")]:
        layers[f"volume_{code}"] = per_hectare(trees["species"] == code)
    return layers


def _read_bands(name: str) -> tuple[Grid, dict[str, np.ndarray]]:
    raster = gdal.Open(str(outside.path(name)))
    left, width, _, top, _, height = raster.GetGeoTransform()
    grid = Grid(left, top, width, -height, raster.RasterXSize, raster.RasterYSize)
    layers = {}
    for number in range(1, raster.RasterCount + 1):
        band = raster.GetRasterBand(number)
        cells = np.frombuffer(band.ReadRaster(buf_type=gdal.GDT_Float64)).reshape(grid.shape)
        layers[band.GetDescription()] = np.where(cells == band.GetNoDataValue(), np.nan, cells)
    return grid, layers


def _read_stands(name: str) -> Stands:
    source = ogr.Open(str(outside.path(name)))
    regions = []
    for row in source.GetLayer():
        parts = ogr.ForceToMultiPolygon(row.geometry())
        rings = [[np.array(ring.GetPoints())[:, :2] for ring in part] for part in parts]
        regions.append(Region(rings))
    return _numbered(regions)


def simulated_estate(seed: int, between: float = 0.5, smooth: float = 0.3) -> Estate:
    """400 Voronoi stands on 1,600 ha, with a "canopy" and three marks.

    "height" is a line in the canopy. "volume" is a power of it with a relative error, and 0 in the
    clearings. "rare" is 0 in most stands, and skewed in the rest.

    Args:
        seed: For everything.
        between: The variance of the stands' own levels, as a multiple of that of single cells.
        smooth: The same for a field that varies over a few hundred metres.
    """
    rng = np.random.default_rng(seed)
    side = 4000.0
    grid = Grid(0, side, 20, 20, 200, 200)
    centres = side * rng.random((400, 2)) ** 1.3  # small stands in one corner
    stand = spatial.cKDTree(centres).query(grid.centres())[1].reshape(grid.shape)

    def field(cells: float) -> np.ndarray:
        blurred = ndimage.gaussian_filter(rng.normal(size=grid.shape), cells, mode="wrap")
        return blurred / blurred.std()

    def variation(between: float, smooth: float) -> np.ndarray:
        total = np.sqrt(between) * rng.normal(size=len(centres))[stand] + field(0.5)
        total += np.sqrt(smooth / 2) * (field(3) + field(12))
        return total / np.sqrt(1 + between + smooth)

    cleared = (rng.random(len(centres)) < 0.12)[stand]
    canopy = np.where(cleared, 0, np.maximum(16 + 6 * variation(2, 0.5), 0))
    layers = {
        "canopy": np.maximum(canopy + rng.normal(size=grid.shape), 0),
        "height": 10 + 0.9 * canopy + 2 * variation(between, smooth),
        "volume": 2.5 * canopy**1.6 * np.exp(0.3 * variation(between, smooth)),
        "rare": canopy * np.maximum(variation(2 * between, smooth) - 0.4, 0) ** 1.5,
    }
    regions = [Region([[ring]]) for ring in voronoi_rings(centres, side)]
    return Estate(grid, _numbered(regions), layers)


def voronoi_rings(centres: np.ndarray, side: float) -> list[np.ndarray]:
    """The part of a square that is nearest to each centre. Mirror images close the outer ones."""
    mirrored = [centres * (-1, 1), centres * (1, -1)]
    mirrored += [mirrored[0] + (2 * side, 0), mirrored[1] + (0, 2 * side)]
    diagram = spatial.Voronoi(np.vstack([centres, *mirrored]))
    return [diagram.vertices[diagram.regions[i]] for i in diagram.point_region[: len(centres)]]


def _numbered(regions: list[Region]) -> Stands:
    return Stands([str(number + 1) for number in range(len(regions))], regions)
