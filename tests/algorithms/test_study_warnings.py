"""Warnings of the sampling and study tools: each comes with its cause, and not without."""

import numpy as np
import pytest

from tests.support import Recorder, point_layer, polygon_layer, run

RNG = np.random.default_rng(4)
CORNER = np.array([5e5, 6e6])
XY = CORNER + 100 * RNG.random((60, 2))
NOISE = RNG.normal(20, 2, 60)
SIZES = RNG.uniform(10, 20, 60)
SIMULATION = {"MARK": "h", "SIZE": 10, "REPLICATES": 20, "FUNCTION": 1, "DESIGN": 0}
CASES = {
    "no-sill": ("variogram", {"MARK": "h"}, {"MARK": "east"}),
    "reml-unweighted": ("variogram", {"MARK": "h", "PROBABILITY": "chance"}, {"FIT": 1}),
    "always-sampled": (
        "designmoments",
        {"MARK": "h", "SIZE": 10, "DESIGN": 2, "SIZE_FIELD": "size"},
        {"SIZE_FIELD": "giant"},
    ),
    "unpredicted": ("simulatedesign", SIMULATION, {"MAX_DISTANCE": 20}),
    "unmapped-samples": (
        "simulatedesign",
        {**SIMULATION, "SIZE": 2, "SIZE_FIELD": "size"},
        {"DESIGN": 2},
    ),
    "no-overlap": (
        "predictraster",
        {"MARK": "h", "PIXEL_SIZE": 25},
        {"EXTENT": "500150,500200,6000000,6000100"},
    ),
}


@pytest.mark.parametrize("code", CASES)
def test_a_setting_brings_its_warning(code):
    algorithm, usual, cause = CASES[code]
    giant = np.append(SIZES[1:], 5000)
    east = XY[:, 0] - CORNER[0] + NOISE
    layer = point_layer(XY, h=NOISE, east=east, size=SIZES, giant=giant, chance=SIZES / 40)
    for settings in (usual, {**usual, **cause}):
        log = Recorder()
        run(algorithm, log, INPUT=layer, SEED=1, **settings)
        assert (code in log.codes) == (settings is not usual)


def test_a_tree_without_a_position_cannot_be_drawn():
    log = Recorder()
    run("drawsample", log, INPUT=point_layer([*XY[:9], None], h=NOISE[:10]), SIZE=3)
    assert "not-drawable" in log.codes


def test_a_poisson_draw_warns_just_when_it_is_empty():
    square = polygon_layer("POLYGON((0 0, 100 0, 100 100, 0 100, 0 0))")
    seen = set()
    for seed in range(8):
        log = Recorder()
        result = run("drawplots", log, BOUNDARY=square, SIZE=1, DESIGN=1, SEED=seed)
        seen.add((result["SAMPLE_SIZE"] == 0, "empty-draw" in log.codes))
    assert seen == {(True, True), (False, False)}


def test_a_stand_with_one_plot_is_named():
    log = Recorder()
    square = polygon_layer("POLYGON((0 0, 100 0, 100 100, 0 100, 0 0))", id=["a"])
    run("drawplots", log, BOUNDARY=square, STAND="id", SIZE=1, LEAST=1)
    assert '"a"' in log.said("one-plot")
