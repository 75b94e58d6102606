"""Stand means against dense formulas and simulated forests."""

import numpy as np
import pytest

from designmap.core.data.grid import Grid
from designmap.core.data.region import Region
from designmap.core.data.stands import Stands
from designmap.core.data.survey import Survey
from designmap.core.errors import InputError
from designmap.core.model.fields import PositionFields
from designmap.core.model.terms import Dense, Prior
from designmap.core.model.variance import VarianceFunction
from designmap.core.progress import silent
from designmap.core.stand_means import (
    Rasters,
    districts,
    model,
    predict_stand_values,
    predict_stands,
)
from designmap.core.stand_means.setting import Setting
from tests.square_stands import (
    GRID,
    SQUARES,
    box,
    forest,
    named,
    plots_in,
    rasters_of,
    stand_means,
)


@pytest.mark.parametrize("bands", [0, 2])
def test_the_model_gives_the_best_linear_unbiased_predictor(monkeypatch, bands):
    """Against universal block kriging with the fitted variances, written out densely."""
    monkeypatch.setattr(VarianceFunction, "at", lambda self, expected: np.ones(len(expected)))
    rng, _, heights = forest(2)
    sample = plots_in(rng.choice(3600, 35, replace=False), heights)
    stands = named([*SQUARES[:26], box(200, 0, 400, 200)])  # some plots are in no stand
    setting = Setting(sample, sample.marks[:, None], stands, [], 400, silent)
    plots = setting.plots
    targets = setting.targets
    if bands:
        priors = [Prior(0.3), Prior(0.1), Prior(0.02)]
        plots = plots._replace(trend=list(map(Dense, rng.normal(size=(3, 35, bands)), priors)))
        targets = targets._replace(trend=list(map(Dense, rng.normal(size=(3, 27, bands)), priors)))
    position = PositionFields(sample.xy, setting.reach, 35)
    fitted = model.StandModel(plots, sample.marks, position.terms_at(sample.xy), silent)
    values, variances = fitted.predict(targets, position.over(targets.points, silent))

    parts = fitted.components
    far_reach = np.hypot(*np.ptp(sample.xy, axis=0)) / 4

    def spatial(first, second):
        distances = np.linalg.norm(first[:, None] - second, axis=2)
        near = parts.near * np.exp(-distances / setting.reach)
        return near + parts.far * np.exp(-distances / far_reach)

    def of_proxies(first, second):
        ridges = zip(fitted._fit.variances[:-3], first, second)
        return sum(variance * rows.columns @ others.columns.T for variance, rows, others in ridges)

    typical = np.exp(np.average(np.log(stands.areas), weights=stands.areas))
    levels = parts.stand * (stands.areas / typical) ** -0.1
    plot_levels = np.array([levels[stand] if stand >= 0 else parts.stand for stand in plots.stands])
    among = spatial(sample.xy, sample.xy) + of_proxies(plots.trend, plots.trend)
    among += plot_levels * (plots.stands[:, None] == plots.stands) + parts.noise * np.eye(35)
    system = np.block([[among, np.ones((35, 1))], [np.ones((1, 35)), np.zeros((1, 1))]])
    for stand in range(27):
        target = targets.subset(np.array([stand]))
        points = target.points.xy
        between = spatial(points, sample.xy).mean(axis=0) + of_proxies(target.trend, plots.trend)
        share = 400 / (stands.areas[stand] + 400)  # of a plot's noise, in its stand's mean
        between = between + (plot_levels + share * parts.noise) * (plots.stands == stand)
        between = np.append(between, 1)
        own = spatial(points, points).mean() + np.sum(of_proxies(target.trend, target.trend))
        count = np.sum(plots.stands == stand)
        noise = count * share**2 + (1 - count * share) * 400 / stands.areas[stand]
        own += levels[stand] + parts.noise * noise
        weights = np.linalg.solve(system, between)
        assert values[stand] == pytest.approx(weights[:35] @ sample.marks, rel=1e-5)
        assert variances[stand] == pytest.approx(own - weights @ between, rel=1e-4)


