"""Volumes and diameter classes in a tally."""

import math
from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsProcessingException
from qgis.PyQt.QtCore import QLocale

from designmap.algorithms import summarise_plots
from tests.algorithms.test_summarise_plots import ALL_OUTPUTS, TREES, simulated_tally, summarise
from tests.support import Recorder, cells, column, run, table_layer

D, H = np.array(TREES["d"]), np.array(TREES["h"])
CYLINDERS = math.pi / 4 * (D / 100) ** 2 * H
SPECIES = {"sp": ["oak", "fir", "Yew"]}


def tree_volumes(log=None, columns=None, **settings):
    result = summarise(log, columns, **{"VALUES": None, **settings}, TREES="TEMPORARY_OUTPUT")
    return column(result["TREES"], "volume")


def large_tally(columns, log=None, **settings):
    job = {"PLOT": "plot", "DIAMETER": "d", "HEIGHT": "h", "GROUP": "sp", "PLOT_SIZE": 300}
    job["TREES"] = "TEMPORARY_OUTPUT"
    return run("summariseplots", log, INPUT=table_layer(**columns), **{**job, **settings})


def test_a_form_factor_gives_every_output_its_volume():
    log = Recorder()
    result = summarise(log, FORM_FACTOR=0.5, **ALL_OUTPUTS)
    volumes = CYLINDERS / 2
    assert column(result["TREES"], "volume") == pytest.approx(volumes)
    plots = [20 * volumes[:2].sum(), 20 * volumes[2], 0]
    assert column(result["OUTPUT"], "volume") == pytest.approx(plots)
    assert column(result["OUTPUT"], "v") == pytest.approx([36, 14, 0])
    assert column(result["STAND_TABLE"], "volume")[-1] == pytest.approx(np.mean(plots))
    for output, unit in (("TREES", "m³"), ("OUTPUT", "m³/ha"), ("STAND_TABLE", "m³/ha")):
        assert result[output].fields().field("volume").alias() == f"Volume ({unit})"
    assert "Volume (m³/ha)" in Path(result["REPORT"]).read_text(encoding="utf-8")
    assert set(log.codes) == {"plot-not-tallied"}


@pytest.mark.parametrize(
    ("units", "d", "h", "cubic"),
    [(1, 10, 10, 1), (3, 10, 1, 1), (2, 1 / 2.54, 1 / 0.3048, 0.3048**-3)],
)
def test_the_same_trees_in_other_units(units, d, h, cubic):
    size = 0.1 if units == 2 else 500
    found = tree_volumes(None, {"d": D * d, "h": H * h}, FORM_FACTOR=1, UNITS=units, PLOT_SIZE=size)
    assert found == pytest.approx(CYLINDERS * cubic)


def test_an_equation_sees_the_fields_the_diameter_and_the_filled_height():
    trees = simulated_tally(np.arange(8))
    trees["girth"] = trees.pop("d") * math.pi
    equation = """CASE WHEN "sp" = 'oak' THEN 4e-5 ELSE 3e-5 END * @dbh^2 * @height"""
    log = Recorder()
    layer = large_tally(trees, log, DIAMETER="girth", DIAMETER_IS=1, VOLUME=equation)["TREES"]
    factors = np.where(trees["sp"] == "oak", 4e-5, 3e-5)
    expected = factors * (trees["girth"] / math.pi) ** 2 * column(layer, "pred")
    assert column(layer, "volume") == pytest.approx(expected)
    assert "unlikely-volume" not in log.codes


def test_an_equation_is_not_asked_about_rows_that_do_not_count():
    found = tree_volumes(
        None, SPECIES, VOLUME="if(sp = 'Yew', to_real(sp), v)", COUNTED="sp <> 'Yew'"
    )
    np.testing.assert_allclose(found, [0.3, 1.5, np.nan])


@pytest.mark.parametrize("equation", ['"f" * 0.5', "format_number(f * 0.5, 2)"])
def test_decimal_commas_in_the_fields_and_in_the_locale(equation):
    usual = QLocale()
    QLocale.setDefault(QLocale("de_DE"))
    try:
        found = tree_volumes(None, {"f": ["0,6", "3", "1,4"]}, VOLUME=equation)
    finally:
        QLocale.setDefault(usual)
    assert found == pytest.approx(TREES["v"])


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"VOLUME": "CASE WHEN sp = 'oak' THEN 0.3 END"}, ["rows 2", "3", '"fir"', '"Yew"']),
        ({"VOLUME": "@dbh / 20 - 1.2"}, ["negative", "row 1", '"oak"']),
        ({"VOLUME": "if(sp = 'fir', sp * 2, 1)"}, ["row 2", '"fir"']),
        ({"VOLUME": "sp"}, ['gives "oak"']),
        ({"VOLUME": "ln(@dbh - 20)"}, ["row 1"]),
        ({"VOLUME": "exp(@dbh * 20)"}, ["row 2"]),
        ({"VOLUME": "@hieght"}, ["@height"]),
        ({"VOLUME": "0,5 * @dbh"}, ["decimal points"]),
        ({"VOLUME": '"dbh" * 2'}, ['no field called "dbh"']),
        ({"VOLUME": "@height", "HEIGHT": None}, ["(HEIGHT)"]),
        ({"FORM_FACTOR": 0.5, "HEIGHT": None}, ["(HEIGHT)"]),
        ({"FORM_FACTOR": 45}, ["45", "0.45"]),
        ({"FORM_FACTOR": 0}, ["0.45"]),
        ({"FORM_FACTOR": 0.5, "VOLUME_FIELD": "v"}, ["(FORM_FACTOR)", "(VOLUME_FIELD)"]),
        ({"VOLUME_FIELD": "one"}, ["too few"]),
        ({"VOLUME_FIELD": "minus"}, ["row 2"]),
        *(({"CLASS_LIMITS": text}, [text]) for text in ("9, 5", "5, 5", "5-9", "7,5, 12,5", "nan")),
    ],
)
def test_what_is_refused(settings, named):
    columns = {**SPECIES, "one": [0.3, None, None], "minus": [0.3, -0.4, 0.7]}
    with pytest.raises(QgsProcessingException) as error:
        summarise(None, columns, GROUP="sp", **settings)
    assert all(part in str(error.value) for part in named), error.value


