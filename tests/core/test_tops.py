"""The search for tops, the matching of stems and the calibration."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from designmap.core.data.grid import Grid
from designmap.core.errors import InputError
from designmap.core.tops import TopMatcher, TopSearch, calibrate_tops, find_tops
from tests.forest import cell_centres, cones, plain_tops, scattered


def search(canopy, cell=(0.5, 0.5), how=None, tile=512):
    """Each top's row, column and height."""

    def read(window):
        return canopy[-window.top :, window.left :][: window.rows, : window.columns]

    grid = Grid(0, 0, 1, 1, *canopy.shape[::-1])
    tops = find_tops(read, grid, cell, how or TopSearch(), tile=tile)
    return [(int(-y), int(x), height) for (x, y), height in zip(tops.xy, tops.heights)]


@settings(max_examples=60)
@given(
    seed=st.integers(0, 10**6),
    shape=st.tuples(st.integers(1, 34), st.integers(1, 34)),
    cell=st.sampled_from([(0.5, 0.5), (0.25, 0.25), (1, 1), (0.3, 0.7), (2, 2)]),
    window=st.sampled_from([(0.5, 0.03), (0, 0), (1, 0.09)]),
    smoothing=st.sampled_from([0, 0.3, 0.5]),
    gaps=st.sampled_from([0, 0.1, 0.7]),
    tile=st.integers(1, 40),
)
def test_tops_are_those_of_a_plain_search(seed, shape, cell, window, smoothing, gaps, tile):
    rng = np.random.default_rng(seed)
    canopy = rng.integers(-1, 30, shape).astype(float)  # whole numbers, so that there are ties
    canopy[rng.random(shape) < gaps] = np.nan
    how = (rng.choice([0, 5, 27]), *window, smoothing)
    assert search(canopy, cell, TopSearch(*how), tile) == plain_tops(canopy, cell, *how)


@pytest.mark.parametrize("gaps", [0, 0.05])
def test_the_tiles_edges_may_fall_anywhere(gaps):
    rng = np.random.default_rng(2)
    canopy = cones(rng.uniform(0, 70, (200, 2)), rng.uniform(8, 125, 200), cell_centres(130, 140))
    canopy[rng.random(canopy.shape) < gaps] = np.nan
    whole = search(canopy)
    assert len(whole) > 40
    for tile in range(15, 70, 3):
        assert search(canopy, tile=tile) == whole


@pytest.mark.parametrize("smoothing", [0, 0.5])
def test_a_flat_crown_has_one_top(smoothing):
    canopy = np.full((60, 60), np.nan)
    canopy[10:50, 10:50] = 20.1
    assert len(search(canopy, how=TopSearch(smoothing=smoothing), tile=16)) == 1


def test_a_window_of_thousands_of_cells_is_refused():
    with pytest.raises(InputError, match="resample"):
        search(np.zeros((3, 3)), (0.001, 0.001))


@given(st.integers(0, 10**6), st.floats(-3, 3))
def test_a_top_goes_to_its_own_stem_and_not_to_a_nearer_low_one(seed, offset):
    xy, heights = scattered(seed)
    rng = np.random.default_rng(seed)
    stems = np.vstack([xy + 0.1, xy + rng.uniform(-0.8, 0.8, xy.shape)])
    field = np.concatenate([0.4 * heights, heights + offset + rng.uniform(-1, 1, len(xy))])
    found = TopMatcher(xy, heights).match(stems, field)
    assert found.tops.tolist() == [-1] * len(xy) + list(range(len(xy)))
    assert found.offset == pytest.approx(offset, abs=0.5)


def test_a_lost_decimal_point_costs_only_its_own_tree():
    xy, heights = scattered(1, side=30)
    field = np.where(np.arange(len(xy)) == 0, 10, 1) * heights
    matcher = TopMatcher(xy, heights)
    assert matcher.match(xy, field).tops.tolist() == [-1, *range(1, len(xy))]
    assert matcher.shift(xy + 3, field).tolist() == [-3, -3]


def test_of_two_stems_that_fit_the_taller_takes_the_top():
    matcher = TopMatcher(np.zeros((1, 2)), np.array([20.0]))
    stems = np.array([(0, 0), (1.9, 0), (2.1, 0)])
    assert matcher.match(stems, np.array([20, 21, 22.0])).tops.tolist() == [-1, 0, -1]
    assert matcher.match(stems + 50, np.array([20, 21, 22.0])).tops.tolist() == [-1] * 3


@given(st.integers(0, 1000), st.floats(-6, 6), st.floats(-6, 6))
def test_a_plots_shift_is_found(seed, east, north):
    xy, heights = scattered(seed)
    plot = np.hypot(*(xy - 30).T) < 20
    found = TopMatcher(xy, heights).shift(xy[plot] + (east, north), heights[plot] + 2)
    np.testing.assert_allclose(found, (-east, -north), atol=0.3)


def test_a_shift_is_in_doubt_in_a_plantation_for_one_tree_and_far_from_the_tops():
    xy = 5.0 * np.indices((14, 14)).reshape(2, -1).T
    heights = np.full(len(xy), 20.0)
    matcher = TopMatcher(xy, heights)
    plot = np.hypot(*(xy - 32).T) < 12
    for stems in (xy[plot] + 2, xy[:1], xy[plot] + 1000):
        assert np.isnan(matcher.shift(stems, heights[: len(stems)])).all()


def test_tall_matched_trees_calibrate_the_low_tops_too():
    rng = np.random.default_rng(3)
    errors, covered = [], []
    for _ in range(30):
        canopy = rng.uniform(8, 28, 200)
        truth = canopy / 0.85 + rng.normal(0, 1, 200)
        field = np.full(200, np.nan)
        rows = rng.choice(np.flatnonzero(truth > 24), 25, replace=False)
        field[rows] = truth[rows]
        result = calibrate_tops(rng.uniform(0, 300, (200, 2)), canopy, field).result
        assert np.array_equal(result.value[rows], truth[rows])
        low = canopy < 15
        errors += list((result.value - truth)[low])
        covered += list(((result.low <= truth) & (truth <= result.high))[low])
    assert abs(np.mean(errors)) < 0.2
    assert 0.92 < np.mean(covered) < 0.999
