import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.special import logsumexp
from scipy.stats import multivariate_normal

from designmap.core.covariance import CovarianceModel
from designmap.core.data.grid import Bounds, Grid
from designmap.core.errors import Cancelled, InputError
from designmap.core.geostatistics import ConvexArea, Variogram, density_ratio, fit_preferential
from designmap.core.geostatistics.lattice import Lattice
from designmap.core.geostatistics.likelihood import Evaluation
from designmap.core.study import RandomField

EXPONENTIAL, GAUSSIAN = CovarianceModel.EXPONENTIAL, CovarianceModel.GAUSSIAN
SQUARE = ConvexArea([(0, 0), (1, 0), (1, 1), (0, 1)])


def rng():
    return np.random.default_rng(0)


def test_the_ratio_is_one_without_a_preference():
    found = density_ratio(
        [-3, 0, 9], SQUARE, Variogram(GAUSSIAN, 1, 5, 0.1), 0, rng(), clustering=1, replicates=200
    )
    assert found.ratio == pytest.approx(1, abs=1e-12)
    assert found.standard_error == pytest.approx(0, abs=1e-7)


@pytest.mark.parametrize("marks", [[[8], [10], [13]], [[9, 12], [11, 11]]])
def test_the_ratio_reaches_its_limit_for_a_short_range(marks):
    places = [(0.3, 0.3), (0.7, 0.6)][: len(marks[0])]
    model = Variogram(GAUSSIAN, 0, 2, 1e-5)
    found = density_ratio(marks, SQUARE, model, 0.4, rng(), 10, xy=places, replicates=4000)
    limit = np.exp(0.4 * (np.array(marks) - 10) - 0.4**2 * 2 / 2).prod(axis=1)
    assert (abs(found.ratio - limit) < 3 * found.standard_error).all()
    spread = np.sqrt((np.exp(0.4**2 * 2 * len(places)) - 1) / 4000)  # of a log-normal mean
    assert found.standard_error == pytest.approx(limit * spread, rel=0.2)


def test_the_ratio_is_the_relative_chance_of_a_place_given_its_mark():
    random = rng()
    xy = np.vstack([[0.2, 0.3], Grid.covering(Bounds(0, 0, 1, 1), 1 / 8).centres()])
    factor = np.linalg.cholesky(np.exp(-((cdist(xy, xy) / 0.4) ** 2)) + 1e-8 * np.eye(65)).T
    field, other = random.standard_normal((2, 100_000, 65)) @ factor
    sizes, marks = np.exp(field + other), field[:, 0] + random.normal(0, 0.5, 100_000)
    chances = sizes[:, 0] / sizes[:, 1:].sum(axis=1)
    expected = [chances[abs(marks - y) < 0.2].mean() / chances.mean() for y in (-1.5, 0, 1.5)]
    model = Variogram(GAUSSIAN, 0.25, 1, 0.4)
    found = density_ratio([-1.5, 0, 1.5], SQUARE, model, 1, random, 0, 1, xy[:1], 3000)
    assert found.ratio == pytest.approx(expected, rel=0.06)


def test_laplaces_method_agrees_with_monte_carlo():
    random = rng()
    xy = random.random((25, 2)) ** 1.6
    marks = 1 - 2 * xy[:, 0] + random.normal(0, 0.5, 25)
    lattice, model = Lattice(SQUARE, xy, 16), Variogram(EXPONENTIAL, 0.2, 1, 0.4)
    cells, seen = lattice.correlations(EXPONENTIAL, 0.4), lattice.cell_of
    inner, prior = 1 - cells[0, 0], cells + 400
    among = prior[np.ix_(seen, seen)] + (0.2 + inner) * np.eye(25)
    kriging = np.linalg.solve(among, prior[seen]).T
    fields = random.multivariate_normal(kriging @ marks, prior - kriging @ prior[seen], 100_000)

    def exact(preference):
        logs = preference * fields + np.log(lattice.shares)
        logs = logs[:, seen].sum(axis=1) - 25 * logsumexp(logs, axis=1)
        mean = np.average(fields @ lattice.shares, weights=np.exp(logs - logs.max()))
        return logsumexp(logs), mean - preference * inner

    plain = Evaluation(lattice, marks, model, 0)
    for preference in (-0.5, 1):
        ours = Evaluation(lattice, marks, model, preference)
        gain = exact(preference)[0] - exact(0)[0]
        assert ours.log_likelihood - plain.log_likelihood == pytest.approx(gain, abs=0.05)
        assert ours.means().area == pytest.approx(exact(preference)[1], abs=0.004)
    noisier = Evaluation(lattice, marks, Variogram(EXPONENTIAL, 0.7, 1, 0.4), 0)
    densities = [multivariate_normal(cov=among + t * np.eye(25)).logpdf(marks) for t in (0, 0.5)]
    assert noisier.log_likelihood - plain.log_likelihood == pytest.approx(np.diff(densities)[0])


