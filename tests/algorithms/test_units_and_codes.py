"""Units in the names of fields, codes, totals and visits that would give a wrong figure unseen."""

import numpy as np
import pytest
from qgis.core import QgsProcessingException

from designmap.tables.words import unit_of
from tests.algorithms.test_compile_inventory import compiled, forest
from tests.algorithms.test_tally_habits import simulated, summarise
from tests.support import Recorder, cells, column, point_layer, run, table_layer

ACRE = 4046.8564224


@pytest.fixture
def estate():
    return forest([4, 5, 3])


def total_of(estate):
    means = np.bincount(estate.homes, estate.per_plot["volume"]) / estate.counts
    return estate.hectares @ means


def with_table(estate, field, areas, more=()):
    log = Recorder()
    plots = table_layer(plot=range(12), stand=estate.names[estate.homes])
    stands = table_layer(stand=[*estate.names[: len(areas) - len(more)], *more], **{field: areas})
    return compiled(estate, log, PLOTS=plots, STANDS=stands, AREA_FIELD=field), log


@pytest.mark.parametrize(
    ("field", "in_hectare"),
    [
        ("area_m2", 1e4),
        ("Fläche (qm)", 1e4),
        ("ACRES", 1e4 / ACRE),
        ("ha", 1),
        ("size", 1),
        ("Area in acres", 1e4 / ACRE),
    ],
)
def test_the_name_of_the_areas_tells_their_unit(estate, field, in_hectare):
    result, log = with_table(estate, field, estate.hectares * in_hectare)
    assert result["TOTAL"] == pytest.approx(total_of(estate))
    assert log.warnings == []


def test_square_metres_that_no_name_tells_are_warned_of(estate):
    _, log = with_table(estate, "Shape_Area", estate.hectares * 1e4)
    assert "AREA_FIELD" in log.said("unlikely-area")
    for area, warned in ((62_000, True), (6.2, False)):
        log = Recorder()
        compiled(estate, log, STANDS=None, STAND=None, AREA=area)
        assert ("unlikely-area" in log.codes) == warned


@pytest.mark.parametrize("name", ["Total", "Summe", "Suma", "Grand total:"])
def test_a_total_is_no_stand(estate, name):
    with pytest.raises(QgsProcessingException, match=name):
        with_table(estate, "area", [*estate.hectares, estate.hectares.sum()], [name])


def test_a_stand_may_be_called_like_a_sum(estate):
    result, _ = with_table(estate, "area", [*estate.hectares, 1.0], ["Suma"])
    assert "Suma" in cells(result["OUTPUT"], "stand")


@pytest.mark.parametrize(
    ("name", "setting", "value"),
    [
        ("dbh_in", "DIAMETER", 12),
        ("d_mm", "DIAMETER", 70),
        ("ht_ft", "HEIGHT", 30),
        ("slope_pct", "SLOPE", 40),
        ("Neigung (%)", "SLOPE", 40),
        ("agb_t_ha", "VALUES", 3),
    ],
)
def test_a_name_with_another_unit_is_warned_of(name, setting, value):
    _, log = summarise(simulated(**{name: [value]}), **{setting: name})
    assert name in log.said("named-unit")


def test_names_with_the_right_units_are_not():
    trees = simulated(dbh_in=[10, 14], ht_ft=[60, 70], slope_deg=[10])
    job = {"DIAMETER": "dbh_in", "HEIGHT": "ht_ft", "SLOPE": "slope_deg"}
    assert "named-unit" not in summarise(trees, UNITS=2, PLOT_SIZE=0.1, **job)[1].codes


@pytest.mark.parametrize("name", ["D1.3m", "diam_1_30_m", "DAP (1,30 m)"])
def test_breast_height_in_a_name_is_no_unit(name):
    assert summarise(simulated(**{name: [25, 30, 35, 28, 41]}), DIAMETER=name)[1].warnings == []


