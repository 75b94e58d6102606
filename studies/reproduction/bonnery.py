"""Bonnery et al.: the variogram under informative selection, and checks of the density ratio."""

from __future__ import annotations

import numpy as np

from designmap.core.arrays import Floats
from designmap.core.covariance import CovarianceModel
from designmap.core.data.grid import Bounds, Grid
from designmap.core.geostatistics import ConvexArea, Variogram, density_ratio, empirical_variogram
from designmap.core.sampling import ProportionalToSize
from designmap.core.study import RandomField
from tools.reporting import Bars, print_table

GAUSSIAN = CovarianceModel.GAUSSIAN
SQUARE = ConvexArea([(0, 0), (1, 0), (1, 1), (0, 1)])
DESIGNS = {"equal": (0, 0), "unrelated (z₁)": (0, 0.5), "informative (z₂)": (0.4, 0.3)}
FIELDS = 10
SAMPLES = 1000
CUTOFF = 2**0.5 / 3


def one_field(rng: np.random.Generator) -> Floats:
    """For each design: the relative bias of both variograms, and the bias of both means."""
    xy = Grid.covering(Bounds(0, 0, 1, 1), 0.01).centres()
    marks = RandomField(GAUSSIAN, 0, 5, 0.1).simulate(xy, rng)
    other = RandomField(GAUSSIAN, 0, 1, 0.1).simulate(xy, rng)
    truth = empirical_variogram(xy, marks, cutoff=CUTOFF).gamma
    rows = []
    for preference, clustering in DESIGNS.values():
        design = ProportionalToSize(100).fit(xy, np.exp(preference * marks + clustering * other))
        gammas, means = np.full((SAMPLES, 2, 15), np.nan), np.zeros((SAMPLES, 2))
        for gamma, mean, drawn in zip(gammas, means, design.draw_many(rng, SAMPLES).T):
            weights = 1 / design.probabilities[drawn]
            bins = empirical_variogram(xy[drawn], marks[drawn], weights, CUTOFF)
            gamma[:, (bins.distance / CUTOFF * 15).astype(int)] = bins.gamma, bins.weighted_gamma
            mean[:] = marks[drawn].mean(), np.average(marks[drawn], weights=weights)
        relative = 100 * abs(np.nanmean(gammas, axis=0) / truth - 1)
        rows.append([*relative.mean(axis=1), *(means.mean(axis=0) - marks.mean())])
    return np.array(rows)


def variograms(bars: Bars, rng: np.random.Generator) -> None:
    results = np.array([one_field(rng) for _ in range(FIELDS)])
    rows = []
    for name, table in zip(DESIGNS, results.transpose(1, 2, 0)):
        spans = [f"{v.mean():.1f} ({v.min():.1f} to {v.max():.1f})" for v in table[:2]]
        rows.append((name, *spans, *(f"{v.mean():.2f}" for v in table[2:])))
        bars.check(table[1].mean() < 5, f"{name}: the weighted variogram's bias is under 5 %")
    print(f"Absolute relative bias, mean of 15 bins; {FIELDS} fields, {SAMPLES} samples of 100\n")
    print_table(("Design", "Naive, %", "Weighted, %", "Bias of the mean", "weighted"), rows)


def limits(bars: Bars, rng: np.random.Generator) -> None:
    marks, short = np.array([-2.0, 0, 2, 4]), Variogram(GAUSSIAN, 0, 5, 1e-4)
    none = density_ratio(marks, SQUARE, Variogram(GAUSSIAN, 0, 5, 0.1), 0, rng, clustering=0.5)
    bars.check(abs(none.ratio - 1).max() < 1e-9, "the ratio is 1 without a preference")
    found = density_ratio(marks, SQUARE, short, 0.4, rng, replicates=40_000)
    limit, printed = np.exp(0.4 * marks - 0.4**2 * 5 / 2), np.exp(0.4 * (marks - 0.4 / 2))
    close = abs(found.ratio - limit) < 3 * found.standard_error
    bars.check(close.all(), "the ratio is within three standard errors of its limit")
    print("The density ratio for a very short range, θ₁ = 5:\n")
    print_table(
        ("y", "ξ₁ = 0", "ξ₁ = 0.4", "its error", "exp(ξ₁y - ξ₁²θ₁/2)", "Property 3.5 as printed"),
        zip(marks, none.ratio, found.ratio, found.standard_error, limit, printed),
    )
    low = density_ratio([0, -2, -4], SQUARE, Variogram(GAUSSIAN, 0, 1, 0.1), -1, rng).ratio
    print("With ξ₁ = -1 the ratio at y = 0, -2, -4 is {:.2f}, {:.2f}, {:.1f}.\n".format(*low))


def shared_noise(bars: Bars, rng: np.random.Generator) -> None:
    """An ε[x] that is the same in all replicates cancels from the estimator of section 3.1.2."""
    xy = np.vstack([[0.5, 0.5], Grid.covering(Bounds(0, 0, 1, 1), 1 / 15).centres()])
    matrix = np.exp(-((xy[:, None] - xy) ** 2).sum(axis=2) / 0.3**2)
    factor = np.linalg.cholesky(matrix + 1e-8 * np.eye(len(xy))).T
    marks, other = (rng.standard_normal((100_000, len(xy))) @ factor for _ in range(2))
    integrals = np.exp(marks[:, 1:] + 2 * other[:, 1:]).mean(axis=1)
    chances = np.exp(marks[:, 0] + 2 * other[:, 0]) / integrals
    cancelled = np.exp(marks[:, 0]) / integrals
    levels = np.array([-1.5, 0, 1.5])
    model = Variogram(GAUSSIAN, 0, 1, 0.3)
    ours = density_ratio(levels, SQUARE, model, 1, rng, 0, 2, xy[:1], 40_000).ratio
    near = [abs(marks[:, 0] - level) < 0.15 for level in levels]
    direct, printed = ([v[rows].mean() / v.mean() for rows in near] for v in (chances, cancelled))
    bars.check(np.allclose(ours, direct, rtol=0.1), "the ratio is within 10 % of its definition")
    print("The density ratio with ξ₁ = 1, ξ₂ = 2 and range 0.3:\n")
    print_table(
        ("y", "By its definition", "DesignMap", "With one ε[x] for all replicates"),
        zip(levels, direct, ours, printed),
    )


def main() -> int:
    bars = Bars()
    for experiment in (variograms, limits, shared_noise):
        experiment(bars, np.random.default_rng(2021))
    return bars.verdict()


if __name__ == "__main__":
    raise SystemExit(main())
