"""Predictors that a forest's maps and register hold: `CLASS_RASTERS` and `STAND_FIELDS`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.arrays import Flags, Floats
from ...core.data.screening import stray_zeros, zeros_mislead
from ...core.data.stands import NOWHERE, Stands
from ...core.data.survey import Survey
from ...core.errors import InputError
from ...core.language import tr
from ...core.progress import Progress, part
from ...core.stand_means import StandClasses, StandNumbers
from ...core.stand_means.register import StandPredictor
from ...core.wording import quoted_listing
from ...gis.compat import is_null
from ...gis.crs.plane import Plane
from ...gis.read.raster import RasterReader
from ...gis.read.stack import RasterStack
from ...gis.read.stands import StandLayer
from ...gis.read.zonal import class_shares
from . import parameters as p
from .raster_block import raster_layers, read_under
from .run import Run
from .survey.reader import SurveyLayer
from .survey.screening import in_one_spelling, read_numbers

_MOST_CLASSES = 100  # legends of land cover have up to about 50; more are ids or measurements


def class_rasters_parameter() -> Any:
    """`CLASS_RASTERS`, which `read_class_rasters` reads."""
    return p.raster_layers(
        "CLASS_RASTERS",
        tr("Rasters of classes (e.g. forest type, soil)"),
        tr(
            "Rasters whose values are class codes. Each class gets its own level, and one with few "
            "plots borrows from the others. A plot has the class under its centre."
        ),
        advanced=True,
    )


def stand_fields_parameter(advanced: bool = False) -> Any:
    """`STAND_FIELDS`, which `read_register` reads."""
    return p.field(
        "STAND_FIELDS",
        tr("Known for every stand (e.g. age, forest type)"),
        tr(
            "Fields of the stands that go with the measured value. Numbers are taken as "
            "quantities and text as classes, so store a class code as text."
        ),
        multiple=True,
        advanced=advanced,
        parent="STANDS",
    )


def read_register(run: Run, stands: StandLayer, plots: Survey) -> list[StandPredictor]:
    """A predictor for each of the `STAND_FIELDS`. The rows of one stand count by their areas.

    The `plots` show whether a 0 in a field of numbers is real.
    """
    layer = stands.layer
    rows = np.flatnonzero(stands.numbers != NOWHERE)
    areas = np.array([layer.polygons[row].area() for row in rows.tolist()])

    def totals(values: Floats | Flags) -> Floats:
        return np.bincount(stands.numbers[rows], areas * values, len(stands.stands)).astype(float)

    predictors: list[StandPredictor] = []
    for field in run.fields("STAND_FIELDS"):
        if layer.is_numeric(field):
            values = read_numbers(run, layer, field)
            values[_false_zeros(stands, field, values, plots)] = np.nan
            _check_independence(run, stands, field, plots)
            values = values[rows]
            known = totals(np.isfinite(values))
            means = totals(np.nan_to_num(values)) / np.where(known > 0, known, np.nan)
            predictors.append(StandNumbers(field, means))
            wording = tr(
                '"{0}" is taken as a quantity. If it holds class codes, store them as text.'
            )
            run.log.info(wording.format(field))
            continue
        labels = in_one_spelling(run, field, layer.labels(field)[rows]).astype(str)
        names = np.unique(labels[labels != ""])
        _check_count(run, "STAND_FIELDS", field, len(names))
        run.log.info(tr('"{0}" is taken as {1} classes.').format(field, len(names)))
        shares = np.reshape([totals(labels == name) for name in names], (-1, len(stands.stands)))
        predictors.append(StandClasses(field, names, shares.T / stands.stands.areas[:, None]))
    return predictors


def _false_zeros(stands: StandLayer, field: str, values: Floats, plots: Survey) -> Flags:
    """The rows whose 0 means "not known". An age may be 0, so plots must contradict it."""
    zeros = stray_zeros(values)
    if not zeros.any():
        return zeros
    at_plots = np.full(len(plots), np.nan)
    members = stands.stands.members(plots.xy)
    for row in np.flatnonzero(stands.numbers != NOWHERE):
        at_plots[members[stands.numbers[row]]] = values[row]
    zeros &= (at_plots[plots.measured] == 0).any() and zeros_mislead(at_plots, plots.marks)
    wording = tr(
        '"{field}" is 0 in {rows} of the stands, which the plots there do not bear out. It is '
        "treated as empty. If those zeros are real, write 0.01 instead."
    )
    stands.layer.flag("zero-proxy", zeros, wording, field)
    return zeros


def _check_independence(run: Run, stands: StandLayer, field: str, plots: Survey) -> None:
    """Name a figure of ours in a layer whose field `n` counts these same plots."""
    source = stands.layer.source
    index = source.fields().lookupField("n")
    if index < 0 or run.meaning("STANDS").variable(field) is None:
        return
    counts = {len(rows) for rows in stands.stands.members(plots.xy[plots.measured])}
    if counts == {n for n in source.uniqueValues(index) if not is_null(n)}:
        wording = tr(
            '"{0}" seems to be worked out from these same plots. It then fits them better than it '
            "fits the stands, and the errors come out far too small. Take it out of {1}."
        )
        run.log.flag("own-map-as-predictor", wording.format(field, run.label("STAND_FIELDS")))


def read_class_rasters(run: Run, plane: Plane) -> RasterStack | None:
    """The rasters of classes that the user gave, if any. They are read under each place."""
    layers = {layer.source(): layer for layer in raster_layers(run, "CLASS_RASTERS")}
    readers = [RasterReader(layer, plane) for layer in layers.values()]
    for reader in readers:
        reader.bands.seeks_codes = False
        reader.bands.report_to(run.log)
    return RasterStack([(reader, reader.bands.numbers) for reader in readers]) if readers else None


def with_classes(
    run: Run, rows: SurveyLayer, classes: RasterStack, progress: Progress, everywhere: bool = False
) -> SurveyLayer:
    """The survey with the class under each measured row, or under every row."""
    needed = rows.survey.located if everywhere else rows.usable
    codes = read_under(run, rows.layer, classes, needed, progress, rows.usable)
    for name, column in zip(classes.names, codes.T):
        _check_codes(run, name, np.unique(column[np.isfinite(column)]))
    return replace(rows, survey=rows.survey.replace(classes=codes))


def classes_in_stands(
    run: Run, classes: RasterStack, stands: Stands, progress: Progress
) -> list[StandPredictor]:
    """A predictor for each band, with the share of each stand's area in each class."""
    bands = [(reader, band) for reader, numbers in classes.rasters for band in numbers]
    predictors: list[StandPredictor] = []
    for column, ((reader, band), name) in enumerate(zip(bands, classes.names)):
        step = part(progress, column / len(bands), (column + 1) / len(bands))
        codes, shares = class_shares(reader, band, stands.regions, _MOST_CLASSES, step)
        _check_codes(run, name, codes)
        predictors.append(StandClasses(name, codes, shares, column))
    return predictors


