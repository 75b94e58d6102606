"""A trend added by the recipe in docs/contributing.md works all over the toolbox."""

import numpy as np
import pytest

from designmap.core.prediction.method import TRENDS
from designmap.core.prediction.trend.base import Trend
from designmap.core.prediction.trend.penalised import Dense
from designmap.core.prediction.trend.regression import PenalisedTrend
from tests.algorithms.conftest import toolbox  # noqa: F401
from tests.support import cells, column, point_layer, run


class Wave(Trend):
    uses_proxy = True

    @classmethod
    def label(cls):
        return "Wave"

    def describe(self):
        return "a wave"

    def at(self, rows):
        return 20 + 5 * np.sin(rows.proxies[:, 0])


class FittedWave(PenalisedTrend):
    @classmethod
    def label(cls):
        return "Fitted wave"

    def describe(self):
        return self.with_departures("a fitted wave")

    def terms(self, proxies):
        return [Dense(np.column_stack([np.ones(len(proxies)), np.sin(proxies[:, 0])]))]


RNG = np.random.default_rng(3)
XY = RNG.uniform(0, 100, (90, 2)) + np.array([500_000, 5_000_000])
PHASES = RNG.uniform(-20, 20, 90)
NOISE = RNG.normal(0, 0.5, 90)
MARKS = 20 + 5 * np.sin(PHASES) + NOISE
MEASURED = np.arange(90) < 40


@pytest.fixture
def position():
    TRENDS.append(Wave)
    yield len(TRENDS)
    TRENDS.remove(Wave)


def survey(measured=MEASURED):
    layer = point_layer(XY, h=np.where(measured, MARKS, np.nan), phase=PHASES)
    return {"INPUT": layer, "MARK": "h", "PROXY": ["phase"]}


def test_it_predicts_at_points(position):
    result = run("predictpoints", **survey(), FUNCTION=4, PROXY_MODEL=position)
    expected = MARKS - NOISE + NOISE[MEASURED].mean()
    assert column(result["OUTPUT"], "pred")[~MEASURED] == pytest.approx(expected[~MEASURED])


def test_one_with_coefficients_is_fitted_by_least_squares():
    TRENDS.append(FittedWave)
    try:
        result = run("predictpoints", **survey(), FUNCTION=4, PROXY_MODEL=len(TRENDS))
    finally:
        TRENDS.remove(FittedWave)
    line = np.polyfit(np.sin(PHASES[MEASURED]), MARKS[MEASURED], 1)
    expected = np.polyval(line, np.sin(PHASES[~MEASURED]))
    assert column(result["OUTPUT"], "pred")[~MEASURED] == pytest.approx(expected)


def test_it_joins_the_automatic_choice(position):
    assert "A wave" in run("predictpoints", **survey())["METHOD"]


def test_it_is_compared(position):
    table = run("comparemethods", **survey())["OUTPUT"]
    rmse = dict(zip(cells(table, "method"), column(table, "rmse")))
    errors = [NOISE[row] - np.delete(NOISE[MEASURED], row).mean() for row in range(40)]
    assert rmse["A wave, without position"] == pytest.approx(np.sqrt(np.mean(np.square(errors))))


def test_it_is_simulated(position):
    plan = {"SIZE": 20, "REPLICATES": 20, "SEED": 1, "FUNCTION": 4}
    wave = run("simulatedesign", **survey(True), **plan, PROXY_MODEL=position)
    line = run("simulatedesign", **survey(True), **plan, PROXY_MODEL=2)
    assert wave["MEAN_RMSE"] < NOISE.std() < line["MEAN_RMSE"] / 3
