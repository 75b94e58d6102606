"""Rasters, extents and boundaries beside a point layer, in its CRS or in another."""

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException, QgsRasterLayer, QgsRasterRange

from tests.field_stand import reprojected
from tests.support import Recorder, point_layer, polygon_layer, read_raster, run, write_raster
from tests.whole_toolbox import CORNER, HEIGHTS, XY, run_job, square

LEFT, TOP = CORNER[0], CORNER[1] + 100
CANOPY = np.tile(np.arange(10.0, 20.0), (10, 1))
"""Cells of 10 m that rise by 1 to the east."""


def map_with(proxy, xy=XY, crs="EPSG:32632", **settings):
    """The map of marks that lie 5 above the canopy, less those 5: the proxy as it was read."""
    marks = 15.0 + (XY[:, 0] - LEFT) // 10
    settings = {"FUNCTION": 4, "PROXY_MODEL": 1, "PIXEL_SIZE": 0, **settings}
    layer = point_layer(xy, crs, height=marks)
    result = run_job("predictraster", INPUT=layer, PROXY_RASTER=proxy, **settings)
    return read_raster(result["OUTPUT"]).values - 5


def test_a_raster_in_degrees_is_read_at_the_right_places(tmp_path):
    canopy = write_raster(tmp_path / "utm.tif", CANOPY, LEFT, TOP, 10)
    options = "-t_srs EPSG:4326 -te 10.909 45.182 10.911 45.184 -ts 3000 3000"
    gdal.Warp(str(tmp_path / "degrees.tif"), canopy, options=options)
    stand = polygon_layer(square())
    found = map_with(tmp_path / "degrees.tif", BOUNDARY=stand, PIXEL_SIZE=10)
    np.testing.assert_allclose(found, CANOPY, atol=0.03)


def test_scale_and_offset_are_applied(tmp_path):
    path = write_raster(tmp_path / "cm.tif", 100 * (CANOPY - 2), LEFT, TOP, 10)
    gdal.Translate(str(tmp_path / "scaled.tif"), path, options="-ot Int16 -a_scale .01 -a_offset 2")
    np.testing.assert_allclose(map_with(tmp_path / "scaled.tif"), CANOPY, atol=1e-4)


@pytest.mark.parametrize("kind", ["mask band", "NaN", "set in QGIS"])
def test_every_kind_of_gap_is_no_data(tmp_path, kind):
    gap = np.zeros((10, 10), dtype=bool)
    gap[4:6, 4:6] = True
    plain = write_raster(tmp_path / "plain.tif", np.where(gap, np.nan, CANOPY), LEFT, TOP, 10)
    path = write_raster(tmp_path / "other.tif", np.where(gap, 99, CANOPY), LEFT, TOP, 10)
    file = gdal.Open(path, gdal.GA_Update)
    band = file.GetRasterBand(1)
    band.DeleteNoDataValue()
    if kind == "mask band":
        file.CreateMaskBand(gdal.GMF_PER_DATASET)
        band.GetMaskBand().WriteRaster(0, 0, 10, 10, np.where(gap, 0, 255).astype("u1").tobytes())
    if kind == "NaN":
        band.WriteRaster(4, 4, 2, 2, np.full(4, np.nan, "f4").tobytes())
    del band, file
    layer = QgsRasterLayer(path)
    if kind == "set in QGIS":
        layer.dataProvider().setUserNoDataValue(1, [QgsRasterRange(99, 99)])
    np.testing.assert_array_equal(map_with(layer), map_with(plain))


def test_a_raster_and_an_extent_across_the_date_line(tmp_path):
    centre = reprojected(np.array([[180.0, -16.8]]), 4326, 32760)
    xy = reprojected(XY - XY.mean(axis=0) + centre, 32760, 4326)
    flat = np.full((20, 20), 7.0)
    canopy = write_raster(tmp_path / "fiji.tif", flat, 179.99, -16.79, 0.001, 4326)
    layer = point_layer(xy, "EPSG:4326", height=HEIGHTS)
    settings = {"INPUT": layer, "FUNCTION": 1, "PROXY_MODEL": 1, "PROXY_RASTER": canopy}
    log = Recorder()
    result = run_job("predictraster", log, EXTENT="179.999,180.001,-16.801,-16.799", **settings)
    assert read_raster(result["OUTPUT"]).values.shape == pytest.approx((22, 22), abs=2)
    assert "no data" not in " ".join(log.warnings)
    with pytest.raises(QgsProcessingException, match="date line"):
        run_job("predictraster", EXTENT="179.999,-179.999,-16.801,-16.799", **settings)


def test_an_extent_in_another_crs_is_covered():
    (left, bottom), (right, top) = reprojected(np.array([CORNER, CORNER + 100]), 32632, 4326)
    result = run_job("predictraster", EXTENT=f"{left},{right},{bottom},{top} [EPSG:4326]")
    raster = read_raster(result["OUTPUT"])
    assert raster.epsg == "32632"
    assert (raster.transform[0], raster.transform[3]) == pytest.approx((LEFT, TOP), abs=3)
    assert raster.values.shape == pytest.approx((10, 10), abs=1)


def test_an_extent_elsewhere_is_refused():
    with pytest.raises(QgsProcessingException, match="EXTENT"):
        run_job("predictraster", EXTENT="2.1,2.101,48.1,48.101 [EPSG:4326]")


@pytest.mark.parametrize(("crs", "foot"), [("EPSG:2263", 1200 / 3937), ("EPSG:2992", 0.3048)])
def test_areas_in_survey_and_international_feet(crs, foot):
    corner = np.array([1e6, 2e5])
    result = run(
        "estimateareatotal",
        INPUT=point_layer(XY - CORNER + corner, crs, height=HEIGHTS),
        MARK="height",
        BOUNDARY=polygon_layer(square(corner), crs=crs),
    )
    assert result["TOTAL"] == pytest.approx(HEIGHTS.mean() * foot**2, rel=1e-9)
