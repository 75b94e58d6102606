import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException

from tests import plain
from tests.support import (
    Recorder,
    point_layer,
    polygon_layer,
    read_raster,
    run,
    write_raster,
)

XY, _, HEIGHTS = plain.stand(1, 30)
EXTENT = "650000,650100,5005000,5005100"


@pytest.fixture
def predict(tmp_path):
    def call(log=None, **settings):
        paths = {"OUTPUT": tmp_path / "map.tif", "OUTPUT_RMSE": tmp_path / "rmse.tif"}
        defaults = {"INPUT": point_layer(XY, h=HEIGHTS), "MARK": "h", "FUNCTION": 1, **paths}
        results = run("predictraster", log, **{**defaults, **settings})
        return read_raster(results["OUTPUT"]), read_raster(results["OUTPUT_RMSE"])

    return call


def test_cells_equal_the_formulas_at_their_centres(predict):
    value, rmse = predict(PIXEL_SIZE=7, EXTENT=EXTENT, ERROR=1)
    assert value.transform == (650_000, 7, 0, 5_005_100, 0, -7) and value.values.shape == (15, 15)
    expected = np.array([plain.predict(XY, HEIGHTS, p, plain.cubic) for p in value.centres])
    nearest = [plain.nearest(XY, HEIGHTS, p) for p in value.centres]
    assert value.values.ravel() == pytest.approx(expected, rel=1.2e-7)
    assert rmse.values.ravel() == pytest.approx(np.abs(expected - nearest), rel=1.2e-7)


def test_blocks_of_a_wide_raster_land_in_their_places(predict):
    value, _ = predict(PIXEL_SIZE=0.04, EXTENT="650000,650100,5005050,5005050.2")
    expected = [plain.predict(XY, HEIGHTS, p, plain.cubic) for p in value.centres[::97]]
    assert value.values.shape == (5, 2500)
    assert value.values.ravel()[::97] == pytest.approx(expected, abs=1e-6 * np.ptp(HEIGHTS))


def test_the_default_is_a_compressed_tiled_geotiff_of_about_500_cells(predict, tmp_path):
    value, rmse = predict(FUNCTION=0)
    assert value.transform[:4] == (XY[:, 0].min(), 0.2, 0, XY[:, 1].max()) and value.epsg == "32632"
    assert "cross-validated RMSE" in value.metadata["METHOD"] and np.nanmin(rmse.values) > 0
    info = gdal.Info(str(tmp_path / "map.tif"), format="json")
    assert info["metadata"]["IMAGE_STRUCTURE"]["COMPRESSION"] == "DEFLATE"
    assert (info["bands"][0]["type"], info["bands"][0]["block"]) == ("Float32", [256, 256])
    assert sorted(path.name for path in tmp_path.iterdir()) == ["map.tif", "rmse.tif"]


def test_the_extension_picks_another_format(predict, tmp_path):
    value, _ = predict(PIXEL_SIZE=10, OUTPUT=tmp_path / "map.img")
    assert gdal.Open(str(tmp_path / "map.img")).GetDriver().ShortName == "HFA"
    assert value.values.tolist() == predict(PIXEL_SIZE=10)[0].values.tolist()


def test_a_boundary_with_a_hole_and_the_greatest_distance_leave_no_data(predict):
    ring = "650010 5005010, 650090 5005010, 650010 5005091, 650010 5005010"
    hole = "650020 5005020, 650040 5005020, 650040 5005040, 650020 5005040, 650020 5005020"
    boundary = polygon_layer(f"MULTIPOLYGON((({ring}), ({hole})))")
    value, rmse = predict(BOUNDARY=boundary, PIXEL_SIZE=1, MAX_DISTANCE=12)
    x, y = (value.centres - (650_010, 5_005_010)).T
    inside = (x / 80 + y / 81 < 1) & ~((abs(x - 20) < 10) & (abs(y - 20) < 10))
    near = np.hypot(*(value.centres[:, None] - XY).T).min(axis=0) <= 12
    assert value.values.shape == (81, 80)
    for raster in (value, rmse):
        assert (~np.isnan(raster.values.ravel())).tolist() == (inside & near).tolist()


def test_a_layer_in_degrees_is_mapped_in_its_utm_zone(predict):
    layer = point_layer(XY, h=HEIGHTS)
    degrees = run("native:reprojectlayer", INPUT=layer, TARGET_CRS="EPSG:4326")["OUTPUT"]
    log, extent = Recorder(), f"{EXTENT} [EPSG:32632]"
    value, _ = predict(log, INPUT=degrees, EXTENT=extent, PIXEL_SIZE=5)
    assert value.epsg == "32632" and any("EPSG:32632" in text for text in log.infos)
    assert value.values == pytest.approx(predict(EXTENT=extent, PIXEL_SIZE=5)[0].values)


def test_a_canopy_model_gives_its_grid_and_its_gaps_get_a_larger_error(predict, tmp_path):
    rng = np.random.default_rng(2)
    canopy = rng.uniform(10, 30, (60, 60))
    rows, columns = (
        ((5_005_110 - XY[:, 1]) // 2).astype(int),
        ((XY[:, 0] - 649_990) // 2).astype(int),
    )
    heights = 2 + 1.1 * canopy[rows, columns] + rng.normal(0, 0.3, 30)
    canopy[20:24, 20:24] = canopy[rows[0], columns[0]] = np.nan
    stored = canopy.copy()
    stored[20, 20] = -3.4e38  # a no-data code that the file does not declare
    path, log = write_raster(tmp_path / "chm.tif", stored, 649_990, 5_005_110, 2), Recorder()
    layer = point_layer(XY, h=heights)
    value, rmse = predict(log, INPUT=layer, PROXY_RASTER=path, FUNCTION=0, EXTENT=EXTENT)
    assert value.transform == (650_000, 2, 0, 5_005_100, 0, -2)
    under = canopy[5:55, 5:55]
    gaps = np.isnan(under)
    assert value.values[~gaps] == pytest.approx(2 + 1.1 * under[~gaps], abs=0.6)
    assert np.isfinite(value.values).all() and rmse.values[gaps].min() > 4 * np.median(rmse.values)
    assert any('no data in "chm" under row 1 ' in text for text in log.warnings)
    assert any(f"no data in {gaps.sum()} cells" in text for text in log.warnings)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"PIXEL_SIZE": 1e-5}, "limit is.*larger pixel size"),
        ({"PIXEL_SIZE": 1e-320}, "limit is.*larger pixel size"),
        ({"EXTENT": "0,100,0,100"}, "EXTENT.*does not overlap.*CRS"),
        ({"PIXEL_SIZE": 50, "MAX_DISTANCE": 0.001}, "No cell gets a prediction"),
    ],
)
def test_an_absurd_grid_is_refused_and_nothing_is_left(predict, tmp_path, settings, message):
    with pytest.raises(QgsProcessingException, match=message):
        predict(**settings)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("percent", [1, 20, 60])
def test_cancelling_leaves_an_earlier_file_as_it_was(tmp_path, percent):
    log, path = Recorder(), tmp_path / "map.tif"
    path.write_text("earlier")
    log.progressChanged.connect(lambda done: done >= percent and log.cancel())
    layer = point_layer(XY, h=HEIGHTS)
    assert run("predictraster", log, INPUT=layer, MARK="h", PIXEL_SIZE=0.09, OUTPUT=path) == {}
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "earlier"
