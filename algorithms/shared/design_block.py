"""The design block: `DESIGN`, `SIZE`, `SIZE_FIELD`, `STRATUM`, `GRID` and `BALANCE`."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core.arrays import Flags, Floats, Labels
from ...core.errors import InputError
from ...core.language import tr
from ...core.sampling import DESIGNS, Design
from ...core.wording import figure
from ...gis.read.points import PointLayer
from . import parameters as p
from .run import Run
from .survey.screening import read_numbers

_SUGGESTED_SIZE = 30  # with fewer measurements, intervals are often too narrow


def design_parameters(default: int = 4) -> list[Any]:
    """The block, with `default` as the index of the design that is chosen at first."""
    return [
        p.choice(
            "DESIGN",
            tr("Sampling design"),
            tr(
                "How the trees are chosen. The well-spread designs cover the stand evenly, which "
                "is best for maps. 3P and proportional to size favour large trees."
            ),
            [design.label() for design in DESIGNS],
            default,
        ),
        size_parameter(
            tr("Sample size"),
            tr("How many trees to select. For 3P it is the expected number."),
        ),
        p.field(
            "SIZE_FIELD",
            tr("Size measure or cruiser's estimate"),
            tr(
                "A positive number for every tree, such as diameter or estimated volume. Trees are "
                "selected in proportion to it, except in simple random and stratified samples. "
                "Without it all have the same chance."
            ),
        ),
        p.field(
            "STRATUM",
            tr("Stratum"),
            tr("For a stratified sample: a field such as species. Without it a grid is used."),
        ),
        grid_parameter(),
        p.field(
            "BALANCE",
            tr("Balance on"),
            tr(
                "For a doubly balanced sample: fields known for every tree, whose totals the "
                "sample should reproduce. The coordinates are always balanced on."
            ),
            multiple=True,
            advanced=True,
        ),
    ]


def size_parameter(label: str, help_text: str, optional: bool = False) -> Any:
    """`SIZE`, which has no default in scripts; the dialog suggests enough for a usable error."""
    parameter = p.number("SIZE", label, help_text, minimum=1, whole=True, optional=optional)
    parameter.setGuiDefaultValueOverride(_SUGGESTED_SIZE)
    return parameter


def grid_parameter() -> Any:
    """`GRID`."""
    label = tr("Grid strata a side")
    help_text = tr(
        "Without a stratum field, the points' extent is cut into this many cells a side."
    )
    return p.number("GRID", label, help_text, 4, minimum=1, whole=True, advanced=True)


def design_fields(run: Run) -> list[str]:
    """The fields that `read_design` needs to find in the layer."""
    names = [run.text("SIZE_FIELD"), run.text("STRATUM"), *run.fields("BALANCE")]
    return [name for name in names if name]


def drawable_rows(layer: PointLayer) -> Flags:
    """The rows that a crew could find: those with a position, or all rows of a table."""
    return layer.located if layer.has_positions else np.ones(len(layer), dtype=bool)


def on_rows(values: Labels, rows: Flags) -> Any:
    """The values of some `rows` as a column for all, with gaps at the others."""
    column: Any = np.ma.array(np.zeros(len(rows), dtype=values.dtype), mask=True)
    column[rows] = values
    return column


def read_design(run: Run, layer: PointLayer) -> Design:
    """The design, fitted to the layer's `drawable_rows`."""
    rows = drawable_rows(layer)
    kind = DESIGNS[run.choice("DESIGN")]
    if not layer.has_positions:
        _check_needs_no_positions(run, layer, kind)
    design = kind.configured(run.integer("SIZE"), run.integer("GRID"))
    measure = None
    strata = None
    balance = None
    if is_used(run, "SIZE_FIELD", kind, kind.uses_measure):
        measure = _size_measure(run, layer, run.text("SIZE_FIELD"), rows)
    if is_used(run, "STRATUM", kind, kind.uses_strata):
        strata = read_strata(layer, run.text("STRATUM"), rows)
    if is_used(run, "BALANCE", kind, kind.uses_balance):
        remedy = tr("Fill in those rows, or do without this field.")
        known = [known_numbers(run, layer, name, rows, remedy) for name in run.fields("BALANCE")]
        balance = np.column_stack(known)[rows]
    design.fit(np.nan_to_num(layer.xy[rows]), measure, strata, balance)
    _log_design(run, design)
    return design


def _check_needs_no_positions(run: Run, layer: PointLayer, kind: type[Design]) -> None:
    if kind.uses_positions:
        others = [f'"{design.label()}"' for design in DESIGNS if not design.uses_positions]
        raise InputError(
            tr('"{0}" has no positions, so {1} cannot spread a sample over it.').format(
                layer.name, kind.describe()
            ),
            tr("Set {0} to one of: {1}.").format(run.label("DESIGN"), ", ".join(others)),
        )
    if kind.uses_strata and not run.given("STRATUM"):
        raise InputError(
            tr('"{0}" has no positions, so a grid cannot give the strata.').format(layer.name),
            tr("Set {0} to a field such as the plot or the species.").format(run.label("STRATUM")),
        )


def is_used(run: Run, name: str, kind: type[Design], useful: bool) -> bool:
    """Whether a parameter is given and of use; one that the design cannot use gets a warning."""
    if run.given(name) and not useful:
        run.log.flag(
            "no-effect", tr("{0} has no effect in {1}.").format(run.label(name), kind.describe())
        )
    return run.given(name) and useful


def read_strata(layer: PointLayer, field: str, rows: Flags) -> Labels:
    """The stratum of each of `rows`."""
    labels = layer.labels(field)
    cause = tr('The stratum "{field}" is empty in {rows}.')
    layer.refuse(rows & (labels == ""), cause, tr("Give every tree a stratum."), field)
    return labels[rows]


def known_numbers(run: Run, layer: PointLayer, field: str, rows: Flags, remedy: str) -> Floats:
    """A field's numbers. If one of `rows` has none, that is an error with this `remedy`."""
    values = read_numbers(run, layer, field, rows)
    cause = tr('"{field}" must be known for every point, but is empty in {rows}.')
    layer.refuse(rows & np.isnan(values), cause, remedy, field)
    return values


def _size_measure(run: Run, layer: PointLayer, field: str, rows: Flags) -> Floats:
    values = read_numbers(run, layer, field, rows)
    cause = tr('The size measure "{field}" is missing, zero or negative in {cells}.')
    remedy = tr("Give those trees a small positive size, or they could never be selected.")
    layer.refuse(rows & ~(values > 0), cause, remedy, field)
    return values[rows]


def _log_design(run: Run, design: Design) -> None:
    pi = design.probabilities
    run.log.info(
        tr("Design: {0}, {1:,} of {2:,} points.").format(design.describe(), design.size, len(pi))
    )
    if pi.min() < pi.max():
        run.log.info(
            tr("The inclusion probabilities run from {0} to {1}.").format(
                figure(pi.min()), figure(pi.max())
            )
        )
    else:
        run.log.info(tr("Every point has the inclusion probability {0}.").format(figure(pi[0])))
    for note in design.notes():
        run.log.info(note)
    if (pi == 1).any():
        run.log.info(tr("Sure to measure: {0:,} of the trees.").format(int((pi == 1).sum())))
    run.log.pass_on(design.warnings())
