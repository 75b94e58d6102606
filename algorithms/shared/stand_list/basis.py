"""`BASIS`: the stands' figures from their own plots or from a model."""

from __future__ import annotations

from enum import IntEnum
from functools import partial
from typing import Any

import numpy as np

from ....core.arrays import Flags
from ....core.data.ids import distinct
from ....core.data.stands import Stands
from ....core.data.variables import Variable
from ....core.errors import InputError
from ....core.estimation.figures import ratio
from ....core.estimation.stands import plot_totals
from ....core.language import tr
from ....core.progress import Progress, part
from ....core.stand_list.drafts import Draft, Stated, from_model, from_own_plots
from ....core.stand_list.harmonised import StandList, as_one_stand, whole_estate, with_stands
from ....core.stand_list.sums import LOREY, STEMS, TOP, PlotSums
from ....core.stand_means import findings
from ....core.stand_means.means import LEAST_PLOTS
from ....core.tally.variables import VOLUME
from ....core.wording import figure
from ....gis.read.stands import StandLayer
from .. import parameters as p
from ..class_block import read_register
from ..run import Run
from ..stand_block import predict_values
from ..stands.rasters import log_regression
from ..tally.reading import ReadTally
from .estate import Estate

_ENOUGH_PLOTS = 10  # in every stand: a model would then add little but assumptions
_FEWEST_STANDS = 5  # fewer cannot show a model how much stands differ
_FEWEST_EFFECTIVE = 2  # plots behind a stand's mix of species and sizes
_LEVEL = 95  # percent, whatever the report's level: the errors are read off such intervals
_NORMAL_95 = 1.96
_SHARED_IN_STAND = 0.6  # of the error of what is filled in on a plot: a third of its variance

_ABOUT_OWN_PLOTS = ("empty-stand", "thin-stands", "lone-plot", "flat-stand", "stand-below-zero")
"""The design's warnings that would mislead here, where every stand gets its figures."""


class StandBasis(IntEnum):
    """The entries of `BASIS`."""

    AUTOMATIC = 0
    SAMPLING = 1
    MODEL = 2


def basis_parameter() -> Any:
    """`BASIS`."""
    return p.choice(
        "BASIS",
        tr("What the stands' figures rest on"),
        tr(
            "A model borrows from the rasters and the plots nearby. It is chosen unless every "
            "stand has enough plots of its own, or positions are lacking. The estate's figures "
            "always rest on the sampling alone."
        ),
        [tr("Automatic"), tr("The sampling alone: each stand's own plots"), tr("A model")],
        advanced=True,
    )


def list_stands(
    run: Run, read: ReadTally, estate: Estate, sums: PlotSums, progress: Progress
) -> tuple[StandList, bool]:
    """The stand list, and whether its stands rest on a model."""
    inventory = estate.inventory
    if not sums.totals[STEMS].any():
        raise InputError(
            tr("No plot with a tree lies in any of the stands."),
            tr("Check {0}, and the plots' positions or stands.").format(run.label("STANDS")),
        )
    modelled = _uses_model(run, estate, sums)
    if inventory.plain.variance is None:
        sentence = tr("One plot or cluster cannot tell its sampling error, so none is given.")
        run.log.flag("no-sampling-error", sentence)
    else:
        totals = plot_totals(inventory, sums.totals[[sums.main]].T)[0].totals
        # Where a square takes the outline's place, its edges mean nothing.
        unfounded = _ABOUT_OWN_PLOTS + (() if estate.mapped else ("narrow-interval",))
        run.log.pass_on(each for each in totals.warnings if each.code not in unfounded)
        log_regression(run, totals, "basal" if read.volumes is None else VOLUME)
    whole = whole_estate(sums, inventory, run.number("AREA") or np.nan)
    if estate.stands is None:
        return _with_filled_errors(read, estate, whole), False
    areas = inventory.areas * estate.stands.stands.shares
    if len(areas) == 1:
        return _with_filled_errors(read, estate, as_one_stand(whole, areas[0])), False
    step = part(progress, 0, 0.95)
    draft = (
        _by_model(run, estate, estate.stands, sums, step)
        if modelled
        else from_own_plots(sums, inventory, step)
    )
    result = with_stands(whole, draft, inventory, areas, part(progress, 0.95, 1))
    _warn_about_stands(run, estate, estate.stands.stands, result, draft)
    return _with_filled_errors(read, estate, result), modelled


def _with_filled_errors(read: ReadTally, estate: Estate, result: StandList) -> StandList:
    """Filled heights and volumes have errors that the plots' scatter does not show.

    The whole estate shares that of the height curves, and a stand's plots share some of their own.
    """
    tally = read.tally
    weights = np.zeros(tally.plot_count)
    weights[estate.plots] = estate.inventory.plain.weights
    in_stand = _SHARED_IN_STAND * (result.areas < result.areas[-1])
    stock, sizes = (np.zeros(each.values.shape) for each in (result.stock, result.sizes))
    if read.volumes is not None:
        volumes = weights[tally.plots] * tally.factors * tally.values[VOLUME]
        share_of: dict[str | None, Any] = {None: ratio(read.volume_rmse(weights)[0], volumes.sum())}
        if read.species is not None:
            names, species = distinct(read.species)
            errors = read.volume_rmse(weights, species, len(names))
            share_of.update(zip(names, ratio(errors, np.bincount(species, volumes))))
        by_cell = [share_of[group] for group, _, _ in result.sums.labels]
        of_a_plot = ratio(read.volume_rmse(weights, tally.plots, len(weights)).sum(), volumes.sum())
        stock[result.sums.main] = np.hypot(by_cell, in_stand[:, None] * of_a_plot)
    of_a_plot = ratio(np.nansum(read.top_rmse), np.nansum(read.plot_values.h_top))
    for size, own in ((LOREY, tally.basal), (TOP, tally.top_weights())):
        own = own * weights[tally.plots]
        shared = ratio(read.height_rmse(own)[0], own @ tally.heights)
        sizes[size] = np.hypot(shared, in_stand * of_a_plot)
    return result._replace(stock=result.stock.wider(stock), sizes=result.sizes.wider(sizes))


