"""Place trees from plot measurements."""

from __future__ import annotations

from enum import IntEnum
from typing import Any

import numpy as np

from ..core.arrays import Flags, Floats
from ..core.data.ids import distinct
from ..core.data.sets import distinct_places
from ..core.errors import InputError
from ..core.language import tr
from ..core.tally import positions
from ..core.tally.units import FOOT
from ..core.wording import figure
from ..gis.crs.ground import grid_axes, grid_north, ground_steps, in_coordinates
from ..gis.crs.transform import real_crs
from ..gis.read.points import PointLayer
from ..gis.style.samples import tree_style
from ..gis.write.points import write_points
from ..tables.record import LayerMeaning, RowsAre
from ..tables.words import Role, role_of
from .shared import parameters as p
from .shared.base import Algorithm, Group, Help
from .shared.run import Run
from .shared.survey.screening import read_numbers
from .shared.tally.keys import id_fields
from .shared.tally.plots import PlotList, listed_plots, tally_parameters, warn_without_plot


class Position(IntEnum):
    """The choices of `POSITION`."""

    POLAR = 0
    OFFSETS = 1
    CENTRE = 2


_FIELDS = {
    Position.POLAR: ("BEARING", "DISTANCE"),
    Position.OFFSETS: ("X_OFFSET", "Y_OFFSET"),
    Position.CENTRE: (),
}
_FULL_CIRCLES = (positions.DEGREES, positions.GON)  # in each entry of ANGLE_UNIT
_METRES = (1, FOOT, 0.1, 0.01)  # in each entry of LENGTH_UNIT
_TRUE_NORTH = 1  # its position in NORTH

_FARTHEST = {Position.POLAR: 60, Position.OFFSETS: 150}
"""Metres: the radius of a round plot of a hectare, and the diagonal of a square one."""

_MOST_SLIPS = 1 / 3
"""With a larger share of impossible values, the field or its unit is the wrong one."""


class PlaceTrees(Algorithm):
    ID = "placetrees"
    GROUP = Group.DATA

    def displayName(self) -> str:
        return tr("Place trees from plot measurements")

    def explain(self) -> Help:
        return Help(
            tr(
                "Puts the trees of a tally on the map, from the centres of their plots. Use it "
                "for stem maps, or to compare trees with a canopy height model. Heights and plot "
                "values can be had without it."
            ),
            tr(
                "The tally, with each tree's plot and either its bearing and horizontal distance "
                "from the centre, or its x and y from the plot's own origin. And a point layer "
                "with the centre, or that origin, of each plot.\n\n"
                "For compass bearings choose true north, and give the declination under the "
                "advanced parameters."
            ),
            tr(
                "Every row of the tally, as a point in the CRS of the centres. A row that cannot "
                "be placed is kept without a position, and named in the log."
            ),
        )

    def declare(self) -> list[Any]:
        return [
            *tally_parameters(
                tr("Plot centres"),
                tr("A point for each plot. Without it, each row's own point is its plot's centre."),
            ),
            *_measurement_parameters(),
            *_unit_parameters(),
            p.point_output("OUTPUT", tr("Placed trees"), tr("The tally's rows, as points.")),
            p.number_output("PLACED", tr("Trees placed")),
        ]

    def execute(self, run: Run) -> None:
        position = Position(run.choice("POSITION"))
        fields = _measured_fields(run, position)
        above = _fields_above_plots(run)
        wanted = [*id_fields(run), *fields, *above]
        trees = run.points("INPUT", wanted, run.step(0, 0.4), positions=False)
        holder, centres = _read_centres(run, trees, above)
        offsets = _read_offsets(run, trees, position, fields, ~np.isnan(centres[:, 0]))
        placed = ~np.isnan(centres + offsets).any(axis=1)
        if not placed.any():
            raise InputError(
                tr("No tree has both a plot centre and its measurements."),
                tr("Check the fields, or set {0} to the centre.").format(run.label("POSITION")),
            )
        xy = np.full((len(trees), 2), np.nan)
        xy[placed] = _on_the_map(run, holder, centres[placed], offsets[placed])
        places = (xy, real_crs(holder.source.sourceCrs()))
        meaning = LayerMeaning(RowsAre.TALLY)
        write_points(
            run.outputs, "OUTPUT", trees, [], run.step(0.5, 1), places=places, meaning=meaning
        )
        run.outputs.present("OUTPUT", tr("Placed trees"), tree_style)
        run.results["PLACED"] = int(placed.sum())
        run.log.info(tr("{0:,} of the {1:,} rows are placed.").format(placed.sum(), len(trees)))


