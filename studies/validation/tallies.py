"""Plot values, tree factors, positions and stand tables of real tallies, against other programs.

The files go through the import and the algorithms as they are. The last part hides most heights
of a tally in which all were measured, and compares the stated error of top height with the true.
"""

from __future__ import annotations

import csv
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsVectorLayer
from scipy import stats

from designmap.gis.compat import is_null
from studies import outside
from tools.qgis_session import run, start
from tools.reporting import Bars, print_table

EXACT = 1e-6
TIED_TOP_HEIGHT = 0.1
"""Metres. The other programs take trees of one diameter in the order of their rows."""

HAIR = 1e-11
"""Centimetres: enough to break a tie, and too little to change a result."""

SALE_ACRES = 314.1
SALE_PLOTS = 15
SALE_ROUNDING = 0.0002
"""Of a total. The trees' volumes are given to a tenth of a cubic foot."""

Comparison = tuple[str, np.ndarray, np.ndarray, float]
"""What is compared, our values, the other program's, and the difference allowed."""


def imported(name: str) -> Any:
    return run("importtable", INPUT=outside.path(f"inventories/{name}.csv"))["OUTPUT"]


def opened(path: Path, columns: dict[str, Any]) -> QgsVectorLayer:
    """Columns as a CSV file, opened as when it is dropped on QGIS."""
    with path.open("w", newline="", encoding="utf-8") as stream:
        csv.writer(stream).writerows([list(columns), *zip(*columns.values())])
    return QgsVectorLayer(str(path), path.stem)


def field(layer: Any, name: str) -> np.ndarray:
    cells = [feature[name] for feature in layer.getFeatures()]
    return np.array([np.nan if is_null(cell) else float(cell) for cell in cells])


def by_plot(layer: Any, name: str, plots: np.ndarray) -> np.ndarray:
    value_of = dict(zip(field(layer, "plot"), field(layer, name)))
    return np.array([value_of[plot] for plot in plots])


def untied(folder: Path, name: str, columns: dict[str, Any], hair: float) -> QgsVectorLayer:
    """The tally with each diameter a `hair` below the same one in an earlier row."""
    diameters = np.array([float(cell or "nan") for cell in columns["dbh_cm"]])
    diameters -= hair * np.arange(len(diameters))
    return opened(folder / f"{name}_untied_{hair > 0}.csv", {**columns, "dbh_cm": diameters})


def plot_values(
    folder: Path, name: str, names: dict[str, str], settings: dict[str, Any]
) -> Iterator[Comparison]:
    expected = outside.numbers(f"inventories/{name}_plots_expected.csv")
    plots = expected["plot"]
    layer = summarise(INPUT=imported(f"{name}_trees"), **settings)["OUTPUT"]
    for ours, theirs in {**names, "dq": "dq_cm", "h_lorey": "lorey_m"}.items():
        yield f"{name}: {ours}", by_plot(layer, ours, plots), expected[theirs], EXACT
    top = expected["h100_m"]
    trees = outside.columns(f"inventories/{name}_trees.csv")
    forwards, backwards = (
        by_plot(
            summarise(INPUT=untied(folder, name, trees, hair), **settings)["OUTPUT"], "h_top", plots
        )
        for hair in (HAIR, -HAIR)
    )
    yield f"{name}: h_top, ties in row order", forwards, top, EXACT
    # Where the other programs' own result moves by more than 0.1 m, that is no target.
    swing = np.nan_to_num(np.abs(forwards - backwards))
    steady = swing <= TIED_TOP_HEIGHT
    pooled = by_plot(layer, "h_top", plots)
    yield f"{name}: h_top, ties pooled", pooled[steady], top[steady], TIED_TOP_HEIGHT
    for row in np.flatnonzero(~steady):
        case = f"{name}: h_top of plot {plots[row]:g}, which row order moves by the allowed amount"
        yield case, pooled[[row]], top[[row]], float(swing[row])


def summarise(**settings: Any) -> dict[str, Any]:
    outputs = {"TREES": "TEMPORARY_OUTPUT", "STAND_TABLE": "TEMPORARY_OUTPUT"}
    return run("summariseplots", PLOT="plot", DIAMETER="dbh_cm", **outputs, **settings)


def eucalyptus(folder: Path) -> Iterator[Comparison]:
    settings = {"HEIGHT": "height_filled_m", "VALUES": ["volume_m3"], "SIZE_FIELD": "plot_m2"}
    names = {"stems": "live_stems_ha", "basal": "fm_basal_m2_ha", "volume_m3": "fm_volume_m3_ha"}
    yield from plot_values(folder, "eucalyptus", names, settings)


