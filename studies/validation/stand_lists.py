"""Stand lists from tallies with one to three heights a plot, against the truth in every stand.

The forests are a real census, with simulated stands and heights, and simulated estates. Every
fourth cruise goes without the rasters. The stands' volumes and species are also predicted by
"Predict for stands", which does not make them add up.
"""

from __future__ import annotations

import sys
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from osgeo import ogr
from scipy import ndimage, stats

from designmap.core.data.region import Region
from studies import outside
from tests.support import cells, column, point_layer, table_layer, write_raster
from tools import simulate_estate as estate
from tools.qgis_session import run, start
from tools.reporting import Bars, Miss, print_table

CRUISES = 16
SCBI = tuple(f"estates/scbi_{name}" for name in ("trees.csv", "stands.gpkg", "rasters.tif"))
CELL = 20  # m: the census's plots, and the cells of the sampling density
FIGURES = ("stems", "basal", "dq", "h_lorey", "h_top", "volume")
MOST_SPECIES = 6  # that are compared, the largest first
_RARE = "Thirty plots show too little of how a rare species varies."
KNOWN = {
    "Simulated, 100 plots, even: RMSE of species over that of separate runs": Miss(
        1.1, "The stands take on the sampling error of the estate's species, to add up to them."
    ),
    "scbi, 30 plots, even: coverage of species": Miss(90.5, _RARE),
    "scbi, 30 plots, unequal: coverage of species": Miss(90.5, _RARE),
}


class Forest(NamedTuple):
    """Every tree that would be tallied, and how a plot finds its own."""

    trees: estate.Trees
    stands: Path
    raster: Path
    hectares: np.ndarray
    top_heights: np.ndarray
    plot_at: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
    """From a drawn point to the plot's centre and the rows of its trees."""

    @property
    def volumes(self) -> np.ndarray:
        return estate.FORM_FACTOR * self.trees.basal_area * self.trees.height

    def per_hectare(self, amounts: np.ndarray) -> np.ndarray:
        return np.bincount(self.trees.stand, amounts, len(self.hectares)) / self.hectares

    def truth(self) -> dict[str, np.ndarray]:
        trees = self.trees
        stems, basal, volume = map(self.per_hectare, (None, trees.basal_area, self.volumes))
        with np.errstate(invalid="ignore"):
            sizes = (200 * np.sqrt(basal / stems / np.pi), volume / basal / estate.FORM_FACTOR)
        return dict(zip(FIGURES, (stems, basal, *sizes, self.top_heights, volume)))


def regions_of(path: Path) -> list[Region]:
    file = ogr.Open(str(path))
    polygons = [ogr.ForceToMultiPolygon(row.geometry()) for row in file.GetLayer()]
    return [
        Region([[np.array(ring.GetPoints())[:, :2] for ring in part] for part in polygon])
        for polygon in polygons
    ]


def stand_of(regions: list[Region], xy: np.ndarray) -> np.ndarray:
    return np.argmax([region.contains(xy) for region in regions], axis=0)


