"""`AREA_UNIT`, and whether the mark is a value per that unit of area."""

from __future__ import annotations

from typing import Any, NamedTuple

from ....core.data.variables import Evidence, Quantity
from ....core.language import tr
from ....core.tally.units import ACRE, HECTARE
from ....gis.crs.plane import Plane
from .. import parameters as p
from ..run import Run
from ..survey.reader import SurveyLayer
from ..survey.rows import warn_unless_plots

_SQUARE_METRES = {"ha": HECTARE, "ac": ACRE}
"""The first two entries of `AREA_UNIT`."""

_AS_THE_LAYER_SAYS = 3
_MAY_BE_PER_AREA = (Quantity.PER_AREA, Quantity.UNKNOWN, Quantity.VOLUME)


class AreaUnit(NamedTuple):
    """The mark's unit of area: its size in square units of the plane, and its abbreviation."""

    size: float
    name: str


def area_unit_parameter() -> Any:
    """`AREA_UNIT`."""
    return p.choice(
        "AREA_UNIT",
        tr("The value is per"),
        tr(
            "The unit of area in the measured value: hectare for m³/ha. Plot values from a tally "
            'know theirs, and a name such as "ft3_acre" tells it. Otherwise it is the hectare.'
        ),
        [tr("Hectare"), tr("Acre"), tr("Square layer unit"), tr("As the layer says")],
        _AS_THE_LAYER_SAYS,
    )


def read_area_unit(run: Run, sample: SurveyLayer, plane: Plane) -> AreaUnit:
    """The user's choice, or else the mark's unit of area, the layer's, or the hectare.

    An algorithm with `AREA_UNIT` totals the mark, and is warned if that makes no sense.
    """
    mark = sample.variable
    stated = mark.area or run.meaning().area
    words = {"ha": tr("hectare"), "ac": tr("acre")}
    totals = run.has("AREA_UNIT")
    choice = run.choice("AREA_UNIT") if totals else _AS_THE_LAYER_SAYS
    chosen = [*_SQUARE_METRES, "", stated or "ha"][choice]
    if choice == _AS_THE_LAYER_SAYS and stated:
        run.log.info(tr("The unit of area is the {0}, as the layer says.").format(words[stated]))
    if totals:
        warn_unless_plots(run, sample)
    if totals and mark.decided is Evidence.RECORDED and mark.kind not in _MAY_BE_PER_AREA:
        wording = tr('"{0}" is no value per unit of area: read its mean, and ignore its total.')
        run.log.flag("not-per-area", wording.format(mark.name))
    elif stated and stated != chosen:
        wording = tr(
            '"{0}" seems to be a value per {1}. If so, the totals are wrong until you set {2} '
            "to that."
        )
        run.log.flag("area-unit", wording.format(mark.name, words[stated], run.label("AREA_UNIT")))
    if not chosen:
        return AreaUnit(1.0, f"{plane.unit}²")
    if totals and not plane.crs.isValid():
        sentence = tr("The plots have no CRS, so their coordinates are taken to be metres.")
        run.log.flag("no-crs", sentence)
    return AreaUnit(_SQUARE_METRES[chosen] / plane.metres_per_unit**2, chosen)
