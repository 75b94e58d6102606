"""Plots in an area: their density, and the bias and coverage of totals.

An interval that may be too narrow must come with a warning in that same run. So the bar is held
against the runs without one, and a design that covers well must seldom warn.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from osgeo import gdal
from scipy import ndimage, stats

from designmap.core.arrays import Floats
from designmap.core.data.grid import Grid
from designmap.core.estimation import estimate_area_total
from designmap.core.sampling import (
    PLOT_DESIGNS,
    PlotDesign,
    Region,
    SystematicPlots,
    optimal_importance,
)
from studies import outside
from tools.reporting import Bars, print_table

SIZE = 60
REPLICATES = 1000
LEAST_COVERAGE = 92
MOST_NEEDLESS_WARNINGS = 5  # percent of the runs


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


class Outcome(NamedTuple):
    """In percent, but for `p`, the p-value of the plots' counts in 5 × 5 blocks."""

    bias: float
    coverage: float
    rmse: float
    warned: float
    unwarned_coverage: float
    p: float


def simulate(design: PlotDesign, surface: Surface) -> Outcome:
    rng, truth, region = np.random.default_rng(1), surface.values.sum(), surface.region
    draws = [design.draw(rng) for _ in range(REPLICATES)]
    results = [
        estimate_area_total(
            xy, surface.at(xy), region, type(design), density=density, expected_size=SIZE
        )
        for xy, density in draws
    ]
    estimates = [result.whole for result in results]
    warned = np.array([any("too narrow" in text for text in each.warnings) for each in results])
    errors = np.array([each.total for each in estimates]) / truth - 1
    covered = np.array([each.low <= truth <= each.high for each in estimates])
    row, column = np.indices(surface.values.shape)
    blocks = 5 * (5 * row // len(row)) + 5 * column // row.shape[1]
    expected = np.bincount(blocks.ravel(), np.broadcast_to(design.density, blocks.shape).ravel())
    counts = [np.bincount(Surface("", blocks).at(xy), minlength=25) for xy, _ in draws]
    p = min(1.0, 25 * stats.ttest_1samp(counts, expected).pvalue.min())
    unwarned = 1 if warned.all() else covered[~warned].mean()
    shares = errors.mean(), covered.mean(), np.sqrt((errors**2).mean()), warned.mean(), unwarned
    return Outcome(*(100 * share for share in shares), p)


def check_surface(surface: Surface, bars: Bars) -> None:
    """The unequal density comes from a blurred copy of the surface, as from an earlier map."""
    earlier = ndimage.gaussian_filter(surface.values, 10)
    importance = optimal_importance(earlier, (surface.values - earlier).std())
    rows = []
    for kind in PLOT_DESIGNS:
        cells: list[Any] = [kind.describe()]
        for label, unequal in (("even", ()), ("optimal", (importance, surface.grid))):
            outcome = simulate(kind(SIZE).fit(surface.region, *unequal), surface)
            bias, coverage, rmse, warned, unwarned, p = outcome
            cells += [f"{bias:+.2f} / {coverage:.1f} / {rmse:.1f}", p]
            if warned:
                cells[-2] += f" ({warned:.1f} warn" + (
                    ")" if warned == 100 else f", the rest {unwarned:.1f})"
                )
            case = f"{surface.name}, {kind.describe()}, {label}"
            bars.check(abs(bias) < 1, f"{case}: bias {bias:.2f} % is under 1 %")
            claim = f"{case}: runs without a warning cover {unwarned:.1f} %, at least 92 %"
            bars.check(unwarned >= LEAST_COVERAGE, claim)
            # These stands are rectangles, in which a north-south grid can never be trusted.
            if kind is not SystematicPlots and coverage >= LEAST_COVERAGE:
                bars.check(warned <= MOST_NEEDLESS_WARNINGS, f"{case}: {warned:.1f} % warn")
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
