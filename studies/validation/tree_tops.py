"""Tops of real canopy models, against ForestTools and against stems measured in the field.

Canopy stems are live and at least 2/3 as tall as their plot's seven tallest. A stem and a top are a
hit within a 3-D distance of 2.1 + 0.14 h, one to one. Precision is over the tops within 13 m of a
plot's centre, or at Chablais inside the stems' convex hull.

For the true heights each top, tallest first, takes the tallest free stem within 1.5 + 0.06 H. It
is not scored if that stem is under 2/3 H. Measured tops are not scored either.
"""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from osgeo import gdal
from scipy.spatial import Delaunay, cKDTree
from scipy.spatial.distance import cdist

from designmap.core.arrays import Flags, Floats
from designmap.core.tops import TopMatcher
from designmap.gis.compat import make_field
from studies import outside
from tests.support import column, point_layer
from tools.qgis_session import run, start
from tools.reporting import Bars, Miss, print_table

REPLICATES = 200
SHIFTS = 200  # trials on each site
TREES = 20
CRS = "EPSG:2154"
FOREST_TOOLS = {"kootenay": (0.8, 0.07), "quesnel": (0.4, 0.06)}
_LOW_TOPS = (
    "Over half of the tops are lower than any canopy stem, and the canopy model is too high for "
    "those but too low for the canopy stems. The table has the tops in the stems' range apart."
)
KNOWN = {
    "Chablais, matched: bias": Miss(0.46, _LOW_TOPS),
    "Chablais, matched: coverage": Miss(88.5, _LOW_TOPS),
}


class Stems(NamedTuple):
    """One plot."""

    xy: Floats
    heights: Floats
    live: Flags

    @property
    def in_canopy(self) -> Flags:
        return self.live & (self.heights >= 2 / 3 * np.sort(self.heights[self.live])[-7:].mean())


class Site:
    """A canopy model, its tops with the defaults, and the plots in which all heights are known."""

    def __init__(self, name: str, file: Path, plots: list[Stems], scored: Any) -> None:
        self.name = name
        self.file = file
        self.plots = plots
        self.xy, self.heights = tops_of(run("findtrees", CANOPY=file)["OUTPUT"])
        self.scored = scored(self.xy)
        self.stems = Stems(*map(np.concatenate, zip(*plots)))
        self.in_canopy = np.concatenate([plot.in_canopy for plot in plots])
        self.truth = np.full(len(self.xy), np.nan)
        free = np.ones(len(self.stems.xy), dtype=bool)
        for top in np.argsort(-self.heights):
            height = self.heights[top]
            near = free & (np.hypot(*(self.stems.xy - self.xy[top]).T) <= 1.5 + 0.06 * height)
            if near.any():
                stem = np.where(near, self.stems.heights, 0).argmax()
                free[stem] = False
                if self.scored[top] and self.stems.heights[stem] >= 2 / 3 * height:
                    self.truth[top] = self.stems.heights[stem]

    def hits(self) -> tuple[Flags, Flags]:
        """Which stems and which tops are in a pair; the relatively nearest pair goes first."""
        stems = np.column_stack(self.stems[:2])
        apart = cdist(stems, np.column_stack([self.xy, self.heights])) / (2.1 + 0.14 * stems[:, 2:])
        found = np.zeros(len(stems), dtype=bool)
        right = np.zeros(len(self.xy), dtype=bool)
        for stem, top in sorted(zip(*np.nonzero(apart <= 1)), key=apart.__getitem__):
            if not (found[stem] or right[top]):
                found[stem] = right[top] = True
        return found, right


def tops_of(layer: Any) -> tuple[Floats, Floats]:
    xy = np.array([tuple(feature.geometry().asPoint()) for feature in layer.getFeatures()])
    return xy, column(layer, "canopy_h")


