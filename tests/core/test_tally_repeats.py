"""Telling copied rows from trees that happen to be alike, on simulated tallies."""

import numpy as np
import pytest

from designmap.core.tally.plausibility import unlikely_values
from designmap.core.tally.repeats import as_codes, combined, repeated_rows


def simulated(rng, plots, trees, step):
    """Even-aged plots of different sizes, with diameters rounded to `step`."""
    plot = np.repeat(np.arange(plots), rng.poisson(trees, plots) + 1)
    diameters = rng.uniform(10, 40, plots)[plot] * rng.lognormal(0, 0.2, len(plot))
    return plot, np.round(diameters / step)


@pytest.mark.parametrize("step", [0.1, 1, 5])
@pytest.mark.parametrize(("plots", "trees"), [(3, 5), (300, 4), (50, 30), (2, 1500)])
def test_chance_is_not_taken_for_copying(plots, trees, step):
    rng = np.random.default_rng(1)
    for _ in range(15):
        plot, diameters = simulated(rng, plots, trees, step)
        assert not repeated_rows(plot, as_codes(diameters)).any()
        assert not repeated_rows(plot, as_codes(diameters[np.lexsort((diameters, plot))])).any()


@pytest.mark.parametrize("seed", range(10))
def test_a_plot_entered_twice_is_found_in_any_order(seed):
    plot, diameters = simulated(np.random.default_rng(seed), 50, 20, 0.1)
    order = np.concatenate([np.arange(len(plot)), np.flatnonzero(plot == 7)])
    for rows in (order, np.sort(order)):
        found = repeated_rows(plot[rows], as_codes(diameters[rows]))
        assert set(plot[rows][found]) == {7}


def test_combined_codes_do_not_overflow():
    columns = np.random.default_rng(1).integers(2, size=(8, 500)) * (2**20 - 1)
    assert len(set(combined(*columns))) == len(set(zip(*columns)))


@pytest.mark.parametrize("count", [12, 100, 30_000])
def test_a_slip_in_a_volume_is_found_and_nothing_else(count):
    rng = np.random.default_rng(count)
    diameters = rng.gamma(4, 6, count) + 5
    volumes = diameters**2.4 / 5000 * rng.lognormal(0, 0.15, count)
    assert not unlikely_values(diameters, volumes).any()
    assert not unlikely_values(diameters, volumes - np.median(volumes)).any()
    volumes[3] *= 100
    assert np.flatnonzero(unlikely_values(diameters, volumes)).tolist() == [3]
