import itertools
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from designmap.core import sampling
from designmap.core.errors import Cancelled, InputError
from designmap.core.sampling import DESIGNS, balance_index, proportional_probabilities

SPREAD = [sampling.LocalPivotal, sampling.DoublyBalanced, sampling.CorrelatedPoisson, sampling.Grts]


def stand(count, seed=0):
    rng = np.random.default_rng(seed)
    return rng.random((count, 2)) * 100 + [500_000, 6_000_000], rng.lognormal(0, 1, count)


def assert_frequencies(samples, probabilities):
    """No point's count is further out in its binomial than 1 in 1,000 such tests would see."""
    counts, replicates = samples.sum(axis=1), samples.shape[1]
    low = stats.binom.cdf(counts, replicates, probabilities)
    high = stats.binom.sf(counts - 1, replicates, probabilities)
    assert np.minimum(low, high).min() > 0.0005 / len(counts)


@pytest.mark.parametrize("unequal", [False, True])
@pytest.mark.parametrize("kind", DESIGNS)
def test_points_are_selected_as_often_as_their_probability_says(kind, unequal):
    xy, measure = stand(50)
    design = kind(18).fit(xy, measure if unequal else None, balance=np.sqrt(measure))
    samples = design.draw_many(np.random.default_rng(1), 3000)
    assert design.probabilities.sum() == pytest.approx(18)
    if unequal and kind.uses_measure:
        assert design.probabilities.max() == 1
    assert_frequencies(samples, design.probabilities)
    assert (samples.sum(axis=0) == 18).all() == design.fixed_size


@pytest.mark.parametrize("kind", SPREAD)
def test_single_draws_keep_the_probabilities_too(kind):
    xy, measure = stand(20)
    design, rng = kind(6).fit(xy, measure), np.random.default_rng(2)
    assert_frequencies(np.array([design.draw(rng) for _ in range(250)]).T, design.probabilities)


@pytest.mark.parametrize("kind", [kind for kind in DESIGNS if kind.fixed_size])
@given(
    rows=st.lists(
        st.tuples(st.integers(0, 3), st.integers(0, 2), st.floats(1e-6, 1e6)),
        min_size=1,
        max_size=25,
    ),
    share=st.floats(0, 1),
    replicates=st.sampled_from([1, 20]),
)
def test_the_size_is_fixed_whatever_the_ties_and_measures(kind, rows, share, replicates):
    table = np.array(rows)
    size = max(1, round(share * len(rows)))
    design = kind(size).fit(table[:, :2], table[:, 2], np.zeros(len(rows)), table[:, [0, 2]])
    samples = design.draw_many(np.random.default_rng(3), replicates)
    assert (samples.sum(axis=0) == size).all()
    assert samples[design.probabilities == 1].all()


@given(st.lists(st.floats(1e-3, 1e3), min_size=1, max_size=30), st.floats(0, 1))
def test_capping_agrees_with_repeated_rescaling(measure, share):
    x, size = np.array(measure), max(1, round(share * len(measure)))
    expected = size * x / x.sum()
    while (expected > 1 + 1e-12).any():
        sure = expected >= 1
        expected[sure] = 1
        expected[~sure] = (size - sure.sum()) * x[~sure] / x[~sure].sum()
    assert proportional_probabilities(x, size) == pytest.approx(expected)


def test_kz_is_the_size_that_makes_a_tree_sure():
    assert sampling.Poisson(2).fit(np.eye(4, 2), [1, 2, 3, 100]).kz == pytest.approx(6)


def test_small_strata_get_one_point_and_the_real_probability():
    strata = ["oak"] * 70 + ["ash"] * 28 + ["elm"] * 2
    design = sampling.Stratified(10).fit(stand(100)[0], strata=strata)
    assert design.probabilities[[0, 70, 99]] == pytest.approx([6 / 70, 3 / 28, 1 / 2])
    assert (design.draw_many(np.random.default_rng(4), 20)[:70].sum(axis=0) == 6).all()


def test_grid_strata_are_numbered_from_the_top_left():
    design = sampling.Stratified(4, grid=2).fit([[0, 9], [9, 9], [0, 0], [9, 0], [4, 4]])
    assert design.strata.tolist() == [1, 2, 3, 4, 3]


def pivotal_outcomes(xy, p):
    """Every sample of LPM 1 with its probability, one pair at a time."""
    undecided = [i for i in range(len(p)) if 1e-9 < p[i] < 1 - 1e-9]
    if not undecided:
        yield np.round(p), 1.0
        return
    i, j = min(
        itertools.combinations(undecided, 2), key=lambda ij: np.hypot(*xy[ij[0]] - xy[ij[1]])
    )
    both = p[i] + p[j]
    high, low = min(1, both), max(0, both - 1)
    wins = p[i] / both if both < 1 else (1 - p[j]) / (2 - both)
    for pair, chance in (((high, low), wins), ((low, high), 1 - wins)):
        after = p.copy()
        after[[i, j]] = pair
        yield from ((s, chance * rest) for s, rest in pivotal_outcomes(xy, after))