def sites() -> list[Site]:
    found = []
    names = [f"canopy/vercors_a_{part}" for part in ("chm.tif", "plots.csv", "stems.csv")]
    if outside.has(*names):
        whole = outside.numbers(names[1])["all_heights"] == 1
        centres = cKDTree(outside.numbers(names[1])[["x", "y"]][whole].tolist())
        stems = outside.numbers(names[2])
        plot_of = np.where(stems["height"] > 0, outside.columns(names[2])["plot"], "")
        tallies = [stems[plot_of == plot] for plot in outside.columns(names[1])["plot"][whole]]
        plots = [Stems(np.c_[t["x"], t["y"]], t["height"], t["state"] <= 2) for t in tallies]
        file = outside.path(names[0])
        found.append(Site("Vercors", file, plots, lambda xy: centres.query(xy)[0] <= 13))
    if outside.has("data/chablais3.csv", "data/chablais3_chm.tif"):
        trees = outside.numbers("data/chablais3.csv")
        plot = Stems(np.c_[trees["x"], trees["y"]], trees["height_m"], trees["appearance"] <= 2)
        hull = Delaunay(plot.xy)
        file = outside.path("data/chablais3_chm.tif")
        found.append(Site("Chablais", file, [plot], lambda xy: hull.find_simplex(xy) >= 0))
    return found


def against_forest_tools(bars: Bars) -> None:
    rows = []
    for name, (window, slope) in FOREST_TOOLS.items():
        files = f"canopy/{name}_chm.tif", f"canopy/{name}_foresttools_tops.csv"
        if outside.has(*files):
            settings = {"WINDOW": window, "WINDOW_SLOPE": slope, "SMOOTHING": 0, "MIN_HEIGHT": 2}
            ours = tops_of(run("findtrees", CANOPY=outside.path(files[0]), **settings)["OUTPUT"])[0]
            theirs = outside.numbers(files[1])[["x", "y"]].tolist()
            same = int((cKDTree(ours).query(theirs)[0] < 0.01).sum())
            rows.append((name, len(theirs), 100 * same / len(theirs), 100 * same / len(ours)))
            bars.hold(f"{name}: ForestTools' tops found (%)", rows[-1][2], least=95)
    print_table(("Model", "ForestTools' tops", "Found (%)", "Ours that it has (%)"), rows)


def against_stems(site: Site, bars: Bars) -> tuple[Any, ...]:
    found, right = site.hits()
    recall, precision = found[site.in_canopy].mean(), right[site.scored].mean()
    bars.hold(f"{site.name}: recall", recall, least=0.70)
    bars.hold(f"{site.name}: precision", precision, least=0.93)
    return site.name, int(site.in_canopy.sum()), recall, precision, found.mean()


def outcomes(layer: Any, truth: Floats) -> Floats:
    """For each scored top: the error, the stated RMSE, whether covered, and the model's error."""
    pred, rmse, low, high, canopy = (
        column(layer, name) for name in ("pred", "rmse", "pred_lo", "pred_hi", "canopy_h")
    )
    table = np.column_stack([pred - truth, rmse, (low <= truth) & (truth <= high), canopy - truth])
    return table[np.isfinite(truth) & (rmse > 0)]


def summary(found: Floats) -> tuple[float, ...]:
    """The figures under `HEADERS`."""
    true, stated, _, own = np.sqrt(np.mean(found**2, axis=0))
    errors = found[:, 0]
    return (
        errors.mean(),
        true,
        stated / true,
        100 * found[:, 2].mean(),
        true / own,
        max(abs(errors)),
    )


HEADERS = ("Bias (m)", "RMSE (m)", "Stated / true", "Covered (%)", "Over the model's", "Worst (m)")


def drawn(site: Site, file: Path, replicates: int) -> tuple[float, ...]:
    """The whole route: find the tops, draw some, and predict with no further setting."""
    layer = run("findtrees", CANOPY=file)["OUTPUT"]
    distances, rows = cKDTree(site.xy).query(tops_of(layer)[0])
    truth = np.where(distances == 0, site.truth[rows], np.nan)
    provider = layer.dataProvider()
    provider.addAttributes([make_field("height", float)])
    layer.updateFields()
    ids = np.array([feature.id() for feature in layer.getFeatures()])
    last = len(layer.fields()) - 1
    provider.changeAttributeValues({int(i): {last: float(h)} for i, h in zip(ids, truth)})
    provider.deleteFeatures(ids[np.isnan(truth)].tolist())
    found = []
    for seed in range(replicates):
        sample = run("drawsample", INPUT=layer, SIZE=TREES, SEED=seed)["OUTPUT"]
        result = run("predictpoints", INPUT=sample, MARK="height", MEASURED='"selected" = 1')
        found.append(outcomes(result["OUTPUT"], column(result["OUTPUT"], "height")))
    return summary(np.vstack(found))


