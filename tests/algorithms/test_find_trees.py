"""Trees from a canopy model, on simulated cones whose tips are known."""

import re

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsProcessingException,
)

from designmap.gis.crs.transform import transform_points
from tests.forest import cell_centres, cones, plain_tops, scattered
from tests.support import Recorder, column, point_layer, polygon_layer, run, write_raster
from tests.whole_toolbox import CORNER, square
from tools import ROOT

FOOT = 0.3048
EVERY_OTHER = slice(None, None, 2)
LOCAL, HEIGHTS = scattered(1)
XY = CORNER + LOCAL
CANOPY = cones(LOCAL, HEIGHTS, cell_centres(120, 120))
FIELD = 1.1 * HEIGHTS + np.random.default_rng(2).normal(0, 0.4, len(XY))


@pytest.fixture
def raster(tmp_path):
    def write(values=CANOPY, size=0.5, corner=CORNER, **options):
        top = corner[1] + size * values.shape[-2]
        return write_raster(tmp_path / "canopy.tif", values, corner[0], top, size, **options)

    return write


def find(canopy, **settings):
    log = Recorder()
    result = run("findtrees", log, CANOPY=canopy, **settings)
    layer = result["OUTPUT"]
    assert result["TREE_COUNT"] == len(column(layer, "top"))
    return layer, log


def positions(layer):
    return np.array([tuple(feature.geometry().asPoint()) for feature in layer.getFeatures()])


def converted(xy, source, target):
    systems = map(QgsCoordinateReferenceSystem, (source, target))
    return transform_points(xy, *systems, QgsCoordinateTransformContext())


def measured(rows=EVERY_OTHER, crs="EPSG:32632"):
    trees = point_layer(converted(XY[rows] + 0.4, "EPSG:32632", crs), crs, height=FIELD[rows])
    return {"INPUT": trees, "MARK": "height"}


def test_every_tip_is_a_top(raster):
    layer, log = find(raster())
    np.testing.assert_array_equal(positions(layer), XY)
    np.testing.assert_allclose(column(layer, "canopy_h"), HEIGHTS, rtol=1e-6)
    assert column(layer, "top").tolist() == list(range(1, len(XY) + 1))
    assert layer.fields().names() == ["top", "canopy_h", "meaning"]
    assert layer.crs().authid() == "EPSG:32632"
    assert not log.warnings


def test_settings_and_no_data_reach_the_search(raster):
    rng = np.random.default_rng(4)
    canopy = np.where(rng.random((40, 40)) < 0.2, np.nan, rng.integers(0, 30, (40, 40)))
    layer, _ = find(raster(canopy), MIN_HEIGHT=27, WINDOW=0.8, WINDOW_SLOPE=0.05, SMOOTHING=0.3)
    rows, columns, heights = np.transpose(plain_tops(canopy, (0.5, 0.5), 27, 0.8, 0.05, 0.3))
    expected = CORNER + cell_centres(40, 40)[rows.astype(int), columns.astype(int)]
    np.testing.assert_array_equal(positions(layer), expected)
    np.testing.assert_array_equal(column(layer, "canopy_h"), heights)


@pytest.mark.parametrize(
    ("crs", "steps"),
    [
        ("EPSG:4326", (5e-6, 0, 0, -5e-6)),
        ("EPSG:3857", (0.7, 0, 0, -0.7)),
        ("EPSG:32632", (0.25, 0, 0, -0.6)),
        ("EPSG:32632", (0.4, 0.3, 0.3, -0.4)),
        ("EPSG:32632", (0.5, 0, 0, 0.5)),
    ],
    ids=["degrees", "Web Mercator", "oblong", "rotated", "south up"],
)
def test_any_grid_gives_the_same_trees(raster, crs, steps):
    steps = np.reshape(steps, (2, 2))
    origin = converted(CORNER[None] + 30, "EPSG:32632", crs)[0] - steps @ (130, 130)
    cells = np.indices((260, 260))[::-1].reshape(2, -1).T + 0.5
    centres = converted(origin + cells @ steps.T, crs, "EPSG:32632")
    path = raster(cones(XY, HEIGHTS, centres).reshape(260, 260), epsg=int(crs[5:]))
    gdal.Open(path, gdal.GA_Update).SetGeoTransform((origin[0], *steps[0], origin[1], *steps[1]))
    layer, log = find(path, BOUNDARY=polygon_layer(square()), **measured())
    assert layer.crs().authid() == crs
    found = converted(positions(layer), crs, "EPSG:32632")
    apart = np.linalg.norm(found - XY[:, None], axis=-1)
    assert len(found) == len(XY) and apart.min(axis=1).max() < 0.8
    np.testing.assert_allclose(column(layer, "field_h")[apart.argmin(axis=1)][::2], FIELD[::2])
    assert log.codes <= {"t-interval"}


