"""A distance function added by the recipe in docs/contributing.md works all over the toolbox."""

import textwrap

import numpy as np
import pytest

from designmap.core import Grid
from designmap.core.language import tr
from designmap.core.prediction import Method, Sample, fit_map
from designmap.core.prediction.interpolators.weighted import DistanceWeighted
from designmap.core.prediction.method import FUNCTIONS
from tests.algorithms.conftest import toolbox  # noqa: F401
from tests.support import Recorder, cells, column, point_layer, read_raster, run
from tools import ROOT


def class_in_the_manual():
    manual = (ROOT / "docs" / "contributing.md").read_text(encoding="utf-8")
    recipe = manual.split("## Adding a distance function")[1]
    code = textwrap.dedent(recipe.split("```python")[1].split("```")[0])
    names = {"DistanceWeighted": DistanceWeighted, "np": np, "tr": tr}
    exec(code, names)
    return names["Cauchy"]


Cauchy = class_in_the_manual()


class Disc(Cauchy):
    def log_phi(self, squared):
        return np.where(squared < 4, 0.0, -np.inf)


RNG = np.random.default_rng(3)
XY = RNG.uniform(0, 100, (90, 2)) + np.array([500_000, 5_000_000])
MARKS = 20 + 5 * np.sin(XY[:, 0] / 15) + RNG.normal(0, 0.5, 90)
MEASURED = np.arange(90) < 40


@pytest.fixture
def position():
    FUNCTIONS.append(Cauchy)
    yield len(FUNCTIONS)
    FUNCTIONS.remove(Cauchy)


@pytest.fixture
def survey():
    return {"INPUT": point_layer(XY, h=np.where(MEASURED, MARKS, np.nan)), "MARK": "h"}


def by_formula(places, rows=MEASURED):
    phi = (1 + ((places[:, None] - XY[rows]) ** 2).sum(axis=2) / 25) ** -2
    return phi @ MARKS[rows] / phi.sum(axis=1)


def test_it_predicts_at_points(position, survey):
    result = run("predictpoints", **survey, FUNCTION=position)
    assert column(result["OUTPUT"], "pred")[~MEASURED] == pytest.approx(by_formula(XY[~MEASURED]))
    assert "Cauchy" in result["METHOD"]


def test_it_predicts_a_raster(position, survey, tmp_path):
    path = str(tmp_path / "map.tif")
    run("predictraster", **survey, FUNCTION=position, PIXEL_SIZE=5, OUTPUT=path)
    raster = read_raster(path)
    values = raster.values.ravel()
    mapped = np.isfinite(values)
    assert mapped.sum() > 200
    assert values[mapped] == pytest.approx(by_formula(raster.centres[mapped]), rel=1e-6)


def test_it_is_compared(position, survey):
    table = run("comparemethods", **survey)["OUTPUT"]
    rmse = dict(zip(cells(table, "method"), column(table, "rmse")))
    others = [MEASURED & (np.arange(90) != row) for row in range(40)]
    errors = [by_formula(XY[[row]], others[row]) - MARKS[row] for row in range(40)]
    assert rmse["A Cauchy kernel"] == pytest.approx(np.sqrt(np.mean(np.square(errors))))


def test_it_is_simulated_alike_in_batches_and_sample_by_sample(position):
    log = Recorder()
    census = {"INPUT": point_layer(XY, h=MARKS), "MARK": "h", "FUNCTION": position, "ERROR": 1}
    plan = {"SIZE": 20, "REPLICATES": 20, "SEED": 1}
    batched = run("simulatedesign", log, **census, **plan)
    singly = run("simulatedesign", **census, **plan, MAX_DISTANCE=1000)
    assert batched["MEAN_RMSE"] == pytest.approx(singly["MEAN_RMSE"], rel=1e-4)
    assert "Method: a Cauchy kernel." in log.infos


def test_it_can_join_the_automatic_choice(position, monkeypatch):
    offer = classmethod(lambda cls, xy, neighbours: [(cls(neighbours), -1000)])
    monkeypatch.setattr(Cauchy, "automatic", offer)
    assert "Cauchy" in fit_map(Sample(XY, MARKS), Method()).describe()


@pytest.mark.parametrize("family", [Cauchy, Disc])
def test_the_quadtree_needs_only_its_formula(family, monkeypatch):
    monkeypatch.setattr(family, "_exact_pairs", 0)
    fitted = family().fit(XY, MARKS)
    grid = Grid(500_000, 5_000_100, 1, 1, 100, 100)
    expected = fitted.direct(grid.centres())
    assert np.isfinite(expected).all()
    assert fitted.predict_grid(grid).ravel() == pytest.approx(expected, abs=1e-6)
