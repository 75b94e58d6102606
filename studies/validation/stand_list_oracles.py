"""Stand lists of real cruises against other programs' reports, each in one run."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import stats

from studies import outside
from tests.support import cells, column
from tools.qgis_session import run, start
from tools.reporting import Bars, print_table

from .tallies import EXACT, Comparison, imported

ROUNDED = 2e-4  # the sale's tree volumes are rounded to a tenth of a cubic foot
SALE_ACRES = 314.1
EQUATION = "exp(-9.595863 + 1.889372 * ln(@dbh) + 0.9071631 * ln(@height))"


def compiled(name: str, **settings: Any) -> dict[str, Any]:
    outputs = dict.fromkeys(["STOCK", "PLOT_VALUES"], "TEMPORARY_OUTPUT")
    trees = imported(f"{name}_trees")
    return run("compileinventory", INPUT=trees, PLOT="plot", **settings, **outputs)


def margins(stock: Any, field: str, names: np.ndarray) -> np.ndarray:
    """A field of the estate's rows for these species, or classes by their lower limit."""
    keys = zip(*(cells(stock, key) for key in ("stand", "species", "dbh_from")))
    value_of = {
        species if lower is None else f"{lower:g}": value
        for (stand, species, lower), value in zip(keys, column(stock, field))
        if stand == "(all)" and (lower is None or species == "(all)")
    }
    return np.array([value_of[name] for name in names])


def sale() -> Iterator[Comparison]:
    settings = {"DIAMETER": "dbh_in", "GROUP": "species", "UNITS": 2, "AREA": SALE_ACRES}
    settings.update(PLOTS=imported("sale_plots"), PLOT_TYPE=2, PLOT_SIZE=20)
    stock = compiled("sale", VOLUME_FIELD="gross_ft3", VALUES=["net_ft3"], **settings)["STOCK"]
    report = outside.numbers("inventories/sale_expected.csv")
    species = outside.columns("inventories/sale_expected.csv")["species"]
    for ours, theirs in (("stems", "trees"), ("volume", "gross_ft3"), ("net_ft3", "net_ft3")):
        totals = SALE_ACRES * margins(stock, ours, species)
        yield f"sale: {theirs} by species", totals, report[theirs], ROUNDED
    t = stats.t.ppf(0.975, 14)
    for ours, theirs in (("volume", "gross_error_pct"), ("net_ft3", "net_error_pct")):
        mean, error = (margins(stock, name, species[-1:]) for name in (ours, f"{ours}_se"))
        yield f"sale: {theirs}", 100 * t * error / mean, report[theirs][-1:], ROUNDED


def equation() -> Iterator[Comparison]:
    expected = outside.numbers("inventories/equation_expected.csv")
    settings = {"DIAMETER": "dbh_cm", "SIZE_FIELD": "plot_m2", "VOLUME": EQUATION}
    for heights, allowed in (("height_filled_m", EXACT), ("height_m", 0.03)):
        plots = compiled("equation", HEIGHT=heights, **settings)["PLOT_VALUES"]
        volumes = column(plots, "volume")[np.argsort(column(plots, "plot"))]
        yield f"equation: plots on {heights}", volumes, expected["volume_m3_ha"], allowed


def eucalyptus() -> Iterator[Comparison]:
    settings = {"DIAMETER": "dbh_cm", "SIZE_FIELD": "plot_m2", "VOLUME_FIELD": "volume_m3"}
    strata = {"STANDS": imported("eucalyptus_trees"), "STAND": "stratum"}
    result = compiled("eucalyptus", AREA_FIELD="stratum_ha", **strata, **settings)
    forest = outside.numbers("inventories/eucalyptus_forest_expected.csv")[1]
    total = np.array([result["TOTAL"], result["TOTAL_SE"]])
    yield "eucalyptus: total and its error", total, np.array([forest["mean"], forest["se"]]), EXACT
    plots = outside.numbers("inventories/eucalyptus_plots_expected.csv")
    trees = outside.numbers("inventories/eucalyptus_trees.csv")
    expected = []
    for stratum in column(result["OUTPUT"], "stand"):
        own = np.isin(plots["plot"], trees["plot"][trees["stratum"] == stratum])
        volumes = plots["fm_volume_m3_ha"][own]
        expected.append((volumes.mean(), stats.sem(volumes)))
    found = np.column_stack([column(result["OUTPUT"], name) for name in ("volume", "volume_se")])
    yield "eucalyptus: strata and their errors", found, np.array(expected), EXACT


def ufc() -> Iterator[Comparison]:
    """The reference counts a tree without a volume as 0, which `VALUES` does too."""
    settings = {"DIAMETER": "dbh_cm", "HEIGHT": "height_filled_m", "GROUP": "species"}
    settings.update(PLOTS=imported("ufc_plots"), PLOT_TYPE=2, PLOT_SIZE=7, CLASS_WIDTH=10)
    result = compiled("ufc", VALUES=["volume_m3"], **settings)
    table = outside.columns("inventories/ufc_stand_table_expected.csv")
    pairs = {"stems": "stems_ha", "basal": "basal_m2_ha", "volume_m3": "volume_m3_ha"}
    pairs.update(stems_se="stems_se", basal_se="basal_se", volu_m3_se="volume_se")
    found = np.array([margins(result["STOCK"], name, table["class"]) for name in pairs])
    yield "ufc: stand table", found, np.array([table[t] for t in pairs.values()], float), EXACT
    lorey = outside.numbers("inventories/ufc_stand_expected.csv")[3]
    found = np.array([column(result["OUTPUT"], name)[0] for name in ("h_lorey", "h_lorey_se")])
    yield "ufc: Lorey's height and its error", found, np.array([lorey["mean"], lorey["se"]]), EXACT


def main() -> int:
    start()
    bars = Bars()
    rows = []
    for cruise in (sale, equation, eucalyptus, ufc):
        if outside.has(f"inventories/{cruise.__name__}_trees.csv"):
            for name, ours, theirs, allowed in cruise():
                gap = (np.abs(ours - theirs) / np.where(theirs == 0, 1, theirs)).max()
                rows.append((name, ours.size, f"{gap:.1e}", f"{allowed:g}"))
                bars.hold(name, gap, most=allowed)
    print_table(("Quantity", "Values", "Largest relative difference", "Allowed"), rows)
    return bars.verdict()


if __name__ == "__main__":
    sys.exit(main())
