"""The diameters, heights and values of a tally, checked against their units."""

from __future__ import annotations

import math
from collections import defaultdict

import numpy as np

from ....core.arrays import Flags, Floats, Labels
from ....core.data.ids import distinct
from ....core.data.screening import extreme_marks
from ....core.errors import InputError
from ....core.language import tr
from ....core.tally import Units, plausibility
from ....core.wording import listing
from ....gis.read.points import PointLayer
from ....tables.words import Role, says
from ..run import Run
from ..survey import screening

_GIRTH = 1  # its position in DIAMETER_IS

_STRAY_ZEROS = 0.01
"""Up to this share, zeros among complete heights are not the crew's way to write "not measured"."""


def read_diameters(run: Run, trees: PointLayer, units: Units) -> Floats:
    """`DIAMETER`, as diameters also if it holds girths; NaN in the rows that are no stem."""
    field = run.text("DIAMETER")
    if field.lower() == run.text("PLOT").lower():  # the dialog starts with the first field in both
        raise InputError(
            tr('"{0}" is both the plot and the diameter.').format(field),
            tr("Check {0} and {1}.").format(run.label("PLOT"), run.label("DIAMETER")),
        )
    diameters = _counted_numbers(run, trees, field)
    is_girth = run.choice("DIAMETER_IS") == _GIRTH
    if is_girth:
        diameters /= math.pi
    _check_name(run, field, is_girth)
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
        run.log.flag(
            "unlikely-diameter",
            tr('"{0}" is an unlikely diameter in {1} in {2}. Check those rows, and {3}.').format(
                field, unit, trees.name_rows(doubtful, field), run.label("UNITS")
            ),
        )
    else:
        _warn_about_giants(run, trees, diameters)
    if (diameters == 0).any():
        wording = tr('"{0}" is 0 in {1}. Such rows are not counted as stems.')
        run.log.flag("zero-diameter", wording.format(field, trees.name_rows(diameters == 0)))
    return np.where(diameters > 0, diameters, np.nan)


def _counted_numbers(run: Run, trees: PointLayer, field: str) -> Floats:
    numbers = screening.read_numbers(run, trees, field, trees.counted)
    return np.where(trees.counted, numbers, np.nan)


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


def _warn_about_giants(run: Run, trees: PointLayer, diameters: Floats) -> None:
    sizes = np.where(diameters > 0, diameters, np.nan)
    giants = extreme_marks(sizes) & (sizes > np.nanmean(sizes))
    if giants.any():
        field = run.text("DIAMETER")
        wording = tr(
            '"{0}" is far above all other trees in {1}, and counts as it is. Check the field '
            "notes: a decimal point may be lost."
        )
        found = wording.format(field, trees.name_rows(giants, field))
        run.log.flag("unlikely-diameter", found, np.flatnonzero(giants))


def read_species(run: Run, trees: PointLayer) -> Labels | None:
    """`GROUP`. Names that differ only in capitals or blanks get their commonest spelling."""
    if not run.given("GROUP"):
        return None
    spellings, places = distinct(trees.labels(run.text("GROUP")))
    uses = dict(zip(spellings, np.bincount(places, trees.counted)))
    alike = defaultdict(list)
    for name in spellings:
        alike["".join(name.casefold().split())].append(name)
    taken_as = {}
    for names in alike.values():
        usual = max(names, key=lambda name: (uses[name], name == name.capitalize(), name))
        taken_as.update({name: usual for name in names if name != usual})
    if taken_as:
        shown = listing([f'"{name}" = "{usual}"' for name, usual in taken_as.items()])
        run.log.info(tr("These names are taken for the same species: {0}.").format(shown))
    return np.array([taken_as.get(name, name) for name in spellings], dtype=object)[places]


def read_heights(run: Run, trees: PointLayer, diameters: Floats, units: Units) -> Floats:
    """`HEIGHT`, with NaN where none was measured."""
    if not run.given("HEIGHT"):
        return np.full(len(trees), np.nan)
    field = run.text("HEIGHT")
    heights = _counted_numbers(run, trees, field)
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
        run.log.flag(
            "unlikely-heights",
            tr("Heights in {0} do not go with diameters in {1}, in {2}. Check {3}.").format(
                units.names.height,
                units.names.diameter,
                trees.name_rows(odd, field),
                run.label("UNITS"),
            ),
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
    run.log.flag("zero-height", f"{found} {outcome}")


def read_values(
    run: Run, trees: PointLayer, diameters: Floats, counted: Flags
) -> dict[str, Floats]:
    """`VALUES`, by their fields."""
    values = {}
    for field in run.fields("VALUES"):
        values[field] = screening.read_numbers(run, trees, field, counted)
        lacking = counted & np.isnan(values[field])
        if lacking.any():
            run.log.flag(
                "value-missing",
                tr(
                    '"{0}" is empty for {1:,} of the {2:,} trees, in {3}. They count as 0, so its '
                    "sums are too low."
                ).format(field, lacking.sum(), counted.sum(), trees.name_rows(lacking)),
            )
        odd = plausibility.unlikely_values(np.where(counted, diameters, np.nan), values[field])
        if odd.any():
            wording = tr(
                '"{0}" is negative, or far from that of other trees as thick, in {1}. It is summed '
                "as it is. Check it and the diameter."
            )
            found = wording.format(field, trees.name_rows(odd, field))
            run.log.flag("unlikely-value", found, np.flatnonzero(odd))
    return values


def log_gaps(run: Run, trees: PointLayer, diameters: Floats, signs: list[Flags]) -> None:
    """Name the rows without a diameter, and warn where any of the `signs` shows a tree."""
    gaps = np.isnan(diameters) & trees.counted
    doubtful = gaps & np.any(signs, axis=0)
    if doubtful.any():
        wording = tr(
            "There seems to be a tree, but no diameter, in {0}. Such rows are not counted."
        )
        run.log.flag("no-diameter", wording.format(trees.name_rows(doubtful)))
    if (gaps & ~doubtful).any():
        wording = tr("Without a diameter, and so taken as an empty plot or a gap: {0}.")
        run.log.info(wording.format(trees.name_rows(gaps & ~doubtful)))
