"""Naming the cells that cannot be what they seem, once for every algorithm."""

from __future__ import annotations

import numpy as np

from ....core.arrays import Flags, Floats, Labels
from ....core.data.ids import distinct, usual_spellings
from ....core.data.screening import doubtful_codes, missing_codes, stray_zeros, zeros_mislead
from ....core.data.survey import Survey
from ....core.data.variables import Evidence, Quantity
from ....core.language import tr
from ....core.prediction.trend.outliers import doubtful_marks
from ....core.wording import listing
from ....gis.read.points import PointLayer
from ....gis.read.rows import LayerRows
from ....tables.record import RowsAre
from ..meaning import decision
from ..run import Run

AT_PLOT_CENTRES = 1 / 3
"""Where this share of the marks joins another, different one, the trees stand at plot centres."""


def read_numbers(run: Run, layer: LayerRows, field: str, needed: Flags | None = None) -> Floats:
    """A field as numbers, with NaN for empty cells and for codes such as -9999.

    Args:
        needed: The rows that the run uses (default: all). Only these are named in messages.
    """
    values = layer.numbers(field, needed)
    empty_codes(layer, field, values, missing_codes(values), needed)
    return values


def empty_codes(
    layer: LayerRows, field: str, values: Floats, coded: Flags, needed: Flags | None = None
) -> None:
    """Empty the `coded` among a field's `values` in place, and name those in the `needed` rows."""
    wording = tr('"{field}" holds a code for "missing" in {cells}. It is treated as empty.')
    layer.flag("missing-code", coded if needed is None else coded & needed, wording, field)
    values[coded] = np.nan


def in_one_spelling(run: Run, field: str, labels: Labels, counted: Flags | None = None) -> Labels:
    """Species or classes, with "oak" and "OAK" as the "Oak" that is commoner in the rows `counted`.

    The log names the changes.
    """
    names, places = distinct(labels)
    taken_as = usual_spellings(dict(zip(names, np.bincount(places, counted))))
    if not taken_as:
        return labels
    shown = listing([f'"{name}" = "{usual}"' for name, usual in taken_as.items()])
    run.log.info(tr('These names in "{0}" are taken for the same: {1}.').format(field, shown))
    return np.array([taken_as.get(name, name) for name in names], dtype=object)[places]


def screen_zeros(
    run: Run,
    layer: PointLayer,
    field: str,
    values: Floats,
    needed: Flags,
    evidence: tuple[Floats, Floats],
) -> Floats:
    """A proxy's `values`, with NaN where a 0 stands for "not measured".

    Args:
        needed: The rows that the run uses.
        evidence: The same proxy and the marks in the sample, which show whether zeros are real.
    """
    zeros = stray_zeros(values)
    are_real = (
        run.meaning().rows is RowsAre.PLOTS and run.variable(field).decided is Evidence.RECORDED
    )
    if are_real or not (zeros & needed).any():
        return values
    found = tr('"{field}" is 0 in {rows}, far below its other values.')
    if zeros_mislead(*evidence):
        values = np.where(zeros, np.nan, values)
        outcome = tr("It is treated as empty. If those zeros are real, write 0.01 instead.")
    else:
        outcome = tr('It counts as a value. If it means "not known", empty those cells.')
    layer.flag("zero-proxy", zeros & needed, f"{found} {outcome}", field)
    return values


def warn_about_empty_marks(run: Run, layer: PointLayer, field: str, marks: Floats) -> None:
    """Name the rows that `MEASURED` takes but that have no mark, and marks that may mean none."""
    wording = tr(
        '"{field}" is negative only in {cells}, and counts as it is. If that means "not measured", '
        "empty those cells."
    )
    layer.flag("negative-mark", doubtful_codes(marks), wording, field)
    if layer.holds is not None:
        warn_unmeasured(run, layer, field, layer.holds & np.isnan(marks))
    elif run.meaning().rows is RowsAre.PLOTS:
        return
    elif (marks == 0).any() and np.nanmin(marks) == 0 and np.nanmax(marks) not in (0, 1):
        wording = tr(
            '"{field}" is 0 in {rows}, and these zeros count as measurements. If zero means '
            '"not measured", set {setting} to "{field}" > 0.'
        )
        layer.flag("zero-mark", marks == 0, wording, field, setting=run.label("MEASURED"))


def warn_unmeasured(run: Run, layer: PointLayer, field: str, rows: Flags) -> None:
    """Name the `rows`, if there are any, as drawn but without a mark in `field`."""
    if run.meaning().rows is RowsAre.PLOTS:
        wording = tr(
            '"{field}" is empty in {rows}, as it is for plots without trees. The mean holds for '
            "the other plots, and not for the whole area."
        )
        layer.flag("treeless-plots", rows, wording, field)
    else:
        wording = tr('Selected but not measured: "{field}" is empty in {rows}.')
        layer.flag("not-measured", rows, wording, field)


def warn_about_outliers(run: Run, layer: PointLayer, field: str, survey: Survey) -> Flags:
    """Name the marks that are far from all others and that no proxy explains. Returns them."""
    outliers, extreme = doubtful_marks(survey)
    if outliers.any():
        run.log.flag("outlier", outlier_warning(layer, field, outliers))
    wording = tr(
        '"{field}" is far from all other values in {cells}, and counts as it is. Check the field '
        "notes: a decimal point may be lost."
    )
    layer.flag("extreme-value", extreme, wording, field)
    return outliers | extreme


def outlier_warning(layer: PointLayer, field: str, outliers: Flags) -> str:
    """The sentence that names the marks which the proxies speak against."""
    wording = tr('"{0}" is far from what the predictor suggests in {1}: check the field notes.')
    return wording.format(field, layer.name_rows(outliers, field))


def warn_about_repeats(run: Run, layer: PointLayer, survey: Survey) -> None:
    """Name measured rows at one position, unless they are trees at the centre of their plot."""
    rows = np.flatnonzero(survey.measured & survey.located)
    places = survey.xy[rows] @ np.array([1, 1j])
    order = np.argsort(places)
    first = rows[order[:-1]]
    second = rows[order[1:]]
    same = places[order[:-1]] == places[order[1:]]
    if survey.plots is not None:
        same &= survey.plots[first] != survey.plots[second]
    differing = same & (survey.marks[first] != survey.marks[second])
    if differing.sum() > AT_PLOT_CENTRES * len(rows):
        return
    wording = tr(
        "Measured points share a position in {rows}. Each counts as a measurement of its own; "
        "delete any that were entered twice."
    )
    layer.flag("same-position", np.union1d(first[same], second[same]), wording)


def warn_about_labels(run: Run) -> None:
    """Name an id, a row number or a coordinate that was given as a measured value."""
    for name in filter(run.given, ("MARK", "MARKS", "DIAMETER", "HEIGHT")):
        fields = run.fields(name) if name == "MARKS" else [run.text(name)]
        for variable in map(run.variable, fields if run.given("INPUT") else []):
            if variable.kind in (Quantity.ID, Quantity.COORDINATE):
                advice = tr("That is no measurement, so the result means nothing. Check {0}.")
                sentence = f"{decision(variable)} {advice.format(run.label(name))}"
                run.log.flag("not-a-measurement", sentence)
