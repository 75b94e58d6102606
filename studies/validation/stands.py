"""The real stands and plots of the shared data, as arrays."""

from __future__ import annotations

import csv
from dataclasses import dataclass

import numpy as np

from tools import SHARED


@dataclass
class Stand:
    name: str
    xy: np.ndarray
    marks: np.ndarray
    diameters: np.ndarray | None


MARKS = {
    "chablais3": "height_m",
    "fennoscandia_spruce": "height_m",
    "finpines": "height_m",
    "longleaf": "dbh_cm",
    "bartlett_plots": "biomass2002_t_ha",
    "quatre_montagnes_plots": "basal_area_m2_ha",
    "kattegat": "salinity",
    "meuse": "zinc_ppm",
}


def read_table(path: str) -> dict[str, np.ndarray]:
    """The columns, as text, of a CSV file under the shared folder."""
    with (SHARED / path).open(encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    return {name: np.array(cells) for name, cells in zip(header, zip(*rows))}


def read_stand(name: str) -> Stand:
    """The rows that have a mark, and a diameter where the file has diameters."""
    table = read_table(f"data/{name}.csv")
    known = (table[MARKS[name]] != "") & (table.get("dbh_cm", table["x"]) != "")
    table = {field: cells[known] for field, cells in table.items()}
    xy = np.column_stack([table["x"], table["y"]]).astype(float)
    diameters = table["dbh_cm"].astype(float) if "dbh_cm" in table else None
    return Stand(name, xy, table[MARKS[name]].astype(float), diameters)
