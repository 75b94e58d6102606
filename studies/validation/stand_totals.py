"""Totals by stand: against R's results, and bias and coverage on a laser-scanned estate."""

from __future__ import annotations

import sys
from typing import Any, NamedTuple

import numpy as np
from osgeo import gdal
from qgis.core import QgsProcessingContext, QgsProcessingUtils
from scipy import special

from designmap.core.arrays import Floats
from designmap.core.data.grid import Grid
from designmap.core.data.mosaic import Mosaic
from designmap.core.data.region import Region
from designmap.core.data.stands import Stands
from designmap.core.data.survey import Survey
from designmap.core.estimation import StandTotals, stand_totals
from designmap.core.estimation.evenness import count_clumps
from designmap.core.sampling import PLOT_DESIGNS, PlotDesign
from designmap.core.sampling.by_stand import draw_by_stand
from designmap.gis.log import Log
from designmap.gis.read.boundary import Boundary
from designmap.gis.read.stands import StandLayer
from studies import outside
from tests.estate import ORIGIN, box, positions, scatter, side_by_side
from tests.support import cells, column, point_layer, polygon_layer
from tools.qgis_session import Recorder, run, start
from tools.reporting import Bars, print_table

STANDS = 40
LARGER_THAN = 100_000  # m²
REPLICATES = 200
HECTARE = 10_000
TOLERANCE = 1e-6
LEAST_COVERAGE = 90
MOST_FALSE_ALARMS = 0.01


def estimate(plots: Any, hectares: Floats, **settings: Any) -> dict[str, Any]:
    """Default settings, on rectangles of the stated areas."""
    boundary = polygon_layer(*side_by_side(*hectares)[0], id=range(len(hectares)))
    return run("estimateareatotal", INPUT=plots, MARK="v", BOUNDARY=boundary, **settings)


def in_strata(strata: Floats, hectares: Floats, **columns: Any) -> tuple[Any, Floats]:
    """The plots at random places in their strata's rectangles, and the areas of those."""
    _, firsts, counts = np.unique(strata, return_index=True, return_counts=True)
    order = np.argsort(strata, kind="stable")
    values = {name: column[order] for name, column in columns.items()}
    return point_layer(scatter(hectares[firsts], counts), **values), hectares[firsts]


def expected(name: str, case: str) -> list[float]:
    table = outside.columns(f"inventories/{name}_expected.csv")
    row = table["case"].tolist().index(case)
    return [float(table[key][row]) for key in ("mean", "se", "df")]


def whole(result: dict[str, Any], figure: str = "MEAN") -> list[float]:
    """The estimate, its standard error and the degrees of freedom that its interval shows."""
    t = (column(result["OUTPUT"], "total_hi")[-1] - result["TOTAL"]) / result["TOTAL_SE"]
    return [result[figure], result[f"{figure}_SE"], special.stdtridf(0.975, t)]


def strata_cases() -> dict[str, tuple[Any, Any]]:
    table = outside.numbers("inventories/strata_plots.csv")
    plots = in_strata(table["stratum"], table["stratum_ha"], v=table["volume_m3_ha"])
    result = estimate(*plots, STAND="id")
    theirs = outside.numbers("inventories/strata_by_stand_expected.csv")
    names = {"n": "n", "mean": "mean_m3_ha", "mean_se": "se_m3_ha", "total": "total_m3"}
    names.update({name: name for name in ("error_pct", "total_lo", "total_hi")})
    return {
        "strata, whole": (whole(result), expected("strata", "strata_plots survey, no fpc")),
        "strata, each": (
            [column(result["OUTPUT"], name)[:-1] for name in names],
            [theirs[name] for name in names.values()],
        ),
    }