@pytest.mark.parametrize("with_canopy", [False, True])
def test_the_errors_hold_in_simulated_forests(with_canopy):
    results = []
    for seed in range(25):
        rng, canopy, heights = forest(seed)
        sample = plots_in(rng.choice(3600, 40, replace=False), heights, canopy)
        means = predict_stands(sample, named(SQUARES), rasters_of(canopy) if with_canopy else None)
        truth = stand_means(heights)
        results.append(
            [means.value - truth, means.rmse, (means.low < truth) & (truth < means.high)]
        )
    errors, stated, covered = np.concatenate(results, axis=1)
    assert 0.85 < np.sqrt(np.mean(stated**2) / np.mean(errors**2)) < 1.2
    assert 0.91 < covered.mean() < 0.985
    assert errors.std() < (1.1 if with_canopy else 3.8)


def test_a_curved_trend_is_averaged_and_not_applied_to_the_mean():
    rng = np.random.default_rng(3)
    canopy = rng.uniform(0, 30, (60, 60))
    canopy[:10, :10] = 15
    canopy[:10, 10:20] = rng.permutation(np.repeat([3, 27], 50)).reshape(10, 10)
    volumes = canopy**2 + rng.normal(size=(60, 60))
    sample = plots_in(600 + rng.choice(3000, 80, replace=False), volumes, canopy)
    means = predict_stands(sample, named(SQUARES), rasters_of(canopy))
    assert means.value[:2] == pytest.approx([225, 369], rel=0.02)


def test_a_clearing_does_not_take_in_its_neighbours():
    rng, canopy, _ = forest(4)
    canopy[20:30, 20:30] = 8
    canopy[10:20] = canopy[30:40] = 24
    sample = plots_in(rng.choice(3600, 60, replace=False), canopy, canopy)
    means = predict_stands(sample, named(SQUARES), rasters_of(canopy, radius=17))
    assert means.value[14] == pytest.approx(8, abs=0.05)


def test_gaps_and_strange_proxies_raise_the_error():
    rng, canopy, heights = forest(5)
    sample = plots_in(600 + rng.choice(3000, 55, replace=False), heights, canopy)
    whole = predict_stands(sample, named(SQUARES), rasters_of(canopy))
    canopy[:10, :10] = np.nan
    canopy[:10, 10:17] = np.nan
    canopy[:10, 20:30] += 40
    means = predict_stands(sample, named(SQUARES), rasters_of(canopy))
    assert means.covered[:3] == pytest.approx([0, 0.3, 1])
    assert means.outside[2] == pytest.approx(1)
    assert (means.rmse[:3] > np.array([3, 1.2, 5]) * whole.rmse[:3]).all()
    assert means.value[0] == pytest.approx(predict_stands(sample, named(SQUARES)).value[0])
    assert means.value[3:] == pytest.approx(whole.value[3:])


def test_a_young_stand_below_all_plots_is_extrapolated_with_a_large_error():
    rng, canopy, _ = forest(5)
    canopy += 10
    canopy[:10, :10] = 1.5
    heights = 1.5 + canopy + rng.normal(size=(60, 60))
    sample = plots_in(600 + rng.choice(3000, 80, replace=False), heights, canopy)
    means = predict_stands(sample, named(SQUARES), rasters_of(canopy))
    assert means.value[0] == pytest.approx(3, abs=1.5)
    assert means.rmse[0] > 5 * np.median(means.rmse)


def test_a_stand_that_lacks_one_raster_keeps_the_other():
    rng, canopy, heights = forest(5)
    bands = np.dstack([rng.normal(size=(60, 60)), canopy])
    bands[:20, :, 0] = np.nan
    bands[:10, :10] = np.nan
    cells = 600 + rng.choice(3000, 70, replace=False)
    sample = plots_in(cells, heights).replace(proxies=bands.reshape(3600, 2)[cells])
    means = predict_stands(sample, named(SQUARES), rasters_of(bands))
    alone = predict_stands(
        plots_in(cells, heights, canopy), named(SQUARES), rasters_of(bands[:, :, 1])
    )
    assert (means.covered == 0).tolist() == [True] * 12 + [False] * 24
    assert means.value[:12] == pytest.approx(alone.value[:12])
    assert means.rmse[:12] == pytest.approx(alone.rmse[:12])


def test_gaps_that_the_plots_avoid_are_left_out():
    rng, canopy, heights = forest(5)
    canopy[:6] = np.nan
    sample = plots_in(360 + rng.choice(3240, 80, replace=False), heights, canopy)
    masked = predict_stands(sample, named(SQUARES), rasters_of(canopy))
    one_more = plots_in(np.array([0]), heights, canopy)
    columns = [
        np.concatenate([getattr(part, name) for part in (sample, one_more)])
        for name in ("marks", "xy", "proxies")
    ]
    sampled = predict_stands(
        Survey(*columns[:2], proxies=columns[2]), named(SQUARES), rasters_of(canopy)
    )
    assert masked.gaps_left_out and not sampled.gaps_left_out
    assert sampled.value == pytest.approx(masked.value)
    # The trend has a slope of 1, and the canopy a variance of 4 within the stands.
    assert sampled.rmse[:6] ** 2 - masked.rmse[:6] ** 2 == pytest.approx(0.6**2 * 4, rel=0.25)


