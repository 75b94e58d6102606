"""The shipped models give what their steps give when run one by one."""

import numpy as np
import pytest

from tests import plain
from tests.support import column, point_layer, polygon_layer, read_raster
from tests.support import run as run_algorithm
from tools import ROOT, simulate_estate

EXAMPLES = ROOT / "resources" / "examples"
TEMPORARY = "TEMPORARY_OUTPUT"


def run_model(name, outputs, **inputs):
    return run_algorithm(f"designmap:{name}", **inputs, **dict.fromkeys(outputs, TEMPORARY))


@pytest.mark.parametrize("optional", [{}, {"ESTIMATE": "est_volume"}])
def test_the_3p_cruise_model(optional):
    trees = {"INPUT": EXAMPLES / "simulated_stand.csv", "PROBABILITY": "pi"}
    boundary = {"BOUNDARY": EXAMPLES / "simulated_boundary.geojson"} if optional else {}
    outputs = ["trees:Tree heights", "map:Height map", "map:Error map", "total:Total"]
    fields = {"HEIGHT": "height_m", "PROXY": ["est_height", "dbh_cm"], "VALUE": "volume_m3"}
    results = run_model(
        "3P cruise to height map and total", outputs, **trees, **fields, **boundary, **optional
    )
    heights, raster, errors, total = (results[name] for name in outputs)
    points = run_algorithm("predictpoints", MARK="height_m", PROXY=fields["PROXY"], **trees)
    assert column(heights, "pred") == pytest.approx(column(points["OUTPUT"], "pred"))
    cells = run_algorithm("predictraster", MARK="height_m", **trees, **boundary)["OUTPUT"]
    assert np.array_equal(read_raster(raster).values, read_raster(cells).values)
    assert read_raster(errors).values.min() > 0
    proxy = optional.get("ESTIMATE")
    alone = run_algorithm("estimatetotal", MARK="volume_m3", DESIGN=2, PROXY=proxy, **trees)
    assert column(total, "total")[-1] == pytest.approx(alone["TOTAL"])
    assert column(total, "total_se")[-1] == pytest.approx(alone["TOTAL_SE"])


def test_the_plots_model():
    xy = plain.stand(1, 40)[0]
    square = "649990 5004990, 650110 5004990, 650110 5005110, 649990 5005110, 649990 5004990"
    inputs = {
        "INPUT": point_layer(xy, volume=plain.hill(xy)),
        "MARK": "volume",
        "BOUNDARY": polygon_layer(f"MULTIPOLYGON((({square})))"),
    }
    outputs = ["map:Stand map", "total:Total", "total:Cruise summary"]
    results = run_model("Plots to stand map and total", outputs, AREA_UNIT=1, DESIGN=0, **inputs)
    acres = 120**2 / 4046.8564224
    assert column(results["total:Total"], "total") == pytest.approx([acres * plain.hill(xy).mean()])
    alone = read_raster(run_algorithm("predictraster", **inputs)["OUTPUT"])
    assert np.array_equal(read_raster(results["map:Stand map"]).values, alone.values)
    assert results["total:Cruise summary"].endswith(".html")


@pytest.mark.parametrize(
    ("changes", "mark"),
    [
        ({}, "h_top"),
        ({"HEIGHT_KIND": 1, "GROUP": None, "STAND": None, "PROXY_RASTERS": None}, "h_lorey"),
        ({"PLOT_TYPE": 1, "PLOT_SIZE": None, "CIRCLES": [7, 100, 25, 400]}, "h_top"),
    ],
)
def test_the_stand_heights_model(changes, mark):
    settings = {**simulate_estate.model_settings(EXAMPLES), **changes}
    outputs = ["plots:Plot values", "stands:Stand heights"]
    results = run_model("Tally and canopy model to stand heights", outputs, **settings)
    plots = run_algorithm("summariseplots", **settings)["OUTPUT"]
    assert column(results[outputs[0]], "basal") == pytest.approx(column(plots, "basal"))
    later = {name: settings[name] for name in ("STANDS", "PROXY_RASTERS", "PLOT_RADIUS")}
    alone = run_algorithm("predictstands", INPUT=plots, MARK=mark, **later)["OUTPUT"]
    for field in ("n", "pred", "rmse", "pred_lo", "pred_hi"):
        assert column(results[outputs[1]], field) == pytest.approx(column(alone, field))
    if not changes:
        errors = column(alone, "pred") - column(alone, "true_h_top")
        assert np.sqrt(np.mean(errors**2)) < 0.25 * column(alone, "true_h_top").std()
