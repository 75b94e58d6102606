"""Basal area from dozens of laser and satellite metrics, against ridge regression."""

from __future__ import annotations

import sys
from collections.abc import Iterator

import numpy as np

from designmap.core.data.survey import Survey
from studies import outside
from tools.reporting import Bars, print_table

from .repeated import predict_rest, rival_rmse, simple, starred


def ridge(proxies: np.ndarray, marks: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """On standardised proxies, with the penalty of least leave-one-out error."""
    centres = proxies.mean(axis=0)
    spreads = np.where(np.ptp(proxies, axis=0) > 0, proxies.std(axis=0), np.inf)
    left, singular, right = np.linalg.svd((proxies - centres) / spreads, full_matrices=False)
    centred = marks - marks.mean()

    def held_out_error(penalty: float) -> float:
        hat = (left * singular**2 / (singular**2 + penalty)) @ left.T + 1 / len(marks)
        return float(np.sum(((marks - hat @ marks) / (1 - hat.diagonal())) ** 2))

    penalty = min(np.geomspace(0.1, 1e4, 31), key=held_out_error)
    slopes = right.T @ (singular / (singular**2 + penalty) * (left.T @ centred))
    return marks.mean() + (wanted - centres) / spreads @ slopes


def simulated_plots() -> Survey:
    """Forty noisy metrics of four traits, two of which make the mark."""
    rng = np.random.default_rng(1)
    traits = rng.normal(size=(200, 4))
    metrics = traits @ rng.normal(size=(4, 40)) + rng.normal(size=(200, 40))
    marks = 35 + traits[:, :2] @ [8, 5] + rng.normal(0, 6, 200)
    return Survey(marks, rng.uniform(0, 5000, (200, 2)), proxies=metrics)


def inventories() -> Iterator[tuple[str, Survey]]:
    """In the files, the identifier, x, y and the mark come first, and the metrics after them."""
    for name in ("moscow_plots", "quatre_montagnes_metrics"):
        if outside.has(f"data/{name}.csv"):
            table = np.array(outside.numbers(f"data/{name}.csv").tolist())
            yield name, Survey(table[:, 3], table[:, 1:3], proxies=table[:, 4:])
    yield "simulated", simulated_plots()


def main() -> int:
    bars = Bars()
    rows = []
    for name, census in inventories():
        for size in (30, 70):
            draw = simple(len(census), size)
            ours = predict_rest(census, draw)
            rival = rival_rmse(census, draw, ridge)
            bars.check(ours.rmse <= 1.03 * rival, f"{name}, n = {size}: RMSE against ridge")
            bars.check(ours.coverage() >= 92, f"{name}, n = {size}: coverage")
            figures = [ours.rmse, rival, ours.ratio, ours.coverage()]
            rows.append([starred(name), census.proxies.shape[1], size, *figures])
    print_table(["Plots", "Proxies", "n", "RMSE", "ridge", "stated / true", "coverage %"], rows)
    return bars.verdict()


if __name__ == "__main__":
    sys.exit(main())
