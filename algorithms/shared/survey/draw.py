"""The draw that a layer records, in the fields that "Draw sample" and "Draw plots" wrote.

A draw appends `selected`, `pi`, perhaps `stratum`, and `design`; for plots, `density` and
`design`, and before them `stand` and `planned` if they were drawn stand by stand. A name that was
taken got a suffix, each by itself, so a user's own `stratum` or an earlier draw may stand beside
them. Layers of version 1.0 have no `design`.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ....core.arrays import Flags, Floats
from ....core.sampling import DESIGNS, PLOT_DESIGNS
from ....gis.read.points import PointLayer

PI = "pi"
DENSITY = "density"
_STEMS = (PI, DENSITY, "selected", "stratum", "design", "stand", "planned")

_BEFORE_DENSITY = {"stand": 4, "planned": 1}  # `plot` and `plot_id` stand between the two

BY_STAND = "_by_stand"
"""Ends the design's code where each stand was drawn by itself. A field `stand` cannot show that,
since users join their own to any plots."""

_SIZE_DEVIATIONS = 4
"""Standard deviations by which the size of a 3P sample may stray from Σ π."""


@dataclass(frozen=True, eq=False)
class Draw:
    """The fields of one draw; "" for each that the layer lacks."""

    probability: str = ""
    selection: str = ""
    stratum: str = ""
    design: str = ""
    codes: tuple[str, ...] = ()
    """The designs that the field `design` names: one, unless layers were merged."""
    selected: Flags | None = None
    proven: bool = False
    """Whether the layer shows that `probability` was written by a draw."""
    by_stand: bool = False
    """Whether the field `design` says that the plots were drawn stand by stand."""
    stand: str = ""
    """The field with the stand that each of those was drawn in."""
    planned: str = ""
    """The field with the number of plots that was asked for in that stand."""


def draw_fields(names: Sequence[str]) -> list[str]:
    """Those of a layer's fields that a draw may have written."""
    own = [name for name in names if any(_has_stem(name, stem) for stem in _STEMS)]
    return own + _with_prefix(names)


def renamed_design(layer: PointLayer) -> str:
    """A field with a design's code that has got a prefix, as from a join; "" if there is none."""
    known = {kind.code for kind in DESIGNS} | {kind.code for kind in PLOT_DESIGNS}
    for name in _with_prefix(layer.source.fields().names()):
        codes = {code.removesuffix(BY_STAND) for code in layer.distinct_labels(name) - {""}}
        if codes and codes <= known:
            return name
    return ""


def _with_prefix(names: Sequence[str]) -> list[str]:
    return [name for name in names if re.fullmatch(".+design", name.lower())]


def find_draw(layer: PointLayer, measured: Flags, given: str, stems: Sequence[str]) -> Draw:
    """The draw that the marks belong to.

    Args:
        layer: Read with its `draw_fields`.
        measured: The rows with a mark. Of several draws, the one that fits them best is taken,
            and of equals the latest.
        given: The probability field that the user chose, or "".
        stems: `PI` to look for drawn trees, `DENSITY` for drawn plots, or both.
    """
    names = layer.source.fields().names()
    draws = [
        _draw_of(layer, name, stem, measured)
        for name in names
        for stem in stems
        if _has_stem(name, stem)
    ]
    for draw in draws:
        if draw.probability.lower() == given.lower():
            return draw
    if given:
        draws = [replace(draw, probability="") for draw in draws if draw.codes]
    if draws:
        return max(reversed(draws), key=lambda draw: (draw.proven, _overlap(draw, measured)))
    if DENSITY in stems and (bare := _draw_of(layer, "", DENSITY, measured)).by_stand:
        return bare  # without their densities, such plots must still not pass for an even sample
    if given or PI not in stems:
        return Draw()
    return _draw_of(layer, "", PI, measured)


def recorded_codes(layer: PointLayer) -> set[str]:
    """The entries of all fields that may name a design, without `BY_STAND`."""
    fields = _latest_first(layer.source.fields().names(), "design")
    return {code.removesuffix(BY_STAND) for name in fields for code in layer.distinct_labels(name)}


def earlier_phase(layer: PointLayer, draw: Draw, measured: Flags) -> Draw | None:
    """The draw whose sample was the list for this `draw` of trees, if there is one."""
    names = layer.source.fields().names()
    for name in reversed(names[: names.index(draw.probability)]):
        if not _has_stem(name, PI):
            continue
        first = _draw_of(layer, name, PI, measured)
        is_sample = first.selected is not None and first.selected.all()
        if is_sample and first.selection != draw.selection and (_numbers(layer, name) < 1).any():
            return first
    return None


