"""Predictions, through the toolbox, against those of R's gstat."""

from __future__ import annotations

import sys

import numpy as np

from designmap.core.prediction import Function, Method, Sample, fit_map
from studies import outside
from tests.support import cells, column, point_layer, run
from tools import qgis_session
from tools.reporting import Bars, print_table

from .stands import read_stand

LONGLEAF = {
    "power2": {"FUNCTION": 1, "POWER": 2},
    "power3": {"FUNCTION": 1, "POWER": 3},
    "power3_nearest8": {"FUNCTION": 1, "POWER": 3, "NEIGHBOURS": 8},
    "nearest": {"FUNCTION": 3},
}


def longleaf() -> dict[str, float]:
    stand, oracle = read_stand("longleaf"), outside.columns("oracles/longleaf_idw.csv")
    layer = point_layer(stand.xy, id=range(1, len(stand.xy) + 1), dbh=stand.marks)
    differences = {}
    for name, settings in LONGLEAF.items():
        results = run("predictpoints", INPUT=layer, MARK="dbh", MEASURED="id % 10 = 0", **settings)
        ours = column(results["OUTPUT"], "pred")[oracle["id"].astype(int) - 1]
        differences[f"longleaf, {name}"] = np.abs(ours - oracle[name].astype(float)).max()
    return differences


def meuse() -> dict[str, float]:
    stand = read_stand("meuse")
    marks = np.log(stand.marks)
    theirs = outside.columns("oracles/meuse_leave_one_out.csv")["idw_power3"].astype(float)
    ours = fit_map(Sample(stand.xy, marks), Method(Function.INVERSE_DISTANCE)).held_out
    table = run("comparemethods", INPUT=point_layer(stand.xy, z=marks), MARK="z")["OUTPUT"]
    rmse = dict(zip(cells(table, "method"), cells(table, "rmse")))["Inverse distance with power 3"]
    return {
        "meuse, leave-one-out": np.abs(ours - theirs).max(),
        "meuse, RMSE in comparemethods": abs(rmse - np.sqrt(np.mean((theirs - marks) ** 2))),
    }


def main() -> int:
    qgis_session.start()
    bars, differences = Bars(), {**longleaf(), **meuse()}
    print_table(["Against gstat", "Largest difference"], differences.items())
    for name, difference in differences.items():
        bars.check(difference <= 1e-9, name)
    return bars.verdict()


if __name__ == "__main__":
    sys.exit(main())
