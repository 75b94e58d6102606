"""Every algorithm's job on a layer with empty cells; as a script, with NULL as None.

Under Qt 6, QGIS's NULL is None and empty cells arrive as None. No such build can be installed
here, so this is an imitation: it changes the QGIS at hand in those two ways, before DesignMap is
imported, and therefore needs a process of its own.
"""

import json
import sys
from pathlib import Path
from unittest import mock

import numpy as np
import qgis.core
from qgis.PyQt import QtCore


def make_null_none():
    def plain(value):
        if type(value) in (list, tuple):
            return type(value)(map(plain, value))
        return None if isinstance(value, QtCore.QVariant) and value.isNull() else value

    def patch(owner, name):
        method = getattr(owner, name)
        setattr(owner, name, lambda *arguments: plain(method(*arguments)))

    qgis.core.NULL = QtCore.NULL = None
    for name in ("__getitem__", "attribute", "attributes"):
        patch(qgis.core.QgsFeature, name)
    qgis.core.QgsFeature.__iter__ = lambda feature: iter(feature.attributes())
    patch(qgis.core.QgsExpression, "evaluate")
    patch(qgis.core.QgsProperty, "value")


def outcomes():
    """Each job's numbers, texts and layers, or the error with which it refuses empty cells."""
    from tests import whole_toolbox

    with_gaps = whole_toolbox.HEIGHTS.copy()
    with_gaps[3::9] = np.nan
    with mock.patch.object(whole_toolbox, "HEIGHTS", with_gaps):
        found = {name: _outcome(name) for name in whole_toolbox.SETTINGS}
    cruise = {"INPUT": _drawn_cruise(), "PROXY": "dbh", "GROUP": "species", "DOMAIN": "species"}
    for name in whole_toolbox.SETTINGS:
        if "MARK" in whole_toolbox.definitions(name):
            found[f"{name} on a cruise"] = _outcome(name, **cruise)
    return found


def _drawn_cruise():
    """A sample that carries its design, with empty cells in every field that is filled by hand."""
    from tests.support import point_layer, run
    from tests.whole_toolbox import HEIGHTS, XY

    rows = range(len(XY))
    trees = point_layer(
        XY,
        height=[None if row % 9 == 3 else HEIGHTS[row] for row in rows],
        dbh=[None if row == 3 else 1.5 * HEIGHTS[row] + row % 3 for row in rows],
        species=[("ash", "oak", None)[row % 3] for row in rows],
    )
    return run("drawsample", INPUT=trees, SIZE=25, SEED=1)["OUTPUT"]


def _outcome(name, **changes):
    from tests.whole_toolbox import run_job

    try:
        return {key: _contents(value) for key, value in run_job(name, **changes).items()}
    except qgis.core.QgsProcessingException as error:
        return str(error)


def _contents(result):
    from tests.support import cells, read_raster

    if isinstance(result, qgis.core.QgsVectorLayer):
        return {field: repr(cells(result, field)) for field in result.fields().names()}
    if isinstance(result, str) and Path(result[:250]).is_absolute():
        return repr(read_raster(result).values.tolist()) if result.endswith(".tif") else "a file"
    return repr(result)


if __name__ == "__main__":
    make_null_none()
    from tools import qgis_session  # makes `designmap` importable

    qgis_session.start()
    from tests.support import point_layer

    empty = next(point_layer([(0, 0)], height=[None]).getFeatures())["height"]
    Path(sys.argv[1]).write_text(json.dumps({"empty": repr(empty), **outcomes()}), encoding="utf-8")