def test_a_name_of_units_alone_is_per_area(estate):
    units = {"cuft_per_acre": "ft³/ac", "m3_ha": "m³/ha", "t_ha": "t/ha", "BAPA": "ft²/ac"}
    assert {name: unit_of(name) for name in units} == units
    plots = point_layer(estate.xy, cuft_per_acre=estate.per_plot["volume"])
    job = {"BOUNDARY": estate.settings["STANDS"], "STAND": "stand"}
    result = run("estimateareatotal", INPUT=plots, MARK="cuft_per_acre", **job)
    assert result["TOTAL"] == pytest.approx(total_of(estate) * 1e4 / ACRE)


@pytest.mark.parametrize("code", [99.0, 99.9])
def test_heights_of_99_are_not_measured(code):
    result, log = summarise(simulated(h=[20.0, code, 24.0]), HEIGHT="h")
    empty, _ = summarise(simulated(h=[20.0, None, 24.0]), HEIGHT="h")
    assert "missing-code" in log.codes
    assert cells(result["OUTPUT"], "h_top") == cells(empty["OUTPUT"], "h_top")


def test_trees_of_99_feet_are_trees():
    _, log = summarise(simulated(h=[80, 99, 92]), HEIGHT="h", UNITS=2, PLOT_SIZE=0.1)
    assert "missing-code" not in log.codes


def test_diameters_of_32_bits_reach_their_limits():
    trees = {"plot": [1, 1], "dbh": np.float32([12.7, 22.9]).astype(float)}
    job = {"PLOT_TYPE": 1, "CIRCLES": [12.7, 200, 22.9, 500], "CLASS_LIMITS": "12.7; 22.9"}
    result, _ = summarise(trees, STAND_TABLE="TEMPORARY_OUTPUT", **job)
    assert cells(result["STAND_TABLE"], "dbh_from") == [12.7, 22.9, None]
    assert column(result["STAND_TABLE"], "stems") == pytest.approx([50, 20, 70])


@pytest.mark.parametrize(
    "columns",
    [
        {"mark": ["cut", "leave"]},
        {"stratum": ["upper", "lower"]},
        {"estrato": ["Superior", "inf."]},
    ],
)
def test_marks_for_a_thinning_and_storeys_raise_no_alarm(columns):
    assert summarise(simulated(**columns))[1].warnings == []


def test_stands_may_be_called_like_storeys():
    assert "plots-restart" in summarise(simulated(stand=["Upper wood", "Lower wood"]))[1].codes


def test_dead_trees_among_marked_ones_are_named():
    said = summarise(simulated(mark=["cut", "leave", "dead"]))[1].said("dead-trees")
    assert "'dead'" in said
    assert "'cut'" not in said


def test_plot_values_are_no_tally():
    plots = summarise(simulated())[0]["OUTPUT"]
    with pytest.raises(QgsProcessingException, match="INPUT"):
        summarise(plots, DIAMETER="dq")


def test_two_visits_are_not_twice_the_plots(estate):
    volumes = estate.per_plot["volume"]
    both = point_layer([*estate.xy] * 2, vol=[*volumes, *1.2 * volumes], year=[1] * 12 + [2] * 12)
    for chosen, warned in (("", True), ("year = 2", False)):
        log = Recorder()
        job = {"MARK": "vol", "MEASURED": chosen, "BOUNDARY": estate.settings["STANDS"]}
        run("estimateareatotal", log, INPUT=both, **job)
        assert ("several-visits" in log.codes) == warned


def test_an_older_list_as_the_stands_keeps_headings_apart(estate):
    layer = compiled(estate, STANDS=compiled(estate)["OUTPUT"])["OUTPUT"]
    headings = [field.alias() for field in layer.fields() if field.name().startswith("volume")]
    assert len(set(headings)) == len(headings) == 4


def test_species_codes_stand_apart_from_their_shares():
    mixes = cells(compiled(forest([4, 5], species=(10, 20)))["OUTPUT"], "mix")
    assert all(mix.startswith(("10: ", "20: ")) for mix in mixes)


@pytest.mark.parametrize(("counts", "alone"), [([4, 5, 3], True), ([4, 5, 0], False)])
def test_the_report_claims_the_sampling_alone_only_if_it_covers_all(counts, alone, tmp_path):
    report = tmp_path / "report.html"
    compiled(forest(counts), BASIS=1, STAND_DESIGN=1, REPORT=report)
    assert ("rest on the sampling alone" in report.read_text(encoding="utf-8")) == alone
