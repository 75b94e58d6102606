"""The designs on a list, on the longleaf pines: inclusion frequencies and spatial balance."""

from __future__ import annotations

import numpy as np
from scipy import linalg, stats

from designmap.core import sampling
from designmap.core.arrays import Flags, Floats
from studies import outside
from tools.reporting import Bars, print_table

SIZE = 60
FREQUENCY_DRAWS = 10_000
BALANCE_DRAWS = 1000
STEPWISE_DRAWS = 200
MOST_INDEX = {
    sampling.LocalPivotal: 1 / 2,
    sampling.DoublyBalanced: 1 / 2,
    sampling.CorrelatedPoisson: 1 / 2,
    sampling.Grts: 2 / 3,
}


def check_frequencies(xy: Floats, diameters: Floats, bars: Bars) -> None:
    """z is a tree's count in binomial standard deviations from its expectation."""
    rows = []
    for kind in sampling.DESIGNS:
        for measure in (None, diameters**3) if kind.uses_measure else (None,):
            design = kind(SIZE).fit(xy, measure)
            samples = design.draw_many(np.random.default_rng(1), FREQUENCY_DRAWS)
            pi, counts, sizes = design.probabilities, samples.sum(axis=1), samples.sum(axis=0)
            law = stats.binom(FREQUENCY_DRAWS, pi)
            p = min(1.0, 2 * len(pi) * np.minimum(law.cdf(counts), law.sf(counts - 1)).min())
            z = (counts - law.mean())[pi < 1] / law.std()[pi < 1]
            span = f"{pi.min():.2g} to {pi.max():.2g}"
            rows.append((kind.describe(), span, z.std(), p, f"{sizes.min()} to {sizes.max()}"))
            bars.check(p > 0.001 and z.std() < 1.15, f"{kind.describe()} keeps π of {span}")
            bars.check((sizes == SIZE).all() == kind.fixed_size, f"{kind.describe()}: size")
    print_table(("Design", "π", "SD of z", "Bonferroni p of the worst tree", "Size"), rows)


def quality(xy: Floats, pi: Floats, samples: Flags) -> tuple[float, float]:
    """The mean balance index, and the RMS distance between the sample's and the stand's centre."""
    index = np.mean([sampling.balance_index(xy, pi, sample) for sample in samples.T])
    weights = samples / pi[:, None]
    centres = weights.T @ xy / weights.sum(axis=0)[:, None]
    return float(index), float(np.sqrt(((centres - xy.mean(axis=0)) ** 2).sum(axis=1).mean()))


def by_distance(xy: Floats, p: Floats, rng: np.random.Generator) -> np.ndarray:
    """The undecided points, by their distance from a random one of them."""
    undecided = np.flatnonzero((p > 1e-9) & (p < 1 - 1e-9))
    if len(undecided) == 0:
        return undecided
    return undecided[np.argsort(((xy[undecided] - xy[rng.choice(undecided)]) ** 2).sum(axis=1))]


def stepwise_cube(xy: Floats, pi: Floats, rng: np.random.Generator) -> Flags:
    """The local cube method, written plainly, one step at a time."""
    p, x = pi.copy(), np.column_stack([pi, xy - xy.mean(axis=0)]) / pi[:, None]
    while len(group := by_distance(xy, p, rng)[:4]) > 1:
        u = linalg.null_space(x[group, : len(group) - 1].T)[:, 0]
        group, u = group[u != 0], u[u != 0]
        ends = np.array([(1 - p[group]) / u, -p[group] / u])
        up, down = ends.max(axis=0).min(), -ends.min(axis=0).max()
        p[group] += u * (up if rng.random() < down / (up + down) else -down)
    return p > 0.5


def stepwise_poisson(xy: Floats, pi: Floats, rng: np.random.Generator) -> Flags:
    """Spatially correlated Poisson sampling, written plainly, one step at a time."""
    p = pi.copy()
    while len(order := by_distance(xy, p, rng)):
        own, left = p[order[0]], 1.0
        p[order[0]] = rng.random() < own
        for i in order[1:]:
            weight = min(left, p[i] / (1 - own), (1 - p[i]) / own)
            p[i] -= (p[order[0]] - own) * weight
            left -= weight
            if left <= 0:
                break
    return p > 0.5


def check_balance(xy: Floats, bars: Bars) -> None:
    rng, results = np.random.default_rng(2), {}
    for kind in sampling.DESIGNS:
        design = kind(SIZE).fit(xy)
        results[kind] = quality(xy, design.probabilities, design.draw_many(rng, BALANCE_DRAWS))
    simple = results[sampling.SimpleRandom][0]
    rows = [(kind.describe(), i, i / simple, shift) for kind, (i, shift) in results.items()]
    for kind, most in MOST_INDEX.items():
        bars.check(results[kind][0] < most * simple, f"{kind.describe()} is well spread")
    bars.check(
        results[sampling.DoublyBalanced][1] < results[sampling.LocalPivotal][1],
        "doubly balanced samples reproduce the centre better than local pivotal ones",
    )
    pi = np.full(len(xy), SIZE / len(xy))
    for kind, stepwise in (
        (sampling.DoublyBalanced, stepwise_cube),
        (sampling.CorrelatedPoisson, stepwise_poisson),
    ):
        samples = np.array([stepwise(xy, pi, rng) for _ in range(STEPWISE_DRAWS)]).T
        index, shift = quality(xy, pi, samples)
        rows.append((f"{kind.describe()}, one step at a time", index, index / simple, shift))
        bars.check(abs(results[kind][0] / index - 1) < 0.1, f"{kind.describe()} equals stepwise")
    print_table(("Design", "Balance index", "Against simple random", "Centre off by (m)"), rows)


def main() -> int:
    trees = outside.numbers("data/longleaf.csv")
    xy, bars = np.column_stack([trees["x"], trees["y"]]), Bars()
    check_frequencies(xy, trees["dbh_cm"], bars)
    check_balance(xy, bars)
    return bars.verdict()


if __name__ == "__main__":
    raise SystemExit(main())
