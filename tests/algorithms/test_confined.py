"""The toolbox on a machine that lacks a library or memory."""

import json
import subprocess
import sys

import pytest

from tests.whole_toolbox import SETTINGS
from tools import ROOT

EVERY_JOB = [(name, {}) for name in SETTINGS]


def confined(**orders):
    command = [sys.executable, "-m", "tests.confined", json.dumps(orders)]
    finished = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=300)
    assert finished.returncode == 0, finished.stderr
    return json.loads(finished.stdout.splitlines()[-1])


def test_without_scipy_the_toolbox_loads_and_says_how_to_get_it():
    result = confined(jobs=EVERY_JOB, blocked="scipy")
    outcomes = dict(zip(SETTINGS, result["outcomes"]))
    assert all(word in result["notice"] for word in ("SciPy", "Windows", "macOS", "apt install"))
    assert set(outcomes.values()) == {"done", result["notice"]}
    assert outcomes["importtable"] == "done"


def test_everything_works_without_gdal_array(tmp_path):
    raster = str(tmp_path / "height.tif")
    with_rasters = [
        ("predictraster", {"OUTPUT": raster}),
        ("predictraster", {"PROXY_RASTER": raster}),
        ("drawplots", {"MEAN_RASTER": raster, "DENSITY_RASTER": "TEMPORARY_OUTPUT"}),
    ]
    result = confined(jobs=EVERY_JOB + with_rasters, blocked="osgeo.gdal_array")
    assert (set(result["outcomes"]), result["notice"]) == ({"done"}, "")


@pytest.mark.skipif(sys.platform != "linux", reason="caps the address space")
def test_under_a_memory_cap_large_jobs_are_refused_and_the_next_one_runs():
    expected = [
        ("predictraster", {"PIXEL_SIZE": 1e-4}, "larger pixel size"),
        ("predictraster", {"PIXEL_SIZE": 1e-300}, "larger pixel size"),
        ("simulatepopulation", {"SIZE": 2 * 10**9}, "limit"),
        ("drawplots", {"SIZE": 2 * 10**9}, "plots are more than the limit of 1,000,000."),
        ("simulatedesign", {"REPLICATES": 2 * 10**9}, "limit"),
        ("variogram", {"BINS": 2 * 10**9}, "BINS"),
        ("simulatepopulation", {"SIZE": 19 * 10**6}, "ran out of memory"),
        ("predictraster", {}, "done"),
    ]
    jobs = [job[:2] for job in expected]
    for job, outcome in zip(expected, confined(jobs=jobs, spare_megabytes=250)["outcomes"]):
        assert job[2] in outcome, job