@pytest.mark.parametrize("heights", ["h", None])
@pytest.mark.parametrize("scale", [1, 1000, 35.3, 0.001, 0.0283])
def test_one_species_in_a_wrong_unit_is_named(scale, heights):
    log = Recorder()
    equation = f"v * if(sp = 'oak', {scale}, 1)"
    large_tally(simulated_tally(np.arange(5)), log, VOLUME=equation, HEIGHT=heights)
    assert ("unlikely-volume" in log.codes) == (scale != 1)
    if scale != 1:
        assert '"oak"' in log.said("unlikely-volume")
        assert '"fir"' not in log.said("unlikely-volume")


def test_a_field_keeps_the_unit_that_its_name_gives():
    log = Recorder()
    plots = summarise(log, {"vol_dm3": [300, 1500, 700]}, VOLUME_FIELD="vol_dm3")["OUTPUT"]
    assert plots.fields().field("volume").alias() == "Volume (dm³/ha)"
    assert "unlikely-volume" not in log.codes


@pytest.mark.parametrize("heights", ["h", None])
@pytest.mark.parametrize("gap", [np.nan, 0.0])
def test_gaps_in_the_volumes_are_filled(heights, gap):
    trees = simulated_tally(np.arange(12))
    known = np.arange(len(trees["v"])) % 4 == 0
    log = Recorder()
    columns = {**trees, "some": np.where(known, trees["v"], gap)}
    layer = large_tally(columns, log, VOLUME_FIELD="some", HEIGHT=heights)["TREES"]
    volumes = column(layer, "volume")
    assert volumes[known] == pytest.approx(trees["v"][known])
    assert volumes == pytest.approx(trees["v"], rel=0.35)
    assert volumes.sum() == pytest.approx(trees["v"].sum(), rel=0.03)
    assert ("zero-volume" in log.codes) == (gap == 0)


def test_trees_below_the_merchantable_size_keep_their_zeros():
    trees = simulated_tally(np.arange(6))
    trees["v"] *= trees["d"] > 30
    log = Recorder()
    layer = large_tally(trees, log, VOLUME_FIELD="v")["TREES"]
    assert column(layer, "volume") == pytest.approx(trees["v"])
    assert "zero-volume" not in log.codes


def test_a_value_called_volume_does_not_take_the_volumes_place():
    columns = {"Volume": TREES["v"]}
    plots = summarise(None, columns, VALUES=["Volume"], FORM_FACTOR=1)["OUTPUT"]
    assert column(plots, "volume_2") == pytest.approx([36, 14, 0])
    assert column(plots, "volume")[1] == pytest.approx(20 * CYLINDERS[2])
    plots = summarise(None, columns, VALUES=["Volume"], VOLUME_FIELD="Volume")["OUTPUT"]
    assert plots.fields().names()[-2:] == ["volume", "meaning"]


def test_a_plots_own_field_called_volume_gives_way():
    columns = {"plot": [1, 1, 2], "volume": [7, 7, 8]}
    plots = summarise(None, columns, PLOTS=None, FORM_FACTOR=1)["OUTPUT"]
    assert column(plots, "volume")[1] == pytest.approx(20 * CYLINDERS[2])


def test_the_error_of_filled_heights_is_shared_by_the_plots(monkeypatch):
    read = []
    original = summarise_plots.read_tally
    monkeypatch.setattr(
        summarise_plots, "read_tally", lambda *given: read.append(original(*given)) or read[-1]
    )
    trees = simulated_tally(np.arange(20))
    trees["h"][trees["plot"] > 3] = np.nan
    large_tally(trees, FORM_FACTOR=0.5)
    large_tally(trees, VOLUME="pi() / 8 * (@dbh / 100)^2 * @height")
    large_tally(trees, VOLUME="@dbh^2 / 1000")
    ones = np.ones(20)
    by_factor, by_equation, without_heights = (each.volume_rmse(ones)[0] for each in read)
    assert by_equation == pytest.approx(by_factor) and without_heights == 0
    by_plot = read[0].volume_rmse(ones, read[0].tally.plots, 21)
    assert by_plot[-1] == 0
    assert 1.3 * np.linalg.norm(by_plot) < by_factor < by_plot.sum()


@pytest.mark.parametrize(
    ("text", "first"),
    [("25, 40", 25), ("25,40", 25), ("25 40", 25), ("22,5; 40", 22.5), ("22,5 40", 22.5)],
)
def test_classes_of_ones_own(text, first):
    result = summarise(CLASS_LIMITS=text, **ALL_OUTPUTS)
    table = result["STAND_TABLE"]
    assert cells(table, "dbh_from") == [0, first, 40, None]
    assert cells(table, "dbh_to") == [first, 40, None, None]
    assert cells(table, "trees") == [1, 1, 1, 3]
    assert "≥ 40" in Path(result["REPORT"]).read_text(encoding="utf-8")


def test_limits_in_another_unit_are_named():
    log = Recorder()
    summarise(log, CLASS_LIMITS="100, 200")
    assert "cm" in log.said("one-class")
