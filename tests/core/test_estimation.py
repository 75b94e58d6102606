import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from designmap.core import sampling
from designmap.core.errors import InputError
from designmap.core.estimation import Cruise, Estimator, estimate_area_total, estimate_total

RNG = np.random.default_rng(0)
XY = RNG.random((120, 2)) * 100
X = RNG.lognormal(2, 0.9, 120)
Y = 3 + 1.5 * X + RNG.normal(0, 1, 120) * np.sqrt(X)
KINDS = RNG.choice(["fir", "oak"], 120)
TAKEN = np.arange(120) % 4 == 0
MARKS = np.where(TAKEN, Y, np.nan)


def drawn(kind, size=30, **settings):
    design = kind(size).fit(XY, X, KINDS)
    marks = np.where(design.draw(np.random.default_rng(1)), Y, np.nan)
    return Cruise(marks, kind, design.probabilities, XY, KINDS, **settings)


def total_and_se(cruise, estimator=Estimator.AUTOMATIC):
    whole = estimate_total(cruise, estimator).whole
    return whole.total, whole.total_se


def simple_se(residuals):
    return 120 * np.sqrt(0.75 * residuals.var(ddof=1) / 30)


def local_variance(xy, z):
    nearest = np.argsort(np.linalg.norm(xy[:, None] - xy, axis=2), axis=1)[:, :4]
    return 4 / 3 * ((z - z[nearest].mean(axis=1)) ** 2).sum()


def test_a_simple_random_sample_gets_the_textbook_figures():
    whole = estimate_total(Cruise(MARKS), confidence=90).whole
    total, se, t = 120 * Y[TAKEN].mean(), simple_se(Y[TAKEN]), stats.t.ppf(0.95, 29)
    assert (whole.total, whole.total_se) == pytest.approx((total, se))
    assert (whole.mean, whole.mean_se) == pytest.approx((total / 120, se / 120))
    assert (whole.low, whole.high) == pytest.approx((total - t * se, total + t * se))
    assert whole.error_percent == pytest.approx(100 * t * se / total)


def test_the_sample_alone_gives_the_same_with_a_population_size_or_probabilities():
    expected = pytest.approx(total_and_se(Cruise(MARKS)))
    assert total_and_se(Cruise(Y[TAKEN], population_size=120)) == expected
    alone = estimate_total(Cruise(Y[TAKEN], probabilities=np.full(30, 0.25)))
    assert (alone.whole.total, alone.whole.total_se) == expected
    assert alone.whole.mean == pytest.approx(Y[TAKEN].mean())
    assert (alone.extent, alone.extent_known, alone.warnings) == (120, False, [])


def test_stratified_totals_and_variances_are_unbiased_over_all_samples():
    y, strata = Y[:9], [0] * 5 + [1] * 4
    results = []
    for a, b in itertools.product(*map(itertools.combinations, (range(5), range(5, 9)), (3, 2))):
        marks = np.where(np.isin(range(9), a + b), y, np.nan)
        results.append(total_and_se(Cruise(marks, sampling.Stratified, strata=strata)))
    totals, errors = np.array(results).T
    assert totals.mean() == pytest.approx(y.sum())
    assert (errors**2).mean() == pytest.approx(totals.var())


def test_3p_is_adjusted_as_cruisers_do_it():
    cruise = drawn(sampling.Poisson)
    pi, taken = cruise.probabilities, np.isfinite(cruise.marks)
    sure, rest = pi == 1, taken & (pi < 1)
    assert sure.any()
    ratio = (Y / X)[rest].mean()
    expansion = pi[~sure].sum() / rest.sum()
    variance = ((1 - pi) * (expansion * (Y - ratio * X) / pi) ** 2)[rest].sum()
    assert total_and_se(cruise) == pytest.approx(
        (X[~sure].sum() * ratio + Y[sure].sum(), variance**0.5)
    )
    plain = (Y / pi)[taken].sum(), ((1 - pi) * (Y / pi) ** 2)[taken].sum() ** 0.5
    assert total_and_se(cruise, Estimator.HORVITZ_THOMPSON) == pytest.approx(plain)

    alone = Cruise(Y[taken], sampling.Poisson, pi[taken], proxies=X[taken])
    assert estimate_total(alone).warnings[-1].code == "3p-not-adjusted"
    assert total_and_se(alone) == pytest.approx(plain)
    assert total_and_se(replace(alone, proxy_totals=X.sum())) == pytest.approx(total_and_se(cruise))


def test_a_3p_sample_alone_with_a_gap_is_not_taken_for_the_whole_list():
    marks = np.append(Y[:29], np.nan)
    totals = estimate_total(Cruise(marks, sampling.Poisson, np.full(30, 0.1)))
    assert totals.whole.total == pytest.approx(300 * Y[:29].mean())
    assert totals.warnings[0].code == "missed-trees" and "30" in totals.warnings[0]


