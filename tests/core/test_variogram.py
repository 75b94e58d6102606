from itertools import combinations

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.optimize import least_squares, minimize
from scipy.spatial.distance import cdist, pdist

from designmap.core.covariance import CovarianceModel
from designmap.core.errors import Cancelled, InputError
from designmap.core.geostatistics import (
    EmpiricalVariogram,
    Variogram,
    empirical_variogram,
    fit_least_squares,
    fit_reml,
    informative_p,
)
from designmap.core.study import RandomField

EXPONENTIAL, GAUSSIAN, SPHERICAL, NUGGET = CovarianceModel
LAGS = np.linspace(5, 145, 15)
CURVES = {
    EXPONENTIAL: 1 - np.exp(-LAGS / 60),
    GAUSSIAN: 1 - np.exp(-((LAGS / 60) ** 2)),
    SPHERICAL: np.where(LAGS < 60, 1.5 * LAGS / 60 - 0.5 * (LAGS / 60) ** 3, 1),
}


def bins_of(gamma):
    return EmpiricalVariogram(LAGS, np.arange(10, 160, 10), gamma, gamma, 150)


def noisy_field(count, seed, range_=0.15):
    rng = np.random.default_rng(seed)
    xy = rng.random((count, 2))
    return xy, RandomField(EXPONENTIAL, 10, 2, range_).simulate(xy, rng) + rng.normal(0, 0.7, count)


@given(st.lists(st.tuples(*[st.integers(0, 6)] * 3, st.integers(1, 9)), min_size=2, max_size=20))
def test_bins_hold_their_upper_edge_and_weight_each_pair(rows):
    table = np.array(rows, dtype=float)
    assume(np.ptp(table[:, :2], axis=0).any())
    groups = {}
    for a, b in combinations(table, 2):
        distance = np.hypot(*(a - b)[:2])
        if distance <= 5:
            pair = distance, (a[2] - b[2]) ** 2 / 2, a[3] * b[3]
            groups.setdefault(max(np.ceil(distance), 1), []).append(pair)
    pairs = [np.array(groups[key]).T for key in sorted(groups)]
    bins = empirical_variogram(table[:, :2], table[:, 2], table[:, 3], cutoff=5, bins=5)
    assert list(bins.pairs) == [len(d) for d, _, _ in pairs]
    assert bins.distance == pytest.approx([d.mean() for d, _, _ in pairs])
    assert bins.gamma == pytest.approx([g.mean() for _, g, _ in pairs])
    assert bins.weighted_gamma == pytest.approx([g @ w / w.sum() for _, g, w in pairs])


def test_a_layer_of_many_groups_counts_every_pair_once_up_to_a_third_of_the_diagonal():
    xy, marks = noisy_field(1300, 0)
    edges = np.linspace(0, np.hypot(*np.ptp(xy, axis=0)) / 3, 16)
    counts = np.histogram(pdist(xy), edges)[0]
    sums = np.histogram(pdist(xy), edges, weights=pdist(marks[:, None]) ** 2)[0]
    bins = empirical_variogram(xy, marks)
    assert list(bins.pairs) == list(counts)
    assert bins.gamma == pytest.approx(sums / counts / 2)


@pytest.mark.parametrize("model", CURVES)
def test_least_squares_finds_the_model_behind_exact_bins(model):
    fitted = fit_least_squares(bins_of(0.5 + 3 * CURVES[model]))
    assert fitted.model == model
    assert (fitted.nugget, fitted.partial_sill, fitted.range) == pytest.approx((0.5, 3, 60), 1e-3)


@pytest.mark.parametrize("shape", [EXPONENTIAL, GAUSSIAN])  # the second asks for a nugget below 0
def test_least_squares_agrees_with_a_general_optimiser(shape):
    bins = bins_of((0.1 + 3 * CURVES[shape]) * np.random.default_rng(0).uniform(0.9, 1.1, 15))

    def misfit(p):
        return (p[0] + p[1] * (1 - np.exp(-LAGS / p[2])) - bins.gamma) * bins.pairs**0.5 / LAGS

    bounds = (0, [np.inf, np.inf, 1450 / 3])
    expected = least_squares(misfit, [1, 1, 50], bounds=bounds, ftol=1e-14).x
    fitted = fit_least_squares(bins, [EXPONENTIAL])
    assert (fitted.nugget, fitted.partial_sill, fitted.range) == pytest.approx(expected, 2e-3, 1e-6)


