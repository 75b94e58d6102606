import numpy as np
import pytest
from qgis.core import QgsProcessingException

from designmap.core.covariance import CovarianceModel
from designmap.core.geostatistics import OrdinaryKriging, fit_reml
from designmap.core.study import RandomField
from tests.support import Recorder, cells, column, point_layer, polygon_layer, read_raster, run

SQUARE = "POLYGON((0 0, 100 0, 100 100, 0 100, 0 0))"


@pytest.fixture(scope="module")
def stand():
    """Positions, volumes, the rows of a sample that prefers high volumes, and probabilities."""
    rng = np.random.default_rng(0)
    xy = rng.uniform(0, 100, (800, 2))
    volumes = RandomField(CovarianceModel.EXPONENTIAL, 300, 2500, 20).simulate(xy, rng)
    chances = np.exp(volumes / 50) / np.exp(volumes / 50).sum()
    return xy, volumes, rng.choice(800, 70, replace=False, p=chances), 70 * chances


def test_the_bins_of_four_points_can_be_worked_out_by_hand():
    xy = [(0, 0), (10, 0), (20, 0), (30, 0), (5, 5), None]
    layer = point_layer(xy, h=["1", "2", "4", "8", None, "3"], pi=[1.0, 0.5, 0.5, 0.25, None, 1.0])
    log = Recorder()
    result = run("variogram", log, INPUT=layer, MARK="h", PROBABILITY="pi", CUTOFF=20, BINS=2)
    assert cells(result["OUTPUT"], "pairs") == [3, 2]
    assert column(result["OUTPUT"], "distance") == pytest.approx([10, 20])
    assert column(result["OUTPUT"], "gamma") == pytest.approx([21 / 6, 45 / 4])
    assert column(result["OUTPUT"], "gamma_w") == pytest.approx([146 / 28, 306 / 20])
    assert result["MODEL_USED"] == "pure nugget"
    assert "few-bins" in log.codes


@pytest.mark.parametrize(
    ("choice", "name"), list(enumerate(["exponential", "Gaussian", "spherical"]))
)
def test_the_chosen_model_and_method_are_used(stand, choice, name):
    xy, volumes = stand[0][:70], stand[1][:70]
    result = run("variogram", INPUT=point_layer(xy, v=volumes), MARK="v", MODEL=choice + 1, FIT=1)
    expected = fit_reml(xy, volumes, [CovarianceModel(choice)])
    assert result["MODEL_USED"] == name
    assert [result[key] for key in ("NUGGET", "PARTIAL_SILL", "RANGE")] == pytest.approx(
        [expected.nugget, expected.partial_sill, expected.range]
    )
    assert result["OUTPUT"].fields().names() == ["distance", "pairs", "gamma"]
    assert "INFORMATIVE_P" not in result


def test_the_variogram_report_names_informative_selection_and_keeps_text_as_text(stand, tmp_path):
    xy, volumes, rows, chances = stand
    layer = point_layer(xy[rows], pi=chances[rows], **{"<b>$v_$": volumes[rows]})
    report = tmp_path / "report.html"
    result = run("variogram", INPUT=layer, MARK="<b>$v_$", PROBABILITY="pi", REPORT=report)
    page = report.read_text(encoding="utf-8")
    assert result["INFORMATIVE_P"] < 0.001
    assert "Selection is informative" in page
    assert page.count("<img") == 2 and "<b>$v" not in page


@pytest.mark.parametrize("fit", [0, 1])
def test_constant_marks_give_a_variogram_of_zero(stand, fit, tmp_path):
    layer = point_layer(stand[0][:30], v=[4.0] * 30, pi=[0.1] * 30)
    result = run(
        "variogram", INPUT=layer, MARK="v", PROBABILITY="pi", FIT=fit, REPORT=tmp_path / "r.html"
    )
    assert [result[key] for key in ("NUGGET", "PARTIAL_SILL", "INFORMATIVE_P")] == [0, 0, 1]


def test_a_cut_off_that_holds_no_pair_is_refused(stand):
    layer = point_layer(stand[0][:30], v=stand[1][:30])
    with pytest.raises(QgsProcessingException, match="longer cut-off"):
        run("variogram", INPUT=layer, MARK="v", CUTOFF=1e-6, FIT=1)


