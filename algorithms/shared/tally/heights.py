"""The missing heights of a tally, filled as "Predict at points" fills them."""

from __future__ import annotations

import numpy as np

from ....core.arrays import Flags, Floats, Labels
from ....core.data.survey import Survey
from ....core.data.variables import Quantity, Variable
from ....core.language import tr
from ....core.prediction import FittedMap, Method, fit_map
from ....core.progress import Progress, part
from ....core.tally import TreeTally, Units
from ....core.wording import figure, listing, quoted_listing
from ....gis.read.points import PointLayer
from ..run import Run
from ..survey import screening
from .plots import PlotList

_FEWEST_HEIGHTS = 2

_FAR_BEYOND = 1.5
"""Times the thickest tree with a height. In any sample, some others are a little thicker."""


class HeightModel:
    """Fills the gaps in the heights from diameter, species, plot and position.

    Args:
        trees: The tally.
        plots: Its plots. Trees that are in none still tell of the height curve.
        diameters: NaN in the rows that are no stem.
        heights: NaN where none was measured.
        groups: Each row's species, if known.
        units: Those of the tally.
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
        self._plots = plots
        self._stems = ~np.isnan(diameters)
        self._fitted: FittedMap | None = None
        self.heights: Floats = np.where(self._stems, heights, np.nan)
        self.rmse: Floats = np.where(np.isnan(self.heights), np.nan, 0)
        self.method = ""
        if not run.given("HEIGHT"):
            return
        field = run.text("HEIGHT")
        labels = np.where(plots.of_tree < 0, "", plots.names[plots.of_tree])
        survey = Survey(
            self.heights.copy(), trees.xy, proxies=diameters, groups=groups, plots=labels
        )
        screening.warn_about_outliers(run, trees, field, survey)
        self._survey = survey.subset(self._stems)
        measured = int(survey.measured.sum())
        if measured == self._stems.sum():
            return
        if measured < _FEWEST_HEIGHTS:
            wording = tr('"{0}" has {1} heights, too few to fill in the others.')
            run.log.flag("few-heights", wording.format(field, measured))
            return
        known = Method(mark=Variable(field, Quantity.HEIGHT), proxy=Quantity.DIAMETER)
        self._fitted = fit_map(self._survey, known, part(progress, 0, 0.6))
        filled = self._fitted.predict_rows(self._survey, part(progress, 0.6, 1))
        lowest = min(units.breast_height, np.nanmin(heights[self._stems]))  # seedlings are lower
        self.heights[self._stems] = np.maximum(filled.value, lowest)
        self.rmse[self._stems] = filled.rmse
        self.method = self._fitted.describe()
        wording = tr("{0:,} heights are filled in from the {1:,} that were measured.")
        run.log.info(f"{wording.format(len(self._survey) - measured, measured)} {self.method}")
        _warn_about_guesses(run, trees, self._fitted, survey, self._stems & ~survey.measured)
        # A tally's heights get no interval.
        run.log.pass_on(note for note in self._fitted.advice() if note.code != "t-interval")

    def top_rmse(self, tally: TreeTally, counted: Flags) -> Floats:
        """The error that the filled heights give to each plot's top height.

        Args:
            tally: The trees that count.
            counted: Their rows in the layer.
        """
        if self._fitted is None:
            return np.zeros(len(self._plots))
        weights = np.zeros(len(counted))
        weights[counted] = tally.top_weights()
        names, errors = self._fitted.sum_rmse(self._survey, weights[self._stems])
        error_of = dict(zip(names, errors))
        return np.array([error_of.get(name, 0.0) for name in self._plots.names])


def _warn_about_guesses(
    run: Run, trees: PointLayer, fitted: FittedMap, survey: Survey, filled: Flags
) -> None:
    """Name the `filled` trees and species for which no measured height speaks."""
    diameters = survey.proxies[:, 0]
    thickest = diameters[survey.measured].max()
    far = np.flatnonzero(filled & (diameters > _FAR_BEYOND * thickest))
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