def _measurement_parameters() -> list[Any]:
    return [
        p.choice(
            "POSITION",
            tr("Trees were located by"),
            tr("What the crew recorded. Without measurements, all trees go to the centre."),
            [tr("Bearing and distance"), tr("x and y from the centre"), tr("At the centre")],
        ),
        p.field("BEARING", tr("Bearing"), tr("From the centre to the tree, clockwise from north.")),
        p.field("DISTANCE", tr("Distance"), tr("The horizontal distance from the centre.")),
        p.field("X_OFFSET", tr("x (east)"), tr("How far east of the plot's point the tree is.")),
        p.field("Y_OFFSET", tr("y (north)"), tr("How far north of the plot's point the tree is.")),
    ]


def _unit_parameters() -> list[Any]:
    return [
        p.choice(
            "ANGLE_UNIT",
            tr("Unit of bearings"),
            tr("A full circle has 360 degrees or 400 gon."),
            [tr("Degrees"), tr("Gon")],
        ),
        p.choice(
            "LENGTH_UNIT",
            tr("Unit of distances, x and y"),
            tr("The unit in the tally, whatever that of the map."),
            [tr("Metres"), tr("Feet"), tr("Decimetres"), tr("Centimetres")],
        ),
        p.choice(
            "NORTH",
            tr("North is"),
            tr(
                "The grid's north follows the grid lines of the centres' CRS. True north can "
                "differ from it by a few degrees, which is worked out for each plot."
            ),
            [tr("The grid's north"), tr("True north")],
        ),
        p.number(
            "DECLINATION",
            tr("Compass declination (degrees east)"),
            tr("How far east of that north the compass pointed; negative for west."),
            default=0,
            minimum=-180,
            maximum=180,
            advanced=True,
        ),
    ]


def _measured_fields(run: Run, position: Position) -> list[str]:
    for name in _FIELDS[position]:
        if not run.given(name):
            raise InputError(
                tr("{0} is not set.").format(run.label(name)),
                tr("Choose its field, or change {0}.").format(run.label("POSITION")),
            )
    unused = [name for other in Position if other is not position for name in _FIELDS[other]]
    for name in filter(run.given, unused):
        run.warn_no_effect(name, "POSITION")
    return [run.text(name) for name in _FIELDS[position]]


def _fields_above_plots(run: Run) -> list[str]:
    """The tally's fields for a stand or a cluster that are no part of the plots' ids."""
    used = {name.lower() for name in id_fields(run)}
    names = [name for name in run.source("INPUT").fields().names() if name.lower() not in used]
    return [name for name in names if role_of(name) in (Role.STAND, Role.CLUSTER)]


def _warn_if_restarting(run: Run, trees: PointLayer, plots: PlotList, field: str) -> None:
    labels = trees.labels(field)
    rows = np.flatnonzero((labels != "") & (plots.of_tree >= 0))
    parted = plots.parted_by(rows, distinct(labels[rows])[1])
    wording = tr(
        '"{field}" has several values within {plots}, and all those trees are put around one '
        "centre. If these are different plots, give each its centre and choose that field as "
        "{setting}."
    )
    plots.flag("plots-restart", parted, wording, field=field, setting=run.label("PLOT_KEYS"))


def _read_centres(run: Run, trees: PointLayer, above: list[str]) -> tuple[PointLayer, Floats]:
    """The layer with the centres, and each tree's centre in its plane; NaN if there is none."""
    if not run.given("PLOTS"):
        if not trees.has_positions:
            raise InputError(
                tr('"{0}" has no positions of its own.').format(trees.name),
                tr(
                    'Give {0}. "Import tree or plot list" (importtable) makes points from a file '
                    "with their coordinates."
                ).format(run.label("PLOTS")),
            )
        return trees, trees.xy
    plots = listed_plots(run, trees, [], run.step(0.4, 0.5), positions=True)
    for field in above:
        _warn_if_restarting(run, trees, plots, field)
    every = np.ones(len(trees), dtype=bool)
    warn_without_plot(run, trees, plots, every, tr("Such rows get no position."))
    treeless = ~plots.having(every) & (plots.names != "")
    plots.flag("plot-not-tallied", treeless, tr("The tally has no trees in {plots}."))
    wording = tr("There is no centre for {plots}, so those trees get no position.")
    plots.flag("no-centre", plots.having(every) & ~plots.layer.located, wording)
    return plots.layer, np.where(plots.of_tree[:, None] < 0, np.nan, plots.layer.xy[plots.of_tree])