def ufc(folder: Path) -> Iterator[Comparison]:
    settings = {"HEIGHT": "height_filled_m", "VALUES": ["volume_m3"], "GROUP": "species"}
    settings.update(PLOTS=imported("ufc_plots"), PLOT_TYPE=2, PLOT_SIZE=7, CLASS_WIDTH=10)
    names = {"stems": "stems_ha", "basal": "basal_m2_ha", "volume_m3": "volume_m3_ha"}
    yield from plot_values(folder, "ufc", names, settings)
    result = summarise(INPUT=imported("ufc_trees"), **settings)
    yield "ufc: empty plots", np.array([result["EMPTY_PLOTS"]]), np.array([10]), 0

    rows = list(result["STAND_TABLE"].getFeatures())
    margins = {row["species"]: row for row in rows if is_null(row["dbh_from"])}
    classes = [row for row in rows if row["species"] == "(all)" and not is_null(row["dbh_from"])]
    margins.update({f"{row['dbh_from']:g}": row for row in classes})
    table = outside.columns("inventories/ufc_stand_table_expected.csv")
    errors = {"stems_se": "stems_se", "basal_se": "basal_se", "volume_m3_se": "volume_se"}
    pairs = {"trees": "trees", **names, **errors}
    found = np.array([[margins[name][ours] for name in table["class"]] for ours in pairs])
    yield "ufc: stand table", found, np.array([table[t] for t in pairs.values()], float), EXACT

    stand = outside.numbers("inventories/ufc_stand_expected.csv")[:4]
    whole = margins["(all)"]
    found = np.array([(whole[name], whole[f"{name}_se"]) for name in (*names, "h_lorey")])
    yield "ufc: means and errors", found, np.column_stack([stand["mean"], stand["se"]]), EXACT


def nested(folder: Path) -> Iterator[Comparison]:
    columns = outside.columns("inventories/nested_trees.csv")
    trees = outside.numbers("inventories/nested_trees.csv")
    circles = outside.numbers("inventories/nested_circles.csv")
    columns["plot"] = ["1"] * len(trees)
    columns["slope"] = [circles["slope"][0]] * len(trees)
    columns["bearing"] = (90 - trees["angle_deg"]) % 360  # the file's run anticlockwise from east
    tally = opened(folder / "nested.csv", columns)
    sizes = np.column_stack([circles["dbh_from_cm"], 10_000 * circles["area_ha"]]).ravel().tolist()
    settings = {"HEIGHT": "height_m", "PLOT_TYPE": 1, "CIRCLES": sizes, "SLOPE": "slope"}
    result = summarise(INPUT=tally, **settings)
    yield "nested: factors", field(result["TREES"], "factor"), trees["expected_stems_ha"], EXACT
    expected = outside.numbers("inventories/nested_expected.csv")
    names = {"stems": "stems_ha", "basal": "basal_m2_ha", "dq": "dq_cm", "h_lorey": "lorey_m"}
    found = np.concatenate([field(result["OUTPUT"], name) for name in names])
    yield "nested: plot values", found, np.array([expected[n] for n in names.values()]), EXACT
    top = np.atleast_1d(expected["h100_m"])
    yield "nested: h_top, ties pooled", field(result["OUTPUT"], "h_top"), top, TIED_TOP_HEIGHT
    layer = summarise(INPUT=untied(folder, "nested", columns, HAIR), **settings)["OUTPUT"]
    yield "nested: h_top, ties in row order", field(layer, "h_top"), top, EXACT

    centre = folder / "centre.csv"
    centre.write_text("plot,x,y\n1,0,0\n", encoding="utf-8")
    centres = run("importtable", INPUT=centre)["OUTPUT"]
    polar = {"BEARING": "bearing", "DISTANCE": "distance_m"}
    placed = run("placetrees", INPUT=tally, PLOT="plot", PLOTS=centres, **polar)["OUTPUT"]
    points = [feature.geometry() for feature in placed.getFeatures()]
    xy = np.array([(np.nan, np.nan) if p.isNull() else tuple(p.asPoint()) for p in points])
    yield (
        "nested: positions",
        xy,
        np.column_stack([trees["expected_x"], trees["expected_y"]]),
        EXACT,
    )


def equation(folder: Path) -> Iterator[Comparison]:
    expected = outside.numbers("inventories/equation_expected.csv")
    settings = {"INPUT": imported("equation_trees"), "SIZE_FIELD": "plot_m2"}
    settings["VOLUME"] = "exp(-9.595863 + 1.889372 * ln(@dbh) + 0.9071631 * ln(@height))"
    for name, heights, allowed in (("their", "height_filled_m", EXACT), ("our", "height_m", 0.03)):
        layer = summarise(HEIGHT=heights, **settings)["OUTPUT"]
        ratios = by_plot(layer, "volume", expected["plot"]) / expected["volume_m3_ha"]
        yield f"equation: volume over theirs, on {name} heights", ratios, ratios**0, allowed


