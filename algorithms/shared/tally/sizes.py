"""The kind and size of the plots, and from them what each tree stands for."""

from __future__ import annotations

from enum import IntEnum

import numpy as np

from ....core.arrays import Flags, Floats
from ....core.errors import InputError
from ....core.language import tr
from ....core.tally import Units, fixed_factors, nested_factors, prism_factors
from ....core.tally.factors import on_slope, plot_area
from ....core.tally.plausibility import falls_with_diameter, impossible_areas
from ....core.wording import listing
from ....gis.read.points import PointLayer
from ....tables.numbers import parse_numbers
from ....tables.vocabulary import SLOPE_IN_PERCENT
from ....tables.words import Role, says
from ..run import Run
from ..survey.screening import read_numbers
from .plots import PlotList
from .reach import check_reach


class PlotType(IntEnum):
    """The choices of `PLOT_TYPE`."""

    FIXED = 0
    NESTED = 1
    PRISM = 2
    OWN_FACTOR = 3


_IN_THE_LIST = {"SIZE_FIELD": "PLOTS_SIZE", "SLOPE": "PLOTS_SLOPE"}
"""For each parameter that names a field of the tally, the one that names it in the plot list."""

_UPRIGHT = 90
_STEEPEST = 55
"""Degrees. Nobody tallies on a steeper slope, but slopes in percent often pass it."""

_SAME_SIZE = 1e-6
"""The relative rounding of a number that was stored in 32 bits."""


def size_fields(run: Run) -> tuple[list[str], list[str]]:
    """The fields of the tally, and those of the plot list, that `Factors` needs."""
    own = [run.text("MULTIPLIER"), run.text("DISTANCE"), *map(run.text, _IN_THE_LIST)]
    return own, [run.text(name) for name in _IN_THE_LIST.values()]


