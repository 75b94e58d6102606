"""Rasters averaged over circles, against the distance to every cell centre."""

import numpy as np
import pytest
from osgeo import gdal, ogr, osr
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransformContext, QgsRasterLayer

from designmap.core.data import zonal
from designmap.core.data.grid import Bounds, Grid
from designmap.core.data.region import Region
from designmap.core.errors import Cancelled, InputError
from designmap.gis.crs.plane import Plane
from designmap.gis.read import cell_source, raster
from designmap.gis.read.raster import RasterReader
from designmap.gis.read.stack import RasterStack
from tests.field_stand import reprojected
from tests.support import write_raster

LEFT, TOP = 650_000.0, 5_005_000.0


def stack_of(paths, radius):
    plane = Plane(QgsCoordinateReferenceSystem("EPSG:32632"), QgsCoordinateTransformContext())
    readers = [RasterReader(QgsRasterLayer(str(path), "laser"), plane) for path in paths]
    return RasterStack([(reader, reader.bands.numbers) for reader in readers], radius)


def write_bands(path, bands, transform, epsg, kind=gdal.GDT_Float64):
    count, rows, columns = bands.shape
    file = gdal.GetDriverByName("GTiff").Create(str(path), columns, rows, count, kind)
    file.SetGeoTransform(transform)
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(epsg)
    file.SetProjection(crs.ExportToWkt())
    for number, values in enumerate(bands, 1):
        band = file.GetRasterBand(number)
        band.SetNoDataValue(-1)
        cells = np.nan_to_num(values, nan=-1).tobytes()
        band.WriteRaster(0, 0, columns, rows, cells, buf_type=gdal.GDT_Float64)
    file.GetRasterBand(1).SetDescription("top")
    return path


def plain_means(bands, transform, epsg, xy, radius, margin=40):
    """Means and shares, with the raster continued beyond its edge by empty cells."""
    padded = np.pad(bands, [(0, 0), (margin, margin), (margin, margin)], constant_values=np.nan)
    rows, columns = np.indices(padded.shape[1:]).reshape(2, -1) + 0.5 - margin
    x = transform[0] + columns * transform[1]
    y = transform[3] + rows * transform[5]
    centres = reprojected(np.column_stack([x, y]), epsg, 32632)
    means, shares = [], []
    for point in xy:
        cells = padded.reshape(len(bands), -1)[:, np.hypot(*(centres - point).T) <= radius]
        counts = np.isfinite(cells).sum(axis=1)
        means.append(np.nansum(cells, axis=1) / np.where(counts, counts, np.nan))
        shares.append(counts / cells.shape[1])
    return np.array(means), np.array(shares)


@pytest.mark.parametrize("tile", [16, 1024])
@pytest.mark.parametrize(
    ("epsg", "cell"), [(32632, (1, 1)), (32632, (2.5, 0.7)), (4326, (2e-5, 1e-5)), (2154, (1, 2))]
)
def test_means_and_shares_on_any_grid(tmp_path, monkeypatch, epsg, cell, tile):
    monkeypatch.setattr(raster, "_TILE", tile)
    monkeypatch.setattr(raster, "_CELLS_A_READ", 10)
    monkeypatch.setattr(cell_source, "_STALE_BYTES", 0)
    rng = np.random.default_rng(epsg)
    bands = rng.integers(0, 40, (2, 70, 60)).astype(float)
    bands[rng.random(bands.shape) < 0.1] = np.nan
    bands[1, 20:50, 10:40] = np.nan
    left, top = reprojected(np.array([[LEFT, TOP]]), 32632, epsg)[0]
    transform = (left, cell[0], 0, top, 0, -cell[1])
    kind = gdal.GDT_Int16 if tile == 16 else gdal.GDT_Float32
    path = write_bands(tmp_path / "bands.tif", bands, transform, epsg, kind)
    native = (left, top) + rng.uniform(-8, 75, (80, 2)) * (cell[0], -cell[1])
    xy = reprojected(native, epsg, 32632)
    found = stack_of([path], 6.3).around(xy)
    means, shares = plain_means(bands, transform, epsg, xy, 6.3)
    assert np.isnan(means).any() and 0 < np.median(shares) < 1
    np.testing.assert_allclose(found.means, means, rtol=1e-12)
    np.testing.assert_allclose(found.shares, shares, rtol=1e-12)


def test_cells_on_the_circle_count_and_a_map_cell_is_a_plot(tmp_path):
    bands = np.random.default_rng(0).random((1, 60, 60))
    transform = (LEFT, 0.5, 0, TOP, 0, -0.5)
    stack = stack_of([write_bands(tmp_path / "a.tif", bands, transform, 32632)], 5)
    grid = Grid(LEFT, TOP, 2.5, 2.5, 12, 12)
    means, _ = plain_means(bands, transform, 32632, grid.centres(), 5 + 1e-8)
    np.testing.assert_allclose(stack.on_grid(grid), means.reshape(12, 12, 1), rtol=1e-12)


@pytest.mark.parametrize("radius", [0, 1])
def test_a_circle_between_cell_centres_gets_the_cell_under_it(tmp_path, radius):
    path = write_raster(tmp_path / "a.tif", np.array([[1, 2], [np.nan, 4]]), LEFT, TOP, 20)
    xy = np.add((LEFT, TOP), [[22, -2], [2, -38], [-0.5, -5], [np.nan, np.nan]])
    found = stack_of([path], radius).around(xy)
    np.testing.assert_array_equal(found.means[:, 0], [2, np.nan, np.nan, np.nan])
    assert found.shares[:, 0].tolist() == [1, 0, 0, 0]


