"""Totals of ten values in one run against one, for 5,000 stands with a 5 m raster.

The simulated estate is that of `stand_means`. It is cruised thinly, and with plots in every stand.
"""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path

import numpy as np
from osgeo import gdal

from tests.support import point_layer
from tools.qgis_session import run, start
from tools.reporting import Bars, print_table

from .canopy import LAYOUTS, _stand_height, simulate_canopy
from .stand_means import _RADIUS, _SIDE, simulate_stands
from .stands import BOTTOM, EPSG, LEFT
from .timing import Job, measure

_VALUES = [f"value{number}" for number in range(10)]
_PLOT_COUNTS = (500, 20_000)
_MOST_TIMES = 2


def simulate_plots(path: Path, count: int) -> None:
    rng = np.random.default_rng(2)
    xy = rng.uniform(0, _SIDE, (count, 2))
    values = {name: _stand_height(*xy.T) * rng.gamma(20, 0.5, count) for name in _VALUES}
    plots = point_layer(np.add(xy, (LEFT, BOTTOM)), f"EPSG:{EPSG}", **values)
    run("native:savefeatures", INPUT=plots, OUTPUT=path)


def main(repeats: int = 3) -> int:
    start()
    bars = Bars()
    rows = []
    with tempfile.TemporaryDirectory(prefix="designmap-bench-") as name:
        folder = Path(name)
        fine, raster = folder / "fine.tif", str(folder / "canopy.tif")
        simulate_canopy(fine, _SIDE, LAYOUTS["Tiled, deflated"])
        gdal.Translate(raster, str(fine), xRes=5, yRes=5, resampleAlg="average")
        simulate_stands(folder / "stands.gpkg")
        settings = {"BOUNDARY": folder / "stands.gpkg", "STAND": "fid", "MARK": _VALUES[0]}
        settings.update(PROXY_RASTERS=[raster], PLOT_RADIUS=_RADIUS)
        outputs = {"OUTPUT": "totals.gpkg", "STANDS": "stands.gpkg"}
        for count in _PLOT_COUNTS:
            settings["INPUT"] = plots = folder / f"plots{count}.gpkg"
            simulate_plots(plots, count)
            one, ten = (
                measure(
                    Job("estimateareatotal", {**settings, "MARKS": more}, outputs),
                    folder / f"{count}_{len(more)}",
                    repeats,
                )
                for more in ([], _VALUES[1:])
            )
            ratio = ten.seconds / one.seconds
            rows.append((f"{count:,}", one.seconds, ten.seconds, ratio, ten.megabytes))
            bars.hold(f"{count:,} plots: ten values against one", ratio, most=_MOST_TIMES)
    print_table(("Plots", "One value (s)", "Ten values (s)", "Ratio", "Peak MB"), rows)
    return bars.verdict()


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