@pytest.mark.parametrize(("field", "per_metre"), [("height", 1 / FOOT), ("height_m", 1)])
def test_feet_give_the_same_trees_in_feet(raster, field, per_metre):
    in_metres, _ = find(raster(), MIN_HEIGHT=17, **measured())
    corner = np.array([1_200_000, 800_000])
    path = raster(CANOPY / FOOT, 0.5 / FOOT, corner, epsg=2992)
    stems = corner + (LOCAL[::2] + 0.4) / FOOT
    trees = point_layer(stems, "EPSG:2992", **{field: FIELD[::2] * per_metre})
    layer, log = find(path, MIN_HEIGHT=17, INPUT=trees, MARK=field)
    for name in ("canopy_h", "field_h", "pred", "rmse"):
        np.testing.assert_allclose(column(layer, name) * FOOT, column(in_metres, name), rtol=1e-3)
    assert "(ft)" in layer.fields().field("pred").alias()
    assert "coarse-canopy" not in log.codes


@pytest.mark.parametrize(
    ("stated", "choice", "metres", "unit"),
    [
        ("US survey foot", 0, FOOT, "ft"),
        ("m", 2, FOOT, "ft"),
        ("", 3, 0.01, "cm"),
        ("centimetres", 0, 0.01, "cm"),
        ("millimetre", 0, 0.001, "mm"),
    ],
)
def test_the_heights_unit_may_differ_from_that_of_the_crs(raster, stated, choice, metres, unit):
    path = raster(CANOPY / metres)
    file = gdal.Open(path, gdal.GA_Update)
    file.GetRasterBand(1).SetUnitType(stated)
    del file
    layer, log = find(path, HEIGHT_UNIT=choice, MIN_HEIGHT=20)
    np.testing.assert_allclose(column(layer, "canopy_h") * metres, HEIGHTS[HEIGHTS >= 20], 1e-6)
    assert f"({unit})" in layer.fields().field("canopy_h").alias()
    assert not log.warnings


def test_a_boundary_cuts_no_crown(raster):
    layer, _ = find(raster(), BOUNDARY=polygon_layer(square(CORNER + 12.1, 30)))
    inside = ((LOCAL > 12.1) & (LOCAL < 42.1)).all(axis=1)
    np.testing.assert_array_equal(positions(layer), XY[inside])


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (CANOPY + 800, "surface model"),
        (np.stack([CANOPY] * 3), "image"),
        (CANOPY * 9, "image"),
        (CANOPY / 10, "No top"),
        (CANOPY * np.nan, "No top"),
    ],
)
def test_what_is_no_canopy_model_is_refused(raster, values, message):
    with pytest.raises(QgsProcessingException, match=message):
        find(raster(values))


def test_doubtful_canopy_models_are_named(raster):
    assert find(raster(CANOPY + 20))[1].codes == {"surface-model"}
    blank_edge = np.pad(CANOPY + 40, 5)
    assert find(raster(blank_edge))[1].codes == {"surface-model"}
    assert find(raster(CANOPY / FOOT))[1].codes == {"tall-top"}
    assert "2 m" in find(raster(CANOPY[::4, ::4], 2))[1].said("coarse-canopy")
    assert not find(raster(CANOPY[::2, ::2], 1))[1].codes


@pytest.mark.parametrize("crs", ["EPSG:32632", "EPSG:4326"])
def test_matched_trees_give_every_top_a_height(raster, crs):
    layer, _ = find(raster(), **measured(crs=crs))
    pred, rmse, field = (column(layer, name) for name in ("pred", "rmse", "field_h"))
    np.testing.assert_allclose([field[::2], pred[::2]], [FIELD[::2]] * 2)
    assert np.isnan(field[1::2]).all() and not rmse[::2].any()
    ratio = FIELD[::2].sum() / HEIGHTS[::2].sum()
    np.testing.assert_allclose(pred[1::2], ratio * HEIGHTS[1::2], atol=0.1)
    assert rmse[1::2].min() > 0.25 and rmse.max() < 0.7
    narrow, _ = find(raster(), CONFIDENCE=50, **measured(crs=crs))
    assert (column(narrow, "pred_lo") > column(layer, "pred_lo"))[1::2].all()


def test_trees_without_a_top_are_named(raster, tmp_path):
    stems = [XY[0] + 0.1, XY[1] + (3.4, 0), CORNER - 40, XY[2], XY[3], *XY[:20]]
    trees = point_layer(stems, height=[7.0, 25, 20, None, 0, *FIELD[:20]])
    layer, log = find(raster(), INPUT=trees, MARK="height", REPORT=tmp_path / "report.html")
    assert '(1): row 1 ("7").' in log.said("overtopped")
    assert '(2): rows 2 ("25"), 3 ("20").' in log.said("unmatched")
    assert "row 5" in log.said("zero-mark")
    np.testing.assert_allclose(column(layer, "field_h")[:20], FIELD[:20])
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert report.count("<img") == 2
    assert f"{np.mean(FIELD[:20] - HEIGHTS[:20]):.1f} m too low" in report


