"""Heights from the toolbox: plots, and what lies beyond the sample."""

import numpy as np
import pytest

from designmap.core.data.plots import plots_overlap
from tests.support import Recorder, cells, column, point_layer, read_raster, run, table_layer
from tools import ROOT

FAULTS = ROOT / "tests" / "data" / "faults"
RNG = np.random.default_rng(4)
PLOTS = np.repeat(np.arange(1, 21), 12)
DBH = RNG.uniform(12, 45, 240)
SITE = RNG.normal(1, 0.12, 20)[PLOTS - 1]
HEIGHT = SITE * (1.3 + (DBH / (1.5 + 0.17 * DBH)) ** 2) + RNG.normal(0, 0.6, 240)
MEASURED = (np.arange(240) % 12 < 3) & (PLOTS < 20)
TALLY = {"plot": PLOTS, "dbh": DBH, "height": np.where(MEASURED, HEIGHT, np.nan)}


def predict(name, algorithm="predictpoints", crs="EPSG:32632", **settings):
    layer = run("importtable", INPUT=FAULTS / name, CRS=crs)["OUTPUT"]
    log = Recorder()
    result = run(algorithm, log, INPUT=layer, MARK="height", **settings)
    return result, " ".join(log.warnings)


def test_the_plot_cuts_the_error_and_an_unmeasured_one_is_named():
    errors = {}
    for plot in ("", "plot"):
        log = Recorder()
        settings = {"MARK": "height", "PROXY": "dbh", "PLOT": plot}
        output = run("predictpoints", log, INPUT=table_layer(**TALLY), **settings)["OUTPUT"]
        errors[plot] = np.sqrt(np.mean((column(output, "pred") - HEIGHT)[PLOTS < 20] ** 2))
    assert errors["plot"] < errors[""] / 2
    assert 'in these plots: "20"' in " ".join(log.warnings)
    rmse = column(output, "rmse")
    assert rmse[PLOTS == 20].mean() > 2 * rmse[~MEASURED & (PLOTS < 20)].mean()


def test_targets_find_their_plot_however_it_is_typed():
    settings = {"INPUT": table_layer(**TALLY), "MARK": "height", "PROXY": "dbh", "PLOT": "plot"}
    targets = table_layer(plot=["7", "007", "7.0", "99"], dbh=[30.0] * 4)
    output = run("predictpoints", TARGETS=targets, **settings)["OUTPUT"]
    predicted = column(output, "pred")
    assert predicted[:3] == pytest.approx([predicted[0]] * 3)
    assert column(output, "rmse")[0] < column(output, "rmse")[3] / 2


def test_the_report_draws_the_curves_and_the_plots(tmp_path):
    trees = table_layer(species=["fir", "<oak>"] * 120, **TALLY)
    settings = {"MARK": "height", "PROXY": "dbh", "PLOT": "plot", "GROUP": "species"}
    run("predictpoints", INPUT=trees, REPORT=tmp_path / "r.html", **settings)
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "all species together" in page
    assert "How far each plot lies" in page
    assert "level off" in page


def test_thick_trees_get_a_curve_that_levels_off():
    result, warnings = predict("thick_trees_unmeasured.csv", PROXY="dbh")
    output = result["OUTPUT"]
    predicted = column(output, "pred")
    assert 0 < predicted.min() < predicted.max() < 1.5 * np.nanmax(column(output, "height"))
    assert "outside the measured range" in warnings
    assert "rows 31, 33, 34" in warnings
    width = column(output, "pred_hi") - column(output, "pred_lo")
    assert width[column(output, "dbh").argmax()] > 2 * width[31]


def test_unmeasured_species_are_named_and_less_sure():
    with_species, warnings = predict("one_species_measured.csv", PROXY="dbh", GROUP="species")
    without, _ = predict("one_species_measured.csv", PROXY="dbh")
    hazel = np.array(cells(without["OUTPUT"], "species")) == "hazel"
    assert '"hazel"' in warnings
    assert (column(with_species["OUTPUT"], "rmse") > column(without["OUTPUT"], "rmse"))[hazel].all()


def test_trees_at_plot_centres_say_little_between_the_plots():
    settings = {"OUTPUT_RMSE": "TEMPORARY_OUTPUT", "PIXEL_SIZE": 10}
    result, _ = predict("trees_at_plot_centres.csv", "predictraster", **settings)
    assert np.median(read_raster(result["OUTPUT_RMSE"]).values) == pytest.approx(4, abs=0.8)
    assert "lower than" not in result["METHOD"]


@pytest.mark.parametrize("algorithm", ["predictpoints", "comparemethods"])
def test_plots_with_their_own_origin_lose_their_positions(algorithm):
    settings = {"crs": None, "PROXY": "dbh", "PLOT": "plot"}
    result, warnings = predict("plots_with_own_origin.csv", algorithm, **settings)
    assert 'The plots in "plot" overlap' in warnings
    assert "without position" in result["METHOD"]


def test_overlap_is_told_from_plots_that_adjoin():
    rng = np.random.default_rng(0)
    xy = rng.uniform(0, 100, (400, 2))
    quadrats = (xy[:, 0] // 10 * 10 + xy[:, 1] // 10).astype(str)
    assert not plots_overlap(xy, quadrats)
    assert plots_overlap(xy % 10, quadrats)
    assert plots_overlap(0 * xy, quadrats)
    transects = rng.integers(0, 8, 400)
    strips = np.column_stack([10 * xy[:, 0], 100 * transects + xy[:, 1] / 10])
    assert not plots_overlap(strips, transects.astype(str))


@pytest.mark.parametrize("plot", ["", "plot"])
def test_trees_at_their_plots_centres_are_no_repeats(plot):
    centres = RNG.uniform(0, 900, (20, 2))[PLOTS - 1] + np.array([650_000, 5_005_000])
    log = Recorder()
    run("predictpoints", log, INPUT=point_layer(centres, **TALLY), MARK="height", PLOT=plot)
    assert "share a position" not in " ".join(log.warnings)
