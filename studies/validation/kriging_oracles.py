"""The variogram and kriging against gstat on meuse, and the variogram's memory on a large layer."""

from __future__ import annotations

import tracemalloc

import numpy as np

from designmap.core.covariance import CovarianceModel
from designmap.core.geostatistics import OrdinaryKriging, Variogram, empirical_variogram
from studies import outside
from studies.validation.stands import read_stand
from tests.support import column, point_layer, run
from tools.qgis_session import start
from tools.reporting import Bars, print_table


def meuse() -> list[tuple[str, float, float]]:
    """Each comparison's name, its largest difference and the largest that is allowed."""
    stand = read_stand("meuse")
    marks = np.log(stand.marks)
    start()
    layer = point_layer(stand.xy, "EPSG:28992", z=marks)
    result = run("variogram", INPUT=layer, MARK="z", CUTOFF=1500, MODEL=3)
    rows = [
        (f"bins: {name}", abs(column(result["OUTPUT"], name) - theirs.astype(float)).max(), 1e-9)
        for name, theirs in outside.columns("oracles/meuse_variogram.csv").items()
    ]
    fit = outside.columns("oracles/meuse_variogram_fit.csv")
    rows += [
        (f"fit: {name}, relative", abs(result[name.upper()] / float(fit[name][0]) - 1), 0.01)
        for name in ("nugget", "partial_sill", "range")
    ]
    model = Variogram(CovarianceModel.SPHERICAL, 0.05, 0.59, 900)
    kriging = OrdinaryKriging(model).fit(stand.xy, marks)
    theirs = outside.columns("oracles/meuse_leave_one_out.csv")
    left_out = {
        "kriging": kriging.leave_one_out(),
        "kriging_variance": kriging.leave_one_out_variance(),
    }
    return rows + [
        (f"leave-one-out: {name}", abs(ours - theirs[name].astype(float)).max(), 1e-6)
        for name, ours in left_out.items()
    ]


def peak_megabytes(count: int) -> float:
    """The most memory that the weighted variogram of `count` points takes beyond its input."""
    rng = np.random.default_rng(0)
    xy, marks, weights = rng.random((count, 2)), rng.random(count), 1 + rng.random(count)
    tracemalloc.start()
    empirical_variogram(xy, marks, weights)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main() -> int:
    bars = Bars()
    rows = meuse() if outside.has("data/meuse.csv", "oracles/meuse_variogram.csv") else []
    for name, difference, allowed in rows:
        bars.check(difference <= allowed, f"meuse, {name}, equals gstat's")
    print_table(("meuse, log zinc", "Largest difference from gstat", "Allowed"), rows)
    peaks = [(count, peak_megabytes(count)) for count in (5_000, 50_000)]
    print_table(("Points", "Peak memory of the variogram, MB"), peaks)
    bars.check(peaks[-1][1] < 50, "the variogram of 50,000 points takes under 50 MB")
    return bars.verdict()


if __name__ == "__main__":
    raise SystemExit(main())
