"""Rasters for a total from plots: their values at the plots, and their means over the stands."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ....core.arrays import Floats
from ....core.errors import InputError
from ....core.estimation import Totals
from ....core.language import tr
from ....core.progress import Progress, part
from ....core.wording import figure
from ....gis.read.stack import RasterStack
from ....report.regression import gain_in_words
from ..raster_block import LITTLE_DATA, with_rasters
from ..run import Run
from .placing import PlacedPlots

_FEW_GAPS = 0.95  # of the area with data: canopy models have a few percent of empty cells anyway


def with_stack(
    run: Run, placed: PlacedPlots, stack: RasterStack | None, progress: Progress
) -> tuple[PlacedPlots, Floats | None]:
    """The plots with the bands as proxies, and each band's mean by stand or over the boundary."""
    if stack is None:
        return placed, None
    sample = placed.sample
    values = np.where(placed.inside[:, None], sample.survey.values, np.nan)
    counted = sample.survey.replace(marks=values[:, 0], further=values[:, 1:])
    read = with_rasters(run, replace(sample, survey=counted), stack, part(progress, 0, 0.2))
    survey = placed.survey.replace(proxies=read.survey.proxies[placed.inside])
    regions = [placed.boundary.region] if placed.stands is None else placed.stands.stands.regions
    found = stack.over(regions, part(progress, 0.2, 1))
    _check_cover(run, placed, stack, found.shares)
    return replace(placed, sample=replace(sample, bands=stack.names), survey=survey), found.means


def log_regression(run: Run, totals: Totals, mark: str) -> None:
    """Say what the rasters gained for a value, and which rows do not add up."""
    if totals.plots_alone is None:
        return
    gain = f'"{mark}": {gain_in_words(totals)}'
    if totals.whole.total_se > totals.plots_alone.total_se:
        run.log.flag("rasters-no-gain", gain)
    else:
        run.log.info(gain)
    if run.text("STAND") and run.text("DOMAIN"):
        run.log.flag(
            "domains-without-rasters",
            tr(
                "The subgroups within a stand come from its plots alone, without the rasters, so "
                "they do not add up to the stand's own row."
            ),
        )


def _check_cover(run: Run, placed: PlacedPlots, stack: RasterStack, shares: Floats) -> None:
    """Name the band with the most gaps, and the stands that lack much of one."""
    stands = None if placed.stands is None else placed.stands.stands
    covered = np.average(shares, axis=0, weights=None if stands is None else stands.areas)
    worst = int(covered.argmin())
    if not covered[worst] > 0:
        raise InputError(
            tr('The raster "{0}" has no data inside "{1}".').format(
                stack.names[worst], placed.boundary.name
            ),
            tr("Choose a raster of this area, and check the CRS of both layers."),
        )
    if covered[worst] < _FEW_GAPS:
        run.log.flag(
            "gaps-in-area",
            tr(
                'The raster "{0}" has no data in {1} % of the area. That part is taken to be like '
                "the rest, as far as plots in it do not show otherwise. If it is not forest and "
                "got no plots, cut it out of the boundary."
            ).format(stack.names[worst], figure(100 * (1 - covered[worst]), 2)),
        )
    scant = shares.min(axis=1) < LITTLE_DATA
    if stands is not None and scant.any():
        wording = tr("The rasters cover under {0:.0f} % of these stands, and help less there: {1}.")
        run.log.flag("gaps-in-stand", wording.format(100 * LITTLE_DATA, stands.name(scant)))
