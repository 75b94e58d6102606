"""Codes for "missing" and extreme marks, and how seldom sound data raises an alarm."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from designmap.core import Survey
from designmap.core.data.raster_codes import BandValues
from designmap.core.data.screening import missing_codes, stray_zeros
from designmap.core.prediction.trend.extremes import extreme_marks
from designmap.core.prediction.trend.outliers import find_outliers

DIAMETERS = np.linspace(10, 60, 30)


@pytest.mark.parametrize("code", [-9999, -999, -99, -9, -1, 999, 9999, np.float32(-999.9), -32768])
def test_a_code_among_diameters_is_found(code):
    values = np.append(DIAMETERS, [np.nan, code, code])
    assert np.flatnonzero(missing_codes(values)).tolist() == [31, 32]


@pytest.mark.parametrize(
    "values",
    [np.arange(900.0, 1100), np.arange(-120.0, 50), np.arange(-1.0, 9), [10, 20, 60, 999], [999]],
)
def test_the_same_number_among_its_like_is_a_value(values):
    assert not missing_codes(np.array(values, dtype=float)).any()


@pytest.mark.parametrize("kind", [np.float32, np.float64])
@pytest.mark.parametrize("code", [999.9, 999.99, 9999.99, -999.99, -99.9, 65535, -32767])
def test_a_code_in_a_table_is_one_in_a_raster_too(code, kind):
    cells = np.append(DIAMETERS, code).astype(kind).astype(float)
    band = BandValues(cells[:-1])
    band.count(cells)
    assert band.judge().codes.tolist() == cells[missing_codes(cells)].tolist() == [cells[-1]]


def test_zeros_stray_only_below_a_limit():
    assert stray_zeros(np.append(DIAMETERS, 0)).sum() == 1
    assert not stray_zeros(np.arange(8.0)).any()
    assert not stray_zeros(np.array([0.0, 1, 1, 0, 1])).any()


@given(st.integers(0, 10**6), st.integers(8, 200), st.sampled_from([0.01, 1, 100]))
def test_a_lost_decimal_point_is_found_in_any_unit(seed, count, unit):
    heights = np.random.default_rng(seed).uniform(15, 28, count) * unit
    heights[3] *= 10
    assert np.flatnonzero(extreme_marks(heights)).tolist() == [3]


@pytest.mark.parametrize("count", [10, 30, 100])
@pytest.mark.parametrize("law", ["normal", "exponential", "lognormal"])
def test_sound_marks_seldom_raise_an_alarm(law, count):
    samples = getattr(np.random.default_rng(0), law)(size=(400, count))
    assert np.mean([extreme_marks(marks).any() for marks in samples]) < 0.05


def test_an_outlier_is_found_in_any_row_of_a_list_too_long_to_fit_whole():
    rng = np.random.default_rng(5)
    diameters = rng.uniform(10, 60, 120_000)
    heights = 1.3 + 35 * np.exp(-12 / diameters) + rng.normal(0, 1, len(diameters))
    slips = np.arange(0, len(diameters), 6000)
    heights[slips] *= 10
    found = find_outliers(Survey(marks=heights, proxies=diameters[:, None]))
    assert np.flatnonzero(found).tolist() == slips.tolist()
