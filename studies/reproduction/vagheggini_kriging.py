"""Vagheggini et al. (2016): inverse distance, Gaussian kernel, kriging and the sample mean."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from designmap.core.arrays import Floats
from designmap.core.covariance import CovarianceModel
from designmap.core.geostatistics import OrdinaryKriging, Variogram, fit_reml
from designmap.core.prediction import GaussianKernel, InverseDistance, SampleMean
from designmap.core.sampling import Design, ProportionalToSize, SimpleRandom
from designmap.core.study import (
    Pattern,
    Population,
    RandomField,
    simulate_population,
    simulate_proxy,
)
from designmap.core.study.moments import default_bandwidth
from studies.validation.stands import has_stand, read_stand
from tools.reporting import Bars, Miss, print_table

METHODS = ("Sample mean", "d^-2", "Gaussian", "Kriging")
KATTEGAT = {0.1: (2.47, 2.06, 2.63), 0.4: (1.21, 1.02, 1.08)}
"""The ends of the paper's ranges of RMSE for the three spatial predictors."""
KNOWN = {
    "Kattegat at 0.40, Gaussian: RMSE over the paper's": Miss(
        1.23, "The paper gives no bandwidth, so ours may differ."
    )
}
FIELDS = (
    RandomField(CovarianceModel.EXPONENTIAL, 2, 4, 0.7 / 3),
    RandomField(CovarianceModel.GAUSSIAN, 2, 4, 0.7 / 3**0.5),
    RandomField(CovarianceModel.NUGGET, 2, 4),
)
CORRELATIONS = (None, 0.35, 0.5, 0.85)
POPULATIONS = 100
SAMPLES = 3
KATTEGAT_SAMPLES = 400


def errors(
    population: Population,
    design: Design,
    model: CovarianceModel | None,
    samples: int,
    rng: np.random.Generator,
) -> Floats:
    """Samples × predictors × points, 0 where measured. Kriging is told `model`, if there is one."""
    bandwidth = default_bandwidth(population, design.size)
    result = np.zeros((samples, len(METHODS), len(population)))
    for table, measured in zip(result, design.draw_many(rng, samples).T):
        xy, marks = population.xy[measured], population.marks[measured]
        if model is None:
            variogram = None
        elif model is CovarianceModel.NUGGET:
            variogram = Variogram.flat(1)
        else:
            variogram = fit_reml(xy, marks, [model])
        predictors = [
            SampleMean().fit(xy, marks, 1 / design.probabilities[measured]),
            InverseDistance(2).fit(xy, marks),
            GaussianKernel(bandwidth).fit(xy, marks),
            OrdinaryKriging(variogram).fit(xy, marks),
        ]
        predicted = np.array([each.predict(population.xy[~measured]) for each in predictors])
        table[:, ~measured] = predicted - population.marks[~measured]
    return result


def kattegat(bars: Bars, rng: np.random.Generator) -> None:
    stand = read_stand("kattegat")
    population, rows = Population(stand.xy, stand.marks), []
    for fraction in np.arange(1, 9) / 20:
        design = SimpleRandom(round(fraction * len(population))).fit(population.xy)
        table = errors(population, design, None, KATTEGAT_SAMPLES, rng)
        rmse = np.median(np.sqrt((table**2).mean(axis=0)), axis=1)
        bias = np.median(table.mean(axis=0), axis=1)
        paper = KATTEGAT.get(fraction, ())
        rows.append((f"{fraction:.2f}", design.size, *fixed(rmse), joined(paper), joined(bias)))
        case = f"Kattegat at {fraction:.2f}"
        bars.hold(f"{case}: the sample mean over the next worst", rmse[0] / rmse[1:].max(), least=1)
        for method, ours, theirs in zip(METHODS[1:], rmse[1:], paper):
            bars.hold(f"{case}, {method}: RMSE over the paper's", ours / theirs, 0.9, 1.1)
    print(f"Kattegat salinity: medians over the points, {KATTEGAT_SAMPLES} samples each\n")
    print_table(("Fraction", "n", *METHODS, "Paper, last three", "Bias of the four"), rows)


def simulated(bars: Bars, field: RandomField, rng: np.random.Generator) -> list[Sequence[object]]:
    populations = [simulate_population(225, Pattern.GRID, field, rng) for _ in range(POPULATIONS)]
    rows: list[Sequence[object]] = []
    for size in (11, 22, 34):
        for rho in CORRELATIONS:
            table = np.concatenate(
                [
                    errors(each, design_for(each, size, rho, rng), field.model, SAMPLES, rng)
                    for each in populations
                ]
            )
            rmse, bias = np.sqrt((table**2).mean(axis=(0, 2))), table.mean(axis=(0, 2))
            name = field.model.describe()
            rows.append((name, size, f"ρ = {rho}" if rho else "equal", *fixed(rmse), joined(bias)))
            if field.model is not CovarianceModel.NUGGET:
                bars.check(rmse.argmax() == 0, f"{name}, n = {size}: the sample mean is worst")
    return rows


def design_for(
    population: Population, size: int, rho: float | None, rng: np.random.Generator
) -> Design:
    if rho is None:
        return SimpleRandom(size).fit(population.xy)
    return ProportionalToSize(size).fit(population.xy, simulate_proxy(population.marks, rho, rng))


def fixed(values: Floats | Sequence[float]) -> list[str]:
    return [f"{round(float(value), 2) + 0.0:.2f}" for value in values]


def joined(values: Floats | Sequence[float]) -> str:
    return ", ".join(fixed(values))


def main() -> int:
    bars, rng = Bars(KNOWN), np.random.default_rng(2016)
    if has_stand("kattegat"):
        kattegat(bars, rng)
    rows = [row for field in FIELDS for row in simulated(bars, field, rng)]
    print(f"Simulated fields: RMSE over {POPULATIONS} populations, {SAMPLES} samples from each\n")
    print_table(("Field", "n", "Probabilities", *METHODS, "Bias of the four"), rows)
    return bars.verdict()


if __name__ == "__main__":
    raise SystemExit(main())
