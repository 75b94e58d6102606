"""Each tree's volume: by a form factor, by the user's equation, or from some measured volumes."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ....core.arrays import Flags, Floats, Ints, Labels
from ....core.data.variables import Quantity, Variable
from ....core.errors import InputError
from ....core.language import tr
from ....core.prediction import Method, fit_map
from ....core.progress import Progress, part
from ....core.tally import Units, plausibility
from ....core.tally.plots import ratio
from ....core.tally.variables import tree_volume
from ....core.wording import figure, quoted_listing
from ....gis.read.formula import Formula
from ....gis.read.points import PointLayer
from ..run import Run
from ..survey import screening
from .heights import FAR_BEYOND, FilledGaps, HeightModel

_WAYS = ("FORM_FACTOR", "VOLUME", "VOLUME_FIELD")
_FEWEST_VOLUMES = 2
_EXAMPLE = "0.00004 * @dbh^2 * @height"


def volume_source(run: Run) -> str:
    """The one parameter that gives the volumes; "" if none is wanted."""
    given = [name for name in _WAYS if run.given(name) and str(run.parameters[name]).strip()]
    if len(given) > 1:
        raise InputError(
            tr("The volume is given twice: by {0} and by {1}.").format(*map(run.label, given)),
            tr("Keep one, and clear the other."),
        )
    return given[0] if given else ""


def given_volumes(run: Run, trees: PointLayer, counted: Flags) -> list[Floats]:
    """`VOLUME_FIELD` as it was typed, if there is one, for the checks of the tally's rows."""
    return [trees.numbers(run.text("VOLUME_FIELD"), counted)] if run.given("VOLUME_FIELD") else []