class Factors:
    """Reads and checks what each tree stands for.

    `values` has the stems a hectare or acre for each row of the tally, with 0 for a row that does
    not count. `description` says what the plots are, and `plot_area` is their usual m² on the map;
    of nested circles, the largest.

    Args:
        trees: The tally, read with its `size_fields`.
        plots: Its plots, likewise.
        diameters: NaN in the rows that are no stem.
        units: Those of the tally.
    """

    def __init__(
        self, run: Run, trees: PointLayer, plots: PlotList, diameters: Floats, units: Units
    ) -> None:
        self._run = run
        self._trees = trees
        self._plots = plots
        self._units = units
        self._stems: Flags = ~np.isnan(diameters) & (plots.of_tree >= 0)
        self.description = ""
        self.values: Floats = np.zeros(len(trees))
        self.values[self._stems] = self._on_level_ground(diameters)
        if run.choice("PLOT_TYPE") != PlotType.OWN_FACTOR:  # which says nothing of a plot's shape
            check_reach(run, trees, plots, self.values, units)
        self.values = on_slope(self.values, self._slopes())
        self.plot_area = plot_area(self.values, units, run.choice("PLOT_TYPE") == PlotType.NESTED)
        self.values *= self._multipliers()

    def _on_level_ground(self, diameters: Floats) -> Floats:
        run = self._run
        names = self._units.names
        kind = PlotType(run.choice("PLOT_TYPE"))
        circles = _read_circles(run)
        if kind is PlotType.NESTED and len(circles):
            return self._nested(diameters, circles)
        if len(circles):
            run.warn_no_effect("CIRCLES", "PLOT_TYPE")
        if kind is PlotType.OWN_FACTOR:
            return self._own_factors(diameters)
        if kind is not PlotType.PRISM and says(run.text("SIZE_FIELD"), Role.FACTOR):
            raise self._no_areas(tr('"{0}" is named like stems per area, not like an area.'))
        if kind is PlotType.NESTED and not run.given("SIZE_FIELD"):
            raise InputError(
                tr("{0} is empty.").format(run.label("CIRCLES")),
                tr("Give each circle's least diameter and its area."),
            )
        sizes = self._sizes(kind)[self._stems]
        shown = _span(sizes)
        if kind is PlotType.PRISM:
            self.description = tr("Prism with the factor {0} {1}").format(shown, names.basal)
            return prism_factors(diameters[self._stems], sizes, self._units)
        wording = (
            tr("Fixed area of {0} {1}") if kind is PlotType.FIXED else tr("Circles of {0} {1}")
        )
        self.description = wording.format(shown, names.plot_area)
        if kind is PlotType.NESTED and self._falls_within_plots(diameters, sizes):
            raise self._no_areas(tr('"{0}" would give thicker trees a smaller circle.'))
        self._check_areas(sizes)
        return fixed_factors(sizes, self._units)

    def _falls_within_plots(self, diameters: Floats, sizes: Floats) -> bool:
        return falls_with_diameter(self._plots.of_tree[self._stems], diameters[self._stems], sizes)

    def _no_areas(self, cause: str) -> InputError:
        remedy = tr(
            "If it is the stems that each tree stands for, set {0} to each tree's own factor."
        )
        return InputError(
            cause.format(self._run.text("SIZE_FIELD")), remedy.format(self._run.label("PLOT_TYPE"))
        )

    def _own_factors(self, diameters: Floats) -> Floats:
        run = self._run
        field = run.text("SIZE_FIELD")
        if not field:
            raise InputError(
                tr("{0} is not set.").format(run.label("SIZE_FIELD")),
                tr("Choose the field with the stems a hectare or acre that each tree stands for."),
            )
        for name in filter(run.given, ("PLOT_SIZE", "PLOTS_SIZE")):
            run.warn_no_effect(name, "PLOT_TYPE")
        factors = read_numbers(run, self._trees, field, self._stems)
        cause = tr('"{field}" is missing, zero or negative in {rows}.')
        remedy = tr("Give each tree its factor, or leave those rows out with {0}.")
        wrong = self._stems & ~(factors > 0)
        self._trees.refuse(wrong, cause, remedy.format(run.label("COUNTED")), field)
        factors = factors[self._stems]
        if says(field, Role.AREA) or self._falls_within_plots(diameters, -factors):
            wording = tr('"{0}" looks like an area, and is taken as stems per area. Check {1}.')
            run.log.flag("own-factor", wording.format(field, run.label("PLOT_TYPE")))
        wording = tr("Each tree's own factor, {0} stems/{1}")
        self.description = wording.format(_span(factors), self._units.names.area)
        return factors

    def _nested(self, diameters: Floats, circles: Floats) -> Floats:
        run = self._run
        names = self._units.names
        for name in filter(run.given, ("PLOT_SIZE", "SIZE_FIELD", "PLOTS_SIZE")):
            run.warn_no_effect(name, "PLOT_TYPE")
        limits, areas = circles[np.argsort(circles[:, 0])].T
        self._check_areas(areas)
        each = [
            tr("{0:g} {1} from {2:g} {3}").format(area, names.plot_area, limit, names.diameter)
            for limit, area in zip(limits, areas)
        ]
        self.description = tr("Nested circles of {0}").format(listing(each))
        if (np.diff(areas) < 0).any():
            wording = tr("{0} gives thicker trees a smaller circle. Check its two columns.")
            run.log.flag("circles-reversed", wording.format(run.label("CIRCLES")))
        thin = self._stems & (diameters < limits[0])
        wording = tr(
            "The diameter is below the smallest circle's limit of {limit} in {cells}. Such trees "
            "are not counted."
        )
        limit = f"{limits[0]:g} {names.diameter}"
        self._trees.flag("below-limit", thin, wording, run.text("DIAMETER"), limit=limit)
        return nested_factors(diameters[self._stems], limits, areas, self._units)

    def _sizes(self, kind: PlotType) -> Floats:
        """The area or the prism's factor for each row."""
        run = self._run
        if not any(map(run.given, ("PLOT_SIZE", "SIZE_FIELD", "PLOTS_SIZE"))):
            raise InputError(
                tr("The size of the plots is not given."),
                tr("Set {0}, or {1}.").format(run.label("PLOT_SIZE"), run.label("SIZE_FIELD")),
            )
        if kind is PlotType.NESTED:
            if run.given("PLOTS_SIZE"):
                run.warn_no_effect("PLOTS_SIZE", "PLOT_TYPE")
            sizes = read_numbers(run, self._trees, run.text("SIZE_FIELD"), self._stems)
        else:
            sizes = self._of_plots("SIZE_FIELD")
        if run.given("PLOT_SIZE"):
            sizes[np.isnan(sizes)] = run.number("PLOT_SIZE")
        cause = tr("The plot's size is missing, zero or negative for {rows} of the tally.")
        remedy = tr("Give every plot with trees a positive area or factor.")
        self._trees.refuse(self._stems & ~(sizes > 0), cause, remedy)
        return sizes

    def _of_plots(self, name: str) -> Floats:
        """For each row of the tally, its plot's number in a field of the tally or of the list."""
        run = self._run
        plots = self._plots
        numbers = np.full(len(plots), np.nan)
        if plots.listed and run.given(_IN_THE_LIST[name]):
            field = run.text(_IN_THE_LIST[name])
            numbers = read_numbers(run, plots.layer, field, plots.having(self._stems))
        if not run.given(name):
            return numbers[plots.of_tree]
        field = run.text(name)
        typed = read_numbers(run, self._trees, field, self._stems)
        stated = np.where(self._stems, ~np.isnan(typed), typed > 0)  # a gap's 0 states nothing
        rows = np.flatnonzero(stated & self._trees.counted & (plots.of_tree >= 0))
        with_number, first = np.unique(plots.of_tree[rows], return_index=True)
        listed = numbers.copy()
        numbers[with_number] = typed[rows[first]]
        differs = np.zeros(len(typed), dtype=bool)
        differs[rows] = ~np.isclose(typed[rows], numbers[plots.of_tree[rows]], _SAME_SIZE, 0)
        cause = tr('"{field}" has two values in {plots}: it changes in {cells}.')
        remedy = tr("Give each plot one value.")
        if name == "SIZE_FIELD":
            nested = tr("If these are nested circles or each tree's own factor, change {0}.")
            remedy += " " + nested.format(run.label("PLOT_TYPE"))
        self._trees.refuse(differs, cause, remedy, field, plots=plots.name(plots.having(differs)))
        at_odds = ~np.isnan(listed) & ~np.isclose(numbers, listed, _SAME_SIZE, 0)
        if at_odds.any():
            raise InputError(
                tr(
                    "The tally and the list of plots disagree in {0}, first with {1:g} and {2:g}."
                ).format(plots.name(at_odds), numbers[at_odds][0], listed[at_odds][0]),
                tr("Correct one of them, or give only one of {0} and {1}.").format(
                    run.label(name), run.label(_IN_THE_LIST[name])
                ),
            )
        return numbers[plots.of_tree]

    def _check_areas(self, areas: Floats) -> None:
        wrong = areas[impossible_areas(areas, self._units)]
        if len(wrong):
            unit = self._units.names.plot_area
            raise InputError(
                tr("A plot cannot have an area of {0:g} {1}.").format(wrong[0], unit),
                tr("Give the area in {0}, or change {1}. A hectare has 10,000 m².").format(
                    unit, self._run.label("UNITS")
                ),
            )

    def _slopes(self) -> Floats:
        run = self._run
        if not (run.given("SLOPE") or run.given("PLOTS_SLOPE")):
            return np.zeros(len(self._trees))
        slopes = np.where(self._stems, np.abs(self._of_plots("SLOPE")), 0)
        remedy = tr("Give slopes in degrees, not in percent.")
        for field in map(run.text, ("SLOPE", "PLOTS_SLOPE")):
            if SLOPE_IN_PERCENT.search(field):
                found = tr('"{0}" is named like a percentage, and is taken as degrees.')
                run.log.flag("named-unit", f"{found.format(field)} {remedy}")
        steep = self._plots.having(slopes > _STEEPEST)
        if steep.any():
            found = tr("The slope is over {0}° in {1}.").format(_STEEPEST, self._plots.name(steep))
            if (slopes >= _UPRIGHT).any():
                raise InputError(found, remedy)
            run.log.flag("steep-slope", f"{found} {remedy}")
        wording = tr("Without a slope, and taken as level: {plots}.")
        self._plots.flag("no-slope", self._plots.having(np.isnan(slopes)), wording)
        self.description += tr(", laid out along the slope")
        return np.nan_to_num(slopes)

    def _multipliers(self) -> Floats:
        run = self._run
        if not run.given("MULTIPLIER"):
            return np.ones(len(self._trees))
        field = run.text("MULTIPLIER")
        multipliers = read_numbers(run, self._trees, field, self._stems)
        cause = tr('"{field}" is negative in {cells}.')
        remedy = tr("Give the number of times that each row counts.")
        self._trees.refuse(self._stems & (multipliers < 0), cause, remedy, field)
        empty = self._stems & np.isnan(multipliers)
        if empty.any():
            wording = tr('"{0}" is empty in {1}. Such rows count once.')
            run.log.info(wording.format(field, self._trees.name_rows(empty)))
        return np.where(self._stems & ~empty, multipliers, 1)


def _read_circles(run: Run) -> Floats:
    """`CIRCLES`, as rows of a lower diameter and an area. The dialog may leave rows empty."""
    cells = run.cells("CIRCLES")
    pairs = [pair for pair in zip(cells[::2], [*cells[1::2], ""]) if any(pair)]
    circles = parse_numbers([cell for pair in pairs for cell in pair]).values.reshape(-1, 2)
    if not (np.isfinite(circles) & (circles >= 0)).all():
        raise InputError(
            tr("{0} is not two numbers in each row: {1}.").format(
                run.label("CIRCLES"), "; ".join(" | ".join(pair) for pair in pairs)
            ),
            tr("Give each circle's least diameter and its area."),
        )
    return circles


def _span(sizes: Floats) -> str:
    least = sizes.min()
    most = sizes.max()
    return f"{least:g}" if least == most else f"{least:g}–{most:g}"
