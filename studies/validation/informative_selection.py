"""Size and power of the test for informative selection, on simulated fields and real stands."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np
from scipy import stats
from scipy.spatial.distance import cdist

from designmap.core.arrays import Floats
from designmap.core.covariance import CovarianceModel, correlation
from designmap.core.geostatistics import informative_p
from designmap.core.sampling import ProportionalToSize
from studies.validation.stands import has_stand, read_stand
from tools.reporting import Bars, print_table

REPLICATES = 150
POPULATION = 1500
GAUSSIAN, EXPONENTIAL = CovarianceModel.GAUSSIAN, CovarianceModel.EXPONENTIAL
Stand = tuple[Floats, Floats, Floats]
"""Positions, marks and size measures."""


def fields(
    xy: Floats, model: CovarianceModel, range_: float, rng: np.random.Generator
) -> Callable[[], Floats]:
    """A source of independent standard fields at the points, from one factorisation."""
    matrix = correlation(model, cdist(xy, xy), range_) + 1e-8 * np.eye(len(xy))
    factor = np.linalg.cholesky(matrix)
    return lambda: factor @ rng.standard_normal(len(xy))


def simulated(
    model: CovarianceModel,
    range_: float,
    preference: float,
    clustering: float,
    skewed: bool = False,
) -> Iterator[Stand]:
    """Bonnery's setting, with new fields each time: sill 5, size exp(ξ₁·Y + ξ₂·ε)."""
    rng = np.random.default_rng(11)
    xy = rng.random((POPULATION, 2))
    field = fields(xy, model, range_, rng)
    for _ in range(REPLICATES // 3 if preference else REPLICATES):
        marks = 5**0.5 * field()
        size = np.exp(preference * marks + clustering * field())
        yield xy, np.exp(marks / 2) if skewed else marks, size


def real(name: str, informative: bool) -> Iterator[Stand]:
    """A real stand, sampled by an unrelated smooth surface or by a noisy guess at the mark."""
    rng = np.random.default_rng(12)
    stand = read_stand(name)
    xy, marks = stand.xy, stand.marks
    field = fields(xy, GAUSSIAN, np.ptp(xy, axis=0).max() / 4, rng)
    for _ in range(REPLICATES):
        guess = (marks + marks.mean() / 5) * np.exp(rng.normal(0, 0.3, len(xy)))
        yield xy, marks, guess if informative else np.exp(0.5 * field())


def rejected(stands: Iterator[Stand], size: int) -> tuple[float, float]:
    """The percentages of samples that our test and Pearson's reject at the 5 % level."""
    rng = np.random.default_rng(13)
    values = []
    for xy, marks, measure in stands:
        design = ProportionalToSize(size).fit(xy, measure)
        rows = design.draw(rng)
        chances = design.probabilities[rows]
        ours = informative_p(xy[rows], marks[rows], 1 / chances)
        values.append((ours, stats.pearsonr(marks[rows], np.log(chances))[1]))
    ours, pearson = 100 * (np.array(values) < 0.05).mean(axis=0)
    return float(ours), float(pearson)


def main() -> int:
    cases = [
        ("Gaussian field, range 0.1 (the paper's)", False, 100, simulated(GAUSSIAN, 0.1, 0, 0.5)),
        ("Gaussian field, range 0.3", False, 100, simulated(GAUSSIAN, 0.3, 0, 0.5)),
        ("exponential field, range 0.3", False, 100, simulated(EXPONENTIAL, 0.3, 0, 0.5)),
        ("exponential field, range 0.3", False, 25, simulated(EXPONENTIAL, 0.3, 0, 0.5)),
        ("log-normal marks, range 0.1", False, 100, simulated(GAUSSIAN, 0.1, 0, 0.5, True)),
        ("longleaf diameters", False, 100, real("longleaf", False)),
        ("meuse zinc", False, 50, real("meuse", False)),
        ("Gaussian field, range 0.1 (the paper's)", True, 100, simulated(GAUSSIAN, 0.1, 0.4, 0.3)),
        ("the same, ξ₁ = 0.1 and ξ₂ = 0.5", True, 100, simulated(GAUSSIAN, 0.1, 0.1, 0.5)),
        ("longleaf diameters", True, 30, real("longleaf", True)),
    ]
    bars, rows = Bars(), []
    for name, informative, size, stands in cases:
        if name.startswith("meuse") and not has_stand("meuse"):
            continue
        ours, pearson = rejected(stands, size)
        rows.append((name, "yes" if informative else "no", size, ours, pearson))
        if not informative:
            bars.check(ours <= 10, f"{name}: at most 10 % of non-informative samples rejected")
        else:
            bars.check(ours >= 80, f"{name}: at least 80 % of informative samples rejected")
    print(f"Rejected at 5 %, of {REPLICATES} samples; a third as many of informative fields\n")
    print_table(("Population", "Informative", "n", "DesignMap, %", "Pearson's test, %"), rows)
    return bars.verdict()


if __name__ == "__main__":
    raise SystemExit(main())
