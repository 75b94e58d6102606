"""Totals of real stands: against R's survey package, and bias and coverage by simulation."""

from __future__ import annotations

import csv
from dataclasses import replace

import numpy as np

from designmap.core.arrays import Floats
from designmap.core.estimation import Cruise, Estimator, estimate_total
from designmap.core.sampling import DESIGNS, Design, Poisson, Stratified
from studies import outside
from tools.reporting import Bars, print_table

STANDS = (  # the file, the mark, the sample size and the number of samples
    ("chablais3", "height_m", 30, 2000),
    ("finpines", "height_m", 30, 2000),
    ("longleaf", "dbh_cm", 60, 1000),
    ("fennoscandia_spruce", "height_m", 200, 1000),
)
USES = ("nothing", "size measure", "proxy")


def read(name: str) -> np.ndarray:
    return outside.numbers(f"data/{name}.csv")


def compare_with_survey(bars: Bars) -> None:
    pines = read("finpines")
    cruise = Cruise(np.where(pines["id"] % 5 == 0, pines["height_m"], np.nan))
    pi = 25 * (pines["dbh_cm"] + 1) / (pines["dbh_cm"] + 1).sum()
    cases = {
        "simple": (cruise, Estimator.AUTOMATIC),
        "simple_ratio_on_dbh": (replace(cruise, proxies=pines["dbh_cm"]), Estimator.RATIO),
        "stratified": (
            replace(cruise, design=Stratified, strata=pines["x"] < 0),
            Estimator.AUTOMATIC,
        ),
        "poisson": (replace(cruise, design=Poisson, probabilities=pi), Estimator.HORVITZ_THOMPSON),
    }
    rows = []
    with outside.path("oracles/finpines_totals.csv").open() as file:
        for row in csv.DictReader(file):
            ours = estimate_total(*cases[row["design"]]).whole
            gap = max(
                abs(ours.total / float(row["total"]) - 1), abs(ours.total_se / float(row["se"]) - 1)
            )
            rows.append((row["design"], f"{ours.total:.4f}", f"{ours.total_se:.4f}", f"{gap:.0e}"))
            bars.check(gap < 1e-10, f"{row['design']} equals survey")
    print_table(("finpines", "Total", "Standard error", "Relative gap to survey"), rows)


def simulate(
    design: Design, marks: Floats, proxy: Floats | None, replicates: int
) -> tuple[float, float, float]:
    """Bias, coverage of the 95 % interval, and RMSE of the automatic estimator, in percent."""
    strata = design.codes if isinstance(design, Stratified) else None
    cruise = Cruise(marks, type(design), design.probabilities, design.xy, strata, proxy)
    estimates = [
        estimate_total(replace(cruise, marks=np.where(sample, marks, np.nan))).whole
        for sample in design.draw_many(np.random.default_rng(1), replicates).T
    ]
    errors = np.array([each.total for each in estimates]) / marks.sum() - 1
    covered = np.mean([each.low <= marks.sum() <= each.high for each in estimates])
    return 100 * errors.mean(), 100 * covered, 100 * np.sqrt((errors**2).mean())


def check_stand(name: str, mark: str, size: int, replicates: int, bars: Bars) -> None:
    stand = read(name)
    xy, marks = np.column_stack([stand["x"], stand["y"]]), stand[mark]
    known = stand["dbh_cm"] + 1  # some diameters are 0
    if mark == "dbh_cm":  # nothing else is known, so a cruiser's estimate is simulated
        known = marks * np.random.default_rng(0).lognormal(0, 0.2, len(marks))
    rows = []
    for kind in DESIGNS:
        cells = []
        for use in USES:
            if use == "size measure" and not kind.uses_measure:
                cells.append("")
                continue
            design = kind(size).fit(xy, known if use == "size measure" else None)
            bias, coverage, rmse = simulate(
                design, marks, known if use == "proxy" else None, replicates
            )
            cells.append(f"{bias:+.2f} / {coverage:.1f} / {rmse:.1f}")
            case = f"{name}, {kind.describe()}, with {use}"
            bars.check(abs(bias) < 1, f"{case}: bias {bias:.2f} % is under 1 %")
            bars.check(coverage >= 92, f"{case}: coverage {coverage:.1f} % is at least 92 %")
        rows.append((kind.describe(), *cells))
    print(f"{name}, {mark}, n = {size} of {len(marks)}: bias / coverage / RMSE, in percent\n")
    print_table(("Design", *(f"With {use}" for use in USES)), rows)


def main() -> int:
    bars = Bars()
    if outside.has("oracles/finpines_totals.csv"):
        compare_with_survey(bars)
    for name, *settings in STANDS:
        if outside.has(f"data/{name}.csv"):
            check_stand(name, *settings, bars)
    return bars.verdict()


if __name__ == "__main__":
    raise SystemExit(main())
