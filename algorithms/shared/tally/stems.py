"""The diameters, heights and values of a tally, checked against their units."""

from __future__ import annotations

import math

import numpy as np

from ....core.arrays import Flags, Floats, Labels
from ....core.errors import InputError
from ....core.language import tr
from ....core.tally import Units, plausibility
from ....gis.read.points import PointLayer
from ....tables.record import RowsAre
from ....tables.vocabulary import BREAST_HEIGHT
from ....tables.words import Role, says
from ..run import Run
from ..survey import screening

_GIRTH = 1  # its position in DIAMETER_IS
_LENGTHS = ("mm", "cm", "dm", "m", "in", "ft")


def read_diameters(run: Run, trees: PointLayer, units: Units) -> Floats:
    """`DIAMETER`, as diameters also if it holds girths; NaN in the rows that are no stem."""
    field = run.text("DIAMETER")
    if field.lower() == run.text("PLOT").lower():
        raise InputError(
            tr('"{0}" is both the plot and the diameter.').format(field),
            tr("Check {0} and {1}.").format(run.label("PLOT"), run.label("DIAMETER")),
        )
    if run.meaning().rows is RowsAre.PLOTS and field.lower() == "dq":
        raise InputError(
            tr("{0} holds plot values, and no trees.").format(run.label("INPUT")),
            tr("Choose the tally that they were worked out from."),
        )
    diameters = _as_typed(_counted_numbers(run, trees, field))
    is_girth = run.choice("DIAMETER_IS") == _GIRTH
    if is_girth:
        diameters /= math.pi
    _check_name(run, field, is_girth)
    unit = units.names.diameter
    _check_unit(run, field, unit)
    cause = tr('"{field}" cannot be a diameter in {unit} in {cells}.')
    _refuse(run, trees, plausibility.impossible_diameters(diameters, units), cause, field, unit)
    if not (diameters > 0).any():
        raise InputError(
            tr('"{0}" holds no diameters.').format(field),
            tr("Choose the field that does as {0}.").format(run.label("DIAMETER")),
        )
    doubtful = plausibility.unlikely_diameters(diameters, units)
    wording = tr(
        '"{field}" is an unlikely diameter in {unit} in {cells}. Check those rows, and {setting}.'
    )
    trees.flag("unlikely-diameter", doubtful, wording, field, unit=unit, setting=run.label("UNITS"))
    if not doubtful.any():
        wording = tr(
            '"{field}" is far above all other trees in {cells}, and counts as it is. Check the '
            "field notes: a decimal point may be lost."
        )
        trees.flag("unlikely-diameter", plausibility.giant_diameters(diameters), wording, field)
    wording = tr('"{field}" is 0 in {rows}. Such rows are not counted as stems.')
    trees.flag("zero-diameter", diameters == 0, wording, field)
    return np.where(diameters > 0, diameters, np.nan)


def _refuse(run: Run, trees: PointLayer, wrong: Flags, cause: str, field: str, unit: str) -> None:
    remedy = tr("Correct those rows, or change {0}.").format(run.label("UNITS"))
    trees.refuse(wrong, cause, remedy, field, unit=unit)


def _counted_numbers(run: Run, trees: PointLayer, field: str) -> Floats:
    numbers = screening.read_numbers(run, trees, field, trees.counted)
    return np.where(trees.counted, numbers, np.nan)


def _as_typed(numbers: Floats) -> Floats:
    """In a field of 32 bits 12.7 is 12.6999998, which would miss a circle or class from 12.7."""
    values, places = np.unique(numbers[numbers > 0], return_inverse=True)
    single = values.astype(np.float32)
    if (single == values).all():
        numbers[numbers > 0] = single.astype(str).astype(float)[places]
    return numbers


def _check_unit(run: Run, field: str, unit: str) -> None:
    """Warn if the field's name or record has another length than the `unit` of `UNITS`."""
    stated = run.variable(field).unit
    if stated in _LENGTHS and stated != unit and not BREAST_HEIGHT.search(field):
        wording = tr('"{0}" seems to be in {1}, and is taken as {2}. Check {3}.')
        run.log.flag("named-unit", wording.format(field, stated, unit, run.label("UNITS")))


