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
