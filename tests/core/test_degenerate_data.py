"""Covariance models on clustered, repeated, collinear and constant data."""

from pathlib import Path

import numpy as np
import pytest

from designmap.core import Function, InputError, Method, Sample, Survey, fit_map, matrices
from designmap.core.estimation import area_total
from designmap.core.geostatistics import (
    CovarianceModel,
    OrdinaryKriging,
    Variogram,
    empirical_variogram,
    fit_least_squares,
    fit_reml,
    informative_p,
)
from designmap.core.prediction import ProxyModel, compare_methods
from designmap.core.sampling import Region, SystematicPlots
from designmap.core.study import RandomField

CLUSTERS = Path(__file__).parents[1] / "data" / "faults" / "clusters_for_kriging.csv"
RNG = np.random.default_rng(5)
SCATTER = RNG.uniform(0, 100, (40, 2))
LAYOUTS = {
    "one place": np.zeros((40, 2)),
    "two places": np.repeat([[0.0, 0], [50, 0]], 20, axis=0),
    "twins": np.repeat(SCATTER[:20], 2, axis=0),
    "near twins": np.repeat(SCATTER[:20], 2, axis=0) + RNG.normal(0, 1e-9, (40, 2)),
    "a line": SCATTER[:, :1] * [1, 2],
    "far clusters": np.repeat(SCATTER[:10] * 1e4, 4, axis=0) + np.tile(SCATTER[:4] / 9, (10, 1)),
    "one stray": np.vstack([SCATTER[:39], [[5e6, 5e6]]]),
}
MARKS = {
    "constant": lambda xy: np.full(len(xy), 17.3),
    "one differs": lambda xy: 17.0 + (np.arange(len(xy)) == 3),
    "smooth": lambda xy: np.sin(xy[:, 0] / 40),
    "noise": lambda xy: np.random.default_rng(1).normal(20, 3, len(xy)),
}


def fail(*arguments):
    raise np.linalg.LinAlgError("Eigenvalues did not converge")


def test_far_clusters_are_kriged_alike_when_the_quick_eigensolver_fails(monkeypatch):
    """OpenBLAS's Sandy Bridge kernels fail on this file; here that is imitated on any machine."""
    table = np.loadtxt(CLUSTERS, delimiter=",", skiprows=1)
    sample = Sample(table[:, :2], table[:, 2])
    usual = fit_map(sample, Method(Function.KRIGING))
    monkeypatch.setattr(np.linalg, "eigh", fail)
    rescued = fit_map(sample, Method(Function.KRIGING))
    assert rescued.held_out == pytest.approx(usual.held_out, abs=1e-3)
    # Inside a cluster, kriging beats the mean; `cv_rmse` is the error between them.
    errors = OrdinaryKriging().fit(sample.xy, sample.marks).leave_one_out() - sample.marks
    assert np.sqrt(np.mean(errors**2)) < 0.6 * sample.marks.std()


