"""The figures that the tutorials print are those that their steps give."""

import numpy as np

from tests.support import cells, column, run
from tools import ROOT, simulate_estate

EXAMPLES = ROOT / "resources" / "examples"


def lacking(page, phrases):
    text = " ".join((ROOT / "docs" / page).read_text(encoding="utf-8").split())
    return "\n".join(phrase for phrase in phrases if phrase not in text)


def rms(values):
    return np.sqrt(np.mean(values**2))


def test_the_tutorial_on_a_tree_list():
    trees = {"INPUT": EXAMPLES / "simulated_stand.csv"}
    heights = {**trees, "MARK": "height_m", "GROUP": "species"}
    first = run("predictpoints", PROXY=["dbh_cm"], **heights)
    second = run("predictpoints", PROXY=["dbh_cm", "est_height"], **heights)
    errors = column(first["OUTPUT"], "pred") - column(first["OUTPUT"], "true_h")
    unmeasured = column(first["OUTPUT"], "measured") == 0
    raster = run("predictraster", MARK="height_m", PIXEL_SIZE=10, **trees)
    volumes = {"MARK": "volume_m3", "PROXY": ["est_volume"], "DOMAIN": "species"}
    table = run("estimatetotal", **volumes, **trees)["OUTPUT"]
    total, low, high, error = (
        column(table, field) for field in ("total", "total_lo", "total_hi", "error_pct")
    )
    phrases = [
        f"typically about {first['CV_RMSE']:.1f} m off",
        f"trees are {rms(errors[unmeasured]):.1f} m off",
        f"the error to {second['CV_RMSE']:.1f} m",
        f"its RMSE is about {raster['CV_RMSE']:.0f} m",
        f"{total[-1]:.0f} m³, with a 95 % interval from {low[-1]:.0f} to {high[-1]:.0f} m³",
        f"a sampling error of {error[-1]:.1f} %",
        f"adds up to {column(trees['INPUT'], 'true_vol').sum():.0f} m³",
    ]
    for row, species in enumerate(cells(table, "domain")[:-1]):
        phrases.append(f"{species} {total[row]:.0f} m³ ± {error[row]:.0f} %")
    assert lacking("tutorial.md", phrases) == ""


def test_the_tutorial_on_an_estate():
    settings = simulate_estate.model_settings(EXAMPLES)
    outputs = dict.fromkeys(["plots:Plot values", "stands:Stand heights"], "TEMPORARY_OUTPUT")
    results = run(simulate_estate.MODEL, **settings, **outputs)
    plots, stands = (results[name] for name in outputs)
    value, rmse, low, high, truth = (
        column(stands, field) for field in ("pred", "rmse", "pred_lo", "pred_hi", "true_h_top")
    )
    inside = (low <= truth) & (truth <= high)
    cruise = {"INPUT": plots, "MARK": "basal", "BOUNDARY": settings["STANDS"], "STAND": "stand"}
    canopy = {name: settings[name] for name in ("PROXY_RASTERS", "PLOT_RADIUS")}
    hectares = np.array([stand.geometry().area() for stand in stands.getFeatures()]) / 10_000
    phrases = [
        f"{np.isfinite(column(settings['INPUT'], 'height_m')).sum()} of them with a height",
        f"Stand 1 has a top height of {value[0]:.1f} m, with a typical error of {rmse[0]:.1f} m",
        f"from {low[0]:.1f} to {high[0]:.1f} m",
        f"{inside.sum()} of the {len(inside)} stands",
        f"typically {rms(value - truth):.1f} m off, where the stated error is {rms(rmse):.1f} m",
        f"true basal area is {round(hectares @ column(stands, 'true_basal'), -1):,.0f} m²",
    ]
    for rasters in ({}, canopy):
        table = run("estimateareatotal", **cruise, **rasters)["OUTPUT"]
        total, error = (column(table, field)[-1] for field in ("total", "error_pct"))
        phrases.append(f"{round(total, -1):,.0f} m² ± {error:.1f} %")
    assert lacking("tutorial-estate.md", phrases) == ""