def test_the_useful_proxy_is_found_among_many():
    rng, canopy, heights = forest(6)
    bands = np.dstack([*rng.normal(size=(20, 60, 60)), np.ones((60, 60)), canopy])
    cells = rng.choice(3600, 90, replace=False)
    sample = plots_in(cells, heights).replace(proxies=bands.reshape(3600, -1)[cells])
    means = predict_stands(sample, named(SQUARES), rasters_of(bands))
    assert means.importances[-1] > 5 * means.importances[:-1].max()
    assert means.importances[-2] == 0
    assert np.std(means.value - stand_means(heights)) < 1.3


def test_plots_that_are_denser_where_the_mark_is_high_do_not_lift_the_stands():
    rng = np.random.default_rng(7)
    tall = rng.random((60, 60)) < 0.5
    heights = 10 + 10 * tall + rng.normal(size=(60, 60))
    densities = (1 + 4 * tall).ravel()
    cells = rng.choice(3600, 150, replace=False, p=densities / densities.sum())
    weighted = plots_in(cells, heights, probabilities=densities[cells])
    assert predict_stands(plots_in(cells, heights), named(SQUARES)).value.mean() > 17.5
    assert predict_stands(weighted, named(SQUARES)).value.mean() == pytest.approx(15, abs=1)


def test_volumes_are_never_negative_and_surest_where_they_are_small():
    rng, canopy, _ = forest(8)
    canopy = np.maximum(canopy - 13, 0)
    volumes = canopy**1.5 * np.exp(0.3 * rng.normal(size=(60, 60)))
    sample = plots_in(rng.choice(3600, 200, replace=False), volumes, canopy)
    means = predict_stands(sample, named(SQUARES), rasters_of(canopy))
    order = np.argsort(stand_means(volumes))
    assert means.low.min() == 0 <= means.value.min()
    assert means.rmse[order[:5]].mean() < 0.6 * means.rmse[order[-5:]].mean()
    lowered = predict_stands(sample.replace(marks=sample.marks - 1), named(SQUARES))
    assert lowered.low.min() < 0


def test_overlapping_and_tiny_stands():
    rng, canopy, heights = forest(9)
    cells = np.append(61, 600 + rng.choice(3000, 50, replace=False))
    others = [SQUARES[0], box(0, 0, 600, 600), box(212, 552, 2, 2)]
    sample = plots_in(cells, heights, canopy)
    means = predict_stands(sample, named(SQUARES + others), rasters_of(canopy))
    assert means.counts[[0, 36, 37, 38]].tolist() == [1, 1, 51, 0]
    assert (means.value[36], means.rmse[36]) == pytest.approx((means.value[0], means.rmse[0]), 0.02)
    assert means.low[37] < heights.mean() < means.high[37]
    assert means.rmse[38] > 1.3 * means.rmse[2]


def test_order_units_and_origin_change_nothing():
    rng, canopy, heights = forest(10)
    sample = plots_in(rng.choice(3600, 50, replace=False), heights, canopy)
    means = predict_stands(sample, named(SQUARES), rasters_of(canopy))
    other = sample.replace(marks=1e4 * sample.marks + 1e7, proxies=sample.proxies / 1e3 - 5)
    other = other.subset(rng.permutation(50))
    turned = predict_stands(other, named(SQUARES[::-1]), rasters_of(canopy / 1e3 - 5))
    assert (turned.value[::-1] - 1e7) / 1e4 == pytest.approx(means.value, rel=1e-4)
    assert turned.rmse[::-1] / 1e4 == pytest.approx(means.rmse, rel=1e-3)


def test_districts_agree_with_one_model(monkeypatch):
    rng, canopy, heights = forest(11)
    sample = plots_in(rng.choice(3600, 240, replace=False), heights, canopy)
    whole = predict_stands(sample, named(SQUARES), rasters_of(canopy))
    monkeypatch.setattr(districts, "MOST_PLOTS", 100)
    monkeypatch.setattr(districts, "_MOST_OWN", 75)
    split = predict_stands(sample, named(SQUARES), rasters_of(canopy))
    assert 0 < np.sqrt(np.mean((split.value - whole.value) ** 2)) < 0.5 * whole.typical_rmse
    assert split.typical_rmse == pytest.approx(whole.typical_rmse, rel=0.2)


