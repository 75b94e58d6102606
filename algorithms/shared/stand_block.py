"""Stand means of a survey's values, with their warnings, for any algorithm that writes them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from ...core.arrays import Flags
from ...core.data.grid import Bounds
from ...core.data.stands import Stands, stand_title
from ...core.data.survey import Survey
from ...core.errors import LimitError
from ...core.findings import Finding
from ...core.language import tr
from ...core.limits import MAX_CELLS
from ...core.progress import Progress
from ...core.stand_means import Rasters, StandRasters, findings, predict_stand_values
from ...core.stand_means.register import StandPredictor
from ...core.wording import listing, quoted_listing
from ...gis.crs.plane import Plane
from ...gis.read.stack import RasterStack
from ...gis.read.zonal import in_crs_of
from ...report.stand_means import StandSummary, StandValue
from .raster_block import plot_radius
from .run import Run

_CELL_DECIMALS = 6  # rounding in the coordinates must not add a row or a column
_USUAL_PLOT = 400  # m², where no radius is given; it matters only to stands of a few plots' size


def predict_values(
    run: Run,
    plots: Survey,
    stands: Stands,
    stack: RasterStack | None,
    plane: Plane,
    progress: Progress,
    predictors: Sequence[StandPredictor],
    confidence: float,
) -> list[StandValue]:
    """Each variable from the `plots` that have it. Their proxies are the bands of the `stack`."""
    surveys = map(plots.of_variable, range(len(plots.variables)))
    samples = [survey.subset(survey.measured & survey.located) for survey in surveys]
    plot_area = math.pi * plot_radius(run, plane) ** 2
    results = predict_stand_values(
        samples,
        stands,
        None if stack is None else _cells_of(stack, stands),
        predictors=predictors,
        plot_area=plot_area or _USUAL_PLOT / plane.metres_per_unit**2,
        confidence=confidence,
        progress=progress,
    )
    return list(map(StandValue, plots.variables, samples, results))


def warn_about_values(run: Run, summary: StandSummary, plots: Survey, all_visited: bool) -> None:
    """Warn about each. If the `plots` were `all_visited`, one that lacks a value has no trees."""
    values = summary.values
    name = partial(_name_stands, run, summary.names)

    def about(value: StandValue, treeless: Flags) -> Iterator[Finding]:
        homes = summary.stands.members(plots.xy[treeless]) if treeless.any() else []
        bare = np.array([len(rows) > 0 for rows in homes])
        if bare.any():
            wording = tr(
                "Plots without trees, and so without this value, lie in {0}. The mean there is "
                "what plots with trees would show, and does not hold for bare ground."
            )
            yield Finding("treeless-plots", wording.format(name(bare)))
        yield from findings.about_plots(value.means, value.sample.marks)
        yield from findings.about_register(value.means, name)
        if summary.proxies:
            yield from findings.about_rasters(value.means, name)

    treeless = np.isnan(plots.values.T) & all_visited
    run.warn_by_value({v.variable.name: list(about(v, rows)) for v, rows in zip(values, treeless)})


def _name_stands(run: Run, names: Sequence[str], chosen: Flags) -> str:
    titles = [stand_title(names[stand]) for stand in np.flatnonzero(chosen)]
    if run.given("STAND"):
        wording = tr("stand {0}") if len(titles) == 1 else tr("stands {0}")
        return wording.format(quoted_listing(titles))
    wording = tr("the stand in row {0}") if len(titles) == 1 else tr("the stands in rows {0}")
    return wording.format(listing(titles))


def _cells_of(stack: RasterStack, stands: Stands) -> StandRasters:
    """The stack on its finest raster's own cells, of which only those in the stands are read."""
    finest = stack.finest(stands.bounds)
    box = Bounds.around(finest.in_cells(stands.edges.starts).round(_CELL_DECIMALS))
    left, top = math.floor(box.left), math.floor(box.bottom)
    grid = finest.bands.grid.window(
        top, left, math.ceil(box.top) - top, math.ceil(box.right) - left
    )
    cells = RasterStack([(in_crs_of(finest, reader), bands) for reader, bands in stack.rasters])
    rasters = Rasters(
        grid,
        cells.on_grid,
        stack.radius,
        lambda xy: finest.in_cells(xy) - (left, top),
        stack.powers,
    )
    cut = StandRasters(stands, rasters)
    if cut.cell_count > MAX_CELLS:
        raise LimitError(
            tr('The stands cover {0:,.0f} cells of "{1}"; the limit is {2:,}.').format(
                cut.cell_count, finest.name, MAX_CELLS
            ),
            tr("Predict one district at a time, or average the raster to larger cells first."),
        )
    return cut
