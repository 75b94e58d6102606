"""The upper canopy and the highest cell nearby, against the cells picked out one by one."""

import numpy as np
import pytest
from osgeo import gdal

from designmap.core.data.grid import Grid
from designmap.core.data.region import Region
from designmap.core.data.stands import Stands
from designmap.core.progress import silent
from designmap.core.stand_means import pieces
from tests.algorithms.test_raster_stack import LEFT, TOP, stack_of
from tests.support import column, point_layer, polygon_layer, read_raster, run, write_raster

SIDE = 240
RADIUS = 11.28
CENTRES = Grid(LEFT, TOP, 1, 1, SIDE, SIDE).centres()
XY = np.random.default_rng(1).uniform(15, SIDE - 15, (40, 2)) * (1, -1) + (LEFT, TOP)
CORNERS = [(x, y) for y in range(0, SIDE, 60) for x in range(0, SIDE, 60)]
STANDS = [
    [(LEFT + x + i, TOP - y - j) for i, j in ((0, 0), (60, 0), (60, 60), (0, 60), (0, 0))]
    for x, y in CORNERS
]


def forest(seed=2):
    """The trees' height in each cell, and a canopy model whose cover has nothing to do with it."""
    rng = np.random.default_rng(seed)
    height, cover = np.kron(rng.uniform(size=(2, 4, 4)), np.ones((60, 60)))
    height = 12 + 20 * height
    crowns = rng.uniform(size=height.shape) < 0.35 + 0.6 * cover
    return height, height * crowns * rng.uniform(0.8, 1, height.shape)


def saved(tmp_path, cells, size=1, name="canopy"):
    write_raster(tmp_path / f"{name}.tif", cells, LEFT, TOP, size)
    return str(tmp_path / f"{name}.tif")


def within(cells, radius, xy=XY):
    return [cells.ravel()[np.hypot(*(CENTRES - point).T) <= radius] for point in xy]


def job(tmp_path):
    height, cells = forest()
    plots = point_layer(XY, h_top=[each.mean() for each in within(height, RADIUS)])
    return {
        "INPUT": plots,
        "MARK": "h_top",
        "PROXY_RASTERS": [saved(tmp_path, cells)],
        "PLOT_RADIUS": RADIUS,
    }


def stands():
    rings = [", ".join(f"{x} {y}" for x, y in ring) for ring in STANDS]
    return polygon_layer(*(f"POLYGON(({ring}))" for ring in rings))


@pytest.mark.parametrize("unit", [1, 0.3048, 0.01])
def test_plots_and_trees_in_any_unit(tmp_path, unit):
    rng = np.random.default_rng(3)
    cells = forest()[1] / unit - 0.1
    cells[rng.uniform(size=cells.shape) < 0.2] = np.nan
    path = saved(tmp_path, cells)
    plots = stack_of([path], RADIUS).with_upper_canopy(XY, 1)
    plain = [(np.nanmean(c), np.nanmean(c.clip(0) ** 4) ** 0.25) for c in within(cells, RADIUS)]
    assert plots.at(XY) == pytest.approx(np.array(plain), rel=1e-5)
    trees = stack_of([path], 0).with_upper_canopy(XY, 1, trees=True).at(XY)
    assert trees[:, 1] == pytest.approx(
        [np.nanmax(c.clip(0)) for c in within(cells, 1.5)], rel=1e-5
    )
    assert np.isfinite(trees).all()


def test_a_raster_in_degrees(tmp_path):
    path = saved(tmp_path, forest()[1])
    gdal.Warp(str(tmp_path / "degrees.tif"), path, dstSRS="EPSG:4326", width=900, height=900)
    metres, degrees = (
        stack_of([each], RADIUS).with_upper_canopy(XY, 1).at(XY)
        for each in (path, tmp_path / "degrees.tif")
    )
    assert degrees == pytest.approx(metres, rel=0.03)


@pytest.mark.parametrize("wild", [80, 312.7, 5000.5])
def test_a_wild_cell_is_left_out_and_a_tall_stand_is_not(tmp_path, wild):
    cells = forest()[1]
    cells[:12, :12] = 70
    places = np.array([XY[0], (LEFT, TOP)])
    plain = [np.mean(c**4) ** 0.25 for c in within(cells, RADIUS, places)]
    cells[int(TOP - XY[0, 1]), int(XY[0, 0] - LEFT)] = wild
    stack = stack_of([saved(tmp_path, cells)], RADIUS).with_upper_canopy(XY, 1)
    assert stack.at(places)[:, 1] == pytest.approx(plain, rel=0.005)


