"""The report of "Plot values from a tree tally"."""

import pytest

from tests.support import cells, run, table_layer


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_one_plot_has_values_and_a_report_but_no_standard_error(tmp_path):
    report = tmp_path / "tally.html"
    trees = table_layer(plot=[1, 1, 1], d=[20, 40, 30])
    job = {"PLOT": "plot", "DIAMETER": "d", "PLOT_SIZE": 500, "STAND_TABLE": "TEMPORARY_OUTPUT"}
    table = run("summariseplots", INPUT=trees, REPORT=report, **job)["STAND_TABLE"]
    assert cells(table, "stems")[-1] == 60
    assert set(cells(table, "stems_se")) == {None}
    assert "Diameter distribution" in report.read_text(encoding="utf-8")
