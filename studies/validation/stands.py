"""The real stands and plots of the outside data, as arrays."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from studies import outside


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


def has_stand(name: str) -> bool:
    """Whether the stand can be read. If not, it is listed as skipped."""
    return outside.has(f"data/{name}.csv")


def read_stand(name: str) -> Stand:
    """The rows that have a mark, and a diameter where the file has diameters."""
    table = outside.columns(f"data/{name}.csv")
    known = (table[MARKS[name]] != "") & (table.get("dbh_cm", table["x"]) != "")
    table = {field: cells[known] for field, cells in table.items()}
    xy = np.column_stack([table["x"], table["y"]]).astype(float)
    diameters = table["dbh_cm"].astype(float) if "dbh_cm" in table else None
    return Stand(name, xy, table[MARKS[name]].astype(float), diameters)
