"""Maps of values that are often 0, that follow classes, or whose proxies have gaps."""

import numpy as np
import pytest

from designmap.core import Grid, InputError, Method, Survey, fit_map
from designmap.core.data.variables import Quantity, Variable
from designmap.core.prediction import Function, compare_methods
from tests import plain

LEVELS = {"young": 60, "middle": 170, "old": 320}


def codes(fitted):
    return [finding.code for finding in fitted.advice()]


def species(seed, count):
    """Laser metrics, and a volume that rises steeply with them where the species occurs at all."""
    rng = np.random.default_rng(seed)
    height = rng.uniform(3, 25, count)
    metrics = height[:, None] * rng.lognormal(0, 0.25, (count, 6))
    volumes = 0.05 * height**2.8 * rng.lognormal(0, 0.4, count) * (rng.random(count) < 0.35)
    return rng.uniform(0, 3000, (count, 2)), metrics, volumes


@pytest.mark.parametrize(
    "method", [Method(), Method(diameters=False), Method(mark=Variable("v", Quantity.PER_AREA))]
)
def test_a_species_volume_stays_possible_unbiased_and_honest(method):
    found = []
    for seed in range(25):
        xy, metrics, volumes = species(seed, 440)
        metrics[-1] *= 10
        fitted = fit_map(Survey(volumes[:40], xy[:40], proxies=metrics[:40]), method)
        result = fitted.predict(xy[40:], metrics[40:])
        assert result.value.max() <= 1.35 * volumes[:40].max()
        assert result.rmse.max() <= volumes[:40].max()
        found.append([result.value, volumes[40:], result.rmse])
    values, truth, stated = np.concatenate(found, axis=1)
    assert values.mean() == pytest.approx(truth.mean(), rel=0.15)
    assert 0.8 < plain.rms(stated) / plain.rms(values - truth) < 1.25


def test_culls_do_not_give_tree_volumes_a_ceiling():
    rng = np.random.default_rng(1)
    dbh = rng.uniform(10, 35, 60)
    volumes = 3.5e-5 * dbh**2 * plain.naslund(dbh) * rng.lognormal(0, 0.1, 60)
    volumes[np.argsort(dbh)[::9]] = 0
    method = Method(mark=Variable("v", Quantity.VOLUME), proxy=Quantity.DIAMETER)
    assert fit_map(Survey(volumes, proxies=dbh), method).predict(None, [70]).value > 2 * max(
        volumes
    )


def test_a_slip_is_still_found_among_many_zeros():
    rng = np.random.default_rng(2)
    height = rng.uniform(10, 25, 80)
    volumes = 12 * height * rng.lognormal(0, 0.1, 80) * (np.arange(80) < 50)
    volumes[0] *= 10
    assert np.flatnonzero(fit_map(Survey(volumes, proxies=height)).outliers).tolist() == [0]


@pytest.mark.parametrize(("count", "code"), [(0, "all-zero"), (1, "few-not-zero"), (8, None)])
def test_too_few_plots_that_are_not_zero_are_flagged(count, code):
    xy, metrics, _ = species(3, 45)
    volumes = np.where(np.arange(40) < count, 50 + np.arange(40), 0.0)
    fitted = fit_map(Survey(volumes, xy[:40], proxies=metrics[:40]))
    assert {"all-zero", "few-not-zero"} & set(codes(fitted)) == ({code} - {None})
    result = fitted.predict(xy[40:], metrics[40:])
    assert np.isnan(result.rmse).all() if count == 0 else result.rmse.min() > 1


def classed(seed, count):
    rng = np.random.default_rng(seed)
    stage = rng.choice(list(LEVELS), count)
    site = rng.choice(["poor", "rich"], count)
    means = np.array([LEVELS[each] for each in stage]) + 50 * (site == "rich")
    return rng.uniform(0, 1000, (count, 2)), stage, site, means, means + rng.normal(0, 20, count)


def test_a_group_without_a_proxy_gets_its_mean_and_an_unmeasured_one_a_wide_error():
    xy, stage, _, _, marks = classed(1, 90)
    sample = Survey(marks, xy, groups=stage)
    fitted = fit_map(sample)
    result = fitted.predict(np.full((4, 2), 500), groups=[*LEVELS, "seedling"])
    assert result.value[:3] == pytest.approx([marks[stage == s].mean() for s in LEVELS], abs=8)
    assert result.rmse[3] > 2 * result.rmse[:3].max()
    assert fitted.unmeasured_groups(np.array(["old", "seedling"])) == ["seedling"]
    assert "by group" in compare_methods(sample)[0].label


def test_a_named_function_without_a_proxy_ignores_the_groups():
    xy, stage, _, _, marks = classed(2, 30)
    fitted = fit_map(Survey(marks, xy, groups=stage), Method(Function.INVERSE_DISTANCE))
    value = fitted.predict([[500, 500]], groups=["old"]).value
    assert value == pytest.approx(plain.predict(xy, marks, (500, 500), plain.cubic))


