import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from designmap.core.covariance import CovarianceModel
from designmap.core.data.grid import Bounds, Grid
from designmap.core.errors import Cancelled, InputError
from designmap.core.geostatistics import OrdinaryKriging, Variogram

MODEL = Variogram(CovarianceModel.EXPONENTIAL, 0.2, 1.5, 0.15)


def textbook(xy, marks, target, neighbours=None):
    """Prediction and variance from the kriging equations in their semivariance form."""
    near = np.argsort(np.hypot(*(xy - target).T))[:neighbours]
    count = len(near)
    left = np.ones((count + 1, count + 1))
    left[:count, :count] = 0.2 + 1.5 * (1 - np.exp(-cdist(xy[near], xy[near]) / 0.15))
    np.fill_diagonal(left, 0)
    right = np.append(0.2 + 1.5 * (1 - np.exp(-np.hypot(*(xy[near] - target).T) / 0.15)), 1)
    solution = np.linalg.solve(left, right)
    return solution[:count] @ marks[near], solution @ right


def surface(xy):
    return np.sin(6 * xy[:, 0]) + np.cos(5 * xy[:, 1])


def sample(count, seed=0, noise=0.3):
    rng = np.random.default_rng(seed)
    xy = rng.random((count, 2))
    return xy, surface(xy) + rng.normal(0, noise, count)


@pytest.mark.parametrize("neighbours", [0, 1, 7, 39, 40, 500])
def test_predictions_and_left_out_points_solve_the_kriging_equations(neighbours):
    xy, marks = sample(40)
    targets = Grid.covering(Bounds(-0.2, -0.2, 1.2, 1.2), 0.1).centres()
    kriging = OrdinaryKriging(MODEL, neighbours).fit(xy, marks)
    expected = [textbook(xy, marks, target, neighbours or None)[0] for target in targets]
    assert kriging.predict(targets) == pytest.approx(expected, abs=1e-7)
    left_out = np.array(
        [
            textbook(np.delete(xy, i, 0), np.delete(marks, i), xy[i], neighbours or None)
            for i in range(40)
        ]
    )
    assert kriging.leave_one_out() == pytest.approx(left_out[:, 0], abs=1e-7)
    assert kriging.leave_one_out_variance() == pytest.approx(left_out[:, 1], abs=1e-7)
    assert kriging.leave_one_out(np.array([9, 2])) == pytest.approx(left_out[[9, 2], 0], abs=1e-7)


def test_duplicates_count_as_separate_measurements_and_are_averaged_on_the_spot():
    xy, marks = sample(20)
    xy[1:3] = xy[0]
    kriging = OrdinaryKriging(MODEL).fit(xy, marks)
    assert kriging.predict([[0.4, 0.4]])[0] == pytest.approx(textbook(xy, marks, [0.4, 0.4])[0])
    assert kriging.predict(xy[2:5]) == pytest.approx([marks[:3].mean(), *marks[3:5]])
    refitted = [
        OrdinaryKriging(MODEL).fit(np.delete(xy, i, 0), np.delete(marks, i)).predict(xy[[i]])[0]
        for i in range(20)
    ]
    assert kriging.leave_one_out() == pytest.approx(refitted)


@pytest.mark.parametrize("variance", [0, 2])
def test_a_flat_variogram_predicts_the_mean(variance):
    xy, marks = sample(15)
    kriging = OrdinaryKriging(Variogram.flat(variance)).fit(xy, marks)
    assert kriging.predict([[0.5, 0.5], [9, 9]]) == pytest.approx(marks.mean())


@given(
    st.lists(st.tuples(*[st.integers(0, 3)] * 3, st.integers(1, 9)), min_size=2, max_size=14),
    st.sampled_from([0, 1, 3]),
    st.booleans(),
)
def test_awkward_samples_give_finite_results_in_any_row_order(rows, neighbours, on_a_line):
    table = np.array(rows, dtype=float)
    xy, marks, weights = table[:, :2] * [1, not on_a_line], table[:, 2], table[:, 3]
    targets = [[0.5, 0.25], [40, -7], [1, 0]]
    first = OrdinaryKriging(neighbours=neighbours).fit(xy, marks, weights)
    second = OrdinaryKriging(neighbours=neighbours).fit(xy[::-1], marks[::-1], weights[::-1])
    assert np.isfinite([*first.predict(targets), *first.leave_one_out()]).all()
    assert first.predict(targets) == pytest.approx(second.predict(targets), abs=1e-6)