def _draw_of(layer: PointLayer, probability: str, stem: str, measured: Flags) -> Draw:
    """The draw that wrote the field `probability`; with "", a selection that was made by hand."""
    names = layer.source.fields().names()
    stratum = _partner(names, probability, stem, "stratum", (1,))
    known = {kind.code for kind in (DESIGNS if stem == PI else PLOT_DESIGNS)}
    if stem == DENSITY:
        known |= {code + BY_STAND for code in known}
    codes_in = {name: layer.distinct_labels(name) - {""} for name in _latest_first(names, "design")}
    ours = [name for name in names if name not in codes_in or codes_in[name] <= known]
    design = (
        _partner(ours, probability, stem, "design", (1, 2))
        if probability or stem == DENSITY
        else ""
    )
    recorded = codes_in.get(design, set())
    codes = tuple(sorted({code.removesuffix(BY_STAND) for code in recorded}))
    draw = Draw(
        probability, "", stratum, design if codes else "", codes, None, bool(codes and probability)
    )
    if any(code.endswith(BY_STAND) for code in recorded):
        stand = _stand_field(names, probability, "stand")
        planned = _stand_field(names, probability, "planned")
        return replace(draw, by_stand=True, stand=stand, planned=planned)
    if stem != PI:
        return draw
    selection = _partner(names, probability, stem, "selected", (-1,))
    selected = _flags(layer, selection) if selection else None
    if selected is None:
        return draw
    with_selection = replace(draw, selection=selection, selected=selected)
    if codes:
        return with_selection
    counts = (int(selected.sum()), int(measured.sum()))
    shared = int((selected & measured).sum())
    if 2 * shared < min(counts):
        return draw
    if probability and _sums_to(_numbers(layer, probability), selected):
        return replace(with_selection, proven=True)
    is_sample = bool(probability) and selected.all()
    return with_selection if is_sample or 2 * shared >= max(counts) else draw


def _partner(
    names: Sequence[str], probability: str, own_stem: str, stem: str, offsets: Sequence[int]
) -> str:
    """The field called `stem`, with any suffix, that was written with the field `probability`.

    It stands at one of the `offsets` from it. If the fields were rearranged, the suffixes tell:
    the last draw has the highest of each name, the one before it the next highest.
    """
    if not probability:
        return next((name for name in names if name.lower() == stem), "")
    for offset in offsets:
        index = names.index(probability) + offset
        if 0 <= index < len(names) and _has_stem(names[index], stem):
            return names[index]
    age = _latest_first(names, own_stem).index(probability)
    partners = _latest_first(names, stem)
    return partners[age] if age < len(partners) else ""


def _stand_field(names: Sequence[str], density: str, stem: str) -> str:
    """The draw's `stand` or `planned`: in its place before the field `density`, or else by name."""
    index = names.index(density) - _BEFORE_DENSITY[stem] if density else -1
    if index >= 0 and _has_stem(names[index], stem):
        return names[index]
    return _partner(names, "", DENSITY, stem, ())


def _has_stem(name: str, stem: str) -> bool:
    return re.fullmatch(rf"{stem}(_[0-9]+)?", name.lower()) is not None


def _latest_first(names: Sequence[str], stem: str) -> list[str]:
    matching = [name for name in names if _has_stem(name, stem)]
    return sorted(matching, key=lambda name: -int(name.partition("_")[2] or 1))


def _numbers(layer: PointLayer, field: str) -> Floats:
    """A field that may be the user's own, so that text in it is no error."""
    return layer.numbers(field, np.zeros(len(layer), dtype=bool))


def _flags(layer: PointLayer, field: str) -> Flags | None:
    """Where a field of zeros, ones and empty cells is 1; None for any other field."""
    values = _numbers(layer, field)
    selected: Flags = values == 1
    others = values[~selected & ~np.isnan(values)]
    return selected if selected.any() and (others == 0).all() else None


def _sums_to(pi: Floats, selected: Flags) -> bool:
    """Whether `pi` holds probabilities that sum to about the number selected."""
    known = pi[~np.isnan(pi)]
    if np.isnan(pi[selected]).any() or not ((known > 0) & (known <= 1)).all():
        return False
    slack = 0.5 + _SIZE_DEVIATIONS * float(known @ (1 - known)) ** 0.5
    return bool(abs(known.sum() - selected.sum()) <= slack)


def _overlap(draw: Draw, measured: Flags) -> float:
    """Of the rows that are selected or measured, the share that are both."""
    if draw.selected is None or measured.all():  # a census says nothing about which draw is meant
        return 1.0
    return float((draw.selected & measured).sum() / max((draw.selected | measured).sum(), 1))
