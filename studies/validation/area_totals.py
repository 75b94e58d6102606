"""Plots in an area: their density, and the bias and coverage of totals.

Coverage is held over all runs, whether they warn or not.
A design that covers well must seldom warn.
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
from tools.reporting import Bars, Miss, print_table

SIZE = 60
REPLICATES = 1000
LEAST_COVERAGE = 92
MOST_NEEDLESS_WARNINGS = 5  # percent of the runs

_EDGES = (
    "Its lines run along the thinly stocked edges, which one grid cannot show; every run warns."
)
_RECTANGLE = "The outline cannot show whether a straight edge differs from the rest of the stand."
_GRID = SystematicPlots.describe()
_SPRUCE = "fennoscandia_spruce, basal area"
KNOWN = {
    f"{_SPRUCE}, {_GRID}, even: coverage": Miss(66.6, _EDGES),
    f"{_SPRUCE}, {_GRID}, optimal: coverage": Miss(90.5, _EDGES),
    "simulated even slope, local pivotal sampling, even: coverage": Miss(
        83.2, "On a bare slope the error is the shift of all plots, which neighbours cannot show."
    ),
    **{
        f"{surface}, {_GRID}, {density}: needless warnings": Miss(100, _RECTANGLE)
        for surface in ("longleaf, basal area", "chablais3, canopy height", "simulated even slope")
        for density in ("even", "optimal")
    },
}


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
    warned = np.array(
        [any(text.code == "narrow-interval" for text in each.warnings) for each in results]
    )
    errors = np.array([each.total for each in estimates]) / truth - 1
    covered = np.array([each.low <= truth <= each.high for each in estimates])
    row, column = np.indices(surface.values.shape)
    blocks = 5 * (5 * row // len(row)) + 5 * column // row.shape[1]
    expected = np.bincount(blocks.ravel(), np.broadcast_to(design.density, blocks.shape).ravel())
    counts = [np.bincount(Surface("", blocks).at(xy), minlength=25) for xy, _ in draws]
    p = min(1.0, 25 * stats.ttest_1samp(counts, expected).pvalue.min())
    shares = errors.mean(), covered.mean(), np.sqrt((errors**2).mean()), warned.mean()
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
            bias, coverage, rmse, warned, p = outcome
            cells += [f"{bias:+.2f} / {coverage:.1f} / {rmse:.1f}", p]
            if warned:
                cells[-2] += f" ({warned:.1f} warn)"
            case = f"{surface.name}, {kind.describe()}, {label}"
            bars.check(abs(bias) < 1, f"{case}: bias {bias:.2f} % is under 1 %")
            bars.hold(f"{case}: coverage", coverage, least=LEAST_COVERAGE)
            if coverage >= LEAST_COVERAGE:
                bars.hold(f"{case}: needless warnings", warned, most=MOST_NEEDLESS_WARNINGS)
            bars.check(p > 0.0005, f"{case}: the plots follow the density")
        rows.append(cells)
    print(f"{surface.name}, {SIZE} plots: bias / coverage / RMSE, in percent\n")
    print_table(("Design", "Even density", "p of counts", "Optimal density", "p of counts"), rows)


def main() -> int:
    bars = Bars(KNOWN)
    for name in ("longleaf", "fennoscandia_spruce"):
        if outside.has(f"data/{name}.csv"):
            check_surface(basal_area(name), bars)
    if outside.has("data/chablais3_chm.tif"):
        check_surface(canopy(), bars)
    check_surface(slope(), bars)
    return bars.verdict()


if __name__ == "__main__":
    raise SystemExit(main())
