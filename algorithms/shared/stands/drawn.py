"""What drawn plots record of their area and their number, and the plots that were lost since."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ....core.arrays import Floats, Ints
from ....core.data.ids import distinct
from ....core.data.region import Region
from ....core.data.stands import stand_title
from ....core.data.survey import Survey
from ....core.estimation.drawn import for_plots_at_hand
from ....core.language import tr
from ....core.sampling import PLOT_DESIGNS, PlotDesign
from ....core.sampling.plots import Plots
from ....core.wording import listing
from ....gis.crs.plane import Plane
from ....gis.write.columns import Column
from ..run import Run
from ..survey.draw import Draw

AREA = "drawn_area"
PLANNED = "planned"
OFFSETS = ("to_mid_x", "to_mid_y")
"""In metres, and not as coordinates, so that they outlast a reprojection."""


def area_columns(
    kind: type[PlotDesign],
    plots: Plots,
    regions: Sequence[Region],
    counts: Ints,
    plane: Plane,
    by_stand: bool,
) -> list[Column]:
    """What the design needs to know of the `regions`, which got `counts` of the plots each.

    With a fixed number and an even density, that density tells it all.
    """
    numbers = np.repeat(np.arange(len(regions)), counts)
    areas = np.array([region.area for region in regions])[numbers]
    if kind.fixed_size and np.allclose(areas * plots.density, counts[numbers]):
        return []
    columns = [Column(AREA, tr("Area drawn in (square units)"), areas)]
    if kind.fixed_size and not by_stand:
        columns.append(Column(PLANNED, tr("Plots planned"), counts[numbers]))
    elif kind.uses_positions and not kind.fixed_size:
        offsets = np.array([region.centre for region in regions])[numbers] - plots.xy
        labels = tr("East to that area's centre (m)"), tr("North to that area's centre (m)")
        columns += map(Column, OFFSETS, labels, offsets.T * plane.metres_per_unit)
    return columns


def has_fixed_size(draw: Draw) -> bool:
    """Whether the number of plots was not left to chance."""
    return all(kind.fixed_size for kind in PLOT_DESIGNS if kind.code in draw.codes)


def with_lost_plots(run: Run, draw: Draw, survey: Survey, planned: Floats) -> Survey:
    """`for_plots_at_hand`, with a warning of lost plots unless chance decides their number."""
    survey, short = for_plots_at_hand(survey, planned)
    if short.any() and has_fixed_size(draw):
        found = tr("There are {0:,} plots, of {1:,.0f} drawn.").format(len(survey), planned[0])
        if survey.strata is not None:
            names = [f'"{stand_title(name)}"' for name in distinct(survey.strata[short])[0]]
            wording = tr('These stands have fewer plots than "{0}" says were drawn: {1}.')
            found = wording.format(draw.planned, listing(names))
        outcome = tr(
            "The others stand in for them. If the missing plots had no trees, the result is too "
            "high until you add them with the value 0."
        )
        run.log.flag("lost-plots", f"{found} {outcome}")
    return survey
