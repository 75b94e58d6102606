"""Write the simulated example estate: stands, plots, a tally and a canopy height model.

Every tree of the estate and its surroundings is simulated. The plots are then drawn by stand and
tallied, the canopy model is drawn from the crowns, and the truth is worked out from all trees.
"""

from __future__ import annotations

import csv
import json
import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from osgeo import gdal, osr
from scipy.ndimage import gaussian_filter
from scipy.spatial import Voronoi, cKDTree

from designmap.core.data.region import Region

from . import ROOT, qgis_session

FOLDER = ROOT / "resources" / "examples"
STANDS_FILE = "simulated_estate_stands.geojson"
PLOTS_FILE = "simulated_estate_plots.geojson"
TALLY_FILE = "simulated_estate_tally.csv"
CANOPY_FILE = "simulated_estate_canopy.tif"
MODEL = "designmap:Tally and canopy model to stand heights"
RESULT = "stands:Stand heights"
SEED = 1
EPSG = 32632
CORNER = np.array([540_000, 5_310_000])
SIDES = np.array([1160, 860])  # m, and cells of the canopy model
HEIGHT_STEP = 0.25  # m: the canopy model is rounded to it, which keeps the file small
STAND_SPACING = 160  # m between the stands' centres: about 2.5 ha each
PLOTS = 80
PLOT_AREA = 400  # m²
PLOT_RADIUS = math.sqrt(PLOT_AREA / math.pi)
TOP_TREES = 4  # of a plot: 100 a hectare
LEAST_DIAMETER = 7  # cm; thinner trees are not tallied
HEIGHT_ERROR = 0.6  # m, of a hypsometer
FORM_FACTOR = 0.45  # a stem's volume over that of a cylinder of its diameter and height
REPLANTED_HEIGHT = 3  # m: the one stand that is too young to tally


class Species(NamedTuple):
    name: str
    slenderness: float
    """Its height over that of a spruce of the same diameter."""
    crown_width: float
    """The same for the crown's radius."""
    crown_drop: float
    """The share of its height that is lost from the tip to the crown's edge."""


SPECIES = (
    Species("spruce", 1.0, 1.0, 0.55),
    Species("pine", 0.93, 1.05, 0.35),
    Species("beech", 0.96, 1.3, 0.28),
)


class Trees(NamedTuple):
    """Positions are metres from `CORNER`, diameters in cm and heights in m."""

    xy: np.ndarray
    stand: np.ndarray
    species: np.ndarray
    dbh: np.ndarray
    height: np.ndarray

    def subset(self, rows: np.ndarray) -> Trees:
        return Trees(*(column[rows] for column in self))

    @property
    def basal_area(self) -> np.ndarray:
        """In m²."""
        return math.pi * (self.dbh / 200) ** 2


def bend(xy: np.ndarray) -> np.ndarray:
    """Move points a little and smoothly, so that straight borders wind."""
    across = xy[:, ::-1]
    return xy + 16 * np.sin(across / 70 + (0, 2)) + 4 * np.sin(across / 23 + xy / 41)


def lay_out(rng: np.random.Generator) -> tuple[np.ndarray, dict[int, np.ndarray]]:
    """The centres of all stands, and the outlines of those that make up the estate."""
    axes = [np.arange(-STAND_SPACING, side + 2 * STAND_SPACING, STAND_SPACING) for side in SIDES]
    centres = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2).astype(float)
    centres += rng.uniform(-0.45, 0.45, centres.shape) * STAND_SPACING
    cells = Voronoi(centres)
    outlines = {}
    for index in np.lexsort((centres[:, 0], -(centres[:, 1] / STAND_SPACING).round())):
        corners = cells.regions[cells.point_region[index]]
        if -1 in corners:
            continue
        starts = cells.vertices[corners]
        edges = [
            np.linspace(start, end, math.ceil(math.dist(start, end) / 20), endpoint=False)
            for start, end in zip(starts, np.roll(starts, -1, axis=0))
        ]
        ring = bend(np.vstack(edges)).round(1)
        if ((ring > PLOT_RADIUS) & (ring < SIDES - PLOT_RADIUS)).all():
            outlines[int(index)] = ring
    return centres, outlines


def smooth_field(rng: np.random.Generator, reach: float) -> np.ndarray:
    """A standard normal value for each metre, alike within about `reach` metres."""
    field = gaussian_filter(rng.normal(size=SIDES), reach / 2)
    return field / field.std()


