"""Stand means against the truth, in repeated samples from estates whose every cell is known."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Optional

import numpy as np

from designmap.core.data.survey import Survey
from designmap.core.prediction import Method, fit_map
from designmap.core.stand_means import predict_stands
from studies import outside
from studies.validation.estates import LASER, Estate, laser_estate, simulated_estate
from tools.reporting import Bars, Miss, print_table

PLOTS_A_CASE = 3000  # over all its samples: 30 of 100 plots, 10 of 300
MOST_REPLICATES = 40
HECTARE = 10_000
HEADERS = ["RMSE", "Zonal mean of the map", "Stated / true", "Coverage, %", "Without a plot, %"]
HEADERS += ["Under 1 ha: stated / true", "coverage, %"]
KNOWN = {
    "zsd, 300 plots, proxies zq90, pzabove2: RMSE over that of the map's zonal mean": Miss(
        1.02, "The map has the same smooth regression, and little here differs between stands."
    )
}

Drawn = tuple[np.ndarray, Optional[np.ndarray]]
"""The cells that are plots, and their densities if these differ."""

Draw = Callable[[Estate, int, np.random.Generator], Drawn]


def simple(estate: Estate, size: int, rng: np.random.Generator) -> Drawn:
    return rng.choice(estate.forest, size, replace=False), None


def clusters(estate: Estate, size: int, rng: np.random.Generator) -> Drawn:
    """Squares of four plots, 40 m apart."""
    steps = 2 * np.array([0, 1, estate.grid.columns, estate.grid.columns + 1])
    cells = np.unique(rng.choice(estate.forest, size // 4)[:, None] + steps)
    return cells[np.isin(cells, estate.forest)], None


def one_a_stand(estate: Estate, size: int, rng: np.random.Generator) -> Drawn:
    stands = rng.choice(np.flatnonzero(estate.forest_areas >= HECTARE), size, replace=False)
    rows = [estate.cover[stand] for stand in stands]
    cells = [rng.choice(row.indices[row.data == row.data.max()]) for row in rows]
    return estate.forest[cells], None


def denser_where_high(mark: str) -> Draw:
    """Four times as dense in the stands whose mean is above the median."""

    def draw(estate: Estate, size: int, rng: np.random.Generator) -> Drawn:
        means = estate.zonal_means(estate.layers[mark])
        densities = 1 + 3 * (estate.cover.T @ (means > np.nanmedian(means)))
        chosen = rng.choice(len(densities), size, replace=False, p=densities / densities.sum())
        return estate.forest[chosen], densities[chosen]

    return draw


@dataclass
class Outcome:
    """Replicates × stands with forest."""

    errors: np.ndarray
    zonal_errors: np.ndarray
    stated: np.ndarray
    covered: np.ndarray
    without_plot: np.ndarray
    large: np.ndarray

    def figures(self) -> list[float]:
        """Those under `HEADERS`: of the stands of a hectare or more, and then of the smaller."""
        squares = np.square([self.errors, self.zonal_errors, self.stated])
        large = self.large == 1
        true, zonal, stated = np.sqrt(squares[:, large].mean(axis=1))
        among_empty = self.covered[large & (self.without_plot == 1)].mean()
        figures = [true, zonal, stated / true, 100 * self.covered[large].mean(), 100 * among_empty]
        true, _, stated = np.sqrt(squares[:, ~large].mean(axis=1))
        return [*figures, stated / true, 100 * self.covered[~large].mean()]


def repeat(
    estate: Estate, mark: str, proxies: list[str], size: int, draw: Draw = simple
) -> Outcome:
    rng = np.random.default_rng(size)
    truth = estate.zonal_means(estate.layers[mark])
    large = estate.forest_areas >= HECTARE
    centres = estate.grid.centres()
    stack = estate.stack(proxies)
    results = []
    for _ in range(min(math.ceil(PLOTS_A_CASE / size), MOST_REPLICATES)):
        cells, densities = draw(estate, size, rng)
        sample = Survey(
            estate.layers[mark].ravel()[cells],
            centres[cells],
            probabilities=densities,
            proxies=stack.reshape(len(centres), -1)[cells],
        )
        means = predict_stands(sample, estate.stands, estate.rasters(proxies))
        fitted = fit_map(sample, Method(diameters=False))
        mapped = fitted.predict_grid(estate.grid, stack if proxies else None, False)[0]
        covered = (means.low <= truth) & (truth <= means.high)
        errors = [means.value - truth, estate.zonal_means(mapped) - truth]
        columns = [*errors, means.rmse, covered, means.counts == 0, large]
        results.append(np.array(columns)[:, np.isfinite(truth)])
    return Outcome(*np.stack(results, axis=1))


def judge(bars: Bars, case: str, figures: list[float]) -> None:
    true, zonal, ratio, coverage, among_empty, *small = figures
    bars.hold(f"{case}: stated over true RMSE", ratio, 0.85, 1.2)
    bars.hold(f"{case}: coverage", coverage, 91, 98)
    bars.hold(f"{case}: coverage without a plot", among_empty, least=88)
    bars.hold(f"{case}: RMSE over that of the map's zonal mean", true / zonal, most=1)
    not_understated(bars, f"{case}, under 1 ha", *small)


def judge_safety(bars: Bars, case: str, figures: list[float]) -> None:
    _, _, ratio, coverage, among_empty, *small = figures
    not_understated(bars, case, ratio, min(coverage, among_empty))
    not_understated(bars, f"{case}, under 1 ha", *small)


def not_understated(bars: Bars, case: str, ratio: float, coverage: float) -> None:
    """Where the plots say little of the stands the error may be overstated, but not understated."""
    bars.hold(f"{case}: stated over true RMSE", ratio, least=0.85)
    bars.hold(f"{case}: coverage", coverage, least=88)


def laser(bars: Bars, estate: Estate) -> None:
    """Each band as the mark, with none, either and both of the others as proxies."""
    rows = []
    for mark in estate.layers:
        others = [name for name in estate.layers if name != mark]
        for size in (100, 300):
            for proxies in ([], others[:1], others[1:], others):
                figures = repeat(estate, mark, proxies, size).figures()
                rows.append([mark, size, ", ".join(proxies) or "none", *figures])
                judge(bars, f"{mark}, {size} plots, proxies {rows[-1][2]}", figures)
    print_table(["Mark", "Plots", "Proxies", *HEADERS], rows)


def other_samples(bars: Bars, estate: Estate) -> None:
    """Other ways to lay out the plots, with the top height as the mark and the cover as proxy."""
    rows = []
    for case, size, draw in (
        ("Few plots", 20, simple),
        ("Many plots", 2000, simple),
        ("Clusters of four", 200, clusters),
        ("One plot in each of some stands", 100, one_a_stand),
        ("Four times as dense in tall stands", 150, denser_where_high("zq90")),
    ):
        figures = repeat(estate, "zq90", ["pzabove2"], size, draw).figures()
        rows.append([case, size, *figures])
        judge_safety(bars, case, figures)
    print_table(["Sample", "Plots", *HEADERS], rows)


def simulated(bars: Bars) -> None:
    """Skewed marks with zeros, and stands that differ far less or more than is expected."""
    rows = []
    for case, mark, between in (
        ("Height, stands alike", "height", 0.05),
        ("Height, stands unlike", "height", 2.0),
        ("Volume, 0 in clearings", "volume", 0.5),
        ("A rare species' volume", "rare", 0.5),
    ):
        estate = simulated_estate(seed=len(rows) + 10, between=between)
        figures = repeat(estate, mark, ["canopy"], 150).figures()
        rows.append([case, *figures])
        judge_safety(bars, case, figures)
    print_table(["Simulated estate, 150 plots", *HEADERS], rows)


def main() -> int:
    bars = Bars(KNOWN)
    if outside.has(*LASER):
        estate = laser_estate()
        laser(bars, estate)
        other_samples(bars, estate)
    simulated(bars)
    return bars.verdict()


if __name__ == "__main__":
    sys.exit(main())
