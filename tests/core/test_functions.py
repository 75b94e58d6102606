"""The distance functions against their formula written out plainly."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from designmap.core.data.grid import Grid
from designmap.core.errors import InputError
from designmap.core.prediction.interpolators.functions import (
    GaussianKernel,
    InverseDistance,
    NearestNeighbour,
    SampleMean,
)
from designmap.core.prediction.interpolators.leave_one_out import leave_one_out_table
from designmap.core.prediction.interpolators.nearest import NearestSample

seeds = st.integers(0, 10_000)
neighbours = st.sampled_from([0, 0, 1, 3, 50])
powers = st.sampled_from([0.5, 1, 1.5, 2, 2.7, 3, 4, 7, 30])
kernels = st.one_of(
    st.builds(InverseDistance, powers, neighbours),
    st.builds(GaussianKernel, st.floats(0.5, 50), neighbours),
    st.builds(NearestNeighbour),
)


def lattice_sample(seed, count=25):
    """Points and targets on a small lattice, so that ties and twins are common."""
    rng = np.random.default_rng(seed)
    xy, targets = rng.integers(0, 8, (count, 2)), rng.integers(-2, 18, (30, 2)) / 2
    return xy.astype(float), rng.normal(20, 5, count), rng.uniform(1, 9, count), targets


def plain(kernel, xy, marks, weights, target):
    squared = [(x - target[0]) ** 2 + (y - target[1]) ** 2 for x, y in xy]
    if min(squared) == 0:
        return np.mean([mark for mark, d2 in zip(marks, squared) if d2 == 0])
    top = bottom = 0
    for d2, mark, weight in zip(squared, marks, weights):
        if isinstance(kernel, InverseDistance):
            phi = math.sqrt(d2) ** -kernel.power
        elif isinstance(kernel, GaussianKernel):
            phi = math.exp(-d2 / (2 * kernel.bandwidth**2))
        else:
            phi = d2 == min(squared)
        if kernel.neighbours:
            places = kernel.neighbours - sum(other < d2 for other in squared)
            phi *= min(1, max(0, places / squared.count(d2)))
        top, bottom = top + phi * weight * mark, bottom + phi * weight
    return top / bottom


@given(kernels, seeds)
def test_predictions_follow_the_formula(kernel, seed):
    xy, marks, weights, targets = lattice_sample(seed)
    expected = [plain(kernel, xy, marks, weights, target) for target in targets]
    assert_allclose(kernel.fit(xy, marks, weights).predict(targets), expected, rtol=1e-12)


@given(kernels, seeds)
def test_leave_one_out_equals_dropping_the_point(kernel, seed):
    xy, marks, weights, _ = lattice_sample(seed)
    expected = [
        plain(kernel, *(np.delete(a, row, axis=0) for a in (xy, marks, weights)), xy[row])
        for row in range(len(xy))
    ]
    kernel.fit(xy, marks, weights)
    assert_allclose(kernel.leave_one_out(), expected, rtol=1e-12)
    assert_allclose(kernel.leave_one_out(np.array([7, 2])), [expected[7], expected[2]], rtol=1e-12)


@given(kernels, seeds)
def test_sample_points_get_their_own_marks(kernel, seed):
    rng = np.random.default_rng(seed)
    xy, marks = rng.uniform(0, 50, (40, 2)) + 6e6, rng.normal(size=40)
    assert_array_equal(kernel.fit(xy, marks, rng.uniform(1, 5, 40)).predict(xy), marks)


@given(kernels, seeds)
def test_row_order_and_a_shift_to_utm_change_nothing(kernel, seed):
    xy, marks, weights, targets = lattice_sample(seed)
    xy, targets = xy * 0.7, targets * 0.7
    expected = kernel.fit(xy, marks, weights).predict(targets)
    order, shift = np.random.default_rng(seed).permutation(len(xy)), [512_345.67, 6_712_345.89]
    kernel.fit(xy[order] + shift, marks[order], weights[order])
    assert_allclose(kernel.predict(targets + shift), expected, atol=1e-5)


@given(powers, st.sampled_from([1e-9, 1e-3, 3.28, 1e9]), seeds)
def test_units_of_distance_and_mark_do_not_matter(power, scale, seed):
    xy, marks, _, targets = lattice_sample(seed)
    for kernel, scaled in (
        (InverseDistance(power), InverseDistance(power)),
        (GaussianKernel(power), GaussianKernel(power * scale)),
    ):
        found = scaled.fit(xy * scale, 3 * marks - 7).predict(targets * scale)
        assert_allclose(found, 3 * kernel.fit(xy, marks).predict(targets) - 7, atol=1e-9)


@pytest.mark.filterwarnings("error")
@given(st.sampled_from([InverseDistance, GaussianKernel]), st.integers(-320, 308), seeds)
def test_extreme_settings_stay_within_the_marks(kind, exponent, seed):
    xy, marks, weights, targets = lattice_sample(seed)
    kernel = kind(10.0**exponent).fit(xy, marks, weights)
    found = np.concatenate([kernel.predict(targets * 1e4), kernel.leave_one_out()])
    assert ((found >= marks.min()) & (found <= marks.max())).all()


@pytest.mark.parametrize("kernel", [InverseDistance(1e7), GaussianKernel(1e-7)])
def test_the_steepest_functions_become_the_nearest_neighbour(kernel):
    xy, marks, _, targets = lattice_sample(1)
    expected = NearestNeighbour().fit(xy, marks).predict(targets)
    assert_allclose(kernel.fit(xy, marks).predict(targets), expected)


def test_sample_mean_is_weighted_and_flat():
    mean = SampleMean().fit([[0, 0], [1, 0], [2, 0]], [1, 2, 6], [1, 1, 2])
    assert_allclose(mean.predict([[0, 0], [9, 9]]), 3.75)
    assert_allclose(mean.predict_grid(Grid(0, 0, 1, 1, 3, 2)), np.full((2, 3), 3.75))
    assert_allclose(mean.leave_one_out(), [14 / 3, 13 / 3, 1.5])


@pytest.mark.parametrize(
    "build",
    [
        lambda: InverseDistance(0),
        lambda: InverseDistance(math.nan),
        lambda: InverseDistance(3, -1),
        lambda: GaussianKernel(-1),
        lambda: GaussianKernel(math.inf),
        lambda: GaussianKernel(1, 2.5),
        lambda: InverseDistance().fit([[0, 0]], [1]).leave_one_out(),
        lambda: NearestSample(np.empty((0, 2)), []),
    ],
)
def test_bad_settings_are_refused(build):
    with pytest.raises(InputError):
        build()


@given(seeds)
def test_nearest_sample_averages_ties(seed):
    xy, marks, _, _ = lattice_sample(seed)
    grid, search = Grid(-1.25, 8.25, 0.5, 0.5, 9, 7), NearestSample(xy, marks)
    for found, targets, itself in (
        (search.at(grid.centres()), grid.centres(), 0),
        (search.on_grid(grid), grid.centres(), 0),
        (search.of_sample(), xy, 1e9 * np.eye(len(xy))),
    ):
        distances = np.sqrt(((targets[:, None] - xy) ** 2).sum(axis=2)) + itself
        assert_allclose(found.distance.ravel(), distances.min(axis=1))
        assert_allclose(found.value.ravel(), [marks[d == d.min()].mean() for d in distances])


@given(st.lists(st.tuples(kernels | st.builds(SampleMean), st.booleans()), min_size=1), seeds)
def test_the_table_equals_each_candidate_on_its_own(candidates, seed):
    xy, marks, weights, _ = lattice_sample(seed)
    values, rows = np.column_stack([marks, xy[:, 0]]), np.array([3, 0, 11, 24])
    table = leave_one_out_table(candidates, xy, values, weights, rows)
    for found, (candidate, weighted) in zip(table, candidates):
        for column in range(2):
            candidate.fit(xy, values[:, column], weights if weighted else None)
            assert_allclose(found[:, column], candidate.leave_one_out(rows), atol=1e-11)
