"""The quadtree against the sums taken term by term."""

import threading

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from designmap.core.data.grid import Grid
from designmap.core.errors import Cancelled
from designmap.core.parallel import for_each, use_threads
from designmap.core.prediction.fast import chebyshev, transfers
from designmap.core.prediction.interpolators.functions import (
    GaussianKernel,
    InverseDistance,
    NearestNeighbour,
)
from designmap.core.prediction.interpolators.leave_one_out import leave_one_out_table
from designmap.core.prediction.interpolators.nearest import NearestSample

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

UTM = np.array([512_000.0, 6_712_000.0])
PATTERNS = ["uniform", "clustered", "duplicates", "lattice", "line", "outside", "two spots"]
GRIDS = [
    Grid(UTM[0], UTM[1] + 100, 0.5, 0.5, 200, 200),
    Grid(UTM[0] - 0.5, UTM[1] + 100.5, 1, 1, 130, 97),
    Grid(UTM[0] - 300, UTM[1] + 50, 0.5, 0.5, 1500, 2),
    Grid(UTM[0] + 40, UTM[1] + 100, 0.1, 0.1, 1, 900),
    Grid(UTM[0] + 20, UTM[1] + 70, 0.3, 0.33, 150, 120),
    Grid(UTM[0], UTM[1] + 100, 0.25, 1, 260, 100),
    Grid(UTM[0] - 5000, UTM[1] + 5000, 100, 100, 100, 100),
]
seeds = st.integers(0, 10_000)
patterns = st.sampled_from(PATTERNS)
sizes = st.sampled_from([40, 700, 2500])
KERNELS = [
    *(InverseDistance(power) for power in (0.5, 2, 2.7, 3, 6, 12, 30, 1e4)),
    *(GaussianKernel(width) for width in (1e-6, 0.3, 2, 9, 60, 1e9)),
    InverseDistance(3, neighbours=8),
    GaussianKernel(5, neighbours=35),
    NearestNeighbour(),
]
each_kernel = pytest.mark.parametrize("kernel", KERNELS, ids=lambda kernel: kernel.describe())


