import numpy as np
import pytest
from qgis.core import QgsProcessingException

from designmap.core.sampling import DESIGNS
from tests.support import Recorder, cells, column, point_layer, run

RNG = np.random.default_rng(0)
XY = RNG.random((80, 2)) * 100 + [500_000, 5_500_000]
DBH = np.append(RNG.uniform(10, 40, 79), 400)
SPECIES = ["fir"] * 60 + ["oak"] * 20


def trees(**columns):
    return point_layer(XY, **{"dbh": DBH, "species": SPECIES, **columns})


@pytest.mark.parametrize("design", range(8))
def test_each_design_writes_its_sample_and_probabilities(design):
    settings = {"INPUT": trees(), "DESIGN": design, "SIZE": 20, "SIZE_FIELD": "dbh"}
    result = run("drawsample", **settings, STRATUM="species", SAMPLE="TEMPORARY_OUTPUT")
    selected, pi = column(result["OUTPUT"], "selected"), column(result["OUTPUT"], "pi")
    expected = np.append(19 * DBH[:79] / DBH[:79].sum(), 1) if design > 1 else np.full(80, 0.25)
    assert pi == pytest.approx(expected)
    assert selected.sum() == result["SAMPLE_SIZE"]
    assert design == 2 or selected.sum() == 20
    assert column(result["SAMPLE"], "dbh") == pytest.approx(DBH[selected == 1])
    assert ("stratum" in result["OUTPUT"].fields().names()) == (design == 1)

    nearest = np.linalg.norm(XY[:, None] - XY[selected == 1], axis=2).argmin(axis=1)
    assert result["BALANCE_INDEX"] == pytest.approx(((np.bincount(nearest, pi) - 1) ** 2).mean())
    same = (
        DESIGNS[design](20).fit(XY, DBH, SPECIES).draw(np.random.default_rng(result["SEED_USED"]))
    )
    assert (same == selected).all()


def test_grid_strata_and_their_rounded_probabilities_are_written():
    output = run("drawsample", INPUT=trees(), DESIGN=1, SIZE=10, GRID=2, SEED=1)["OUTPUT"]
    stratum, pi, selected = (column(output, name) for name in ("stratum", "pi", "selected"))
    assert set(stratum) == {1, 2, 3, 4}
    for each in range(1, 5):
        assert pi[stratum == each] == pytest.approx(selected[stratum == each].mean())


def test_the_log_gives_kz_and_the_settings_that_have_no_effect():
    log = Recorder()
    run("drawsample", log, INPUT=trees(), DESIGN=2, SIZE=20, SIZE_FIELD="dbh", BALANCE=["dbh"])
    assert f"M (KZ) is {DBH[:79].sum() / 19:.6g}." in log.infos
    assert "(BALANCE)" in log.said("no-effect")


def test_a_row_without_a_position_is_kept_but_not_drawn():
    layer = point_layer([None, *XY[:9]], species=["a"] * 10)
    output = run("drawsample", INPUT=layer, DESIGN=1, SIZE=9, STRATUM="species")["OUTPUT"]
    assert cells(output, "selected") == [0] + [1] * 9
    assert cells(output, "pi") == [None] + [1] * 9
    assert cells(output, "stratum") == [None] + ["a"] * 9


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"SIZE": 81}, "81 is above the population of 80"),
        ({"SIZE_FIELD": "gaps"}, r'missing, zero or negative in rows 1 \(""\), 2 \("0"\), 3 '),
        ({"DESIGN": 1, "STRATUM": "gaps"}, "empty in row 1"),
        ({"DESIGN": 5, "BALANCE": ["dbh", "gaps"]}, "empty in row 1"),
        ({"DESIGN": 1, "SIZE": 5}, "cannot reach all 16 strata"),
    ],
)
def test_bad_input_is_refused(settings, message):
    layer = trees(gaps=[None, 0.0, -1.0] + [5.0] * 77)
    with pytest.raises(QgsProcessingException, match=message):
        run("drawsample", **{"INPUT": layer, "SIZE": 20, **settings})
