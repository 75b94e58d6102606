"""The rasters and the points within stands, against cell-by-cell sums and each region."""

import numpy as np
import pytest

from designmap.core.data.mosaic import Mosaic
from designmap.core.data.region import Region
from designmap.core.errors import InputError
from designmap.core.progress import silent
from designmap.core.stand_means import (
    Rasters,
    pieces,
    predict_stands,
)
from designmap.core.stand_means.points import spread_points
from tests.square_stands import (
    GRID,
    SQUARES,
    box,
    forest,
    named,
    plots_in,
    rasters_of,
)


def star(rng, centre, radius):
    angles = (np.arange(9) + rng.uniform(0, 0.9, 9)) * 2 * np.pi / 9
    radii = radius * rng.uniform(0.5, 1, 9)
    return centre + radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])


@pytest.mark.parametrize("radius", [0, 17])
def test_pieces_add_up_to_the_exact_zonal_mean(monkeypatch, radius):
    monkeypatch.setattr(pieces, "_PIECES_A_TILE", 7)
    rng = np.random.default_rng(radius)
    cells = rng.normal(size=(60, 60, 2)) + np.arange(60)[:, None, None]
    cells[rng.random((60, 60)) < 0.1, 1] = np.nan
    regions = []
    for size in (3, 12, 40, 150, 150):  # overlapping, each with a hole
        centre = rng.uniform(150, 450, 2)
        regions.append(Region([[star(rng, centre, size), star(rng, centre, size / 4)]]))
    rasters = rasters_of(cells, radius=radius)
    tiles = pieces.StandRasters(named(regions), rasters).pieces(np.arange(2), silent)
    stands, covered, proxies = map(np.concatenate, zip(*tiles))
    assert covered.max() <= max(100, np.pi * radius**2) + 1e-6
    for stand, region in enumerate(regions):
        mosaic = Mosaic(region, GRID)
        values = cells[mosaic.rows, mosaic.columns]
        known = np.isfinite(values[:, 1])
        own = stands == stand
        assert covered[own].sum() == pytest.approx(mosaic.areas[known].sum(), rel=1e-6)
        if known.any():
            exact = np.average(values[known], axis=0, weights=mosaic.cover[known])
            assert covered[own] @ proxies[own] / covered[own].sum() == pytest.approx(
                exact, abs=1e-6
            )


def test_stands_find_their_points_as_each_region_does():
    rng = np.random.default_rng(2)
    centres = rng.uniform(0, 200, (12, 2))
    regions = [Region([[star(rng, centre, 60), star(rng, centre, 15)]]) for centre in centres]
    regions.append(box(0, 0, 100, 100))
    on_edges = [(region.starts + region.ends) / 2 for region in regions]
    xy = np.vstack([rng.uniform(0, 200, (300, 2)), *on_edges, regions[0].starts, [np.nan, np.nan]])
    for region, rows in zip(regions, named(regions).members(xy)):
        assert rows.tolist() == np.flatnonzero(region.contains(xy)).tolist()


def test_points_lie_in_their_stands_and_around_their_centres():
    rng = np.random.default_rng(1)
    two_parts = Region([[star(rng, (0, 0), 50)], [star(rng, (9e4, 9e4), 50)]])
    sliver = Region([[[(0, 0), (1000, 1000), (1000, 1000.01)]]])
    regions = [Region([[star(rng, (0, 0), 80), star(rng, (0, 0), 20)]]), two_parts, sliver]
    stands = named(regions)
    points = spread_points(stands.edges, stands.areas, np.full(3, 128)).reshape(3, 128, 2)
    for region, own in zip(regions, points):
        assert region.contains(own).all()
        assert np.hypot(*(own.mean(axis=0) - region.centre)) < 0.02 * region.bounds.width


@pytest.mark.parametrize("room", [10**6, 100])
def test_several_marks_share_one_reading_as_far_as_memory_allows(monkeypatch, room):
    monkeypatch.setattr(pieces, "_VALUES_KEPT", room)
    rng, canopy, heights = forest(13)
    plain = rasters_of(canopy)
    windows = []

    def read(window, progress):
        windows.append(window)
        return plain.read(window, progress)

    stands = named(SQUARES)
    shared = pieces.StandRasters(stands, Rasters(GRID, read))
    for marks in (heights, heights**2):
        sample = plots_in(rng.choice(3600, 40, replace=False), marks, canopy)
        alone = predict_stands(sample, stands, plain)
        assert predict_stands(sample, stands, shared).value.tolist() == alone.value.tolist()
    assert len(windows) == (1 if room > 100 else 2)
    with pytest.raises(InputError, match="other stands"):
        predict_stands(sample, named(SQUARES[::-1]), shared)
