"""The sample block: `INPUT`, `MARK`, `MEASURED` and `PROBABILITY`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.core import QgsProcessingParameterExpression

from ...core.arrays import Flags, Floats
from ...core.errors import InputError
from ...core.language import tr
from ...core.progress import Progress
from ...gis.read.points import PointLayer
from . import parameters as p
from .run import Run

_MISSING_CODES = (-9999, -999, -99, 9999, 99999)


def sample_parameters() -> list[Any]:
    measured = QgsProcessingParameterExpression(
        "MEASURED", tr("Measured only where"), parentLayerParameterName="INPUT", optional=True
    )
    return [
        p.point_layer(
            "INPUT",
            tr("Trees or plots"),
            tr("Every tree, with the value empty where it was not measured; or only the sample."),
        ),
        p.field(
            "MARK",
            tr("Measured value (mark)"),
            tr("The field with what was measured, such as height. Numbers may be stored as text."),
            optional=False,
        ),
        p.described(
            measured,
            tr('Only rows where this is true count as measured: "selected" = 1, or "height" > 0.'),
            advanced=True,
        ),
        p.field(
            "PROBABILITY",
            tr("Inclusion probability or sampling density"),
            tr(
                "Each row's chance of being in the sample: the field pi or density of a drawn "
                "sample. Give it for 3P samples; without it all chances are taken as equal."
            ),
            advanced=True,
        ),
    ]


@dataclass
class SampleRows:
    """The input layer, a row for each feature."""

    layer: PointLayer
    mark_field: str
    marks: Floats
    """NaN where the row was not measured."""
    probabilities: Floats | None
    """Positive in every measured row."""

    @property
    def measured(self) -> Flags:
        """The rows with a mark, with or without a position."""
        return ~np.isnan(self.marks)

    @property
    def usable(self) -> Flags:
        """The rows with both a mark and a position."""
        return self.measured & self.layer.located


def read_sample(
    run: Run, progress: Progress, fields: Sequence[str] = (), at_least: int = 2
) -> SampleRows:
    """Read the block, and other `fields` of the layer; `at_least` rows must be usable."""
    mark, probability = run.text("MARK"), run.text("PROBABILITY")
    layer = run.points("INPUT", [mark, probability, *fields], progress, run.text("MEASURED"))
    marks = layer.numbers(mark, layer.holds)
    if layer.holds is not None:
        marks[~layer.holds] = np.nan
    rows = SampleRows(layer, mark, marks, None)
    _check_size(run, rows, at_least)
    _warn_about_marks(run, rows)
    _warn_about_repeats(run, rows)
    if probability:
        rows.probabilities = _probabilities(rows, probability)
    return rows


def _check_size(run: Run, rows: SampleRows, at_least: int) -> None:
    count = int(rows.usable.sum())
    if count < at_least:
        remedy = tr("Choose the field that holds the measurements, or measure more points.")
        if rows.layer.holds is not None:
            remedy += " " + tr("Check {0} too.").format(run.label("MEASURED"))
        raise InputError(
            tr('Too few measured points: "{0}" has {1}, and at least {2} are needed.').format(
                rows.mark_field, count, at_least
            ),
            remedy,
        )


def _warn_about_marks(run: Run, rows: SampleRows) -> None:
    layer, field, marks = rows.layer, rows.mark_field, rows.marks
    if layer.holds is not None:
        if (skipped := layer.holds & ~rows.measured).any():
            run.log.warn(
                tr('Selected but not measured: "{0}" is empty in {1}.').format(
                    field, layer.name_rows(skipped)
                )
            )
    elif (marks == 0).any() and np.nanmin(marks) == 0 and np.nanmax(marks) not in (0, 1):
        run.log.warn(
            tr(
                '"{0}" is 0 in {1}, and these zeros count as measurements. If zero means '
                '"not measured", set {2} to "{0}" > 0.'
            ).format(field, layer.name_rows(marks == 0), run.label("MEASURED"))
        )
    coded = np.isin(marks, _MISSING_CODES)
    others = marks[rows.measured & ~coded]
    if coded.any() and len(others) and np.abs(others).max() < np.abs(marks[coded]).min() / 2:
        run.log.warn(
            tr(
                '"{0}" looks like a code for "missing" in {1}, but counts as measured. '
                "Empty those cells, or leave them out with {2}."
            ).format(field, layer.name_rows(coded, field), run.label("MEASURED"))
        )


def _warn_about_repeats(run: Run, rows: SampleRows) -> None:
    usable = np.flatnonzero(rows.usable)
    places = rows.layer.xy[usable] @ np.array([1, 1j])
    order = np.argsort(places)
    same = np.flatnonzero(places[order][1:] == places[order][:-1])
    if len(same):
        run.log.warn(
            tr(
                "Measured points share a position in {0}. Each counts as a measurement of its "
                "own; delete any that were entered twice."
            ).format(rows.layer.name_rows(usable[np.union1d(order[same], order[same + 1])]))
        )


def _probabilities(rows: SampleRows, field: str) -> Floats:
    values = rows.layer.numbers(field, rows.measured)
    wrong = rows.measured & ~(values > 0)
    if wrong.any():
        raise InputError(
            tr('The probability "{0}" is missing, zero or negative in the measured {1}.').format(
                field, rows.layer.name_rows(wrong, field)
            ),
            tr("Give every measured row the positive probability that it was drawn with."),
        )
    return values
