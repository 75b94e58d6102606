"""The design of a tally's plots, which gives the stand table its weights and its errors."""

from __future__ import annotations

from typing import Any

import numpy as np

from ....core.arrays import Floats
from ....core.data.survey import Survey
from ....core.estimation import Inventory
from ....core.estimation.drawn import drawn_inventory
from ....core.language import tr
from ....core.progress import silent
from .. import parameters as p
from ..run import Run
from ..stands.drawn import AREA, OFFSETS, PLANNED, with_lost_plots
from ..survey.design import plot_designs
from ..survey.draw import DENSITY, Draw, find_draw
from .plots import PlotList


def design_parameters() -> list[Any]:
    """`DESIGN` and `CLUSTER`."""
    design = plot_designs().parameter(tr("Design that the plots were drawn with"))
    return [
        p.described(design, design.help(), advanced=True),
        p.field(
            "CLUSTER",
            tr("Cluster (tract) in the list of plots"),
            tr("For plots in groups around one drawn point, whose errors are otherwise too small."),
            advanced=True,
            parent="PLOTS",
        ),
    ]


def read_inventory(run: Run, plots: PlotList) -> Inventory:
    """The plots with the design that their layer records, or that the user gives."""
    layer = plots.layer
    draw = find_draw(layer, np.ones(len(layer), dtype=bool), "", (DENSITY,))
    kind = plot_designs().read(run, draw)
    cluster = run.text("CLUSTER")
    densities = drawn_densities(run, plots, draw)
    names = [] if densities is None else layer.source.fields().names()
    recorded = [name for name in (AREA, *OFFSETS) if name in names]
    more = layer
    if cluster or recorded:
        source = "PLOTS" if plots.listed else "INPUT"
        plane = layer.plane if layer.has_positions else None
        more = run.points(source, [cluster, *recorded], silent, plane=plane, positions=False)
    found = {name: more.numbers(name)[plots.rows] for name in recorded}
    found = {name: values for name, values in found.items() if np.isfinite(values).all()}
    by_stand = draw.stand and densities is not None
    survey = Survey(
        np.zeros(len(plots)),
        plots.centres(),
        probabilities=densities,
        clusters=more.labels(cluster)[plots.rows] if cluster else None,
        strata=layer.labels(draw.stand)[plots.rows] if by_stand else None,
    )
    planned = draw.planned if by_stand else PLANNED if recorded and PLANNED in names else ""
    if planned:
        survey = with_lost_plots(run, draw, survey, layer.numbers(planned)[plots.rows])
    offsets = None
    if set(OFFSETS) <= set(found) and layer.has_positions:
        offsets = np.column_stack([found[name] for name in OFFSETS]) / layer.plane.metres_per_unit
    inventory = drawn_inventory(survey, kind, found.get(AREA), offsets)
    for remark in inventory.warnings:
        run.log.info(remark)
    return inventory


def drawn_densities(run: Run, plots: PlotList, draw: Draw) -> Floats | None:
    """The sampling densities that the plots were drawn with."""
    if not (draw.proven or draw.by_stand):
        return None
    densities = np.full(len(plots), np.nan)
    if draw.probability:
        densities = plots.layer.numbers(draw.probability)[plots.rows]
    lacking = ~(densities > 0)
    if lacking.any():
        wording = tr('"{0}" is missing in {1}, so the means weigh all plots alike.')
        run.log.flag("no-density", wording.format(draw.probability or DENSITY, plots.name(lacking)))
        return None
    if not np.allclose(densities, densities[0], atol=0):
        run.log.info(tr('The means weigh each plot by 1 over its "{0}".').format(draw.probability))
    return densities
