"""The evidence for each place where DesignMap departs from a paper's text."""

from __future__ import annotations

import itertools

import numpy as np

from designmap.core.arrays import Floats
from designmap.core.prediction import InverseDistance
from designmap.core.progress import silent
from designmap.core.sampling import SimpleRandom
from designmap.core.study import (
    MomentKind,
    Pattern,
    Population,
    Surface,
    design_moments,
    simulate_points,
    simulate_population,
    simulate_survey,
)
from designmap.core.study.batch import Batch
from designmap.core.study.patterns import clusters
from studies import outside
from tools.reporting import Bars, print_table

from .fattorini import DESIGNS, POWERS, TABLES, Setting, designs_for, papers_method, published

STANDS = 20


def mean_rmses(xy: Floats, surface: Surface, rng: np.random.Generator) -> list[float]:
    population, design = Population(xy, surface.at(xy)), SimpleRandom(100).fit(xy)
    return [
        simulate_survey(population, design, papers_method(power), 200, rng).mean_rmse
        for power in POWERS
    ]


def compare_readings(pattern: str, readings: dict[str, list[list[float]]], bars: Bars) -> None:
    """Each reading's mean RMSEs, over several stands, beside the paper's. Ours is the first."""
    paper = np.array([published()[Setting("F1", pattern, p, 1000, "simple")][1] for p in POWERS])
    rows: list[list[object]] = [["paper", *(f"{value:.2f}" for value in paper)]]
    for name, values in readings.items():
        spans = np.percentile(values, [50, 0, 100], axis=0).T
        rows.append([name, *("{:.2f} ({:.2f} to {:.2f})".format(*span) for span in spans)])
    print(f"Mean RMSE, {pattern} points, N = 1,000: median and range of {STANDS} stands\n")
    print_table(("Reading", *(f"Power {power}" for power in POWERS)), rows)
    ours, other = (np.abs(np.median(values, axis=0) - paper) for values in readings.values())
    bars.check((ours < other).all(), f"our reading is nearer to the table for {pattern} points")


def surface_and_clusters(bars: Bars, rng: np.random.Generator) -> None:
    stands = [simulate_points(Pattern.RANDOM, 1000, rng) for _ in range(STANDS)]
    surfaces = {"F1 without the outer square": Surface.F1, "F1 as printed": Surface.F1_PRINTED}
    readings = {name: [mean_rmses(xy, f, rng) for xy in stands] for name, f in surfaces.items()}
    compare_readings("random", readings, bars)
    spreads = {"0.025 as a standard deviation": 0.025, "0.025 as a variance": 0.025**0.5}
    readings = {
        name: [mean_rmses(clusters(1000, spread, rng), Surface.F1, rng) for _ in range(STANDS)]
        for name, spread in spreads.items()
    }
    compare_readings("clustered", readings, bars)


def cluster_centres(rng: np.random.Generator) -> None:
    """How much F2's error depends on where the ten clusters fall."""
    stands = [simulate_points(Pattern.CLUSTERED, 1000, rng) for _ in range(STANDS)]
    found = [mean_rmses(xy, Surface.F2, rng)[0] for xy in stands]
    paper = published()[Setting("F2", "clustered", 2, 1000, "simple")][1]
    print(f"Mean RMSE of F2 on {STANDS} clustered stands, power 2, N = 1,000:\n")
    print_table(
        ("paper", "least", "median", "greatest"), [(paper, *np.percentile(found, [0, 50, 100]))]
    )


