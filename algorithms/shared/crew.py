"""`PLOT_RADIUS`, `FIELD_BOOK` and `REPORT`: what a crew needs to know of drawn plots."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from qgis.core import QgsGeometry, QgsLineString, QgsMultiLineString, QgsPoint

from ...core.arrays import Floats, Ints
from ...core.data.region import Region
from ...core.language import tr
from ...core.progress import Progress
from ...core.sampling import PlotDesign
from ...core.wording import figure, listing
from ...gis.crs.plane import Plane
from ...gis.crs.transform import to_degrees
from ...gis.read.boundary import Boundary
from ...report.crew import CrewPlots, crew_page, field_book
from ...report.table import Column
from . import parameters as p
from .reporting import write_report, write_workbook
from .run import Run


def radius_parameter() -> Any:
    """`PLOT_RADIUS`."""
    help_text = tr(
        "In layer units (metres for a layer in degrees), such as 11.28 m for 400 m². Plots whose "
        "circle crosses their stand's edge are named, and all get their distance from it. The "
        "draw is the same."
    )
    return p.number("PLOT_RADIUS", tr("Plot radius (to name plots at an edge)"), help_text, 0)


def crew_outputs() -> list[Any]:
    """`FIELD_BOOK` and `REPORT`."""
    book = tr("A workbook with the plots and an empty tally. Import both sheets afterwards.")
    report = p.described(p.report(), tr("One HTML file with the crew's map and list, to print."))
    return [p.workbook("FIELD_BOOK", tr("Field book"), book), report]


def edge_distances(
    xy: Floats, regions: Sequence[Region], counts: Ints, plane: Plane, progress: Progress
) -> Column:
    """The field `to_edge`, for plots that come region after region, `counts` in each."""
    distances: list[float] = []
    for region, places in zip(regions, np.split(xy, np.cumsum(counts))):
        edge = QgsMultiLineString()
        for ring in region.given_rings:
            edge.addGeometry(QgsLineString(*np.vstack([ring, ring[:1]]).T.tolist()))
        engine = QgsGeometry.createGeometryEngine(edge)
        engine.prepareGeometry()
        for x, y in places.tolist():
            progress(len(distances) / len(xy))
            distances.append(engine.distance(QgsPoint(x, y)))
    return Column("to_edge", tr("To the edge"), np.array(distances), plane.unit, decimals=1)


def write_for_crew(
    run: Run,
    columns: list[Column],
    xy: Floats,
    regions: Sequence[Region],
    boundary: Boundary,
    design: type[PlotDesign],
) -> None:
    """Name the plots at an edge, and write the field book and the report.

    Args:
        columns: The plots' fields.
        xy: Their positions in the plane.
    """
    fields = {column.name: column for column in columns}
    names = fields.get("plot_id", fields["plot"])
    plane = boundary.plane
    crs = boundary.source_crs
    radius = run.number("PLOT_RADIUS")
    at_edge = fields["to_edge"].array.data < radius if radius else np.zeros(len(xy), dtype=bool)
    if at_edge.any():
        wording = tr(
            "A circle of {0} {1} crosses the edge at these plots: {2}. Do not move them. Correct "
            "for the part outside, by the mirage or the walk-through method."
        )
        named = listing(list(map(str, names.cells(at_edge))))
        run.log.flag("plot-at-edge", wording.format(figure(radius, 4), plane.unit, named))
    if not (run.outputs.wanted("FIELD_BOOK") or run.outputs.wanted("REPORT")):
        return
    own = plane.points_to(xy, crs)
    degrees = to_degrees(own, crs, plane.context) if crs.isValid() else None
    plots = CrewPlots(names, columns, xy, own, crs.authid(), degrees, at_edge)
    summary = tr("Plots: {0:,}. Design: {1}. Random seed: {2}.").format(
        len(xy), design.describe(), run.results["SEED_USED"]
    )
    if radius:
        summary += " " + tr("Plot radius: {0} {1}.").format(figure(radius, 4), plane.unit)
    if run.outputs.wanted("FIELD_BOOK"):
        pages = field_book(plots, summary, run.log.warnings)
        write_workbook(run, "FIELD_BOOK", pages, progress=run.step(0.95, 0.98))
    if run.outputs.wanted("REPORT"):
        write_report(run, crew_page(plots, regions, summary))
