"""What the values of a plot are called, and their units."""

from __future__ import annotations

from dataclasses import replace

from ..data.variables import Evidence, Quantity, Variable
from ..language import tr
from .units import Units

VOLUME = "volume"
"""The name of the volume among a tally's values, and of its field."""


def plot_variables(units: Units) -> dict[str, Variable]:
    """The values that every tally gives, by their names in `PlotValues`."""
    names = units.names
    rows = (
        ("trees", Quantity.OTHER, "", tr("Trees tallied")),
        ("stems", Quantity.PER_AREA, f"/{names.area}", tr("Stems")),
        ("basal", Quantity.PER_AREA, names.basal, tr("Basal area")),
        ("dq", Quantity.DIAMETER, names.diameter, tr("Quadratic mean diameter")),
        ("h_lorey", Quantity.STAND_HEIGHT, names.height, tr("Lorey's height")),
        ("h_top", Quantity.STAND_HEIGHT, names.height, tr("Top height")),
        ("h_top_rmse", Quantity.OTHER, names.height, tr("Error of top height (RMSE)")),
    )
    return {name: Variable(name, kind, unit, title=title) for name, kind, unit, title in rows}


def tree_volume(units: Units) -> Variable:
    """A tree's volume, in m³ or ft³."""
    return Variable(VOLUME, Quantity.VOLUME, f"{units.names.length}³", title=tr("Volume"))


def per_area(of_trees: Variable, area: str) -> Variable:
    """A value of trees, summed per "ha" or "ac"."""
    unit = f"{of_trees.unit.partition('/')[0]}/{area}"
    return replace(of_trees, kind=Quantity.PER_AREA, unit=unit, decided=Evidence.RECORDED)
