"""Rasters as proxies: `PROXY_RASTERS`, `PLOT_RADIUS`, and the single `PROXY_RASTER`."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np
from qgis.core import QgsRasterLayer

from ...core.arrays import Flags, Floats
from ...core.errors import InputError
from ...core.language import tr
from ...core.progress import Progress
from ...core.sampling import PLOT_DESIGNS
from ...core.wording import quoted_listing
from ...gis.crs.plane import Plane
from ...gis.read.points import PointLayer
from ...gis.read.raster import Footprints, RasterReader
from ...gis.read.sources import layers_of
from ...gis.read.stack import RasterStack
from ...tables.record import RowsAre
from . import parameters as p
from .run import Run
from .survey.reader import SurveyLayer

LITTLE_DATA = 0.75
"""A plot with data under a smaller share of it is named. Canopy models have a few percent of
empty cells anyway, and a plot that lacks a quarter lies over an edge or a hole."""

_SMALLEST_PLOT = 10
"""Metres across; few plots are under 100 m²."""

_AUTOMATIC = 0
MEAN_ALONE = 1


def raster_parameters() -> list[Any]:
    """`PROXY_RASTERS` and `PLOT_RADIUS`."""
    return [
        p.raster_layers(
            "PROXY_RASTERS",
            tr("Rasters known everywhere (e.g. canopy height model, laser metrics)"),
            tr(
                "Rasters that go with the measured value: every band of each becomes a predictor. "
                "They may differ in cell size and CRS. They must hold quantities, not class codes."
            ),
        ),
        p.number(
            "PLOT_RADIUS",
            tr("Plot radius (0 = the cell under the point)"),
            tr(
                "The rasters are averaged within this distance of each point, in layer units "
                "(metres for a layer in degrees). For plots give their radius, such as 11.28 m "
                "for 400 m². Plot values from a tally know theirs, so leave it empty. For single "
                "trees leave it empty too, or give a crown's radius."
            ),
            optional=True,
        ),
    ]


def summary_parameter(default: int = _AUTOMATIC) -> Any:
    """`RASTER_SUMMARY`, which `read_stack` reads."""
    return p.choice(
        "RASTER_SUMMARY",
        tr("Summary of a canopy height model"),
        tr(
            "A plot's mean mixes the trees' height with the gaps between them. Automatic also "
            "takes the upper canopy, which follows the taller crowns, from a raster that looks "
            "like a canopy model with cells of up to 5 m. Single trees get the highest cell within "
            "1.5 m. A model that you choose yourself gets the mean alone."
        ),
        [tr("Automatic: the mean and the upper canopy"), tr("The mean alone")],
        default=default,
        advanced=True,
    )


def plot_radius(run: Run, plane: Plane) -> float:
    """In the plane's unit: the user's, or else that of the plots which `INPUT` records, or 0."""
    if run.given("PLOT_RADIUS"):
        return run.number("PLOT_RADIUS")
    return math.sqrt(run.meaning().plot_area / math.pi) / plane.metres_per_unit


def read_stack(run: Run, plane: Plane, measured: Floats, trees: bool = False) -> RasterStack | None:
    """The rasters that the user gave, if any. No band is taken twice.

    Args:
        measured: The sample's positions, around which a canopy model is told from other rasters.
        trees: Whether the points may be single trees.
    """
    radius = plot_radius(run, plane)
    rasters: dict[str, tuple[RasterReader, list[int]]] = {}
    for name in ("PROXY_RASTER", "PROXY_RASTERS"):
        for layer in raster_layers(run, name):
            reader = RasterReader(layer, plane)
            bands = [1] if name == "PROXY_RASTER" else reader.bands.numbers
            rasters[layer.source()] = (reader, bands)
            reader.bands.report_to(run.log)
            if any(map(reader.bands.holds_classes, bands)):
                run.log.flag(
                    "raster-classes",
                    tr(
                        '"{0}" seems to hold class codes, which are taken as quantities here. '
                        "Where the dialog has rasters of classes, under Advanced, give it there. "
                        "Otherwise make a raster of 0 and 1 for each class that matters."
                    ).format(reader.name),
                )
    if not rasters:
        if radius and run.given("PLOT_RADIUS"):
            sentence = tr("{0} has no effect without a raster.").format(run.label("PLOT_RADIUS"))
            run.log.flag("radius-without-raster", sentence)
        return None
    stack = RasterStack(list(rasters.values()), radius)
    names = quoted_listing(stack.names)
    if radius and not run.given("PLOT_RADIUS"):
        wording = tr("The plots measure {0:g} m², as the layer says. To overrule that, set {1}.")
        run.log.info(wording.format(run.meaning().plot_area, run.label("PLOT_RADIUS")))
    if radius:
        reading = tr("Averaged within {0:g} {1} of each point: {2}.")
        run.log.info(reading.format(radius, plane.unit, names))
    elif run.given("PROXY_RASTERS"):
        run.log.info(tr("Read in the cell under each point: {0}.").format(names))
    if run.choice("RASTER_SUMMARY") == MEAN_ALONE:
        return stack
    trees = trees and run.meaning().rows is not RowsAre.PLOTS
    return _choose_summary(
        run, stack, stack.with_upper_canopy(measured, 1 / plane.metres_per_unit, trees)
    )


def _choose_summary(run: Run, plain: RasterStack, fuller: RasterStack) -> RasterStack:
    """The stack with the upper canopy, unless the user has set a model for the `plain` one."""
    if fuller is plain:
        return plain
    name = fuller.names[fuller.powers.argmax()]
    if run.has("PROXY_MODEL") and run.choice("PROXY_MODEL"):
        wording = tr('With {1} set to automatic, "{0}" would be used too, which often helps.')
        run.log.info(wording.format(name, run.label("PROXY_MODEL")))
        return plain
    wording = tr('"{0}" is used too. It follows the taller crowns, whatever the gaps between them.')
    run.log.info(wording.format(name))
    return fuller


def with_rasters(
    run: Run, rows: SurveyLayer, stack: RasterStack, progress: Progress, everywhere: bool = False
) -> SurveyLayer:
    """The survey with the stack's bands as further proxies, after those from fields.

    Args:
        everywhere: Whether the unmeasured rows need them too.
    """
    needed = rows.survey.located if everywhere else rows.usable
    values = read_under(run, rows.layer, stack, needed, progress, measured=rows.usable)
    proxies = np.column_stack([rows.survey.proxies, values])
    _check_support(run, rows, stack)
    _check_independence(run, rows, stack)
    return replace(rows, survey=rows.survey.replace(proxies=proxies), bands=stack.names)


def read_under(
    run: Run,
    layer: PointLayer,
    stack: RasterStack,
    needed: Flags,
    progress: Progress,
    measured: Flags | None = None,
) -> Floats:
    """The stack's bands at a layer's `needed` rows, as (rows, bands), NaN elsewhere.

    Rows with little or no data under them are named.

    Args:
        measured: The sample's rows, which each band must overlap.
    """
    if not layer.located.any():
        raise InputError(
            tr('"{0}" has no positions, so no raster can be read under it.').format(layer.name),
            tr("Give a point layer, or leave out the rasters."),
        )
    found = stack.around(np.where(needed[:, None], layer.xy, np.nan), progress)
    if measured is not None:
        _check_overlap(stack, found.means[measured])
    _name_gaps(layer, stack, found, needed)
    return found.means


def raster_layers(run: Run, name: str) -> list[QgsRasterLayer]:
    """The rasters in a parameter; none if the algorithm lacks it."""
    if not run.given(name):
        return []
    layers = layers_of(run.parameters[name], run.context, rasters=True)
    rasters = [layer for layer in layers if isinstance(layer, QgsRasterLayer)]
    if len(rasters) < len(layers):
        raise InputError(
            tr("A layer for {0} cannot be opened as a raster.").format(run.label(name)),
            tr("Check that each file exists and opens in QGIS."),
        )
    return rasters


def _check_support(run: Run, rows: SurveyLayer, stack: RasterStack) -> None:
    """Say so if a plot is to be described by one small cell."""
    layer = rows.layer
    if stack.radius > 0:
        return
    finest = stack.finest(layer.bounds)
    size = finest.cell_size(layer.bounds)
    if size * layer.plane.metres_per_unit >= _SMALLEST_PLOT:
        return
    advice = tr(
        'Each point gets one cell of "{0}", which is {1:g} {2} wide. For plots, set {3}: one cell '
        "says little about a plot."
    ).format(finest.name, size, layer.plane.unit, run.label("PLOT_RADIUS"))
    codes = {design.code for design in PLOT_DESIGNS}
    are_plots = run.meaning().rows is RowsAre.PLOTS or not codes.isdisjoint(rows.draw.codes)
    if are_plots or run.has("AREA_UNIT"):
        run.log.flag("raster-one-cell", advice)
    else:
        run.log.info(advice)


def _check_independence(run: Run, rows: SurveyLayer, stack: RasterStack) -> None:
    """Name a map that "Predict to raster" seems to have made from this same sample."""
    own = {"CONTENT": "prediction", "SAMPLE_SIZE": str(rows.survey.measured.sum())}
    wording = tr(
        '"{0}" seems to be predicted from these same points. It then fits them better than any '
        "other place, and the errors come out far too small. Give the rasters that it was made "
        "from instead."
    )
    for reader, _ in stack.rasters:
        if own.items() <= reader.bands.metadata.items():
            run.log.flag("own-map-as-predictor", wording.format(reader.name))


def _check_overlap(stack: RasterStack, means: Floats) -> None:
    for name, count in zip(stack.names, (~np.isnan(means)).sum(axis=0)):
        if count < 2:
            raise InputError(
                tr(
                    'The raster "{0}" does not overlap the sample: it covers {1} of the points.'
                ).format(name, count),
                tr(
                    "Choose a raster of this area, and check the CRS of both layers. Tiles of "
                    'one raster need "Build virtual raster" first.'
                ),
            )


def _name_gaps(layer: PointLayer, stack: RasterStack, found: Footprints, needed: Flags) -> None:
    lacking = np.isnan(found.means) & needed[:, None]
    scant = (found.shares > 0) & (found.shares < LITTLE_DATA)
    no_data = tr('There is no data in {bands} under {rows} of "{name}". Such rows do without it.')
    little_data = tr(
        'There is little data in {bands} under {rows} of "{name}": as little as {least:.0%} of the '
        "circle. The mean of that part is used."
    )
    least = found.shares[scant].min(initial=1)
    for code, gaps, wording in (
        ("raster-no-data", lacking, no_data),
        ("raster-little-data", scant, little_data),
    ):
        bands = quoted_listing(
            compress(stack.names, gaps.any(axis=0) & (stack.powers == 1)), most=3
        )
        layer.flag(code, gaps.any(axis=1), wording, bands=bands, name=layer.name, least=least)
