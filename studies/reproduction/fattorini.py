"""Tables 1 to 8 of Fattorini et al. (2019): 216 settings, our figures beside theirs."""

from __future__ import annotations

import csv
import itertools
import math
import time
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from designmap.core.arrays import Floats
from designmap.core.prediction import ErrorEstimator, Function, Method
from designmap.core.sampling import Design, DoublyBalanced, SimpleRandom, Stratified
from designmap.core.study import Pattern, Population, Surface
from designmap.core.study.patterns import REGULAR_SPACING, inhibit, simulate_points
from designmap.core.study.replicates import Trial
from studies import outside
from tools.reporting import Bars, Miss, print_table

PATTERNS = ("regular", "random", "trended", "clustered")
SURFACES = ("F1", "F2")
POWERS = (2, 3, 4)
SIZES = (1000, 5000, 10000)
DESIGNS = ("simple", "stratified", "doubly_balanced")
MEASURES = ("mean_abs_bias", "mean_rmse", "mean_abs_bias_of_rmse")
REPLICATES = 1000
SEED = 2019
TABLES = "oracles/fattorini_tables.csv"
KNOWN = {
    "clustered points: mean RMSEs that agree, %": Miss(
        40, "They depend on where the ten centres fall, which the paper does not give."
    )
}


class Setting(NamedTuple):
    surface: str
    pattern: str
    power: int
    size: int
    design: str


Table = dict[Setting, tuple[float, ...]]
"""The three `MEASURES` of each setting."""


def nested_points(pattern: Pattern, sizes: Sequence[int], rng: np.random.Generator) -> Floats:
    """Points of the unit square whose first `size` rows have the pattern, for each of `sizes`.

    A grid cannot be nested; all the other patterns can.
    """
    if pattern != Pattern.REGULAR:
        return simulate_points(pattern, max(sizes), rng)
    points = np.empty((0, 2))
    for size in sorted(sizes):
        points = inhibit(points, size, REGULAR_SPACING / math.sqrt(size), np.ones(2), rng)
    return points


def published() -> Table:
    """The paper's means; NaN where our copy of it is unreadable."""
    with outside.path(TABLES).open(encoding="utf-8") as file:
        return {
            Setting(
                row["surface"],
                row["pattern"],
                int(row["power"]),
                int(row["population"]),
                row["design"],
            ): tuple(float(row[measure] or "nan") for measure in MEASURES)
            for row in csv.DictReader(file)
        }


def papers_method(power: float) -> Method:
    return Method(Function.INVERSE_DISTANCE, power, error=ErrorEstimator.NEAREST_NEIGHBOUR)


def designs_for(xy: Floats) -> list[Design]:
    """A tenth of the points; the strata are the 16 squares of the unit square."""
    size, cells = len(xy) // 10, np.minimum(xy * 4, 3).astype(int)
    strata = Stratified(size).fit(xy, strata=cells @ [1, 4])
    return [SimpleRandom(size).fit(xy), strata, DoublyBalanced(size).fit(xy)]


def rerun(pattern: str) -> Iterator[tuple[Setting, tuple[float, ...]]]:
    """One pattern's 54 settings. As in the paper, the three populations are nested."""
    kind = Pattern[pattern.upper()]
    rng = np.random.default_rng([SEED, kind])
    points = nested_points(kind, SIZES, rng)
    for size in SIZES:
        xy = points[:size]
        for name, design in zip(DESIGNS, designs_for(xy)):
            samples = design.draw_many(rng, REPLICATES)
            for surface, power in itertools.product(SURFACES, POWERS):
                population = Population(xy, Surface[surface].at(xy))
                trial = Trial(population, design.probabilities, papers_method(power))
                trial.add(samples)
                found = trial.accuracy()
                means = (found.mean_abs_bias, found.mean_rmse, found.mean_abs_rmse_bias)
                yield Setting(surface, pattern, power, size, name), means


def agrees(ours: float, theirs: float) -> bool:
    return abs(ours - theirs) <= max(0.15 * theirs, 0.02)


def print_rows(settings: list[Setting], ours: Table, paper: Table) -> None:
    headers = ("Surface", "Pattern", "Power", "N", "Design")
    headers += ("Bias", "paper", "RMSE", "paper", "Bias of RMSE", "paper")
    rows = []
    for setting in settings:
        pairs = [
            (f"{mine:.3f}", "unreadable" if np.isnan(theirs) else f"{theirs:.2f}")
            for mine, theirs in zip(ours[setting], paper[setting])
        ]
        rows.append([*setting, *itertools.chain(*pairs)])
    print_table(headers, rows)


