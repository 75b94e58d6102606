"""`PROXY_RASTERS` and `PLOT_RADIUS` in the Map algorithms."""

import html

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException

from designmap.core.sampling import PLOT_DESIGNS
from tests.support import (
    Recorder,
    cells,
    column,
    point_layer,
    read_raster,
    run,
    table_layer,
    write_raster,
)

LEFT, TOP = 650_000, 5_005_200
EXTENT = f"{LEFT},{LEFT + 200},{TOP - 200},{TOP}"
RADIUS = 5.64
_rng = np.random.default_rng(5)
CANOPY = (
    np.kron(_rng.uniform(10, 30, (20, 20)), np.ones((10, 10))) * _rng.random((200, 200))
).astype("f4")
SITE = _rng.uniform(0, 10, (10, 10)).astype("f4")
XY = np.column_stack([LEFT + _rng.uniform(8, 192, 60), TOP - _rng.uniform(8, 192, 60)])


def canopy_at(xy, canopy=CANOPY):
    rows, columns = np.indices(canopy.shape) + 0.5
    circles = (np.hypot(LEFT + columns - x, TOP - rows - y) <= RADIUS for x, y in xy)
    return np.array([np.nanmean(canopy[circle].astype(float)) for circle in circles])


def site_at(xy):
    return SITE[((TOP - xy[:, 1]) // 20).astype(int), ((xy[:, 0] - LEFT) // 20).astype(int)]


def volume_at(xy):
    return 20 * canopy_at(xy) + 4 * site_at(xy)


VOLUMES = volume_at(XY) + _rng.normal(0, 1, 60)


@pytest.fixture
def job(tmp_path):
    rasters = [
        write_raster(tmp_path / "canopy.tif", CANOPY, LEFT, TOP, 1),
        write_raster(tmp_path / "site index.tif", SITE, LEFT, TOP, 20),
    ]
    plots = point_layer(XY, volume=VOLUMES)
    return {"INPUT": plots, "MARK": "volume", "PROXY_RASTERS": rasters, "PLOT_RADIUS": RADIUS}


def test_a_map_cell_is_what_a_plot_there_would_measure(job, tmp_path):
    report = tmp_path / "map.html"
    value = read_raster(run("predictraster", **job, EXTENT=EXTENT, REPORT=report)["OUTPUT"])
    assert value.transform == (LEFT, 10, 0, TOP, 0, -10)
    errors = value.values.ravel() - volume_at(value.centres)
    assert np.sqrt(np.mean(errors**2)) < 1
    text = html.unescape(report.read_text(encoding="utf-8"))
    assert "PROXY_RASTERS=canopy.tif 'PROXY_RASTERS=site index.tif' PLOT_RADIUS=5.64" in text
    table = text[text.index("Which predictors mattered") :]
    assert table.index("canopy") < table.index("site index")
    assert "Where the map goes beyond the sample" in text


@pytest.mark.parametrize("elsewhere", [False, True])
def test_rasters_give_what_the_same_numbers_give_as_fields(job, elsewhere):
    marks = np.where(np.arange(60) < 40, VOLUMES, np.nan)
    layer = point_layer(XY, volume=marks, site=site_at(XY), canopy=canopy_at(XY))
    other = point_layer(XY + 3, site=site_at(XY + 3), canopy=canopy_at(XY + 3))
    settings = {"INPUT": layer, "MARK": "volume", "TARGETS": other if elsewhere else None}
    raster = {"PROXY": ["site"], "PROXY_RASTERS": job["PROXY_RASTERS"][:1], "PLOT_RADIUS": RADIUS}
    for name, field in (("predictpoints", "pred"), ("comparemethods", "rmse")):
        found = run(name, **settings, **raster, RASTER_SUMMARY=1)["OUTPUT"]
        expected = run(name, **settings, PROXY=["site", "canopy"])["OUTPUT"]
        assert column(found, field) == pytest.approx(column(expected, field), rel=1e-6)


def test_where_one_raster_has_a_hole_the_other_sources_still_count(job, tmp_path):
    holed = SITE.copy()
    holed[:2] = np.nan
    write_raster(job["PROXY_RASTERS"][1], holed, LEFT, TOP, 20)
    log = Recorder()
    result = run("predictraster", log, **job, EXTENT=EXTENT, OUTPUT_RMSE=tmp_path / "rmse.tif")
    value, rmse = read_raster(result["OUTPUT"]), read_raster(result["OUTPUT_RMSE"]).values
    errors = value.values - volume_at(value.centres).reshape(20, 20)
    assert errors[:4].std() < 1.3 * (4 * SITE).std() < VOLUMES.std() / 2
    assert 0.7 < np.sqrt(np.mean(rmse[:4] ** 2) / np.mean(errors[:4] ** 2)) < 1.4
    assert any("no data in 80 cells" in text for text in log.warnings)

    layer = point_layer(XY, volume=VOLUMES, canopy=canopy_at(XY))
    north = value.centres[:80]
    targets = point_layer(north, canopy=canopy_at(north))
    settings = {"INPUT": layer, "MARK": "volume", "PROXY": ["canopy"], "TARGETS": targets}
    found = run("predictpoints", **settings, PROXY_RASTERS=job["PROXY_RASTERS"][1:])["OUTPUT"]
    assert cells(found, "pred") == cells(run("predictpoints", **settings)["OUTPUT"], "pred")


def test_the_rmse_grows_beyond_the_range_that_the_plots_cover(job, tmp_path):
    taller = CANOPY.copy()
    taller[:, 100:] *= np.linspace(1, 3, 100)
    west = XY[:, 0] < LEFT + 94
    job["PROXY_RASTERS"] = [write_raster(tmp_path / "tall.tif", taller, LEFT, TOP, 1)]
    job["INPUT"] = point_layer(XY[west], volume=VOLUMES[west])
    log = Recorder()
    result = run("predictraster", log, **job, EXTENT=EXTENT, OUTPUT_RMSE=tmp_path / "rmse.tif")
    rmse = read_raster(result["OUTPUT_RMSE"])
    canopy = canopy_at(rmse.centres, taller) / canopy_at(XY[west]).max()
    east = rmse.centres[:, 0] > LEFT + 100
    within, near, far = (
        np.median(rmse.values.ravel()[east & (low < canopy) & (canopy < high)])
        for low, high in ((0.5, 0.9), (1.1, 1.5), (1.8, 9))
    )
    assert within < near < far and far > 1.5 * within
    assert any("extrapolated" in text for text in log.warnings)


def test_plots_with_little_or_no_data_are_named(job):
    xy = np.vstack([XY, [(LEFT + 0.2, TOP - 50), (LEFT - 30, TOP - 50)]])
    job["INPUT"] = point_layer(xy, volume=[*VOLUMES, 200, 200])
    log = Recorder()
    run("comparemethods", log, **job)
    assert '"canopy" under row 61 ' in log.said("raster-little-data")
    assert '"canopy", "site index" under row 62 ' in log.said("raster-no-data")


def test_an_undeclared_code_for_no_data_is_not_averaged_in(job, tmp_path):
    holed = np.where(np.random.default_rng(0).random(CANOPY.shape) < 0.05, np.nan, CANOPY)
    declared = write_raster(tmp_path / "holed.tif", holed, LEFT, TOP, 1)
    gdal.Translate(str(tmp_path / "bare.tif"), declared, options="-a_nodata none")
    job.update(PROXY_RASTERS=[str(tmp_path / "bare.tif")], PROXY_MODEL=1)
    found = column(run("predictpoints", **job)["OUTPUT"], "trend")
    assert found == pytest.approx(canopy_at(XY, holed))


def test_class_codes_and_plots_on_one_small_cell_are_warned_of(job, tmp_path):
    classes = write_raster(
        tmp_path / "classes.tif", SITE.round(), LEFT, TOP, 20, kind=gdal.GDT_Byte
    )
    colours = gdal.ColorTable()
    colours.CreateColorRamp(0, (0, 0, 0), 10, (0, 255, 0))
    file = gdal.Open(classes, gdal.GA_Update)
    file.GetRasterBand(1).SetColorTable(colours)
    del file
    plots = point_layer(
        XY, volume=VOLUMES, density=[0.001] * 60, design=[PLOT_DESIGNS[0].code] * 60
    )
    job.update(INPUT=plots, PROXY_RASTERS=[job["PROXY_RASTERS"][0], classes], PLOT_RADIUS=0)
    log = Recorder()
    run("predictpoints", log, **job)
    assert '"classes"' in log.said("raster-classes")
    assert '"canopy"' in log.said("raster-one-cell")


def test_what_cannot_work_is_refused(job, tmp_path):
    with pytest.raises(QgsProcessingException, match="also an input"):
        run("predictraster", **job, OUTPUT=job["PROXY_RASTERS"][1])
    with pytest.raises(QgsProcessingException, match="no positions"):
        run("predictpoints", **{**job, "INPUT": table_layer(volume=VOLUMES)})
    with pytest.raises(QgsProcessingException, match="no positions"):
        run("predictpoints", **job, TARGETS=table_layer(name=["a"]))
    job["PROXY_RASTERS"].append(write_raster(tmp_path / "far.tif", SITE, 0, 0, 20))
    with pytest.raises(QgsProcessingException, match='"far" does not overlap'):
        run("predictraster", **job)
