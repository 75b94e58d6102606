"""Heights, volumes and estimates; species and plots; rows without a position; many proxies."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from designmap.core import Grid
from designmap.core.data.survey import Survey
from designmap.core.errors import InputError
from designmap.core.prediction import Function, Method, ProxyModel, Sample, compare_methods, fit_map
from tests import plain

DIAMETERS = np.geomspace(0.5, 400, 120)


def tally(seed, plots=40, trees=12, measured=3):
    """A survey with a few heights a plot, and every tree's true height."""
    rng = np.random.default_rng(seed)
    plot = np.repeat(np.arange(plots), trees)
    species = rng.choice(["ash", "oak"], len(plot))
    dbh = 24 * np.exp(rng.normal(0, 0.25, plots)[plot] + rng.normal(0, 0.3, len(plot)))
    sites = rng.normal(0, 0.12, plots)[plot] + 0.1 * (species == "ash")
    heights = plain.naslund(dbh) * np.exp(sites + rng.normal(0, 0.07, len(plot)))
    marks = np.where(np.arange(len(plot)) % trees < measured, heights, np.nan)
    return Survey(marks, proxies=dbh, groups=species, plots=plot), heights


@given(st.integers(0, 10_000), st.integers(6, 40), st.floats(0.02, 0.4), st.floats(-0.3, 1.2))
def test_every_curve_is_positive_rises_and_levels_off(seed, count, scatter, elasticity):
    rng = np.random.default_rng(seed)
    dbh = rng.uniform(12, 35, count)
    heights = 20 * (dbh / 22) ** elasticity * rng.lognormal(0, scatter, count)
    labels = rng.integers(0, 3, (2, count))
    sample = Sample(None, heights, None, dbh, labels[0], plots=labels[1])
    fitted = fit_map(sample, Method(proxy_model=ProxyModel.CURVE))
    for group, plot in [("", ""), ("0", "1"), ("2", "0"), ("1", "new")]:
        curve = fitted.curve(DIAMETERS, group, plot)
        assert curve.min() > 0
        assert np.diff(curve).min() >= 0
        assert curve.max() <= 1.35 * heights.max() * (1 + 1e-12)


@pytest.mark.parametrize(("per_cm", "per_m"), [(1, 1), (10, 1), (10, 10), (1 / 2.54, 3.28)])
def test_heights_that_equal_their_diameters_by_chance_still_level_off(per_cm, per_m):
    for seed in range(10):
        rng = np.random.default_rng(seed)
        dbh = rng.uniform(12, 30, 15)
        heights = dbh * rng.lognormal(0, 0.25, 15)
        fitted = fit_map(Sample(None, heights * per_m, None, dbh * per_cm))
        result = fitted.predict(None, np.array([20, 140]) * per_cm)
        assert result.value[1] < 1.5 * heights.max() * per_m
        assert result.rmse[1] > 2 * result.rmse[0]
        assert "level off" in fitted.notes()[0]


@pytest.mark.parametrize("unit", [1, 1000, 35.3])
@pytest.mark.parametrize("proxy", ["diameter", "estimate"])
def test_a_volume_goes_on_rising(proxy, unit):
    rng = np.random.default_rng(1)
    dbh = np.append(rng.uniform(10, 35, 20), 70)
    volumes = unit * 3.5e-5 * dbh**2 * plain.naslund(dbh)
    known = dbh if proxy == "diameter" else volumes
    fitted = fit_map(Sample(None, volumes[:20] * rng.lognormal(0, 0.12, 20), None, known[:20]))
    result = fitted.predict(None, known[20:])  # five times the largest that was measured
    assert result.value == pytest.approx(volumes[20], rel=0.3)
    assert result.low < volumes[20] < result.high
    assert "go on rising" in fitted.notes()[0]


def test_a_close_estimate_of_height_goes_on_rising():
    rng = np.random.default_rng(2)
    guesses = rng.uniform(8, 20, 25)
    fitted = fit_map(Sample(None, guesses * rng.lognormal(0, 0.06, 25), None, guesses))
    assert fitted.predict(None, [38]).value == pytest.approx(38, rel=0.1)


def test_plots_cut_the_error_and_their_departures_are_the_true_ones():
    survey, heights = tally(1)
    fitted = fit_map(survey)
    errors = [
        plain.rms(fit_map(each).predict_rows(each).value - heights)
        for each in (survey, survey.replace(plots=None))
    ]
    assert errors[0] < 0.7 * errors[1]
    departures = fitted.plot_departures()
    ratios = (heights / plain.naslund(survey.proxies[:, 0])).reshape(40, 12).mean(axis=1)
    assert np.corrcoef(departures.values, ratios[np.array(departures.names, int)])[0, 1] > 0.9
    assert (departures.counts == 3).all()
    assert 0 < departures.errors.max() < departures.values.std()


