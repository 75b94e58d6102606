"""Draw sample from points."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..core.arrays import Flags
from ..core.language import tr
from ..core.sampling import Design, balance_index
from ..core.wording import figure
from ..gis.read.points import PointLayer
from ..gis.style.samples import selection_style
from ..gis.write.columns import Column
from ..gis.write.points import write_points
from .shared import parameters as p
from .shared.base import Algorithm, Group, Help
from .shared.design_block import (
    design_fields,
    design_parameters,
    drawable_rows,
    on_rows,
    read_design,
)
from .shared.run import Run


class DrawSample(Algorithm):
    ID = "drawsample"
    GROUP = Group.SAMPLE

    def displayName(self) -> str:
        return tr("Draw sample from points")

    def explain(self) -> Help:
        return Help(
            tr(
                "Chooses which trees of a list to measure. The choice is random with known "
                "probabilities, which is what makes the errors of later maps and totals believable."
            ),
            tr(
                "A point for every tree, and the sample size. The default design spreads the "
                "sample evenly over the stand. For a table without positions, choose one of the "
                "first four designs.\n\n"
                "To favour large trees, as in a 3P cruise, give a size measure: the diameter or "
                "the cruiser's estimate of each tree."
            ),
            tr(
                'Measure the trees with "selected" = 1, and keep the whole layer. "pi" is each '
                'tree\'s chance of selection; 1 means sure to measure. Keep "pi" and "design": '
                "the map and the total take the design from them.\n\n"
                "The balance index says how evenly the sample is spread: 0 is perfect, about 0.1 "
                "is well spread, and simple random samples have 0.3 or more. Do not draw again "
                "until you like the sample: that changes the probabilities."
            ),
        )

    def declare(self) -> list[Any]:
        return [
            p.table_or_points(
                "INPUT", tr("Trees"), tr("A point or a row for every tree that could be chosen.")
            ),
            *design_parameters(),
            *p.seed(),
            p.point_output(
                "OUTPUT",
                tr("All trees with the selection"),
                tr('Every input point, with "selected", "pi", "design" and perhaps "stratum".'),
            ),
            p.point_output(
                "SAMPLE",
                tr("Selected trees only"),
                tr("The list for the field crew, with the same fields."),
                optional=True,
            ),
            p.number_output("SAMPLE_SIZE", tr("Trees selected")),
            p.number_output("BALANCE_INDEX", tr("Balance index")),
        ]

    def execute(self, run: Run) -> None:
        layer = run.points("INPUT", design_fields(run), run.step(0, 0.2), positions=False)
        design = read_design(run, layer)
        chosen = design.draw(run.random(), run.step(0.2, 0.6))
        count = int(chosen.sum())
        run.results.update(SAMPLE_SIZE=count, BALANCE_INDEX=None)
        run.log.info(tr("Selected: {0:,}.").format(count))
        if count and layer.has_positions:
            index = balance_index(design.xy, design.probabilities, chosen)
            run.results["BALANCE_INDEX"] = index
            run.log.info(tr("Balance index: {0}.").format(figure(index)))
        if count == 0:
            run.log.flag(
                "empty-draw", tr("By chance no tree was selected. Raise the expected sample size.")
            )
        wording = tr('Rows without a position cannot be selected; their "pi" is empty.')
        layer.flag("not-drawable", ~drawable_rows(layer), wording)
        _write(run, layer, design, chosen)


def _write(run: Run, layer: PointLayer, design: Design, chosen: Flags) -> None:
    rows = drawable_rows(layer)
    selected = on_rows(chosen, rows).filled(False)
    columns = [
        Column("selected", tr("Selected (1 = measure)"), selected),
        Column("pi", tr("Inclusion probability"), on_rows(design.probabilities, rows)),
    ]
    if design.uses_strata:
        columns.append(Column("stratum", tr("Stratum"), on_rows(design.strata, rows)))
    columns.append(Column("design", tr("Sampling design"), np.full(len(layer), design.code)))
    for name, title, keep, progress in (
        ("OUTPUT", tr("Trees with selection"), None, run.step(0.6, 0.85)),
        ("SAMPLE", tr("Trees to measure"), selected, run.step(0.85, 1)),
    ):
        if run.outputs.wanted(name):
            names = write_points(run.outputs, name, layer, columns, progress, keep)
            sure = bool((design.probabilities == 1).any())
            style = selection_style(names["selected"], names["pi"], sure, others=keep is None)
            run.outputs.present(name, title, style if layer.has_positions else None)
