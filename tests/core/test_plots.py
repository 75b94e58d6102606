import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import spatial, stats

from designmap.core import sampling
from designmap.core.data.grid import Grid
from designmap.core.data.mosaic import Mosaic
from designmap.core.errors import InputError
from designmap.core.sampling import PLOT_DESIGNS, Region, optimal_importance
from designmap.core.sampling.small_pivotal import one_in


def box(left, bottom, right, top):
    return [(left, bottom), (right, bottom), (right, top), (left, top)]


# A square with a hole and a triangle, on a grid of 10 m cells: the cover of each cell is known.
STAND = Region([[box(0, 0, 30, 30), box(10, 10, 20, 20)], [[(40, 0), (60, 0), (60, 20)]]])
GRID = Grid(0, 30, 10, 10, 6, 3)
COVER = np.array([[1, 1, 1, 0, 0, 0], [1, 0, 1, 0, 0, 0.5], [1, 1, 1, 0, 0.5, 1]])
IMPORTANCE = 1 + np.arange(18.0).reshape(3, 6) % 5


@pytest.mark.parametrize(("size", "quick"), [(37, False), (7, True)])
@pytest.mark.parametrize("unequal", [False, True])
@pytest.mark.parametrize("kind", PLOT_DESIGNS)
def test_plots_fall_as_densely_as_their_density_says(kind, unequal, size, quick):
    design = kind(size).fit(STAND, *((IMPORTANCE, GRID) if unequal else ()), quick=quick)
    importance = IMPORTANCE if unequal else np.ones((3, 6))
    density = size * importance / (100 * importance * COVER).sum()
    rng = np.random.default_rng(0)
    draws = [design.draw(rng) for _ in range(120)]
    x, y = np.concatenate([plots.xy for plots in draws]).T
    cells = ((30 - y) // 10 * 6 + x // 10).astype(int)
    assert np.concatenate([plots.density for plots in draws]) == pytest.approx(density.flat[cells])
    assert (y[x > 30] <= x[x > 30] - 40).all()
    counts, expected = np.bincount(cells, minlength=18), (120 * 100 * density * COVER).ravel()
    assert (counts[expected == 0] == 0).all()
    inside = expected > 0
    assert ((counts - expected)[inside] ** 2 / expected[inside]).sum() < stats.chi2.isf(0.001, 11)
    assert all(len(plots.xy) == size for plots in draws) == design.fixed_size


def test_the_small_pivotal_method_selects_each_point_equally_and_spreads_them():
    rng = np.random.default_rng(0)
    xy = np.repeat([(0, 0), (10, 0), (0, 10)], 4, axis=0) + rng.random((12, 2))
    samples = np.array([one_in(4, xy, rng) for _ in range(1500)])
    assert (samples.reshape(-1, 3, 4).sum(axis=2) == 1).all()
    assert stats.chisquare(samples.sum(axis=0), ddof=2).pvalue > 0.001


@given(st.lists(st.floats(0.1, 1), min_size=3, max_size=12), st.floats(0.03, 3), st.booleans())
def test_the_cells_cover_the_polygon_exactly(radii, side, clockwise):
    angles = np.linspace(0, 2 * np.pi, len(radii), endpoint=False)
    star = np.column_stack([np.cos(angles), np.sin(angles)]) * np.array(radii)[:, None]
    area = np.sin(angles[1]) / 2 * np.dot(radii, np.roll(radii, 1))
    region = Region([[star[::-1] if clockwise else star]])
    assert region.area == pytest.approx(area)
    assert Mosaic(region, Grid(-1, 1, side, 0.7 * side, 1, 1)).areas.sum() == pytest.approx(area)


def test_a_square_with_100_plots_has_one_in_each_of_10_by_10_cells():
    plots = (
        sampling.OnePerCell(100).fit(Region([[box(0, 0, 50, 50)]])).draw(np.random.default_rng(1))
    )
    assert len(np.unique(plots.xy // 5, axis=0)) == 100


def test_the_turned_grid_is_a_square_lattice_in_any_direction():
    design, rng = sampling.TurnedSystematicPlots(160).fit(STAND), np.random.default_rng(5)
    angles = []
    for _ in range(30):
        offsets = design.draw(rng).xy @ [1, 1j]
        offsets = offsets[1:] - offsets[0]
        step = offsets[np.abs(offsets).argmin()]
        assert offsets / step * abs(step) / 2.5 == pytest.approx((offsets / step).round(), abs=1e-6)
        angles.append(np.angle(step) / (np.pi / 2) % 1)
    assert stats.kstest(angles, "uniform").pvalue > 0.001


def test_the_centre_of_a_region_counts_its_holes_and_parts():
    assert STAND.centre == pytest.approx(
        (800 * np.array([15, 15]) + np.array([32000, 4000]) / 3) / 1000
    )


def test_the_systematic_grid_is_one_square_lattice_across_holes_and_parts():
    xy = sampling.SystematicPlots(40).fit(STAND).draw(np.random.default_rng(2)).xy
    steps = (xy - xy[0]) / 5
    assert steps == pytest.approx(steps.round(), abs=1e-6)
    assert (xy[:, 0] < 30).sum() == 32


@pytest.mark.parametrize("kind", PLOT_DESIGNS[2:5])
def test_small_stands_far_apart_each_get_a_spread_sample(kind):
    region = Region([[box(0, 0, 100, 100)], [box(90_000, 70_000, 90_100, 70_100)]])
    xy = kind(200).fit(region).draw(np.random.default_rng(3)).xy
    assert abs((xy[:, 0] < 101).sum() - 100) <= 1
    assert spatial.cKDTree(xy).query(xy, 2)[0][:, 1].mean() > 6  # independent plots: 5.2


def test_a_thin_diagonal_strip_holds_its_plots():
    strip = Region([[[(0, 0), (1000, 1000), (1000, 1000.1), (0, 0.1)]]])
    x, y = sampling.OnePerCell(20).fit(strip).draw(np.random.default_rng(4)).xy.T
    assert ((y - x >= 0) & (y - x <= 0.1)).all()
    assert sorted(x // 50) == list(range(20))


def test_the_density_follows_the_root_mean_square_with_a_floor_and_fills_gaps():
    importance = optimal_importance([[3, 0, np.nan, -15]], [[4, 0, 1, 20]])
    design = sampling.OnePerCell(8).fit(
        Region([[box(0, 0, 4, 1)]]), importance, Grid(0, 1, 1, 1, 4, 1)
    )
    assert design.density[0] == pytest.approx(np.array([5, 0.5, 10, 25]) * 8 / 40.5)
    assert design.unknown_share == pytest.approx(0.25)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: Region([[[(0, 0), (1, 1), (2, 2)]]]), "no area"),
        (lambda: sampling.OnePerCell(0).fit(STAND), "at least 1"),
        (lambda: sampling.OnePerCell(5).fit(STAND, 0 * IMPORTANCE, GRID), "no value above zero"),
        (lambda: sampling.OnePerCell(5).fit(STAND, IMPORTANCE), "does not match"),
        (lambda: sampling.OnePerCell(5).fit(STAND, IMPORTANCE - 4, GRID), "not positive"),
        (lambda: sampling.SystematicPlots(np.inf).fit(STAND), "number of plots is inf"),
        (lambda: optimal_importance([1], [-1]), "negative"),
    ],
)
def test_unusable_settings_are_refused(attempt, message):
    with pytest.raises(InputError, match=message):
        attempt()


@pytest.mark.parametrize("kind", PLOT_DESIGNS)
def test_a_whole_number_of_plots_may_be_a_float(kind):
    designs = [kind(size).fit(STAND, quick=True) for size in (7, 7.0)]
    first, second = (design.draw(np.random.default_rng(1)).xy for design in designs)
    assert first.tolist() == second.tolist()