def error_at_measured_points(bars: Bars, rng: np.random.Generator) -> None:
    """The bias of the RMSE estimator, with eq. 5.1 at measured points and with 0 there."""
    xy, paper, rows = simulate_points(Pattern.REGULAR, 1000, rng), published(), []
    marks, everything = Surface.F1.at(xy), slice(0, len(xy))
    for name, design in zip(DESIGNS, designs_for(xy)):
        samples = design.draw_many(rng, 1000)
        batch = Batch(xy, marks, samples, np.float64)
        for power in POWERS[1:]:
            smoothed = batch.smoothed(InverseDistance(power), everything, silent)
            predicted = np.where(samples, marks[:, None], smoothed)
            rmse = np.sqrt(np.mean((predicted - marks[:, None]) ** 2, axis=1))
            stated = np.abs(predicted - batch.nearest(everything, silent))
            biases = [np.abs(s.mean(axis=1) - rmse).mean() for s in (stated, stated * ~samples)]
            rows.append(
                (name, power, paper[Setting("F1", "regular", power, 1000, name)][2], *biases)
            )
    print("Mean absolute bias of the RMSE estimator, F1, regular points, N = 1,000:\n")
    print_table(("Design", "Power", "paper", "eq. 5.1", "0 at measured points"), rows)
    tabled, printed, zero = np.array([row[2:] for row in rows]).T
    nearer = np.abs(zero - tabled).max() < np.abs(printed - tabled).max()
    bars.check(nearer, "the tables count a stated RMSE of 0 at measured points")


def jamming(bars: Bars, rng: np.random.Generator) -> None:
    """Place points as the paper says, keeping those at least 1000^-1/2 from all earlier ones."""
    kept, rows = np.empty((0, 2)), []
    for tried, point in enumerate(rng.random((1_000_000, 2)), 1):
        if not len(kept) or ((kept - point) ** 2).sum(axis=1).min() >= 1 / 1000:
            kept = np.vstack([kept, point])
        if tried in (10_000, 100_000, 1_000_000):
            rows.append((f"{tried:,}", len(kept)))
    print_table(("Points tried", "Points placed at the printed distance"), rows)
    bars.check(len(kept) < 1000, "the printed distance leaves no room for 1,000 points")


def constant_c(bars: Bars) -> None:
    """Vagheggini's c is P(i and k sampled, j not) ÷ (n/N); count the samples."""
    rows = []
    for count, size in ((8, 3), (10, 4), (12, 9)):
        samples = list(itertools.combinations(range(count), size))
        counted = np.mean([0 not in s and 1 in s and 2 in s for s in samples]) * count / size
        factor = (count - size) / ((count - 1) * (count - 2))
        rows.append((count, size, float(counted), factor * (size - 1), factor * (count - size)))
        bars.check(np.isclose(counted, factor * (size - 1)), f"c has n - 1 for N = {count}")
    print_table(("N", "n", "c, counted", "with n - 1", "as printed"), rows)


def approximations(rng: np.random.Generator) -> None:
    """The first-order moments against enumeration, for 16 points and n = 6."""
    stand = simulate_population(16, Pattern.REGULAR, Surface.F2, rng)
    rows = []
    for power in (0.001, 1, 2, 4):
        for side in (1, 1000):
            population = Population(stand.xy * side, stand.marks)
            design = SimpleRandom(6).fit(population.xy)
            given, always, exact = (
                design_moments(population, design, InverseDistance(power), kind)
                for kind in MomentKind
            )
            gaps = given.expected - exact.expected_unmeasured, always.expected - exact.expected
            ratios = given.variance / exact.variance_unmeasured, always.variance / exact.variance
            pairs = [(np.abs(gap).max(), np.median(r)) for gap, r in zip(gaps, ratios)]
            rows.append([f"{power:g}", side, *(f"{v:.2f}" for v in itertools.chain(*pairs))])
    headers = ("largest error of the expectation", "median variance ÷ exact")
    names = [f"{who}: {what}" for who in ("Bruno", "Vagheggini") for what in headers]
    print_table(("Power", "Side of the square", *names), rows)


def main() -> int:
    bars = Bars()
    if outside.has(TABLES):
        surface_and_clusters(bars, np.random.default_rng(1))
        error_at_measured_points(bars, np.random.default_rng(4))
        cluster_centres(np.random.default_rng(5))
    jamming(bars, np.random.default_rng(2))
    constant_c(bars)
    approximations(np.random.default_rng(3))
    return bars.verdict()


if __name__ == "__main__":
    raise SystemExit(main())
