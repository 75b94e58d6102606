import numpy as np
import pytest
from qgis.core import QgsProcessingException, QgsProcessingFeatureSourceDefinition, QgsProject

from tests import plain
from tests.support import Recorder, cells, column, point_layer, run

XY, DBH, HEIGHTS = plain.stand(1, 90)
MEASURED = np.arange(90) % 3 == 0
PUBLISHED = {"MARK": "h", "FUNCTION": 1, "ERROR": 1}


@pytest.fixture
def trees():
    heights = np.where(MEASURED, HEIGHTS, np.nan)
    return point_layer(XY, id=range(90), h=heights, dbh=DBH, truth=HEIGHTS)


@pytest.mark.parametrize(
    ("settings", "weight"),
    [
        ({"FUNCTION": 1}, plain.cubic),
        ({"FUNCTION": 1, "POWER": 1.5}, lambda d: d**-1.5),
        ({"FUNCTION": 2, "BANDWIDTH": 12}, lambda d: np.exp(-(d**2) / 288)),
        ({"FUNCTION": 4}, lambda d: 1),
    ],
)
def test_predictions_follow_the_formula(trees, settings, weight):
    results = run("predictpoints", INPUT=trees, MARK="h", **settings)
    known = XY[MEASURED], HEIGHTS[MEASURED]
    expected = np.where(MEASURED, HEIGHTS, [plain.predict(*known, p, weight) for p in XY])
    assert column(results["OUTPUT"], "pred") == pytest.approx(expected, rel=1e-12)
    assert cells(results["OUTPUT"], "measured") == MEASURED.tolist()
    assert results["SAMPLE_SIZE"] == 30
    errors = plain.leave_one_out(*known, weight) - known[1]
    assert results["CV_RMSE"] == pytest.approx(plain.rms(errors))


def test_the_output_keeps_every_feature_and_appends_its_fields(trees):
    output = run("predictpoints", INPUT=trees, MARK="h", PROXY=["dbh"])["OUTPUT"]
    added = ["pred", "rmse", "pred_lo", "pred_hi", "measured", "trend", "resid"]
    assert output.fields().names() == [*trees.fields().names(), *added, "meaning"]
    assert output.crs() == trees.crs() and cells(output, "dbh") == DBH.tolist()
    assert [f.geometry().asWkt() for f in output.getFeatures()] == [
        f.geometry().asWkt() for f in trees.getFeatures()
    ]
    value = column(output, "pred")
    assert value == pytest.approx(column(output, "trend") + column(output, "resid"))
    assert plain.rms((value - HEIGHTS)[~MEASURED]) < 1.3


def test_one_neighbour_is_the_nearest_neighbour(trees):
    expected = [plain.nearest(XY[MEASURED], HEIGHTS[MEASURED], p) for p in XY]
    for settings in ({"FUNCTION": 3}, {"FUNCTION": 1, "NEIGHBOURS": 1}):
        output = run("predictpoints", INPUT=trees, MARK="h", **settings)["OUTPUT"]
        assert column(output, "pred") == pytest.approx(expected)


def test_an_expression_can_pick_the_measured_rows(trees):
    picked = run("predictpoints", INPUT=trees, MARK="truth", MEASURED='"id" % 3 = 0')["OUTPUT"]
    emptied = run("predictpoints", INPUT=trees, MARK="h")["OUTPUT"]
    assert cells(picked, "pred") == cells(emptied, "pred")


def test_points_beyond_the_greatest_distance_stay_empty_and_are_counted(trees):
    log = Recorder()
    output = run("predictpoints", log, INPUT=trees, MARK="h", MAX_DISTANCE=8)["OUTPUT"]
    far = np.hypot(*(XY[:, None] - XY[MEASURED]).T).min(axis=0) > 8
    for field in ("pred", "rmse", "pred_lo", "pred_hi"):
        assert np.isnan(column(output, field)).tolist() == far.tolist()
    assert any(text.startswith(f"{far.sum()} points lie beyond") for text in log.warnings)


