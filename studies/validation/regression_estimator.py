"""Bias and coverage of the regression estimator, by drawing plots from real laser metrics.

The mark is the top height of laser_metrics.tif, and its two other bands are the proxies. For many
bands, plots are drawn with replacement from two real sets of plots. Give a number of replicates on
the command line for a quicker look.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from osgeo import gdal

from designmap.core.arrays import Floats, Ints
from designmap.core.data.region import Region
from designmap.core.data.stands import Stands
from designmap.core.data.survey import Survey
from designmap.core.estimation import Estimate, area_total, stand_totals
from designmap.core.sampling import OnePerCell, PlotDesign, SystematicPlots
from studies import outside
from tools.reporting import Bars, print_table

REPLICATES = 1000
STANDS = 20
COVERAGE = (91, 98.5)  # percent, around the nominal 95
MOST_BIAS = 0.25  # of the true RMSE, which costs one point of coverage
UNIT_SQUARE = Region([[[(0, 0), (1, 0), (1, 1), (0, 1)]]])


class Outcome(NamedTuple):
    """One estimate with the truth, and the same plots' estimate without proxies."""

    estimate: Estimate
    plain: Estimate
    truth: float


Cruise = Callable[[np.random.Generator], list[Outcome]]


class Population:
    """Cells of equal area, together one unit.

    Args:
        marks: The mark of each cell.
        proxies: As (cells, proxies), with NaN for no data.
    """

    def __init__(self, marks: Floats, proxies: Floats) -> None:
        self.marks = marks
        self.proxies = proxies
        self._means = np.nanmean(proxies, axis=0)

    def estimate(self, cells: Ints, **columns: Floats) -> list[Outcome]:
        plots = Survey(self.marks[cells], proxies=self.proxies[cells], **columns)
        totals = area_total(plots, UNIT_SQUARE, proxy_means=self._means)
        return [Outcome(totals.whole, totals.plots_alone, float(self.marks.mean()))]

    def random(self, size: int) -> Cruise:
        return lambda rng: self.estimate(rng.integers(len(self.marks), size=size))

    def unequal(self, size: int) -> Cruise:
        """Four times as dense under the fuller half of the canopy."""
        chances = np.where(self.proxies[:, 0] > np.median(self.proxies[:, 0]), 4.0, 1.0)
        chances /= chances.sum()
        ends = np.cumsum(chances)

        def cruise(rng: np.random.Generator) -> list[Outcome]:
            cells = np.searchsorted(ends, rng.random(size))
            return self.estimate(cells, probabilities=size * len(chances) * chances[cells])

        return cruise

    def clusters(self, size: int) -> Cruise:
        """Four cells in a row, 40 m apart."""

        def cruise(rng: np.random.Generator) -> list[Outcome]:
            cells = rng.integers(len(self.marks), size=(size, 1)) + np.arange(0, 8, 2)
            numbers = np.repeat(np.arange(size), 4)
            return self.estimate(cells.ravel() % len(self.marks), clusters=numbers)

        return cruise

    def by_stand(self, members: list[Ints], size: int, whole: bool) -> Cruise:
        """`size` plots in each stand; the outcomes are the stands', or else the `whole`."""
        widths = np.array([len(cells) for cells in members], dtype=float)
        regions = [
            Region([[[(right - width, 0), (right, 0), (right, 1), (right - width, 1)]]])
            for right, width in zip(np.cumsum(widths), widths)
        ]
        stands = Stands([str(number) for number in range(len(members))], regions)
        means = np.array([self.proxies[cells].mean(axis=0) for cells in members])
        truths = np.array([self.marks[cells].mean() for cells in members])
        names = np.repeat(stands.ids, size)

        def cruise(rng: np.random.Generator) -> list[Outcome]:
            cells = np.concatenate([rng.choice(cells, size) for cells in members])
            plots = Survey(self.marks[cells], proxies=self.proxies[cells], stands=names)
            found = stand_totals(plots, stands, proxy_means=means)
            if whole:
                truth = float(np.average(truths, weights=widths))
                return [Outcome(found.totals.whole, found.totals.plots_alone, truth)]
            return list(map(Outcome, found.stands, stand_totals(plots, stands).stands, truths))

        return cruise


def laser_cruises() -> Iterator[tuple[str, Cruise]]:
    file = gdal.Open(str(outside.path("data/laser_metrics.tif")))
    bands = np.frombuffer(file.ReadRaster(buf_type=gdal.GDT_Float64)).reshape(3, -1)
    valid = np.isfinite(bands).all(axis=0)
    marks = bands[0, valid]
    proxies = bands[1:, valid].T
    forest = Population(marks, proxies)
    for size in (10, 15, 30, 100, 300):
        yield f"{size} random plots", forest.random(size)
    yield "60 plots of unequal density", forest.unequal(60)
    yield "15 clusters of 4", forest.clusters(15)
    holed = np.where((marks > np.quantile(marks, 0.75))[:, None], np.nan, proxies)
    yield "60 plots, no data in the tallest quarter", Population(marks, holed).random(60)
    for design in (OnePerCell, SystematicPlots):
        yield (
            f"40 plots: {design.describe()}",
            spread(np.nan_to_num(bands), file.RasterXSize, design),
        )
    if outside.has("data/laser_stands.gpkg"):
        numbers = stand_numbers(file)[valid]
        largest = np.argsort(-np.bincount(numbers)[1:], kind="stable")[:STANDS] + 1
        members = [np.flatnonzero(numbers == number) for number in largest]
        yield f"{STANDS} stands with 3 plots: the whole", forest.by_stand(members, 3, True)
        yield f"{STANDS} stands with 3 plots: each stand", forest.by_stand(members, 3, False)
        yield "4 stands with 10 plots: each stand", forest.by_stand(members[:4], 10, False)


