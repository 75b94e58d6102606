"""The design travels with the layer, and layers of version 1.0.0 still work."""

import json

import numpy as np
import pytest
from qgis.core import QgsProcessingException, QgsProcessingModelAlgorithm

from designmap.core.sampling import DESIGNS, PLOT_DESIGNS
from tests.support import Recorder, cells, column, point_layer, polygon_layer, run, write_raster
from tests.whole_toolbox import CORNER, square
from tools import ROOT

RNG = np.random.default_rng(1)
XY = CORNER + RNG.uniform(0, 100, (120, 2))
DBH = RNG.uniform(10, 50, 120)
HEIGHT = 4 + DBH / 2 + RNG.normal(0, 1, 120)
SIZE_CLASS = np.where(DBH > 30, "thick", "thin")
STORED = ROOT / "tests" / "data" / "format_1"
RELEASED = json.loads((STORED / "totals.json").read_text(encoding="utf-8"))
EXAMPLE = ROOT / "resources" / "examples" / "simulated_stand.csv"


def filled(layer, formula, output="TEMPORARY_OUTPUT"):
    field = {"FIELD_NAME": "h", "FIELD_TYPE": 0, "FIELD_LENGTH": 20, "FIELD_PRECISION": 10}
    settings = {"INPUT": layer, "FORMULA": formula, "OUTPUT": output, **field}
    return run("native:fieldcalculator", **settings)["OUTPUT"]


def drawn(design, layer=None, seed=1, **settings):
    layer = layer or point_layer(XY, dbh=DBH, true_h=HEIGHT)
    defaults = {"DESIGN": design, "SIZE": 36, "SIZE_FIELD": "dbh", "GRID": 3, "SEED": seed}
    return run("drawsample", INPUT=layer, **{**defaults, **settings})


def total(layer, log=None, algorithm="estimatetotal", **settings):
    result = run(algorithm, log, INPUT=layer, MARK="h", **settings)
    return [result["TOTAL"], result["TOTAL_SE"]]


def stratified_total(heights, selected, strata):
    return sum((strata == s).sum() * heights[selected & (strata == s)].mean() for s in set(strata))


@pytest.mark.parametrize("output", ["OUTPUT", "SAMPLE"])
@pytest.mark.parametrize("design", range(8))
def test_drawn_trees_need_only_the_layer_and_the_mark(design, output, tmp_path):
    saved = drawn(design, **{output: tmp_path / "drawn.shp"})[output]
    assert set(cells(saved, "design")) == {DESIGNS[design].code}
    cruise = filled(saved, "if(selected = 1, true_h, NULL)", tmp_path / "cruise.shp")
    log = Recorder()
    assert total(cruise, log) == total(cruise, DESIGN=design, PROBABILITY="pi")
    assert DESIGNS[design].describe() in " ".join(log.infos)
    assert output == "SAMPLE" or not log.warnings


@pytest.mark.parametrize("design", range(6))
def test_drawn_plots_need_only_the_layer_the_mark_and_the_boundary(design, tmp_path):
    boundary = {"BOUNDARY": polygon_layer(square())}
    uneven = write_raster(tmp_path / "m.tif", np.array([[1.0, 4.0]] * 2), 650_000, 5_005_100, 50)
    settings = {"DESIGN": design, "SIZE": 30, "SEED": 1, "MEAN_RASTER": uneven}
    saved = run("drawplots", OUTPUT=tmp_path / "drawn.shp", **settings, **boundary)["OUTPUT"]
    assert set(cells(saved, "design")) == {PLOT_DESIGNS[design].code}
    plots = filled(saved, "$x - 650000", tmp_path / "plots.shp")
    estimate = {"algorithm": "estimateareatotal", **boundary}
    by_hand = total(plots, DESIGN=design, PROBABILITY="density", **estimate)
    assert total(plots, **estimate) == by_hand


def test_the_example_stand_is_right_with_the_defaults():
    result = run("estimatetotal", INPUT=EXAMPLE, MARK="volume_m3")
    assert abs(result["TOTAL"] - column(EXAMPLE, "true_vol").sum()) < 2 * result["TOTAL_SE"]
    maps = [
        column(run("predictpoints", INPUT=EXAMPLE, MARK="height_m", **given)["OUTPUT"], "pred")
        for given in ({}, {"PROBABILITY": "pi"})
    ]
    assert np.array_equal(*maps)


def test_what_the_user_gives_wins():
    cruise = filled(drawn(3)["OUTPUT"], "if(selected = 1, true_h, NULL)")
    chosen = column(cruise, "selected") == 1
    plain = point_layer(XY, h=np.where(chosen, HEIGHT, np.nan), p=column(cruise, "pi"))
    log = Recorder()
    assert total(cruise, log, DESIGN=2) == pytest.approx(total(plain, DESIGN=2, PROBABILITY="p"))
    assert "as you chose" in log.warnings[0]
    equal = run("native:fieldcalculator", INPUT=cruise, FIELD_NAME="p", FORMULA="0.3")["OUTPUT"]
    assert total(equal, PROBABILITY="p")[0] == pytest.approx(HEIGHT[chosen].sum() / 0.3)


