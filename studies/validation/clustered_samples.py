"""The stated error between clusters, when whole clusters are drawn and none is declared."""

from __future__ import annotations

import sys
from collections.abc import Iterator

import numpy as np

from designmap.core.data.survey import Survey
from studies import outside
from tools.reporting import Bars, print_table

from .repeated import predict_rest, starred, whole

REAL = {"zberg": (15, 25, 36), "quatre_montagnes": (8, 12, 18)}


def simulated_trees(spread: float, wave: float) -> tuple[Survey, np.ndarray]:
    """Five trees in each of 200 plots. Plots differ by 3.5 m, and their trees by 1.2 m.

    Args:
        spread: How far the trees' positions scatter about their plot's centre, in metres.
        wave: The amplitude of a smooth surface under the plots, in metres.
    """
    rng = np.random.default_rng(1)
    plots = np.repeat(np.arange(200), 5)
    centres = rng.uniform(0, 3000, (200, 2))
    levels = 24 + wave * np.sin(centres / 600).prod(axis=1) + rng.normal(0, 3.5, 200)
    xy = centres[plots] + rng.normal(0, spread, (1000, 2))
    return Survey(levels[plots] + rng.normal(0, 1.2, 1000), xy), plots


def cases() -> Iterator[tuple[str, Survey, np.ndarray, tuple[int, ...]]]:
    for name, sizes in REAL.items():
        if outside.has(f"data/{name}_plots.csv"):
            table = outside.columns(f"data/{name}_plots.csv")
            xy = np.column_stack([table["x"], table["y"]]).astype(float)
            yield name, Survey(table["basal_area_m2_ha"].astype(float), xy), table["cluster"], sizes
    yield "simulated, at plot centres", *simulated_trees(0, 0), (12, 40)
    yield "simulated, at centres on a wave", *simulated_trees(0, 12), (12, 40)
    yield "simulated, mapped in plots", *simulated_trees(5, 0), (12, 40)


def main() -> int:
    bars = Bars()
    rows = []
    for name, census, clusters, sizes in cases():
        for size in sizes:
            ours = predict_rest(census, whole(clusters, size))
            bars.check(0.9 <= ours.ratio <= 1.15, f"{name}, {size}: stated over true RMSE")
            bars.check(92 <= ours.coverage() <= 98, f"{name}, {size}: coverage")
            rows.append([starred(name), size, ours.rmse, ours.ratio, ours.coverage()])
    print_table(["Data", "Clusters drawn", "RMSE", "stated / true", "coverage %"], rows)
    return bars.verdict()


if __name__ == "__main__":
    sys.exit(main())