def test_shifted_plots_are_moved_back(raster):
    plots = np.where(LOCAL[:, 0] < 30, "west", "east")
    plots[0] = "lone"
    shifts = {"west": (4, -3), "east": (-2.5, 0), "lone": (0, 0)}
    trees = point_layer(XY + [shifts[plot] for plot in plots], height=FIELD, plot=plots)
    layer, log = find(raster(), INPUT=trees, MARK="height", PLOT="plot")
    np.testing.assert_allclose(column(layer, "field_h"), FIELD)
    assert '"west" by -4.0 m east and +3.0 m north' in " ".join(log.infos)
    assert '"lone"' in log.said("shift-in-doubt")


def test_matches_that_may_be_chance_are_a_warning(raster):
    stems = np.random.default_rng(5).uniform(0, 60, (100, 2))
    trees = point_layer(CORNER + stems, height=np.full(100, 25.0))
    assert "poor-match" in find(raster(), INPUT=trees, MARK="height")[1].codes


def test_trees_that_cannot_calibrate_are_refused(raster):
    for settings, message in (
        (measured(slice(4)), "4 of 4"),
        ({"INPUT": point_layer(XY + 5000, height=FIELD), "MARK": "height"}, "0 of 64"),
        ({"INPUT": point_layer(XY, height=FIELD / FOOT), "MARK": "height"}, "HEIGHT_UNIT"),
        ({"INPUT": point_layer(XY, dbh=FIELD), "MARK": "dbh"}, "diameter"),
        ({"INPUT": point_layer(XY, height=FIELD)}, "MARK"),
    ):
        with pytest.raises(QgsProcessingException, match=message):
            find(raster(), **settings)


@pytest.mark.parametrize("suffix", ["gpkg", "shp"])
def test_a_sample_of_the_tops_needs_no_further_setting(raster, tmp_path, suffix):
    tops, _ = find(raster(), OUTPUT=tmp_path / f"tops.{suffix}")
    drawn = run("drawsample", INPUT=tops, SIZE=20, SEED=1, OUTPUT=tmp_path / f"drawn.{suffix}")
    visited = run(
        "native:fieldcalculator",
        INPUT=drawn["OUTPUT"],
        FIELD_NAME="h",
        FORMULA=f'if("selected" = 1, array_get(array{tuple(FIELD.tolist())}, "top" - 1), NULL)',
        OUTPUT=tmp_path / f"visited.{suffix}",
    )["OUTPUT"]
    log = Recorder()
    found = run("predictpoints", log, INPUT=visited, MARK="h")["OUTPUT"]
    told = run("predictpoints", INPUT=visited, MARK="h", PROXY="canopy_h")["OUTPUT"]
    np.testing.assert_array_equal(column(found, "pred"), column(told, "pred"))
    assert np.sqrt(np.mean((column(found, "pred") - FIELD) ** 2)) < 0.5
    assert any("(PROXY)" in line and '"canopy_h"' in line for line in log.infos)


def test_the_tutorial_runs_on_the_example():
    examples = ROOT / "resources" / "examples"
    stands = examples / "simulated_estate_stands.geojson"
    canopy = examples / "simulated_estate_canopy.tif"
    tops, log = find(canopy, BOUNDARY=stands)
    assert not log.warnings
    page = (ROOT / "docs" / "tree-tops.md").read_text(encoding="utf-8")
    assert f"{round(tops.featureCount(), -3):,} tops" in page
    drawn = run("drawsample", INPUT=tops, SIZE=20, SEED=1)["OUTPUT"]
    formula = re.findall(r"`(if\(.*)`", page)[0]
    visited = run("native:fieldcalculator", INPUT=drawn, FIELD_NAME="height", FORMULA=formula)
    found = run("predictpoints", INPUT=visited["OUTPUT"], MARK="height")["OUTPUT"]
    assert np.abs(column(found, "pred") - 1.05 * column(found, "canopy_h")).mean() < 1.5


def test_heights_may_be_whole_decimetres(raster):
    layer, log = find(raster((10 * CANOPY).round(), kind=gdal.GDT_Int16), HEIGHT_UNIT=4)
    np.testing.assert_allclose(column(layer, "canopy_h"), (10 * HEIGHTS).round())
    assert not log.warnings


def test_methods_are_compared_with_the_canopy_height_that_a_map_would_use(raster):
    job = {"INPUT": find(raster(), **measured())[0], "MARK": "field_h"}
    found, expected = (
        column(run("comparemethods", **job, **proxy)["OUTPUT"], "rmse")
        for proxy in ({}, {"PROXY": "canopy_h"})
    )
    np.testing.assert_array_equal(found, expected)
