"""Plot values and the stand table, against their formulas written out plainly."""

import math

import numpy as np
import pytest

from designmap.core import InputError
from designmap.core.tally import (
    METRIC_FINE,
    US_UNITS,
    TreeTally,
    fixed_factors,
    nested_factors,
    prism_factors,
    stand_table,
)


def random_trees(seed, count=120, plots=9):
    rng = np.random.default_rng(seed)
    diameters = rng.integers(8, 45, count).astype(float)  # many tie
    return {
        "plots": rng.integers(plots - 2, size=count),
        "plot_count": plots,
        "diameters": diameters,
        "factors": rng.choice([5, 10, 40], count).astype(float),
        "heights": 1.3 + diameters**0.8 + rng.normal(size=count),
        "values": {"v": diameters**2.4 / 9000},
    }


@pytest.mark.parametrize("seed", range(5))
def test_plot_values_are_those_of_the_hectare_written_out_stem_by_stem(seed):
    trees = random_trees(seed)
    found = TreeTally(**trees).summarise()
    for plot in range(7):
        rows = np.flatnonzero(trees["plots"] == plot)
        stems = np.repeat(rows, trees["factors"][rows].astype(int))
        d = trees["diameters"][stems]
        h = trees["heights"][stems]
        assert (found.trees[plot], found.stems[plot]) == (len(rows), len(stems))
        assert found.basal[plot] == pytest.approx(np.sum(math.pi * (d / 200) ** 2))
        assert found.dq[plot] == pytest.approx(np.sqrt(np.mean(d**2)))
        assert found.h_lorey[plot] == pytest.approx(np.average(h, weights=d**2))
        assert found.values["v"][plot] == pytest.approx(trees["values"]["v"][stems].sum())
        pooled = np.array([h[d == diameter].mean() for diameter in d])
        top = np.argsort(-d)[:100]
        assert found.h_top[plot] == pytest.approx(np.average(pooled[top], weights=d[top] ** 2))
    assert (found.stems[7:] == 0).all() and (found.values["v"][7:] == 0).all()
    assert np.isnan([found.dq[7:], found.h_lorey[7:], found.h_top[7:]]).all()


def test_a_missing_height_empties_only_the_means_that_need_it():
    found = TreeTally([0, 0], 1, [40, 10], [100, 100], [30, np.nan]).summarise()
    assert found.h_top[0] == 30 and np.isnan(found.h_lorey[0])


def test_a_huge_factor_does_not_disturb_other_plots():
    found = TreeTally([0, 1, 1], 2, [1e-6, 30, 20], [1e18, 60, 60], [1, 25, 20]).summarise()
    assert found.h_top[1] == pytest.approx((60 * 900 * 25 + 40 * 400 * 20) / (60 * 900 + 40 * 400))


def test_us_factors_are_those_of_the_cruisers_tables():
    assert fixed_factors([0.2], US_UNITS) == pytest.approx(5)
    assert prism_factors([10, 20], 10, US_UNITS) == pytest.approx([18.33, 4.58], abs=0.005)
    found = TreeTally([0, 0], 1, [20, 10], [30, 30], [90, 60], units=US_UNITS).summarise()
    assert found.basal[0] == pytest.approx(30 * math.pi * 500 / 576)
    assert found.h_top[0] == pytest.approx((30 * 400 * 90 + 10 * 100 * 60) / (30 * 400 + 10 * 100))


def test_millimetres_give_the_same_factors():
    assert prism_factors([250], 2, METRIC_FINE) == pytest.approx(prism_factors([25], 2))


def test_a_tree_at_a_limit_is_on_the_larger_circle():
    factors = nested_factors([6.9, 7, 29.9, 30], limits=[30, 7], areas=[500, 100])
    assert factors.tolist() == [0, 100, 100, 20]
    with pytest.raises(InputError, match="circle"):
        nested_factors([10], [7, 7], [100, 500])


@pytest.mark.parametrize("weighted", [False, True])
def test_every_row_of_the_stand_table_is_a_ratio_over_all_plots(weighted):
    trees = random_trees(7)
    rng = np.random.default_rng(7)
    species = rng.choice(["fir", "oak", ""], 120)
    density = rng.uniform(1, 4, 9) if weighted else np.ones(9)
    rows = stand_table(TreeTally(**trees), species, 10, density if weighted else None)
    d = trees["diameters"]
    basal = trees["factors"] * math.pi * d**2 / 40_000

    def ratio(a, b):
        value = np.sum(a / density) / np.sum(b / density)
        return value, np.std((a - value * b) / density, ddof=1) / 3 / np.mean(b / density)

    for row in rows:
        inside = np.full(120, True) if row.group is None else species == row.group
        if not row.all_classes:
            inside = inside & (d >= row.lower) & (d < row.upper)
        stems, area, tall, volume = (
            np.bincount(trees["plots"], amount * inside, 9)
            for amount in (
                trees["factors"],
                basal,
                basal * trees["heights"],
                trees["factors"] * trees["values"]["v"],
            )
        )
        assert row.trees == inside.sum() > 0
        assert row.stems == pytest.approx(ratio(stems, np.ones(9)))
        assert row.basal == pytest.approx(ratio(area, np.ones(9)))
        assert row.values["v"] == pytest.approx(ratio(volume, np.ones(9)))
        value, se = ratio(tall, area)
        assert row.h_lorey == pytest.approx(
            (value, se if (area > 0).sum() > 1 else np.nan), nan_ok=True
        )
    assert sum(row.trees for row in rows) == 4 * 120
    assert rows[-1].group is None and rows[-1].all_classes


def test_changes_that_cancel_keep_their_error_and_a_value_that_no_tree_has_is_exact():
    values = {"change": [-1, 1, 2, -2], "timber": [0] * 4}
    whole = stand_table(TreeTally(range(4), 4, [20] * 4, [25] * 4, values=values))[-1]
    assert whole.values["change"] == pytest.approx((0, 25 * np.std(values["change"], ddof=1) / 2))
    assert whole.values["timber"] == (0, 0)


def test_a_diameter_at_a_class_limit_is_in_the_upper_class():
    rows = stand_table(TreeTally([0], 1, [0.3], [1]), class_width=0.1)
    assert rows[0].lower == pytest.approx(0.3)
    assert math.isnan(rows[0].stems.se)


@pytest.mark.parametrize(
    "call",
    [
        lambda: nested_factors([math.nan, 20], [5, 12], [100, 500]),
        lambda: nested_factors([8, 20], [5, math.nan], [100, 500]),
        lambda: TreeTally([0, 0], 1, [20, 30], [20, 20], heights=[15]),
        lambda: TreeTally([0, 0], 1, [20, 30], [20, 20], heights=[15, -999]),
        lambda: TreeTally([0, 0], 1, [20, -999], [20, 20]),
        lambda: TreeTally([0, 0], 1, [20, 30], [20, -20]),
        lambda: TreeTally([0, 0], 1, [20, 30], [20, 20], values={"v": [1, math.inf]}),
        lambda: TreeTally([0, 0], 1, [20, 30], [20, 20], heights=[15, math.inf]),
        lambda: stand_table(TreeTally([0, 1], 2, [20, 30], [20, 20]), groups=["spruce"]),
        lambda: stand_table(TreeTally([0, 1], 2, [20, 30], [20, 20]), densities=[0, 1]),
    ],
)
def test_gaps_codes_and_columns_of_another_length_are_refused(call):
    with pytest.raises(InputError):
        call()