def test_one_stand_with_many_plots_gets_about_the_plain_standard_error():
    rng = np.random.default_rng(12)
    sample = Survey(rng.normal(20, 3, 450), rng.uniform(0, 600, (450, 2)))
    means = predict_stands(sample, named([box(0, 0, 600, 600)]), plot_area=1)
    assert means.value[0] == pytest.approx(sample.marks.mean(), abs=0.05)
    assert means.rmse[0] == pytest.approx(3 / 450**0.5, rel=0.15)


def test_too_few_plots_with_proxies_are_refused():
    sample = Survey([1, 2, 3, 4], GRID.centres()[:4], proxies=[1, 2, np.nan, np.nan])
    with pytest.raises(InputError, match="Only 2 plots have data"):
        predict_stands(sample, named(SQUARES), rasters_of(np.ones((60, 60))))


@pytest.mark.parametrize(
    ("columns", "options", "cause"),
    [
        ({"marks": [20, np.nan, 23, 21]}, {}, "measured values"),
        ({"xy": [(1, 1), (2, 5), (np.nan, 3), (8, 8)]}, {}, "coordinates"),
        ({"probabilities": [1, 0, 1, 1]}, {}, "densities"),
        ({}, {"confidence": 100}, "confidence"),
        ({}, {"plot_area": -400}, "plot areas"),
        ({}, {"rasters": rasters_of(np.ones(GRID.shape))}, "no predictors"),
    ],
)
def test_unusable_input_is_refused_by_name(columns, options, cause):
    plots = Survey([20, 22, 23, 21], [(1, 1), (2, 5), (7, 3), (8, 8)]).replace(**columns)
    with pytest.raises(InputError, match=cause):
        predict_stands(plots, named([box(0, 0, 10, 10)]), **options)


def test_grid_plots_with_coordinates_rounded_to_a_centimetre_give_the_same_means():
    rng = np.random.default_rng(14)
    xy = 50 + 100.0 * np.indices((30, 30)).reshape(2, -1).T
    sample = Survey(np.sin(xy[:, 0] / 300) + rng.normal(size=900), xy)
    squares = [box(x, y, 300, 300) for x in range(0, 3000, 300) for y in range(0, 3000, 300)]
    means = predict_stands(sample, named(squares))
    moved = sample.replace(xy=xy + rng.uniform(-0.005, 0.005, xy.shape))
    other = predict_stands(moved.subset(rng.permutation(900)), named(squares[::-1]))
    assert (np.abs(other.value[::-1] - means.value) < 0.01 * means.rmse).all()


@pytest.mark.parametrize("seed", range(3))
def test_many_values_equal_each_alone_and_read_no_more(seed):
    rng = np.random.default_rng(seed)
    squares = [[(x, 0), (x + 99, 0), (x + 99, 99), (x, 99)] for x in range(0, 600, 100)]
    stands = Stands(list("ABCDEF"), [Region([[square]]) for square in squares])
    cells = rng.uniform(5, 30, (10, 60, 2))
    cells[:, :10] = np.nan  # one stand has no raster, and the next only one
    cells[:, 10:20, 0] = np.nan
    windows = []

    def read(window, progress):
        windows.append(window)
        top, left = round((100 - window.top) / 10), round(window.left / 10)
        return cells[top : top + window.rows, left : left + window.columns]

    rasters = Rasters(Grid(0, 100, 10, 10, 60, 10), read)
    xy = rng.uniform(1, (598, 98), (60, 2))
    proxies = cells[9 - xy[:, 1].astype(int) // 10, xy[:, 0].astype(int) // 10]
    plots = Survey(rng.gamma(4, 5, 60), xy, proxies=proxies)
    samples = [
        plots,
        plots.subset(rng.random(60) < 0.8),
        plots.replace(marks=rng.normal(0, 1, 60)),
        plots.replace(probabilities=rng.uniform(1, 4, 60)),
    ]
    together = predict_stand_values(samples, stands, rasters)
    for sample, means in zip(samples, together):
        reads = len(windows)
        windows.clear()
        alone = predict_stands(sample, stands, rasters)
        assert len(windows) == reads
        for name, value in vars(alone).items():
            np.testing.assert_array_equal(getattr(means, name), value)
