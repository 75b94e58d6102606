"""DesignMap's speed, memory and response to Cancel, beside QGIS's and GDAL's own tools.

Every job is timed around `processing.run`, files included, in a QGIS of its own. Linux only.
On the command line, name patterns to run fewer, or add `--small` for jobs A to C alone.
"""

from __future__ import annotations

import argparse
import platform
import re
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal
from qgis.core import Qgis

from designmap.core.parallel import thread_count
from tools.reporting import Bars, Miss, print_table

from . import errors
from .stands import BOTTOM, LEFT, PATTERNS, Stand, simulate
from .timing import Job, Timing, measure

_STRIPS = (2, 14)  # rows; the time for 1,000 is on the line through these two
_PAPERS = {"FUNCTION": 1, "POWER": 3, "ERROR": 1}
_NAMES = {
    "A": "A. 10,000 points to 1,000², power 3, nearest-neighbour RMSE",
    "qgis": "QGIS's IDW, power 3, no RMSE (scaled from strips)",
    "gdal3": "gdal_grid, power 3, no RMSE (scaled from strips)",
    "B": "B. As A, power 2, no RMSE",
    "gdal2": "gdal_grid, power 2 (its vectorised path)",
    "C": "C. As A, all defaults",
    "D": "D. 100,000 points to 10,000², settings of A",
    "E": "E. `predictpoints`, 1,000,000 trees, 20,000 measured, all defaults",
    "save": '"Save vector features to file" on that layer',
}
_STOP = "most seconds from Cancel to stop"
_LOOK = "most seconds without a look at Cancel"
_CLOSING = "GDAL 3.6 builds a GeoPackage's R-tree as it closes the file, which nothing interrupts."
_KNOWN = {  # 23 s at most were seen, and times vary by a quarter
    f"E: {claim}, {pattern}": Miss(29, _CLOSING) for claim in (_STOP, _LOOK) for pattern in PATTERNS
}
_MORE_WORK = (
    "The sums take half of the time. Reading, writing, leave-one-out and the RMSE, which the peer "
    "does not compute, take the rest."
)
_KNOWN |= {  # 357 and 285 were seen, less that quarter
    "A: the same, against our aim, uniform": Miss(268, _MORE_WORK),
    "A: the same, against our aim, clustered": Miss(214, _MORE_WORK),
}


@dataclass
class Result:
    """`error` is a share of the marks' range."""

    timing: Timing
    error: float | None = None


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("patterns", nargs="*", default=PATTERNS, help=" or ".join(PATTERNS))
    parser.add_argument("--small", action="store_true", help="run jobs A to C alone")
    options = parser.parse_args()
    if not set(options.patterns) <= set(PATTERNS):
        parser.error(f"the patterns are {' and '.join(PATTERNS)}")
    results = {}
    for pattern in options.patterns:
        with tempfile.TemporaryDirectory(prefix="designmap-bench-") as name:
            folder = Path(name)
            results[pattern] = _small_rasters(folder, pattern)
            if not options.small:
                results[pattern].update(_large_jobs(folder, pattern))
    processor = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    print(
        f"{thread_count()} cores of {processor[0] if processor else platform.machine()}, "
        f"QGIS {Qgis.version().split('-')[0]}, GDAL {gdal.__version__}, "
        f"Python {platform.python_version()}, NumPy {np.__version__}. "
        f"Each cell: {' / '.join(results)} points.\n"
    )
    _print_jobs(list(results.values()))
    return _print_targets(results)


def _small_rasters(folder: Path, pattern: str) -> dict[str, Result]:
    stand = simulate(folder, pattern, 10_000, 10_000, 1000)
    cubed, squared = errors.inverse_distance(3), errors.inverse_distance(2)
    results = {}
    for name, job, log_weight in (
        ("A", _raster_job(stand, _PAPERS), cubed),
        ("B", _raster_job(stand, {"FUNCTION": 1, "POWER": 2, "OUTPUT_RMSE": None}), squared),
        ("gdal2", _gdal_grid(stand, 2, 1000), squared),
        ("C", _raster_job(stand, {}), errors.automatic(stand)),
    ):
        timing = measure(job, folder / name, 3, () if name == "gdal2" else (0.1, 0.4, 0.7))
        results[name] = Result(
            timing, errors.raster_error(folder / name / "map.tif", stand, log_weight)
        )
    for name, peer in (("qgis", _qgis_idw), ("gdal3", _gdal_grid)):
        short, long = (measure(peer(stand, 3, rows), folder / name).seconds for rows in _STRIPS)
        whole = short + (long - short) * (1000 - _STRIPS[0]) / (_STRIPS[1] - _STRIPS[0])
        error = errors.raster_error(folder / name / "map.tif", stand, cubed)
        results[name] = Result(Timing([whole]), error)
    return results


def _large_jobs(folder: Path, pattern: str) -> dict[str, Result]:
    stand = simulate(folder, pattern, 100_000, 100_000, 10_000)
    timing = measure(_raster_job(stand, _PAPERS), folder / "D", 1, (0.02, 0.2))
    error = errors.raster_error(folder / "D" / "map.tif", stand, errors.inverse_distance(3))
    results = {"D": Result(timing, error)}

    stand = simulate(folder, pattern, 1_000_000, 20_000, 5000)
    layer, output = {"INPUT": stand.path}, {"OUTPUT": "trees.gpkg"}
    job = Job("predictpoints", {**layer, "MARK": "height"}, output)
    timing = measure(job, folder / "E", 1, (0.1, 0.5))
    error = errors.points_error(folder / "E" / "trees.gpkg", stand, errors.automatic(stand))
    saving = measure(Job("native:savefeatures", layer, output), folder / "save")
    return {**results, "E": Result(timing, error), "save": Result(saving)}