def census() -> Forest:
    """A cell is a plot, and belongs to the stand that its centre lies in."""
    table = outside.columns(SCBI[0])
    xy = np.column_stack([table["x"], table["y"]]).astype(float)
    dbh = table["dbh_cm"].astype(float)
    regions = regions_of(outside.path(SCBI[1]))
    corner = np.array([500_000, 5_000_000])

    def centre_of(points: np.ndarray) -> np.ndarray:
        return corner + CELL * (((points - corner) // CELL).clip(0, (19, 31)) + 0.5)

    centres = centre_of(xy)
    height = 1.3 + (dbh / (1.6 + 0.155 * dbh)) ** 2
    species = np.unique(table["species"], return_inverse=True)[1]
    trees = estate.Trees(xy, stand_of(regions, centres), species, dbh, height)

    def plot_at(point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return centre_of(point), np.flatnonzero((centres == centre_of(point)).all(axis=1))

    tops = defaultdict(list)
    for centre in np.unique(centres, axis=0):
        rows = plot_at(centre)[1]
        rows = rows[np.argsort(-dbh[rows])[: estate.TOP_TREES]]
        tops[trees.stand[rows[0]]].append(np.average(height[rows], weights=dbh[rows] ** 2))
    hectares = np.array([region.area for region in regions]) / 10_000
    top_heights = np.array([np.mean(tops[stand]) for stand in range(len(regions))])
    return Forest(trees, *map(outside.path, SCBI[1:]), hectares, top_heights, plot_at)


def simulated(folder: Path, seed: int) -> Forest:
    folder.mkdir()
    trees, outlines = estate.write_estate(folder, seed)
    trees = trees.subset(
        np.isin(trees.stand, list(outlines)) & (trees.dbh >= estate.LEAST_DIAMETER)
    )
    number_of = {index: number for number, index in enumerate(outlines)}
    numbers = np.array([number_of[index] for index in trees.stand])
    trees = trees._replace(xy=trees.xy + estate.CORNER, stand=numbers)
    stands = folder / estate.STANDS_FILE
    regions = regions_of(stands)

    def plot_at(point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        stand = stand_of(regions, point[None])[0]
        rows = np.flatnonzero(numbers == stand)
        if len(rows):
            rows = rows[estate.tallied(trees.subset(rows), regions[stand], point[None])[0]]
        return point, rows

    hectares = np.array([region.area for region in regions]) / 10_000
    tops = column(stands, "true_h_top")
    return Forest(trees, stands, folder / estate.CANOPY_FILE, hectares, tops, plot_at)


def write_density(forest: Forest, path: Path) -> str:
    """Plots are to be up to five times as dense where there is much volume."""
    low = forest.trees.xy.min(axis=0) // CELL * CELL - 10 * CELL
    columns, rows = ((forest.trees.xy - low) // CELL).astype(int).T
    volumes = np.zeros((rows.max() + 11, columns.max() + 11))
    np.add.at(volumes, (rows, columns), forest.volumes)
    smooth = ndimage.gaussian_filter(volumes, 1.5)
    density = (smooth / np.median(smooth[rows, columns])) ** 2
    return write_raster(
        path, density.clip(0.4, 2)[::-1], low[0], low[1] + CELL * len(volumes), CELL
    )


def cruise(forest: Forest, size: int, density: str | None, seed: int) -> dict[str, Any]:
    """The settings of "Stand list from a tally" for a new draw."""
    rng = np.random.default_rng(seed)
    drawn = run("drawplots", BOUNDARY=forest.stands, SIZE=size, MEAN_RASTER=density, SEED=seed)
    drawn = drawn["OUTPUT"]
    found = [forest.plot_at(np.array(tuple(f.geometry().asPoint()))) for f in drawn.getFeatures()]
    fields = {name: cells(drawn, name) for name in drawn.fields().names()}
    trees = forest.trees.subset(np.concatenate([rows for _, rows in found]))
    plots = np.repeat(fields["plot"], [len(rows) for _, rows in found])
    heights = np.full(len(plots), np.nan)
    for plot in np.unique(plots):
        rows = np.flatnonzero(plots == plot)
        chances = trees.basal_area[rows] / trees.basal_area[rows].sum()
        rows = rng.choice(rows, min(rng.integers(1, 4), len(rows)), replace=False, p=chances)
        heights[rows] = trees.height[rows] + rng.normal(0, estate.HEIGHT_ERROR, len(rows))
    return {
        "INPUT": table_layer(plot=plots, species=trees.species, dbh=trees.dbh, height=heights),
        "PLOTS": point_layer([centre for centre, _ in found], **fields),
        **{"PLOT": "plot", "DIAMETER": "dbh", "HEIGHT": "height", "GROUP": "species"},
        **{"PLOT_SIZE": estate.PLOT_AREA, "FORM_FACTOR": estate.FORM_FACTOR},
    }


def one_by_one(tally: dict[str, Any], stands: dict[str, Any], species: np.ndarray) -> np.ndarray:
    """The volume and each species' as "Predict for stands" gives them, as (values, stands)."""
    trees = run("summariseplots", **tally, TREES="TEMPORARY_OUTPUT")["TREES"]
    plots = tally["PLOTS"]
    volumes = column(trees, "volume") * column(trees, "factor")
    in_plot = column(plots, "plot")[:, None] == column(trees, "plot")
    values = {"all": in_plot @ volumes}
    values |= {
        f"s{each}": in_plot @ (volumes * (column(trees, "species") == each)) for each in species
    }
    fields = {name: cells(plots, name) for name in plots.fields().names()}
    layer = point_layer([f.geometry().asPoint() for f in plots.getFeatures()], **fields, **values)
    marks = list(values)[1:]
    radius = estate.PLOT_RADIUS
    means = run("predictstands", INPUT=layer, MARK="all", MARKS=marks, PLOT_RADIUS=radius, **stands)
    return np.array([column(means["OUTPUT"], name) for name in ("pred", *marks)])


def stock_arrays(stock: Any, count: int, kinds: int) -> np.ndarray:
    """Total volumes and their errors as (2, stands, species, classes); margins are last."""
    table = np.zeros((2, count + 1, kinds + 1, 60))
    for row in stock.getFeatures():
        stand = -1 if row["stand"] == "(all)" else int(row["stand"]) - 1
        species = -1 if row["species"] == "(all)" else int(row["species"])
        size = int(row["dbh_from"] // 5) if isinstance(row["dbh_from"], float) else -1
        table[:, stand, species, size] = row["vol_total"], row["vol_tot_se"]
    return table


def results(forest: Forest, tally: dict[str, Any], rasters: bool) -> Iterator[tuple[str, Any]]:
    """Errors against the truth, and whether the stated ones cover them, by their names."""
    stands = {"STANDS": forest.stands, "STAND": "stand"}
    stands["PROXY_RASTERS"] = [str(forest.raster)] if rasters else None
    result = run("compileinventory", **tally, **stands, STOCK="TEMPORARY_OUTPUT")
    truth = forest.truth()
    for name in FIGURES:
        values, stated = (column(result["OUTPUT"], field) for field in (name, f"{name}_se"))
        errors = values - truth[name]
        yield name, (np.abs(errors) <= 1.96 * stated)[np.isfinite(errors)]
    yield "volume errors", errors
    yield "volume stated", stated
    off = result["TOTAL"] - forest.volumes.sum()
    t = stats.t.ppf(0.975, tally["PLOTS"].featureCount() - 1)
    yield "total", [abs(off) <= t * result["TOTAL_SE"]]

    trees = forest.trees
    totals, stated = stock_arrays(result["STOCK"], len(forest.hectares), trees.species.max() + 1)
    gaps = [np.abs(np.delete(totals, -1, a).sum(a) - totals.take(-1, a)).max() for a in range(3)]
    yield "sums", [max(gaps) / result["TOTAL"]]
    true = np.zeros(totals.shape)
    for species, size in product((trees.species, -1), ((trees.dbh // 5).astype(int), -1)):
        np.add.at(true, (trees.stand, species, size), forest.volumes)
    covered = (np.abs(totals - true) <= 1.96 * stated)[:-1]
    listed = totals[:-1] > 0
    yield "species", covered[:, :-1, -1][listed[:, :-1, -1]]
    yield "classes", covered[:, -1, :-1][listed[:, -1, :-1]]
    main = np.argsort(-np.bincount(trees.species, forest.volumes))[:MOST_SPECIES]
    ours, true = (table[:-1, main, -1].T / forest.hectares for table in (totals, true))
    separate = one_by_one(tally, stands, main)
    yield "species errors", (ours - true).ravel()
    yield "separate species errors", (separate[1:] - true).ravel()
    yield "separate volume errors", separate[0] - truth["volume"]


def rms(values: list[float]) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def main(cruises: int = CRUISES) -> int:
    start()
    bars = Bars(KNOWN)
    rows = []
    everything = defaultdict(list)
    covered = (*FIGURES, "species", "classes")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        kinds = {"Simulated": [simulated(folder / str(seed), seed) for seed in (2, 3)]}
        if outside.has(*SCBI):
            kinds["scbi"] = [census()]
        cases = product(kinds.items(), (30, 100), ("even", "unequal"))
        for number, ((kind, forests), size, spread) in enumerate(cases):
            found = defaultdict(list)
            for each in range(cruises):
                seed = 1000 * number + each
                forest = forests[each * len(forests) // cruises]
                density = (
                    None if spread == "even" else write_density(forest, folder / f"{seed}.tif")
                )
                for key, values in results(
                    forest, cruise(forest, size, density, seed), each % 4 < 3
                ):
                    found[key].extend(values)
                    everything[key].extend(values)
            case = f"{kind}, {size} plots, {spread}"
            rows.append([case])
            for key in ("volume", "species"):
                ratio = rms(found[f"{key} errors"]) / rms(found[f"separate {key} errors"])
                bars.hold(f"{case}: RMSE of {key} over that of separate runs", ratio, most=1.08)
                rows[-1].append(ratio)
            rows[-1].append(rms(found["volume stated"]) / rms(found["volume errors"]))
            for key in covered:
                rows[-1].append(100 * np.mean(found[key]))
                bars.hold(f"{case}: coverage of {key}", rows[-1][-1], least=92)
    ratios = ("Volume / separate", "Species / separate", "Volume: stated / true")
    print_table(["Case", *ratios, *(f"Coverage of {key} (%)" for key in covered)], rows)
    totals = everything["total"]
    print(f"The estate's total is covered in {sum(totals)} of {len(totals)} cruises.")
    print(f"The sums hold to {max(everything['sums']):.1e} of the total.\n")
    bars.hold("Coverage of the estate's total", 100 * np.mean(totals), least=92)
    bars.hold("Largest gap in a sum", max(everything["sums"]), most=1e-9)
    return bars.verdict()


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