def print_agreement(ours: Table, paper: Table) -> None:
    rows = []
    for pattern in PATTERNS:
        row: list[object] = [pattern]
        for index in range(len(MEASURES)):
            pairs = [(ours[s][index], paper[s][index]) for s in paper if s.pattern == pattern]
            pairs = [pair for pair in pairs if pair[1] > 0]
            row.append(f"{sum(agrees(*pair) for pair in pairs)} of {len(pairs)}")
            row.append(float(np.median([mine / theirs for mine, theirs in pairs])))
        rows.append(row)
    headers = ("Bias agrees", "median ratio", "RMSE agrees", "median ratio")
    print_table(("Pattern", *headers, "Bias of RMSE agrees", "median ratio"), rows)


def conclusions(ours: Table, pattern: str) -> dict[str, dict[str, bool]]:
    """Each of the paper's conclusions, and whether it holds in each case."""

    def rmse(surface: str, power: int, size: int, design: str) -> float:
        return ours[Setting(surface, pattern, power, size, design)][1]

    def left(surface: str, power: int, design: str) -> float:
        return rmse(surface, power, SIZES[-1], design) / rmse(surface, power, SIZES[0], design)

    cases = list(itertools.product(SURFACES, POWERS, SIZES))
    return {
        "The error falls with N": {
            f"{s}, power {p}, {d}": bool((np.diff([rmse(s, p, n, d) for n in SIZES]) < 0).all())
            for s, p, d in itertools.product(SURFACES, POWERS, DESIGNS)
        },
        "Doubly balanced beats stratified": {
            f"{s}, power {p}, N = {n}": rmse(s, p, n, DESIGNS[2]) < rmse(s, p, n, DESIGNS[1])
            for s, p, n in cases
        },
        "Stratified beats simple": {
            f"{s}, power {p}, N = {n}": rmse(s, p, n, DESIGNS[1]) < rmse(s, p, n, DESIGNS[0])
            for s, p, n in cases
        },
        "Power 2 converges slowest": {
            f"{s}, {d}": left(s, 2, d) > max(left(s, 3, d), left(s, 4, d))
            for s, d in itertools.product(SURFACES, DESIGNS)
        },
    }


def print_conclusions(ours: Table) -> None:
    found = {pattern: conclusions(ours, pattern) for pattern in PATTERNS}
    rows = [
        [claim, *(f"{sum(found[p][claim].values())} of {len(cases)}" for p in PATTERNS)]
        for claim, cases in found[PATTERNS[0]].items()
    ]
    print_table(("Conclusion, on the mean RMSE", *PATTERNS), rows)
    for pattern, claims in found.items():
        for claim, cases in claims.items():
            for case in (case for case, holds in cases.items() if not holds):
                print(f'- "{claim}" does not hold for: {pattern}, {case}')
    print()


def rerun_alone() -> int:
    """Without the paper's tables: our figures, to be read beside it, and its conclusions."""
    ours = dict(itertools.chain.from_iterable(map(rerun, PATTERNS)))
    headers = ("Surface", "Pattern", "Power", "N", "Design", "Bias", "RMSE", "Bias of RMSE")
    print_table(headers, [(*setting, *means) for setting, means in ours.items()])
    print_conclusions(ours)
    return 0


def main() -> int:
    if not outside.has(TABLES):
        return rerun_alone()
    paper, ours = published(), {}
    wall, cpu = time.perf_counter(), time.process_time()
    for pattern in PATTERNS:
        ours.update(rerun(pattern))
        print_rows([setting for setting in paper if setting.pattern == pattern], ours, paper)
    wall, cpu = (time.perf_counter() - wall) / 60, (time.process_time() - cpu) / 60
    print("Within 15 % or 0.02 of the paper:\n")
    print_agreement(ours, paper)
    held = [setting for setting in paper if setting.pattern != "clustered"]
    others = [setting for setting in held if not agrees(ours[setting][1], paper[setting][1])]
    print("Regular, random and trended settings whose RMSE differs or cannot be compared:\n")
    print_rows(others, ours, paper)
    print_conclusions(ours)
    print(f"{len(ours)} settings took {wall:.1f} minutes ({cpu:.1f} of processor time).\n")
    bars = Bars(KNOWN)
    bars.check(ours.keys() == paper.keys(), "every row of the tables is rerun")
    bars.check(len(others) <= 0.1 * len(held), "90 % of the mean RMSEs agree")
    clustered = [agrees(ours[each][1], paper[each][1]) for each in paper if each not in held]
    bars.hold("clustered points: mean RMSEs that agree, %", 100 * np.mean(clustered), least=90)
    bars.check(wall < 30, "the run takes under 30 minutes")
    return bars.verdict()


if __name__ == "__main__":
    raise SystemExit(main())
