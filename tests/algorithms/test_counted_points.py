"""`COUNTED` in "Predict at points": the other rows are kept, and bend nothing."""

import numpy as np
import pytest
from qgis.core import QgsProcessingException

from tests.support import Recorder, cells, column, point_layer, run

RANDOM = np.random.default_rng(5)
XY = RANDOM.uniform(0, 100, (60, 2)) + np.array([500_000, 5_200_000])
DBH = RANDOM.uniform(12, 50, 60).round(1)
LIVE = np.arange(60) % 5 != 1
HEIGHT = np.where(LIVE, 1.3 + 30 * DBH / (20 + DBH), 4) + RANDOM.normal(0, 0.7, 60)
FIELDS = {
    "plot": np.arange(60) // 10,
    "dbh": DBH,
    "height": np.where(np.arange(60) % 3 == 0, np.nan, HEIGHT),
    "status": np.where(LIVE, "live", "dead"),
}
RESULTS = ("pred", "rmse", "pred_lo", "pred_hi", "measured", "trend", "resid")


def predict(layer, **settings):
    log = Recorder()
    result = run("predictpoints", log, INPUT=layer, MARK="height", PROXY="dbh", **settings)
    return result["OUTPUT"], log


@pytest.mark.parametrize("more", [{}, {"MEASURED": '"dbh" > 16'}, {"TARGETS": "itself"}])
def test_results_are_those_of_a_list_without_the_other_rows(more):
    outputs = []
    for rows, counted in ((np.ones(60, bool), "status = 'live'"), (LIVE, None)):
        layer = point_layer(XY[rows], **{name: cells[rows] for name, cells in FIELDS.items()})
        settings = {name: layer if value == "itself" else value for name, value in more.items()}
        outputs.append(predict(layer, COUNTED=counted, **settings)[0])
    whole, alone = outputs
    assert cells(whole, "status") == FIELDS["status"].tolist()
    for field in RESULTS:
        np.testing.assert_array_equal(column(whole, field)[LIVE], column(alone, field))
        assert np.isnan(column(whole, field)[~LIVE]).all()


def test_cells_of_other_rows_are_not_read_and_rows_keep_their_numbers():
    dbh = np.where(LIVE, DBH.astype(str), "broken").tolist()
    dbh[57] = "-9999"
    layer = point_layer(XY, **{**FIELDS, "dbh": dbh})
    log = predict(layer, COUNTED="status = 'live'")[1]
    assert any('row 58 ("-9999")' in warning for warning in log.warnings)


def test_rows_that_fail_only_by_an_empty_cell_are_named():
    status = FIELDS["status"].tolist()
    status[9] = None
    layer = point_layer(XY, **{**FIELDS, "status": status})
    assert "row 10 " in predict(layer, COUNTED="status <> 'dead'")[1].said("counted-empty-cell")
    for meant in ("status IS NOT 'dead'", "status = 'live'", "dbh > 0"):
        assert "counted-empty-cell" not in predict(layer, COUNTED=meant)[1].codes


@pytest.mark.parametrize(
    ("expression", "message"),
    [
        ("status =", "fails"),
        ("state = 'live'", 'no field called "state"'),
        ("status = 'Live'", "true for no row"),
        ("status", 'gives "live"'),
        ("to_int(status) > 0", "fails"),
    ],
)
def test_an_expression_of_no_use_is_refused(expression, message):
    with pytest.raises(QgsProcessingException, match=message):
        predict(point_layer(XY, **FIELDS), COUNTED=expression)
