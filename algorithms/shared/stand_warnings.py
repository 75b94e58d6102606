"""What the log of "Predict for stands" says of a weak sample, and of stands that are less sure."""

from __future__ import annotations

import numpy as np

from ...core.arrays import Flags
from ...core.data.stands import NOWHERE, stand_title
from ...core.language import tr
from ...core.wording import listing
from ...report.stand_means import NOTABLE_PERCENT, StandSummary
from .plot_values import holds_plot_values
from .run import Run
from .survey.reader import SurveyLayer

_FEW_PLOTS = 30
_FEW_REPEATS = 5  # with fewer, the error is mostly what the priors expect


def warn_about_plots(run: Run, rows: SurveyLayer, summary: StandSummary) -> None:
    """Tell of plots outside the stands or without trees, and of too few plots."""
    means = summary.means
    marks = summary.sample.marks
    outside = np.flatnonzero(rows.usable)[means.homes == NOWHERE]
    if len(outside):
        run.log.flag(
            "plots-in-no-stand",
            tr(
                'No stand holds {0} of "{1}". Such plots still count, for the rasters and for the '
                "stands nearby. If they lie in another kind of land, leave them out."
            ).format(rows.layer.name_rows(outside), rows.layer.name),
            outside,
        )
    if holds_plot_values(rows.layer.source) and rows.layer.holds is None:
        empty = summary.stands.members(rows.survey.xy[~rows.survey.measured])
        wording = tr(
            "Plots without trees, and so without this value, lie in {0}. The mean there is what "
            "plots with trees would show, and does not hold for bare ground."
        )
        _warn(
            run, summary, "treeless-plots", np.array([len(plots) > 0 for plots in empty]), wording
        )
    if np.ptp(marks) == 0:
        run.log.flag(
            "equal-plots", tr("All plots have the same value, so they say nothing of the error.")
        )
    elif len(marks) < _FEW_PLOTS:
        run.log.flag(
            "few-plots",
            tr("With only {0} plots, the errors are themselves uncertain.").format(len(marks)),
        )
    if means.repeats < _FEW_REPEATS:
        run.log.flag(
            "one-plot-a-stand",
            tr(
                "Hardly any stand has two plots, so the sample cannot tell how much of the "
                "variation lies between stands. The errors lean on what is usual in forests, and "
                "the intervals are widened. A second plot in 10 to 20 stands would settle it."
            ),
        )


def warn_about_rasters(run: Run, summary: StandSummary) -> None:
    """Name the stands that lack raster data, or whose data lies beyond the plots'."""
    means = summary.means
    notable = NOTABLE_PERCENT / 100
    bare = tr(
        "A raster has little or no data in {0}. The mean there is predicted without it, and has a "
        "larger error."
    )
    _warn(run, summary, "stand-without-raster", means.covered == 0, bare)
    gaps = tr("A raster lacks data on over {1} % of the area in {0}.")
    if means.gaps_left_out:
        outcome = tr(
            "No plot lies in such gaps, so they are left out, as water or roads would be: the mean "
            "and its error hold only for the part with data."
        )
    else:
        outcome = tr("A gap is taken to be like the rest of its stand, with a larger error.")
    code = "gaps-left-out" if means.gaps_left_out else "gaps-in-stand"
    _warn(
        run, summary, code, (means.covered > 0) & (means.covered < 1 - notable), f"{gaps} {outcome}"
    )
    beyond = tr(
        "A raster is higher or lower than at any measured plot on over {1} % of the area in {0}. "
        "The mean there is extrapolated, and has a larger error."
    )
    _warn(run, summary, "stand-beyond-plots", means.outside > notable, beyond)


def _warn(run: Run, summary: StandSummary, code: str, chosen: Flags, wording: str) -> None:
    """Put the `chosen` stands, if there are any, in the place of {0}."""
    names = [stand_title(summary.names[stand]) for stand in np.flatnonzero(chosen)]
    if not names:
        return
    if run.given("STAND"):
        names = [f'"{name}"' for name in names]
        stands = tr("stand {0}") if len(names) == 1 else tr("stands {0}")
    else:
        stands = tr("the stand in row {0}") if len(names) == 1 else tr("the stands in rows {0}")
    run.log.flag(code, wording.format(stands.format(listing(names)), NOTABLE_PERCENT))
