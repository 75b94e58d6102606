"""Rasters as they come: undeclared codes, holes, masks, scales and unusual types."""

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException, QgsRasterLayer, QgsRasterRange

from designmap.core.errors import InputError
from designmap.gis.log import Log
from designmap.gis.read import bands as band_reading
from designmap.gis.read import cell_source
from designmap.gis.read.bands import Bands
from tests.support import Recorder, column, point_layer, polygon_layer, run
from tools import ROOT

FAULTS = ROOT / "tests" / "data" / "faults"
LEFT, TOP = 500_000, 5_200_200
HEIGHTS = np.random.default_rng(0).integers(0, 40, (60, 70)).astype(float)
GAPS = np.zeros(HEIGHTS.shape, dtype=bool)
GAPS[[0, 31, 59], [69, 30, 0]] = True


def write(path, values, kind="Float32", no_data=None, scale=None, left=LEFT, options=()):
    if not gdal.GetDataTypeByName(kind):
        pytest.skip(f"This GDAL has no {kind}")
    count, rows, columns = np.reshape(values, (-1, *values.shape[-2:])).shape
    kind = gdal.GetDataTypeByName(kind)
    file = gdal.GetDriverByName("GTiff").Create(str(path), columns, rows, count, kind, [*options])
    file.SetGeoTransform((left, 1, 0, TOP, 0, -1))
    file.SetProjection("EPSG:32632")
    if no_data is not None:
        file.GetRasterBand(1).SetNoDataValue(no_data)
    if scale:
        file.GetRasterBand(1).SetScale(scale)
        file.GetRasterBand(1).SetOffset(2)
    file.WriteRaster(0, 0, columns, rows, values.astype("f8").tobytes(), buf_type=gdal.GDT_Float64)
    return str(path)


def read(raster, band=1):
    """The whole band with NaN in its gaps, and the log."""
    bands = Bands(raster if isinstance(raster, QgsRasterLayer) else QgsRasterLayer(str(raster)))
    log = Recorder()
    bands.report_to(Log(log))
    values, empty = bands.read(band, bands.grid)
    return np.where(empty, np.nan, values), log


def assert_gaps(values, gaps=GAPS, truth=HEIGHTS):
    np.testing.assert_allclose(values, np.where(gaps, np.nan, truth))


def plots(name):
    table = np.genfromtxt(FAULTS / name, delimiter=",", names=True)
    return point_layer(np.column_stack([table["x"], table["y"]]), vol=table["vol"])


def predict(*rasters, **settings):
    """The log of a prediction at twenty points of the small raster."""
    cells = np.arange(20) * 3
    xy = np.column_stack([LEFT + cells + 0.5, TOP - cells[::-1] * 7 % 60 - 0.5])
    log = Recorder()
    layer = point_layer(xy, vol=100.0 + cells)
    run("predictpoints", log, INPUT=layer, MARK="vol", PROXY_RASTERS=list(rasters), **settings)
    return log


@pytest.mark.parametrize("code", [255, -999, 32767, 65535])
def test_a_code_does_not_move_a_total(tmp_path, code):
    (tmp_path / "chm.prj").write_bytes((FAULTS / "canopy_code.prj").read_bytes())
    text = (FAULTS / "canopy_code.asc").read_text().replace(" 255", f" {code}")
    (tmp_path / "chm.asc").write_text(text)
    log = Recorder()
    result = run(
        "estimateareatotal",
        log,
        INPUT=plots("raster_plots.csv"),
        MARK="vol",
        BOUNDARY=str(FAULTS / "raster_stands.geojson"),
        PROXY_RASTERS=[str(tmp_path / "chm.asc")],
    )
    assert result["MEAN"] == pytest.approx(222, abs=2)
    assert f" {code}," in log.said("raster-code")


