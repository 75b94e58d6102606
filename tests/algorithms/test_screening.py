"""Codes for "missing" and slips of the pen are named, by every algorithm alike."""

import numpy as np
import pytest
from qgis.core import QgsProcessingException

from designmap.algorithms import variogram
from tests.support import Recorder, column, point_layer, run
from tests.whole_toolbox import HEIGHTS, SETTINGS, XY, run_job
from tools import ROOT

FAULTS = ROOT / "tests" / "data" / "faults"
WITH_MARKS = [name for name, settings in SETTINGS.items() if "MARK" in settings]


def on_file(algorithm, name, **settings):
    layer = run("importtable", INPUT=FAULTS / name, CRS="EPSG:32632")["OUTPUT"]
    log = Recorder()
    return run(algorithm, log, INPUT=layer, MARK="height", **settings), " ".join(log.warnings)


def test_a_coded_diameter_is_missing_in_the_total():
    clean, quiet = on_file("estimatetotal", "clean.csv", PROXY="dbh")
    assert clean["TOTAL"] == pytest.approx(614.6, abs=0.05)
    assert quiet == ""
    coded, warnings = on_file("estimatetotal", "diameter_code.csv", PROXY="dbh")
    trees = np.genfromtxt(FAULTS / "diameter_code.csv", delimiter=",", names=True)
    line = np.polyfit(trees["dbh"][:20], trees["height"][:20], 1)
    mean_dbh = trees["dbh"][trees["dbh"] > 0].mean()
    assert coded["TOTAL"] == pytest.approx(len(trees) * np.polyval(line, mean_dbh))
    assert 'code for "missing" in rows 25 ("-9999"), 26' in warnings


def test_a_coded_diameter_is_missing_in_the_map():
    result, warnings = on_file("predictpoints", "diameter_code.csv", PROXY="dbh")
    assert 'code for "missing" in rows 25 ("-9999"), 26' in warnings
    assert (column(result["OUTPUT"], "pred")[24:26] > 13).all()
    assert (column(result["OUTPUT"], "rmse")[24:26] > 2).all()


@pytest.mark.parametrize(
    ("algorithm", "settings"),
    [
        ("estimatetotal", {"PROXY": "dbh"}),
        ("estimatetotal", {}),
        ("predictraster", {"PIXEL_SIZE": 10}),
        ("predictpoints", {"PROXY": "dbh"}),
    ],
)
def test_a_lost_decimal_point_is_named_once(algorithm, settings):
    assert on_file(algorithm, "lost_decimal_point.csv", **settings)[1].count('row 4 ("181")') == 1


@pytest.mark.parametrize("name", WITH_MARKS)
def test_every_algorithm_names_a_slip(name):
    log = Recorder()
    run_job(name, log, INPUT=point_layer(XY, height=np.where(np.arange(40) == 3, 181, HEIGHTS)))
    assert 'row 4 ("181")' in " ".join(log.warnings)


def test_a_coded_mark_is_not_measured():
    marks = np.append(HEIGHTS[:39], -9999)
    result = run("estimatetotal", INPUT=point_layer(XY, h=marks), MARK="h")
    assert result["MEAN"] == pytest.approx(HEIGHTS[:39].mean())


@pytest.mark.parametrize("elsewhere", [False, True])
def test_a_diameter_of_zero_is_missing(elsewhere):
    dbh = np.append(2 * HEIGHTS[:39], 0)
    marks = np.where(np.arange(40) < 30, HEIGHTS, np.nan)
    log = Recorder()
    settings = {"TARGETS": point_layer(XY[20:], dbh=dbh[20:])} if elsewhere else {}
    trees = point_layer(XY, h=marks, dbh=dbh)
    result = run("predictpoints", log, INPUT=trees, MARK="h", PROXY="dbh", **settings)
    assert column(result["OUTPUT"], "pred")[-1] > HEIGHTS.min()
    assert f'"dbh" is 0 in row {20 if elsewhere else 40}' in " ".join(log.warnings)


def test_a_canopy_height_of_zero_under_empty_plots_is_real():
    canopy = np.where(np.arange(40) % 8 == 0, 0, HEIGHTS)
    plots = point_layer(XY, v=np.where(np.arange(40) < 32, 10 * canopy, np.nan), canopy=canopy)
    result = run("predictpoints", INPUT=plots, MARK="v", PROXY="canopy")
    assert column(result["OUTPUT"], "pred")[32] == pytest.approx(0, abs=5)


@pytest.mark.parametrize(
    "failure",
    [
        lambda: np.linalg.cholesky(-np.eye(2)),
        lambda: 10.0**400,
        lambda: 1 // 0,
        lambda: np.asarray_chkfinite([np.nan]),
        lambda: int(np.nan),
    ],
)
def test_a_numerical_failure_is_a_message(failure, monkeypatch):
    monkeypatch.setattr(variogram, "empirical_variogram", lambda *arguments: failure())
    with pytest.raises(QgsProcessingException, match="^The computation .*simpler method") as caught:
        run_job("variogram")
    assert "Traceback" not in str(caught.value)


@pytest.mark.parametrize(
    ("values", "is_named"),
    [
        ([0, 0, 35, 80, 120, 260, 410, 530], True),
        ([-14, 0, 35, 80, 120, 260, 410, 530], False),  # a change, which may well be negative
        ([0, 0, 1, 2, 3, 4, 5, 6], False),  # a score
    ],
)
def test_a_lone_minus_one_among_volumes_is_named(values, is_named):
    log = Recorder()
    layer = point_layer(np.random.default_rng(1).uniform(0, 100, (9, 2)), volume=[*values, -1])
    run("predictraster", log, INPUT=layer, MARK="volume", PIXEL_SIZE=20)
    assert ("row 9" in log.said("negative-mark")) == is_named