def test_cells_carry_their_share_of_the_area_and_their_mean_covariance():
    lattice = Lattice(ConvexArea([(0, 0), (6, 0), (0, 3)]), np.array([[5.9, 0.01]]), 100)
    assert lattice.shares @ lattice.centres == pytest.approx([2, 1], abs=0.05)
    size = lattice.grid.cell_width
    assert abs(lattice.centres[lattice.cell_of[0]] - [5.9, 0.01]).max() <= size / 2
    within = Grid.covering(Bounds(-0.5, -0.5, 0.5, 0.5), 1 / 30).centres()
    first, second = lattice.centres[[0, 1], None] + within * size
    expected = np.exp(-cdist(first, second) / size).mean()
    assert lattice.correlations(EXPONENTIAL, size)[0, 1] == pytest.approx(expected, rel=0.01)


def sample(preference, clustering=0):
    random = rng()
    xy = random.random((1500, 2))
    marks, other = (RandomField(GAUSSIAN, 0, 1, 0.2).simulate(xy, random) for _ in range(2))
    sizes = np.exp(preference * marks + clustering * other)
    rows = random.choice(1500, 80, p=sizes / sizes.sum())
    return xy[rows], marks[rows], marks.mean()


def test_the_fit_recovers_preference_and_mean_in_any_units():
    xy, marks, truth = sample(1)
    fit = fit_preferential(xy, marks, SQUARE, GAUSSIAN)
    assert abs(fit.mean - truth) < abs(fit.naive_mean - truth) / 4
    assert fit.finds_preference and not fit.finds_clustering
    assert abs(fit.preference - 1) < 2 * fit.preference_se < 0.6
    assert fit.variogram.range == pytest.approx(0.2, rel=0.25)
    area = ConvexArea(SQUARE.corners * 512 + 6e6)
    other = fit_preferential(xy[::-1] * 512 + 6e6, 300 - 50 * marks[::-1], area, GAUSSIAN)
    assert (300 - other.mean) / 50 == pytest.approx(fit.mean, abs=0.005)
    assert -50 * other.preference == pytest.approx(fit.preference, rel=0.01)
    assert 50 * other.preference_se == pytest.approx(fit.preference_se, rel=0.02)
    assert other.variogram.sill / 2500 == pytest.approx(fit.variogram.sill, rel=0.02)


def test_crowding_for_other_reasons_is_told_from_a_preference():
    xy, marks, _ = sample(0, 1.5)
    fit = fit_preferential(xy, marks, SQUARE, GAUSSIAN)
    assert fit.clustering_p < 0.001
    assert fit.clustering == pytest.approx(1.5, abs=0.6)
    assert not fit.finds_preference


def test_the_fit_can_be_cancelled_and_refuses_what_it_cannot_use():
    def stop(share):
        raise Cancelled

    xy = rng().random((12, 2))
    with pytest.raises(Cancelled):
        fit_preferential(xy, xy[:, 0], progress=stop)
    with pytest.raises(InputError, match="9 points are too few"):
        fit_preferential(xy[:9], xy[:9, 0])
    with pytest.raises(InputError, match="All measured values are 3"):
        fit_preferential(xy, [3] * 12)
    for flat in (xy[:, [0, 0]], 0 * xy):
        with pytest.raises(InputError, match="one line"):
            fit_preferential(flat, xy[:, 1])
    with pytest.raises(InputError, match="rows of 1 finite"):
        density_ratio([[1, 2]], SQUARE, Variogram.flat(1), 1, rng())
