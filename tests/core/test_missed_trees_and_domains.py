import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from designmap.core.data.survey import Survey
from designmap.core.errors import InputError
from designmap.core.estimation import Estimator, area_total, tree_total
from designmap.core.sampling import (
    DESIGNS,
    OnePerCell,
    Poisson,
    ProportionalToSize,
    Region,
    SimpleRandom,
    Stratified,
)

NAN = np.nan
RNG = np.random.default_rng(0)
XY = RNG.random((200, 2)) * 100
X = RNG.lognormal(2, 0.9, 200)
Y = 1.5 * X * RNG.lognormal(0, 0.15, 200)
SPECIES = RNG.choice(["ash", "fir", "oak"], 200, p=[0.15, 0.35, 0.5])
TAKEN = np.arange(200) % 4 == 0

# Four sure trees, then twelve with π = 0.25, of which three were selected.
PI = np.array([1.0] * 4 + [0.25] * 12)
SELECTED = np.arange(16) < 7
VOLUMES = np.array([20.0, 30, 40, 50, 1, 2, 3] + [NAN] * 9)


def without(marks, *rows):
    return np.where(np.isin(range(len(marks)), rows), NAN, marks)


def says(totals, code, words=""):
    return any(warning.code == code and words in warning for warning in totals.warnings)


@pytest.mark.parametrize("design", [Poisson, ProportionalToSize])
@pytest.mark.parametrize("rows", [slice(None), SELECTED], ids=["list", "sample alone"])
def test_only_chance_trees_stand_in_for_a_missed_chance_tree(design, rows):
    survey = Survey(without(VOLUMES, 6), probabilities=PI, selected=SELECTED).subset(rows)
    totals = tree_total(survey, design)
    assert totals.whole.total == pytest.approx(140 + 12 * 1.5)
    assert totals.sure == 4


def test_a_missed_sure_tree_is_like_the_other_sure_trees_and_adds_to_the_error():
    survey = Survey(VOLUMES, probabilities=PI, selected=SELECTED)
    full = tree_total(survey, ProportionalToSize).whole
    missed = survey.replace(marks=without(VOLUMES, 3))
    totals = tree_total(missed, ProportionalToSize)
    assert totals.whole.total == pytest.approx(90 + 30 + 24)
    assert totals.whole.total_se**2 == pytest.approx(full.total_se**2 + 100 * (1 + 1 / 3))
    assert (totals.whole.count, totals.sure) == (6, 3)
    assert says(totals, "missed-sure-trees", ": 1")
    estimates = [10, 15, 20, 25] + [1] * 12
    assert tree_total(missed.replace(proxies=estimates), Poisson).whole.total == pytest.approx(164)


def test_a_stratum_measured_in_full_does_not_stand_in_for_an_empty_one():
    strata = ["big"] * 4 + ["small"] * 8 + ["lost"] * 4
    for pi in (None, [1] * 4 + [3 / 8] * 8 + [0.25] * 4):
        totals = tree_total(Survey(VOLUMES, probabilities=pi, strata=strata), Stratified)
        assert totals.whole.total == pytest.approx(140 + 12 * 2)


def test_a_tree_missed_in_a_full_stratum_stays_in_that_stratum():
    survey = Survey(without(VOLUMES, 3), probabilities=PI, selected=SELECTED, strata=PI == 1)
    assert tree_total(survey, Stratified).whole.total == pytest.approx(4 * 30 + 12 * 2)


def test_sure_trees_alone_cannot_stand_in():
    survey = Survey(without(VOLUMES, 4, 5, 6), probabilities=PI, selected=SELECTED)
    with pytest.raises(InputError, match="none speaks for the rest"):
        tree_total(survey.subset(SELECTED), Poisson)


def test_domains_of_a_simple_sample_are_count_times_mean_scaled_to_the_whole():
    totals = tree_total(Survey(np.where(TAKEN, Y, NAN), domains=SPECIES))
    members = np.array([["ash"], ["fir"], ["oak"]]) == SPECIES
    measured = (members & TAKEN) @ Y
    rest = (members & ~TAKEN).sum(axis=1) * measured / (members & TAKEN).sum(axis=1)
    expected = measured + rest * 3 * Y[TAKEN].sum() / rest.sum()
    assert [each.total for each in totals.domains.values()] == pytest.approx(expected)
    means = [each.mean for each in totals.domains.values()]
    assert means == pytest.approx(expected / members.sum(axis=1))


@pytest.mark.parametrize("estimator", [Estimator.RATIO, Estimator.DIFFERENCE, Estimator.REGRESSION])
def test_a_perfect_proxy_gives_every_domain_its_true_total(estimator):
    labels = np.where(np.arange(200) == 1, "unseen", SPECIES)
    totals = tree_total(
        Survey(np.where(TAKEN, Y, NAN), proxies=Y, domains=labels), SimpleRandom, estimator
    )
    for name, estimate in totals.domains.items():
        assert estimate.total == pytest.approx(Y[labels == name].sum())
    assert np.isnan(totals.domains["unseen"].total_se)


