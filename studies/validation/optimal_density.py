"""The mean squared error of a total under three densities, against eq. 8 of Rodríguez and Ávila."""

from __future__ import annotations

import numpy as np

from designmap.core.estimation import estimate_area_total
from designmap.core.sampling import IndependentPlots, optimal_importance
from tools.reporting import Bars, print_table

from .area_totals import SIZE, Surface

REPLICATES = 20_000


def main() -> int:
    """A simulated field Z = mean + sd·ε, with ε standard normal and independent between cells."""
    bars = Bars()
    y, x = np.indices((50, 50)) / 50
    mean = Surface("", 1 + 20 * np.exp(-((x - 0.3) ** 2 + (y - 0.6) ** 2) / 0.03))
    sd, rng, rows = 0.5 + 6 * x**2, np.random.default_rng(2), []
    square, total_square = mean.values**2 + sd**2, mean.values.sum() ** 2 + (sd**2).sum()
    for label, importance in (
        ("even", np.ones_like(sd)),
        ("mean alone", optimal_importance(mean.values)),
        ("√(mean² + sd²)", optimal_importance(mean.values, sd)),
    ):
        design = IndependentPlots(SIZE).fit(mean.region, importance, mean.grid)
        theory = ((square * importance.sum() / importance).sum() - total_square) / SIZE
        errors = np.empty(REPLICATES)
        for replicate in range(REPLICATES):
            field = Surface("", mean.values + sd * rng.standard_normal(sd.shape))
            xy, density = design.draw(rng)
            estimate = estimate_area_total(xy, field.at(xy), design.region, density=density)
            errors[replicate] = estimate.whole.total - field.values.sum()
        mse = float((errors**2).mean())
        rows.append((label, theory, mse, mse / theory))
        slack = 4 * (errors**2).std() / np.sqrt(REPLICATES)
        bars.check(abs(mse - theory) < slack, f"the MSE with density {label} is that of eq. 8")
    bars.check(rows[2][2] < min(rows[0][2], rows[1][2]), "the optimal density has the least MSE")
    print_table(("Density", "MSE by eq. 8", "MSE simulated", "Ratio"), rows)
    return bars.verdict()


if __name__ == "__main__":
    raise SystemExit(main())