def eucalyptus_cases() -> dict[str, tuple[Any, Any]]:
    trees = outside.numbers("inventories/eucalyptus_trees.csv")
    table = outside.numbers("inventories/eucalyptus_plots_expected.csv")
    areas = dict(zip(trees["stratum"], trees["stratum_ha"]))
    hectares = np.array([areas[stratum] for stratum in table["stratum"]])
    plots = in_strata(table["stratum"], hectares, v=table["fm_volume_m3_ha"])
    result = estimate(*plots, STAND="id")
    return {
        "eucalyptus, mean": (whole(result), expected("eucalyptus_forest", "volume m3/ha")),
        "eucalyptus, total": (
            whole(result, "TOTAL"),
            expected("eucalyptus_forest", "volume total m3"),
        ),
    }


def pref_cases() -> dict[str, tuple[Any, Any]]:
    table = outside.columns("inventories/pref_plots.csv")
    strata = table["stratum"].astype(int)
    hectares = np.bincount(strata)[strata].astype(float)  # so that all plots weigh the same
    plots = in_strata(
        strata, hectares, v=table["volume_m3_ha"].astype(float), tract=table["cluster"]
    )
    return {
        f"pref, {case}": (whole(estimate(*plots, **settings)), expected("pref", case))
        for case, settings in {
            "independent plots (wrong)": {},
            "strata only (wrong)": {"STAND": "id"},
            "clusters": {"CLUSTER": "tract"},
            "clusters in strata": {"CLUSTER": "tract", "STAND": "id"},
        }.items()
    }


def pilot_cases() -> dict[str, tuple[Any, Any]]:
    table = outside.numbers("inventories/pilot_plots.csv")
    plots = in_strata(np.zeros(len(table)), table["stand_ha"], v=table["volume_m3"])
    sizes = outside.columns("inventories/sample_size_expected.csv")
    infinite = sizes["population"] == "inf"
    ours = [
        cells(estimate(*plots, TARGET_ERROR=float(error))["OUTPUT"], "n_needed")[-1]
        for error in sizes["error_pct"][infinite]
    ]
    return {"pilot, plots needed": (ours, sizes["n_smallest"][infinite].astype(int))}


def compare_with_r(bars: Bars) -> None:
    rows = []
    for file, cases in (
        ("strata_plots", strata_cases),
        ("eucalyptus_trees", eucalyptus_cases),
        ("pref_plots", pref_cases),
        ("pilot_plots", pilot_cases),
    ):
        if outside.has(f"inventories/{file}.csv"):
            for name, (ours, theirs) in cases().items():
                gap = np.abs(np.array(ours) / np.array(theirs) - 1).max()
                rows.append((name, np.size(ours), f"{gap:.0e}"))
                bars.check(gap < TOLERANCE, f"{name} equals R's result")
    print_table(("Inventory", "Figures compared", "Largest relative gap"), rows)


def check_real_clusters(bars: Bars) -> None:
    """Each set at its own coordinates, in the rectangle around it."""
    for name in ("inventories/pref", "data/zberg", "data/quatre_montagnes"):
        if outside.has(f"{name}_plots.csv"):
            table = outside.numbers(f"{name}_plots.csv")
            xy = np.column_stack([table["x"], table["y"]])
            xy -= xy.min(axis=0)
            plots = point_layer(xy + ORIGIN, v=np.arange(1.0, len(xy) + 1))
            boundary = polygon_layer(box(0, 0, *xy.max(axis=0)))
            log = Recorder()
            run("estimateareatotal", log, INPUT=plots, MARK="v", BOUNDARY=boundary)
            found = log.said("unnamed-clusters").partition(", but")[0]
            print(f"{name}: {found or 'no warning'}\n")
            bars.check(found, f"{name}: its clusters get a warning")


