"""The model "Tally and canopy model to stand heights", on simulated estates with known heights.

Unlike the other studies of stand means, this one has the errors of filled heights, of plots at a
stand's edge and of empty plots in it.
"""

from __future__ import annotations

import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np

from tools import qgis_session
from tools import simulate_estate as estate
from tools.reporting import Bars, Miss, print_table

ESTATES = (2, 3, 4)  # seeds other than the example's
CRUISES = 12
REPLANTED = 2 * estate.REPLANTED_HEIGHT  # m; no other stand is as low
FIELDS = ("true_h_top", "pred", "rmse", "pred_lo", "pred_hi")

KNOWN = {
    "Tallied stands: coverage": Miss(
        90.6,
        "The lowest stands come out about 0.3 m too high, and the model gives them its smallest "
        "errors.",
    ),
    "Replanted stands: stated over true RMSE": Miss(
        1.8,
        "Their plots hold no tallied tree, so they are extrapolated, and end 4 m too high. The "
        "error allows for that in the mean and in the upper canopy, and is too wide.",
    ),
}


def run_model(folder: Path) -> list[list[float]]:
    """The `FIELDS` of each stand, and whether a warning names it."""
    log = qgis_session.Recorder()
    outputs = dict.fromkeys([estate.RESULT, "plots:Plot values"], "TEMPORARY_OUTPUT")
    results = qgis_session.run(estate.MODEL, log, **estate.model_settings(folder), **outputs)
    doubts = " ".join(warning for warning in log.warnings if " stand" in warning)
    return [
        [*(stand[field] for field in FIELDS), f'"{stand["stand"]}"' in doubts]
        for stand in results[estate.RESULT].getFeatures()
    ]


def cruises(seed: int) -> np.ndarray:
    """The rows of all cruises of one estate."""
    rows = []
    with tempfile.TemporaryDirectory() as name:
        original = Path(name) / "estate"
        original.mkdir()
        trees, outlines = estate.write_estate(original, seed)
        for cruise in range(CRUISES):
            folder = shutil.copytree(original, Path(name) / str(cruise))  # QGIS caches open files
            estate.write_cruise(folder, trees, outlines, 100 * seed + cruise)
            rows += run_model(folder)
    return np.array(rows)


def main() -> int:
    truth, value, rmse, low, high, named = np.vstack([cruises(seed) for seed in ESTATES]).T
    bars = Bars(KNOWN)
    rows = []
    for name, chosen in (("Tallied", truth > REPLANTED), ("Replanted", truth <= REPLANTED)):
        errors = (value - truth)[chosen]
        true = np.sqrt(np.mean(errors**2))
        stated = np.sqrt(np.mean(rmse[chosen] ** 2))
        coverage = 100 * np.mean(((low <= truth) & (truth <= high))[chosen])
        rows.append([name, len(errors), errors.mean(), true, stated, stated / true, coverage])
        rows[-1].append(100 * named[chosen].mean())
        bars.hold(f"{name} stands: stated over true RMSE", stated / true, 0.85, 1.2)
        bars.hold(f"{name} stands: coverage", coverage, least=91)
    errors = ["Bias (m)", "True RMSE (m)", "Stated RMSE (m)"]
    shares = ["Coverage (%)", "Named in a warning (%)"]
    print_table(["Stands", "Cases", *errors, "Stated / true", *shares], rows)
    return bars.verdict()


if __name__ == "__main__":
    sys.exit(main())
