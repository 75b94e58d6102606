"""Trees that were measured beforehand, matched to the tops of a canopy model."""

from __future__ import annotations

import numpy as np

from ...core.arrays import Flags, Floats, Labels
from ...core.data.ids import distinct, unify_ids
from ...core.data.variables import Quantity
from ...core.errors import InputError
from ...core.language import tr
from ...core.tops import TopMatcher, calibrate_tops
from ...core.tops.search import TALLEST_TREE
from ...core.wording import amount, listing, quoted_listing
from ...gis.read.canopy_model import METRES_IN, CanopyModel
from ...gis.read.points import PointLayer
from ...report.tops import FieldCheck
from .run import Run
from .survey.screening import read_numbers

_FEWEST_MATCHES = 5  # fewer may be chance, and give no error
_RATIOS = (0.6, 2.0)  # of field to canopy heights: beyond, one of them is something else
_OVER_THE_STEM = 1.0  # m around a stem, in which the canopy may hide it
_NO_HEIGHTS = (Quantity.DIAMETER, Quantity.VOLUME, Quantity.PER_AREA)


class MeasuredTrees:
    """`INPUT`, with its `heights` in metres. Trees without a height or a position are not used."""

    def __init__(self, run: Run, canopy: CanopyModel) -> None:
        self._run = run
        self._canopy = canopy
        field = run.text("MARK")
        self.mark = run.variable(field)
        if self.mark.kind in _NO_HEIGHTS:
            raise InputError(
                tr('"{0}" is {1}.').format(field, self.mark.kind.describe()),
                tr("Trees are matched by their heights: choose that field, or rename this one."),
            )
        wanted = [field, run.text("PLOT")]
        self.layer: PointLayer = run.points("INPUT", wanted, run.step(0, 0.05), plane=canopy.plane)
        heights = read_numbers(run, self.layer, field)
        wording = tr('"{field}" is 0 or less in {rows}. Those trees count as not measured.')
        self.layer.flag("zero-mark", heights <= 0, wording, field)
        unit = self.mark.unit if self.mark.unit in METRES_IN else canopy.unit
        run.log.info(tr('The heights in "{0}" are taken to be in {1}.').format(field, unit))
        self.heights = heights * METRES_IN[unit]
        wording = tr('"{field}" is taller than any tree in {cells}, which is not used.')
        self.layer.flag("outlier", self.heights > TALLEST_TREE, wording, field)
        self._usable = (heights > 0) & (self.heights <= TALLEST_TREE) & self.layer.located

    def check(self, xy: Floats, heights: Floats) -> FieldCheck:
        """Match the trees to the tops at `xy` in the plane, and calibrate their `heights` in m."""
        run = self._run
        canopy = self._canopy
        scale = canopy.plane.metres_per_unit
        matcher = TopMatcher(xy * scale, heights)
        stems = self.layer.xy * scale
        shifts = self._shift_plots(matcher, stems) if run.given("PLOT") else {}
        owned = np.full(len(stems), -1)
        owned[self._usable], offset = matcher.match(stems[self._usable], self.heights[self._usable])
        matched = owned >= 0
        self._refuse_if_unfit(self.heights[matched], heights[owned[matched]])
        lost = self._usable & ~matched
        above = canopy.reader.around(stems[lost] / scale, _OVER_THE_STEM / scale, [1]).means[:, 0]
        overtopped = lost.copy()
        overtopped[lost] = above * canopy.metres + offset > self.heights[lost]
        self._name_lost(matched, overtopped, lost & ~overtopped)
        field = np.full(len(xy), np.nan)
        field[owned[matched]] = self.heights[matched] / canopy.metres
        level = run.number("CONFIDENCE")
        found = calibrate_tops(xy, heights / canopy.metres, field, level, run.step(0.6, 0.7))
        counts = (int(overtopped.sum()), int((lost & ~overtopped).sum()))
        return FieldCheck(self.mark.name, field, found, stems[lost] / scale, *counts, shifts)

    def _shift_plots(self, matcher: TopMatcher, stems: Floats) -> dict[str, Floats]:
        """Move each plot's `stems` in place. Returns the shifts in metres, NaN where in doubt."""
        run = self._run
        plots: Labels = unify_ids(self.layer.labels(run.text("PLOT")), self.layer.xy)
        rows = np.flatnonzero(self._usable & (plots != ""))
        names, places = distinct(plots[rows])
        shifts = {}
        for place, name in enumerate(names):
            own = rows[places == place]
            progress = run.step(*(0.5 + 0.1 * np.array([place, place + 1]) / len(names)))
            shifts[name] = matcher.shift(stems[own], self.heights[own], progress)
            stems[own] += np.nan_to_num(shifts[name])
        moved = [
            tr('"{0}" by {1:+.1f} m east and {2:+.1f} m north').format(name, *shift)
            for name, shift in shifts.items()
            if np.nan_to_num(shift).any()
        ]
        if moved:
            wording = tr("Plots that were moved to fit the tops: {0}.")
            run.log.info(wording.format(listing(moved, most=len(moved))))
        if doubtful := [name for name, shift in shifts.items() if np.isnan(shift[0])]:
            wording = tr("No shift fits clearly best, so these plots stay where they are: {0}.")
            run.log.flag("shift-in-doubt", wording.format(quoted_listing(doubtful)))
        return shifts

    def _refuse_if_unfit(self, field: Floats, canopy: Floats) -> None:
        run = self._run
        if len(field) < _FEWEST_MATCHES:
            raise InputError(
                tr("Too few matches: {0} of {1:,} measured trees fit a top, and {2} must.").format(
                    len(field), int(self._usable.sum()), _FEWEST_MATCHES
                ),
                tr(
                    "Check the trees' CRS and the unit of their heights, and give {0} for stem "
                    "maps that may be shifted. Or find the tops alone, and measure a sample."
                ).format(run.label("PLOT")),
            )
        if not _RATIOS[0] <= field.mean() / canopy.mean() <= _RATIOS[1]:
            means = (amount(each.mean(), "m") for each in (field, canopy))
            raise InputError(
                tr("The measured trees are {0} tall on average, but their tops {1}.").format(
                    *means
                ),
                tr(
                    "Both must be heights above the ground. Check {0}, and if the trees have "
                    "another unit, end the field's name with _m or _ft."
                ).format(run.label("HEIGHT_UNIT")),
            )

    def _name_lost(self, matched: Flags, overtopped: Flags, unmatched: Flags) -> None:
        layer = self.layer
        field = self._run.text("MARK")
        wording = tr("{0:,} of the {1:,} measured trees were matched to a top.")
        self._run.log.info(wording.format(matched.sum(), self._usable.sum()))
        wording = tr("Overtopped by the canopy, and so not used ({count:,}): {cells}.")
        layer.flag("overtopped", overtopped, wording, field, count=overtopped.sum())
        wording = tr("With no free top of their height nearby, so not used ({count:,}): {cells}.")
        layer.flag("unmatched", unmatched, wording, field, count=unmatched.sum())
        tall = self.heights >= np.median(self.heights[matched])
        if (unmatched & tall).sum() > (matched & tall).sum():
            wording = tr(
                "Even of the tall trees most have no top, so the matches may be chance and the "
                "heights wrong. Check the trees' positions; {0} finds a stem map's shift."
            )
            self._run.log.flag("poor-match", wording.format(self._run.label("PLOT")))
