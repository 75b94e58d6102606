"""Totals of real stands: against R's survey package, and bias and coverage by simulation."""

from __future__ import annotations

import csv
from dataclasses import replace

import numpy as np

from designmap.core.arrays import Floats
from designmap.core.data.survey import Survey
from designmap.core.estimation import Cruise, Estimator, estimate_total, tree_total
from designmap.core.estimation.randomness import FALSE_ALARMS
from designmap.core.sampling import DESIGNS, Design, Poisson, SimpleRandom, Stratified
from studies import outside
from tools import ROOT
from tools.reporting import Bars, print_table

STANDS = (  # the file, the mark, the sample size and the number of samples
    ("chablais3", "height_m", 30, 2000),
    ("finpines", "height_m", 30, 2000),
    ("longleaf", "dbh_cm", 60, 1000),
    ("fennoscandia_spruce", "height_m", 200, 1000),
)
USES = ("nothing", "size measure", "proxy")
MISSED_SHARE = 0.1
LEAST_DOMAIN = 5  # expected measured trees; a smaller domain often has none, and gets a warning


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
    strata = design.strata if design.uses_strata else None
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


def example_stand() -> Survey:
    """The tutorial's simulated stand with all its volumes."""
    path = ROOT / "resources" / "examples" / "simulated_stand.csv"
    trees = np.genfromtxt(path, delimiter=",", names=True, dtype=None, encoding="utf-8")
    xy = np.column_stack([trees["x"], trees["y"]])
    return Survey(trees["true_vol"], xy, proxies=trees["est_volume"], domains=trees["species"])


def spruce_stand() -> Survey:
    """Heights by species, with diameter + 1 cm as proxy."""
    trees = read("fennoscandia_spruce")
    species = outside.columns("data/fennoscandia_spruce.csv")["species"]
    xy = np.column_stack([trees["x"], trees["y"]])
    return Survey(trees["height_m"], xy, proxies=trees["dbh_cm"] + 1, domains=species)


def fitted(kind: type[Design], size: int, stand: Survey) -> tuple[Design, Survey]:
    """The design with the proxy as size measure, and the stand with what the draw adds."""
    design = kind(size).fit(stand.xy, stand.proxies[:, 0])
    strata = design.strata if design.uses_strata else None
    return design, stand.replace(probabilities=design.probabilities, strata=strata)


def check_missed_trees(bars: Bars, replicates: int = 2000) -> None:
    """3P on the example stand, in which a tenth of the selected trees of one kind are missed."""
    design, stand = fitted(Poisson, 120, example_stand().replace(domains=None))
    truth = stand.marks.sum()
    sure = design.probabilities == 1
    rows = []
    for name, at_risk, estimator, proxies in (
        ("chance trees, ratio on the estimates", ~sure, Estimator.RATIO, stand.proxies),
        ("chance trees, ratio on π", ~sure, Estimator.RATIO, None),
        ("chance trees, Horvitz-Thompson", ~sure, Estimator.HORVITZ_THOMPSON, None),
        ("sure trees, ratio on the estimates", sure, Estimator.RATIO, stand.proxies),
        ("sure trees, ratio on π", sure, Estimator.RATIO, None),
    ):
        rng = np.random.default_rng(2)
        estimates = []
        for selected in design.draw_many(rng, replicates).T:
            missed = at_risk & (rng.random(len(stand)) < MISSED_SHARE)
            marks = np.where(selected & ~missed, stand.marks, np.nan)
            survey = stand.replace(marks=marks, selected=selected, proxies=proxies)
            estimates.append(tree_total(survey, Poisson, estimator).whole)
        bias = 100 * (np.mean([each.total for each in estimates]) / truth - 1)
        coverage = 100 * np.mean([each.low <= truth <= each.high for each in estimates])
        rows.append((name, f"{bias:+.2f}", f"{coverage:.1f}"))
        bars.check(abs(bias) < 1, f"missed {name}: bias {bias:.2f} % is under 1 %")
        bars.check(coverage >= 92, f"missed {name}: coverage {coverage:.1f} % is at least 92 %")
    print(f"3P, {design.size} of {len(stand)} simulated trees, {sure.sum()} of them sure\n")
    print_table(("A tenth missed of the", "Bias (%)", "Coverage (%)"), rows)


