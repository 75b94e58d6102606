"""The case study of Vagheggini et al. (2016): salinity at 70 stations in the Kattegat."""

from __future__ import annotations

import numpy as np

from designmap.core.prediction import Function, Method
from designmap.core.sampling import SimpleRandom
from designmap.core.study import (
    Population,
    simulate_survey,
)
from studies import outside
from tools.reporting import Bars, print_table

from .fattorini import papers_method

SEED = 2016
KATTEGAT = {0.10: 2.47, 0.40: 1.21}


def main() -> int:
    bars, rng = Bars(), np.random.default_rng(SEED)
    table = outside.numbers("data/kattegat.csv")
    population = Population(np.column_stack([table["x"], table["y"]]), table["salinity"])
    mean = Method(Function.SAMPLE_MEAN, error=papers_method(2).error)
    rows = []
    for fraction in np.arange(1, 9) / 20:
        design = SimpleRandom(round(fraction * len(population))).fit(population.xy)
        weighted, plain = (
            simulate_survey(population, design, method, 10_000, rng)
            for method in (papers_method(2), mean)
        )
        median, paper = float(np.median(weighted.rmse)), KATTEGAT.get(fraction)
        if paper:
            bars.check(abs(median / paper - 1) <= 0.1, f"Kattegat at {fraction:.2f} is within 10 %")
        others = float(np.median(weighted.bias)), float(np.median(plain.rmse))
        rows.append((f"{fraction:.2f}", design.size, median, paper or "", *others))
    print("Kattegat salinity, medians over the 70 points:\n")
    print_table(("Fraction", "n", "RMSE, d^-2", "paper", "Bias, d^-2", "RMSE, sample mean"), rows)
    return bars.verdict()


if __name__ == "__main__":
    raise SystemExit(main())