def test_local_pivotal_has_the_joint_probabilities_of_the_stepwise_method():
    xy, measure = stand(9, seed=5)
    design = sampling.LocalPivotal(3).fit(xy, measure)
    joint = sum(chance * np.outer(s, s) for s, chance in pivotal_outcomes(xy, design.probabilities))
    samples = design.draw_many(np.random.default_rng(5), 10_000)
    assert_frequencies((samples[:, None] & samples).reshape(81, -1), joint.ravel().clip(0, 1))


@pytest.mark.parametrize("kind", [sampling.LocalPivotal, sampling.CorrelatedPoisson])
def test_clumps_that_hold_one_selection_get_exactly_one(kind):
    rng = np.random.default_rng(6)
    xy = np.repeat(np.arange(12).reshape(6, 2) * 100.0, 5, axis=0) + rng.random((30, 2))
    assert (kind(6).fit(xy).draw_many(rng, 50).reshape(6, 5, 50).sum(axis=1) == 1).all()


@pytest.mark.parametrize("kind", SPREAD)
def test_spread_designs_are_more_even_than_simple_random_ones(kind):
    xy, _ = stand(400)

    def mean_index(design):
        samples = design.fit(xy).draw_many(np.random.default_rng(7), 30)
        return np.mean([balance_index(xy, design.probabilities, s) for s in samples.T])

    assert mean_index(kind(40)) < 0.6 * mean_index(sampling.SimpleRandom(40))


@pytest.mark.parametrize("on_field", [False, True])
def test_doubly_balanced_samples_restore_the_balancing_totals(on_field):
    xy, measure = stand(400)
    variables = np.log(measure)[:, None] if on_field else xy - xy.mean(axis=0)

    def spread(kind):
        design = kind(40).fit(xy, balance=variables if on_field else None)
        return (variables.T @ design.draw_many(np.random.default_rng(8), 200)).std(axis=1)

    assert (spread(sampling.DoublyBalanced) < 0.8 * spread(sampling.LocalPivotal)).all()


def test_the_balance_index_shares_tied_points():
    xy = [[0, 0], [1, 0], [2, 0], [3, 0]]
    assert balance_index(xy, [0.5] * 4, [1, 0, 1, 0]) == pytest.approx(0.25**2)
    assert balance_index([[0, 0]] * 4, [0.5] * 4, [1, 0, 1, 0]) == 0
    assert np.isnan(balance_index(xy, [0.5] * 4, [0] * 4))


@pytest.mark.parametrize("kind", SPREAD)
def test_memory_stays_far_below_a_distance_matrix(kind):
    design = kind(500).fit(stand(5000)[0])
    tracemalloc.start()
    design.draw(np.random.default_rng(9))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5000**2 / 5


@pytest.mark.parametrize("measure", [np.ones(20_000), np.repeat([1, 1e-6], 10_000)])
def test_memory_stays_small_when_a_step_needs_thousands_of_neighbours(measure):
    xy = np.column_stack([np.arange(20_000), np.zeros(20_000)])
    design = sampling.CorrelatedPoisson(19_990 if measure[-1] == 1 else 2000).fit(xy, measure)

    def stop_after_a_round(share):
        if next(rounds):
            raise Cancelled

    rounds = itertools.count()
    tracemalloc.start()
    with pytest.raises(Cancelled):
        design.draw(np.random.default_rng(9), stop_after_a_round)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 60e6


@pytest.mark.parametrize("kind", DESIGNS)
def test_a_seed_repeats_the_sample_and_progress_can_stop_it(kind):
    def stop(share):
        raise Cancelled

    design = kind(5).fit(*stand(60), strata=np.arange(60) % 2).resized(20)
    first, second = (design.draw(np.random.default_rng(10)) for _ in range(2))
    assert (first == second).all()
    assert design.probabilities.sum() == pytest.approx(20)
    with pytest.raises(Cancelled):
        design.draw(np.random.default_rng(10), stop)


@pytest.mark.parametrize(
    ("design", "arguments", "message"),
    [
        (sampling.SimpleRandom(5), {}, "above the population of 4"),
        (sampling.SimpleRandom(0), {}, "at least 1"),
        (sampling.SimpleRandom(1.5), {}, "whole number"),
        (sampling.Poisson(2), {"measure": [1, 0, 2, 3]}, "zero or negative"),
        (sampling.Grts(2), {"measure": [1, np.nan, 2, 3]}, "finite"),
        (sampling.Stratified(2), {"strata": [1, 2, 3, 3]}, "all 3 strata"),
        (sampling.DoublyBalanced(2), {"balance": [1, 2]}, "balancing"),
    ],
)
def test_unusable_settings_are_refused(design, arguments, message):
    with pytest.raises(InputError, match=message):
        design.fit(stand(4)[0], **arguments)


def test_strata_that_get_one_tree_are_counted():
    xy = np.zeros((12, 2))
    strata = [1] * 8 + [2] * 3 + [3]
    (found,) = sampling.Stratified(5).fit(xy, strata=strata).warnings()
    assert found.code == "one-in-stratum" and found.startswith("1 of the 3")
    assert sampling.Stratified(9).fit(xy, strata=strata).warnings() == []
