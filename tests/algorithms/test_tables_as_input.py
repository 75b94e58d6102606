"""A list without coordinates gives samples, totals and heights."""

import numpy as np
import pytest
from qgis.core import QgsProcessingException, QgsVectorLayer

from tests.support import Recorder, cells, column, point_layer, run, table_layer

RNG = np.random.default_rng(2)
XY = RNG.uniform(0, 100, (90, 2)) + np.array([650_000, 5_005_000])
DBH = RNG.uniform(10, 50, 90)
HEIGHT = 1.3 + (DBH / (1.5 + 0.17 * DBH)) ** 2 + RNG.normal(0, 0.8, 90)
COLUMNS = {"plot": np.arange(90) // 10, "dbh": DBH, "h": HEIGHT}


@pytest.mark.parametrize("suffix", ["gpkg", "csv"])
@pytest.mark.parametrize("design", range(4))
def test_a_table_gives_the_sample_and_the_total_of_the_same_points(design, suffix, tmp_path):
    settings = {"DESIGN": design, "SIZE": 27, "SEED": 1}
    settings.update([{}, {"STRATUM": "plot"}, *[{"SIZE_FIELD": "dbh"}] * 2][design])
    log = Recorder()
    path = tmp_path / f"drawn.{suffix}"
    table = run("drawsample", log, INPUT=table_layer(**COLUMNS), OUTPUT=path, **settings)
    points = run("drawsample", INPUT=point_layer(XY, **COLUMNS), **settings)
    assert not QgsVectorLayer(table["OUTPUT"]).isSpatial()
    assert column(path, "selected").tolist() == cells(points["OUTPUT"], "selected")
    assert table["BALANCE_INDEX"] is None
    measured = {"MARK": "h", "MEASURED": "selected = 1", "PROXY": "dbh"}
    first = run("estimatetotal", log, INPUT=path, REPORT=tmp_path / "r.html", **measured)
    second = run("estimatetotal", INPUT=points["OUTPUT"], **measured)
    assert first["TOTAL"] == pytest.approx(second["TOTAL"])
    assert first["TOTAL_SE"] == pytest.approx(second["TOTAL_SE"])
    assert not log.warnings


@pytest.mark.parametrize(
    ("design", "message"),
    [(1, r"a grid cannot.*\(STRATUM\)"), *((d, r"no positions.*\(DESIGN\)") for d in range(4, 8))],
)
def test_a_spatial_design_says_why_it_cannot_take_a_table(design, message):
    with pytest.raises(QgsProcessingException, match=message):
        run("drawsample", INPUT=table_layer(**COLUMNS), DESIGN=design, SIZE=20)


def sampled(**changes):
    return {**COLUMNS, "h": np.where(np.arange(90) % 3 == 0, HEIGHT, np.nan), **changes}


def test_a_table_gives_heights_and_a_report(tmp_path):
    log = Recorder()
    settings = {"MARK": "h", "PROXY": "dbh", "PLOT": "plot", "REPORT": tmp_path / "r.html"}
    output = run("predictpoints", log, INPUT=table_layer(**sampled()), **settings)["OUTPUT"]
    assert not output.isSpatial()
    unmeasured = column(output, "measured") == 0
    assert unmeasured.sum() == 60
    errors = (column(output, "pred") - HEIGHT)[unmeasured]
    assert np.sqrt(np.mean(errors**2)) == pytest.approx(0.8, rel=0.3)
    assert column(output, "rmse")[unmeasured].mean() == pytest.approx(0.8, rel=0.4)
    assert "<img" in (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "position" not in " ".join(log.warnings)


def test_trees_without_a_position_get_the_curve():
    places = [None if row % 10 == 1 else xy for row, xy in enumerate(XY)]
    output = run("predictpoints", INPUT=point_layer(places, **sampled()), MARK="h", PROXY="dbh")
    assert np.abs(column(output["OUTPUT"], "pred") - HEIGHT)[1::10].max() < 3
    assert column(output["OUTPUT"], "measured").sum() == 30


def test_methods_are_compared_on_a_table():
    settings = {"MARK": "h", "PROXY": "dbh", "RESIDUALS": "TEMPORARY_OUTPUT"}
    result = run("comparemethods", INPUT=table_layer(**sampled()), **settings)
    methods = cells(result["OUTPUT"], "method")
    assert "curve" in methods[0]
    assert not any("inverse distance" in method.lower() for method in methods)
    assert result["RESIDUALS"].featureCount() == 30


@pytest.mark.parametrize("function", [1, 2, 3, 5])
def test_a_distance_function_says_why_it_cannot_take_a_table(function):
    with pytest.raises(QgsProcessingException, match=r"needs positions.*\(FUNCTION\)"):
        run("predictpoints", INPUT=table_layer(**sampled()), MARK="h", FUNCTION=function)