def test_targets_in_another_crs_get_the_same_predictions(trees):
    sample = point_layer(XY[MEASURED], h=HEIGHTS[MEASURED], dbh=DBH[MEASURED])
    others = point_layer(XY[~MEASURED], dbh=DBH[~MEASURED])
    degrees = run("native:reprojectlayer", INPUT=others, TARGET_CRS="EPSG:4326")["OUTPUT"]
    there = run("predictpoints", INPUT=sample, TARGETS=degrees, PROXY="dbh", **PUBLISHED)["OUTPUT"]
    here = run("predictpoints", INPUT=trees, PROXY="dbh", **PUBLISHED)["OUTPUT"]
    assert there.crs().authid() == "EPSG:4326" and set(cells(there, "measured")) == {0}
    assert column(there, "pred") == pytest.approx(column(here, "pred")[~MEASURED])


def test_selected_trees_can_predict_their_whole_layer(trees):
    QgsProject.instance().addMapLayer(trees)
    trees.selectByExpression('"id" % 3 = 0')
    selected = QgsProcessingFeatureSourceDefinition(trees.id(), selectedFeaturesOnly=True)
    output = run("predictpoints", INPUT=selected, MARK="truth", TARGETS=trees)["OUTPUT"]
    whole = run("predictpoints", INPUT=trees, MARK="h")["OUTPUT"]
    QgsProject.instance().removeMapLayer(trees)
    for field in ("pred", "rmse", "measured"):
        assert cells(output, field) == cells(whole, field)


def test_the_published_estimator_comes_with_a_warning_where_it_falls_short(trees):
    log = Recorder()
    run("predictpoints", log, INPUT=trees, **PUBLISHED)
    assert any("intervals are too small" in text for text in log.warnings)
    assert any("no better than the plain sample mean" in text for text in log.warnings)


def test_a_power_that_the_function_ignores_is_pointed_out(trees):
    for function, expected in ((0, 1), (1, 0)):
        log = Recorder()
        run("predictpoints", log, INPUT=trees, MARK="h", FUNCTION=function, POWER=2)
        assert sum("(POWER) has no effect" in text for text in log.warnings) == expected


@pytest.mark.parametrize("setting", [{"PROXY_MODEL": 3}, {"GROUP": "id", "FUNCTION": 1}])
def test_proxy_settings_without_a_proxy_are_pointed_out(trees, setting):
    log = Recorder()
    run("predictpoints", log, INPUT=trees, MARK="h", **setting)
    assert f"({next(iter(setting))})" in log.said("no-effect")


def test_a_group_works_without_a_proxy_and_one_without_a_measurement_is_named(tmp_path):
    stage = np.where(DBH < 30, "young", "old")
    stage[1] = "new"
    volumes = np.where(DBH < 30, 80, 300) + HEIGHTS
    plots = point_layer(XY, v=np.where(MEASURED, volumes, np.nan), stage=stage.tolist())
    log = Recorder()
    report = tmp_path / "report.html"
    output = run("predictpoints", log, INPUT=plots, MARK="v", GROUP="stage", REPORT=report)[
        "OUTPUT"
    ]
    assert column(output, "pred")[2:] == pytest.approx(volumes[2:], abs=15)
    assert column(output, "rmse")[1] > 3 * column(output, "rmse")[2:].max()
    assert '"new"' in log.said("no-measured-tree")
    assert "no-effect" not in log.codes
    assert "the mean by group" in report.read_text(encoding="utf-8")