@pytest.mark.parametrize("with_proxy", [False, True])
def test_several_class_predictors_add_up(with_proxy):
    xy, stage, site, means, marks = classed(3, 200)
    proxies = np.random.default_rng(3).uniform(0, 20, (200, int(with_proxy)))
    classes = np.column_stack([stage, site])
    marks += 5 * proxies.sum(axis=1)
    sample = Survey(marks[:100], xy[:100], proxies=proxies[:100], classes=classes[:100])
    fitted = fit_map(sample, Method(diameters=False))
    result = fitted.predict(xy[100:], proxies[100:], classes=classes[100:])
    assert plain.rms(result.value - means[100:] - 5 * proxies[100:].sum(axis=1)) < 9


def test_numbered_classes_on_a_grid_equal_those_at_points():
    xy, stage, _, _, marks = classed(4, 60)
    numbers = np.array([LEVELS[each] for each in stage])
    fitted = fit_map(Survey(marks, xy, classes=numbers))
    grid = Grid(400, 600, 10, 10, 2, 2)
    cells = np.array([[60, 320], [7, np.nan]])
    value, rmse = fitted.predict_grid(grid, classes=cells)
    points = fitted.predict(grid.centres(), classes=cells.ravel())
    assert value.ravel() == pytest.approx(points.value)
    assert rmse.ravel() == pytest.approx(points.rmse)
    assert value[0] == pytest.approx([85, 345], abs=20)
    assert rmse[1].min() > 1.5 * rmse[0].max()
    assert fitted.unmeasured_classes(cells[..., None]) == [["7"]]
    with pytest.raises(InputError, match="class predictors"):
        fitted.predict([[0, 0]], classes=["old"])


def test_a_place_that_lacks_one_proxy_is_predicted_from_the_other():
    rng = np.random.default_rng(5)
    xy = rng.uniform(0, 1000, (63, 2))
    proxies = rng.uniform(5, 25, (63, 2))
    marks = proxies @ [8, 3] + rng.normal(0, 5, 63)
    proxies[[0, 60, 62], 1] = np.nan
    proxies[[61, 62], 0] = np.nan
    method = Method(diameters=False)
    both = fit_map(Survey(marks[:60], xy[:60], proxies=proxies[:60]), method)
    result = both.predict(xy[60:], proxies[60:])
    for row, columns in enumerate([[0], [1], []]):
        alone = fit_map(Survey(marks[:60], xy[:60], proxies=proxies[:60, columns]), method)
        expected = alone.predict(xy[[60 + row]], proxies[[60 + row]][:, columns])
        assert result.value[row] == pytest.approx(expected.value[0])
        assert result.rmse[row] == pytest.approx(expected.rmse[0])


def test_a_raster_is_not_credited_with_what_position_does():
    """Both rise to the east. Least squares gives the raster a slope of about 3 instead of 1."""
    rng = np.random.default_rng(6)
    xy = rng.uniform(0, 1000, (150, 2))
    raster = 10 + xy[:, 0] / 100 + rng.normal(0, 2, 150)
    marks = raster + 0.03 * xy[:, 0] + rng.normal(0, 1, 150)
    fitted = fit_map(Survey(marks, xy, proxies=raster), Method(diameters=False))
    assert np.polyfit(raster, marks, 1)[0] > 2.7
    assert np.diff(fitted.curve([11, 19])) / 8 == pytest.approx(1, abs=0.3)


@pytest.mark.parametrize("count", [4, 5, 8])
@pytest.mark.parametrize("classes", [["a", "b"] * 4, [""] * 8])
def test_equal_marks_and_empty_classes_give_a_flat_map(count, classes):
    xy, metrics, _ = species(count, 8)
    marks = np.where(np.arange(8) < count, 3.0, np.nan)
    fitted = fit_map(Survey(marks, xy, proxies=metrics, classes=classes))
    assert fitted.predict(xy + 9, 2 * metrics, classes=classes).value == pytest.approx(3)


def test_a_power_curve_in_many_proxies_stays_possible_within_the_main_ones_range():
    xy, metrics, _ = species(7, 30)
    volumes = metrics[:, 0] ** 2 * np.exp(metrics[:, 1] / 12)
    fitted = fit_map(Survey(volumes, xy, proxies=metrics), Method(proxy_model=4, diameters=False))
    corners = np.where(
        np.random.default_rng(7).random((64, 6)) < 0.5, metrics.max(0), metrics.min(0)
    )
    assert volumes.max() < fitted.curve(corners).max() <= 1.35 * volumes.max() * 1.05


def test_a_clearing_far_below_all_plots_gets_a_far_larger_error():
    rng = np.random.default_rng(8)
    canopy = rng.uniform(15, 28, 60)
    heights = (3 + canopy) * rng.normal(1, 0.04, 60)
    fitted = fit_map(Survey(heights, proxies=canopy), Method(diameters=False))
    usual, near, clearing = fitted.predict(None, [21, 14, 2]).rmse
    assert near < 1.2 * usual < clearing / 3
