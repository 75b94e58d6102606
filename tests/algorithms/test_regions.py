"""Areas against GDAL's rasteriser and GEOS, and rasters that do not fill their extent."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from osgeo import gdal, ogr
from qgis.core import QgsCoordinateTransformContext, QgsGeometry, QgsPointXY, QgsRasterLayer

from designmap.core.data import region as region_module
from designmap.core.data.grid import Grid
from designmap.core.data.region import Region
from designmap.gis.crs.plane import Plane
from designmap.gis.read.polygons import rings_of
from designmap.gis.read.raster import RasterReader
from tests.support import write_raster


def random_stand(seed):
    """Discs with bites and holes, in several parts."""
    rng = np.random.default_rng(seed)

    def discs(count, radius):
        centres = [QgsPointXY(*xy) for xy in rng.uniform(0, 100, (count, 2))]
        return QgsGeometry.unaryUnion(
            [QgsGeometry.fromPointXY(centre).buffer(radius, 3) for centre in centres]
        )

    return discs(rng.integers(1, 7), 21).difference(discs(12, 5))


def rasterised(geometry, grid):
    raster = gdal.GetDriverByName("MEM").Create("", grid.columns, grid.rows)
    raster.SetGeoTransform((grid.left, grid.cell_width, 0, grid.top, 0, -grid.cell_height))
    store = (ogr.GetDriverByName("Memory") or ogr.GetDriverByName("MEM")).CreateDataSource("")
    layer = store.CreateLayer("area")
    feature = ogr.Feature(layer.GetLayerDefn())
    feature.SetGeometry(ogr.CreateGeometryFromWkb(geometry.asWkb().data()))
    layer.CreateFeature(feature)
    gdal.RasterizeLayer(raster, [1], layer, burn_values=[1])
    return np.frombuffer(raster.ReadRaster(), np.uint8).reshape(grid.shape) > 0


@given(st.integers(0, 10**6))
def test_a_region_agrees_with_gdal_and_geos(seed):
    stand = random_stand(seed)
    region = Region(rings_of(stand))
    assert region.area == pytest.approx(stand.area())
    grid = Grid(10, 95, 1.3, 0.7, 60, 90)
    assert np.array_equal(region.mask(grid), rasterised(stand, grid))
    xy = np.random.default_rng(seed).uniform(-20, 120, (100, 2))
    distances = [stand.distance(QgsGeometry.fromPointXY(QgsPointXY(*p))) for p in xy]
    assert region.contains(xy).tolist() == [distance < 1e-4 for distance in distances]


@pytest.mark.parametrize(
    "wkt",
    [
        "POLYGON((1 1, 9 1, 9 9, 1 9, 1 1), (3 3, 3 6, 6 6, 6 3, 3 3))",
        "POLYGON((1 1, 1 9, 8 9, 8 5, 4 5, 4 3, 7 3, 7 1, 1 1))",
        "POLYGON((5 1, 9 5, 5 9, 1 5, 5 1))",
    ],
)
def test_cell_centres_on_the_edge_are_treated_as_by_gdal(wkt):
    stand = QgsGeometry.fromWkt(wkt)
    grid = Grid(-0.5, 10.5, 1, 1, 11, 11)
    assert np.array_equal(Region(rings_of(stand)).mask(grid), rasterised(stand, grid))


def test_points_on_any_edge_are_inside_and_chunks_change_nothing(monkeypatch):
    region = Region([[[(0, 0), (100, 0), (100, 100), (0, 100)]]])
    edge = np.array([(0, 0), (50, 0), (100, 50), (50, 100), (0, 50), (100, 100)])
    outwards = np.sign(edge - 50)
    grid = Grid(-20, 120, 7, 7, 20, 20)
    whole = region.mask(grid)
    monkeypatch.setattr(region_module, "_PAIRS", 2)
    assert region.contains(edge + 0.0005 * outwards).all()
    assert not region.contains([*(edge + 0.002 * outwards), (np.nan, np.nan)]).any()
    assert np.array_equal(region.mask(grid), whole)


@pytest.mark.parametrize("placed_by", ["rotation", "shear", "control points"])
def test_a_turned_raster_has_no_value_outside_its_footprint(tmp_path, placed_by):
    path = write_raster(tmp_path / "turned.tif", np.full((50, 50), 7.0), 0, 0, 1)
    corner = np.array([650_000, 5_005_000])
    axes = np.array([[1.6, 1.2], [0 if placed_by == "shear" else 1.2, -1.6]])
    file = gdal.Open(path, gdal.GA_Update)
    file.GetRasterBand(1).DeleteNoDataValue()
    if placed_by == "control points":
        cells = [(0, 0), (50, 0), (0, 50), (50, 50)]
        points = [gdal.GCP(*(corner + cell @ axes), 0, *cell) for cell in cells]
        file.SetGCPs(points, file.GetProjection())
    else:
        file.SetGeoTransform(np.column_stack([corner, axes.T]).ravel().tolist())
    del file
    layer = QgsRasterLayer(path)
    cells = np.random.default_rng(0).uniform(-30, 80, (4000, 2))
    reader = RasterReader(layer, Plane(layer.crs(), QgsCoordinateTransformContext()))
    values = reader.around(corner + cells @ axes, 0, [1]).means[:, 0]
    beyond_edge = np.abs(cells - 25).max(axis=1) - 25
    assert (values[beyond_edge < -2] == 7).all()
    assert np.isnan(values[beyond_edge > 1]).all()
    assert not (values == 0).any()
