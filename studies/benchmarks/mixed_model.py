"""Heights for 200,000 simulated trees in 10,000 plots, against R's lme4."""

from __future__ import annotations

import multiprocessing
import os
import resource
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np

from designmap.core.data.survey import Survey
from designmap.core.prediction import fit_map
from tools import ROOT
from tools.reporting import Bars, Miss, print_table

PLOTS = 10_000
TREES_A_PLOT = 20
HEIGHTS_A_PLOT = 3
SPECIES = 12
_KNOWN = {  # 0.5 to 1.2 were seen, and times vary by a quarter
    "time over that of lme4's fit": Miss(
        1.5, "The two take about as long, and ours also predicts, so some runs miss."
    )
}


class Result(NamedTuple):
    seconds: float
    processor_seconds: float
    rmse: float
    megabytes: float = np.nan


def inventory(plot_count: int) -> tuple[Survey, np.ndarray]:
    """Mapped trees in plots on a 200 m grid, and every tree's true height."""
    rng = np.random.default_rng(1)
    plots = np.repeat(np.arange(plot_count), TREES_A_PLOT)
    species = rng.integers(0, SPECIES, len(plots))
    ages = rng.normal(0, 0.3, plot_count)[plots]
    diameters = 22 * np.exp(ages + rng.normal(0, 0.3, len(plots)))
    sites = rng.normal(0, 0.08, plot_count)[plots] + rng.normal(0, 0.1, SPECIES)[species]
    heights = 1.3 + (diameters / (1.3 + 0.17 * diameters)) ** 2 * np.exp(sites + 0.25 * ages)
    heights *= rng.lognormal(0, 0.08, len(plots))
    centres = 200.0 * np.column_stack(divmod(plots, round(plot_count**0.5)))
    measured = np.arange(len(plots)) % TREES_A_PLOT < HEIGHTS_A_PLOT
    survey = Survey(
        np.where(measured, heights, np.nan),
        centres + rng.uniform(-10, 10, centres.shape),
        proxies=diameters,
        groups=species.astype("U2"),
        plots=plots.astype("U6"),
    )
    return survey, heights


def _ours_here(plot_count: int) -> Result:
    warm_up = inventory(300)[0]  # loads SciPy, as R has loaded lme4 before its clock starts
    fit_map(warm_up).predict_rows(warm_up)
    survey, heights = inventory(plot_count)
    start = time.perf_counter()
    processor_start = time.process_time()
    values = fit_map(survey).predict_rows(survey).value
    seconds = time.perf_counter() - start
    processor_seconds = time.process_time() - processor_start
    rmse = float(np.sqrt(np.mean((values - heights)[~survey.measured] ** 2)))
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return Result(seconds, processor_seconds, rmse, megabytes)


def ours(plot_count: int) -> Result:
    """Fit, and predict every tree with its RMSE, in a process of its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_ours_here, plot_count).result()


def lme4(plot_count: int) -> Result:
    """The fit alone."""
    environment = {**os.environ, "MORE_PACKAGES": "r-cran-lme4"}
    subprocess.run(["sh", "tools/setup.sh"], cwd=ROOT, env=environment, check=True)
    survey, heights = inventory(plot_count)
    diameters = survey.proxies[:, 0]
    plots = survey.plots.astype(int)
    means = (np.bincount(plots, diameters) / TREES_A_PLOT)[plots]
    table = [survey.marks, heights, diameters, means, survey.groups.astype(int), plots]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "trees.csv"
        header = "height,truth,dbh,plot_dbh,species,plot"
        np.savetxt(path, np.column_stack(table), "%.7g", ",", header=header, comments="")
        script = Path(__file__).with_suffix(".R")
        output = subprocess.run(["Rscript", script, path], check=True, stdout=subprocess.PIPE)
    return Result(*map(float, output.stdout.split()))


def main() -> int:
    usual = ours(PLOTS)
    large = ours(10 * PLOTS)
    peer = lme4(PLOTS)
    bars = Bars(_KNOWN)
    bars.hold("time over that of lme4's fit", usual.seconds / peer.seconds, most=1)
    bars.hold("peak MB", usual.megabytes, most=1024)
    bars.hold("RMSE over that of lme4", usual.rmse / peer.rmse, most=1.01)
    bars.hold("growth of the time with ten times the plots", large.seconds / usual.seconds, most=15)
    rows = [
        ("DesignMap: fit, predictions and RMSE", PLOTS, *usual),
        ("lme4: fit", PLOTS, *peer[:3], ""),
        ("DesignMap: fit, predictions and RMSE", 10 * PLOTS, *large),
    ]
    print_table(("Job", "Plots", "Seconds", "Processor seconds", "RMSE (m)", "Peak MB"), rows)
    return bars.verdict()


if __name__ == "__main__":
    sys.exit(main())