@pytest.mark.parametrize(
    ("kind", "code", "no_data", "scale"),
    [
        ("Byte", 255, None, None),
        ("Byte", 200, None, 0.25),
        ("Int16", -9999, None, 0.01),
        ("Int16", -99, -32768, None),
        ("UInt16", 65535, None, 0.1),
        ("Int32", 2147483647, 2147483647, 0.01),
        ("Int32", -2147483647, -2147483647, 0.01),
        ("Int32", -2147483647, None, 0.01),
        ("Float32", -999.9, None, None),
        ("Float32", 1234.5, -9999, None),
        ("Float32", -3.4e38, None, 10),
        ("Int64", -9999, -9999, None),
        ("UInt64", 2**63, None, None),
        ("Float16", -9999, -9999, None),
        ("Float16", -9999, None, None),
    ],
)
def test_codes_are_gaps_in_any_type_and_scale(tmp_path, kind, code, no_data, scale):
    cells = np.where(GAPS, float(code), HEIGHTS)
    values, log = read(write(tmp_path / "a.tif", cells, kind, no_data, scale))
    assert_gaps(values, truth=HEIGHTS * scale + 2 if scale else HEIGHTS)
    assert log.codes == (set() if code in (no_data, -3.4e38) else {"raster-code"})


@pytest.mark.parametrize("seed", range(12))
def test_codes_in_few_cells_are_found_from_any_window(tmp_path, monkeypatch, seed):
    monkeypatch.setattr(band_reading, "_SEARCH_TILE", 90)
    rng = np.random.default_rng(seed)
    truth = (rng.beta(2, 2, (300, 300)) * 35 * (rng.random((300, 300)) < 0.7)).round(seed % 3)
    cells = truth.copy()
    places = rng.choice(cells.size, 5, replace=False)
    cells.flat[places] = [255, -999, 777, 777, 140]  # a single 140 is a bird, not a code
    truth.flat[places] = [np.nan, np.nan, np.nan, np.nan, 140]
    bands = Bands(QgsRasterLayer(write(tmp_path / "a.tif", cells, "Float64")))
    for top in rng.permutation(30) * 10:
        values, empty = bands.read(1, bands.grid.window(int(top), 0, 10, 300))
        np.testing.assert_array_equal(np.where(empty, np.nan, values), truth[top : top + 10])


def test_a_band_that_is_nearly_all_code(tmp_path):
    gaps = np.ones((400, 400), dtype=bool)
    gaps[:10, :10] = False
    truth = np.resize(HEIGHTS, gaps.shape)
    for code in (255, -9999, 500):
        assert_gaps(
            read(write(tmp_path / f"{code}.tif", np.where(gaps, code, truth)))[0], gaps, truth
        )


