"""Stand means from the stands' own classes and numbers, and of values that are mostly 0."""

import numpy as np
import pytest

from designmap.core.data.survey import Survey
from designmap.core.stand_means import StandClasses, StandNumbers, findings, predict_stands
from tests import plain
from tests.square_stands import SQUARES, by_stand, named, plots_in, stand_means

STANDS = named(SQUARES)


def said(means):
    found = findings.about_register(means, lambda chosen: str(np.flatnonzero(chosen).tolist()))
    return {finding.code: finding for finding in found}


def sample_of(rng, cells, count=40, **columns):
    """Plots that avoid the northern six stands."""
    chosen = 600 + rng.choice(3000, count, replace=False)
    return plots_in(chosen, cells, **{name: each.flat[chosen] for name, each in columns.items()})


def test_a_stands_class_sets_its_mean_and_one_without_a_plot_is_named_and_less_sure():
    rng = np.random.default_rng(1)
    labels = np.array(["bog", ""] + ["pine", "oak", "larch"] * 11 + ["pine"])
    levels = {"bog": 20, "": 150, "pine": 100, "oak": 250, "larch": 170}
    cells = by_stand([levels[label] for label in labels]) + rng.normal(0, 20, (60, 60))
    sample = sample_of(rng, cells)
    names = np.unique(labels[labels != ""])
    classes = StandClasses("type", names, 1.0 * (labels[:, None] == names))
    means = predict_stands(sample, STANDS, predictors=[classes])
    assert means.value[2:] == pytest.approx(stand_means(cells)[2:], abs=20)
    assert means.rmse[:2].min() > 2 * means.rmse[2:].max()
    assert all(text in said(means)["class-without-plot"] for text in ('"type"', '"bog"', "[0]"))
    assert "[1]" in said(means)["predictor-missing"]


def test_a_class_raster_counts_by_its_shares_of_each_stand():
    rng = np.random.default_rng(2)
    oak = 1.0 * (rng.random((60, 60)) < by_stand(rng.random(36)))
    cells = 100 + 150 * oak + rng.normal(0, 10, (60, 60))
    shares = np.column_stack([1 - stand_means(oak), stand_means(oak)])
    sample = sample_of(rng, cells, classes=oak)
    whole, half = (
        predict_stands(sample, STANDS, predictors=[StandClasses("oak", np.array([0, 1]), each, 0)])
        for each in (shares, shares / 2)
    )
    assert whole.value == pytest.approx(stand_means(cells), abs=10)
    assert half.value == pytest.approx(whole.value)
    assert not said(whole)


def test_a_stands_age_may_act_in_a_curve_and_be_missing_or_beyond_the_plots():
    rng = np.random.default_rng(3)
    ages = rng.uniform(10, 100, 36)
    ages[1] = 250
    cells = by_stand(400 * (1 - np.exp(-ages / 40)) ** 2) + rng.normal(0, 15, (60, 60))
    ages[[0, 20]] = np.nan
    means = predict_stands(
        sample_of(rng, cells, 60), STANDS, predictors=[StandNumbers("age", ages)]
    )
    usual = ages < 200
    assert plain.rms((means.value - stand_means(cells))[usual]) < 15
    assert means.rmse[:2].min() > 2 * np.median(means.rmse)
    assert "[0, 20]" in said(means)["predictor-missing"]
    assert "[1]" in said(means)["predictor-beyond-plots"]


@pytest.mark.parametrize("ages", [np.full(36, np.nan), np.full(36, 50.0)])
def test_a_predictor_that_says_nothing_does_no_harm(ages):
    rng = np.random.default_rng(4)
    sample = sample_of(rng, by_stand(rng.normal(20, 3, 36)) + rng.normal(size=(60, 60)))
    means = predict_stands(sample, STANDS, predictors=[StandNumbers("age", ages)])
    without = predict_stands(sample, STANDS)
    assert means.value == pytest.approx(without.value, abs=0.2)
    assert means.rmse == pytest.approx(without.rmse, rel=0.1)


@pytest.mark.parametrize(("count", "code"), [(0, "all-zero"), (2, "few-not-zero")])
def test_a_species_on_hardly_any_plot_is_flagged_and_never_sure(count, code):
    sample = sample_of(np.random.default_rng(5), np.zeros((60, 60)))
    sample.marks[:count] = 80
    means = predict_stands(sample, STANDS)
    assert code in [finding.code for finding in findings.about_plots(means, sample.marks)]
    assert (means.low == 0).any()
    assert np.isnan([means.rmse, means.high]).all() if count == 0 else means.rmse.min() > 1


@pytest.mark.parametrize(
    ("counts", "told"),
    [
        ([3, 3, 0, 1], False),
        ([5], False),
        ([2, 2, 2], False),
        ([2] * 5 + [1] * 25, False),
        ([1, 1, 1], True),
        ([2] + [1] * 6, True),
        ([2] * 4 + [1] * 25, True),
    ],
)
def test_one_plot_a_stand_is_told_only_where_plots_stand_alone(counts, told):
    rng = np.random.default_rng(6)
    homes = np.repeat(np.arange(len(counts)), counts)
    xy = np.array([SQUARES[home].centre for home in homes]) + rng.uniform(-40, 40, (len(homes), 2))
    sample = Survey(rng.normal(20, 3, len(homes)), xy)
    found = findings.about_plots(predict_stands(sample, STANDS), sample.marks)
    assert ("one-plot-a-stand" in [finding.code for finding in found]) == told


def test_the_error_allows_for_the_share_of_a_stand_that_is_measured():
    errors = []
    stated = []
    for seed in range(6):
        rng = np.random.default_rng(seed)
        cells = by_stand(rng.normal(20, 3, 36)) + 4 * rng.normal(size=(60, 60))
        sample = plots_in(rng.choice(600, 300, replace=False), cells)
        means = predict_stands(sample, named(SQUARES[:6]), plot_area=100)
        errors.append(means.value - stand_means(cells)[:6])
        stated.append(means.rmse)
    textbook = 4 * np.sqrt((1 - 0.5) / 50)
    assert plain.rms(stated) == pytest.approx(textbook, rel=0.15)
    assert plain.rms(errors) == pytest.approx(textbook, rel=0.25)


def test_one_huge_plot_among_zeros_does_not_set_its_whole_stand():
    rng = np.random.default_rng(6)
    cells = rng.exponential(3, (60, 60)) * (rng.random((60, 60)) < 0.25)
    cells[5, 5] = 400
    means = predict_stands(plots_in(np.append(305, 600 + rng.choice(3000, 90)), cells), STANDS)
    assert means.value[0] < 300
