"""Maps and stand means of values that are often 0, on estates whose every cell is known.

The values are the volumes of romeo's species, of scbi's commonest four, and of its beech, a few of
whose stems hold most of its volume. A cell serves as a plot. Give "maps" or "stands" on the command
line to run one half.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from designmap.core.data.survey import Survey
from designmap.core.prediction import Method, fit_map
from designmap.core.stand_means import StandRasters, predict_stands
from tools.reporting import Bars, print_table

from .estates import Estate, has_estate, known_estate

REPLICATES = 50
SIZES = (30, 100, 300)
SPECIES = {
    "romeo": ("spruce", "pine", "poplar", "birch", "cedar", "other"),
    "scbi": ("litu", "cagl", "cato", "nysy", "fagr"),
}

Predict = Callable[[Survey, np.ndarray], tuple]
"""From a sample and its cells to a prediction and the truth."""


def samples(
    estate: Estate, mark: str, proxies: list[str], size: int
) -> Iterator[tuple[Survey, np.ndarray]]:
    """Simple random samples of cells, with their numbers; the same ones on every call."""
    rng = np.random.default_rng(size)
    centres = estate.grid.centres()
    stack = estate.stack(proxies).reshape(len(centres), -1)
    for _ in range(REPLICATES):
        cells = rng.choice(estate.forest, size, replace=False)
        yield Survey(estate.layers[mark].flat[cells], centres[cells], proxies=stack[cells]), cells


def mapper(estate: Estate, mark: str, proxies: list[str], method: Method) -> Predict:
    """Predicts every cell that is no plot."""
    centres = estate.grid.centres()
    stack = estate.stack(proxies).reshape(len(centres), -1)

    def predict(sample: Survey, cells: np.ndarray) -> tuple:
        rest = np.setdiff1d(estate.forest, cells, assume_unique=True)
        result = fit_map(sample, method).predict(centres[rest], stack[rest])
        return result, estate.layers[mark].flat[rest]

    return predict


def stand_predictor(estate: Estate, mark: str, proxies: list[str]) -> Predict:
    rasters = StandRasters(estate.stands, estate.rasters(proxies))
    truth = estate.zonal_means(estate.layers[mark])
    area = estate.grid.cell_width * estate.grid.cell_height
    return lambda sample, _: (predict_stands(sample, estate.stands, rasters, plot_area=area), truth)


def figures(predict: Predict, drawn: Iterator[tuple[Survey, np.ndarray]]) -> list[float]:
    """The RMSE, stated over true RMSE, the coverage in percent, and the highest prediction.

    Where no error can be stated, it counts as 0, and the interval as holding nothing.
    """
    found = []
    for sample, cells in drawn:
        result, truth = predict(sample, cells)
        covered = (result.low <= truth) & (truth <= result.high)
        squares = [(result.value - truth) ** 2, np.nan_to_num(result.rmse) ** 2]
        found.append([*np.mean(squares, axis=1), covered.mean(), result.value.max()])
    true, stated, coverage, _ = np.mean(found, axis=0)
    return [true**0.5, (stated / true) ** 0.5, 100 * coverage, np.max(found, axis=0)[-1]]


def species(bars: Bars, title: str, predictor: Callable[..., Predict]) -> None:
    rows = []
    for name in filter(has_estate, SPECIES):
        estate, proxies = known_estate(name)
        for mark in (f"volume_{code}" for code in SPECIES[name]):
            predict = predictor(estate, mark, proxies)
            truth = estate.layers[mark].flat[estate.forest]
            for size in SIZES:
                rmse, ratio, coverage, most = figures(predict, samples(estate, mark, proxies, size))
                label = f"{name}, {mark.split('_')[1]}"
                case = f"{title}: {label}, {size} plots"
                bars.hold(f"{case}, highest over the largest cell", most / truth.max(), most=1.5)
                bars.hold(f"{case}, stated over true RMSE", ratio, 0.8, 1.25)
                bars.hold(f"{case}, coverage", coverage, 91)
                zeros = round(100 * np.mean(truth == 0))
                rows.append([label, zeros, size, rmse, ratio, coverage, most / truth.max()])
    headers = ["RMSE (m³/ha)", "stated / true", "coverage %", "highest / largest cell"]
    print_table([title, "Cells of 0, %", "Plots", *headers], rows)


def main() -> int:
    bars = Bars()
    halves = sys.argv[1:] or ["maps", "stands"]
    if "maps" in halves:
        species(bars, "Maps from rasters", partial(mapper, method=Method(diameters=False)))
        species(bars, "Maps from fields", partial(mapper, method=Method()))
    if "stands" in halves:
        species(bars, "Stand means", stand_predictor)
    return bars.verdict()


if __name__ == "__main__":
    sys.exit(main())