def matched(site: Site, replicates: int) -> dict[str, tuple[float, ...]]:
    """All tops, and those that are no lower than the lowest canopy stem."""
    rng = np.random.default_rng(1)
    tall = site.heights >= site.stems.heights[site.in_canopy].min()
    found = []
    in_range = []
    for _ in range(replicates):
        rows = rng.choice(np.flatnonzero(site.in_canopy), TREES, replace=False)
        trees = point_layer(site.stems.xy[rows], CRS, height=site.stems.heights[rows])
        layer = run("findtrees", CANOPY=site.file, INPUT=trees, MARK="height")["OUTPUT"]
        found.append(outcomes(layer, site.truth))
        in_range.append(outcomes(layer, np.where(tall, site.truth, np.nan)))
    return {"matched": summary(np.vstack(found)), "matched, in range": summary(np.vstack(in_range))}


def heights(site: Site, bars: Bars, folder: Path, replicates: int) -> list[tuple[Any, ...]]:
    low = folder / f"{site.name}.tif"
    gdal.Translate(str(low), str(site.file), options="-scale 0 100 0 85")
    rows = {
        "drawn": drawn(site, site.file, replicates),
        "drawn, model 15 % low": drawn(site, low, replicates),
        **matched(site, replicates),
    }
    bars.hold(f"{site.name}, drawn: bias", rows["drawn"][0], -0.2, 0.2)
    bars.hold(f"{site.name}, drawn: stated over true", rows["drawn"][2], 0.88, 1.2)
    bars.hold(f"{site.name}, drawn: coverage", rows["drawn"][3], least=92)
    bars.hold(f"{site.name}, low model: error", rows["drawn, model 15 % low"][4], most=0.55)
    bars.hold(f"{site.name}, matched: bias", rows["matched"][0], -0.4, 0.4)
    bars.hold(f"{site.name}, matched: coverage", rows["matched"][3], least=90)
    twelve = "canopy/chablais3_twelve_stems.geojson"
    if site.name == "Chablais" and outside.has(twelve):
        layer = run("findtrees", CANOPY=site.file, INPUT=outside.path(twelve), MARK="h")["OUTPUT"]
        rows["twelve stems, matched"] = summary(outcomes(layer, site.truth))
        bars.hold("Twelve stems: bias", rows["twelve stems, matched"][0], -0.5, 0.5)
    return [(site.name, route, *figures) for route, figures in rows.items()]


def shifted(site: Site, bars: Bars) -> tuple[Any, ...]:
    """Whole stem maps, moved by 2 to 8 m. Turned by 180°, they should be left alone."""
    rng = np.random.default_rng(1)
    matcher = TopMatcher(site.xy, site.heights)
    misses = np.empty(SHIFTS)
    for trial in range(SHIFTS):
        plot = site.plots[trial % len(site.plots)]
        angle = rng.uniform(0, 2 * np.pi)
        shift = rng.uniform(2, 8) * np.array([np.cos(angle), np.sin(angle)])
        misses[trial] = np.hypot(*(matcher.shift(plot.xy + shift, plot.heights) + shift))
    turned = [matcher.shift(2 * xy.mean(axis=0) - xy, h)[0] for xy, h, _ in site.plots]
    shares = [100 * np.mean(each) for each in (misses <= 2, np.isnan(misses), misses > 2)]
    bars.hold(f"{site.name}: shifts found (%)", shares[0], least=95)
    return site.name, *shares, f"{np.isfinite(turned).sum()} of {len(turned)}"


def main(replicates: int = REPLICATES) -> int:
    start()
    bars = Bars(KNOWN)
    against_forest_tools(bars)
    found = sites()
    headers = ("Site", "Canopy stems", "Recall", "Precision", "Recall of all stems")
    print_table(headers, [against_stems(site, bars) for site in found])
    with tempfile.TemporaryDirectory() as folder:
        rows = [row for site in found for row in heights(site, bars, Path(folder), replicates)]
    print(f"Heights of the tops from {TREES} measured trees, {replicates} times.\n")
    print_table(("Site", "Trees", *HEADERS), rows)
    headers = ("Site", "Shift within 2 m (%)", "In doubt (%)", "Wrong (%)", "Turned maps moved")
    print_table(headers, [shifted(site, bars) for site in found])
    return bars.verdict()


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