def test_selectionbias_corrects_the_mean_and_names_plots_outside(stand, tmp_path):
    xy, volumes, rows, _ = stand
    layer = point_layer([*xy[rows], (150, 50)], v=[*volumes[rows], 900.0])
    log, report = Recorder(), tmp_path / "report.html"
    boundary = polygon_layer(SQUARE)
    result = run("selectionbias", log, INPUT=layer, MARK="v", BOUNDARY=boundary, REPORT=report)
    assert result["NAIVE_MEAN"] == pytest.approx(volumes[rows].mean())
    assert abs(result["MEAN"] - volumes.mean()) < (result["NAIVE_MEAN"] - volumes.mean()) / 2
    assert abs(result["PREFERENCE"] - 1 / 50) < 2 * result["PREFERENCE_SE"] < 1 / 50
    assert result["OUTPUT"].fields().names() == ["mark", "ratio", "ratio_se"]
    ratio = column(result["OUTPUT"], "ratio")
    assert ratio[0] < 1 < ratio[-1] and (np.diff(ratio) > 0).all()
    assert "row 71" in log.said("outside-boundary")
    assert "favour high values" in report.read_text(encoding="utf-8")


def test_selectionbias_warns_about_clusters_and_repeats_with_a_seed():
    rng = np.random.default_rng(0)
    xy = np.repeat(rng.uniform(0, 100, (6, 2)), 5, axis=0)
    layer, log = point_layer(xy, v=np.repeat(rng.normal(size=6), 5) + rng.random(30)), Recorder()
    settings = {"INPUT": layer, "MARK": "v", "SEED": 5, "CLUSTERING": 1}
    first, second = (run("selectionbias", log, **settings) for _ in range(2))
    assert cells(first["OUTPUT"], "ratio") == cells(second["OUTPUT"], "ratio")
    assert np.isfinite([first[key] for key in ("MEAN", "MEAN_SE", "SILL", "PREFERENCE_SE")]).all()
    assert "BOUNDARY" in log.said("no-boundary") and "CLUSTERING" in log.said("other-crowding")
    assert "30" in log.said("few-points")


def test_selectionbias_refuses_a_boundary_elsewhere(stand):
    layer = point_layer(stand[0][:20] + 500, v=stand[1][:20])
    with pytest.raises(QgsProcessingException, match="0 of the measured plots lie inside"):
        run("selectionbias", INPUT=layer, MARK="v", BOUNDARY=polygon_layer(SQUARE))


def test_function_5_is_ordinary_kriging_and_is_called_model_based(stand, tmp_path):
    xy, volumes = stand[0][:90], stand[1][:90]
    layer = point_layer(xy, v=np.where(np.arange(90) < 60, volumes, np.nan))
    kriging = OrdinaryKriging().fit(xy[:60], volumes[:60])
    points = run("predictpoints", INPUT=layer, MARK="v", FUNCTION=5)
    assert "model-based" in points["METHOD"]
    assert column(points["OUTPUT"], "pred") == pytest.approx(kriging.predict(xy))
    path = tmp_path / "map.tif"
    run("predictraster", INPUT=layer, MARK="v", FUNCTION=5, PIXEL_SIZE=10, OUTPUT=path)
    raster = read_raster(path)
    assert raster.values.ravel() == pytest.approx(kriging.predict(raster.centres), rel=1e-6)
    assert "kriging" not in run("predictpoints", INPUT=layer, MARK="v")["METHOD"]


def test_kriging_is_compared_and_simulated(stand):
    layer = point_layer(stand[0][:120], v=stand[1][:120])
    table = run("comparemethods", INPUT=layer, MARK="v")["OUTPUT"]
    assert sum("kriging (model-based)" in name for name in cells(table, "method")) == 1
    settings = {"INPUT": layer, "MARK": "v", "DESIGN": 0, "SIZE": 40, "REPLICATES": 20, "SEED": 1}
    kriged, mean = (run("simulatedesign", FUNCTION=f, **settings)["MEAN_RMSE"] for f in (5, 4))
    assert kriged < 0.9 * mean


def test_selectionbias_refuses_stands_that_lie_too_far_apart(stand):
    layer = point_layer(stand[0][:20], v=stand[1][:20])
    boundary = polygon_layer(SQUARE, "POLYGON((90000 0, 90100 0, 90100 100, 90000 0))")
    with pytest.raises(QgsProcessingException, match="one stand"):
        run("selectionbias", INPUT=layer, MARK="v", BOUNDARY=boundary)


def test_a_rise_that_rests_on_one_close_pair_is_not_stated_as_fact():
    xy = [*np.indices((7, 7)).reshape(2, -1).T * 10.0, (0, 0.5)]
    marks = np.random.default_rng(0).normal(size=49)
    log = Recorder()
    result = run("variogram", log, INPUT=point_layer(xy, v=[*marks, marks[0] + 0.1]), MARK="v")
    assert result["PARTIAL_SILL"] > result["NUGGET"]
    assert any("too few pairs or bins" in text for text in log.infos)
