"""10,000 simulated surveys at once, against loops that predict one sample at a time.

A loop takes as long for one sample as for the next, so each is timed on a tenth of the samples.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from functools import partial

import numpy as np

from designmap.core.prediction import ErrorEstimator, Function, InverseDistance, Method
from designmap.core.sampling import SimpleRandom
from designmap.core.study import Pattern, Surface, simulate_population, simulate_survey
from designmap.core.study.replicates import Trial
from tools.reporting import Bars, print_table

REPLICATES = 10_000
LOOPED = 1_000
PAPERS = Method(Function.INVERSE_DISTANCE, 3, error=ErrorEstimator.NEAREST_NEIGHBOUR)
CROSS_VALIDATED = Method(Function.INVERSE_DISTANCE, 3)

Approach = Callable[[int], float]
"""Takes the number of replicates and returns the mean RMSE."""


class Stand:
    """N = 1,000 and n = 100. Every approach draws the same samples."""

    def __init__(self) -> None:
        rng = np.random.default_rng(1)
        self.population = simulate_population(1000, Pattern.RANDOM, Surface.F1, rng)
        self.design = SimpleRandom(100).fit(self.population.xy)

    def batched(self, method: Method, replicates: int) -> float:
        rng = np.random.default_rng(2)
        return simulate_survey(self.population, self.design, method, replicates, rng).mean_rmse

    def one_map_each(self, method: Method, replicates: int) -> float:
        samples = self.design.draw_many(np.random.default_rng(2), replicates)
        trial = Trial(self.population, self.design.probabilities, method)
        trial.fit_each(samples)
        return trial.accuracy().mean_rmse

    def predictions_only(self, replicates: int) -> float:
        """Less work than the other approaches: no stated RMSE and no interval."""
        xy, marks = self.population.xy, self.population.marks
        squares = np.zeros(len(xy))
        for measured in self.design.draw_many(np.random.default_rng(2), replicates).T:
            fitted = InverseDistance(3).fit(xy[measured], marks[measured])
            squares[~measured] += (fitted.predict(xy[~measured]) - marks[~measured]) ** 2
        return float(np.sqrt(squares / replicates).mean())


def timed(approach: Approach, replicates: int) -> tuple[np.ndarray, float]:
    """The median clock and processor seconds that `REPLICATES` take, and the approach's result."""
    seconds = []
    for _ in range(3):
        start = np.array([time.perf_counter(), time.process_time()])
        rmse = approach(replicates)
        seconds.append(np.array([time.perf_counter(), time.process_time()]) - start)
    return np.median(seconds, axis=0) * REPLICATES / replicates, rmse


def main() -> int:
    stand, bars, rows = Stand(), Bars(), []
    expected = stand.batched(PAPERS, LOOPED)
    for name, method, loop, held in (
        ("nearest-neighbour RMSE", PAPERS, partial(stand.one_map_each, PAPERS), True),
        (
            "cross-validated RMSE",
            CROSS_VALIDATED,
            partial(stand.one_map_each, CROSS_VALIDATED),
            True,
        ),
        ("nearest-neighbour RMSE; the loop only predicts", PAPERS, stand.predictions_only, False),
    ):
        ours, _ = timed(partial(stand.batched, method), REPLICATES)
        theirs, rmse = timed(loop, LOOPED)
        rows.append((name, ours[0], theirs[0], *(theirs / ours)))
        bars.check(abs(rmse / expected - 1) < 1e-5, f"the approaches agree: {name}")
        if held:
            bars.hold(f"{name}: time of the loop over the batch", theirs[0] / ours[0], least=10)
    print(f"{REPLICATES:,} replicates, N = 1,000, n = 100, power 3:\n")
    print_table(("With the", "Batched (s)", "Loop (s)", "Ratio", "Ratio of processor time"), rows)
    return bars.verdict()


if __name__ == "__main__":
    raise SystemExit(main())