class Heights(NamedTuple):
    """The top height in each cell, with 0 where there is none."""

    grid: Grid
    values: Floats

    @classmethod
    def read(cls) -> Heights:
        file = gdal.Open(str(outside.path("data/laser_metrics.tif")))
        bands = [file.GetRasterBand(number + 1) for number in range(file.RasterCount)]
        band = next(band for band in bands if band.GetDescription() == "zq90")
        values = np.frombuffer(band.ReadRaster(buf_type=gdal.GDT_Float64))
        left, width, _, top, _, height = file.GetGeoTransform()
        grid = Grid(left, top, width, -height, file.RasterXSize, file.RasterYSize)
        return cls(grid, np.where(values > 0, values, 0).reshape(grid.shape))

    def at(self, xy: Floats) -> Floats:
        rows = (self.grid.top - xy[:, 1]) // self.grid.cell_height
        columns = (xy[:, 0] - self.grid.left) // self.grid.cell_width
        return self.values[rows.astype(int), columns.astype(int)]

    def total(self, region: Region) -> float:
        mosaic = Mosaic(region, self.grid)
        return float(mosaic.areas @ self.values[mosaic.rows, mosaic.columns]) / HECTARE


class Estate:
    """Some of the stands, as a layer and as arrays, with their true totals."""

    def __init__(self, condition: str, count: int | None = None) -> None:
        path = outside.path("data/laser_stands.gpkg")
        self.layer = run("native:extractbyexpression", INPUT=path, EXPRESSION=condition)["OUTPUT"]
        if count is not None:
            ids = np.random.default_rng(0).permutation(sorted(self.layer.allFeatureIds()))
            self.layer.dataProvider().deleteFeatures(ids[count:].tolist())
        context = QgsProcessingContext()
        log = Log(Recorder())
        source = QgsProcessingUtils.variantToSource(self.layer, context)
        boundary = Boundary(source, context, log, fields=["stand"])
        self.region = boundary.region
        self.stands: Stands = StandLayer(boundary, "stand", log).stands
        self.heights = Heights.read()
        self.truths = np.array([self.heights.total(region) for region in self.stands.regions])

    def by_stand(self, kind: type[PlotDesign], size: int, replicates: int) -> list[Survey]:
        """Cruises with `size` plots a stand. Each stand's design is fitted once."""
        sizes = np.full(len(self.stands), size)
        designs = [each.design for each in draw_by_stand(self.stands, kind, sizes, 0)]
        rng = np.random.default_rng(1)
        surveys = []
        for _ in range(replicates):
            places = [design.draw(rng).xy for design in designs]
            xy = np.vstack(places)
            ids = np.repeat(self.stands.ids, [len(each) for each in places])
            surveys.append(Survey(self.heights.at(xy), xy, stands=ids))
        return surveys

    def one_sample(self, kind: type[PlotDesign], size: int, replicates: int) -> list[Survey]:
        design = kind(size).fit(self.region)
        rng = np.random.default_rng(1)
        places = [design.draw(rng).xy for _ in range(replicates)]
        return [Survey(self.heights.at(xy), xy) for xy in places]

    def judge(self, results: list[StandTotals], case: str, bars: Bars) -> str:
        """Hold all runs and all stands to the bars. A stand without an interval is not covered."""
        truth = self.truths.sum()
        wholes = [result.totals.whole for result in results]
        bias = 100 * (np.mean([each.total for each in wholes]) / truth - 1)
        covered = 100 * np.mean([each.low <= truth <= each.high for each in wholes])
        each_covered = 100 * np.mean(
            [
                each.low <= own <= each.high
                for result in results
                for each, own in zip(result.stands, self.truths)
            ]
        )
        silent = [not result.totals.warnings for result in results]
        exact = [each.total_se == 0 for result in results for each in result.stands]
        bars.check(not any(exact), f"{case}: no stand states an error of 0")
        bars.check(abs(bias) < 1, f"{case}: bias {bias:.2f} % is under 1 %")
        bars.hold(f"{case}: coverage of the whole", covered, least=LEAST_COVERAGE)
        bars.hold(f"{case}: coverage of the stands", each_covered, least=LEAST_COVERAGE)
        warned = 100 - 100 * np.mean(silent)
        return f"{bias:+.2f} / {covered:.1f} / {each_covered:.1f} / {warned:.0f}"