@pytest.mark.parametrize("estimator", list(Estimator))
def test_a_domain_measured_in_full_is_exact_and_one_domain_is_the_whole(estimator):
    ash = SPECIES == "ash"
    survey = Survey(np.where(TAKEN | ash, Y, NAN), proxies=X, domains=SPECIES)
    totals = tree_total(survey, SimpleRandom, estimator)
    exact = totals.domains["ash"]
    assert (exact.total, exact.total_se) == pytest.approx((Y[ash].sum(), 0))
    assert sum(each.total for each in totals.domains.values()) == pytest.approx(totals.whole.total)
    only = tree_total(survey.replace(domains=["all"] * 200), SimpleRandom, estimator).domains["all"]
    assert (only.total, only.total_se) == pytest.approx((totals.whole.total, totals.whole.total_se))


@pytest.mark.parametrize("rows", [slice(None), SELECTED], ids=["list", "sample alone"])
def test_a_domain_with_only_sure_trees_measured_is_not_called_exact(rows):
    labels = ["oak"] * 4 + ["fir"] * 10 + ["oak"] * 2
    totals = tree_total(Survey(VOLUMES, probabilities=PI, domains=labels).subset(rows), Poisson)
    assert totals.domains["oak"].total >= 140
    assert np.isnan([totals.domains["oak"].total_se, totals.domains["oak"].mean_se]).all()
    assert says(totals, "domain-without-error", '"oak" (4)')


@pytest.mark.parametrize(
    ("taken", "reason"),
    [
        (SPECIES == "ash", 'are "ash"'),
        (np.quantile(X, 0.85) < X, "far larger"),
        (np.quantile(X, 0.15) > X, "far smaller"),
        (XY[:, 1] < 15, "one side"),
    ],
)
def test_a_plainly_chosen_sample_gets_a_warning(taken, reason):
    survey = Survey(np.where(taken, Y, NAN), XY, proxies=X, domains=SPECIES)
    assert says(tree_total(survey), "not-random", reason)


@pytest.mark.parametrize("kind", DESIGNS)
def test_true_samples_are_seldom_called_chosen(kind):
    design = kind(40).fit(XY, X, SPECIES)
    survey = Survey(
        Y, XY, probabilities=design.probabilities, proxies=X, strata=SPECIES, groups=SPECIES
    )
    alarms = 0
    for taken in design.draw_many(np.random.default_rng(1), 50).T:
        totals = tree_total(survey.replace(marks=np.where(taken, Y, NAN)), kind)
        alarms += says(totals, "not-random")
    assert alarms <= 1  # at the stated 0.1 %, two in fifty have a chance of 0.001


@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(max_examples=150, deadline=None, derandomize=True)
@given(
    st.sampled_from(DESIGNS), st.sampled_from(list(Estimator)), st.integers(4, 30), st.integers(0)
)
def test_domains_add_up_whatever_was_missed(kind, estimator, size, seed):
    rng = np.random.default_rng(seed)
    design = kind(size).fit(XY[:30], X[:30], SPECIES[:30])
    selected = design.draw(rng)
    survey = Survey(
        np.where(selected & (rng.random(30) > 0.2), Y[:30], NAN),
        XY[:30],
        probabilities=design.probabilities,
        proxies=X[:30],
        selected=selected,
        strata=SPECIES[:30],
        domains=rng.integers(6, size=30),
    )
    try:
        totals = tree_total(survey, kind, estimator, population_size=30)
    except InputError:
        assert (survey.measured & (design.probabilities < 1)).sum() < 3
        return
    assert sum(each.total for each in totals.domains.values()) == pytest.approx(totals.whole.total)
    assert sum(each.count for each in totals.domains.values()) == survey.measured.sum()


def test_advice_asks_only_for_what_is_missing():
    alone = Survey(Y[TAKEN], proxies=X[TAKEN])
    assert says(tree_total(alone, population_size=200), "proxy-unused", "the predictor's total")
    listed = Survey(VOLUMES, probabilities=PI, proxies=XY[:16])
    assert not says(tree_total(listed, Poisson), "3p-not-adjusted", "list of all trees")


def test_plots_without_positions_count_as_independent():
    square = Region([[[(0, 0), (10, 0), (10, 10), (0, 10)]]])
    totals = area_total(Survey(Y), square, OnePerCell)
    assert totals.whole.total_se == pytest.approx(100 * Y.std(ddof=1) / 200**0.5)
    assert says(totals, "no-spread-credit")
