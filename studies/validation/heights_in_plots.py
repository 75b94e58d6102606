"""Heights from one to five height trees a plot, without tree positions."""

from __future__ import annotations

import sys

import numpy as np

from designmap.core.data.survey import Survey
from designmap.core.prediction import fit_map
from studies import outside
from tools.reporting import Bars, print_table

from .repeated import Predicted, from_each, predict_rest, samples, starred

ILOMANTSI_BARS = {1: 1.85, 2: 1.55, 3: 1.40, 5: 1.25}
THICKEST = 5


def read_trees(name: str) -> Survey:
    """The trees that have a diameter and a height."""
    table = outside.columns(name)
    known = (table["height_m"] != "") & (table["dbh_cm"] != "")
    species = table["species"][known] if "species" in table else None
    heights = table["height_m"][known].astype(float)
    diameters = table["dbh_cm"][known].astype(float)
    return Survey(heights, proxies=diameters, groups=species, plots=table["plot"][known])


def simulated_trees() -> Survey:
    """Three species in 80 plots of 15 trees; a plot of thick trees is taller at any diameter."""
    rng = np.random.default_rng(1)
    plots = np.repeat(np.arange(80), 15)
    species = rng.integers(0, 3, len(plots))
    ages = rng.normal(0, 0.3, 80)[plots]
    diameters = 22 * np.exp(ages + rng.normal(0, 0.3, len(plots)))
    sites = rng.normal(0, 0.08, 80)[plots] + 0.25 * ages + np.array([0, 0.1, -0.12])[species]
    curves = (diameters / (1.3 + 0.17 * diameters)) ** 2 * np.exp(sites)
    heights = 1.3 + curves + rng.normal(0, 0.35, len(plots)) * np.sqrt(curves)
    return Survey(heights, proxies=diameters, groups=species, plots=plots)


def volume_bias(census: Survey, ours: Predicted) -> float:
    """The mean error of Σ d²·h over the unmeasured trees, in percent."""
    squares = np.where(np.isnan(ours.values), np.nan, census.proxies[:, 0] ** 2)
    sums = np.nansum(squares * ours.values, axis=1) / np.nansum(squares * census.marks, axis=1)
    return float(100 * (sums.mean() - 1))


def plot_mean_ratio(census: Survey, size: int) -> float:
    """Stated over true RMSE of the mean height of each plot's five thickest trees."""
    plots = np.unique(census.plots.astype(str), return_inverse=True)[1]
    order = np.lexsort((-census.proxies[:, 0], plots))
    ranks = np.arange(len(plots)) - np.searchsorted(plots[order], plots[order])
    weights = (ranks < THICKEST)[np.argsort(order)] / THICKEST
    stated = []
    errors = []
    for measured in samples(from_each(census.plots, size)):
        survey = census.replace(marks=np.where(measured, census.marks, np.nan))
        fitted = fit_map(survey)
        stated.append(fitted.sum_rmse(survey, weights)[1])
        errors.append(
            np.bincount(plots, weights * (fitted.predict_rows(survey).value - census.marks))
        )
    return float(np.sqrt(np.mean(np.square(stated)) / np.mean(np.square(errors))))


def by_number_of_trees(bars: Bars) -> None:
    cases = {"simulated": simulated_trees()}
    if outside.has("inventories/ilomantsi_heights.csv"):
        cases["ilomantsi"] = read_trees("inventories/ilomantsi_heights.csv")
    rows = []
    for name, census in cases.items():
        for size, bar in ILOMANTSI_BARS.items():
            ours = predict_rest(census, from_each(census.plots, size))
            bias = volume_bias(census, ours)
            of_means = plot_mean_ratio(census, size)
            case = f"{name}, {size} a plot"
            if name == "ilomantsi":
                bars.check(ours.rmse <= bar, f"{case}: RMSE")
            bars.check(abs(bias) <= 2, f"{case}: sum of d²h")
            bars.check(0.9 <= ours.ratio <= 1.15, f"{case}: stated over true RMSE")
            bars.check(0.8 <= of_means <= 1.25, f"{case}: stated over true RMSE of a plot's mean")
            rows.append(
                [starred(name), size, ours.rmse, ours.ratio, ours.coverage(), bias, of_means]
            )
    figures = ["RMSE (m)", "stated / true", "coverage %", "error of Σ d²h, %"]
    print_table(["Plots", "Height trees a plot", *figures, "top height: stated / true"], rows)


def species_and_plots(bars: Bars) -> None:
    census = read_trees("inventories/ufc_trees.csv")
    rows = []
    for size in (1, 2):
        draw = from_each(census.plots, size)
        both = predict_rest(census, draw)
        species = predict_rest(census.replace(plots=None), draw)
        plots = predict_rest(census.replace(groups=None), draw)
        excess, error = both.excess_over(min(species, plots, key=lambda alone: alone.rmse))
        bars.check(excess <= 2 * error, f"ufc, {size} a plot: both against either")
        bars.check(0.9 <= both.ratio <= 1.15, f"ufc, {size} a plot: stated over true RMSE")
        errors = [species.rmse, plots.rmse, both.rmse, f"{excess:+.3f} ± {error:.3f}"]
        rows.append([starred("ufc"), size, *errors, both.ratio, both.coverage()])
    figures = [
        "RMSE (m): species",
        "plot",
        "both",
        "less the better",
        "stated / true",
        "coverage %",
    ]
    print_table(["Plots", "Height trees a plot", *figures], rows)


def main() -> int:
    bars = Bars()
    by_number_of_trees(bars)
    if outside.has("inventories/ufc_trees.csv"):
        species_and_plots(bars)
    return bars.verdict()


if __name__ == "__main__":
    sys.exit(main())
