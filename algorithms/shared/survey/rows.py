"""Trees that are given for plots, and plots or their trees that are given for a whole list."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import islice

import numpy as np

from ....core.data.survey import Survey
from ....core.data.variables import Quantity
from ....core.language import tr
from ....core.sampling import DESIGNS, PLOT_DESIGNS
from ....gis.read.features import BATCH, features_of
from ....tables.quantities import names_mean
from ....tables.record import RowsAre
from ....tables.words import Role, says, unit_of
from ..run import Run
from .draw import recorded_codes
from .reader import SurveyLayer
from .screening import AT_PLOT_CENTRES

_TREES_A_PLOT = 3
"""So many rows to a position or a plot id are no longer plots that were visited twice."""


def warn_unless_plots(run: Run, rows: SurveyLayer) -> None:
    """For what takes each row as a plot: say so if the rows are trees."""
    if _are_trees(run, rows):
        run.log.flag(
            "trees-as-plots",
            tr(
                'The rows of "{0}" seem to be trees, but each is taken here as a plot with a value '
                'per unit of area. For trees in plots, first run "Plot values from a tree tally" '
                '(summariseplots). For a sample from a list of trees, use "Estimate total from '
                'sampled points" (estimatetotal).'
            ).format(rows.layer.name),
        )
    elif rows.survey.clusters is None and _has_visits(rows.survey):
        wording = tr(
            'Many plots of "{0}" have several rows at one position, and each counts as a plot. If '
            "these are visits, filter the layer to one. If they are subplots, give their means."
        )
        run.log.flag("several-visits", wording.format(rows.layer.name))


def warn_unless_list(run: Run, rows: SurveyLayer) -> None:
    """For what takes the rows as the whole population: say so if they come from plots."""
    kind = run.meaning().rows
    names = rows.layer.source.fields().names()
    factors = filter(_names_expansion, _having(names, Role.FACTOR))
    if kind is RowsAre.TALLY or (_tree_diameters(names) and any(factors)):
        if not run.given("PROBABILITY"):
            wording = tr(
                'The rows of "{0}" are the trees of plots, but are added up here as if they were '
                'all the trees of the stand. For its total, run "Plot values from a tree tally" '
                '(summariseplots) and then "Estimate total from plots" (estimateareatotal).'
            )
            run.log.flag("tally-as-list", wording.format(rows.layer.name))
        return
    in_area = any(design.code in recorded_codes(rows.layer) for design in PLOT_DESIGNS)
    # Plots are a list too, once a sample has been drawn from them.
    if (in_area or kind is RowsAre.PLOTS) and not rows.probability_field:
        wording = tr(
            '"{0}" comes from plots, but its rows are added up here without regard to their '
            'area. For the total of a stand, use "Estimate total from plots" (estimateareatotal).'
        )
        run.log.flag("plots-as-trees", wording.format(rows.layer.name))


def _are_trees(run: Run, rows: SurveyLayer) -> bool:
    kind = run.meaning().rows
    if kind is RowsAre.TALLY:
        return True
    if rows.variable.kind is Quantity.PER_AREA:
        return False
    source = rows.layer.source
    names = source.fields().names()
    xy = rows.survey.xy[rows.survey.located]
    sharing = len(xy) >= _TREES_A_PLOT * len(np.unique(xy, axis=0))
    diameters = _tree_diameters(names)
    if sharing and (diameters or rows.survey.clusters is None):
        return True
    if kind is RowsAre.PLOTS:
        return False
    codes = recorded_codes(rows.layer)
    if not rows.draw.codes and any(design.code in codes for design in DESIGNS):
        return True
    if not diameters:
        return False
    if _having(names, Role.TREE):
        return True
    ids = [name for role in (Role.STAND, Role.CLUSTER, Role.PLOT) for name in _having(names, role)]
    first = islice(features_of(source), BATCH)
    plots = [tuple(str(feature[name]) for name in ids) for feature in first]
    return bool(_having(names, Role.PLOT)) and len(plots) >= _TREES_A_PLOT * len(set(plots))


def _has_visits(survey: Survey) -> bool:
    """Whether so many positions have different marks that `warn_about_repeats` is silent."""
    rows = np.column_stack([survey.xy, survey.marks])[survey.measured & survey.located]
    further = len(np.unique(rows, axis=0)) - len(np.unique(rows[:, :2], axis=0))
    return further > AT_PLOT_CENTRES * len(rows)


def _tree_diameters(names: Sequence[str]) -> list[str]:
    return [name for name in _having(names, Role.DIAMETER) if not names_mean(name)]


def _names_expansion(factor: str) -> bool:
    """Whether it is the stems that a tree stands for, and no form factor."""
    return "/" in unit_of(factor) or "exp" in factor.lower()


def _having(names: Sequence[str], role: Role) -> list[str]:
    return [name for name in names if says(name, role)]
