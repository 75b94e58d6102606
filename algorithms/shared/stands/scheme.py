"""`STAND_DESIGN`: whether plots were drawn stand by stand, or are one sample split afterwards."""

from __future__ import annotations

from enum import IntEnum
from typing import Any

from ....core.errors import InputError
from ....core.estimation.evenness import has_one_density, ignores_stands
from ....core.language import tr
from .. import parameters as p
from ..run import Run
from .placing import PlacedPlots

_ABOUT_AS_MANY = 0.75  # a new stand map merges or splits a few


class StandDesign(IntEnum):
    """The entries of `STAND_DESIGN`."""

    AUTOMATIC = 0
    BY_STAND = 1
    ONE_SAMPLE = 2


def stand_design_parameter() -> Any:
    """`STAND_DESIGN`."""
    return p.choice(
        "STAND_DESIGN",
        tr("How the plots got into the stands"),
        tr(
            "It decides the sampling error of the whole, and what is done about stands without a "
            "plot. Plots that DesignMap drew show it. Others are taken as drawn stand by stand, "
            "unless they leave many stands empty as an even sample would. The log says which."
        ),
        [
            tr("As the plots show"),
            tr("Drawn stand by stand (stratified)"),
            tr("One sample over all stands (post-stratified)"),
        ],
        advanced=True,
    )


def drawn_by_stand(run: Run, placed: PlacedPlots) -> bool:
    """Whether each of the boundary's stands has a sample of its own. The log says why."""
    choice = StandDesign(run.choice("STAND_DESIGN"))
    if placed.stands is None:
        _explain_one_area(run, placed, choice)
        return False
    by_stand, reason = _evidence(placed)
    if choice is not StandDesign.AUTOMATIC:
        if placed.sample.draw.codes and by_stand != (choice is StandDesign.BY_STAND):
            run.log.flag(
                "stand-design-overruled",
                tr("{0} is followed, although {1}.").format(run.label("STAND_DESIGN"), reason),
            )
        by_stand = choice is StandDesign.BY_STAND
        reason = tr("you chose so")
    elif not by_stand and _seem_redrawn(placed):
        run.log.flag(
            "drawn-in-other-stands",
            tr(
                'The plots were drawn in the stands of their field "{0}", and these are other '
                "stands. So the plots count as one sample, and the error may be far larger. Give "
                "the stands that they were drawn in, or confirm one sample in {1}."
            ).format(placed.sample.draw.stand, run.label("STAND_DESIGN")),
        )
    if by_stand:
        wording = tr("The plots are taken as drawn stand by stand (stratified), since {0}.")
    else:
        wording = tr(
            "The plots are taken as one sample, split afterwards (post-stratified), since {0}."
        )
    advice = tr("To change that, set {0}.").format(run.label("STAND_DESIGN"))
    run.log.info(f"{wording.format(reason)} {advice}")
    return by_stand


def _evidence(placed: PlacedPlots) -> tuple[bool, str]:
    """What the layer shows, and a clause that says how."""
    draw = placed.sample.draw
    if draw.by_stand and (placed.in_own_stands or not draw.stand):
        return True, tr('the field "{0}" says that each stand was drawn').format(draw.design)
    if draw.by_stand:
        return False, tr("they were drawn in other stands than these")
    if draw.codes:
        return False, tr('the field "{0}" says that one sample was drawn').format(draw.design)
    if placed.stands is not None and placed.numbers is not None:
        areas = placed.stands.stands.areas
        if ignores_stands(placed.numbers, areas, placed.survey.clusters):
            return False, tr("they leave as many stands empty as an even sample would")
        densities = placed.survey.probabilities
        if densities is not None and has_one_density(densities, placed.numbers, areas):
            return False, tr("they have one density in all stands")
    return True, tr("the layer does not record its draw")


def _seem_redrawn(placed: PlacedPlots) -> bool:
    """Whether the stands are about as many as the draw had, unlike forest types or owners."""
    if placed.survey.strata is None or placed.numbers is None:
        return False
    fewer, more = sorted([len(set(placed.survey.strata)), len(set(placed.numbers))])
    return fewer >= _ABOUT_AS_MANY * more


def _explain_one_area(run: Run, placed: PlacedPlots, choice: StandDesign) -> None:
    draw = placed.sample.draw
    if draw.stand:
        run.log.info(
            tr(
                'The plots were drawn stand by stand. No field of "{0}" names those stands, so '
                "their areas are taken from the densities."
            ).format(placed.boundary.name)
        )
    elif draw.by_stand:
        run.log.flag(
            "stand-field-gone",
            tr(
                'The plots were drawn stand by stand, but their field "stand" is gone. Set {0}, or '
                "the sampling error takes no credit for the stands."
            ).format(run.label("STAND")),
        )
    elif choice is StandDesign.BY_STAND:
        raise InputError(
            tr("The plots were drawn stand by stand, but {0} is empty.").format(run.label("STAND")),
            tr("Choose the boundary's field that names the stands."),
        )
    if draw.by_stand and placed.survey.probabilities is None:
        raise InputError(
            tr('The plots were drawn stand by stand, but their field "density" is gone.'),
            tr("Set {0} to the boundary's field that names the stands.").format(run.label("STAND")),
        )
