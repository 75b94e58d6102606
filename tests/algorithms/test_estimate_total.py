import numpy as np
import pytest
from qgis.core import (
    QgsProcessingException,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
)

from designmap.core.estimation import Cruise, estimate_total
from designmap.core.sampling import DESIGNS
from tests.support import Recorder, cells, column, point_layer, run

RNG = np.random.default_rng(0)
XY = RNG.random((100, 2)) * 100 + [500_000, 5_500_000]
DBH = RNG.uniform(10, 40, 100)
HEIGHT = 5 + DBH / 2 + RNG.normal(0, 1, 100)
SPECIES = ["fir", "<b>oak</b>"] * 50
TAKEN = np.arange(100) % 5 == 0
MARKS = np.where(TAKEN, HEIGHT, np.nan)


def trees(**columns):
    return point_layer(XY, **{"h": MARKS, "dbh": DBH, "species": SPECIES, **columns})


def estimate(layer, **settings):
    log = Recorder()
    result = run("estimatetotal", log, INPUT=layer, MARK="h", **settings)
    return result, log


@pytest.mark.parametrize(("field", "scale"), [("height_m", 1), ("volume_m3", 100)])
def test_the_log_gives_the_mean_of_heights_and_the_total_of_volumes(field, scale):
    log = Recorder()
    run("estimatetotal", log, INPUT=point_layer(XY, **{field: MARKS}), MARK=field)
    assert f" {scale * HEIGHT[TAKEN].mean():,.4g} m" in "".join(log.infos)


def test_the_table_has_a_row_for_each_domain_and_the_whole(tmp_path):
    result, log = estimate(trees(), DOMAIN="species", REPORT=tmp_path / "cruise.html")
    table, y = result["OUTPUT"], HEIGHT[TAKEN]
    names = "domain n total total_se total_lo total_hi mean mean_se error_pct meaning"
    assert table.fields().names() == names.split()
    assert cells(table, "domain") == ["<b>oak</b>", "fir", "(all)"]
    assert cells(table, "n") == [10, 10, 20]
    assert column(table, "total") == pytest.approx(
        5 * np.array([y[1::2].sum(), y[::2].sum(), y.sum()])
    )
    se = 100 * np.sqrt(0.8 * y.var(ddof=1) / 20)
    numbers = [result[name] for name in ("TOTAL", "TOTAL_SE", "MEAN", "MEAN_SE")]
    assert numbers == pytest.approx([100 * y.mean(), se, y.mean(), se / 100])
    assert column(table, "total_hi")[-1] == pytest.approx(100 * y.mean() + 2.093024 * se)
    assert not log.warnings
    page = (tmp_path / "cruise.html").read_text(encoding="utf-8")
    assert f"{result['MEAN']:,.2f}" in page
    assert "&lt;b&gt;oak" in page
    assert "<b>oak" not in page


@pytest.mark.parametrize("design", range(8))
def test_a_drawn_sample_gives_its_total_from_a_shapefile(design, tmp_path):
    settings = {"DESIGN": design, "SIZE": 40, "SIZE_FIELD": "dbh", "GRID": 3, "SEED": 1}
    path = run("drawsample", INPUT=trees(h=HEIGHT), OUTPUT=tmp_path / "s.shp", **settings)["OUTPUT"]
    result, log = estimate(path, DESIGN=design, PROBABILITY="pi", MEASURED='"selected" = 1')
    marks = np.where(column(path, "selected") == 1, HEIGHT, np.nan)
    strata = column(path, "stratum") if design == 1 else None
    expected = estimate_total(Cruise(marks, DESIGNS[design], column(path, "pi"), XY, strata)).whole
    assert (result["TOTAL"], result["TOTAL_SE"]) == pytest.approx(
        (expected.total, expected.total_se)
    )
    assert abs(result["TOTAL"] - HEIGHT.sum()) < 4 * result["TOTAL_SE"]
    assert not log.warnings


def test_drawing_and_estimating_chain_in_a_model():
    import processing

    source, model = QgsProcessingModelChildParameterSource, QgsProcessingModelAlgorithm()
    layer = point_layer(XY / 1e5 - [0, 5], "EPSG:4326", h=HEIGHT, dbh=DBH)
    steps = {
        "drawsample": {"INPUT": layer, "SIZE": 30, "SIZE_FIELD": "dbh", "SEED": 2},
        "estimatetotal": {"MARK": "h", "PROBABILITY": "pi", "DESIGN": 4},
    }
    for name, settings in steps.items():
        child = QgsProcessingModelChildAlgorithm(f"designmap:{name}")
        child.setChildId(name)
        for key, value in settings.items():
            child.addParameterSources(key, [source.fromStaticValue(value)])
        if name == "estimatetotal":
            child.addParameterSources("INPUT", [source.fromChildOutput("drawsample", "OUTPUT")])
            output = QgsProcessingModelOutput("totals")
            output.setChildOutputName("OUTPUT")
            child.setModelOutputs({"totals": output})
        model.addChildAlgorithm(child)
    model.updateDestinationParameters()
    key = model.destinationParameterDefinitions()[0].name()
    table = processing.run(model, {key: "TEMPORARY_OUTPUT"})[key]
    drawn = run("drawsample", **steps["drawsample"])["OUTPUT"]
    expected = (HEIGHT * column(drawn, "selected") / column(drawn, "pi")).sum()
    assert column(table, "total") == pytest.approx([expected])