def points(pattern, count, rng):
    xy = rng.uniform(0, 100, (count, 2))
    if pattern == "clustered":
        spreads = rng.choice([0.01, 1, 5], (count, 1))
        xy = xy[rng.integers(0, 5, count)] + spreads * rng.normal(size=(count, 2))
    elif pattern == "duplicates":
        xy = xy[rng.integers(0, count // 8, count)]
    elif pattern == "lattice":
        xy = np.round(xy / 2) * 2
    elif pattern == "line":
        xy[:, 1] = 50
    elif pattern == "outside":
        xy = xy * 8 + rng.choice([-400, 150], 2)
        xy[0] = 1e5
    elif pattern == "two spots":  # errors cannot average out, and the marks differ the most
        xy = xy[rng.integers(0, 2, count)] + 1e-3 * rng.normal(size=(count, 2))
    return xy + UTM


def fitted(kernel, pattern, count, seed):
    """Marks of 0 and 1 in patches, so that an absolute error is a share of the range."""
    rng = np.random.default_rng(seed)
    xy = points(pattern, count, rng)
    marks = (xy[:, 0] > xy[:, 0].mean()) ^ (rng.random(count) < 0.05)
    kernel._exact_pairs = 0  # send even small jobs through the tree
    return kernel.fit(xy, marks, rng.uniform(1, 30, count) if seed % 2 else None), rng


def assert_close(kernel, found, xy, rng, own=None):
    assert np.isfinite(found).all()
    rows = rng.permutation(len(xy))[:400]
    expected = kernel.direct(xy[rows], None if own is None else own[rows])
    assert np.abs(found[rows] - expected).max() <= 1e-6


@each_kernel
@settings(max_examples=5)
@given(patterns, sizes, st.sampled_from(GRIDS), seeds)
def test_rasters_agree_with_the_direct_sum(kernel, pattern, count, grid, seed):
    kernel, rng = fitted(kernel, pattern, count, seed)
    assert_close(kernel, kernel.predict_grid(grid).ravel(), grid.centres(), rng)


@each_kernel
@settings(max_examples=4)
@given(patterns, patterns, sizes, seeds)
def test_points_agree_with_the_direct_sum(kernel, pattern, target_pattern, count, seed):
    kernel, rng = fitted(kernel, pattern, count, seed)
    xy = np.vstack([points(target_pattern, 3000, rng), kernel.xy[:300]])
    assert_close(kernel, kernel.predict(xy), xy, rng)
    assert_close(kernel, kernel.leave_one_out(), kernel.xy, rng, np.arange(count))


@pytest.mark.parametrize("kernel", [InverseDistance(3), GaussianKernel(4)])
def test_cells_on_sample_points_get_their_marks(kernel):
    grid, rng = GRIDS[0], np.random.default_rng(0)
    cells, marks = rng.choice(200 * 200, 2500, replace=False), rng.normal(size=2500)
    assert_array_equal(
        kernel.fit(grid.centres()[cells], marks).predict_grid(grid).flat[cells], marks
    )


def test_a_lone_point_is_left_out_of_a_wide_gaussian():
    rng = np.random.default_rng(0)
    weights = np.append(1e9, np.ones(4999))
    kernel = GaussianKernel(30).fit(rng.uniform(0, 100, (5000, 2)), rng.random(5000), weights)
    rows = np.arange(3)
    assert_allclose(kernel.leave_one_out()[rows], kernel.direct(kernel.xy[rows], rows), atol=1e-6)


@pytest.mark.parametrize("aspect", [1, 1.15])
@pytest.mark.parametrize("power", [0.5, 1.5, 2, 3, 4, 5, 6])
def test_every_weight_between_boxes_is_within_its_error_budget(power, aspect):
    """Relative errors of 1.6e-6 move a weighted mean by at most 0.8e-6 of the range."""
    boxes, places = transfers.operators(power, aspect, 1.4e-6), np.cos(np.linspace(0, np.pi, 14))
    terms, matrix = chebyshev.basis(places, boxes.order).T, chebyshev.to_places(places, boxes.order)
    sources = np.kron(terms, terms) @ boxes.from_moments
    targets = boxes.to_lattice @ np.kron(matrix, matrix).T
    x, y = (axis.ravel() for axis in np.meshgrid(places, places))
    for box, transfer in zip(transfers.RINGS[0], boxes.transfers[0]):
        distances = np.hypot(x[:, None] + 2 * box[0] - x, (y[:, None] + 2 * box[1] - y) * aspect)
        assert_allclose(sources @ transfer @ targets, (distances / 2) ** -power, rtol=1.6e-6)


@given(patterns, st.sampled_from(GRIDS), seeds)
@settings(max_examples=8)
def test_the_nearest_sample_point_is_exact(pattern, grid, seed):
    kernel, rng = fitted(NearestNeighbour(), pattern, 1500, 2 * seed)
    search, centres = NearestSample(kernel.xy, kernel.values), grid.centres()
    for found, xy, own in (
        (search.on_grid(grid), centres, None),
        (search.at(centres[::7]), centres[::7], None),
        (search.of_sample(), kernel.xy, np.arange(1500)),
    ):
        rows = rng.permutation(len(xy))[:300]
        distances = np.sort(np.hypot(*(xy[rows, None] - kernel.xy).transpose(2, 0, 1)))
        assert_allclose(found.distance.flat[rows], distances[:, 0 if own is None else 1])
        assert_allclose(
            found.value.flat[rows], kernel.direct(xy[rows], None if own is None else rows)
        )


@pytest.mark.parametrize("neighbours", [0, 6])
@pytest.mark.parametrize("pattern", PATTERNS)
def test_screening_a_large_sample_is_close_enough_to_rank(pattern, neighbours):
    rng = np.random.default_rng(3)
    xy, weights, rows = points(pattern, 5000, rng), rng.uniform(1, 5, 5000), np.arange(250)
    marks = np.sin(xy[:, 0] / 15) + rng.uniform(-1, 1, 5000)
    kernels = [InverseDistance(power, neighbours) for power in (1, 3, 12)]
    kernels += [GaussianKernel(width, neighbours) for width in (0.5, 4, 30)]
    candidates = list(zip(kernels, [True, False] * 3))
    table = leave_one_out_table(candidates, xy, marks[:, None], weights, rows)
    for found, (kernel, weighted) in zip(table, candidates):
        errors = found[:, 0] - kernel.fit(xy, marks, weights if weighted else None).leave_one_out(
            rows
        )
        assert np.sqrt(np.mean(errors**2)) < 1e-3 * np.ptp(marks)


@pytest.mark.parametrize("kernel", [InverseDistance(3), InverseDistance(9), GaussianKernel(2)])
def test_the_number_of_threads_changes_nothing(kernel):
    kernel, _ = fitted(kernel, "clustered", 2500, 1)
    results = []
    for threads in (1, 3):
        with use_threads(threads):
            results.append(np.append(kernel.predict_grid(GRIDS[0]), kernel.leave_one_out()))
    assert_array_equal(*results)


@pytest.mark.parametrize("threads", [1, 3])
def test_cancelling_stops_the_work_and_its_threads(threads):
    kernel, _ = fitted(InverseDistance(12), "uniform", 2500, 0)
    callers, before = [], threading.active_count()

    def cancel_soon(share):
        callers.append(threading.current_thread())
        if len(callers) == 2:
            raise Cancelled()

    with use_threads(threads), pytest.raises(Cancelled):
        kernel.predict_grid(Grid(UTM[0], UTM[1] + 100, 0.1, 0.1, 1000, 1000), cancel_soon)
    assert callers == [threading.current_thread()] * 2
    assert threading.active_count() == before


def test_a_failure_in_one_thread_reaches_the_caller():
    with use_threads(3), pytest.raises(ZeroDivisionError):
        for_each(lambda task: 1 / (task - 50), range(100), lambda share: None)


def test_one_thread_cannot_switch_another_ones_warnings_back_on():
    both, results = threading.Barrier(2, timeout=30), []

    def step(divides):
        if divides:
            with np.errstate(all="ignore"):
                both.wait()
                both.wait()
                results.append((np.ones(3) / 0).tolist())
        else:
            both.wait()
            for _ in range(5000):
                with np.errstate(under="ignore"):  # the default state
                    pass
            both.wait()

    with use_threads(2):
        for_each(step, [True, False], lambda done: None)
    assert results == [[np.inf] * 3]
