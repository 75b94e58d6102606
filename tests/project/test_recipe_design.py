"""A design added by the recipe in docs/contributing.md works all over the toolbox."""

import sys

import numpy as np
import pytest

from designmap.core.sampling import DESIGNS, PLOT_DESIGNS, Design, PlotDesign
from designmap.core.sampling.variance import Variance
from tests.algorithms.conftest import toolbox  # noqa: F401
from tests.support import Recorder, cells, column, point_layer, polygon_layer, run


def successive_differences():
    return Variance(lambda z: (np.diff(z) ** 2).sum(axis=-1) / 2, "successive differences")


class EveryKth(Design):
    code = "every_kth"
    uses_measure = False

    @classmethod
    def describe(cls):
        return "every k-th tree"

    @classmethod
    def variance(cls, pi, strata, xy):
        return successive_differences()

    def _sampler(self, rng, replicates):
        step = len(self.xy) // self.size
        places = np.arange(len(self.xy)) % step
        return lambda count, progress: places == rng.integers(step, size=(count, 1))


class EvenSteps(PlotDesign):
    code = "plots_steps"

    @classmethod
    def describe(cls):
        return "plots at even steps"

    @classmethod
    def variance(cls, xy, weights, region):
        return successive_differences()

    def draw(self, rng, progress):
        return self._plots_at((np.arange(self.size) + rng.random()) / self.size, rng, progress)


RNG = np.random.default_rng(5)
XY = RNG.uniform(0, 100, (60, 2))
HEIGHTS = 20 + XY[:, 0] / 10 + RNG.normal(0, 1, 60)
TREES = {"DESIGN": len(DESIGNS), "SIZE": 15, "SEED": 1}


@pytest.fixture(autouse=True)
def appended(monkeypatch):
    """The one line in each list, as every module that imported the list would see it."""
    modules = [each for name, each in sys.modules.items() if name.startswith("designmap.")]
    # In a checkout that is called designmap, the tests have such names too.
    modules = [each for each in modules if not each.__name__.startswith("designmap.tests.")]
    for name, known, toy in (
        ("DESIGNS", DESIGNS, EveryKth),
        ("PLOT_DESIGNS", PLOT_DESIGNS, EvenSteps),
    ):
        for module in modules:
            if vars(module).get(name) is known:
                monkeypatch.setattr(module, name, (*known, toy))


def stand():
    return point_layer(XY + np.array([500_000, 5_000_000]), h=HEIGHTS)


def test_every_design_has_a_code_and_a_label_of_its_own():
    codes = [kind.code for kind in (*DESIGNS, *PLOT_DESIGNS)]
    assert len(set(codes)) == len(codes)
    for kinds in (DESIGNS, PLOT_DESIGNS):
        assert len({kind.label() for kind in kinds}) == len(kinds)


@pytest.mark.parametrize("choice", [{}, {"DESIGN": 8}, {"DESIGN": len(DESIGNS) + 1}])
def test_its_sample_is_drawn_and_totalled_with_its_own_variance(choice):
    drawn = run("drawsample", INPUT=stand(), **TREES)["OUTPUT"]
    taken = np.flatnonzero(column(drawn, "selected"))
    assert np.diff(taken).tolist() == [4] * 14
    assert set(cells(drawn, "design")) == {"every_kth"}
    result = run("estimatetotal", INPUT=drawn, MARK="h", **choice)
    z = 4 * HEIGHTS[taken]
    assert result["TOTAL"] == pytest.approx(z.sum())
    assert result["TOTAL_SE"] ** 2 == pytest.approx((np.diff(z) ** 2).sum() / 2)


def sample_means():
    """For each tree, the means of the three samples that leave it out."""
    means = HEIGHTS.reshape(15, 4).mean(axis=0)
    return np.array([np.delete(means, tree % 4) for tree in range(60)])


def test_it_is_simulated(tmp_path):
    report = tmp_path / "survey.html"
    settings = {"MARK": "h", "FUNCTION": 4, "REPLICATES": 400, "REPORT": report}
    result = run("simulatedesign", INPUT=stand(), **TREES, **settings)
    expected = np.sqrt(((sample_means() - HEIGHTS[:, None]) ** 2).mean(axis=1))
    luck = 4 * sample_means().std(axis=1).max() / np.sqrt(300)  # unmeasured in 300 replicates
    assert column(result["OUTPUT"], "rmse_unm") == pytest.approx(expected, abs=luck)
    assert "very k-th tree" in report.read_text(encoding="utf-8")


def test_its_moments_are_worked_out_from_drawn_samples():
    log = Recorder()
    flat_kernel = {"FUNCTION": 1, "BANDWIDTH": 1e6}
    result = run("designmoments", log, INPUT=stand(), MARK="h", **TREES, **flat_kernel)
    expected = sample_means().mean(axis=1) - HEIGHTS
    assert column(result["OUTPUT"], "bias") == pytest.approx(expected, abs=0.02)
    assert "association probabilities are estimated" in " ".join(log.infos + log.warnings)


@pytest.mark.parametrize("choice", [{}, {"DESIGN": 6}, {"DESIGN": len(PLOT_DESIGNS) + 1}])
def test_its_plots_are_drawn_and_totalled_with_their_own_variance(choice):
    boundary = polygon_layer("POLYGON((500000 0, 500200 0, 500200 100, 500000 100, 500000 0))")
    plots = run("drawplots", BOUNDARY=boundary, DESIGN=len(PLOT_DESIGNS), SIZE=20, SEED=1)["OUTPUT"]
    assert set(cells(plots, "design")) == {"plots_steps"}
    result = run("estimateareatotal", INPUT=plots, MARK="plot", BOUNDARY=boundary, **choice)
    assert result["TOTAL"] == pytest.approx(2 * 10.5)
    assert result["TOTAL_SE"] ** 2 == pytest.approx(19 * 0.1**2 / 2)
