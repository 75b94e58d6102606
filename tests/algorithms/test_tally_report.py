"""The report of "Plot values from a tree tally"."""

import re

import pytest

from tests.support import cells, point_layer, run, table_layer


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_one_plot_has_values_and_a_report_but_no_standard_error(tmp_path):
    report = tmp_path / "tally.html"
    trees = table_layer(plot=[1, 1, 1], d=[20, 40, 30])
    job = {"PLOT": "plot", "DIAMETER": "d", "PLOT_SIZE": 500, "STAND_TABLE": "TEMPORARY_OUTPUT"}
    table = run("summariseplots", INPUT=trees, REPORT=report, **job)["STAND_TABLE"]
    assert cells(table, "stems")[-1] == 60
    assert set(cells(table, "stems_se")) == {None}
    assert "Diameter distribution" in report.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("units", "scale", "size", "captions"),
    [
        (0, 1, 400, ["Top height (m)", "volume (m³/ha)"]),
        (1, 10, 400, ["Top height (dm)", "volume (m³/ha)"]),
        (2, 1, 0.1, ["Top height (ft)", "volume (m³/ac)"]),
    ],
)
def test_saved_plot_values_keep_their_units_in_reports(tmp_path, units, scale, size, captions):
    sizes = [scale * (20.0 + tree % 7) for tree in range(24)]
    xy = [(650_000 + 30 * (tree // 2), 5_005_000) for tree in range(24)]
    plots = [tree // 2 for tree in range(24)]
    trees = point_layer(xy, plot=plots, d=sizes, h=sizes, volume_m3=sizes)
    job = {"PLOT": "plot", "DIAMETER": "d", "HEIGHT": "h", "VALUES": ["volume_m3"]}
    saved = tmp_path / "plots.shp"
    run("summariseplots", INPUT=trees, UNITS=units, PLOT_SIZE=size, OUTPUT=saved, **job)
    for mark, caption in zip(("h_top", "volume_m3"), captions):
        report = tmp_path / f"{mark}.html"
        run("variogram", INPUT=saved, MARK=mark, REPORT=report)
        assert f"{caption}</h1>" in report.read_text(encoding="utf-8")


def test_only_a_value_that_can_be_negative_has_a_limit_below_zero(tmp_path):
    report = tmp_path / "tally.html"
    trees = table_layer(plot=[1, 1, 1, 2], d=[20, 40, 30, 25], change=[1, 2, 1, -1])
    job = {"PLOT": "plot", "DIAMETER": "d", "PLOT_SIZE": 500, "VALUES": ["change"]}
    run("summariseplots", INPUT=trees, REPORT=report, **job)
    row = re.search("Lower limit</td>(.*?)</tr>", report.read_text(encoding="utf-8"))[1]
    stems, basal, change = map(float, re.findall(">([^<]+)</td>", row))
    assert (stems, basal) == (0, 0)
    assert change == pytest.approx(30 - 12.706 * 50, abs=0.5)
