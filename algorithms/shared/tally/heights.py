"""The missing heights of a tally, filled as "Predict at points" fills them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....core.arrays import Flags, Floats, Ints, Labels
from ....core.data.survey import Survey
from ....core.data.variables import Quantity, Variable
from ....core.language import tr
from ....core.prediction import FittedMap, Method, fit_map
from ....core.progress import Progress, part
from ....core.tally import Units
from ....core.wording import figure, listing, quoted_listing
from ....gis.read.points import PointLayer
from ..run import Run
from ..survey import screening
from .plots import PlotList

_FEWEST_HEIGHTS = 2

FAR_BEYOND = 1.5
"""Times the thickest tree that was measured. In any sample, others are a little thicker."""


class FilledGaps(NamedTuple):
    """The fit that filled the gaps in a `survey`, which is of some `rows` of the tally."""

    fitted: FittedMap
    survey: Survey
    rows: Flags

    def sum_rmse(self, weights: Floats, sums: Ints, count: int) -> Floats:
        """The RMSE of sums of weight times value, with the error that filled trees share.

        Args:
            weights: For each row of the tally.
            sums: Which of the sums each row is in, from 0; any will do where the weight is 0.
            count: How many there are.
        """
        errors = np.zeros(count)
        present, found = self.fitted.sum_rmse(self.survey, weights[self.rows], sums[self.rows])
        errors[present] = found
        return errors


class HeightModel:
    """Fills the gaps in the heights from diameter, species, plot and position.

    Args:
        trees: The tally.
        plots: Its plots. Trees that are in none still tell of the height curve.
        diameters: NaN in the rows that are no stem.
        heights: NaN where none was measured.
        groups: Each row's species, if known.
        units: Those of the tally.

    Attributes:
        survey: Every row, with its measured height, and its diameter as the proxy.
        gaps: How the others were filled; None if none were.
    """

    def __init__(
        self,
        run: Run,
        trees: PointLayer,
        plots: PlotList,
        diameters: Floats,
        heights: Floats,
        groups: Labels | None,
        units: Units,
        progress: Progress,
    ) -> None:
        self._stems = ~np.isnan(diameters)
        self.gaps: FilledGaps | None = None
        self.heights: Floats = np.where(self._stems, heights, np.nan)
        self.rmse: Floats = np.where(np.isnan(self.heights), np.nan, 0)
        self.method = ""
        labels = np.where(plots.of_tree < 0, "", plots.names[plots.of_tree])
        self.survey = survey = Survey(
            self.heights.copy(), trees.xy, proxies=diameters, groups=groups, plots=labels
        )
        if not run.given("HEIGHT"):
            return
        field = run.text("HEIGHT")
        screening.warn_about_outliers(run, trees, field, survey)
        measured = int(survey.measured.sum())
        if measured == self._stems.sum():
            return
        if measured < _FEWEST_HEIGHTS:
            wording = tr('"{0}" has {1} heights, too few to fill in the others.')
            run.log.flag("few-heights", wording.format(field, measured))
            return
        known = Method(mark=Variable(field, Quantity.HEIGHT), proxy=Quantity.DIAMETER)
        stems = survey.subset(self._stems)
        fitted = fit_map(stems, known, part(progress, 0, 0.6))
        self.gaps = FilledGaps(fitted, stems, self._stems)
        filled = fitted.predict_rows(stems, part(progress, 0.6, 1))
        lowest = min(units.breast_height, np.nanmin(heights[self._stems]))  # seedlings are lower
        self.heights[self._stems] = np.maximum(filled.value, lowest)
        self.rmse[self._stems] = filled.rmse
        self.method = fitted.describe()
        wording = tr("{0:,} heights are filled in from the {1:,} that were measured.")
        run.log.info(f"{wording.format(len(stems) - measured, measured)} {self.method}")
        _warn_about_guesses(run, trees, fitted, survey, self._stems & ~survey.measured)
        # A tally's heights get no interval.
        run.log.pass_on(note for note in fitted.advice() if note.code != "t-interval")


def _warn_about_guesses(
    run: Run, trees: PointLayer, fitted: FittedMap, survey: Survey, filled: Flags
) -> None:
    """Name the `filled` trees and species for which no measured height speaks."""
    diameters = survey.proxies[:, 0]
    thickest = diameters[survey.measured].max()
    far = np.flatnonzero(filled & (diameters > FAR_BEYOND * thickest))
    if len(far):
        wording = tr(
            "The thickest tree with a measured height has a diameter of {0}. Far thicker ones are "
            "in {1}. Their heights are uncertain, and weigh most in top height: check them."
        )
        far = far[np.argsort(-diameters[far], kind="stable")]
        named = trees.name_rows(far, run.text("DIAMETER"))
        run.log.flag("beyond-heights", wording.format(figure(thickest), named), far)
    unknown = survey.subset(filled)
    if species := fitted.unmeasured_groups(unknown.groups):
        wording = tr(
            "No height was measured of these species: {0}. Theirs are filled from the other "
            "species, with a larger RMSE."
        )
        named = quoted_listing(species)
        run.log.flag("species-without-heights", wording.format(named))
    if plots := fitted.unmeasured_plots(unknown.plots):
        wording = tr("No height was measured in these plots, so their RMSE is larger: {0}.")
        run.log.info(wording.format(listing(plots)))
