"""The diameters, heights and values of a tally, checked against their units."""

from __future__ import annotations

import numpy as np

from ....core.arrays import Flags, Floats
from ....core.errors import InputError
from ....core.language import tr
from ....core.tally import Units, plausibility
from ....gis.read.points import PointLayer
from ..run import Run
from ..survey import screening

_STRAY_ZEROS = 0.01
"""Up to this share, zeros among complete heights are not the crew's way to write "not measured"."""


def read_diameters(run: Run, trees: PointLayer, units: Units) -> Floats:
    """`DIAMETER`, with NaN in the rows that are no stem."""
    field = run.text("DIAMETER")
    if field.lower() == run.text("PLOT").lower():  # the dialog starts with the first field in both
        raise InputError(
            tr('"{0}" is both the plot and the diameter.').format(field),
            tr("Check {0} and {1}.").format(run.label("PLOT"), run.label("DIAMETER")),
        )
    diameters = screening.read_numbers(run, trees, field)
    unit = units.names.diameter
    wrong = plausibility.impossible_diameters(diameters, units)
    if wrong.any():
        raise InputError(
            tr('"{0}" cannot be a diameter in {1} in {2}.').format(
                field, unit, trees.name_rows(wrong, field)
            ),
            tr("Correct those rows, or change {0}.").format(run.label("UNITS")),
        )
    if not (diameters > 0).any():
        raise InputError(
            tr('"{0}" holds no diameters.').format(field),
            tr("Choose the field that does as {0}.").format(run.label("DIAMETER")),
        )
    doubtful = plausibility.unlikely_diameters(diameters, units)
    if doubtful.any():
        run.log.warn(
            tr('"{0}" is an unlikely diameter in {1} in {2}. Check those rows, and {3}.').format(
                field, unit, trees.name_rows(doubtful, field), run.label("UNITS")
            )
        )
    if (diameters == 0).any():
        wording = tr('"{0}" is 0 in {1}. Such rows are not counted as stems.')
        run.log.warn(wording.format(field, trees.name_rows(diameters == 0)))
    return np.where(diameters > 0, diameters, np.nan)


def read_heights(run: Run, trees: PointLayer, diameters: Floats, units: Units) -> Floats:
    """`HEIGHT`, with NaN where none was measured."""
    if not run.given("HEIGHT"):
        return np.full(len(trees), np.nan)
    field = run.text("HEIGHT")
    heights = screening.read_numbers(run, trees, field)
    wrong = plausibility.impossible_heights(heights, units)
    if wrong.any():
        raise InputError(
            tr('"{0}" cannot be a height in {1} in {2}.').format(
                field, units.names.height, trees.name_rows(wrong, field)
            ),
            tr("Correct those rows, or change {0}.").format(run.label("UNITS")),
        )
    _screen_zeros(run, trees, heights, ~np.isnan(diameters))
    odd = plausibility.mismatched_heights(diameters, heights, units)
    if odd.any():
        run.log.warn(
            tr("Heights in {0} do not go with diameters in {1}, in {2}. Check {3}.").format(
                units.names.height,
                units.names.diameter,
                trees.name_rows(odd, field),
                run.label("UNITS"),
            )
        )
    return heights


def _screen_zeros(run: Run, trees: PointLayer, heights: Floats, stems: Flags) -> None:
    """Empty the `heights` of 0 in place, unless the field is otherwise complete."""
    zeros = (heights == 0) & stems
    if not zeros.any():
        return
    found = tr('"{0}" is 0 in {1}.').format(run.text("HEIGHT"), trees.name_rows(zeros))
    if zeros.sum() > _STRAY_ZEROS * stems.sum() or np.isnan(heights[stems]).any():
        heights[zeros] = np.nan
        outcome = tr('That is taken as "not measured".')
    else:
        outcome = tr(
            "All other trees have a height, so it counts as it is, and lowers the plot's "
            "heights. To have it filled in, empty the cell."
        )
    run.log.warn(f"{found} {outcome}")


def read_values(run: Run, trees: PointLayer, counted: Flags) -> dict[str, Floats]:
    """`VALUES`, by their fields."""
    values = {}
    for field in run.fields("VALUES"):
        values[field] = screening.read_numbers(run, trees, field, counted)
        lacking = counted & np.isnan(values[field])
        if lacking.any():
            run.log.warn(
                tr(
                    '"{0}" is empty for {1:,} of the {2:,} trees, in {3}. They count as 0, so its '
                    "sums are too low."
                ).format(field, lacking.sum(), counted.sum(), trees.name_rows(lacking))
            )
    return values


def log_gaps(run: Run, trees: PointLayer, diameters: Floats, signs: list[Flags]) -> None:
    """Name the rows without a diameter, and warn where any of the `signs` shows a tree."""
    gaps = np.isnan(diameters)
    doubtful = gaps & np.any(signs, axis=0)
    if doubtful.any():
        wording = tr(
            "There seems to be a tree, but no diameter, in {0}. Such rows are not counted."
        )
        run.log.warn(wording.format(trees.name_rows(doubtful)))
    if (gaps & ~doubtful).any():
        wording = tr("Without a diameter, and so taken as an empty plot or a gap: {0}.")
        run.log.info(wording.format(trees.name_rows(gaps & ~doubtful)))