def test_fixed_size_pps_uses_devilles_variance():
    cruise = drawn(sampling.ProportionalToSize)
    taken = np.isfinite(cruise.marks)
    c, z = 1 - cruise.probabilities[taken], (Y / cruise.probabilities)[taken]
    variance = c @ (z - c @ z / c.sum()) ** 2 / (1 - c @ c / c.sum() ** 2)
    assert total_and_se(cruise) == pytest.approx((z.sum(), variance**0.5))


@pytest.mark.parametrize("kind", sampling.DESIGNS[4:])
def test_spread_designs_use_the_local_variance_without_the_sure_trees(kind):
    cruise = drawn(kind)
    rest = np.isfinite(cruise.marks) & (cruise.probabilities < 1)
    expected = local_variance(XY[rest], (Y / cruise.probabilities)[rest])
    assert total_and_se(cruise)[1] ** 2 == pytest.approx(expected)


def test_ratio_difference_and_regression_follow_their_formulas():
    cruise, x, y = Cruise(MARKS, proxies=X), X[TAKEN], Y[TAKEN]
    ratio = y.sum() / x.sum()
    assert total_and_se(cruise, Estimator.RATIO) == pytest.approx(
        (ratio * X.sum(), X.mean() / x.mean() * simple_se(y - ratio * x))
    )
    assert total_and_se(cruise, Estimator.DIFFERENCE) == pytest.approx(
        (X.sum() + 120 * (y - x).mean(), simple_se(y - x))
    )
    line = np.polyfit(x, y, 1)
    g = 1 + (X.mean() - x.mean()) * (x - x.mean()) / x.var()
    expected = np.polyval(line, X).sum(), simple_se(g * (y - np.polyval(line, x)))
    assert total_and_se(cruise, Estimator.REGRESSION) == pytest.approx(expected)
    assert estimate_total(cruise).estimator is Estimator.REGRESSION
    redundant = replace(cruise, proxies=np.column_stack([X, 2 * X + 1e6, np.ones(120)]))
    assert total_and_se(redundant, Estimator.REGRESSION) == pytest.approx(expected)


def test_a_domain_of_unknown_size_is_the_mark_set_to_zero_elsewhere():
    noted = np.where(TAKEN, KINDS, "")
    oak = KINDS[TAKEN] == "oak"
    estimate, y = estimate_total(Cruise(MARKS, domains=noted)).domains["oak"], Y[TAKEN]
    assert (estimate.total, estimate.total_se) == pytest.approx((4 * y @ oak, simple_se(y * oak)))
    assert estimate.mean == pytest.approx(y[oak].mean())
    assert estimate.mean_se == pytest.approx(simple_se((y - estimate.mean) * oak) / 4 / oak.sum())


@given(st.sampled_from(sampling.DESIGNS), st.sampled_from(list(Estimator)), st.integers(20, 120))
def test_domains_add_up_and_row_order_does_not_matter(kind, estimator, size):
    cruise = drawn(kind, size, proxies=X, domains=KINDS)
    totals = estimate_total(cruise, estimator)
    assert sum(part.total for part in totals.domains.values()) == pytest.approx(totals.whole.total)
    arrays = {k: v[::-1] for k, v in vars(cruise).items() if isinstance(v, np.ndarray)}
    assert total_and_se(replace(cruise, **arrays), estimator) == pytest.approx(
        (totals.whole.total, totals.whole.total_se)
    )


def test_an_interval_stops_at_zero_unless_marks_are_negative():
    assert estimate_total(Cruise([0, 0, 9, np.nan, np.nan])).whole.low == 0
    assert estimate_total(Cruise([-1, 0, 9, np.nan, np.nan])).whole.low < 0


def test_a_census_has_no_error_and_a_warning():
    totals = estimate_total(Cruise(Y))
    assert (totals.whole.total, totals.whole.total_se) == pytest.approx((Y.sum(), 0))
    assert totals.warnings[0].code == "sample-alone"


def test_measured_trees_stand_in_for_the_selected_ones_that_were_not():
    marks = np.where(np.arange(120) < 20, np.nan, MARKS)
    totals = estimate_total(Cruise(marks, probabilities=np.full(120, 0.25), selected=TAKEN))
    assert totals.whole.total == pytest.approx(120 * np.nanmean(marks))
    assert [(w.code, w[:2]) for w in totals.warnings] == [("missed-trees", "5 ")]


def test_thin_strata_are_named_and_still_count():
    strata = ["lone"] * 4 + ["big"] * 113 + ["none"] * 3
    totals = estimate_total(Cruise(MARKS, sampling.Stratified, strata=strata))
    big = Y[TAKEN][1:]
    assert totals.whole.total == pytest.approx((4 * Y[0] + 113 * big.mean()) * 120 / 117)
    assert totals.whole.total_se > 113 * 120 / 117 * np.sqrt((1 - 29 / 115) * big.var(ddof=1) / 29)
    assert totals.warnings[0].code == "empty-stratum" and "none" in totals.warnings[0]
    assert totals.warnings[1].code == "lone-tree"


