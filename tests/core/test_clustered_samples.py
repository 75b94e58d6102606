"""Choosing and assessing a method at the distances that are really predicted."""

import numpy as np
import pytest

from designmap.core import Bounds, Grid
from designmap.core.data.survey import Survey
from designmap.core.prediction import Function, Method, Sample, fit_map
from tests import plain


def plots(seed, count=16, trees=4, spread=4.0):
    """Plots 300 m apart that differ by 4 m, and whose trees differ by 1 m."""
    rng = np.random.default_rng(seed)
    plot = np.repeat(np.arange(count), trees)
    centres = 300.0 * np.column_stack(divmod(plot, 4)) + rng.uniform(0, 60, (count, 2))[plot]
    xy = centres + rng.normal(0, spread, centres.shape)
    return xy, 25 + rng.normal(0, 4, count)[plot] + rng.normal(0, 1, len(plot)), plot


@pytest.mark.parametrize(("count", "trees"), [(8, 4), (30, 2), (12, 25), (600, 3), (6, 400)])
@pytest.mark.parametrize("spread", [0, 4])
def test_clusters_are_recognised(count, trees, spread):
    xy, heights, _ = plots(1, count, trees, spread)
    fitted = fit_map(Sample(xy, heights), Method(Function.SAMPLE_MEAN))
    assert count <= fitted.clusters.size <= 1.02 * count
    assert fitted.between_clusters
    assert "leaving out each" in fitted.notes()[-1]


@pytest.mark.parametrize("count", [15, 40, 200])
def test_random_points_and_grids_are_not_clusters(count):
    layouts = [plain.stand(seed, count)[0] for seed in range(40)]
    layouts.append(np.column_stack(divmod(np.arange(count), 5)) * [10, 12])
    method = Method(Function.SAMPLE_MEAN, error=1)
    found = [fit_map(Sample(xy, np.arange(count)), method).clusters is not None for xy in layouts]
    assert sum(found) <= 2
    assert not found[-1]


@pytest.mark.parametrize("spread", [0, 4])
def test_the_published_method_is_unchanged_but_tested_without_whole_clusters(spread):
    xy, heights, plot = plots(2, spread=spread)
    places = np.vstack([xy[:3], xy[:3] + 9, xy[:3] + 140])
    fitted = fit_map(Sample(xy, heights, plots=plot), Method(Function.INVERSE_DISTANCE))
    expected = [plain.predict(xy, heights, place, plain.cubic) for place in places]
    assert fitted.predict(places).value == pytest.approx(expected, rel=1e-12)
    others = plot[:, None] != plot
    held_out = [plain.predict(xy[o], heights[o], at, plain.cubic) for o, at in zip(others, xy)]
    assert fitted.held_out == pytest.approx(held_out)
    assert fitted.mean_rmse == pytest.approx(
        plain.rms(heights - [heights[o].mean() for o in others])
    )


@pytest.mark.parametrize("spread", [0, 4])
def test_the_error_is_small_inside_a_plot_and_large_between_plots(spread):
    stated, errors = [], []
    for seed in range(25):
        xy, heights, plot = plots(seed, 32, 5, spread)
        drawn = np.random.default_rng(seed).permutation(32)[plot] < 16
        measured = drawn & (np.arange(len(plot)) % 5 > 0)
        result = fit_map(Sample(xy[measured], heights[measured])).predict(xy)
        kinds = (drawn & ~measured, ~drawn)
        stated.append([plain.rms(result.rmse[rows]) for rows in kinds])
        errors.append([plain.rms((result.value - heights)[rows]) for rows in kinds])
    stated, errors = (np.sqrt(np.mean(np.square(each), axis=0)) for each in (stated, errors))
    assert errors[0] < 0.4 * errors[1]
    assert stated == pytest.approx(errors, rel=0.2)


def test_the_log_speaks_of_the_places_that_are_to_be_predicted():
    xy, heights, plot = plots(3, spread=0)
    within = fit_map(Survey(np.where(np.arange(64) % 4, heights, np.nan), xy))
    between = fit_map(Survey(np.where(plot % 4, heights, np.nan), xy))
    assert "within plots" in within.describe() and within.cv_rmse < 1.6
    assert "between plots" in between.describe() and between.cv_rmse > 3


def test_a_map_does_not_depend_on_its_extent():
    xy, heights, _ = plots(4)
    fitted = fit_map(Sample(xy, heights))
    whole = Grid.covering(Bounds(0, 0, 600, 600), 4)
    value, rmse = fitted.predict_grid(whole)
    corner = fit_map(Sample(xy, heights)).predict(whole.centres()[-3000:])
    assert value.ravel()[-3000:] == pytest.approx(corner.value)
    assert rmse.ravel()[-3000:] == pytest.approx(corner.rmse)
    assert corner.rmse.min() < 0.5 * corner.rmse.max()


def test_declared_clusters_are_left_out_whole():
    xy, _, heights = plain.stand(5, 30)
    clusters = np.arange(30) % 5
    fitted = fit_map(Sample(xy, heights, clusters=clusters), Method(Function.SAMPLE_MEAN))
    assert fitted.held_out == pytest.approx([heights[clusters != own].mean() for own in clusters])


@pytest.mark.parametrize("names", ["ABCDE", "ACBDE", "EDCBA", "AEDBC"])
def test_a_place_midway_between_two_plots_takes_one_of_them(names):
    square = 2.0 * np.column_stack(divmod(np.arange(16), 4))
    xy = np.vstack([square + corner for corner in [(0, 0), (500, 0), (8, 0), (0, 500), (500, 500)]])
    heights = np.repeat([10, 40, 11, 20, 30], 16) + np.random.default_rng(0).normal(0, 0.3, 80)
    fitted = fit_map(Survey(heights, xy, plots=np.repeat(list(names), 16)))
    midway = Grid(6.5, 6.5, 1, 1, 1, 7)
    assert fitted.predict(midway.centres()).value == pytest.approx(np.full(7, 10.5), abs=1)
    assert fitted.predict_grid(midway)[0] == pytest.approx(np.full((7, 1), 10.5), abs=1)


def test_a_map_by_classes_is_the_same_without_its_rmse():
    xy, heights, plot = plots(6)
    sample = Sample(xy, heights, plots=plot, classes=np.arange(64) % 3)
    fitted = fit_map(sample, Method(Function.INVERSE_DISTANCE))
    grid = Grid.covering(Bounds(0, 0, 80, 80), 4)
    classes = np.ones(grid.shape)
    alone = fitted.predict_grid(grid, with_rmse=False, classes=classes)[0]
    assert alone == pytest.approx(fitted.predict_grid(grid, classes=classes)[0])


def test_a_proxy_may_be_missing_between_plots_although_it_helps_only_there():
    xy, heights, plot = plots(0, 40, 4, spread=0)
    rng = np.random.default_rng(0)
    heights = heights.reshape(-1, 4).mean(axis=1)[plot] + rng.normal(0, 0.1, 160)
    marks = np.where(np.arange(160) % 4, heights, np.nan)
    fitted = fit_map(Survey(marks, xy, proxies=heights + rng.normal(0, 3, 160)))
    assert not fitted.predictor.trend.uses_proxy
    result = fitted.predict([[150, 150]] * 2 + [[np.nan] * 2] * 2, [30, np.nan] * 2)
    assert np.isfinite(result.trend).tolist() == [True, False] * 2
    assert result.value[1::2] == pytest.approx(heights.mean(), abs=2)
    assert result.rmse[1::2] == pytest.approx(heights.std(), rel=0.3)
