"""The stands' areas where positions cannot place the plots: from a table, or from polygons."""

from __future__ import annotations

from typing import Any

import numpy as np

from ....core.arrays import Flags, Floats, Labels
from ....core.data.ids import match_ids
from ....core.data.sets import rows_by_number
from ....core.data.stands import Stands
from ....core.errors import InputError
from ....core.estimation.drawn import square_of
from ....core.language import tr
from ....core.progress import Progress, part, silent
from ....core.tally.units import ACRE, FOOT, HECTARE
from ....core.wording import amount, reading_order
from ....gis.read.features import scan
from ....gis.read.rows import LayerRows
from ....gis.read.stands import StandLayer
from ....tables.summaries import SUMMARY
from ....tables.vocabulary import TOTAL_OR_CODE
from ....tables.words import unit_of
from ..run import Run
from ..tally.reading import ReadTally

_SQUARE_METRES = {"m²": 1.0, "ft²": FOOT**2, "ha": HECTARE, "ac": ACRE}
_ROUNDED_SUM = 0.01  # by this share, a table's total may differ from the sum of its rounded rows

_MOST_FOR_A_PLOT = 3000 * HECTARE
"""m². Only national inventories are sparser, or an estate whose m² were taken for hectares."""


class StandTable(StandLayer):
    """Stands of which only the `areas` are known, in m²: one for each row of the `layer`."""

    def __init__(self, layer: Any, field: str, areas: Floats) -> None:
        self.layer = layer
        self.field = field
        labels = layer.labels(field)
        ids = sorted(set(labels), key=lambda name: (reading_order(name), name))
        self.numbers = match_ids(labels, np.array(ids, dtype=object))
        parts = [areas[rows] for rows in rows_by_number(self.numbers, len(ids))]
        repeated = np.array([len(each) > 1 and np.ptp(each) == 0 for each in parts])
        sizes = [each[0] if once else each.sum() for each, once in zip(parts, repeated)]
        self.stands = Stands(ids, list(map(square_of, sizes)))
        if repeated.any():
            wording = tr(
                "These stands have several rows with the same area, which counts once: {0}. If the "
                "rows are parts of a stand, give it one row with their sum."
            )
            layer.log.flag("stand-repeated", wording.format(self.stands.name(repeated)))


def read_areas(run: Run, read: ReadTally, has_polygons: bool, progress: Progress) -> StandLayer:
    """The stands, for plots that name theirs."""
    field = run.text("STAND")
    area_field = run.text("AREA_FIELD")
    source = run.source("STANDS")
    outlined = has_polygons and not area_field
    if not (field or (outlined and source.featureCount() == 1)):
        raise InputError(
            tr("Positions cannot tell the plots' stands, and {0} is empty.").format(
                run.label("STAND")
            ),
            tr("Choose the field that names the stands. The plots need one of the same name."),
        )
    if outlined:
        polygons = run.boundary("STANDS", None, [field], part(progress, 0, 0.4))
        return StandLayer(polygons, field, run.log, part(progress, 0.4, 0.8))
    if not area_field:
        raise InputError(
            tr('"{0}" has no polygons, so the stands\' areas are not known.').format(
                source.sourceName()
            ),
            tr('Set {0}, under "Advanced".').format(run.label("AREA_FIELD")),
        )
    table = LayerRows(source, *scan(source, [field, area_field], lambda *_: None, silent), run.log)
    areas = table.numbers(area_field)
    remedy = tr("Give each row a stand and its area, or delete the row.")
    table.refuse(~(areas > 0), tr('"{field}" is no area in {cells}.'), remedy, area_field)
    table.refuse(table.labels(field) == "", tr('"{field}" is empty in {rows}.'), remedy, field)
    cause = tr("The table of stands has a total in {cells}, which would count as a stand.")
    remedy = tr("Delete such rows, or filter them out of the layer.")
    table.refuse(_totals(table.labels(field), areas), cause, remedy, field)
    unit = unit_of(f"area {area_field}")  # the name may be the unit alone
    if unit in _SQUARE_METRES:
        run.log.info(tr('"{0}" is in {1}, by its name.').format(area_field, unit))
        return StandTable(table, field, areas * _SQUARE_METRES[unit])
    check_area(run, read, "AREA_FIELD", areas.sum())
    return StandTable(table, field, areas * read.tally.units.area)


def check_area(run: Run, read: ReadTally, name: str, area: float) -> None:
    """Warn if the hectares or acres that the parameter `name` gives seem to be m² or ft²."""
    units = read.tally.units
    each = area / len(read.plots)
    if each * units.area > _MOST_FOR_A_PLOT:
        wording = tr(
            "{0} makes each plot stand for {1}. If it is in {2}², the totals are far too high."
        )
        shown = amount(each, units.names.area)
        run.log.flag("unlikely-area", wording.format(run.label(name), shown, units.names.length))


def _totals(names: Labels, areas: Floats) -> Flags:
    """The rows that are called a total. A stand may be called "Suma", so there its area decides."""
    called = np.array([SUMMARY.fullmatch(name) is not None for name in names], dtype=bool)
    doubtful = np.array([TOTAL_OR_CODE.search(name) is not None for name in names], dtype=bool)
    is_sum = np.isclose(areas, areas[~called].sum(), _ROUNDED_SUM)
    return called & ~called.all() & (is_sum | ~doubtful)