def test_constant_marks_and_a_single_point_give_that_mark():
    assert OrdinaryKriging().fit(sample(30)[0], [7.1] * 30).predict([[3, 3]])[0] == 7.1
    alone = OrdinaryKriging().fit([[1, 1]], [4])
    assert alone.predict([[3, 3]])[0] == 4
    with pytest.raises(InputError, match="at least two"):
        alone.leave_one_out()


def test_the_automatic_fit_does_not_depend_on_units_or_origin():
    xy, marks = sample(60)
    targets = sample(20, 1)[0]
    plain = OrdinaryKriging().fit(xy, marks).predict(targets)
    moved = OrdinaryKriging().fit(xy * 900 + 6e6, marks * 1e-4 + 50).predict(targets * 900 + 6e6)
    assert (moved - 50) * 1e4 == pytest.approx(plain, abs=1e-3)


@pytest.mark.parametrize(("count", "bound"), [(150, 0.17), (3000, 0.07)])
def test_the_automatic_fit_filters_the_noise_from_a_known_surface(count, bound):
    targets = sample(500, 1)[0]
    errors = OrdinaryKriging().fit(*sample(count)).predict(targets) - surface(targets)
    assert np.sqrt(np.mean(errors**2)) < bound


def test_the_automatic_fit_follows_the_weights():
    xy, marks = sample(120)
    wild = np.arange(120) % 4 == 0
    marks[wild] += np.random.default_rng(2).normal(0, 1.5, 30)
    plain = OrdinaryKriging().fit(xy, marks).fitted_variogram
    weighted = OrdinaryKriging().fit(xy, marks, np.where(wild, 0.01, 1)).fitted_variogram
    assert weighted.gamma(0.05) < plain.gamma(0.05) / 2


def test_a_large_sample_is_kriged_locally_without_seams_and_close_to_the_exact_result():
    xy, marks = sample(1100)
    kriging = OrdinaryKriging(MODEL).fit(xy, marks)
    inverse = np.linalg.inv(1.5 * np.exp(-cdist(xy, xy) / 0.15) + 0.2 * np.eye(1100))
    mean = (inverse @ marks).sum() / inverse.sum()
    line = np.column_stack([np.linspace(0, 1, 4000), np.linspace(0.1, 0.8, 4000)])
    exact = mean + 1.5 * np.exp(-cdist(line, xy) / 0.15) @ (inverse @ (marks - mean))
    difference = kriging.predict(line) - exact
    assert abs(difference).max() < np.sqrt(textbook(xy, marks, line[0])[1]) / 10
    assert abs(np.diff(difference)).max() < abs(difference).max() / 40
    expected = [textbook(np.delete(xy, i, 0), np.delete(marks, i), xy[i])[0] for i in (5, 700)]
    assert kriging.leave_one_out(np.array([5, 700])) == pytest.approx(expected, abs=0.02)


def test_a_large_sample_with_a_very_tight_cluster_gives_finite_results():
    xy, marks = sample(1100)
    xy[:400] *= 1e-15
    kriging = OrdinaryKriging().fit(xy, marks)
    assert np.isfinite(kriging.leave_one_out(np.arange(0, 1100, 25))).all()
    assert np.isfinite(kriging.predict([[0, 0], [-50, 1e6]])).all()


@pytest.mark.parametrize(("count", "neighbours"), [(50, 0), (50, 8), (1100, 0)])
def test_a_large_grid_can_be_cancelled(count, neighbours):
    shares = []

    def stop_soon(share):
        shares.append(share)
        if len(shares) == 3:
            raise Cancelled

    kriging = OrdinaryKriging(MODEL, neighbours).fit(*sample(count))
    with pytest.raises(Cancelled):
        kriging.predict_grid(Grid.covering(Bounds(0, 0, 1, 1), 0.001), stop_soon)
    assert shares[-1] < 0.05


def test_bad_settings_are_refused():
    with pytest.raises(InputError, match="neighbours is -1"):
        OrdinaryKriging(neighbours=-1)
    with pytest.raises(InputError, match="at most 1,000 neighbours"):
        OrdinaryKriging(MODEL, 1001).fit(*sample(1100))
    with pytest.raises(InputError, match="positive range"):
        Variogram(CovarianceModel.GAUSSIAN, 0, 1, 0)