def check_domains(name: str, stand: Survey, size: int, bars: Bars, replicates: int = 1000) -> None:
    """Each species' total, beside the plain Σ y/π that knows nothing of the list."""
    rows = []
    for kind in (Poisson, SimpleRandom):
        design, listed = fitted(kind, size, stand)
        samples = design.draw_many(np.random.default_rng(3), replicates).T
        results = [
            tree_total(listed.replace(marks=np.where(sample, stand.marks, np.nan)), kind)
            for sample in samples
        ]
        covered = 100 * np.mean([r.whole.low <= stand.marks.sum() <= r.whole.high for r in results])
        rows.append((kind.label(), "(all)", size, "", f"{covered:.1f}", "", ""))
        claim = f"{name}, {kind.describe()}, whole: coverage {covered:.1f} % is at least 92 %"
        bars.check(covered >= 92, claim)
        for domain in results[0].domains:
            members = stand.domains == domain
            expected = design.probabilities @ members
            if expected < LEAST_DOMAIN:
                continue
            truth = stand.marks @ members
            estimates = [result.domains[domain] for result in results]
            errors = 100 * (np.array([each.total for each in estimates]) / truth - 1)
            plain = 100 * (samples @ (stand.marks * members / design.probabilities) / truth - 1)
            stated = [each for each in estimates if np.isfinite(each.total_se)]
            coverage = 100 * np.mean([each.low <= truth <= each.high for each in stated])
            rmse = np.sqrt(np.mean(errors**2))
            plain_rmse = np.sqrt(np.mean(plain**2))
            figures = (f"{value:.1f}" for value in (coverage, rmse, plain_rmse))
            rows.append(
                (kind.label(), domain, f"{expected:.0f}", f"{errors.mean():+.2f}", *figures)
            )
            case = f"{name}, {kind.describe()}, {domain}"
            bars.check(abs(errors.mean()) < 1, f"{case}: bias {errors.mean():.2f} % is under 1 %")
            claim = f"{case}: coverage {coverage:.1f} % is at least 92 %"
            bars.check(coverage >= 92, claim)
            bars.check(rmse < plain_rmse, f"{case}: the list lowers the RMSE")
    print(f"Domains of {name}, n = {size}, with the proxy, in percent\n")
    print_table(("Design", "Domain", "n", "Bias", "Coverage", "RMSE", "RMSE of Σ y/π"), rows)


def check_false_alarms(bars: Bars, replicates: int = 500) -> None:
    """How often a true sample is called no random one, over all designs and three sizes."""
    stand = example_stand()
    alarms = []
    for kind in DESIGNS:
        for size in (16, 50, 250):
            design, listed = fitted(kind, size, stand.replace(domains=None, groups=stand.domains))
            for sample in design.draw_many(np.random.default_rng(4), replicates).T:
                survey = listed.replace(marks=np.where(sample, stand.marks, np.nan))
                warnings = tree_total(survey, kind).warnings
                alarms.append(any("no random sample" in warning for warning in warnings))
    print(f"True samples that were called no random ones: {sum(alarms)} of {len(alarms):,}\n")
    bars.check(np.mean(alarms) <= FALSE_ALARMS, f"at most {FALSE_ALARMS:.1%} false alarms")


def main() -> int:
    bars = Bars()
    if outside.has("oracles/finpines_totals.csv"):
        compare_with_survey(bars)
    for name, *settings in STANDS:
        if outside.has(f"data/{name}.csv"):
            check_stand(name, *settings, bars)
    check_missed_trees(bars)
    check_domains("the simulated stand", example_stand(), 50, bars)
    if outside.has("data/fennoscandia_spruce.csv"):
        check_domains("fennoscandia_spruce", spruce_stand(), 100, bars)
    check_false_alarms(bars)
    return bars.verdict()


if __name__ == "__main__":
    raise SystemExit(main())
