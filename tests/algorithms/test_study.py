import re

import numpy as np
import pytest
from qgis.core import (
    QgsApplication,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
)
from scipy.spatial.distance import pdist

from tests.support import Recorder, cells, column, point_layer, run

PAPER = {"FUNCTION": 1, "POWER": 3, "ERROR": 1, "DESIGN": 0, "SEED": 1, "MARK": "h"}


def positions(layer):
    return np.array([[*feature.geometry().asPoint()] for feature in layer.getFeatures()])


def stand(count=80, **columns):
    rng = np.random.default_rng(3)
    xy, dbh = 100 * rng.random((count, 2)), rng.uniform(10, 50, count)
    heights = 5 + 0.4 * dbh + xy[:, 0] / 50 + rng.normal(0, 0.5, count)
    return point_layer(xy + np.array([5e5, 6e6]), **{"h": heights, "dbh": dbh, **columns})


@pytest.mark.parametrize("pattern", range(5))
def test_a_population_has_the_surface_on_the_unit_square(pattern):
    layer = run("simulatepopulation", SIZE=100, PATTERN=pattern, SEED=1)["OUTPUT"]
    x, y = positions(layer).T
    assert layer.fields().names() == ["mark"] and len(x) == 100 and not layer.crs().isValid()
    assert column(layer, "mark") == pytest.approx(10 * np.sin(3 * x) * np.sin(3 * y) ** 2)


def test_a_random_field_takes_its_settings_extent_and_proxy():
    settings = {"SIZE": 2500, "SURFACE": 3, "MODEL": 3, "MEAN": -7, "SILL": 9}
    settings.update(PROXY_CORRELATION=0.6, EXTENT="500000,500200,6000000,6000100 [EPSG:32632]")
    first = run("simulatepopulation", **settings)
    layer, marks = first["OUTPUT"], column(first["OUTPUT"], "mark")
    assert layer.crs().authid() == "EPSG:32632"
    assert positions(layer).max(axis=0) == pytest.approx([500200, 6000100], abs=2)
    assert (marks.mean(), marks.std()) == pytest.approx((-7, 3), abs=0.4)
    assert np.corrcoef(marks, column(layer, "proxy"))[0, 1] == pytest.approx(0.6)
    again = run("simulatepopulation", **settings, SEED=first["SEED_USED"])["OUTPUT"]
    assert (column(again, "mark") == marks).all()


def test_an_extent_in_degrees_is_filled_evenly_in_metres():
    extent = "9,9.002,60,60.001 [EPSG:4326]"  # 111 m by 111 m
    layer = run("simulatepopulation", SIZE=100, PATTERN=4, EXTENT=extent)["OUTPUT"]
    metres = positions(layer) * [55_800, 111_400]
    assert layer.crs().authid() == "EPSG:4326"
    assert pdist(metres).min() == pytest.approx(11.1, abs=0.1)


def test_a_survey_with_the_sample_mean_has_the_textbook_error():
    layer = stand()
    settings = {**PAPER, "FUNCTION": 4, "SIZE": 20, "REPLICATES": 20_000}
    result, y = run("simulatedesign", INPUT=layer, **settings), column(layer, "h")
    others = np.array([np.delete(y, j) for j in range(80)])
    offset, variance = others.mean(axis=1) - y, (1 - 20 / 79) * others.var(axis=1, ddof=1) / 20
    output = result["OUTPUT"]
    assert column(output, "bias") == pytest.approx(0.75 * offset, abs=0.1)
    assert column(output, "rmse_unm") == pytest.approx(np.sqrt(offset**2 + variance), rel=0.03)
    assert result["MEAN_RMSE"] == pytest.approx(column(output, "rmse").mean())
    assert result["MEAN_ABS_BIAS"] == pytest.approx(abs(column(output, "bias")).mean())
    assert result["MEAN_ABS_RMSE_BIAS"] == pytest.approx(abs(column(output, "rmse_bias")).mean())
    assert result["COVERAGE"] == pytest.approx(column(output, "coverage").mean())


def test_more_sizes_give_a_falling_curve_and_leave_the_main_result_alone(tmp_path):
    layer = run("simulatepopulation", SIZE=300, SEED=1)["OUTPUT"]
    settings = {**PAPER, "INPUT": layer, "MARK": "mark", "SIZE": 30, "REPLICATES": 200}
    settings["SUMMARY"] = "TEMPORARY_OUTPUT"
    many = run("simulatedesign", **settings, SIZES="90, 10;30")
    one = run("simulatedesign", **settings, REPORT=tmp_path / "report.html")
    assert cells(many["SUMMARY"], "size") == [10, 30, 90] and cells(one["SUMMARY"], "size") == [30]
    rmse = column(many["SUMMARY"], "rmse")
    assert rmse[0] > rmse[1] > rmse[2] and rmse[1] == many["MEAN_RMSE"] == one["MEAN_RMSE"]
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert re.findall(r'<tr><td class="number">(\d+)<', page) == ["15", "30", "60"]
    assert page.count("<img") == 2


def test_the_default_method_with_a_proxy_is_precise_and_honest():
    log = Recorder()
    settings = {"INPUT": stand(), "MARK": "h", "PROXY": ["dbh"], "SIZE": 30, "SEED": 1}
    result = run("simulatedesign", log, **settings, REPLICATES=30)
    assert result["MEAN_RMSE"] < 0.8 and result["COVERAGE"] > 0.9 and not log.warnings


