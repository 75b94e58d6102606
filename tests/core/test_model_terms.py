"""The terms that maps and stand means share."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from designmap.core.model.gaps import by_proxies_present
from designmap.core.model.penalised import Dense, PenalisedFit
from designmap.core.model.surface import ProxySurface
from designmap.core.model.variance import VarianceFunction


@pytest.mark.parametrize("true_power", [0, 1, 2])
def test_the_variance_function_finds_the_true_power(true_power):
    rng = np.random.default_rng(true_power)
    expected = rng.uniform(5, 50, 3000)
    errors = rng.normal(size=3000) * expected ** (true_power / 2)
    low, high = VarianceFunction(expected, errors, power=1).at(np.array([10.0, 40.0]))
    assert np.log(high / low) / np.log(4) == pytest.approx(true_power, abs=0.15)


def test_the_variance_of_a_cover_falls_at_both_ends():
    rng = np.random.default_rng(1)
    cover = rng.uniform(2, 98, 2000)
    errors = rng.normal(size=2000) * np.sqrt(cover * (100 - cover))
    low, middle, high = VarianceFunction(cover, errors).at(np.array([8.0, 50.0, 92.0]))
    assert middle > 2 * max(low, high)


def test_a_surface_follows_a_curve_and_goes_on_as_a_line():
    x = np.linspace(0, 10, 60)[:, None]
    marks = 3 * x[:, 0] + 4 * np.sin(x[:, 0] / 1.5)
    surface = ProxySurface(x)

    def terms(x):
        return [Dense(np.ones((len(x), 1))), *surface.terms(surface.at(x), marks.var())]

    fit = PenalisedFit(terms(x), marks)
    assert np.abs(fit.residuals).max() < 0.1
    steps = np.diff(fit.predict(terms(np.array([[10.0], [12], [14]])))) / 2
    assert steps == pytest.approx(np.polyfit(x[:, 0], marks, 1)[0], rel=0.15)


@given(st.integers(0, 10_000), st.integers(1, 20), st.floats(0, 1))
def test_every_place_gets_just_the_proxies_that_it_has(seed, count, share):
    present = np.random.default_rng(seed).random((40, count)) < share
    found = np.full(present.shape, -1)
    kinds = list(by_proxies_present(present))
    for rows, columns in kinds:
        found[rows] = np.isin(np.arange(count), columns)
    assert (found == present).all()
    assert len(kinds) == len(np.unique(present, axis=0))
