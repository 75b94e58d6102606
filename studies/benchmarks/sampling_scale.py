"""How the time and the memory of one draw grow from 10,000 to 100,000 points, a tenth sampled."""

from __future__ import annotations

import time
import tracemalloc
from collections.abc import Callable

import numpy as np

from designmap.core.sampling import DESIGNS, Design
from tools.reporting import Bars, print_table

SMALL, LARGE = 10_000, 100_000
ROUNDS = 3
MOST_TIME_RATIO = 20
MOST_BYTES_A_POINT = 1000  # an N × N matrix of single bits would take 12,500


def job(kind: type[Design], count: int, unequal: bool) -> Callable[[], object]:
    """Setting up and drawing, on simulated trees that are denser towards one corner."""
    rng = np.random.default_rng(1)
    xy = rng.random((count, 2)) ** 1.5 * count**0.5
    measure = rng.lognormal(0, 0.5, count) if unequal else None
    return lambda: kind(count // 10).fit(xy, measure).draw(rng)


def seconds(work: Callable[[], object]) -> float:
    """The processor time of one call, averaged over as many as fill a tenth of a second."""
    start, calls = time.process_time(), 0
    while time.process_time() - start < 0.1:
        work()
        calls += 1
    return (time.process_time() - start) / calls


def peak_bytes(work: Callable[[], object]) -> int:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def main() -> int:
    bars, rows = Bars(), []
    for kind in DESIGNS:
        for unequal in (False, True) if kind.uses_measure else (False,):
            jobs = job(kind, SMALL, unequal), job(kind, LARGE, unequal)
            small, large = np.min([[seconds(work) for work in jobs] for _ in range(ROUNDS)], axis=0)
            memory = peak_bytes(jobs[1]) / LARGE
            name = kind.describe() + (", unequal π" if unequal else "")
            rows.append((name, 1000 * small, 1000 * large, large / small, round(memory)))
            bars.hold(f"{name}: growth of the time", large / small, most=MOST_TIME_RATIO)
            bars.check(memory < MOST_BYTES_A_POINT, f"{name}: no N × N matrix")
    print_table(("Design", "10,000 (ms)", "100,000 (ms)", "Ratio", "Peak bytes a point"), rows)
    return bars.verdict()


if __name__ == "__main__":
    raise SystemExit(main())