OTHERS = {
    "terrain": lambda cells: (800 + cells, 1),
    "a coast": lambda cells: (np.indices(cells.shape)[0] / 5 + cells / 30, 1),
    "an index": lambda cells: (cells - 8, 1),
    "a share": lambda cells: (cells / 32, 1),
    "metrics": lambda cells: (np.array([cells * (1 + k) for k in range(30)]), 1),
    "coarse": lambda cells: (cells[::10, ::10], 10),
}


@pytest.mark.parametrize("kind", OTHERS)
def test_other_rasters_give_their_means_alone(tmp_path, kind):
    cells = forest()[1]
    other = saved(tmp_path, *OTHERS[kind](cells), name="other")
    alone = stack_of([other], RADIUS)
    assert alone.with_upper_canopy(XY, 1).names == alone.names
    both = stack_of([other, saved(tmp_path, cells)], RADIUS).with_upper_canopy(XY, 1)
    assert both.names[len(alone) :] == [both.names[-2], "laser: upper canopy"]


def test_maps_and_stands_tell_height_from_cover(tmp_path):
    height = forest()[0]
    extent = f"{LEFT},{LEFT + SIDE},{TOP - SIDE},{TOP} [EPSG:32632]"
    errors = []
    for summary in (0, 1):
        settings = {**job(tmp_path), "RASTER_SUMMARY": summary}
        mapped = read_raster(run("predictraster", EXTENT=extent, **settings)["OUTPUT"]).values
        means = column(run("predictstands", STANDS=stands(), **settings)["OUTPUT"], "pred")
        errors.append(
            [
                np.linalg.norm(mapped - height[10::20, 10::20]),
                np.linalg.norm(means - height[::60, ::60].ravel()),
            ]
        )
    assert (np.divide(*errors) < 0.6).all()


@pytest.mark.parametrize("model", [1, 2, 3, 4, 5])
def test_a_chosen_proxy_model_gets_the_mean_alone(tmp_path, model):
    settings = {**job(tmp_path), "FUNCTION": 1, "PROXY_MODEL": model}
    default, alone = (run("predictpoints", **settings, RASTER_SUMMARY=n)["CV_RMSE"] for n in (0, 1))
    assert default == alone


def test_a_total_takes_it_only_when_asked(tmp_path):
    settings = {**job(tmp_path), "BOUNDARY": stands()}
    default, upper, alone = (
        column(run("estimateareatotal", **settings, **more)["OUTPUT"], "mean_se")[-1]
        for more in ({}, {"RASTER_SUMMARY": 0}, {"RASTER_SUMMARY": 1})
    )
    assert upper < 0.6 * default
    assert default == alone


def test_an_areas_mean_is_that_of_the_plots_in_it(tmp_path):
    stack = stack_of([saved(tmp_path, forest()[1])], RADIUS).with_upper_canopy(XY, 1)
    regions = [Region([[ring]]) for ring in STANDS]
    everywhere = stack.at(CENTRES)
    plain = [everywhere[region.contains(CENTRES)].mean(axis=0) for region in regions]
    assert stack.over(regions).means == pytest.approx(np.array(plain), abs=0.05)


def test_very_many_single_cells_are_sampled_by_area(monkeypatch):
    monkeypatch.setattr(pieces, "_ENOUGH_CELLS", 1000)
    cells = forest()[1]
    regions = [Region([[ring[:3]]]) for ring in STANDS]
    rasters = pieces.Rasters(
        Grid(LEFT, TOP, 1, 1, SIDE, SIDE),
        lambda w, _: cells[int(TOP - w.top) :, int(w.left - LEFT) :, None][: w.rows, : w.columns],
    )
    cut = pieces.StandRasters(Stands(list(map(str, CORNERS)), regions), rasters)
    ((owners, areas, values),) = cut.pieces(np.arange(1), silent)
    assert np.bincount(owners) == pytest.approx(1000, abs=2)
    assert np.bincount(owners, areas) == pytest.approx(1800)
    plain = [cells.ravel()[region.contains(CENTRES)].mean() for region in regions]
    assert np.bincount(owners, areas * values[:, 0]) / 1800 == pytest.approx(plain, abs=1)


def test_compared_methods_have_the_errors_of_the_runs_that_they_stand_for(tmp_path):
    settings = job(tmp_path)
    table = run("comparemethods", **settings)["OUTPUT"]
    for model in (0, 2, 4, 6):
        fitted = run("predictpoints", **settings, PROXY_MODEL=model, FUNCTION=4)
        assert np.isclose(column(table, "rmse"), fitted["CV_RMSE"], rtol=1e-6).any(), model
