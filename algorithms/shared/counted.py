"""`COUNTED`: which rows of a list are trees, and which are dead, felled or from another visit."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from qgis.core import QgsExpression, QgsProcessingParameterExpression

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
    parameter = QgsProcessingParameterExpression(
        "COUNTED", tr("Count only rows where"), parentLayerParameterName="INPUT", optional=True
    )
    help_text = tr(
        "Leaves out dead or felled trees, planting gaps or another visit: "
        '"status" IS NOT \'dead\', or "year" = 2020. The other rows are kept, without results.'
    )
    return p.described(parameter, help_text)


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
    if undecided.any():
        found = tr("{0} leaves out {1} only because a cell is empty.").format(
            run.label("COUNTED"), whole.name_rows(undecided)
        )
        run.log.flag("counted-empty-cell", f"{found} {advice}", np.flatnonzero(undecided))
    run.log.info(
        tr("{0} leaves out {1:,} of the {2:,} rows.").format(
            run.label("COUNTED"), int(left_out.sum()), len(whole)
        )
    )
    return layer


def _status_fields(run: Run, name: str, expression: str) -> list[str]:
    """The fields that may tell live from dead, and that neither `COUNTED` nor `GROUP` heeds."""
    if run.algorithm.parameterDefinition("COUNTED") is None:
        return []
    heeded = {*QgsExpression(expression).referencedColumns(), run.text("GROUP")}
    heeded = set(map(str.lower, heeded))
    names = [field for field in run.source(name).fields().names() if field.lower() not in heeded]
    return [field for field in names if role_of(field) is Role.STATUS]


def _warn_about_dead(run: Run, layer: PointLayer, field: str) -> None:
    cells = layer.distinct_labels(field)
    dead = sorted(cell for cell in cells if fate_of(cell) is Fate.DEAD)
    if not 0 < len(dead) < len(cells):
        return
    rows = np.flatnonzero(np.isin(layer.labels(field), dead))
    column = QgsExpression.quotedColumnRef(field)
    condition = " AND ".join(f"{column} IS NOT {QgsExpression.quotedString(c)}" for c in dead)
    wording = tr(
        '"{0}" says that the tree is dead in {1}. Such trees count like live ones. To leave them '
        "out, set {2} to {3}."
    )
    found = wording.format(field, layer.name_rows(rows, field), run.label("COUNTED"), condition)
    run.log.flag("dead-trees", found, rows)
