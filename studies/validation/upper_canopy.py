"""What the upper canopy gains on real canopy models, for plots and for single trees.

Some plots or trees are measured and the others predicted, by "Predict at points" with its defaults.
"""

from __future__ import annotations

import sys
from typing import Any, NamedTuple

import numpy as np

from studies import outside
from tests.support import column, point_layer
from tools.qgis_session import run
from tools.reporting import Bars, print_table

SAMPLES = 50
SIZE = 20
CRS = "EPSG:2154"
MOST_TOP_HEIGHT_ERROR = 2.2  # m
MOST_LOSS = 1.03


class Case(NamedTuple):
    """A mark, and the RMSE that release 3e372de has in the same samples, from the mean alone."""

    name: str
    table: str
    canopy: str
    mark: str
    settings: dict[str, Any]
    released: float


_PLOTS = ("canopy/vercors_a_plots.csv", "canopy/vercors_a_chm.tif")
_TREES = ("data/chablais3.csv", "data/chablais3_chm.tif")
CASES = (
    Case("Vercors: top height (m)", *_PLOTS, "top_height", {"PLOT_RADIUS": 15}, 5.866),
    Case("Vercors: volume (m³/ha)", *_PLOTS, "volume_proxy", {"PLOT_RADIUS": 15}, 145.16),
    Case("Vercors: basal area (m²/ha)", *_PLOTS, "basal_area", {"PLOT_RADIUS": 15}, 9.838),
    Case("Chablais: tree height (m)", *_TREES, "height_m", {}, 4.470),
    Case("The same, with diameters", *_TREES, "height_m", {"PROXY": ["dbh_cm"]}, 2.340),
)


def figures(case: Case) -> tuple[float, float, float, float]:
    """The true RMSE, the stated over the true one, the coverage in percent, and the worst error."""
    table = outside.numbers(case.table)
    table = table[np.isfinite(table[case.mark])]
    truth = table[case.mark]
    xy = np.column_stack([table["x"], table["y"]])
    fields = {name: table[name] for name in case.settings.get("PROXY", [])}
    job = {"MARK": case.mark, "PROXY_RASTERS": [str(outside.path(case.canopy))], **case.settings}
    rng = np.random.default_rng(1)
    found = []
    for _ in range(SAMPLES):
        unknown = rng.permutation(len(truth)) >= SIZE
        layer = point_layer(xy, CRS, **fields, **{case.mark: np.where(unknown, np.nan, truth)})
        result = run("predictpoints", INPUT=layer, **job)["OUTPUT"]
        columns = [column(result, name) for name in ("pred", "rmse", "pred_lo", "pred_hi")]
        found.append(np.array([truth, *columns])[:, unknown])
    truth, value, rmse, low, high = np.hstack(found)
    true = np.sqrt(np.mean((value - truth) ** 2))
    coverage = 100 * np.mean((low <= truth) & (truth <= high))
    return true, np.sqrt(np.mean(rmse**2)) / true, coverage, np.abs(value - truth).max()


def main() -> int:
    bars = Bars()
    rows = []
    for case in CASES:
        if not outside.has(case.table, case.canopy):
            continue
        true, ratio, coverage, worst = figures(case)
        rows.append([case.name, true, case.released, ratio, coverage, worst])
        bars.hold(f"{case.name}: RMSE over the release's", true / case.released, most=MOST_LOSS)
        bars.hold(f"{case.name}: coverage", coverage, least=91)
        if case.mark == "top_height":
            bars.hold(f"{case.name}: RMSE", true, most=MOST_TOP_HEIGHT_ERROR)
    headers = ["RMSE", "Release 3e372de", "Stated / true", "Coverage (%)", "Worst error"]
    print_table([f"{SIZE} measured", *headers], rows)
    return bars.verdict()


if __name__ == "__main__":
    sys.exit(main())