class TreeVolumes:
    """The volumes of a tally for which there is a `volume_source`.

    Args:
        trees: The tally.
        counted: Its rows that count.
        heights: Their heights, with the diameters and species that those were filled from.
        units: Those of the tally.

    Attributes:
        values: For each row; NaN where it does not count.
        variable: What they are.
        method: How they were found, in a sentence.
    """

    def __init__(
        self,
        run: Run,
        trees: PointLayer,
        counted: Flags,
        heights: HeightModel,
        units: Units,
        progress: Progress,
    ) -> None:
        self._run = run
        self._trees = trees
        self._counted = counted
        self._heights = heights
        self._diameters = np.where(counted, heights.survey.proxies[:, 0], np.nan)
        self._species: Labels | None = heights.survey.groups
        self._cylinders = units.cylinders(self._diameters, heights.heights)
        self._gaps: FilledGaps | None = None
        self._slopes = np.zeros(len(trees))  # volume for each unit of height
        self.variable = tree_volume(units)
        self.values: Floats
        self.method: str
        source = volume_source(run)
        if source == "FORM_FACTOR":
            self._by_form_factor()
        elif source == "VOLUME":
            self._by_equation(progress)
            self._check_size(self.values, units, source)
        else:
            self._from_field(units, progress)
        run.log.info(self.method)

    def sum_rmse(self, weights: Floats, sums: Ints, count: int) -> Floats:
        """The error that filled heights and volumes give to sums of weight times volume.

        The arguments are those of `FilledGaps.sum_rmse`. The two errors are taken as independent.
        """
        fits = [(self._heights.gaps, np.nan_to_num(self._slopes) * weights), (self._gaps, weights)]
        errors = [gaps.sum_rmse(own, sums, count) for gaps, own in fits if gaps and own.any()]
        return np.sqrt(sum(np.square(errors), np.zeros(count)))

    def _by_form_factor(self) -> None:
        factor = self._run.number("FORM_FACTOR")
        if not 0 < factor <= 1:
            raise InputError(
                tr("{0} is {1:g}.").format(self._run.label("FORM_FACTOR"), factor),
                tr("Give the stem's share of a cylinder, such as 0.45, or clear it."),
            )
        self._need_heights("FORM_FACTOR")
        self.values = factor * self._cylinders
        self._slopes = ratio(self.values, self._heights.heights)
        wording = tr("A tree's volume is its basal area times its height times {0:g}.")
        self.method = wording.format(factor)

    def _by_equation(self, progress: Progress) -> None:
        run = self._run
        text = run.text("VOLUME").strip()
        heights = self._heights.heights
        given = {"dbh": self._diameters, "height": heights}
        remedy = tr(
            "Write it like {0}, with decimal points, field names in double quotes and text in "
            "single ones."
        ).format(_EXAMPLE)
        scope = run.algorithm.createExpressionContext(
            run.parameters, run.context, self._trees.source
        )
        formula = Formula(text, self._trees, scope, list(given), remedy)
        if "height" in formula.variables:
            self._need_heights("VOLUME")
        # Trees that are taller by their RMSE show how much the volume rests on a filled height.
        steps = np.nan_to_num(self._heights.rmse) * ("height" in formula.variables)
        cases = [
            (self._counted, given),
            (self._counted & (steps > 0), {**given, "height": heights + steps}),
        ]
        self.values, taller = formula.values(cases, progress)
        slopes = ratio(taller - self.values, steps)
        beyond = np.isnan(slopes) & (steps > 0)  # as past the end of a table of volumes
        self._slopes = np.where(beyond, ratio(self.values, heights), slopes)

        if formula.failures:
            failed = np.isin(np.arange(len(heights)), list(formula.failures))
            reason = next(iter(formula.failures.values()))
            self._refuse(failed, tr("{setting} fails in {rows}: {reason}."), remedy, reason=reason)
        self._refuse(
            self._counted & np.isnan(self.values),
            tr("{setting} gives no volume in {rows}."),
            tr(
                "Cover every species as it is spelt, or end with ELSE. An empty cell gives no "
                "result: write @dbh and @height, whose gaps are filled."
            ),
        )
        self._refuse(
            self.values < 0,
            tr("{setting} gives a negative volume in {rows}."),
            tr("If the equation does not hold for such small trees, write max(0, …) around it."),
        )
        self.method = tr("A tree's volume is {0}.").format(" ".join(text.split()))

    def _from_field(self, units: Units, progress: Progress) -> None:
        run = self._run
        field = run.text("VOLUME_FIELD")
        counted = self._counted
        volumes = screening.read_numbers(run, self._trees, field, counted)
        volumes[~counted] = np.nan
        remedy = tr("Correct those cells, or empty them to have them filled.")
        self._trees.refuse(volumes < 0, tr('"{field}" is negative in {cells}.'), remedy, field)
        self._screen_zeros(field, volumes)
        wording = tr(
            '"{field}" is far from that of other trees as thick in {cells}, and counts as it is. '
            "Check it and the diameter."
        )
        odd = plausibility.unlikely_values(self._diameters, volumes)
        self._trees.flag("unlikely-value", odd, wording, field)
        unit = run.variable(field).unit.partition("/")[0]
        if unit in ("", self.variable.unit):
            self._check_size(np.where(odd, np.nan, volumes), units, "VOLUME_FIELD")
        else:
            self.variable = replace(self.variable, unit=unit)
        self.values = volumes
        self.method = tr('The trees\' volumes are those in "{0}".').format(field)
        if np.isnan(volumes[counted]).any():
            self._fill(field, progress)

    def _screen_zeros(self, field: str, volumes: Floats) -> None:
        """Empty in place the zeros that are a crew's way to write "not measured"."""
        zeros, are_gaps = plausibility.doubtful_zeros(self._diameters, volumes, self._species)
        found = tr('"{field}" is 0 in {rows}, although thinner trees have a volume.')
        if are_gaps:
            volumes[zeros] = np.nan
            outcome = tr('That is taken as "not measured". If it is real, write 0.0001 instead.')
        else:
            outcome = tr("It counts as it is. To have it filled in, empty the cell.")
        self._trees.flag("zero-volume", zeros, f"{found} {outcome}", field)

    def _fill(self, field: str, progress: Progress) -> None:
        """A volume is nearly proportional to the cylinder around the stem, if that is known."""
        counted = self._counted
        measured = ~np.isnan(self.values)
        filled = counted & ~measured
        if measured.sum() < _FEWEST_VOLUMES:
            raise InputError(
                tr('"{0}" has {1} volumes, too few to fill in the others.').format(
                    field, measured.sum()
                ),
                tr("Measure more, or give {0} instead.").format(self._run.label("FORM_FACTOR")),
            )
        has_heights = not np.isnan(self._cylinders[counted]).any()
        proxies = self._cylinders if has_heights else self._diameters
        kind = Quantity.VOLUME if has_heights else Quantity.DIAMETER
        survey = self._heights.survey.replace(marks=self.values.copy(), proxies=proxies)
        survey = survey.subset(counted)
        known = Method(mark=Variable(field, Quantity.VOLUME), proxy=kind)
        fitted = fit_map(survey, known, part(progress, 0, 0.6))
        self._gaps = FilledGaps(fitted, survey, counted)
        self.values[counted] = fitted.predict_rows(survey, part(progress, 0.6, 1)).value.clip(0)
        self._slopes = np.where(filled, ratio(self.values, self._heights.heights), 0)
        wording = tr('{0:,} volumes are filled in from the {1:,} in "{2}".')
        self.method = f"{wording.format(filled.sum(), measured.sum(), field)} {fitted.describe()}"

        thickest = self._diameters[measured].max()
        wording = tr(
            "The thickest tree with a measured volume has a diameter of {most}. Far thicker ones "
            "are in {cells}, and their volumes are uncertain."
        )
        far = filled & (self._diameters > FAR_BEYOND * thickest)
        diameter = self._run.text("DIAMETER")
        self._trees.flag("beyond-volumes", far, wording, diameter, most=figure(thickest))
        if species := fitted.unmeasured_groups(survey.groups):
            wording = tr("No volume was measured of these species, so the others stand in: {0}.")
            self._run.log.flag("species-without-volumes", wording.format(quoted_listing(species)))

    def _need_heights(self, name: str) -> None:
        if np.isnan(self._heights.heights[self._counted]).any():
            raise InputError(
                tr("{0} needs the trees' heights.").format(self._run.label(name)),
                tr(
                    "Choose a field with at least two as {0}, or give an equation in @dbh alone."
                ).format(self._run.label("HEIGHT")),
            )

    def _check_size(self, volumes: Floats, units: Units, name: str) -> None:
        odd = plausibility.unlikely_volumes(
            self._diameters, self._heights.heights, volumes, self._species, units
        )
        wording = tr(
            "{setting} gives volumes that are far from what trees of that size hold, in {rows}. "
            "They count as they are. Check the units: {unit} for volume, {units.diameter} for "
            "diameter and {units.height} for height."
        )
        self._trees.flag(
            "unlikely-volume",
            odd,
            wording + "{species}",
            setting=self._run.label(name),
            unit=self.variable.unit,
            units=units.names,
            species=self._name_species(odd),
        )

    def _refuse(self, rows: Flags, cause: str, remedy: str, **values: object) -> None:
        values.update(setting=self._run.label("VOLUME"), species=self._name_species(rows))
        self._trees.refuse(rows, cause + "{species}", remedy, "", **values)

    def _name_species(self, rows: Flags) -> str:
        """A sentence to append, with the species of those rows as the tally spells them."""
        if self._species is None or not rows.any():
            return ""
        names = set(self._trees.labels(self._run.text("GROUP"))[rows])
        return " " + tr("Their species: {0}.").format(quoted_listing(sorted(names)))