def sale(folder: Path) -> Iterator[Comparison]:
    expected = outside.columns("inventories/sale_expected.csv")
    settings = {"INPUT": imported("sale_trees"), "PLOTS": imported("sale_plots"), "PLOT": "plot"}
    settings.update(DIAMETER="dbh_in", HEIGHT="height_ft", GROUP="species", UNITS=2)
    settings.update(PLOT_TYPE=2, PLOT_SIZE=20, STAND_TABLE="TEMPORARY_OUTPUT")
    for kind in ("gross", "net"):
        table = run("summariseplots", VOLUME_FIELD=f"{kind}_ft3", **settings)["STAND_TABLE"]
        rows = {row["species"]: row for row in table.getFeatures() if is_null(row["dbh_from"])}
        for ours, theirs in (("stems", "trees"), ("volume", f"{kind}_ft3")):
            totals = SALE_ACRES * np.array([rows[name][ours] for name in expected["species"]])
            ratios = totals / np.array(expected[theirs], float)
            yield f"sale, {kind}: {ours} over theirs, by species", ratios, ratios**0, SALE_ROUNDING
        whole = rows["(all)"]
        percent = 100 * stats.t.ppf(0.975, SALE_PLOTS - 1) * whole["volume_se"] / whole["volume"]
        theirs = np.array(expected[f"{kind}_error_pct"][-1:], float)
        yield f"sale, {kind}: sampling error (%)", np.array([percent]), theirs, 0.02


def compare(folder: Path, bars: Bars) -> None:
    comparisons: list[Comparison] = []
    for inventory in (eucalyptus, ufc, nested, equation, sale):
        if outside.has(f"inventories/{inventory.__name__}_trees.csv"):
            comparisons += inventory(folder)
    table = []
    for name, ours, theirs, allowed in comparisons:
        gaps = np.where(np.isnan(ours) & np.isnan(theirs), 0, np.abs(ours - theirs))
        table.append((name, gaps.size, f"{gaps.max(initial=0):.1e}", f"{allowed:g}"))
        bars.check(gaps.max(initial=0) <= allowed, f"{name} is within {allowed:g}")
    print_table(("Quantity", "Values", "Largest difference", "Allowed"), table)


def top_height_errors(folder: Path, bars: Bars, replicates: int) -> None:
    """Ilomantsi's plots have no stated size; each is taken as the rectangle that its trees span."""
    trees = outside.numbers("inventories/ilomantsi_heights.csv")
    plots = [np.flatnonzero(trees["plot"] == plot) for plot in np.unique(trees["plot"])]
    area = np.empty(len(trees))
    for rows in plots:
        area[rows] = np.ptp(trees["x_in_plot"][rows]) * np.ptp(trees["y_in_plot"][rows]) / 100
    columns = {"plot": trees["plot"], "dbh_cm": trees["dbh_cm"], "area": area}

    def top_heights(heights: np.ndarray, name: str) -> tuple[np.ndarray, np.ndarray]:
        tally = opened(folder / f"{name}.csv", {**columns, "h": heights})
        settings = {"PLOT": "plot", "DIAMETER": "dbh_cm", "HEIGHT": "h", "SIZE_FIELD": "area"}
        layer = run("summariseplots", INPUT=tally, **settings)["OUTPUT"]
        return field(layer, "h_top"), field(layer, "h_top_rmse")

    truth = top_heights(trees["height_m"], "all")[0]
    rng = np.random.default_rng(1)
    table = []
    for count in (1, 2, 3, 5):
        results = []
        for replicate in range(replicates):
            given = np.concatenate([rng.permutation(rows)[:count] for rows in plots])
            heights = np.full(len(trees), np.nan)
            heights[given] = trees["height_m"][given]
            results.append(top_heights(heights, f"{count}_{replicate}"))
        tops, stated = np.moveaxis(results, 1, 0)
        errors = tops - truth
        true_rmse = np.sqrt(np.mean(errors**2))
        stated_rmse = np.sqrt(np.mean(stated**2))
        covered = 100 * np.mean(np.abs(errors) <= 2 * stated + EXACT)
        ratio = stated_rmse / true_rmse
        table.append((count, errors.mean(), true_rmse, stated_rmse, ratio, covered))
        if count == 3:
            bars.check(0.8 <= ratio <= 1.25, "h_top_rmse is 0.8 to 1.25 of the true error")
    headers = ("Heights a plot", "Bias (m)", "True RMSE (m)", "Stated RMSE (m)", "Stated / true")
    print_table((*headers, "Within 2 RMSE (%)"), table)


def main(replicates: int = 30) -> int:
    start()
    bars = Bars()
    with tempfile.TemporaryDirectory() as folder:
        compare(Path(folder), bars)
        if replicates and outside.has("inventories/ilomantsi_heights.csv"):
            top_height_errors(Path(folder), bars, replicates)
    return bars.verdict()


if __name__ == "__main__":
    raise SystemExit(main(*map(int, sys.argv[1:])))
