"""Volume on evo's plots from their development class, each plot predicted from the others."""

from __future__ import annotations

import sys

import numpy as np

from designmap.core.data.survey import Survey
from designmap.core.prediction import fit_map
from studies import outside
from tools.reporting import Bars, print_table

MOST_RMSE = 48


def left_out(plots: Survey) -> list[float]:
    """The RMSE, stated over true RMSE and coverage, with the method chosen anew for each plot."""
    found = []
    for row, truth in enumerate(plots.marks):
        others = plots.replace(marks=np.where(np.arange(len(plots)) == row, np.nan, plots.marks))
        own = fit_map(others).predict_rows(others).subset(row)
        found.append([(own.value - truth) ** 2, own.rmse**2, own.low <= truth <= own.high])
    true, stated, coverage = np.mean(found, axis=0)
    return [true**0.5, (stated / true) ** 0.5, 100 * coverage]


def main() -> int:
    table = outside.columns("inventories/evo_plots.csv")
    xy = np.column_stack([table["x"], table["y"]]).astype(float)
    plots = Survey(table["volume"].astype(float), xy)
    rmse, ratio, coverage = left_out(plots.replace(groups=table["development"]))
    bars = Bars()
    bars.hold("RMSE by development class", rmse, most=MOST_RMSE)
    bars.hold("stated over true RMSE", ratio, 0.8, 1.25)
    bars.hold("coverage", coverage, 91)
    rows = [["Position", *left_out(plots)], ["Position and class", rmse, ratio, coverage]]
    print_table(["evo, 111 plots", "RMSE (m³/ha)", "stated / true", "coverage %"], rows)
    return bars.verdict()


if __name__ == "__main__":
    sys.exit(main())
