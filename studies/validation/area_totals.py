"""Plots in an area: their density, and the bias and coverage of totals.

Two cases miss the bar for coverage. They are printed as known limits (see docs/totals.md) and do
not fail the run; any other miss does.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from osgeo import gdal
from scipy import ndimage, stats

from designmap.core.arrays import Floats
from designmap.core.data.grid import Grid
from designmap.core.estimation import estimate_area_total
from designmap.core.sampling import (
    PLOT_DESIGNS,
    PivotalPlots,
    PlotDesign,
    Region,
    SystematicPlots,
    optimal_importance,
)
from studies import outside
from tools.reporting import Bars, print_table

SIZE = 60
REPLICATES = 1000
KNOWN_LIMITS = (
    ("fennoscandia_spruce, basal area", SystematicPlots),  # whole lines fall on the thin edges
    ("simulated even slope", PivotalPlots),  # without noise, the local variance misses the drift
)


class Surface(NamedTuple):
    """Values that are constant in the unit cells of a rectangle, so the total is their sum."""

    name: str
    values: Floats

    @property
    def grid(self) -> Grid:
        rows, columns = self.values.shape
        return Grid(0, rows, 1, 1, columns, rows)

    @property
    def region(self) -> Region:
        rows, columns = self.values.shape
        return Region([[[(0, 0), (columns, 0), (columns, rows), (0, rows)]]])

    def at(self, xy: Floats) -> Floats:
        return self.values[(len(self.values) - xy[:, 1]).astype(int), xy[:, 0].astype(int)]


def basal_area(name: str) -> Surface:
    """What a plot of 10 m radius finds at each square metre of a mapped stand."""
    trees = outside.numbers(f"data/{name}.csv")
    bins = [int(np.ptp(trees[axis])) for axis in "yx"]
    stems = np.histogram2d(trees["y"], trees["x"], bins, weights=trees["dbh_cm"] ** 2)[0]
    plot = np.hypot(*np.mgrid[-10:11, -10:11]) <= 10
    return Surface(f"{name}, basal area", ndimage.convolve(stems, plot / plot.sum()))


def canopy() -> Surface:
    file = gdal.Open(str(outside.path("data/chablais3_chm.tif")))
    heights = np.frombuffer(file.ReadRaster(buf_type=gdal.GDT_Float64))
    heights = np.where(heights > 0, heights, 0).reshape(file.RasterYSize, file.RasterXSize)
    return Surface("chablais3, canopy height", heights)


def slope() -> Surface:
    return Surface("simulated even slope", 50.0 + np.indices((150, 200)).sum(axis=0))


def simulate(design: PlotDesign, surface: Surface) -> tuple[float, float, float, float]:
    """Bias, coverage and RMSE in percent, and the p-value of the plots' counts in 5 × 5 blocks."""
    rng, truth, region = np.random.default_rng(1), surface.values.sum(), surface.region
    draws = [design.draw(rng) for _ in range(REPLICATES)]
    estimates = [
        estimate_area_total(
            xy, surface.at(xy), region, type(design), density=density, expected_size=SIZE
        ).whole
        for xy, density in draws
    ]
    errors = np.array([each.total for each in estimates]) / truth - 1
    covered = np.mean([each.low <= truth <= each.high for each in estimates])
    row, column = np.indices(surface.values.shape)
    blocks = 5 * (5 * row // len(row)) + 5 * column // row.shape[1]
    expected = np.bincount(blocks.ravel(), np.broadcast_to(design.density, blocks.shape).ravel())
    counts = [np.bincount(Surface("", blocks).at(xy), minlength=25) for xy, _ in draws]
    p = min(1.0, 25 * stats.ttest_1samp(counts, expected).pvalue.min())
    return 100 * errors.mean(), 100 * covered, 100 * np.sqrt((errors**2).mean()), p


def check_surface(surface: Surface, bars: Bars) -> None:
    """The unequal density comes from a blurred copy of the surface, as from an earlier map."""
    earlier = ndimage.gaussian_filter(surface.values, 10)
    importance = optimal_importance(earlier, (surface.values - earlier).std())
    rows = []
    for kind in PLOT_DESIGNS:
        cells: list[object] = [kind.describe()]
        for label, unequal in (("even", ()), ("optimal", (importance, surface.grid))):
            bias, coverage, rmse, p = simulate(kind(SIZE).fit(surface.region, *unequal), surface)
            cells += [f"{bias:+.2f} / {coverage:.1f} / {rmse:.1f}", p]
            case = f"{surface.name}, {kind.describe()}, {label}"
            bars.check(abs(bias) < 1, f"{case}: bias {bias:.2f} % is under 1 %")
            known = (surface.name, kind) in KNOWN_LIMITS
            bars.check(coverage >= 92, f"{case}: coverage {coverage:.1f} % is at least 92 %", known)
            bars.check(p > 0.0005, f"{case}: the plots follow the density")
        rows.append(cells)
    print(f"{surface.name}, {SIZE} plots: bias / coverage / RMSE, in percent\n")
    print_table(("Design", "Even density", "p of counts", "Optimal density", "p of counts"), rows)


def main() -> int:
    bars = Bars()
    for name in ("longleaf", "fennoscandia_spruce"):
        if outside.has(f"data/{name}.csv"):
            check_surface(basal_area(name), bars)
    if outside.has("data/chablais3_chm.tif"):
        check_surface(canopy(), bars)
    check_surface(slope(), bars)
    return bars.verdict()


if __name__ == "__main__":
    raise SystemExit(main())
