"""What to say of a weak sample, and of the stands whose means are less sure."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from ..arrays import Flags, Floats
from ..findings import Finding
from ..language import tr
from ..model.zeros import few_not_zero
from ..wording import listing
from .means import StandMeans

NOTABLE_PERCENT = 20
"""Of a stand: most have a few cells without data, or beyond the plots' range."""

_FEW_PLOTS = 30  # a standard deviation from fewer is itself off by over an eighth
_FEW_REPEATS = 5  # with fewer, the error is mostly what the priors expect
_HARDLY_ANY = 0.25  # of the plots; a small sample with more repeats is only short of plots


def about_plots(means: StandMeans, marks: Floats) -> Iterator[Finding]:
    """Why the plots with these `marks` say little of the error."""
    yield from few_not_zero(marks)
    if np.ptp(marks) == 0 and marks.any():
        sentence = tr("All plots have the same value, so they say nothing of the error.")
        yield Finding("equal-plots", sentence)
    elif len(marks) < _FEW_PLOTS:
        wording = tr("With only {0} plots, the errors are themselves uncertain.")
        yield Finding("few-plots", wording.format(len(marks)))
    if means.repeats < min(_FEW_REPEATS, _HARDLY_ANY * len(marks)):
        sentence = tr(
            "Hardly any plots share a stand, so the sample cannot tell how much of the variation "
            "lies between stands. The errors lean on what is usual in forests, and the intervals "
            "are widened. Another 10 to 20 plots, in stands that have one, would settle it."
        )
        yield Finding("one-plot-a-stand", sentence)


def about_register(means: StandMeans, name: Callable[[Flags], str]) -> Iterator[Finding]:
    """The classes without a plot, and the stands whose entries are missing or beyond the plots'."""
    unseen = tr(
        'No plot lies in these classes of "{0}": {1}. They are taken to be like the others, with a '
        "larger error, in {2}."
    )
    empty = tr('"{0}" is unknown in {2}. The mean there has a larger error.')
    beyond = tr(
        '"{0}" is higher or lower than at any measured plot in {2}. The mean there is '
        "extrapolated, and has a larger error."
    )
    for doubts in means.doubts:
        classes = listing([f'"{label}"' for label in doubts.classes])
        for code, chosen, wording in (
            ("class-without-plot", doubts.unseen, unseen),
            ("predictor-missing", doubts.missing, empty),
            ("predictor-beyond-plots", doubts.beyond, beyond),
        ):
            if chosen.any():
                yield Finding(code, wording.format(doubts.title, classes, name(chosen)))


def about_rasters(means: StandMeans, name: Callable[[Flags], str]) -> Iterator[Finding]:
    """The stands that lack raster data, or whose data lies beyond the plots', by their `name`."""
    notable = NOTABLE_PERCENT / 100
    bare = tr(
        "A raster has little or no data in {0}. The mean there is predicted without it, and has a "
        "larger error."
    )
    gaps = tr("A raster lacks data on over {1} % of the area in {0}.") + " "
    if means.gaps_left_out:
        gaps += tr(
            "No plot lies in such gaps, so they are left out, as water or roads would be: the mean "
            "and its error hold only for the part with data."
        )
    else:
        gaps += tr("A gap is taken to be like the rest of its stand, with a larger error.")
    beyond = tr(
        "A raster is higher or lower than at any measured plot on over {1} % of the area in {0}. "
        "The mean there is extrapolated, and has a larger error."
    )
    with_gaps = (means.covered > 0) & (means.covered < 1 - notable)
    for code, chosen, wording in (
        ("stand-without-raster", means.covered == 0, bare),
        ("gaps-left-out" if means.gaps_left_out else "gaps-in-stand", with_gaps, gaps),
        ("stand-beyond-plots", means.outside > notable, beyond),
    ):
        if chosen.any():
            yield Finding(code, wording.format(name(chosen), NOTABLE_PERCENT))