@pytest.mark.parametrize("algorithm", ["predictpoints", "predictraster"])
def test_a_value_that_no_plot_has_gets_no_error(algorithm, tmp_path):
    plots = point_layer(XY, pine=np.where(MEASURED, 0.0, np.nan))
    log = Recorder()
    files = {"REPORT": tmp_path / "report.html"}
    if algorithm == "predictraster":
        files.update(OUTPUT=tmp_path / "map.tif", OUTPUT_RMSE=tmp_path / "rmse.tif")
    results = run(algorithm, log, INPUT=plots, MARK="pine", **files)
    assert log.codes == {"all-zero"}
    assert " nan" not in files["REPORT"].read_text(encoding="utf-8")
    if algorithm == "predictpoints":
        assert np.isnan(column(results["OUTPUT"], "rmse")[~MEASURED]).all()


@pytest.mark.parametrize("kind", [float, str])
def test_a_rasters_no_data_code_in_a_field_is_not_a_number(kind):
    coded, empty, log = [kind(v) for v in [-3.4028235e38, *DBH[1:]]], [None, *DBH[1:]], Recorder()
    settings = {"MARK": "h", "PROXY": "d", "MEASURED": "$id % 2 = 1"}
    first = run("predictpoints", log, INPUT=point_layer(XY, h=HEIGHTS, d=coded), **settings)
    second = run("predictpoints", INPUT=point_layer(XY, h=HEIGHTS, d=empty), **settings)
    assert cells(first["OUTPUT"], "pred") == cells(second["OUTPUT"], "pred")
    assert any("no-data code or infinite in row 1" in text for text in log.warnings)


def test_the_log_gives_the_method_and_names_a_wrong_record():
    heights, dbh, log = np.where(MEASURED, HEIGHTS, np.nan), DBH.copy(), Recorder()
    heights[6], dbh[6] = 40.3, 5
    layer = point_layer(XY, h=heights, dbh=dbh)
    results = run("predictpoints", log, INPUT=layer, MARK="h", PROXY="dbh")
    assert results["METHOD"] in log.infos and "height-diameter curve" in results["METHOD"]
    assert any('row 7 ("40.3")' in text for text in log.warnings)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"MARK": "height"}, 'no field called "height".*Choose one of its fields: id, h'),
        ({"MARK": "h", "MEASURED": "id = 0"}, "Too few measured points.*has 1.*measure more"),
        ({"MARK": "h", "MEASURED": "id ="}, "expression id = fails"),
        ({"MARK": "h", "PROXY": "h"}, "both the measured value and a predictor"),
        ({"MARK": "h", "PROBABILITY": "id"}, "probability.*zero or negative.*row 1"),
    ],
)
def test_bad_input_is_refused_with_cause_and_remedy(trees, settings, message):
    with pytest.raises(QgsProcessingException, match=message):
        run("predictpoints", INPUT=trees, **settings)


def test_a_layer_without_fields_is_not_asked_for_one_of_them():
    with pytest.raises(QgsProcessingException, match="no fields at all. Choose the layer"):
        run("predictpoints", INPUT=point_layer(XY), MARK="h")


def test_a_mark_that_is_no_number_is_refused():
    layer = point_layer(XY[:3], species=["oak", "ash", None])
    with pytest.raises(QgsProcessingException, match=r'not a number in rows 1 \("oak"\), 2'):
        run("predictpoints", INPUT=layer, MARK="species")


def test_comparemethods_ranks_the_methods_and_gives_the_best_ones_errors(trees):
    results = run("comparemethods", INPUT=trees, MARK="h", PROXY="dbh", RESIDUALS="memory:")
    table, points = results["OUTPUT"], results["RESIDUALS"]
    assert table.fields().names() == ["method", "rmse", "mae", "bias", "r2", "rank"]
    assert cells(table, "rank") == list(range(1, table.featureCount() + 1))
    assert results["METHOD"].startswith(cells(table, "method")[0])
    errors = column(points, "loo_resid")
    assert errors == pytest.approx(HEIGHTS[MEASURED] - column(points, "loo_pred"))
    assert column(table, "rmse")[0] == pytest.approx(plain.rms(errors))