def _raster_job(stand: Stand, settings: dict[str, Any]) -> Job:
    files = {"OUTPUT": "map.tif", "OUTPUT_RMSE": "rmse.tif"}
    parameters = {"INPUT": stand.path, "MARK": "height", "PIXEL_SIZE": 1, "EXTENT": stand.extent()}
    wanted = {name: file for name, file in files.items() if name not in settings}
    return Job("predictraster", {**parameters, **settings}, wanted)


def _qgis_idw(stand: Stand, power: float, rows: int) -> Job:
    parameters = {
        "INTERPOLATION_DATA": f"{stand.path}::~::0::~::1::~::0",  # field 1, as points
        "DISTANCE_COEFFICIENT": power,
        "EXTENT": stand.extent(rows),
        "PIXEL_SIZE": 1,
    }
    return Job("qgis:idwinterpolation", parameters, {"OUTPUT": "map.tif"})


def _gdal_grid(stand: Stand, power: float, rows: int) -> Job:
    right, top = LEFT + stand.side, BOTTOM + stand.side
    grid = f"-txe {LEFT} {right} -tye {top} {top - rows} -outsize {stand.side} {rows}"
    parameters = {"INPUT": stand.path, "Z_FIELD": "height", "POWER": power, "EXTRA": grid}
    return Job("gdal:gridinversedistance", parameters, {"OUTPUT": "map.tif"})


def _print_jobs(patterns: list[dict[str, Result]]) -> None:
    def row(name: str) -> list[str]:
        results, ours = [pattern[name] for pattern in patterns], name.isupper()
        timings = [result.timing for result in results]
        return [
            _NAMES[name],
            _joined([timing.seconds for timing in timings]),
            _joined([t.runs[0] for t in timings]) if ours and len(timings[0].runs) > 1 else "",
            " / ".join(f"{timing.megabytes:.0f}" for timing in timings) if ours else "",
            " / ".join(f"{result.error:.0e}" for result in results if result.error is not None),
        ]

    rows = [row(name) for name in _NAMES if name in patterns[0]]
    print_table(["Job", "Seconds", "First run", "Peak MB", "Largest error"], rows)


def _print_targets(results: dict[str, dict[str, Result]]) -> int:
    bars, figures = Bars(_KNOWN), [_figures(pattern) for pattern in results.values()]
    rows = []
    for same in zip(*figures):
        claim, _, relation, limit = same[0]
        rows.append([claim, _joined([figure[1] for figure in same]), f"{relation} {limit:g}"])
        for pattern, (_, value, _, _) in zip(results, same):
            bar = {"least" if relation == "≥" else "most": limit}
            bars.hold(f"{claim}, {pattern}", value, **bar)
    print_table(["Figure", "Measured", "Target"], rows)
    return bars.verdict()


def _figures(results: dict[str, Result]) -> list[tuple[str, float, str, float]]:
    time = {name: result.timing.seconds for name, result in results.items()}
    ours = {name: result for name, result in results.items() if name.isupper()}
    figures: list[tuple[str, float, str, float]] = [
        ("A: times as fast as QGIS's IDW", time["qgis"] / time["A"], "≥", 200),
        ("A: the same, against our aim", time["qgis"] / time["A"], "≥", 500),
        ("A: times as fast as gdal_grid", time["gdal3"] / time["A"], "≥", 50),
        ("B: times as fast as gdal_grid", time["gdal2"] / time["B"], "≥", 1),
        ("C: time against A", time["C"] / time["A"], "≤", 3),
    ]
    jobs = f"A to {max(ours)}"
    worst = max(result.error or 0 for result in ours.values())
    figures += [
        (f"{jobs}: largest error", worst, "≤", 1e-6),
        (
            f"{jobs}: files left after Cancel",
            sum(r.timing.leftovers for r in ours.values()),
            "≤",
            0,
        ),
    ]
    # E's known miss must not hide a raster that is slow to cancel.
    rasters = {name: result.timing for name, result in ours.items() if name != "E"}
    figures += _cancel_figures(f"A to {max(rasters)}", list(rasters.values()))
    if "E" in results:
        figures += [
            ("D: time per cell against A", time["D"] / 100 / time["A"], "≤", 2),
            ("D: peak MB", results["D"].timing.megabytes, "≤", 1000),
            ("E: time against saving the layer", time["E"] / time["save"], "≤", 3),
            *_cancel_figures("E", [results["E"].timing]),
        ]
    return figures


def _cancel_figures(jobs: str, timings: list[Timing]) -> list[tuple[str, float, str, float]]:
    slowest = max(max(timing.cancel_delays, default=np.inf) for timing in timings)
    return [
        (f"{jobs}: {_STOP}", slowest, "≤", 1),
        (f"{jobs}: {_LOOK}", max(timing.longest_wait for timing in timings), "≤", 1),
    ]


def _joined(values: list[float]) -> str:
    return " / ".join(f"{value:,.0f}" if value >= 100 else f"{value:.3g}" for value in values)


if __name__ == "__main__":
    sys.exit(main())
