"""The made-up stand of ten trees in tests/data/field_files, and its known predictions."""

import csv
from pathlib import Path

import numpy as np
from osgeo import osr

from tests.support import Recorder, column, run

FILES = Path(__file__).parent / "data" / "field_files"
_ROWS = list(csv.DictReader((FILES / "clean.csv").read_text(encoding="utf-8").splitlines()))
XY = np.array([(float(row["x"]), float(row["y"])) for row in _ROWS])
HEIGHTS = [float(row["height"]) if row["height"] else None for row in _ROWS]
UNMEASURED = [1, 4, 7]
PREDICTED = [24.2415, 23.1246, 22.5464]
RMSE = [0.0415, 3.3754, 2.7536]


def predict(layer, **settings):
    """The output of the papers' predictor, and the run's warnings as one text."""
    log = Recorder()
    settings = {"MARK": "height", "FUNCTION": 1, "POWER": 3, "ERROR": 1, **settings}
    return run("predictpoints", log, INPUT=layer, **settings)["OUTPUT"], " ".join(log.warnings)


def assert_known(output, field="pred"):
    np.testing.assert_allclose(column(output, field)[UNMEASURED], PREDICTED, atol=1e-3)
    np.testing.assert_allclose(column(output, "rmse")[UNMEASURED], RMSE, atol=1e-3)


def reprojected(xy, source, target):
    systems = [osr.SpatialReference(), osr.SpatialReference()]
    for system, code in zip(systems, (source, target)):
        system.ImportFromEPSG(code)
        system.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return np.array(osr.CoordinateTransformation(*systems).TransformPoints(xy.tolist()))[:, :2]
