"""Write the simulated example stand: 510 trees on 70 × 140 m, cruised by 3P sampling."""

from __future__ import annotations

import csv
import json

import numpy as np
from osgeo import osr

from designmap.core.sampling import Poisson

from . import ROOT

FOLDER = ROOT / "resources" / "examples"
EPSG, CORNER, SIDES, TREES = 32632, np.array([636_000, 5_006_000]), np.array([70, 140]), 510
# Share of the stems, median diameter in cm, and the height in m that the curve levels off at.
SPECIES = {"hornbeam": (0.55, 26, 30), "oak": (0.3, 38, 36), "ash": (0.15, 30, 34)}


def positions(rng: np.random.Generator) -> np.ndarray:
    """Random stems, at least 1.5 m apart."""
    xy = np.empty((0, 2))
    while len(xy) < TREES:
        point = rng.uniform(0.5, SIDES - 0.5)
        if not (np.hypot(*(xy - point).T) < 1.5).any():
            xy = np.vstack([xy, point])
    return xy[np.lexsort((xy[:, 0], xy[:, 1] // 10))]


def simulate(rng: np.random.Generator) -> dict[str, np.ndarray]:
    xy = positions(rng)
    shares, medians, tops = np.array(list(SPECIES.values())).T
    kind = rng.choice(len(SPECIES), TREES, p=shares)
    # The site is richest along a hollow in the north, and trees there are taller and thicker.
    site = 0.62 + 0.5 * np.exp(-(((xy[:, 1] - 92 - 0.35 * (xy[:, 0] - 35)) / 42) ** 2))
    dbh = np.maximum(medians[kind] * site * rng.lognormal(0, 0.24, TREES), 8)
    height = 1.3 + site * tops[kind] * (dbh / (dbh + 5.5)) ** 2 * rng.normal(1, 0.05, TREES)
    volume = 0.47 * np.pi * (dbh / 200) ** 2 * height
    estimate = np.round(height * rng.normal(0.97, 0.07, TREES))
    design = Poisson(50).fit(xy, estimate)
    selected = design.draw(rng)
    return {
        "tree": np.arange(1, TREES + 1),
        "x": (CORNER[0] + xy[:, 0]).round(2),
        "y": (CORNER[1] + xy[:, 1]).round(2),
        "species": np.array(list(SPECIES))[kind],
        "dbh_cm": dbh.round(1),
        "est_height": estimate,
        "est_volume": (volume * rng.lognormal(-0.05, 0.13, TREES)).round(2),
        "pi": design.probabilities.round(8),
        "selected": selected.astype(int),
        "design": np.full(TREES, design.code),
        "height_m": np.where(selected, height.round(1).astype(str), ""),
        "volume_m3": np.where(selected, volume.round(3).astype(str), ""),
        "true_h": height.round(1),
        "true_vol": volume.round(3),
    }


def main() -> None:
    columns = simulate(np.random.default_rng(3))
    with (FOLDER / "simulated_stand.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerows([columns, *zip(*columns.values())])
    special = {"x": "CoordX", "y": "CoordY", "species": "String", "design": "String"}
    types = [
        special.get(n, "Integer" if c.dtype.kind == "i" else "Real") for n, c in columns.items()
    ]
    (FOLDER / "simulated_stand.csvt").write_text(",".join(types) + "\n")
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(EPSG)
    (FOLDER / "simulated_stand.prj").write_text(crs.ExportToWkt() + "\n")
    ring = (CORNER + SIDES * np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]])).tolist()
    polygon = {"type": "Polygon", "coordinates": [ring]}
    boundary = {
        "type": "FeatureCollection",
        "crs": {"type": "name", "properties": {"name": f"urn:ogc:def:crs:EPSG::{EPSG}"}},
        "features": [
            {"type": "Feature", "properties": {"stand": "simulated"}, "geometry": polygon}
        ],
    }
    (FOLDER / "simulated_boundary.geojson").write_text(json.dumps(boundary) + "\n")


if __name__ == "__main__":
    main()
