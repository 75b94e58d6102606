"""`COUNTED`: which rows of a list are trees, and which are dead, felled or from another visit."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from qgis.core import QgsExpression

from ...core.arrays import Ints
from ...core.errors import InputError
from ...core.language import tr
from ...core.progress import Progress
from ...gis.crs.plane import Plane
from ...gis.read.points import PointLayer
from ...tables.words import Fate, Role, fate_of, role_of
from . import parameters as p
from .run import Run


def counted_parameter() -> Any:
    """`COUNTED`, an expression in the fields of `INPUT`."""
    help_text = tr(
        "Leaves out dead or felled trees, planting gaps or another visit: "
        '"status" IS NOT \'dead\', or "year" = 2020. The other rows are kept, without results.'
    )
    return p.expression("COUNTED", tr("Count only rows where"), help_text)


def read_counted(
    run: Run,
    fields: Sequence[str],
    progress: Progress,
    where: str = "",
    positions: bool = False,
    only: bool = False,
    name: str = "INPUT",
    plane: Plane | None = None,
) -> PointLayer:
    """Read a list as `Run.points` does, and evaluate `COUNTED`, if there is one, in the same pass.

    Args:
        only: Whether the layer is to hold the counted rows alone; dead trees among them are then
            named. If not, it holds every row, and its `counted` flags the trees.
    """
    text = run.text("COUNTED").strip() if run.given("COUNTED") else ""
    counted = run.condition(name, text, strict=True)
    states = _status_fields(run, name, text) if only else []
    layer = run.points(name, [*fields, *states], progress, where, plane, positions, counted, only)
    for field in states:
        _warn_about_dead(run, layer, field)
    if counted is None:
        return layer
    whole = layer.whole
    left_out = ~whole.counted
    undecided = np.isin(whole.ids, counted.undecided)
    advice = tr("To count rows with an empty cell, write IS NOT in place of <> or NOT IN.")
    if left_out.all():
        raise InputError(
            tr('{0} is true for no row of "{1}": {2}.').format(
                run.label("COUNTED"), layer.name, text
            ),
            advice
            if undecided.any()
            else tr("Put field names in double quotes and text in single ones, and mind capitals."),
        )
    found = tr("{setting} leaves out {rows} only because a cell is empty.")
    whole.flag("counted-empty-cell", undecided, f"{found} {advice}", setting=run.label("COUNTED"))
    run.log.info(
        tr("{0} leaves out {1:,} of the {2:,} rows.").format(
            run.label("COUNTED"), int(left_out.sum()), len(whole)
        )
    )
    return layer


def _status_fields(run: Run, name: str, expression: str) -> list[str]:
    """The fields that may tell live from dead, and that neither `COUNTED` nor `GROUP` heeds."""
    if not run.has("COUNTED"):
        return []
    heeded = {*QgsExpression(expression).referencedColumns(), run.text("GROUP")}
    heeded = set(map(str.lower, heeded))
    names = [field for field in run.source(name).fields().names() if field.lower() not in heeded]
    return [field for field in names if role_of(field) is Role.STATUS]


def _warn_about_dead(run: Run, layer: PointLayer, field: str) -> None:
    cells = layer.distinct_labels(field)
    dead = sorted(cell for cell in cells if fate_of(cell) is Fate.DEAD)
    if 0 < len(dead) < len(cells):
        flag_dead(run, layer, field, dead, np.flatnonzero(np.isin(layer.labels(field), dead)))


def flag_dead(run: Run, layer: PointLayer, field: str, states: Sequence[str], rows: Ints) -> None:
    """Name the `rows` in which a field has one of these `states`, and how to leave them out."""
    column = QgsExpression.quotedColumnRef(field)
    example = " AND ".join(f"{column} IS NOT {QgsExpression.quotedString(s)}" for s in states)
    wording = tr(
        '"{field}" says that the tree is dead or felled in {cells}. Such trees count like live '
        "ones. To leave them out, set {setting} to {example}."
    )
    layer.flag("dead-trees", rows, wording, field, setting=run.label("COUNTED"), example=example)
