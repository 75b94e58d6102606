"""Drawing plots stand by stand."""

from collections import Counter

import numpy as np
import pytest
from qgis.core import QgsGeometry, QgsProcessingException

from tests.estate import ORIGIN, box, positions, side_by_side
from tests.support import Recorder, cells, column, polygon_layer, read_raster, run, write_raster

POLYGONS = side_by_side(1, 3, 6)[0]
IDS = ["a", "b", "c"]


def draw(log=None, polygons=POLYGONS, ids=IDS, values=None, **settings):
    boundary = polygon_layer(*polygons, id=ids, value=values or [0] * len(ids))
    settings = {"STAND": "id", "SEED": 1, **settings}
    if values is not None:
        settings["ALLOCATION_FIELD"] = "value"
    return run("drawplots", log, BOUNDARY=boundary, **settings)["OUTPUT"]


def counts(plots):
    return [Counter(cells(plots, "stand"))[name] for name in IDS]


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"SIZE": 30}, [3, 9, 18]),
        ({"SIZE": 11}, [2, 3, 6]),
        ({"SIZE": 12, "LEAST": 4}, [4, 4, 4]),
        ({"SIZE": 5, "ALLOCATION": 1}, [5, 5, 5]),
        ({"ALLOCATION": 2, "values": [7, 2, 4]}, [7, 2, 4]),
        ({"SIZE": 42, "ALLOCATION": 3, "values": [9, 2, 1]}, [18, 12, 12]),
        ({"SIZE": 20, "ALLOCATION": 3, "values": [0, 2, 2]}, [2, 6, 12]),
    ],
)
def test_the_four_allocations(settings, expected):
    log = Recorder()
    plots = draw(log, **settings)
    assert counts(plots) == expected
    assert cells(plots, "plot") == [number + 1 for count in expected for number in range(count)]
    assert len(set(cells(plots, "plot_id"))) == sum(expected)
    densities = np.array(expected) / [10_000, 30_000, 60_000]
    assert column(plots, "density") == pytest.approx(np.repeat(densities, expected))
    assert log.warnings == []


@pytest.mark.parametrize("design", range(6))
def test_a_stand_keeps_its_plots_whatever_happens_to_the_others(design, tmp_path):
    values = np.random.default_rng(0).uniform(1, 5, (20, 60))
    raster = write_raster(tmp_path / "mean.tif", values, *(ORIGIN + np.array([-60, 300])), 20)
    twin = box(0, 150, 30, 30)
    for guide in ({}, {"MEAN_RASTER": raster}):
        settings = {"SIZE": 8, "ALLOCATION": 1, "DESIGN": design, **guide}
        before = draw(None, [*POLYGONS, twin], [*IDS, "b"], **settings)
        others = [twin, box(-50, 0, 120, 100), POLYGONS[1], box(900, 0, 50, 250)]
        after = draw(None, others, ["b", "a", "b", "0"], **settings)
        own = [
            positions(plots)[np.array(cells(plots, "stand")) == "b"] for plots in (before, after)
        ]
        assert len(own[0]) and np.array_equal(*own)
    shapes = dict(zip(IDS, map(QgsGeometry.fromWkt, POLYGONS)))
    shapes["b"] = shapes["b"].combine(QgsGeometry.fromWkt(twin))
    assert all(shapes[f["stand"]].contains(f.geometry()) for f in before.getFeatures())


def test_equal_stands_get_different_plots_and_whole_ids_stay_numbers():
    plots = draw(None, side_by_side(1, 1)[0], [1, 2], SIZE=3, ALLOCATION=1)
    assert cells(plots, "stand") == [1, 1, 1, 2, 2, 2]
    assert len(set(positions(plots)[:, 1])) == 6


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"SIZE": 5}, r"5 plots are too few for 3 stands.*to 6 or more"),
        ({"SIZE": 1, "ALLOCATION": 1}, r"to 2 or more, lower .*LEAST"),
        ({}, r"\(SIZE\) is empty"),
        ({"ALLOCATION": 2}, r"\(ALLOCATION_FIELD\) is empty"),
        ({"ALLOCATION": 2, "values": [2, None, -1]}, 'empty or negative in these stands: "b", "c"'),
        ({"ALLOCATION": 2, "values": [2.0, 2.5, 3.0]}, 'no whole number in these stands: "b"'),
        ({"ALLOCATION": 2, "values": [2, 3, 4], "ids": ["a", "a", "c"]}, 'differs .*: "a"'),
        ({"ALLOCATION": 3, "SIZE": 9, "values": [0, 0, 0]}, "is 0 in these stands"),
        ({"ALLOCATION": 1, "SIZE": 9, "STAND": None}, r"\(STAND\) is empty"),
    ],
)
def test_an_allocation_that_cannot_be_met_is_refused(settings, message):
    with pytest.raises(QgsProcessingException, match=message):
        draw(**settings)


def test_stands_with_too_few_plots_are_named():
    log = Recorder()
    assert counts(draw(log, ALLOCATION=2, values=[0, 1, 3])) == [0, 2, 3]
    assert ': "a".' in log.said("stand-passed-over") and ': "b".' in log.said("raised-to-least")
    log = Recorder()
    plots = draw(log, ALLOCATION=1, SIZE=3, LEAST=3, DESIGN=1)
    short = [f'"{name}" ({count})' for name, count in zip(IDS, counts(plots)) if count < 3]
    assert short and ", ".join(short) in log.said("short-by-chance")


def test_the_density_raster_holds_each_stands_plots(tmp_path):
    mean = write_raster(
        tmp_path / "m.tif", np.array([[1.0, 1, 1, 4]]), ORIGIN[0], ORIGIN[1] + 100, 100
    )
    log = Recorder()
    plots = draw(log, SIZE=12, ALLOCATION=1, MEAN_RASTER=mean, DENSITY_RASTER=tmp_path / "d.tif")
    raster = read_raster(tmp_path / "d.tif")
    per_hectare = 10_000 * np.nanmean(raster.values, axis=0).reshape(10, -1).mean(axis=1)
    assert per_hectare == pytest.approx([12, 2, 2, 8, 2, 2, 2, 2, 2, 2])
    hectares = ((positions(plots) - ORIGIN)[:, 0] // 100).astype(int)
    assert 10_000 * column(plots, "density") == pytest.approx(per_hectare[hectares])
    assert ': "c"' in log.said("even-density")