def warn_about_classes(run: Run, names: Sequence[str], unmeasured: Sequence[Sequence[str]]) -> None:
    """Name the classes of each raster that were predicted for, and have no measured point."""
    wording = tr(
        'No measured point lies in these classes of "{0}": {1}. They are taken to be like the '
        "others, with a larger error."
    )
    for name, labels in zip(names, unmeasured):
        if labels:
            run.log.flag("class-without-plot", wording.format(name, quoted_listing(labels)))


def _check_codes(run: Run, name: str, codes: Floats) -> None:
    if (codes % 1).any():
        raise InputError(
            tr('"{0}" holds fractions, such as {1:g}, so its values are no class codes.').format(
                name, codes[codes % 1 > 0][0]
            ),
            tr("Give it under {0}. Classes must be resampled by the nearest neighbour.").format(
                run.label("PROXY_RASTERS")
            ),
        )
    _check_count(run, "CLASS_RASTERS", name, len(codes))


def _check_count(run: Run, parameter: str, name: str, count: int) -> None:
    if count > _MOST_CLASSES:
        raise InputError(
            tr('"{0}" has over {1} different values, too many for classes.').format(
                name, _MOST_CLASSES
            ),
            tr("Leave it out of {0}, or merge its values into fewer classes.").format(
                run.label(parameter)
            ),
        )