def spread(bands: Floats, columns: int, kind: type[PlotDesign]) -> Cruise:
    """40 plots over the raster's whole rectangle, in units of its cells; lakes have no trees."""
    rows = bands.shape[1] // columns
    region = Region([[[(0, 0), (columns, 0), (columns, rows), (0, rows)]]])
    design = kind(40).fit(region)
    truth, *means = bands.mean(axis=1)

    def cruise(rng: np.random.Generator) -> list[Outcome]:
        xy = design.draw(rng).xy
        cells = xy.astype(int) @ (1, columns)
        plots = Survey(bands[0, cells], xy, proxies=bands[1:, cells].T)
        totals = area_total(plots, region, kind, proxy_means=means)
        return [Outcome(totals.whole, totals.plots_alone, truth)]

    return cruise


def stand_numbers(file: gdal.Dataset) -> Ints:
    """The stand of each cell, from 1; 0 outside all."""
    source = gdal.OpenEx(str(outside.path("data/laser_stands.gpkg")))
    layer = source.GetLayer()
    cells = gdal.GetDriverByName("MEM").Create(
        "", file.RasterXSize, file.RasterYSize, 1, gdal.GDT_Int32
    )
    cells.SetGeoTransform(file.GetGeoTransform())
    cells.SetProjection(file.GetProjection())
    query = f'SELECT {layer.GetGeometryColumn()}, rowid + 0 AS number FROM "{layer.GetName()}"'
    gdal.Rasterize(cells, source, SQLStatement=query, attribute="number")
    return np.frombuffer(cells.ReadRaster(), dtype=np.int32).astype(np.intp)


def many_bands() -> Iterator[tuple[str, Cruise]]:
    for name in ("data/quatre_montagnes_metrics.csv", "data/moscow_plots.csv"):
        if outside.has(name):
            table = outside.numbers(name)
            marks, *proxies = (table[field] for field in table.dtype.names[3:])
            plots = Population(marks, np.column_stack(proxies))
            for size in (20, 50):
                yield f"{size} plots, {len(proxies)} bands", plots.random(size)


def summary(outcomes: list[Outcome]) -> list[float]:
    """RMSE against the plots alone, bias and stated error in RMSEs, and three coverages."""

    def root_mean_square(values: Floats) -> float:
        return float(np.sqrt(np.mean(np.square(values))))

    errors = np.array([each.estimate.mean - each.truth for each in outcomes])
    plain_errors = np.array([each.plain.mean - each.truth for each in outcomes])
    t = np.array([each.estimate.t for each in outcomes])
    stated = np.array([each.estimate.mean_se for each in outcomes])
    g_weight, external = np.array([each.estimate.large_sample for each in outcomes]).T
    rmse = root_mean_square(errors)
    return [
        rmse / root_mean_square(plain_errors),
        float(errors.mean()) / rmse,
        root_mean_square(stated) / rmse,
        *(100 * float(np.mean(abs(errors) <= t * se)) for se in (stated, g_weight, external)),
    ]


def main() -> int:
    replicates = int(sys.argv[1]) if len(sys.argv) > 1 else REPLICATES
    cruises = [*(laser_cruises() if outside.has("data/laser_metrics.tif") else []), *many_bands()]
    if not cruises:
        return outside.SKIPPED_STATUS
    bars = Bars()
    rows = []
    for title, cruise in cruises:
        rng = np.random.default_rng(1)
        figures = summary([outcome for _ in range(replicates) for outcome in cruise(rng)])
        rows.append([title, *(f"{v:.2f}" for v in figures[:3]), *(f"{v:.1f}" for v in figures[3:])])
        bars.check(abs(figures[1]) <= MOST_BIAS, f"{title}: a bias of {figures[1]:.2f} RMSE")
        bars.check(COVERAGE[0] <= figures[3] <= COVERAGE[1], f"{title}: {figures[3]:.1f} % covered")
    print(f"{replicates:,} cruises each; intervals of 95 %.\n")
    headers = ["Cruise", "RMSE / plots alone", "Bias / RMSE", "Stated / true", "Coverage (%)"]
    print_table([*headers, "By g-weight", "By external"], rows)
    return bars.verdict()


if __name__ == "__main__":
    sys.exit(main())