def test_a_useless_map_and_short_intervals_are_warned_of():
    log = Recorder()
    run("simulatedesign", log, INPUT=stand(), SIZE=20, **PAPER)
    assert log.codes == {"low-coverage", "no-better-than-mean"}


def test_kriging_is_called_model_based_and_names_stay_text(tmp_path):
    name, report = "<b>$h$", tmp_path / "report.html"
    layer, log = stand(**{name: np.arange(80.0)}), Recorder()
    run(
        "simulatedesign",
        log,
        INPUT=layer,
        MARK=name,
        SIZE=20,
        FUNCTION=5,
        REPLICATES=2,
        REPORT=report,
    )
    page = report.read_text(encoding="utf-8")
    assert any("model-based" in line for line in log.infos)
    assert "model-based" in page and "&lt;b&gt;$h$" in page and name not in page


@pytest.mark.parametrize("name", ["simulatedesign", "designmoments"])
def test_a_row_without_a_position_is_kept_and_left_empty(name):
    layer = point_layer([(0, 0), None, (1, 0), (0, 2), (3, 3)], h=[1, None, 2, 3, 4], bias=[7] * 5)
    output = run(name, INPUT=layer, MARK="h", SIZE=2, FUNCTION=1, **{"REPLICATES": 9})["OUTPUT"]
    assert cells(output, "bias") == [7] * 5
    assert np.isnan(column(output, "bias_2")).tolist() == [False, True, False, False, False]


def test_moments_of_three_points_by_hand(tmp_path):
    layer = point_layer([(0, 0), (1, 0), (3, 0)], h=[0.0, 10, 20])
    given, always, exact = (
        run(
            "designmoments", INPUT=layer, MARK="h", SIZE=1, MOMENTS=kind, REPORT=tmp_path / "r.html"
        )["OUTPUT"]
        for kind in range(3)
    )
    assert column(given, "expected")[0] == pytest.approx(11)
    assert column(given, "struct")[0] == pytest.approx(-11)
    assert column(given, "struct_eq") == pytest.approx([-15, 0, 15])
    assert column(always, "expected")[0] == pytest.approx((10 + 20 / 9) / (2 + 1 / 9))
    assert column(exact, "bias") == pytest.approx([10, 0, -10])
    assert column(exact, "variance") == pytest.approx([200 / 3] * 3)
    assert column(exact, "var_unm") == pytest.approx([25, 100, 25])
    assert "Exact moments" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_the_unit_is_logged_and_a_spread_design_follows_its_seed():
    settings, log = {"INPUT": stand(20), "MARK": "h", "SIZE": 5, "DESIGN": 4, "SEED": 2}, Recorder()
    first, second = (run("designmoments", log, **settings, MOMENTS=1)["OUTPUT"] for _ in range(2))
    assert cells(first, "variance") == cells(second, "variance")
    assert " m." in log.said("unit-dependent")


@pytest.mark.parametrize(
    ("name", "settings", "words"),
    [
        ("simulatedesign", {"MARK": "gaps"}, "empty in row 3"),
        ("simulatedesign", {"SIZES": "20,abc"}, 'holds "abc"'),
        ("simulatedesign", {"SIZES": "1,000"}, "thousands"),
        ("simulatedesign", {"SIZES": "20,500"}, "500 from 80"),
        ("simulatedesign", {"REPLICATES": 10**8}, "limit"),
        ("simulatedesign", {"PROXY": ["h"]}, "both the measured value and a predictor"),
        ("designmoments", {"MOMENTS": 2}, "Simulate a survey"),
        ("designmoments", {"POWER": 0}, "fixed power"),
        ("simulatepopulation", {"EXTENT": "0,1,5,5"}, "no area"),
    ],
)
def test_bad_input_is_explained_and_leaves_no_file(name, settings, words, tmp_path):
    layer = stand(gaps=[1.0, 1, None, *[1] * 77])
    settings = {"INPUT": layer, "MARK": "h", "SIZE": 10, "OUTPUT": tmp_path / "x.gpkg", **settings}
    with pytest.raises(QgsProcessingException, match=words):
        run(name, **settings)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("name", "title", "field"),
    [
        ("simulatepopulation", "Simulated population", "mark"),
        ("simulatedesign", "Survey errors of h", "rmse_unm"),
        ("designmoments", "Moments of h", "bias"),
    ],
)
def test_outputs_arrive_named_and_styled(name, title, field):
    project, context, log = QgsProject(), QgsProcessingContext(), Recorder()
    output = QgsProcessingOutputLayerDefinition("TEMPORARY_OUTPUT", project)
    algorithm = QgsApplication.processingRegistry().createAlgorithmById(f"designmap:{name}")
    algorithm.run({**PAPER, "INPUT": stand(), "SIZE": 20, "OUTPUT": output}, context, log)
    ((key, details),) = context.layersToLoadOnCompletion().items()
    layer = context.getMapLayer(key)
    details.postProcessor().postProcessLayer(layer, context, log)
    rules = [rule.filterExpression() for rule in layer.renderer().rootRule().children()]
    assert details.name == title
    assert len(rules) > 2 and all(f'"{field}"' in rule for rule in rules)
    if field == "bias":
        assert rules[0].split(" < -")[1] == rules[-1].split(" >= ")[1]