def _read_offsets(
    run: Run, trees: PointLayer, position: Position, fields: list[str], needed: Flags
) -> Floats:
    """Each tree's metres east and north of its centre, by the crew's north."""
    if position is Position.CENTRE:
        return np.zeros((len(trees), 2))
    first, second = (read_numbers(run, trees, field, needed) for field in fields)
    first[~needed] = second[~needed] = np.nan
    lacking = needed & (np.isnan(first) | np.isnan(second))
    if position is Position.POLAR:
        lacking &= second != 0
        offsets = _read_polar(run, trees, first, second)
    else:
        offsets = np.column_stack([first, second])
    offsets = offsets * _METRES[run.choice("LENGTH_UNIT")]
    wording = tr('"{field}" or "{other}" is empty in {rows}. Such rows get no position.')
    trees.flag("no-measurement", lacking, wording, fields[0], other=fields[1])
    most = _FARTHEST[position]
    far = needed & (np.hypot(*offsets.T) > most)
    wording = tr(
        "Trees are over {most} m from their plot's centre in {rows}. Check them, and {unit}."
    )
    trees.flag("far-from-centre", far, wording, most=most, unit=run.label("LENGTH_UNIT"))
    return offsets


def _read_polar(run: Run, trees: PointLayer, bearings: Floats, distances: Floats) -> Floats:
    """The offsets, NaN for a slip of the pen. Many impossible values are no slips, and stop."""
    full_circle = _FULL_CIRCLES[run.choice("ANGLE_UNIT")]
    outcome = tr("Such rows get no position.")
    most_slips = _MOST_SLIPS * np.isfinite(bearings).sum()

    field = run.text("BEARING")
    beyond = positions.impossible_bearings(bearings, distances, full_circle)
    if full_circle == positions.GON and positions.seem_degrees(bearings[~beyond]):
        wording = tr('"{0}" is never above 360, so it looks like degrees. Check {1}.')
        run.log.flag("degrees-as-gon", wording.format(field, run.label("ANGLE_UNIT")))
    found = tr('"{field}" is beyond a full circle of {full} in {cells}.')
    remedy = tr("Correct those bearings, or change {0}.").format(run.label("ANGLE_UNIT"))
    if beyond.sum() > most_slips or positions.seem_gon(bearings, beyond):
        trees.refuse(beyond, found, remedy, field, full=full_circle)
    trees.flag("impossible-bearing", beyond, f"{found} {outcome} {remedy}", field, full=full_circle)

    field = run.text("DISTANCE")
    negative = distances < 0
    found = tr('"{field}" is negative in {cells}.')
    remedy = tr("Correct those distances, or empty them.")
    if negative.sum() > most_slips:
        trees.refuse(negative, found, remedy, field)
    trees.flag("negative-distance", negative, f"{found} {outcome} {remedy}", field)
    usable = np.where(beyond | negative, np.nan, distances)
    return positions.tree_offsets(bearings, usable, full_circle)


def _on_the_map(run: Run, holder: PointLayer, centres: Floats, offsets: Floats) -> Floats:
    """The trees in the CRS of the `holder` of their `centres`, from their offsets in metres."""
    plane = holder.plane
    crs = real_crs(holder.source.sourceCrs())
    offsets = positions.turned(offsets, run.number("DECLINATION"))
    true_north = run.choice("NORTH") == _TRUE_NORTH
    axes = grid_axes(crs)
    steps = None
    if true_north or plane.differs_from(crs):
        places, of_tree, _ = distinct_places(centres)
        own = plane.points_to(places, crs)
        steps = ground_steps(own, crs, plane.context)
    if steps is None:
        if true_north:
            wording = tr('"{0}" has no place on Earth, so its y axis is taken as true north.')
            run.log.flag("no-true-north", wording.format(holder.name))
        if not crs.isValid():
            run.log.info(tr("The centres have no CRS, so their coordinates are taken as metres."))
        return plane.points_to(centres + offsets @ axes / plane.metres_per_unit, crs)
    convergence = grid_north(steps, axes)
    if true_north:
        wording = tr("The grid's north lies {0}° east of true north, which is allowed for.")
        run.log.info(wording.format(figure(float(np.median(convergence).round(2)), 2)))
    else:
        offsets = positions.turned(offsets, convergence[of_tree])
    return own[of_tree] + in_coordinates(offsets, steps[of_tree])
