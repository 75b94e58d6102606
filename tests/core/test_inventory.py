"""Many values at once, ratios and borrowed variances, against their formulas written out."""

import numpy as np
import pytest
from scipy import sparse, stats

from designmap.core.data.region import Region
from designmap.core.data.stands import Stands
from designmap.core.data.survey import Survey
from designmap.core.errors import InputError
from designmap.core.estimation import Inventory, area_total, inventory, stand_totals
from designmap.core.sampling import PLOT_DESIGNS


def strip(left, right):
    return Region([[[(left, 0), (right, 0), (right, 1), (left, 1)]]])


STANDS = Stands(list("ABCD"), [strip(0, 1), strip(1, 3), strip(3, 6), strip(6, 10)])


@pytest.mark.parametrize("drawn_in", [None, strip(0, 10)])
@pytest.mark.parametrize("regression", [False, True])
@pytest.mark.parametrize("design", PLOT_DESIGNS)
def test_each_column_gets_what_it_would_alone(design, regression, drawn_in, monkeypatch):
    monkeypatch.setattr(inventory, "_CELLS_AT_ONCE", 80)
    monkeypatch.setattr(inventory, "_CELLS_A_STAND", 0)
    rng = np.random.default_rng(3)
    xy = np.column_stack([np.arange(40) / 4 + 0.1, rng.choice([0.2, 0.7], 40)])
    values = rng.gamma(2, 9, (40, 5)) * (rng.random((40, 5)) < 0.5)
    values[7] = np.nan
    survey = Survey(values[:, 0], xy, clusters=np.arange(40) // 2, proxies=rng.random(40))
    settings = {"proxy_means": [0.4, 0.5, 0.6, 0.5] if regression else None}
    plots = Inventory(survey, drawn_in, design, STANDS, **settings)
    table = sparse.csr_matrix(values)
    whole, stands = plots.means(table), plots.stand_means(table)
    for index, marks in enumerate(values.T):
        one = stand_totals(
            survey.replace(marks=marks), STANDS, design, drawn_in=drawn_in, **settings
        )
        rows = [one.totals.whole, *one.stands]
        assert [whole.values[index], *stands.values[index]] == pytest.approx([r.mean for r in rows])
        errors = [whole.errors[index], *stands.errors[index]]
        assert errors == pytest.approx([row.mean_se for row in rows])
    with pytest.raises(InputError):
        plots.means(values[1:])


def test_a_ratio_errs_as_its_departures_do():
    rng = np.random.default_rng(1)
    names = np.repeat(list("ABCD"), 6)
    basal = rng.uniform(10, 40, (24, 1))
    tall = basal * rng.uniform(15, 30, (24, 1))
    plots = Inventory(Survey(basal[:, 0], stands=names), None, stands=STANDS)
    a, b = tall.reshape(4, 6), basal.reshape(4, 6)
    heights = a.sum(axis=1) / b.sum(axis=1)
    found = plots.stand_means(tall, basal)
    assert found.values[0] == pytest.approx(heights)
    assert found.errors[0] == pytest.approx(stats.sem(a - heights[:, None] * b, 1) / b.mean(1))
    size = STANDS.areas @ b.mean(axis=1)
    height = STANDS.areas @ a.mean(axis=1) / size
    error = np.linalg.norm(STANDS.areas * stats.sem(a - height * b, axis=1)) / size
    found = plots.means(tall, basal)
    assert (found.values[0], found.errors[0]) == pytest.approx((height, error))


def test_one_plot_or_equal_plots_borrow_the_pooled_variance():
    marks = [10, 14, 21, 30, 38, 0.1, 0.1, 0.1, 50]
    result = stand_totals(Survey(marks, stands=list("AAABBCCCD")), STANDS)
    pooled = (2 * np.var(marks[:3], ddof=1) + np.var(marks[3:5], ddof=1)) / (2 + 1 + 2)
    errors = [stats.sem(marks[:3]), 4, np.sqrt(pooled / 3), np.sqrt(pooled)]
    assert [each.mean_se for each in result.stands] == pytest.approx(errors)
    assert [each.t for each in result.stands] == pytest.approx(stats.t.ppf(0.975, [2, 1, 5, 5]))
    said = {each.code: each for each in result.totals.warnings}
    assert '"C"' in said["flat-stand"] and '"D"' in said["lone-plot"]


def test_where_no_stand_shows_a_variance_that_between_them_is_borrowed():
    result = stand_totals(Survey(np.repeat([1, 2, 4, 8], 2), stands=list("AABBCCDD")), STANDS)
    error = np.std([1, 2, 4, 8], ddof=1) / np.sqrt(2)
    assert [each.mean_se for each in result.stands] == pytest.approx([error] * 4)
    assert result.totals.whole.total_se == pytest.approx(np.linalg.norm(STANDS.areas) * error)


@pytest.mark.parametrize("value", [0, 0.1])
def test_with_nothing_to_borrow_the_error_is_unknown_and_not_0(value):
    survey = Survey(np.full(8, value), stands=list("AABBCCDD"))
    result = stand_totals(survey, STANDS)
    alone = area_total(survey, strip(0, 3))
    rows = [alone.whole, result.totals.whole, *result.stands]
    assert np.isnan([row.total_se for row in rows]).all()
    assert [each.code for each in alone.warnings] == ["equal-plots"]
