"""How much of a preferential sample's bias the full likelihood removes, on simulated fields."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from designmap.core.arrays import Floats
from designmap.core.covariance import CovarianceModel
from designmap.core.data.grid import Bounds, Grid
from designmap.core.geostatistics import ConvexArea, OrdinaryKriging, fit_preferential
from designmap.core.study import RandomField
from tools.reporting import Bars, print_table

SIZE = 100
FIELDS = 30
SQUARE = ConvexArea([(0, 0), (1, 0), (1, 1), (0, 1)])
PAPER = RandomField(CovarianceModel.GAUSSIAN, 0, 5, 0.1)
ROUGH = RandomField(CovarianceModel.EXPONENTIAL, 0, 1.5, 0.15)


class Case(NamedTuple):
    """A field, how it is sampled, and what the fit is told."""

    name: str
    field: RandomField
    preference: float
    clustering: float = 0
    model: CovarianceModel | None = None
    boundary: bool = True
    clustered: bool | None = None
    noise: float = 0


def one_field(case: Case, rng: np.random.Generator) -> list[float]:
    """Errors of three means, the fitted parameters, and whether each interval holds the truth."""
    cells = Grid.covering(Bounds(0, 0, 1, 1), 1 / 70).centres()
    xy = cells + rng.uniform(-0.5, 0.5, cells.shape) / 70
    marks = case.field.simulate(xy, rng)
    logs = case.preference * marks
    if case.clustering:
        logs += case.clustering * RandomField(case.field.model, 0, 1, 0.15).simulate(xy, rng)
    rows = rng.choice(len(xy), SIZE, replace=False, p=np.exp(logs) / np.exp(logs).sum())
    seen = marks[rows] + rng.normal(0, case.noise, SIZE)
    model = case.field.model if case.model is None else case.model
    fit = fit_preferential(xy[rows], seen, SQUARE if case.boundary else None, model, case.clustered)
    kriged = OrdinaryKriging().fit(xy[rows], seen).predict(xy).mean()
    return [
        *(mean - marks.mean() for mean in (fit.naive_mean, kriged, fit.mean)),
        fit.preference,
        fit.variogram.sill,
        fit.variogram.range,
        abs(fit.preference - case.preference) <= 1.96 * fit.preference_se,
        abs(fit.mean - marks.mean()) <= 1.96 * fit.mean_se,
        fit.finds_clustering,
    ]


def study(cases: list[Case]) -> list[Floats]:
    """Run the cases and print their table. Each result has a row for each field."""
    results, rows = [], []
    for case in cases:
        rng = np.random.default_rng(7)
        table = np.array([one_field(case, rng) for _ in range(FIELDS)])
        results.append(table)
        bias, fitted = table[:, :3].mean(axis=0), np.median(table[:, 3:6], axis=0)
        rmse = np.sqrt((table[:, [0, 2]] ** 2).mean(axis=0))
        shares = [round(100 * share) for share in table[:, 6:].mean(axis=0)]
        rows.append((case.name, *bias, *rmse, *fitted, *shares))
    errors = ("Bias: plain", "kriged", "corrected", "RMSE: plain", "corrected")
    percent = ("ξ₁ held, %", "Mean held, %", "Crowding found, %")
    print_table(("Case", *errors, "Median ξ₁", "sill", "range", *percent), rows)
    return results


def check(cases: list[Case]) -> int:
    """Hold the cases to the bars; one that forces ξ₂ to a wrong value is only shown."""
    bars = Bars()
    for case, table in zip(cases, study(cases)):
        plain, _, corrected, *_, held, _, _ = table.mean(axis=0)
        if case.preference:
            bars.check(abs(corrected) <= abs(plain) / 2, f"{case.name}: half the bias removed")
        elif case.clustered is None:
            bars.check(held >= 0.85, f"{case.name}: the interval holds 0 in 85 % of the fields")
    return bars.verdict()


def main() -> int:
    return check(
        [
            Case("Gaussian, ξ₁ = 0.4", PAPER, 0.4),
            Case("exponential, ξ₁ = 1.5", ROUGH, 1.5),
            Case("Gaussian, ξ₁ = 0", PAPER, 0),
            Case("exponential, ξ₁ = 0", ROUGH, 0),
        ]
    )


if __name__ == "__main__":
    raise SystemExit(main())
