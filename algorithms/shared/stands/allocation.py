"""`SPACING`, `STAND`, `ALLOCATION` and its helpers: how many plots each stand gets."""

from __future__ import annotations

from enum import IntEnum
from typing import Any

import numpy as np

from ....core.arrays import Flags, Floats, Ints
from ....core.data.stands import NOWHERE
from ....core.errors import InputError
from ....core.language import tr
from ....core.limits import MAX_PLOTS, check_plots
from ....core.sampling.probabilities import share_out
from ....core.wording import figure
from ....gis.read.stands import StandLayer
from .. import parameters as p
from ..run import Run


class Allocation(IntEnum):
    """The entries of `ALLOCATION`."""

    BY_AREA = 0
    EQUAL = 1
    GIVEN = 2
    NEYMAN = 3


def allocation_parameters() -> list[Any]:
    """The four parameters."""
    return [
        p.field(
            "STAND",
            tr("Stand id (to draw in each stand)"),
            tr("Each stand is drawn by itself. Polygons with the same id are one stand."),
            parent="BOUNDARY",
        ),
        p.choice(
            "ALLOCATION",
            tr("Plots for each stand"),
            tr(
                "The same number in each gives every stand a usable figure. Sharing by area, or "
                "by area times spread (Neyman), gives the best figure for the whole."
            ),
            [
                tr("The number of plots in all, shared by area"),
                tr("The number of plots in each stand"),
                tr("The numbers in the field below"),
                tr("The number of plots in all, shared by area times the spread in the field"),
            ],
        ),
        p.field(
            "ALLOCATION_FIELD",
            tr("Field with each stand's number of plots, or its spread"),
            tr(
                "A stand with 0 plots is passed over. The spread is the standard deviation that "
                "you expect between the stand's plots, in any unit."
            ),
            parent="BOUNDARY",
        ),
        p.number(
            "LEAST",
            tr("Fewest plots in a stand"),
            tr("A stand needs 2 for a sampling error of its own."),
            default=2,
            minimum=1,
            whole=True,
            advanced=True,
        ),
    ]


def read_size(run: Run) -> int:
    """`SIZE`, which a spacing or the numbers in a field make needless."""
    if not run.given("SIZE"):
        raise InputError(
            tr("{0} is empty.").format(run.label("SIZE")), tr("Give the number of plots to draw.")
        )
    return run.integer("SIZE")


def on_grid(run: Run, area: float) -> float:
    """The plots that a grid with `SPACING` puts into an area, on average."""
    spacing = run.number("SPACING")
    size = area / spacing / spacing
    if not 1 <= size <= MAX_PLOTS:
        raise InputError(
            tr("A grid with a spacing of {0} would put {1} plots into the area.").format(
                figure(spacing), figure(size)
            ),
            tr("Check {0} and its unit. It must give between 1 and {1:,} plots.").format(
                run.label("SPACING"), MAX_PLOTS
            ),
        )
    if run.given("SIZE"):  # the dialog suggests one
        run.log.info(tr("The spacing decides, so {0} is not used.").format(run.label("SIZE")))
    if _is_set(run):
        run.warn_no_effect("ALLOCATION", "SPACING")
    return size


def _is_set(run: Run) -> bool:
    return run.choice("ALLOCATION") != Allocation.BY_AREA or bool(run.text("ALLOCATION_FIELD"))


def refuse_allocation(run: Run) -> None:
    """For a run without stands."""
    if _is_set(run):
        raise InputError(
            tr("Plots for each stand are asked for, but {0} is empty.").format(run.label("STAND")),
            tr("Choose the boundary's field that names the stands."),
        )


def allocate(run: Run, layer: StandLayer) -> Ints:
    """The number of plots for each stand."""
    allocation = Allocation(run.choice("ALLOCATION"))
    least = run.integer("LEAST")
    if allocation is Allocation.GIVEN:
        return _given(run, layer, least)
    size = read_size(run)
    check_plots(size)
    weights = layer.stands.areas
    if allocation is Allocation.NEYMAN:
        weights = weights * _field_values(run, layer)
    elif run.text("ALLOCATION_FIELD"):
        run.warn_no_effect("ALLOCATION_FIELD", "ALLOCATION")
    total = size * len(weights) if allocation is Allocation.EQUAL else size
    if total < least * len(weights):
        raise InputError(
            tr("{0:,} plots are too few for {1:,} stands with at least {2} each.").format(
                total, len(weights), least
            ),
            tr("Raise {0} to {1:,} or more, lower {2}, or check {3}.").format(
                run.label("SIZE"),
                least if allocation is Allocation.EQUAL else least * len(weights),
                run.label("LEAST"),
                run.label("ALLOCATION"),
            ),
        )
    if allocation is Allocation.EQUAL:
        return np.full(len(weights), size)
    return share_out(weights, size, least)


def _given(run: Run, layer: StandLayer, least: int) -> Ints:
    """The field's numbers, raised to `least` unless they are 0."""
    values = _field_values(run, layer)
    _refuse(run, layer, values % 1 != 0, tr("is no whole number"))
    check_plots(int(values.sum()))
    sizes = values.astype(np.intp)
    field = run.text("ALLOCATION_FIELD")
    if (sizes == 0).any():
        wording = tr('These stands get no plot, since "{0}" is 0: {1}.')
        run.log.flag("stand-passed-over", wording.format(field, layer.stands.name(sizes == 0)))
    few = (sizes > 0) & (sizes < least)
    if few.any():
        wording = tr('These stands get {0} plots, as {1} asks, although "{2}" has fewer: {3}.')
        run.log.flag(
            "raised-to-least",
            wording.format(least, run.label("LEAST"), field, layer.stands.name(few)),
        )
    return np.where(few, least, sizes)


def _field_values(run: Run, layer: StandLayer) -> Floats:
    """`ALLOCATION_FIELD` for each stand, whose polygons must agree on it or leave it empty."""
    field = run.text("ALLOCATION_FIELD")
    if not field:
        raise InputError(
            tr("{0} is empty.").format(run.label("ALLOCATION_FIELD")),
            tr("Choose that field, or another entry of {0}.").format(run.label("ALLOCATION")),
        )
    rows = layer.numbers != NOWHERE
    cells = layer.layer.numbers(field, rows)[rows]
    lowest = np.full(len(layer.stands), np.nan)
    highest = lowest.copy()
    np.fmin.at(lowest, layer.numbers[rows], cells)
    np.fmax.at(highest, layer.numbers[rows], cells)
    _refuse(run, layer, ~(lowest >= 0), tr("is empty or negative"))
    _refuse(run, layer, lowest != highest, tr("differs between the polygons"))
    if not highest.any():
        _refuse(run, layer, highest == 0, tr("is 0"))
    return highest


def _refuse(run: Run, layer: StandLayer, wrong: Flags, fault: str) -> None:
    if wrong.any():
        raise InputError(
            tr('"{0}" {1} in these stands: {2}.').format(
                run.text("ALLOCATION_FIELD"), fault, layer.stands.name(wrong)
            ),
            tr("Give each stand one value: a whole number of plots, or a positive spread."),
        )