def grow(rng: np.random.Generator, centres: np.ndarray, top_heights: np.ndarray) -> Trees:
    """Even-aged stands of one main species, on a site that varies, some with many gaps."""
    nearest = cKDTree(centres)
    site = 1 + 0.06 * smooth_field(rng, 70)
    openness = smooth_field(rng, 14)
    stands = []
    for index, (centre, top_height) in enumerate(zip(centres, top_heights)):
        stems = 1900 * math.exp(-top_height / 20) * rng.uniform(0.8, 1.15)
        spacing = 100 / math.sqrt(stems)
        steps = np.arange(-1.5 * STAND_SPACING, 1.5 * STAND_SPACING, spacing)
        xy = centre + np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
        xy += rng.normal(0, 0.3 * spacing, xy.shape)
        xy = bend(xy[nearest.query(xy)[1] == index])
        xy = xy[((xy >= 0) & (xy < SIDES)).all(axis=1)]
        xy = xy[openness[tuple(xy.astype(int).T)] < rng.uniform(0.2, 2.2)]
        shares = rng.permutation([0.8, 0.15, 0.05])
        species = rng.choice(len(SPECIES), len(xy), p=shares)
        local_top = top_height * site[tuple(xy.astype(int).T)]
        rank = rng.lognormal(0, 0.25, len(xy)).clip(max=1.8)  # no remnants of an older stand
        dbh = 1.08 * local_top * rank * rng.uniform(0.92, 1.08)
        slenderness = np.array([kind.slenderness for kind in SPECIES])[species]
        height = 1.32 * local_top * slenderness * (rank / (rank + 0.2)) ** 2
        height *= rng.normal(1, 0.04, len(xy))
        stands.append(Trees(xy, np.full(len(xy), index), species, dbh.round(1), height))
    return Trees(*map(np.concatenate, zip(*stands)))


def canopy(trees: Trees) -> np.ndarray:
    """The highest crown in each square metre, north up."""
    widths, drops = np.array([kind[2:] for kind in SPECIES])[trees.species].T
    radius = widths * (0.6 + 0.06 * trees.dbh)
    surface = np.zeros(SIDES)
    reach = math.ceil(radius.max())
    for offset in np.ndindex(2 * reach + 1, 2 * reach + 1):
        cells = trees.xy.astype(int) + offset - reach
        out = np.maximum(np.hypot(*(cells + 0.5 - trees.xy).T) - 0.3, 0) / radius
        under = (out < 1) & ((cells >= 0) & (cells < SIDES)).all(axis=1)
        heights = trees.height * (1 - drops * out**1.5)
        np.maximum.at(surface, tuple(cells[under].T), heights[under])
    return (HEIGHT_STEP * (surface.T[::-1] / HEIGHT_STEP).round()).astype(np.float32)


def tallied(trees: Trees, stand: Region, centres: np.ndarray) -> list[np.ndarray]:
    """The rows of a stand's trees in each plot, by the walkthrough method for plots at an edge.

    A tree is listed twice if the point as far again beyond it lies outside the stand.
    """
    plots = []
    for centre, near in zip(centres, cKDTree(trees.xy).query_ball_point(centres, PLOT_RADIUS)):
        rows = np.array(sorted(near), dtype=int)
        plots.append(np.repeat(rows, 2 - stand.contains(2 * trees.xy[rows] - centre)))
    return plots


def true_top_height(trees: Trees, stand: Region) -> float:
    """The mean top height of plots laid every 5 m, with every tree's true height."""
    left, bottom, right, top = stand.bounds
    centres = np.mgrid[left:right:5, bottom:top:5].reshape(2, -1).T
    heights = []
    for rows in tallied(trees, stand, centres[stand.contains(centres)]):
        thickest = rows[np.argsort(-trees.dbh[rows])[:TOP_TREES]]
        if len(thickest):
            heights.append(np.average(trees.height[thickest], weights=trees.dbh[thickest] ** 2))
    return float(np.mean(heights))


def tally_rows(rng: np.random.Generator, plot: str, trees: Trees) -> list[tuple[Any, ...]]:
    """One to three heights are measured, on trees drawn in proportion to their basal area."""
    basal = trees.dbh**2
    count = min(rng.integers(1, 4), len(basal))
    measured = rng.choice(len(basal), count, replace=False, p=basal / basal.sum())
    heights = np.full(len(basal), "", dtype=object)
    heights[measured] = (trees.height[measured] + rng.normal(0, HEIGHT_ERROR, count)).round(1)
    names = [SPECIES[kind].name for kind in trees.species]
    return [(plot, *row) for row in zip(names, trees.dbh, heights)]


def write_features(path: Path, kind: str, features: list[tuple[dict[str, Any], Any]]) -> None:
    """GeoJSON with a feature a line, from properties and coordinates."""
    crs = {"type": "name", "properties": {"name": f"urn:ogc:def:crs:EPSG::{EPSG}"}}
    lines = [
        json.dumps(
            {"type": "Feature", "properties": row, "geometry": {"type": kind, "coordinates": at}},
            separators=(",", ":"),
        )
        for row, at in features
    ]
    head = f'{{"type": "FeatureCollection", "crs": {json.dumps(crs)}, "features": [\n'
    path.write_text(head + ",\n".join(lines) + "\n]}\n", encoding="utf-8")


