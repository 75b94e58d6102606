"""A small job for every algorithm, so that one test can try a case on all of them."""

import atexit
import resource
import shutil
import tempfile
from contextlib import contextmanager
from functools import cache

import numpy as np
from qgis.core import QgsApplication, QgsVectorLayer

from tests.forest import cell_centres, cones
from tests.support import point_layer, polygon_layer, run, write_raster

CORNER = np.array([650_000.0, 5_005_000.0])
_rng = np.random.default_rng(8)
XY = CORNER + _rng.uniform(1, 99, (40, 2))
HEIGHTS = (15 + 0.1 * (XY - CORNER)[:, 0] + _rng.normal(size=40)).round(1)
_TRUE_HEIGHTS = HEIGHTS  # tests replace the others

_MARKED = {"MARK": "height"}
SETTINGS = {
    "predictpoints": {**_MARKED, "MEASURED": "$id % 4 <> 1"},
    "predictraster": {**_MARKED, "PIXEL_SIZE": 10},
    "predictstands": _MARKED,
    "findtrees": _MARKED,
    "comparemethods": _MARKED,
    "drawsample": {"SIZE": 8, "SIZE_FIELD": "height"},
    "drawplots": {"SIZE": 8},
    "estimatetotal": {**_MARKED, "POPULATION_SIZE": 400},
    "estimateareatotal": _MARKED,
    "simulatepopulation": {"SIZE": 30},
    "simulatedesign": {**_MARKED, "SIZE": 12, "REPLICATES": 5, "FUNCTION": 1},
    "designmoments": {**_MARKED, "SIZE": 12},
    "variogram": _MARKED,
    "selectionbias": _MARKED,
    "importtable": {"CRS": "EPSG:32632"},
    "placetrees": {"PLOT": "plot", "BEARING": "height", "DISTANCE": "height"},
    "summariseplots": {"PLOT": "plot", "DIAMETER": "height", "PLOT_SIZE": 100},
    "compileinventory": {"PLOT": "plot", "DIAMETER": "height", "PLOT_SIZE": 100},
}


def definitions(name):
    algorithm = QgsApplication.processingRegistry().algorithmById(f"designmap:{name}")
    return {parameter.name(): parameter for parameter in algorithm.parameterDefinitions()}


def output_suffixes(name):
    """A file's extension for each output."""
    usual = {"sink": "gpkg", "rasterDestination": "tif"}
    return {
        key: usual.get(parameter.type()) or parameter.defaultFileExtension()
        for key, parameter in definitions(name).items()
        if parameter.isDestination()
    }


def square(corner=CORNER, side=100):
    ring = corner + side * np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)])
    return f"POLYGON(({', '.join(f'{x} {y}' for x, y in ring)}))"


@cache
def _canopy():
    """The trees as cones, a little too low."""
    folder = tempfile.mkdtemp()
    atexit.register(shutil.rmtree, folder)
    cells = cones(XY - CORNER, 0.95 * _TRUE_HEIGHTS + np.cos(XY[:, 1]), cell_centres(200, 200))
    return write_raster(f"{folder}/canopy.tif", cells, CORNER[0], CORNER[1] + 100, 0.5)


def run_job(name, log=None, **changes):
    """Run an algorithm's job, with those of the `changes` that it has parameters for."""
    job = {"INPUT": point_layer(XY, height=HEIGHTS), "SEED": 1, **SETTINGS[name]}
    if name == "importtable":
        job["INPUT"] = __file__.replace("whole_toolbox.py", "data/field_files/clean.csv")
    if name in ("drawplots", "estimateareatotal"):
        job["BOUNDARY"] = polygon_layer(square())
    if name == "predictstands":
        job["STANDS"] = polygon_layer(square(side=50), square(CORNER + 50, 50))
    if name == "findtrees":
        job["CANOPY"] = _canopy()
    if name == "compileinventory":
        job["STANDS"] = polygon_layer(square())
    job.update(changes)
    known = definitions(name)
    if "PLOT" in SETTINGS[name]:
        job = as_tally(job)
    return run(name, log, **{key: value for key, value in job.items() if key in known})


def as_tally(job):
    """The job with its trees dealt into eight plots, and with its mark as every measurement."""
    job = dict(job)
    if isinstance(job["INPUT"], QgsVectorLayer):
        numbering = {"FIELD_NAME": "plot", "MODULUS": 8}
        job["INPUT"] = run("native:addautoincrementalfield", INPUT=job["INPUT"], **numbering)[
            "OUTPUT"
        ]
    if "MARK" in job:
        job.update({key: job["MARK"] for key, value in job.items() if value == "height"})
        job.update(VALUES=[job["MARK"]], GROUP=job.get("DOMAIN"))
    return job


def contents(folder):
    return {p.name: p.read_bytes() if p.is_file() else None for p in folder.iterdir()}


@contextmanager
def full_disk(room):
    """No file can grow past `room` bytes: writes fail part-way, as on a full disk."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
