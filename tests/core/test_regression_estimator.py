"""The regression estimator for plots, against its formulas written out and against refitting."""

import numpy as np
import pytest

from designmap.core.data.region import Region
from designmap.core.data.stands import Stands
from designmap.core.data.survey import Survey
from designmap.core.errors import InputError
from designmap.core.estimation import area_total, stand_totals
from designmap.core.estimation.calibration import LinearFit


def strip(left, right):
    return Region([[[(left, 0), (right, 0), (right, 1), (left, 1)]]])


def plots(count, bands, seed=0):
    rng = np.random.default_rng(seed)
    x = rng.gamma(3, 4, (count, bands))
    return x, 20 + x @ rng.uniform(1, 5, bands) + rng.normal(0, 1, count) * x[:, 0]


def with_one(x):
    return np.insert(x, 0, 1, axis=-1)


def fit(x, y, weights):
    root = np.sqrt(weights)
    return np.linalg.lstsq(with_one(x) * root[:, None], y * root, rcond=None)[0]


@pytest.mark.parametrize("seed", range(3))
def test_the_whole_and_its_three_standard_errors(seed):
    x, y = plots(25, 3, seed)
    means = np.array([11.0, 13, 12])
    whole = area_total(Survey(y, proxies=x), strip(0, 7), proxy_means=means).whole
    design, row = with_one(x), with_one(means)
    b = fit(x, y, np.ones(25))
    e = y - design @ b
    bread = np.linalg.inv(design.T @ design)
    assert (whole.mean, whole.total) == pytest.approx((row @ b, 7 * row @ b))
    g_weight = row @ bread @ (design.T * e**2) @ design @ bread @ row
    assert np.square(whole.large_sample) == pytest.approx([g_weight, e.var(ddof=1) / 25])
    refits = [row @ fit(x, y, 1.0 * (np.arange(25) != left_out)) for left_out in range(25)]
    assert whole.mean_se**2 == pytest.approx(24 * np.var(refits))
    assert whole.basis.freedom == 21


def test_clusters_of_unequal_density_are_held_out_whole():
    x, y = plots(40, 2)
    clusters = np.repeat(np.arange(12), [1, 1, 2, 3, 4, 4, 4, 4, 4, 4, 4, 5])
    weights = np.random.default_rng(1).uniform(1, 4, 12)[clusters]
    held_out = [
        y[i] - with_one(x[i]) @ fit(x, y, weights * (clusters != clusters[i])) for i in range(40)
    ]
    assert LinearFit(x, weights, clusters).held_out(y) == pytest.approx(held_out)
    survey = Survey(y, proxies=x, probabilities=1 / weights, clusters=clusters)
    whole = area_total(survey, strip(0, weights.sum()), proxy_means=[12, 12]).whole
    assert whole.mean == pytest.approx(with_one([12, 12]) @ fit(x, y, weights))
    assert whole.basis.freedom == 12 - 3


def test_stands_have_their_formula_and_add_up_with_the_domains():
    x, y = plots(30, 2)
    names = np.repeat(["A", "B", "C"], [20, 9, 1])
    stands = Stands(list("ABCD"), [strip(0, 1), strip(1, 5), strip(5, 6), strip(6, 8)])
    means = np.array([[10.0, 12], [14, 11], [9, 9], [30, 30]])
    survey = Survey(y, proxies=x, stands=names, domains=np.arange(30) % 3)
    result = stand_totals(survey, stands, proxy_means=means)
    b = fit(x, y, np.ones(30))
    e = y - with_one(x) @ b
    pulls = np.linalg.pinv(with_one(x)) * e
    for name, row, found in zip("AB", with_one(means), result.stands):
        own = e[names == name]
        assert found.mean == pytest.approx(row @ b + own.mean())
        variance = np.sum((row @ pulls) ** 2) + own.var(ddof=1) / len(own)
        assert found.large_sample.g_weight**2 == pytest.approx(variance)
        assert found.mean_se > found.large_sample.g_weight
    assert result.stands[2].mean_se > result.stands[1].mean_se  # its one plot borrows
    assert np.isnan(result.stands[3].mean)
    whole = result.totals.whole
    assert sum(each.total for each in result.stands[:3]) == pytest.approx(whole.total)
    assert sum(each.total for each in result.totals.domains.values()) == pytest.approx(whole.total)
    assert whole.total_se < result.totals.plots_alone.total_se

    split = stand_totals(survey, stands, drawn_in=strip(0, 8), proxy_means=means).totals.whole
    assert split.mean == pytest.approx(with_one(np.array([1, 4, 1, 2]) @ means / 8) @ b)


def test_a_stand_below_zero_is_named():
    x = np.array([2.0, 3, 10, 14, 18, 25])
    survey = Survey([0, 0, 90, 150, 170, 260], proxies=x, stands=list("AABBBB"))
    stands = Stands(["A", "B"], [strip(0, 1), strip(1, 5)])
    result = stand_totals(survey, stands, proxy_means=[1.5, 17])
    assert result.stands[0].mean < 0
    assert any(t.code == "stand-below-zero" and '"A"' in t for t in result.totals.warnings)


def test_bands_that_say_nothing_new_change_nothing():
    x, y = plots(12, 1)
    alone = area_total(Survey(y, proxies=x), strip(0, 1), proxy_means=[12])
    repeated = np.column_stack([x, (x / 0.3048).astype("f4"), np.full(12, 0.1)])
    found = area_total(Survey(y, proxies=repeated), strip(0, 1), proxy_means=[12, 12 / 0.3048, 5])
    assert found.whole.mean == pytest.approx(alone.whole.mean)
    assert found.whole.mean_se == pytest.approx(alone.whole.mean_se, rel=1e-5)
    flat = area_total(Survey(y, proxies=np.ones(12)), strip(0, 1), proxy_means=[3])
    assert (flat.whole.mean, flat.whole.mean_se) == pytest.approx(
        (y.mean(), y.std(ddof=1) / 12**0.5)
    )


def test_a_band_that_rests_on_one_plot_does_not_hide_its_error():
    x, y = plots(20, 1)
    y[0] += 300
    proxies = np.column_stack([x, np.arange(20) == 0])
    whole = area_total(Survey(y, proxies=proxies), strip(0, 1), proxy_means=[12, 0.2]).whole
    assert 3 * whole.large_sample.g_weight < whole.mean_se < 300


def test_too_many_bands_and_too_few_plots_and_plots_unlike_their_area():
    x, y = plots(20, 40)
    totals = area_total(Survey(y, proxies=x), strip(0, 1), proxy_means=np.full(40, 12))
    assert totals.whole.basis.freedom == 17 and totals.warnings[0].code == "too-many-bands"
    with pytest.raises(InputError, match="Leave the rasters out"):
        area_total(Survey(y[:4], proxies=x[:4, 0]), strip(0, 1), proxy_means=[12])
    x, y = plots(40, 1)
    assert area_total(Survey(y, proxies=x), strip(0, 1), proxy_means=[12]).warnings == []
    (warning,) = area_total(Survey(y, proxies=x), strip(0, 1), proxy_means=[3]).warnings
    assert warning.code == "plots-unlike-area"