def write_stands(
    path: Path, trees: Trees, outlines: dict[int, np.ndarray], ages: np.ndarray
) -> None:
    features = []
    for number, (index, ring) in enumerate(outlines.items(), 1):
        stand = Region([[ring]])
        own = trees.subset(trees.stand == index)
        basal_areas = own.basal_area * (own.dbh >= LEAST_DIAMETER) / (stand.area / 10_000)
        row = {
            "stand": number,
            "species": SPECIES[np.bincount(own.species).argmax()].name,
            "age": int(ages[index]),
            "true_h_top": round(true_top_height(own, stand), 1),
            "true_basal": round(basal_areas.sum(), 1),
            "true_vol": round(FORM_FACTOR * basal_areas @ own.height, 1),
        }
        features.append((row, [(CORNER + np.vstack([ring, ring[:1]])).round(1).tolist()]))
    write_features(path, "Polygon", features)


def draw_plots(stands: Path, seed: int) -> list[tuple[dict[str, Any], Any]]:
    settings = {"BOUNDARY": stands, "STAND": "stand", "SIZE": PLOTS, "SEED": seed}
    layer = qgis_session.run("drawplots", **settings)["OUTPUT"]
    return [
        (
            dict(zip(layer.fields().names(), plot.attributes())),
            [round(value, 2) for value in plot.geometry().asPoint()],
        )
        for plot in layer.getFeatures()
    ]


def write_tally(path: Path, rows: list[tuple[Any, ...]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        header = ("plot_id", "species", "dbh_cm", "height_m")
        csv.writer(file, lineterminator="\n").writerows([header, *rows])
    path.with_suffix(".csvt").write_text("String,String,Real,Real\n")


def write_canopy(path: Path, heights: np.ndarray) -> None:
    rows, columns = heights.shape
    options = ["COMPRESS=DEFLATE", "ZLEVEL=9", "TILED=YES"]
    file = gdal.GetDriverByName("GTiff").Create(
        str(path), columns, rows, 1, gdal.GDT_Float32, options
    )
    file.SetGeoTransform((int(CORNER[0]), 1, 0, int(CORNER[1] + SIDES[1]), 0, -1))
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(EPSG)
    file.SetProjection(crs.ExportToWkt())
    file.WriteRaster(0, 0, columns, rows, heights.tobytes())
    file.FlushCache()


def write_estate(folder: Path, seed: int) -> tuple[Trees, dict[int, np.ndarray]]:
    """Write the stands and the canopy model; return the trees and the stands' outlines."""
    rng = np.random.default_rng(seed)
    centres, outlines = lay_out(rng)
    top_heights = rng.triangular(10, 27, 36, len(centres))
    top_heights[rng.choice(list(outlines))] = REPLANTED_HEIGHT
    trees = grow(rng, centres, top_heights)
    write_canopy(folder / CANOPY_FILE, canopy(trees))
    ages = 1.5 * top_heights**1.2 * rng.lognormal(0, 0.12, len(centres))  # years; sites differ
    write_stands(folder / STANDS_FILE, trees, outlines, ages)
    return trees, outlines


def write_cruise(folder: Path, trees: Trees, outlines: dict[int, np.ndarray], seed: int) -> None:
    """Draw plots in the estate that is in `folder`, and write them and their tally."""
    rng = np.random.default_rng(seed)
    plots = draw_plots(folder / STANDS_FILE, seed)
    write_features(folder / PLOTS_FILE, "Point", plots)
    rows = []
    for plot, centre in plots:
        index = list(outlines)[plot["stand"] - 1]
        own = trees.subset((trees.stand == index) & (trees.dbh >= LEAST_DIAMETER))
        (members,) = tallied(own, Region([[outlines[index]]]), np.array([centre]) - CORNER)
        if len(members):
            rows += tally_rows(rng, plot["plot_id"], own.subset(members))
        else:
            rows.append((plot["plot_id"], "", "", ""))
    write_tally(folder / TALLY_FILE, rows)


def model_settings(folder: Path) -> dict[str, Any]:
    """What the tutorial enters in "Tally and canopy model to stand heights"."""
    return {
        "INPUT": str(folder / TALLY_FILE),
        "PLOT": "plot_id",
        "DIAMETER": "dbh_cm",
        "HEIGHT": "height_m",
        "GROUP": "species",
        "PLOTS": str(folder / PLOTS_FILE),
        "PLOT_SIZE": PLOT_AREA,
        "PROXY_RASTERS": [str(folder / CANOPY_FILE)],
        "PLOT_RADIUS": round(PLOT_RADIUS, 2),
        "STANDS": str(folder / STANDS_FILE),
        "STAND": "stand",
    }


if __name__ == "__main__":
    write_cruise(FOLDER, *write_estate(FOLDER, SEED), SEED)