def test_a_3p_sample_feeds_the_map():
    drawn = run("drawsample", INPUT=trees(h=HEIGHT), DESIGN=2, SIZE=30, SIZE_FIELD="dbh", SEED=4)
    settings = {"MARK": "h", "MEASURED": '"selected" = 1', "PROBABILITY": "pi", "FUNCTION": 4}
    mapped = run("predictpoints", INPUT=drawn["OUTPUT"], **settings)["OUTPUT"]
    chosen = column(mapped, "selected") == 1
    mean = np.average(HEIGHT[chosen], weights=1 / DBH[chosen])
    assert column(mapped, "pred") == pytest.approx(np.where(chosen, HEIGHT, mean))


def test_a_second_draw_is_read_by_its_own_fields():
    first = run("drawsample", INPUT=trees(h=HEIGHT), SIZE=10, SEED=1)["OUTPUT"]
    second = run("drawsample", INPUT=first, SIZE=25, SEED=2)["OUTPUT"]
    result, log = estimate(second, PROBABILITY="pi_2", DESIGN=4)
    assert result["TOTAL"] == pytest.approx(4 * HEIGHT @ column(second, "selected_2"))
    assert "not-drawn" in log.codes


def test_rows_that_could_not_be_drawn_are_no_part_of_the_total():
    layer = point_layer([None, *XY[1:]], h=HEIGHT, dbh=DBH)
    drawn = run("drawsample", INPUT=layer, DESIGN=2, SIZE=30, SIZE_FIELD="h", SEED=3)["OUTPUT"]
    result, log = estimate(drawn, DESIGN=2, PROBABILITY="pi", MEASURED="selected")
    assert result["TOTAL"] == pytest.approx(HEIGHT[1:].sum())
    assert "1" in log.said("outside-population")


@pytest.mark.parametrize("estimator", [2, 3, 4])
def test_the_sample_alone_with_the_totals_equals_the_whole_list(estimator):
    settings = {"PROXY": "dbh", "ESTIMATOR": estimator}
    whole, _ = estimate(trees(), **settings)
    alone = point_layer(XY[TAKEN], h=HEIGHT[TAKEN], dbh=DBH[TAKEN])
    result, _ = estimate(alone, POPULATION_SIZE=100, PROXY_TOTAL=float(DBH.sum()), **settings)
    assert (result["TOTAL"], result["TOTAL_SE"]) == pytest.approx(
        (whole["TOTAL"], whole["TOTAL_SE"])
    )


@pytest.mark.parametrize(
    ("columns", "settings", "message"),
    [
        ({"h": HEIGHT}, {}, ("sample-alone", "")),
        ({"selected": np.append(TAKEN[:99], True)}, {}, ("not-measured", "100")),
        ({"s": ["a"] * 5 + ["b"] * 95}, {"DESIGN": 1, "STRATUM": "s"}, ("lone-tree", "")),
        ({"pi": DBH / 125}, {}, ("probabilities-unused", "")),
        ({}, {"DESIGN": 1}, ("grid-strata", "4")),
        ({"s": ["a"] * 99 + ["b"]}, {"DOMAIN": "s"}, ("domain-without-error", '"b" (0)')),
    ],
)
def test_doubtful_samples_get_a_warning(columns, settings, message):
    code, named = message
    log = estimate(trees(**columns), **settings)[1]
    assert code in log.codes and named in log.said(code)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"DESIGN": 2}, r"inclusion probability.*\(PROBABILITY\)"),
        ({"DESIGN": 3}, r"inclusion probability.*\(PROBABILITY\)"),
        ({"PROBABILITY": "over"}, r"outside \(0, 1\] in row 1 "),
        ({"PROBABILITY": "zero"}, "zero or negative in the measured row 1 "),
        ({"PROXY": "h"}, "must be known for every tree, but is empty in rows 2, 3"),
        ({"POPULATION_SIZE": 10}, "below the 100 trees"),
    ],
)
def test_bad_input_is_refused(settings, message):
    with pytest.raises(QgsProcessingException, match=message):
        estimate(trees(over=[1.5] + [0.2] * 99, zero=[0.0] + [0.2] * 99), **settings)
