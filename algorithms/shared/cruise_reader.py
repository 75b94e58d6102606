"""A tree layer as the cruise that `core.estimation` takes."""

from __future__ import annotations

import re

import numpy as np

from ...core.arrays import Flags, Labels
from ...core.errors import InputError
from ...core.estimation import Cruise
from ...core.language import tr
from ...core.progress import Progress
from ...core.sampling import DESIGNS, Design, Poisson, ProportionalToSize, Stratified
from ...core.sampling.classical import grid_cells
from .design_block import is_used, read_complete, read_strata
from .run import Run
from .sample_block import SampleRows, read_sample
from .total_block import warn_unmeasured


def read_cruise(run: Run, progress: Progress) -> Cruise:
    """The cruise, with the help of the fields that `drawsample` has left in the layer."""
    kind, drawn = DESIGNS[run.choice("DESIGN")], _drawn_fields(run)
    proxies, domain = run.fields("PROXY"), run.text("DOMAIN")
    stratum = run.text("STRATUM") or drawn.get("stratum", "")
    sample = read_sample(run, progress, [*proxies, domain, stratum, *drawn.values()])
    layer = sample.layer
    selected = _selected(run, sample, drawn)
    _check_probabilities(run, sample, kind, drawn.get("pi", ""))
    rows = _population(run, sample)
    has_total = run.given("PROXY_TOTAL")
    is_used(run, "STRATUM", kind, kind is Stratified)
    return Cruise(
        marks=sample.marks[rows],
        design=kind,
        probabilities=None if sample.probabilities is None else sample.probabilities[rows],
        xy=layer.xy[rows],
        strata=_strata(run, sample, stratum, rows) if kind is Stratified else None,
        proxies=read_complete(layer, proxies, sample.measured if has_total else rows)[rows],
        proxy_totals=[run.number("PROXY_TOTAL")] if has_total else None,
        domains=layer.labels(domain)[rows] if domain else None,
        selected=None if selected is None else selected[rows],
        population_size=run.integer("POPULATION_SIZE") if run.given("POPULATION_SIZE") else None,
    )


def _drawn_fields(run: Run) -> dict[str, str]:
    """The layer's "selected", "pi" and "stratum"; "pi_2" as the probability means "selected_2"."""
    match = re.fullmatch(r"pi(_\d+)?", run.text("PROBABILITY").lower() or "pi")
    if match is None:
        return {}
    fields = {name.lower(): name for name in run.source("INPUT").fields().names()}
    wanted = {name: name + (match[1] or "") for name in ("selected", "pi", "stratum")}
    return {name: fields[field] for name, field in wanted.items() if field in fields}


def _selected(run: Run, sample: SampleRows, drawn: dict[str, str]) -> Flags | None:
    """The rows that were drawn. Marks of other rows are struck out if "pi" is to weight them."""
    layer = sample.layer
    if "selected" not in drawn:
        return layer.holds
    flags = layer.numbers(drawn["selected"], np.zeros(len(layer), dtype=bool))
    if not np.isin(flags, (0, 1)).all():
        return layer.holds
    selected: Flags = flags == 1
    if (extra := sample.measured & ~selected).any():
        found = tr('There is a mark, although "{0}" is 0, in {1}.').format(
            drawn["selected"], layer.name_rows(extra)
        )
        if layer.holds is not None or sample.probabilities is None:
            advice = tr('They count as sampled. To leave them out, set {0} to "{1}" = 1.')
            run.log.warn(f"{found} {advice.format(run.label('MEASURED'), drawn['selected'])}")
            return layer.holds
        run.log.warn(f"{found} {tr('They were not drawn, so these marks are not used.')}")
        sample.marks[extra] = np.nan
    if layer.holds is None and (missed := selected & ~sample.measured).any():
        warn_unmeasured(run, sample, missed)
    return selected


def _check_probabilities(run: Run, sample: SampleRows, kind: type[Design], unused: str) -> None:
    layer, pi, field = sample.layer, sample.probabilities, run.text("PROBABILITY")
    if pi is not None:
        if (wrong := (pi <= 0) | (pi > 1)).any():
            raise InputError(
                tr('The probability "{0}" is outside (0, 1] in {1}.').format(
                    field, layer.name_rows(wrong, field)
                ),
                tr("Give the chance of selection, not a percentage or an expansion factor."),
            )
    elif kind in (Poisson, ProportionalToSize):
        raise InputError(
            tr("A total from {0} needs each tree's inclusion probability.").format(kind.describe()),
            tr('Set {0}, under "Advanced"; a drawn sample has it in the field "pi".').format(
                run.label("PROBABILITY")
            ),
        )
    elif unused and kind is not Stratified and len(set(layer.labels(unused)) - {""}) > 1:
        run.log.warn(
            tr(
                'The field "{0}" holds unequal probabilities, but all are taken as equal. If the '
                "sample was drawn with them, the total is biased until you set {1}."
            ).format(unused, run.label("PROBABILITY"))
        )


def _population(run: Run, sample: SampleRows) -> Flags:
    """All rows, but for those that could not be drawn because they have no position."""
    rows = np.ones(len(sample.layer), dtype=bool)
    if sample.probabilities is not None:
        unknown = np.isnan(sample.probabilities)
        had_list = (~unknown & ~sample.measured).any()
        if had_list and (outside := unknown & ~sample.layer.located).any():
            run.log.warn(
                tr("The total leaves out {0}, with neither position nor probability.").format(
                    sample.layer.name_rows(outside)
                )
            )
            return ~outside
    return rows


def _strata(run: Run, sample: SampleRows, field: str, rows: Flags) -> Labels:
    layer = sample.layer
    if field:
        run.log.info(tr('The strata are those of the field "{0}".').format(field))
        return read_strata(layer, field, rows)
    if sample.measured[rows].all() or not layer.located[rows].all():
        raise InputError(
            tr("A total from a stratified sample needs each tree's stratum."),
            tr("Set {0} to the field that the sample was drawn with.").format(run.label("STRATUM")),
        )
    side = run.integer("GRID")
    run.log.warn(
        tr("No stratum field is given, so the strata are a grid of {0} by {0} cells.").format(side)
    )
    return grid_cells(layer.xy[rows], side)
