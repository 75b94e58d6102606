"""Neighbours that are equally far, and the lines of a grid."""

from itertools import combinations

import numpy as np
import pytest

from designmap.core.data.clumps import west_to_east
from designmap.core.sampling.variance import local


def over_all_choices(xy, z):
    """4/3 · Σ (z - local mean)², averaged over every set of three that has no nearer outsider."""
    total = 0
    for row in range(len(z)):
        distances = ((xy - xy[row]) ** 2).sum(axis=1)
        others = [other for other in range(len(z)) if other != row]
        least = np.sort(distances[others])[:3].sum()
        sets = [list(each) for each in combinations(others, 3)]
        nearest = [each for each in sets if distances[each].sum() == least]
        total += np.mean([(z[row] - z[[row, *each]].mean()) ** 2 for each in nearest])
    return 4 / 3 * total


@pytest.mark.parametrize("seed", range(30))
def test_the_local_variance_is_the_mean_over_all_ways_to_break_ties(seed):
    random = np.random.default_rng(seed)
    count = random.integers(4, 14)
    xy = random.integers(0, 1 + seed % 5, (count, 2)).astype(float)
    z = random.normal(1000, 5, count)
    assert local(xy + 5e6).of(z) == pytest.approx(over_all_choices(xy, z))


@pytest.mark.parametrize("seed", range(10))
def test_rounding_leaves_the_order_of_a_grid_and_scattered_points_keep_theirs(seed):
    random = np.random.default_rng(seed)
    grid = random.permutation(100.0 * np.indices((9, 7)).reshape(2, -1).T)
    rounded = grid + random.uniform(-0.1, 0.1, grid.shape)
    assert np.array_equal(west_to_east(rounded), np.lexsort(grid.T[::-1]))
    scattered = random.uniform(0, 1000, (500, 2))
    assert np.array_equal(west_to_east(scattered), np.argsort(scattered[:, 0]))
