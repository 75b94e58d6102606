"""A tree layer as the survey and the design that `core.estimation` takes."""

from __future__ import annotations

import numpy as np

from ...core.arrays import Flags, Floats, Labels
from ...core.data.survey import Survey
from ...core.errors import InputError
from ...core.language import tr
from ...core.progress import Progress
from ...core.sampling import Design
from ...core.sampling.classical import grid_cells
from .design_block import is_used, read_strata
from .run import Run
from .survey.design import tree_designs
from .survey.draw import PI, earlier_phase
from .survey.reader import SurveyLayer, read_survey
from .survey.rows import warn_unless_list

_MOST_FILLED = 0.2
"""A proxy that is empty in a larger share of the list is not one that is known for every tree."""


def read_cruise(run: Run, progress: Progress) -> tuple[Survey, type[Design]]:
    """The trees of the population, and the design that their sample was drawn with."""
    has_total = run.given("PROXY_TOTAL")
    trees = read_survey(
        run, progress, drawn=(PI,), selected_only=True, sample_only=has_total, positions=False
    )
    design = tree_designs().read(run, trees.draw)
    _check_probabilities(run, trees, design)
    warn_unless_list(run, trees)
    _warn_about_phases(run, trees)
    rows = _population(run, trees)
    is_used(run, "STRATUM", design, design.uses_strata)
    needed = trees.survey.measured if has_total else rows
    proxies = _complete_proxies(run, trees, needed, 0 if has_total else _MOST_FILLED)
    strata = _strata(run, trees, rows) if design.uses_strata else None
    return trees.survey.subset(rows).replace(proxies=proxies[rows], strata=strata), design


def _check_probabilities(run: Run, trees: SurveyLayer, design: type[Design]) -> None:
    pi = trees.survey.probabilities
    unused = trees.draw.probability
    if pi is not None:
        trees.layer.refuse(
            (pi <= 0) | (pi > 1),
            tr('The probability "{field}" is outside (0, 1] in {cells}.'),
            tr("Give the chance of selection, not a percentage or an expansion factor."),
            trees.probability_field,
        )
    elif design.needs_probabilities:
        raise InputError(
            tr("A total from {0} needs each tree's inclusion probability.").format(
                design.describe()
            ),
            tr('Set {0}, under "Advanced"; a drawn sample has it in the field "pi".').format(
                run.label("PROBABILITY")
            ),
        )
    elif unused and not design.uses_strata and len(trees.layer.distinct_labels(unused) - {""}) > 1:
        run.log.flag(
            "probabilities-unused",
            tr(
                'The field "{0}" holds unequal probabilities, but all are taken as equal. If the '
                "sample was drawn with them, the total is biased until you set {1}."
            ).format(unused, run.label("PROBABILITY")),
        )


def _warn_about_phases(run: Run, trees: SurveyLayer) -> None:
    draw = trees.draw
    if not draw.probability or trees.probability_field.lower() != draw.probability.lower():
        return
    if first := earlier_phase(trees.layer, draw, trees.survey.measured):
        run.log.flag(
            "second-phase",
            tr(
                'The sample was drawn from an earlier one, with the probabilities in "{0}". The '
                "total and its error hold for the trees of that earlier sample, and not for the "
                'stand. The chance of a tree in the stand is "{0}" times "{1}".'
            ).format(first.probability, draw.probability),
        )


def _population(run: Run, trees: SurveyLayer) -> Flags:
    """All rows, but for those that could not be drawn because they have no position."""
    survey = trees.survey
    if survey.probabilities is not None:
        unknown = np.isnan(survey.probabilities)
        had_list = (~unknown & ~survey.measured).any()
        outside = unknown & ~survey.located
        if had_list:
            wording = tr("The total leaves out {rows}, with neither position nor probability.")
            trees.layer.flag("outside-population", outside, wording)
            return ~outside
    return np.ones(len(survey), dtype=bool)


def _complete_proxies(run: Run, trees: SurveyLayer, needed: Flags, most_filled: float) -> Floats:
    """The proxies, with the mean of the other `needed` rows in a few empty cells.

    Any value that does not depend on the sample keeps the estimators consistent.
    """
    proxies = trees.survey.proxies.copy()
    for field, values in zip(trees.fields.proxies, proxies.T):
        empty = needed & np.isnan(values)
        if not empty.any():
            continue
        rows = trees.layer.name_rows(empty)
        only_where_measured = not (needed & ~empty & ~trees.survey.measured).any()
        if empty.sum() > most_filled * needed.sum() or only_where_measured:
            raise InputError(
                tr('"{0}" must be known for every tree, but is empty in {1}.').format(field, rows),
                tr("Fill in those rows, or do without this field."),
            )
        values[empty] = values[needed & ~empty].mean()
        run.log.flag(
            "proxy-filled",
            tr(
                'The predictor "{0}" is empty in {1}, where the mean of the other trees stands in. '
                "That biases the total if it is empty in unmeasured trees only, and those differ."
            ).format(field, rows),
        )
    return proxies


def _strata(run: Run, trees: SurveyLayer, rows: Flags) -> Labels:
    field = trees.fields.labels.get("strata") or trees.draw.stratum
    if field:
        run.log.info(tr('The strata are those of the field "{0}".').format(field))
        return read_strata(trees.layer, field, rows)
    population = trees.survey.subset(rows)
    if population.measured.all() or not population.located.all():
        raise InputError(
            tr("A total from a stratified sample needs each tree's stratum."),
            tr("Set {0} to the field that the sample was drawn with.").format(run.label("STRATUM")),
        )
    side = run.integer("GRID")
    run.log.flag(
        "grid-strata",
        tr("No stratum field is given, so the strata are a grid of {0} by {0} cells.").format(side),
    )
    return grid_cells(population.xy, side)
