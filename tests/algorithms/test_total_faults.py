"""Lists with a missed tree or a chosen sample, from the import to the cruise summary."""

from pathlib import Path

import pytest

from tests.support import Recorder, cells, column, run

FAULTS = Path(__file__).parents[1] / "data" / "faults"


def estimate(name, **settings):
    trees = run("importtable", INPUT=FAULTS / name, CRS="EPSG:32632")["OUTPUT"]
    log = Recorder()
    return run("estimatetotal", log, INPUT=trees, **settings), log


def test_sure_trees_stand_for_themselves_alone():
    result, log = estimate("sure_trees.csv", MARK="volume", DESIGN=2, PROBABILITY="pi")
    assert result["TOTAL"] == pytest.approx(139.61, abs=0.005)
    assert "8" in log.said("not-measured")


@pytest.mark.parametrize("estimator", range(5))
def test_a_species_measured_in_full_is_exact_and_speaks_for_no_other(estimator, tmp_path):
    settings = {"MARK": "height", "PROXY": "dbh", "DOMAIN": "species", "ESTIMATOR": estimator}
    result, log = estimate("one_species_measured.csv", REPORT=tmp_path / "r.html", **settings)
    table = result["OUTPUT"]
    totals = column(table, "total")
    assert cells(table, "domain") == ["alder", "ash", "hazel", "(all)"]
    assert totals[1] == pytest.approx(321.8)
    assert totals[:3].sum() == pytest.approx(totals[3])
    assert cells(table, "total_se")[:3] == [None, 0, None]
    assert '"ash"' in log.said("not-random")
    assert "no random sample" in (tmp_path / "r.html").read_text(encoding="utf-8")
