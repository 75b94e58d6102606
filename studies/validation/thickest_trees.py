"""Heights of all trees from the two thickest of each plot, as top height is cruised."""

from __future__ import annotations

import sys
from collections.abc import Iterator

import numpy as np

from designmap.core.data.survey import Survey
from designmap.core.prediction import Method, ProxyModel, fit_map
from studies import outside
from tools.reporting import Bars, print_table

from .heights_in_plots import read_trees
from .repeated import REPLICATES, starred

FILES = {"ilomantsi": "inventories/ilomantsi_heights.csv", "ufc": "inventories/ufc_trees.csv"}
PLOTS = (10, 20, 40)


def cruises(census: Survey, size: int) -> Iterator[tuple[Survey, np.ndarray]]:
    """Random sets of plots, with the heights of the two thickest trees; and every true height."""
    rng = np.random.default_rng(size)
    for _ in range(REPLICATES):
        drawn = rng.choice(np.unique(census.plots), size, replace=False)
        trees = census.subset(np.isin(census.plots, drawn))
        trees = trees.subset(np.lexsort((-trees.proxies[:, 0], trees.plots)))
        ranks = np.arange(len(trees)) - np.searchsorted(trees.plots, trees.plots)
        yield trees.replace(marks=np.where(ranks < 2, trees.marks, np.nan)), trees.marks


def figures(census: Survey, size: int, method: Method) -> list[float]:
    """The RMSE of the unmeasured trees, stated over true RMSE, and the coverage in percent."""
    found = []
    for survey, truth in cruises(census, size):
        result = fit_map(survey, method).predict_rows(survey)
        covered = (result.low <= truth) & (truth <= result.high)
        table = np.column_stack([(result.value - truth) ** 2, result.rmse**2, covered])
        found.append(table[~survey.measured])
    true, stated, coverage = np.vstack(found).mean(axis=0)
    return [true**0.5, (stated / true) ** 0.5, 100 * coverage]


def main() -> int:
    bars = Bars()
    rows = []
    for name, file in FILES.items():
        if outside.has(file):
            census = read_trees(file)
            for size in PLOTS:
                rmse, ratio, coverage = figures(census, size, Method())
                forced = figures(census, size, Method(proxy_model=ProxyModel.CURVE))[0]
                bars.hold(f"{name}, {size} plots, over the forced curve", rmse / forced, most=1.03)
                bars.hold(f"{name}, {size} plots, coverage", coverage, 91)
                rows.append([starred(name), size, rmse, forced, ratio, coverage])
    headers = ["RMSE (m)", "with the curve forced", "stated / true", "coverage %"]
    print_table(["Data", "Plots", *headers], rows)
    return bars.verdict()


if __name__ == "__main__":
    sys.exit(main())