@pytest.mark.parametrize("size", [0.3, 2, 11])
def test_a_grid_gets_the_cells_under_its_centres(tmp_path, monkeypatch, size):
    monkeypatch.setattr(raster, "_TILE", 4)
    values = np.arange(130.0).reshape(10, 13)
    values[3, 4] = np.nan
    stack = stack_of([write_raster(tmp_path / "a.tif", values, LEFT, TOP, 2)] * 2, 0)
    grid = Grid.covering(Bounds(LEFT - 3.1, TOP - 25, LEFT + 30, TOP + 4.1), size)
    rows = np.floor((TOP - grid.y) / 2).astype(int) + 9
    columns = np.floor((grid.x - LEFT) / 2).astype(int) + 9
    expected = np.pad(values, 9, constant_values=np.nan)[np.ix_(rows, columns)]
    np.testing.assert_array_equal(stack.on_grid(grid), np.dstack([expected, expected]))


def test_names_cells_and_blocks_of_several_rasters(tmp_path):
    coarse = write_bands(tmp_path / "a.tif", np.ones((2, 5, 5)), (LEFT, 20, 0, TOP, 0, -20), 32632)
    fine = write_raster(tmp_path / "b.tif", np.full((100, 100), 3), LEFT, TOP, 1)
    stack = stack_of([coarse, fine, fine], 11.28)
    assert stack.names == ["laser: top", "laser: band 2", "laser (1)", "laser (2)"]
    assert stack.at(np.array([[LEFT + 50, TOP - 50]])).tolist() == [[1, 1, 3, 3]]
    bounds = Bounds(LEFT + 3, TOP - 90, LEFT + 90, TOP - 3)
    assert stack.own_grid(bounds).cell_width == 20
    assert stack_of([coarse, fine], 0).own_grid(bounds).cell_width == 1
    assert stack_of([coarse], 12.62).own_grid(bounds) == Grid(LEFT, TOP, 20, 20, 5, 5)
    assert stack.block_side(1024) == 1024
    assert stack_of([coarse] * 20, 0).block_side(1024) == 256


@pytest.mark.parametrize(("epsg", "cell"), [(32632, (2.5, 2)), (4326, (3e-5, 2e-5))])
def test_means_over_areas_equal_an_overlay(tmp_path, monkeypatch, epsg, cell):
    monkeypatch.setattr(raster, "_TILE", 7)
    monkeypatch.setattr(zonal, "_ITEMS_AT_ONCE", 100)
    rng = np.random.default_rng(epsg)
    bands = rng.random((2, 20, 24))
    bands[rng.random(bands.shape) < 0.2] = np.nan
    corner = reprojected(np.array([[LEFT, TOP]]), 32632, epsg)[0]
    transform = (corner[0], cell[0], 0, corner[1], 0, -cell[1])
    stack = stack_of([write_bands(tmp_path / "a.tif", bands, transform, epsg)], 5)
    shapes = [[rng.uniform(-6, 30, (3, 2))] for _ in range(5)]
    shapes.append([[(1, 1), (23, 1), (23, 19.5), (1, 19.5)], [(4, 4), (15.3, 5), (6, 12)]])
    shapes.append([[(3.2, 3.2), (3.4, 3.3), (3.3, 3.9)]])
    shapes.append([[(24, 0), (30, 0), (30, 9), (24, 9)]])

    def in_plane(ring):
        return reprojected(corner + np.multiply(ring, (cell[0], -cell[1])), epsg, 32632)

    def outline(rings):
        closed = [[*ring, ring[0]] for ring in rings]
        text = ",".join(f"({','.join(f'{x} {y}' for x, y in ring)})" for ring in closed)
        return ogr.CreateGeometryFromWkt(f"POLYGON({text})")

    found = stack.over([Region([list(map(in_plane, rings))]) for rings in shapes])
    unit = np.array([(0, 0), (1, 0), (1, 1), (0, 1)])
    squares = [outline([unit + place[::-1]]) for place in np.ndindex(20, 24)]
    for polygon, means, shares in zip(map(outline, shapes[:-1]), *found):
        cover = np.array([polygon.Intersection(square).Area() for square in squares])
        covered = np.isfinite(bands).reshape(2, -1) @ cover
        sums = np.nan_to_num(bands).reshape(2, -1) @ cover
        np.testing.assert_allclose(means, sums / np.where(covered, covered, np.nan), rtol=1e-6)
        np.testing.assert_allclose(shares, covered / polygon.Area(), atol=1e-6)
    assert np.isnan(found.means[-1]).all()


def test_a_slip_in_the_radius_is_refused_and_reading_can_be_cancelled(tmp_path):
    path = write_raster(tmp_path / "a.tif", np.ones((9, 9)), LEFT, TOP, 0.25)
    xy = np.array([[LEFT + 1, TOP - 1]])
    with pytest.raises(InputError, match="not their area"):
        stack_of([path], 400).at(xy)

    def cancel(share):
        raise Cancelled

    for radius in (0, 1):
        with pytest.raises(Cancelled):
            stack_of([path], radius).at(xy, cancel)