def _uses_model(run: Run, estate: Estate, sums: PlotSums) -> bool:
    choice = StandBasis(run.choice("BASIS"))
    possible = estate.mapped and (sums.totals[STEMS] > 0).sum() >= LEAST_PLOTS
    if choice is StandBasis.MODEL and not possible:
        raise InputError(
            tr(
                "A model needs the stands as polygons, and {0} plots with trees and positions."
            ).format(LEAST_PLOTS),
            tr("Give those, or set {0} to automatic.").format(run.label("BASIS")),
        )
    modelled = choice is StandBasis.MODEL
    if choice is StandBasis.AUTOMATIC and possible:
        counts = np.bincount(estate.inventory.numbers, minlength=len(estate.inventory.areas))
        modelled = counts.min() < (2 if len(counts) < _FEWEST_STANDS else _ENOUGH_PLOTS)
    if run.given("STAND_FIELDS") and not modelled:
        run.warn_no_effect("STAND_FIELDS", "BASIS")
    return bool(modelled)


def _by_model(
    run: Run, estate: Estate, layer: StandLayer, sums: PlotSums, progress: Progress
) -> Draft:
    """Predict the main values as "Predict for stands" does, and list plots that meet them."""
    stands = layer.stands
    kinds, cells = sums.modelled()
    known = np.isfinite(sums.sizes).any(axis=1)
    marks = np.vstack([sums.amounts[kinds, :, cells], sums.sizes[known]])
    plots = estate.inventory.survey.replace(
        marks=marks[0], further=marks[1:].T, variables=[Variable("")] * len(marks)
    )
    register = read_register(run, layer, plots.of_variable(sums.main))
    step = part(progress, 0, 0.8)
    plane = layer.layer.plane
    values = predict_values(run, plots, stands, estate.stack, plane, step, register, _LEVEL)
    main = values[sums.main]
    run.log.pass_on(findings.about_plots(main.means, main.sample.marks))
    run.log.pass_on(findings.about_register(main.means, partial(_named, stands)))
    if estate.stack is not None:
        run.log.pass_on(findings.about_rasters(main.means, partial(_named, stands)))
    # The list has no intervals, so its errors take in how much few plots widen those.
    means = [each.means for each in values]
    widths = np.nan_to_num([each.high - each.low for each in means])
    predicted = np.array([[each.value for each in means], widths / (2 * _NORMAL_95)])
    sizes = np.full((2, len(known), len(stands)), np.nan)
    sizes[:, known] = predicted[:, len(kinds) :]
    amounts = Stated(*predicted[:, : len(kinds)])
    return from_model(sums, estate.inventory, amounts, Stated(*sizes), part(progress, 0.8, 1))


def _named(stands: Stands, chosen: Flags) -> str:
    wording = tr("stand {0}") if chosen.sum() == 1 else tr("stands {0}")
    return wording.format(stands.name(chosen))


def _warn_about_stands(
    run: Run, estate: Estate, stands: Stands, result: StandList, draft: Draft
) -> None:
    modelled = draft.effective is not None
    counts = result.counts[:-1]
    bare = result.bare[:-1]
    left_out = ~estate.inventory.counted
    share = figure(100 * result.areas[:-1] @ left_out / result.areas[-1], 2)
    no_trees = tr(
        "No tree was tallied in {0}. The list shows no stock and no height there, although there "
        "may be trees too thin to tally."
    )
    unusual = tr(
        "Hardly any plot is like {0}, so the species and sizes there come from one or two plots."
    )
    unseen = tr("No plot lies in {0}. The figures there are the estate's means, and only a guess.")
    lone = tr("There is only one plot or cluster in {0}, so the error is borrowed from the others.")
    added = tr(
        "The plots count as drawn stand by stand, and none is in {0}. So for {1} % of the area, "
        "the estate's figures rest on the other stands and not on the sampling."
    )
    effective = np.inf if draft.effective is None else draft.effective
    units = estate.inventory.by_stand.units(np.ones(len(estate.plots)))
    for code, chosen, wording in (
        ("bare-stand", bare, no_trees),
        ("few-effective-plots", (effective < _FEWEST_EFFECTIVE) & ~bare, unusual),
        ("empty-stand", (counts == 0) & (not modelled), unseen),
        ("lone-plot", (units == 1) & (not modelled), lone),
        ("stand-not-sampled", left_out, added),
    ):
        if chosen.any():
            run.log.flag(code, wording.format(_named(stands, chosen), share))
