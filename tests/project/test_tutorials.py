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
    settings = {**simulate_estate.model_settings(EXAMPLES), "FORM_FACTOR": 0.45}
    settings.pop("PLOT_RADIUS", None)
    result = run("compileinventory", **settings)
    plain = run("compileinventory", **{**settings, "PROXY_RASTERS": None})
    helped, alone = (200 * each["TOTAL_SE"] / each["TOTAL"] for each in (result, plain))
    stands = result["OUTPUT"]
    volume, error, truth = (column(stands, field) for field in ("volume", "volume_se", "true_vol"))
    phrases = [
        f"{np.isfinite(column(settings['INPUT'], 'height_m')).sum()} of them with a height",
        f"about {round(result['TOTAL'], -2):,.0f} m³ ± {helped:.0f} %",
        f"it would be {alone:.0f} %",
        f"true volume is {round(column(stands, 'area') @ truth, -2):,.0f} m³",
        f"typically about {round(rms(volume - truth), -1):.0f} m³/ha off",
        f"stated errors are about {round(rms(error), -1):.0f} m³/ha",
        f"Stand {cells(stands, 'stand')[np.flatnonzero(volume == 0).item()]} was replanted",
    ]
    assert lacking("tutorial-estate.md", phrases) == ""