def test_samples_that_do_not_fit_their_design_get_a_warning():
    cruise = drawn(sampling.ProportionalToSize)
    assert (
        estimate_total(replace(cruise, design=sampling.SimpleRandom)).warnings[0].code
        == "other-design"
    )
    assert (
        estimate_total(Cruise(MARKS, probabilities=np.full(120, 0.3))).warnings[0].code
        == "other-size"
    )


def test_the_planned_size_inverts_the_variance_formula():
    totals = estimate_total(Cruise(MARKS))
    assert totals.size_for(totals.whole.error_percent * (1 / 3) ** 0.5, 120) == pytest.approx(60)


@pytest.mark.parametrize(
    ("cruise", "estimator", "message"),
    [
        (Cruise([1, np.nan]), 0, "at least 2"),
        (Cruise(MARKS, sampling.Poisson), 0, "needs each tree's inclusion probability"),
        (Cruise(MARKS, sampling.Stratified), 0, "stratum"),
        (Cruise(MARKS, probabilities=np.full(120, 25)), 0, "outside"),
        (Cruise(MARKS, probabilities=np.where(TAKEN, 1, 0.1)), 0, "sure-to-measure"),
        (Cruise(MARKS, population_size=100), 0, "below the 120"),
        (Cruise(MARKS), 4, "needs a predictor"),
        (Cruise(MARKS, proxies=-X), 2, "not negative"),
        (Cruise(MARKS, proxies=XY), 2, "one predictor"),
        (Cruise(MARKS, proxies=X, population_size=500), 3, "total over the stand"),
        (Cruise(MARKS, proxies=X, domains=np.where(TAKEN, KINDS, "")), 3, "subgroup"),
    ],
)
def test_unusable_cruises_are_refused(cruise, estimator, message):
    with pytest.raises(InputError, match=message):
        estimate_total(cruise, estimator)


def strip(area):
    return sampling.Region([[[(0, 0), (100, 0), (100, area / 100), (0, area / 100)]]])


def test_a_regressions_interval_comes_from_lines_fitted_without_each_tree():
    x, y = X[TAKEN], Y[TAKEN]
    lines = [np.polyfit(np.delete(x, i), np.delete(y, i), 1) for i in range(len(x))]
    held_out = y - [np.polyval(line, own) for line, own in zip(lines, x)]
    g = 1 + (X.mean() - x.mean()) * (x - x.mean()) / x.var()
    whole = estimate_total(Cruise(MARKS, proxies=X), Estimator.REGRESSION).whole
    margin = stats.t.ppf(0.975, len(x) - 2) * simple_se(g * held_out)
    assert whole.high - whole.total == pytest.approx(margin)


def test_area_totals_follow_the_formula_of_each_design():
    xy, y, density = XY[:40], Y[:40], np.linspace(0.002, 0.008, 40)
    z = y / density / 10_000

    def result(design, **settings):
        whole = estimate_area_total(xy, y, strip(9000), design, unit=10_000, **settings).whole
        assert whole.mean == pytest.approx(whole.total / 0.9)
        return pytest.approx((whole.total, whole.total_se**2))

    independent, poisson, per_cell, systematic, pivotal, turned = sampling.PLOT_DESIGNS
    assert result(independent, density=density) == (z.sum(), (40 * z).var(ddof=1) / 40)
    assert result(poisson, density=density) == (z.sum(), z @ z)
    assert result(poisson, density=density, expected_size=50) == (
        (50 * z).mean(),
        (50 * z).var(ddof=1) / 40,
    )
    assert result(poisson) == (0.9 * y.mean(), 0.81 * y.var(ddof=1) / 40)
    for design in (per_cell, pivotal):
        assert result(design, density=density) == (z.sum(), local_variance(xy, z))
    even = 0.9 * y.mean(), local_variance(xy, 0.9 * y / 40)
    plane = np.linalg.lstsq(np.column_stack([xy, np.ones(40)]), y, rcond=None)[0]
    shift = 0.9 * (xy.mean(axis=0) - [50, 45]) @ plane[:2]
    for design in (systematic, turned):
        assert result(design, density=np.full(40, 43 / 9000)) == (even[0], even[1] + shift**2)
    assert result(per_cell, density=np.full(40, 0.0045), subarea=True) == even


def test_unmeasured_plots_and_densities_in_another_unit_get_a_warning():
    totals = estimate_area_total(XY, MARKS, strip(12), density=np.full(120, 10))
    assert totals.whole.total == pytest.approx(12 * np.nanmean(MARKS))
    assert [(w.code, w[:2]) for w in totals.warnings] == [("missed-plots", "90")]
    warning = estimate_area_total(XY, Y, strip(12), density=np.ones(120)).warnings[0]
    assert warning.code == "other-area" and " 10 " in warning
