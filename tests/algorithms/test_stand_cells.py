"""Every cell of a stand counts, wherever the stands lie and however the plots are listed."""

import numpy as np
import pytest
from qgis.core import QgsProcessingException

from designmap.algorithms.shared import stand_block
from designmap.core.sampling import PLOT_DESIGNS
from tests.estate import ORIGIN, box, positions
from tests.support import cells, column, point_layer, polygon_layer, read_raster, run, write_raster


def reprojected(layer, crs):
    return run("native:reprojectlayer", INPUT=layer, TARGET_CRS=crs)["OUTPUT"]


def means(plots, stands, *rasters, **more):
    job = {"PROXY_RASTERS": list(rasters)} if rasters else {}
    result = run("predictstands", INPUT=plots, MARK="h", STANDS=stands, **job, **more)["OUTPUT"]
    return column(result, "pred"), column(result, "rmse")


@pytest.mark.parametrize(
    ("side", "every", "turned", "crs"),
    [
        (81, 3, False, "EPSG:32632"),
        (81, 3, True, "EPSG:32632"),
        (240, 2, False, "EPSG:32632"),
        (81, 3, False, "EPSG:3035"),
    ],
)
def test_felled_rows_count_as_much_as_the_others(tmp_path, side, every, turned, crs):
    rng = np.random.default_rng(side)
    canopy = rng.normal(30, 1, (side, side))
    canopy[1::every] = rng.uniform(0, 1, canopy[1::every].shape)
    canopy = canopy.T if turned else canopy
    raster = write_raster(tmp_path / "canopy.tif", canopy, ORIGIN[0], ORIGIN[1] + 10 * side, 10)
    chosen = rng.choice(side * side, 40, replace=False)
    heights = canopy.ravel()[chosen] + rng.normal(0, 0.05, 40)
    plots = reprojected(point_layer(read_raster(raster).centres[chosen], h=heights), crs)
    # The smaller polygon takes all the plots, so the other has only the raster to go by.
    whole = box(0, 0, 10 * side, 10 * side)
    stands = polygon_layer(whole, box(0, 0, 10 * side + 1, 10 * side))
    assert means(plots, stands, raster)[0] == pytest.approx(canopy.mean(), abs=0.05)


@pytest.fixture(params=[(100_000, 100_000), (-100_000, 60_000)], ids=["north-east", "north-west"])
def scattered(request, tmp_path):
    """Four stands on a canopy model of 1 m, one more far away, and six plots in each."""
    rng = np.random.default_rng(1)
    corners = np.array([(0, 0), (100, 0), (0, 100), (100, 100), request.param])
    canopy = np.kron(rng.uniform(10, 30, (10, 10)), np.ones((20, 20)))
    raster = write_raster(tmp_path / "canopy.tif", canopy, ORIGIN[0], ORIGIN[1] + 200, 1)
    xy = np.repeat(corners, 6, axis=0) + rng.uniform(0, 100, (30, 2))
    columns, rows = (xy % 200).astype(int).T
    heights = canopy[199 - rows, columns] + rng.normal(0, 0.1, 30)
    stands = polygon_layer(*[box(*corner, 100, 100) for corner in corners], name=list("ABCDE"))
    truth = canopy.reshape(2, 100, 2, 100).mean(axis=(1, 3))[::-1].ravel()
    return point_layer(xy + ORIGIN, h=heights), stands, raster, truth


def test_a_stand_far_away_is_predicted_with_the_rest(scattered, tmp_path):
    plots, stands, raster, truth = scattered
    pred, rmse = means(plots, stands, raster, REPORT=tmp_path / "report.html")
    assert pred[:4] == pytest.approx(truth, abs=0.15)
    assert abs(pred[4] - column(plots, "h")[24:].mean()) < 2 * rmse[4]


def test_a_stand_far_away_joins_the_total(scattered):
    plots, stands, raster, truth = scattered
    job = {"MARK": "h", "BOUNDARY": stands, "STAND": "name", "PROXY_RASTERS": [raster]}
    table = run("estimateareatotal", INPUT=plots, **job)["OUTPUT"]
    by_stand = dict(zip(cells(table, "stand"), column(table, "mean")))
    assert [by_stand[name] for name in "ABCD"] == pytest.approx(truth, abs=0.15)
    assert np.isfinite(by_stand["E"])


@pytest.mark.parametrize("design", range(len(PLOT_DESIGNS)))
@pytest.mark.parametrize("stand", ["name", None])
def test_a_stand_far_away_gets_its_plots(scattered, tmp_path, design, stand):
    _, stands, raster, _ = scattered
    job = {"BOUNDARY": stands, "STAND": stand, "MEAN_RASTER": raster, "DESIGN": design}
    drawn = run("drawplots", SIZE=100, SEED=1, DENSITY_RASTER=tmp_path / "density.tif", **job)
    far = np.hypot(*(positions(drawn["OUTPUT"]) - ORIGIN).T) > 1000
    assert 0.08 < far.mean() < 0.35


def test_too_many_cells_in_the_stands_are_refused_with_a_remedy(scattered, monkeypatch):
    monkeypatch.setattr(stand_block, "MAX_CELLS", 40_000)
    with pytest.raises(QgsProcessingException, match=r"50,000 cells of \"canopy\""):
        means(*scattered[:3])


@pytest.mark.parametrize(
    ("stands_a_side", "first"), [(10, 50), (1, 50), (6, 0)], ids=["inside", "one stand", "on edges"]
)
def test_the_order_and_degrees_change_nothing_on_a_grid(stands_a_side, first):
    rng = np.random.default_rng(5)
    xy = first + 100.0 * np.indices((30, 30)).reshape(2, -1).T
    heights = 20 + 4 * np.sin(xy[:, 0] / 300) * np.cos(xy[:, 1] / 400) + rng.normal(0, 3, 900)
    side = 3000 / stands_a_side
    corners = side * np.indices((stands_a_side, stands_a_side)).reshape(2, -1).T
    stands = polygon_layer(*[box(*corner, side, side) for corner in corners])
    plots = point_layer(xy + ORIGIN, h=heights)
    pred, rmse = means(plots, stands)
    for other in (
        means(point_layer(xy[::-1] + ORIGIN, h=heights[::-1]), stands),
        means(reprojected(plots, "EPSG:4326"), reprojected(stands, "EPSG:4326")),
    ):
        assert (np.abs(other - np.array([pred, rmse])) < 1e-3 * rmse).all()