def test_an_unmeasured_species_or_plot_is_named_and_less_sure():
    fitted = fit_map(tally(2)[0])
    groups = ["ash", "yew", "ash"]
    plots = [3, 3, 99]
    usual, new_species, new_plot = fitted.predict(None, [25] * 3, groups, plots=plots).rmse
    assert new_species > 1.1 * usual
    assert new_plot > 1.3 * usual
    assert fitted.unmeasured_groups(groups) == ["yew"]
    assert fitted.unmeasured_plots(plots) == ["99"]


def test_no_plot_or_species_is_too_many_to_get_its_own_curve():
    survey, heights = tally(3, plots=400, trees=6)
    rest = ~survey.measured
    for each in (survey, survey.replace(groups=survey.plots, plots=None)):
        errors = np.log(fit_map(each).predict_rows(each).value / heights)
        assert plain.rms(errors[rest][-300:]) < 0.105  # 0.14 with one curve for all


def test_the_error_of_a_plots_sum_counts_what_its_trees_share():
    stated, alone, errors = [], [], []
    for seed in range(8):
        survey, heights = tally(seed, measured=2)
        fitted = fit_map(survey)
        result = fitted.predict_rows(survey)
        stated.append(fitted.sum_rmse(survey, np.ones(len(survey)))[1])
        alone.append(np.linalg.norm(result.rmse.reshape(40, 12), axis=1))
        errors.append((result.value - heights).reshape(40, 12).sum(axis=1))
    assert 0.8 < plain.rms(stated) / plain.rms(errors) < 1.25
    assert plain.rms(alone) < 0.6 * plain.rms(errors)


def test_the_order_of_the_rows_changes_nothing():
    survey = tally(4)[0]
    order = np.random.default_rng(4).permutation(len(survey))
    first = fit_map(survey).predict_rows(survey)
    second = fit_map(survey.subset(order)).predict_rows(survey.subset(order))
    assert second.value == pytest.approx(first.value[order])
    assert second.rmse == pytest.approx(first.rmse[order])


def test_rows_without_a_position_inform_the_trend_and_get_it():
    xy, dbh, heights = plain.stand(5, 150, noise=0.3)
    heights += plain.hill(xy) / 3
    xy[dbh > 45] = np.nan
    fitted = fit_map(Sample(xy, heights, None, dbh))
    result = fitted.predict([[650_050, 5_005_050], [np.nan, np.nan]], [55, 55])
    assert not fitted.outside([55]).any()
    assert result.value[1] == pytest.approx(
        plain.naslund(55) + plain.hill(xy[dbh < 45]).mean() / 3, abs=0.7
    )
    assert result.value[0] > result.value[1] + 1  # the top of the hill
    assert result.rmse[1] > result.rmse[0] > 0


def test_without_positions_only_what_needs_none_is_offered():
    survey = tally(6)[0]
    with pytest.raises(InputError, match="needs positions"):
        fit_map(survey, Method(Function.INVERSE_DISTANCE))
    labels = [score.label for score in compare_methods(survey)]
    assert "by group and plot" in labels[0]
    assert not any("distance" in label for label in labels)


def test_more_proxies_than_points_help_and_are_ranked():
    rng = np.random.default_rng(7)
    trait = rng.normal(size=430)
    proxies = rng.normal(size=(430, 40))
    proxies[:, :10] += 2 * trait[:, None]
    marks = 40 + 8 * trait + rng.normal(0, 3, 430)
    fitted = fit_map(Sample(plain.stand(7, 30)[0], marks[:30], None, proxies[:30]))
    assert plain.rms(fitted.predict(None, proxies[30:]).value - marks[30:]) < 0.6 * marks.std()
    assert fitted.importances().sum() == pytest.approx(1)
    assert fitted.importances()[:10].mean() > 2 * fitted.importances()[10:].mean()

    grid = Grid(650_040, 5_005_060, 1, 1, 2, 2)
    cells = np.tile(np.median(proxies[:30], axis=0), (2, 2, 1))
    cells[1, 1, :10] = 25
    value, rmse = fitted.predict_grid(grid, cells)
    assert fitted.outside(cells).tolist() == [[False, False], [False, True]]
    assert rmse[1, 1] > 1.3 * rmse[0, 0]
    assert value.ravel() == pytest.approx(
        fitted.predict(grid.centres(), cells.reshape(4, 40)).value
    )


@pytest.mark.parametrize("seed", range(6))
def test_heights_of_the_thickest_trees_alone_keep_the_curve_and_are_flagged(seed):
    survey, heights = tally(seed, plots=8)
    ranks = np.argsort(np.argsort(-survey.proxies.reshape(8, 12))).ravel()
    cruised = survey.replace(marks=np.where(ranks < 2, heights, np.nan))
    fitted = fit_map(cruised)
    forced = fit_map(cruised, Method(proxy_model=ProxyModel.CURVE))
    result = fitted.predict_rows(cruised)
    assert result.value == pytest.approx(forced.predict_rows(cruised).value)
    assert result.value[ranks == 11].mean() < 0.9 * heights[ranks < 2].mean()
    assert "thickest-only" in [finding.code for finding in fitted.advice()]
    for measured in (1, 2):
        at_random = fit_map(tally(seed, plots=8, measured=measured)[0])
        assert "thickest-only" not in [finding.code for finding in at_random.advice()]