@pytest.mark.parametrize(
    "own",
    [
        {"stratum": np.where(XY[:, 1] > CORNER[1] + 90, "a", "b")},
        {"selected": (DBH < 15).astype(int)},
        {"selected": ["yes"] * 120, "pi": [3.14] * 120, "design": ["thinning"] * 120},
        {"STRATUM": [1] * 120, "Selected": [1] * 120},
    ],
)
@pytest.mark.parametrize("reverse", [False, True])
def test_a_layers_own_fields_are_not_taken_for_the_draws(own, reverse):
    trees = point_layer(XY, true_h=HEIGHT, kind=SIZE_CLASS, **own)
    layer = drawn(1, trees, STRATUM="kind", SIZE_FIELD=None)["OUTPUT"]
    names = layer.fields().names()
    chosen = column(layer, names[-4]) == 1
    fields = {name: cells(layer, name) for name in (names[::-1] if reverse else names)}
    cruise = point_layer(XY, h=np.where(chosen, HEIGHT, np.nan), **fields)
    log = Recorder()
    assert total(cruise, log)[0] == pytest.approx(stratified_total(HEIGHT, chosen, SIZE_CLASS))
    assert total(cruise) == total(cruise, DESIGN=1, STRATUM="kind", PROBABILITY=names[-3])
    assert not log.warnings


@pytest.mark.parametrize(("suffix", "design"), [("", 3), ("_2", 4)])
def test_of_two_draws_the_measured_one_is_taken(suffix, design):
    twice = drawn(4, drawn(3)["OUTPUT"], seed=2)["OUTPUT"]
    cruise = filled(twice, f"if(selected{suffix} = 1, true_h, NULL)")
    assert total(cruise) == total(cruise, DESIGN=design, PROBABILITY=f"pi{suffix}")


def test_a_census_on_a_drawn_layer_is_mapped_unweighted():
    log = Recorder()
    settings = {"MARK": "true_h", "FUNCTION": 4, "TARGETS": point_layer(XY[:1])}
    result = run("predictpoints", log, INPUT=drawn(2)["OUTPUT"], **settings)
    assert column(result["OUTPUT"], "pred") == pytest.approx([HEIGHT.mean()])
    assert "are not used" in " ".join(log.infos)


def test_merged_draws_of_different_designs_are_refused():
    codes = [DESIGNS[0].code, DESIGNS[2].code] * 60
    merged = point_layer(XY, h=HEIGHT, selected=[1] * 120, pi=[0.5] * 120, design=codes)
    with pytest.raises(QgsProcessingException, match="names several designs"):
        total(merged)


def test_stored_trees_give_the_released_total():
    assert total(STORED / "3p.shp", DESIGN=2, PROBABILITY="pi") == pytest.approx(RELEASED["3p"])
    assert total(STORED / "3p.shp", DESIGN=2) == pytest.approx(RELEASED["3p"])
    expanded = np.nansum(column(STORED / "3p.shp", "h") / column(STORED / "3p.shp", "pi"))
    assert total(STORED / "3p.shp")[0] == pytest.approx(expanded)


def test_stored_trees_with_fields_of_their_own():
    path = STORED / "own_fields.shp"
    chosen = column(path, "selected_2") == 1
    expected = stratified_total(column(path, "h"), chosen, np.array(cells(path, "size")))
    assert total(path, DESIGN=1, PROBABILITY="pi")[0] == pytest.approx(expected)
    assert total(path, DESIGN=1) == pytest.approx(total(path, DESIGN=1, STRATUM="size"))


def test_stored_plots_give_the_released_total():
    settings = {"algorithm": "estimateareatotal", "BOUNDARY": polygon_layer(square())}
    assert total(STORED / "plots.shp", **settings) == pytest.approx(RELEASED["plots"])
    by_hand = total(STORED / "plots.shp", DESIGN=2, PROBABILITY="density", **settings)
    assert by_hand == pytest.approx(RELEASED["plots by hand"])


@pytest.mark.parametrize("name", ["3p_cruise", "plots"])
def test_the_stored_models_give_the_released_totals(name):
    import processing

    model = QgsProcessingModelAlgorithm()
    assert model.fromFile(str(STORED / f"{name}.model3"))
    values = {p.name(): "TEMPORARY_OUTPUT" for p in model.destinationParameterDefinitions()}
    if name == "plots":
        expected = RELEASED["plots"]
        values.update(INPUT=str(STORED / "plots.shp"), MARK="h", BOUNDARY=polygon_layer(square()))
        values.update(DESIGN=0, AREA_UNIT=0)
    else:
        expected = RELEASED["3p"]
        values.update(INPUT=str(STORED / "3p.shp"), HEIGHT="h", VALUE="h")
        values.update(PROXY=["dbh"], PROBABILITY="pi")
    results = {key.lower(): value for key, value in processing.run(model, values).items()}
    table = results.get("total:total") or results["total"]
    assert [column(table, "total")[-1], column(table, "total_se")[-1]] == pytest.approx(expected)