def _check_name(run: Run, field: str, is_girth: bool) -> None:
    """Warn if the field's name and `DIAMETER_IS` disagree."""
    if says(field, Role.GIRTH) and not is_girth:
        wording = tr(
            '"{0}" is named like a girth, and is taken as a diameter. If it is a girth, basal area '
            "comes out ten times too high: change {1}."
        )
    elif says(field, Role.DIAMETER) and is_girth:
        wording = tr('"{0}" is named like a diameter, and is taken as a girth. Check {1}.')
    else:
        return
    run.log.flag("girth", wording.format(field, run.label("DIAMETER_IS")))


def read_species(run: Run, trees: PointLayer) -> Labels | None:
    """`GROUP`. Names that differ only in capitals or blanks get their commonest spelling."""
    if not run.given("GROUP"):
        return None
    field = run.text("GROUP")
    return screening.in_one_spelling(run, field, trees.labels(field), trees.counted)


def read_heights(run: Run, trees: PointLayer, diameters: Floats, units: Units) -> Floats:
    """`HEIGHT`, with NaN where none was measured."""
    if not run.given("HEIGHT"):
        return np.full(len(trees), np.nan)
    field = run.text("HEIGHT")
    heights = _counted_numbers(run, trees, field)
    unit = units.names.height
    _check_unit(run, field, unit)
    screening.empty_codes(trees, field, heights, plausibility.coded_heights(heights))
    cause = tr('"{field}" cannot be a height in {unit} in {cells}.')
    _refuse(run, trees, plausibility.impossible_heights(heights, units), cause, field, unit)
    _screen_zeros(run, trees, heights, ~np.isnan(diameters))
    odd = plausibility.mismatched_heights(diameters, heights, units)
    wording = tr(
        "Heights in {units.height} do not go with diameters in {units.diameter}, in {cells}. "
        "Check {setting}."
    )
    trees.flag(
        "unlikely-heights", odd, wording, field, units=units.names, setting=run.label("UNITS")
    )
    return heights


def _screen_zeros(run: Run, trees: PointLayer, heights: Floats, stems: Flags) -> None:
    """Empty the `heights` of 0 in place, unless the field is otherwise complete."""
    zeros = (heights == 0) & stems
    found = tr('"{field}" is 0 in {rows}.')
    if plausibility.zeros_mean_unmeasured(heights[stems]):
        heights[zeros] = np.nan
        outcome = tr('That is taken as "not measured".')
    else:
        outcome = tr(
            "All other trees have a height, so it counts as it is, and lowers the plot's "
            "heights. To have it filled in, empty the cell."
        )
    trees.flag("zero-height", zeros, f"{found} {outcome}", run.text("HEIGHT"))


def read_values(
    run: Run, trees: PointLayer, diameters: Floats, counted: Flags
) -> dict[str, Floats]:
    """`VALUES`, by their fields."""
    values = {}
    for field in run.fields("VALUES"):
        if field.lower() == run.text("VOLUME_FIELD").lower():  # it is summed as the volume
            continue
        values[field] = screening.read_numbers(run, trees, field, counted)
        if run.variable(field).area:
            wording = tr(
                '"{0}" seems to be per hectare or acre already, and is multiplied again by the '
                "stems that each tree stands for. Give each tree's own value."
            )
            run.log.flag("named-unit", wording.format(field))
        lacking = counted & np.isnan(values[field])
        wording = tr(
            '"{field}" is empty for {count:,} of the {all:,} trees, in {rows}. They count as 0, so '
            "its sums are too low."
        )
        trees.flag("value-missing", lacking, wording, field, count=lacking.sum(), all=counted.sum())
        odd = plausibility.unlikely_values(np.where(counted, diameters, np.nan), values[field])
        wording = tr(
            '"{field}" is negative, or far from that of other trees as thick, in {cells}. It is '
            "summed as it is. Check it and the diameter."
        )
        trees.flag("unlikely-value", odd, wording, field)
    return values


def log_gaps(run: Run, trees: PointLayer, diameters: Floats, signs: list[Flags]) -> None:
    """Name the rows without a diameter, and warn where any of the `signs` shows a tree."""
    gaps = np.isnan(diameters) & trees.counted
    doubtful = gaps & np.any(signs, axis=0)
    wording = tr("There seems to be a tree, but no diameter, in {rows}. Such rows are not counted.")
    trees.flag("no-diameter", doubtful, wording)
    if (gaps & ~doubtful).any():
        wording = tr("Without a diameter, and so taken as an empty plot or a gap: {0}.")
        run.log.info(wording.format(trees.name_rows(gaps & ~doubtful)))