_rng = np.random.default_rng(1)
TRUE_BANDS = {
    "felled": np.where(GAPS, 0, 25 + HEIGHTS / 10),
    "bright image": np.minimum(_rng.gamma(4, 25, HEIGHTS.shape), 255).round(),
    "mask": GAPS * 255.0,
    "levels": np.where(GAPS, 30, HEIGHTS // 20),
    "terrain": 240 + HEIGHTS,
    "change": HEIGHTS * 6 - 129,
    "young and old": np.where(
        HEIGHTS > 36, _rng.integers(20, 30, GAPS.shape), _rng.random(GAPS.shape)
    ),
    "skewed": _rng.lognormal(0, 2, HEIGHTS.shape).round(),
}


@pytest.mark.parametrize("name", TRUE_BANDS)
def test_true_values_stay_without_a_warning(tmp_path, name):
    values, log = read(write(tmp_path / "a.tif", TRUE_BANDS[name], "Float64"))
    assert np.array_equal(values, TRUE_BANDS[name]) and not log.warnings


def test_what_may_be_true_stays_and_is_named_until_it_is_declared(tmp_path):
    dark = np.where(GAPS, 255, HEIGHTS)
    assert np.array_equal(read(write(tmp_path / "rgb.tif", np.stack([dark] * 3), "Byte"))[0], dark)
    layer = QgsRasterLayer(
        write(tmp_path / "a.tif", np.where(GAPS, 99, HEIGHTS), "Byte", scale=0.1)
    )
    assert " 99," in predict(layer, PLOT_RADIUS=9).said("raster-odd-value")
    assert not np.isnan(read(layer)[0]).any()
    layer.dataProvider().setUserNoDataValue(1, [QgsRasterRange(11.9, 11.9)])
    values, log = read(layer)
    assert np.array_equal(np.isnan(values), GAPS) and not log.warnings


def test_a_declared_value_that_the_user_switched_off_counts(tmp_path):
    layer = QgsRasterLayer(write(tmp_path / "a.tif", HEIGHTS, no_data=0))
    assert_gaps(read(layer)[0], HEIGHTS == 0)
    layer.dataProvider().setUseSourceNoDataValue(1, False)
    assert_gaps(read(layer)[0], False)


def test_a_code_does_not_attract_plots(tmp_path):
    log = Recorder()
    area = polygon_layer(
        f"POLYGON(({LEFT} {TOP}, {LEFT + 70} {TOP}, {LEFT} {TOP - 60}, {LEFT} {TOP}))"
    )
    raster = write(tmp_path / "a.tif", np.where(GAPS, 9999, HEIGHTS))
    run("drawplots", log, BOUNDARY=area, MEAN_RASTER=raster, SIZE=10, SEED=1)
    assert "9999" in log.said("raster-code")


def test_a_missing_tile_is_not_bare_ground(tmp_path):
    mosaic = str(tmp_path / "mosaic.vrt")
    gdal.BuildVRT(mosaic, [str(FAULTS / f"tile_{name}.asc") for name in "ab"]).FlushCache()
    result = run(
        "predictstands",
        INPUT=plots("tile_plots.csv"),
        MARK="vol",
        STANDS=str(FAULTS / "raster_stands.geojson"),
        PROXY_RASTERS=[mosaic],
    )
    errors = column(result["OUTPUT"], "pred") - [273, 189, 254, 170]
    assert (np.abs(errors) < 2 * column(result["OUTPUT"], "rmse")).all()
    assert column(result["OUTPUT"], "covered").min() == 50


@pytest.mark.parametrize("kind", ["Byte", "Float32"])
@pytest.mark.parametrize("form", ["plain", "nested", "hidden", "stacked"])
def test_holes_in_virtual_rasters_are_gaps_and_zeros_are_not(tmp_path, kind, form):
    folder = tmp_path / "Flüge & Karten"
    folder.mkdir()
    tiles = [
        write(folder / "west.tif", HEIGHTS[:, :30], kind),
        write(folder / "east.tif", HEIGHTS[:, 40:], kind, left=LEFT + 40),
    ]
    path = str(folder / "mosaic.vrt")
    options = {"hidden": "-hidenodata -vrtnodata 7", "stacked": "-separate"}.get(form, "")
    gdal.BuildVRT(path, tiles, options=options).FlushCache()
    if form == "nested":
        gdal.BuildVRT(str(tmp_path / "outer.vrt"), [path]).FlushCache()
        path = tmp_path / "outer.vrt"
    layer = QgsRasterLayer(str(path))
    before = (folder / "mosaic.vrt").read_bytes()
    columns = np.arange(70)
    assert_gaps(read(layer)[0], (columns >= 30) & ((columns < 40) | (form == "stacked")))
    assert (folder / "mosaic.vrt").read_bytes() == before


def test_a_tile_whose_file_is_gone_is_named(tmp_path):
    tiles = [write(tmp_path / f"tile{n}.tif", HEIGHTS, left=LEFT + 70 * n) for n in range(2)]
    gdal.BuildVRT(str(tmp_path / "mosaic.vrt"), tiles).FlushCache()
    layer = QgsRasterLayer(str(tmp_path / "mosaic.vrt"))
    (tmp_path / "tile1.tif").unlink()
    bands = Bands(layer)
    assert_gaps(bands.read(1, bands.grid.window(0, 0, 60, 70))[0], False)
    with pytest.raises(InputError, match="tile1"):
        bands.read(1, bands.grid)


@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize("form", ["alpha", "mask"])
def test_masked_cells_are_gaps(tmp_path, form, turned):
    opaque = np.where(GAPS, 0, 255)
    if form == "alpha":
        path = write(tmp_path / "a.tif", np.stack([HEIGHTS, opaque]), "Byte", options=["ALPHA=YES"])
    else:
        path = write(tmp_path / "a.tif", HEIGHTS)
    file = gdal.Open(path, gdal.GA_Update)
    if form == "mask":
        file.CreateMaskBand(gdal.GMF_PER_DATASET)
        file.GetRasterBand(1).GetMaskBand().WriteRaster(0, 0, 70, 60, opaque.astype("u1").tobytes())
    if turned:
        file.SetGeoTransform((LEFT, 1, 0, TOP - 60, 0, 1))
    del file
    values, log = read(path)
    assert_gaps(values[::-1] if turned else values)
    assert Bands(QgsRasterLayer(path)).numbers == [1] and not log.warnings


def test_a_fourth_band_that_became_a_mask_is_named_and_the_remedy_works(tmp_path):
    path = write(tmp_path / "four.tif", np.stack([HEIGHTS] * 4), "Byte")
    assert "-colorinterp_4 undefined" in predict(path).said("raster-band-is-mask")
    gdal.Translate(str(tmp_path / "mended.tif"), path, options="-colorinterp_4 undefined")
    values, log = read(tmp_path / "mended.tif", band=4)
    assert np.array_equal(values, HEIGHTS) and not log.warnings


def test_half_precision_and_signed_bytes_in_any_gdal(tmp_path):
    cells = np.where(GAPS, -9999, HEIGHTS)
    values, log = read(write(tmp_path / "a.tif", cells, no_data=-9999, options=["NBITS=16"]))
    assert_gaps(values)
    assert not log.warnings
    if not gdal.GetDataTypeByName("Int8"):
        signed = write(
            tmp_path / "b.tif", (HEIGHTS - 9) % 256, "Byte", options=["PIXELTYPE=SIGNEDBYTE"]
        )
        assert_gaps(read(signed)[0], False, HEIGHTS - 9)


def test_complex_numbers_are_refused_by_name(tmp_path):
    with pytest.raises(QgsProcessingException, match="CFloat32"):
        predict(write(tmp_path / "radar.tif", HEIGHTS, "CFloat32"))


class SettingsOnly(QgsRasterLayer):
    """A layer whose provider fails the test if it is asked for more than its settings."""

    def dataProvider(self):
        provider = super().dataProvider()
        names = (
            "userNoDataValues",
            "sourceHasNoDataValue",
            "useSourceNoDataValue",
            "dataSourceUri",
        )
        return type("Settings", (), {name: getattr(provider, name) for name in names})


@pytest.mark.parametrize("suffix", ["jp2", "tif", "gpkg"])
def test_the_users_layer_is_left_alone(tmp_path, monkeypatch, suffix):
    monkeypatch.setattr(cell_source, "_STALE_BYTES", -1)
    path = str(tmp_path / f"copy.{suffix}")
    lossless = "-of JP2OpenJPEG -co REVERSIBLE=YES -co QUALITY=100" if suffix == "jp2" else ""
    gdal.Translate(path, write(tmp_path / "a.tif", HEIGHTS, "UInt16"), options=lossless)
    layer = SettingsOnly(path)
    provider = QgsRasterLayer.dataProvider(layer)
    provider.enableProviderResampling(True)
    provider.setZoomedInResamplingMethod(type(provider.zoomedInResamplingMethod())(2))
    assert_gaps(read(layer)[0], False)
    assert provider.isProviderResamplingEnabled()
    assert provider.block(1, layer.extent(), 70, 60).value(5, 5) == HEIGHTS[5, 5]


def test_a_raster_of_another_provider(tmp_path):
    path = write(tmp_path / "a.tif", np.where(GAPS, 255, HEIGHTS))
    extent = f"{LEFT},{TOP - 60},{LEFT + 70},{TOP}"
    query = f"?crs=EPSG:32632&extent={extent}&width=70&height=60&formula=%22a@1%22"
    layer = QgsRasterLayer(f"{query}&a:uri={path}&a:provider=gdal", "sum", "virtualraster")
    assert_gaps(read(layer)[0])


def test_a_radius_without_a_raster_is_warned_of():
    assert "PLOT_RADIUS" in predict(PLOT_RADIUS=5).said("radius-without-raster")