def check_coverage(estate: Estate, bars: Bars, replicates: int) -> None:
    rows = []
    for kind in PLOT_DESIGNS:
        row = [kind.label()]
        for size, drawn_in in ((5, None), (10, None), (10, estate.region)):
            if drawn_in is None:
                surveys = estate.by_stand(kind, size, replicates)
            else:
                surveys = estate.one_sample(kind, size * STANDS, replicates)
            results = [
                stand_totals(survey, estate.stands, kind, drawn_in=drawn_in, unit=HECTARE)
                for survey in surveys
            ]
            case = f"{kind.describe()}, {size} a stand{'' if drawn_in is None else ', one sample'}"
            row.append(estate.judge(results, case, bars))
        rows.append(row)
    print(f"zq90 in {STANDS} stands, {replicates} cruises, in percent:")
    print("bias of the whole / its coverage / the stands' coverage / runs with a warning\n")
    print_table(("Design", "5 a stand", "10 a stand", f"One sample of {10 * STANDS}"), rows)


def check_toolbox(estate: Estate, bars: Bars) -> None:
    """The two algorithms give what the simulation computes, with and without `STAND`."""
    raster = outside.path("data/laser_metrics.tif")
    for number, kind in enumerate(PLOT_DESIGNS):
        settings = {"BOUNDARY": estate.layer, "STAND": "stand"}
        plots = run("drawplots", **settings, ALLOCATION=1, SIZE=5, DESIGN=number, SEED=1)["OUTPUT"]
        plots = run("native:rastersampling", INPUT=plots, RASTERCOPY=raster, COLUMN_PREFIX="b")
        fill = {"FIELD_NAME": "v", "FIELD_PRECISION": 12, "FORMULA": "max(coalesce(b1, 0), 0)"}
        plots = run("native:fieldcalculator", INPUT=plots["OUTPUT"], **fill)["OUTPUT"]
        xy = positions(plots)
        survey = Survey(estate.heights.at(xy), xy)
        ours = stand_totals(survey, estate.stands, kind, unit=HECTARE).totals.whole
        for stand in ("stand", None):
            result = run("estimateareatotal", INPUT=plots, MARK="v", **{**settings, "STAND": stand})
            same = np.allclose([result["TOTAL"], result["TOTAL_SE"]], [ours.total, ours.total_se])
            bars.check(same, f"{kind.describe()}: the toolbox agrees, with STAND = {stand}")


def check_false_clusters(estate: Estate, bars: Bars, replicates: int = 30) -> None:
    """Our own designs, stripped of their fields, in large stands and in small ones far apart."""
    rows = []
    for name, place in (("large", estate), ("small", Estate("$area > 500 AND $area < 5000", 12))):
        stands = place.stands
        areas = dict(zip(stands.ids, stands.areas))
        alarms = []
        for kind in PLOT_DESIGNS:
            for size in (2, 5):
                for survey in place.by_stand(kind, size, replicates):
                    ids = survey.stands.tolist()
                    densities = np.array([ids.count(each) / areas[each] for each in ids])
                    alarms.append(count_clumps(survey.xy, densities) > 0)
            for size in (12, 30, 100):
                for survey in place.one_sample(kind, size, replicates):
                    even = np.full(len(survey), len(survey) / stands.area)
                    alarms.append(count_clumps(survey.xy, even) > 0)
        rows.append((f"{len(stands)} {name} stands", len(alarms), int(sum(alarms))))
        bars.check(np.mean(alarms) <= MOST_FALSE_ALARMS, f"{name} stands: few false clusters")
    print_table(("Plots that stand singly", "Draws", "Warnings of clusters"), rows)


def main(replicates: int = REPLICATES) -> int:
    start()
    bars = Bars()
    compare_with_r(bars)
    check_real_clusters(bars)
    if outside.has("data/laser_metrics.tif", "data/laser_stands.gpkg"):
        estate = Estate(f"$area > {LARGER_THAN}", STANDS)
        check_toolbox(estate, bars)
        check_false_clusters(estate, bars)
        check_coverage(estate, bars, replicates)
    return bars.verdict()


if __name__ == "__main__":
    raise SystemExit(main(*map(int, sys.argv[1:])))
