import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.spatial.distance import pdist

from designmap.core.covariance import CovarianceModel, correlation
from designmap.core.data.grid import Bounds
from designmap.core.errors import InputError, LimitError
from designmap.core.study import (
    Pattern,
    Population,
    RandomField,
    Surface,
    fields,
    simulate_points,
    simulate_population,
    simulate_proxy,
)
from studies.reproduction.fattorini import nested_points

CORRELATED = list(CovarianceModel)[:3]


def rng(seed=1):
    return np.random.default_rng(seed)


def test_correlations_follow_gstat():
    expected = {
        CovarianceModel.EXPONENTIAL: [1, math.exp(-0.5), math.exp(-2)],
        CovarianceModel.GAUSSIAN: [1, math.exp(-0.25), math.exp(-4)],
        CovarianceModel.SPHERICAL: [1, 0.3125, 0],
        CovarianceModel.NUGGET: [1, 0, 0],
    }
    for model, values in expected.items():
        assert correlation(model, [0, 5, 20], 10) == pytest.approx(values)


@given(st.sampled_from(Pattern), st.integers(1, 300), st.floats(0.01, 1e4), st.floats(0.01, 1e4))
def test_every_pattern_gives_distinct_points_inside_the_extent(pattern, size, width, height):
    bounds = Bounds(5e5, 6e6, 5e5 + width, 6e6 + height)
    xy = simulate_points(pattern, size, rng(), bounds)
    assert len(np.unique(xy, axis=0)) == size
    assert (xy >= bounds[:2]).all() and (xy <= bounds[2:]).all()


def test_regular_points_keep_their_distance_on_an_oblong():
    xy = simulate_points(Pattern.REGULAR, 800, rng(), Bounds(0, 0, 400, 50))
    assert 2.5 <= pdist(xy).min() < 2.55


def test_nested_regular_points_keep_the_distance_of_each_size():
    xy = nested_points(Pattern.REGULAR, [100, 400], rng())
    assert pdist(xy[:100]).min() >= 0.05 > pdist(xy).min() >= 0.025


def test_random_and_trended_points_have_their_distributions():
    for axis in simulate_points(Pattern.RANDOM, 3000, rng()).T:
        assert stats.kstest(axis, "uniform").pvalue > 0.01
    for axis in simulate_points(Pattern.TRENDED, 3000, rng()).T:
        assert stats.kstest(axis, lambda x: 1 - np.sqrt(1 - x)).pvalue > 0.01


def test_clusters_have_the_stated_spread():
    xy = simulate_points(Pattern.CLUSTERED, 5000, rng())
    assert np.median(xy.reshape(500, 10, 2).std(axis=0)) == pytest.approx(0.025, rel=0.05)


def test_225_grid_points_are_15_by_15():
    xy = simulate_points(Pattern.GRID, 225, rng())
    for axis in xy.T:
        assert np.unique(axis) == pytest.approx((np.arange(15) + 0.5) / 15)


def test_surfaces_match_their_formulas_on_any_extent():
    xy, bounds = [[120, 35], [160, 40]], Bounds(100, 0, 200, 50)
    hill = np.array([math.sin(0.6) * math.sin(2.1) ** 2, math.sin(1.8) * math.sin(2.4) ** 2])
    assert Surface.F1.at(xy, bounds) == pytest.approx(10 * hill)
    assert Surface.F1_PRINTED.at(xy, bounds) == pytest.approx(10 * hill**2)
    assert Surface.F2.at(xy, bounds) == pytest.approx([0.7, 7.4])


@pytest.mark.parametrize("model", CovarianceModel)
def test_small_fields_have_the_mean_and_covariance(model):
    xy, generator = np.array([[0, 0], [3, 4], [0, 12]]), rng()
    field = RandomField(model, mean=20, sill=4, range=10)
    draws = np.array([field.simulate(xy, generator) for _ in range(2500)])
    assert draws.mean() == pytest.approx(20, abs=0.15)
    assert np.cov(draws.T)[0] == pytest.approx(4 * correlation(model, [0, 5, 12], 10), abs=0.35)


@pytest.mark.parametrize("model", CORRELATED)
def test_the_waves_have_the_spectrum_of_the_model(model):
    generator, lags = rng(), np.array([0.02, 0.1, 0.3, 0.6, 1, 2])
    waves = np.vstack([fields.wave_vectors(model, generator) for _ in range(10)])
    found = np.cos(np.outer(lags, waves @ [0.6, 0.8])).mean(axis=1)
    assert found == pytest.approx(correlation(model, lags, 1), abs=0.01)


@pytest.mark.parametrize("model", CORRELATED)
def test_a_large_field_is_normal_and_has_the_variogram(model):
    bounds = Bounds(5e5, 6e6, 5e5 + 80, 6e6 + 80)
    field = RandomField(model, mean=20, sill=4, range=2)
    marks = simulate_population(6400, Pattern.GRID, field, rng(), bounds).marks.reshape(80, 80)
    gamma = [np.mean((marks[lag:] - marks[:-lag]) ** 2) / 2 for lag in (1, 2, 6)]
    assert gamma == pytest.approx(4 * (1 - correlation(model, [1, 2, 6], 2)), rel=0.12)
    assert stats.normaltest(marks[::5, ::5].ravel()).pvalue > 0.01


def test_a_very_smooth_field_can_be_factored():
    field = RandomField(CovarianceModel.GAUSSIAN, range=100)
    assert np.ptp(field.simulate(rng().random((600, 2)), rng())) < 0.1


@given(st.floats(-1, 1), st.integers(3, 200))
def test_the_proxy_is_positive_and_has_exactly_the_correlation(wanted, size):
    marks = rng(size).normal(2, 2, size)
    proxy = simulate_proxy(marks, wanted, rng(0))
    assert np.corrcoef(marks, proxy)[0, 1] == pytest.approx(wanted, abs=1e-9)
    assert proxy.min() > 0


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: simulate_points(Pattern.RANDOM, 0, rng()), "at least one"),
        (lambda: simulate_points(Pattern.GRID, 5, rng(), Bounds(0, 0, 0, 1)), "no area"),
        (lambda: RandomField(sill=-1), "variance"),
        (lambda: RandomField(range=0), "positive range"),
        (lambda: simulate_proxy([1, 2, 3], 1.5, rng()), "-1 to 1"),
        (lambda: simulate_proxy([2, 2, 2], 0.5, rng()), "vary"),
        (lambda: Population(np.zeros((2, 2)), [1, np.nan]), "finite"),
        (lambda: Population(np.zeros((2, 2)), [1, 2], [1, 2, 3]), "row for each"),
    ],
)
def test_bad_settings_are_explained(call, words):
    with pytest.raises(InputError, match=words):
        call()


def test_too_many_points_are_refused_before_any_is_made():
    with pytest.raises(LimitError):
        simulate_points(Pattern.REGULAR, 10**10, rng())