@pytest.mark.parametrize("gamma", [np.zeros(15), np.full(15, 2.0), np.linspace(3, 2, 15)])
def test_bins_that_do_not_rise_give_a_pure_nugget(gamma):
    fitted = fit_least_squares(bins_of(gamma))
    assert (fitted.model, fitted.partial_sill) == (NUGGET, 0)
    assert fitted.nugget == pytest.approx(np.average(gamma, weights=np.arange(1, 16) / LAGS**2))


def test_reml_maximises_the_likelihood_of_the_contrasts():
    xy, marks = noisy_field(80, 1)
    contrasts = np.diff(np.eye(80), axis=0)

    def deviance(logs):
        nugget, sill, range_ = np.exp(logs)
        matrix = sill * np.exp(-cdist(xy, xy) / range_) + nugget * np.eye(80)
        matrix, steps = contrasts @ matrix @ contrasts.T, np.diff(marks)
        return np.linalg.slogdet(matrix)[1] + steps @ np.linalg.solve(matrix, steps)

    expected = np.exp(minimize(deviance, np.log([0.5, 2, 0.15])).x)
    fitted = fit_reml(xy, marks, [EXPONENTIAL])
    assert (fitted.nugget, fitted.partial_sill, fitted.range) == pytest.approx(expected, 0.01)


def test_reml_by_groups_recovers_the_field_of_a_large_sample():
    fitted = fit_reml(*noisy_field(900, 2, 0.06), [EXPONENTIAL])
    assert (fitted.nugget, fitted.sill, fitted.range) == pytest.approx((0.49, 2.49, 0.06), 0.35)


@given(st.lists(st.tuples(*[st.integers(0, 2)] * 3, st.integers(1, 3)), min_size=1, max_size=9))
def test_awkward_samples_give_a_finite_model_and_a_probability(rows):
    table = np.array(rows, dtype=float)
    assert np.isfinite(fit_reml(table[:, :2], table[:, 2], [GAUSSIAN]).gamma(1))
    assert 0 <= informative_p(table[:, :2], table[:, 2], table[:, 3]) <= 1


def test_the_test_sees_a_link_but_not_two_unrelated_smooth_surfaces():
    rng = np.random.default_rng(0)
    field, ours, plain = RandomField(EXPONENTIAL, 0, 1, 0.5), [], []
    for _ in range(25):
        xy = rng.random((40, 2))
        marks, other = field.simulate(xy, rng), field.simulate(xy, rng)
        ours.append(informative_p(xy, marks, np.exp(other)) < 0.05)
        plain.append(abs(np.corrcoef(marks, other)[0, 1]) > 0.312)  # Pearson's 5 % point
    assert sum(ours) <= 3 < sum(plain)
    assert informative_p(xy, marks, np.exp(0.5 * other - marks)) < 0.001
    assert informative_p(xy, marks, 1 + 1e-12 * marks) == 1


@pytest.mark.parametrize("work", [empirical_variogram, fit_reml])
def test_the_work_can_be_cancelled(work):
    def stop(share):
        raise Cancelled

    with pytest.raises(Cancelled):
        work(*noisy_field(30, 0), progress=stop)


def test_bad_input_is_refused():
    with pytest.raises(InputError, match="different positions"):
        empirical_variogram([[1, 1], [1, 1]], [1, 2])
    with pytest.raises(InputError, match="cut-off is -1"):
        empirical_variogram([[0, 1], [1, 1]], [1, 2], cutoff=-1)
    with pytest.raises(InputError, match="bins is 0"):
        empirical_variogram([[0, 1], [1, 1]], [1, 2], bins=0)
    with pytest.raises(InputError, match="weights are missing, zero or negative"):
        empirical_variogram([[0, 1], [1, 1]], [1, 2], [1, 0])
    with pytest.raises(InputError, match="longer cut-off"):
        fit_least_squares(empirical_variogram([[0, 1], [1, 1]], [1, 2]))
    with pytest.raises(InputError, match="nugget -1"):
        Variogram(EXPONENTIAL, -1, 1, 1)
