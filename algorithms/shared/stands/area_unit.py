"""`AREA_UNIT`, and whether the mark is a value per that unit of area."""

from __future__ import annotations

from typing import Any, NamedTuple

from ....core.language import tr
from ....core.sampling import DESIGNS
from ....core.tally.units import ACRE, HECTARE
from ....gis.crs.plane import Plane
from ....report.units import area_of, unit_of
from .. import parameters as p
from ..plot_values import holds_plot_values, is_tree_size, units_of_plot_values
from ..run import Run
from ..survey.draw import recorded_codes
from ..survey.reader import SurveyLayer

_SQUARE_METRES = {"ha": HECTARE, "ac": ACRE}
"""The first two entries of `AREA_UNIT`."""


class AreaUnit(NamedTuple):
    """The mark's unit of area: its size in square units of the plane, and its abbreviation."""

    size: float
    name: str


def area_unit_parameter() -> Any:
    """`AREA_UNIT`."""
    return p.choice(
        "AREA_UNIT",
        tr("The value is per"),
        tr("The unit of area in the measured value: hectare for m³/ha."),
        [tr("Hectare"), tr("Acre"), tr("Square layer unit")],
    )


def read_area_unit(run: Run, sample: SurveyLayer, plane: Plane) -> AreaUnit:
    """The user's choice, with a warning if the layer shows that the mark is not per that area."""
    choice = run.choice("AREA_UNIT")
    chosen = [*_SQUARE_METRES, ""][choice]
    _check_mark(run, sample, chosen)
    if not chosen:
        return AreaUnit(1.0, f"{plane.unit}²")
    if not plane.crs.isValid():
        run.log.warn(tr("The plots have no CRS, so their coordinates are taken to be metres."))
    size = _SQUARE_METRES[chosen] / plane.metres_per_unit**2
    return AreaUnit(size, (tr("ha"), tr("ac"))[choice])


def _check_mark(run: Run, sample: SurveyLayer, chosen: str) -> None:
    source = sample.layer.source
    mark = sample.fields.mark
    if is_tree_size(source, mark) or (mark.lower() == "trees" and holds_plot_values(source)):
        wording = tr('"{0}" is no value per unit of area: read its mean, and ignore its total.')
        run.log.warn(wording.format(mark))
        return
    units = units_of_plot_values(source)
    stated = area_of(unit_of(run.caption(mark))) or ("" if units is None else units.names.area)
    if stated and stated != chosen:
        run.log.warn(
            tr(
                '"{0}" seems to be a value per {1}. If so, the totals are wrong until you set {2} '
                "to that."
            ).format(mark, tr("hectare") if stated == "ha" else tr("acre"), run.label("AREA_UNIT"))
        )
    codes = recorded_codes(sample.layer)
    if not (stated or sample.draw.codes) and any(design.code in codes for design in DESIGNS):
        run.log.warn(
            tr(
                '"{0}" was drawn from a list, but is taken here as plots with a value per unit of '
                'area. For trees, use "Estimate total from sampled points" (estimatetotal).'
            ).format(sample.layer.name)
        )