@pytest.mark.parametrize("marks", MARKS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_kriging_stays_near_the_marks(layout, marks):
    xy = LAYOUTS[layout]
    values = MARKS[marks](xy)
    weights = np.linspace(1, 4, len(xy))
    places = np.vstack([(xy + xy[::-1]) / 2, xy + 0.01])
    for neighbours, used in ((0, None), (5, weights)):
        fitted = OrdinaryKriging(neighbours=neighbours).fit(xy, values, used)
        predicted = np.append(fitted.predict(places), fitted.leave_one_out())
        assert np.abs(predicted - np.median(values)).max() <= 1.5 * np.ptp(values) + 1e-9
        assert (fitted.leave_one_out_variance() >= 0).all()
    assert 0 <= informative_p(xy, values, weights) <= 1
    assert fit_reml(xy, values).sill >= 0
    if np.ptp(xy):
        bins = empirical_variogram(xy, values, cutoff=2 * np.ptp(xy))
        assert fit_least_squares(bins).sill >= 0


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_gaussian_model_without_nugget_is_solved(layout):
    xy = LAYOUTS[layout]
    model = CovarianceModel.GAUSSIAN
    values = RandomField(model, range=500).simulate(xy, np.random.default_rng(2))
    fitted = OrdinaryKriging(Variogram(model, 0, 1, 500)).fit(xy, values)
    assert fitted.predict(xy + 1e-6) == pytest.approx(values, abs=1e-2)


def test_singular_matrices_are_factorised_and_solved():
    ones = np.ones((5, 5))
    factor = matrices.cholesky(ones)
    assert factor @ factor.T == pytest.approx(ones, abs=1e-10)
    assert matrices.pseudo_inverse(ones) == pytest.approx(ones / 25)
    solved = matrices.solve_each(np.stack([ones, np.eye(5)]), np.full((2, 5), 10.0))
    assert solved == pytest.approx(np.array([[2.0] * 5, [10.0] * 5]))


@pytest.mark.parametrize("least", [0.5, -0.5])
def test_the_inverse_undoes_a_matrix_even_if_it_is_indefinite(least):
    turn = np.linalg.qr(np.random.default_rng(1).normal(size=(5, 5)))[0]
    matrix = turn @ np.diag([least, 1, 2, 30, 400]) @ turn.T
    assert matrices.inverse(matrix) @ matrix == pytest.approx(np.eye(5), abs=1e-10)


@pytest.mark.parametrize("factorise", [matrices.cholesky, matrices.eigen])
def test_a_hopeless_matrix_gives_a_cause_and_a_remedy(factorise):
    with pytest.raises(InputError, match=r"cannot be solved.*Check"):
        factorise(np.full((3, 3), np.nan))


@pytest.mark.parametrize("plots", [None, list("abcdef") * 3])
@pytest.mark.parametrize("seed", range(4))
def test_a_proxy_that_never_varies_in_the_sample_moves_no_prediction(seed, plots):
    rng = np.random.default_rng(seed)
    sample = Sample(None, rng.normal(20, 3, 18), proxies=np.zeros(18), plots=plots)
    values = fit_map(sample).predict(None, [0, 20]).value
    assert values[1] == pytest.approx(values[0])


@pytest.mark.parametrize("count", [3, 7, 18])
def test_grid_plots_at_one_position_show_no_trend(count):
    area = Region([[[(0, 0), (300, 0), (300, 100), (0, 100)]]])
    marks = np.random.default_rng(1).normal(20, 3, count)
    whole = area_total(Survey(marks, np.full((count, 2), 5.1)), area, SystematicPlots).whole
    assert whole.mean_se < np.ptp(marks)


def test_no_sample_size_follows_from_an_error_of_zero():
    area = Region([[[(0, 0), (4, 0), (0, 4)]]])
    assert np.isnan(area_total(Survey([5, 5]), area).size_for(10))


def test_curves_are_not_fitted_to_a_main_proxy_that_is_never_positive():
    rng = np.random.default_rng(1)
    marks = rng.normal(20, 3, 18)
    decibels = marks - 40 + rng.normal(0, 0.3, 18)
    reflectance = 60 - marks + rng.normal(0, 2, 18)
    sample = Sample(None, marks, proxies=np.column_stack([decibels, reflectance]))
    for model in (ProxyModel.CURVE, ProxyModel.POWER):
        with pytest.raises(InputError, match="negative"):
            fit_map(sample, Method(proxy_model=model))
    assert "regression" in compare_methods(sample)[0].label


@pytest.mark.parametrize("seed", range(8))
def test_a_proxy_that_hardly_varies_is_not_used_as_it_is(seed):
    rng = np.random.default_rng(seed)
    proxies = rng.normal(20, 0.1, 30)
    fitted = fit_map(Sample(None, rng.normal(20, 3, 30), proxies=proxies))
    assert "as it is" not in fitted.describe()


def test_methods_are_compared_although_only_an_outlier_has_a_proxy_above_zero():
    marks = np.random.default_rng(1).normal(20, 1, 30)
    proxies = np.zeros(30)
    marks[0] = 200
    proxies[0] = 1
    labels = [score.label for score in compare_methods(Sample(None, marks, proxies=proxies))]
    assert any("linear regression" in label.lower() for label in labels)
