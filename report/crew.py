"""Drawn plots as the crew takes them along: a map and a list to print, and a field book."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Flags, Floats, Ints
from ..core.data.grid import Bounds
from ..core.data.region import Region
from ..core.language import tr
from . import palettes
from .figures import dot_size, plain, polygon_map
from .page import Page
from .table import Column

_PLOTS_A_MAP = 120  # more names would hide each other
_MOST_PRINTED = 2000  # plots; their list takes 50 pages
_MARGIN = 0.08  # around a part of the map, as a share of its longer side
_TALLY_ROWS = 60  # ruled, to fill a printed page
_NAME_SIZE = 8  # points
_LETTER_WIDTH = 0.62 * _NAME_SIZE  # of a digit in Matplotlib's font
_DOT_RADIUS = 3  # points, of the largest marker
_SIDES = np.array([(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (1, -1), (-1, 1), (-1, -1)])
_MAP_WIDTH = 8  # inches
_FRAME = 0.6, 0.8  # inches beside and under a map, for its coordinates and scale bar
_POINTS_AN_INCH = 72


class CrewPlots(NamedTuple):
    """The drawn plots.

    Attributes:
        names: The field with their names.
        fields: All their fields.
        xy: Their positions in the plane of the maps.
        coordinates: Those in the layer's CRS, whose code is `crs`; "" if it has none.
        degrees: Their longitude and latitude in WGS 84; None without a CRS.
        at_edge: Those whose circle crosses an edge.
    """

    names: Column
    fields: list[Column]
    xy: Floats
    coordinates: Floats
    crs: str
    degrees: Floats | None
    at_edge: Flags

    def columns(self) -> list[Column]:
        """How to find each plot. Degrees are one text, so that an import finds one pair."""
        in_degrees = self.degrees is not None and np.allclose(self.degrees, self.coordinates, 1e-3)
        columns = [replace(self.names, label=tr("Plot"))]
        for axis, values in zip("XY", self.coordinates.T):
            columns.append(Column(axis, axis, values, decimals=6 if in_degrees else 1))
        if self.degrees is not None:
            texts = [f"{north:.6f}, {east:.6f}" for east, north in self.degrees.tolist()]
            columns.append(Column("gps", tr("Latitude, longitude (WGS 84)"), np.array(texts, str)))
        return [*columns, *(each for each in self.fields if each.name == "to_edge")]


def field_book(plots: CrewPlots, summary: str, warnings: Sequence[str]) -> list[Page]:
    """The plots, the tally and the notes, which give the `summary` of the draw.

    The headings are field names, which the import keeps. The notes have no table, which it would
    take for a third list.
    """
    first = plots.columns()
    others = [each for each in plots.fields if each.name not in {c.name for c in first}]
    listed = [*first, *others]
    if plots.crs:
        listed.append(Column("crs", "", np.full(len(plots.xy), plots.crs)))
    text = np.full(_TALLY_ROWS, None)
    number = np.full(_TALLY_ROWS, np.nan)
    blanks = {plots.names.name: text, "tree": number, "species": text}
    blanks.update(dbh=number, height=number, note=text)
    sheets = [Page(tr("Plots"), ""), Page(tr("Tally"), "")]
    sheets[0].columns([replace(each, label=each.name, unit="") for each in listed])
    sheets[1].columns([Column(name, name, cells) for name, cells in blanks.items()])
    notes = Page(tr("Notes"), tr("Write a row for each tree in the tally, each with its plot."))
    notes.warnings = warnings
    notes.paragraph(tr("Use cm and m, or inches and feet. A few heights a plot will do."))
    notes.paragraph(
        tr(
            "A plot without trees stays in the list of plots, and needs no row in the tally. "
            "Delete the row of a plot that was not visited, or it counts as empty. Keep all "
            "columns of that list, since they hold the sampling design."
        )
    )
    notes.paragraph(
        tr(
            'Afterwards, run "Import tree or plot list" twice, for the sheets "{0}" and "{1}". '
            'Then open "Stand list from a tally".'
        ).format(*(sheet.title for sheet in sheets))
    )
    notes.details([(tr("The draw"), summary)])
    return [*sheets, notes]


def crew_page(plots: CrewPlots, regions: Sequence[Region], summary: str) -> Page:
    """The `summary` of the draw, maps of the plots in the `regions`, and their list."""
    count = len(plots.xy)
    rule = tr("Measure each plot where it falls, even in a gap.")
    page = Page(tr("Plots for the crew"), f"{summary} {rule}")
    caption = tr("North is up.")
    if plots.at_edge.any():
        caption += " " + tr("Orange triangles are the plots whose circle crosses an edge.")
    whole = Bounds.around(np.reshape([region.bounds for region in regions], (-1, 2)))
    maps = [(np.arange(count), whole)]
    if _PLOTS_A_MAP < count <= _MOST_PRINTED:
        maps += [(rows, Bounds.around(plots.xy[rows])) for rows in _parts(plots.xy, maps[0][0])]
    for rows, bounds in maps:
        box = bounds.widened(_MARGIN * max(bounds.width, bounds.height))
        height = float(np.clip(_MAP_WIDTH * box.height / box.width, 2, 8.4))
        size = _MAP_WIDTH + _FRAME[0], height + _FRAME[1]
        page.figure(partial(_draw, plots, regions, rows, box), caption, size)
    page.heading(tr("The plots"))
    if count > _MOST_PRINTED:
        page.paragraph(tr("They are too many to print. The field book lists them all."))
        return page
    if plots.crs:
        page.paragraph(tr("X and Y are in {0}.").format(plots.crs))
    page.columns(
        [*plots.columns(), Column("", tr("Remark"), np.where(plots.at_edge, tr("Edge"), ""))]
    )
    return page


def _parts(xy: Floats, rows: Ints) -> list[Ints]:
    """The plots in groups that each fit a map, by halving across the longer side."""
    if len(rows) <= _PLOTS_A_MAP:
        return [rows]
    order = rows[np.argsort(xy[rows, np.ptp(xy[rows], axis=0).argmax()])]
    return [part for half in np.array_split(order, 2) for part in _parts(xy, half)]


def _draw(
    plots: CrewPlots, regions: Sequence[Region], rows: Ints, box: Bounds, canvas: Any
) -> None:
    """A map of the `box`. If it is for few plots, all that it shows are named."""
    axes = canvas.subplots()
    polygon_map(axes, regions, np.full(len(regions), np.nan), palettes.VALUES, "")
    axes.set(xlim=(box.left, box.right), ylim=(box.bottom, box.top))
    size = min(dot_size(len(rows)), 16)
    axes.scatter(*plots.xy[~plots.at_edge].T, size, "black", linewidths=0)
    axes.scatter(*plots.xy[plots.at_edge].T, 2.5 * size, "#d95f02", marker="^", linewidths=0)
    named = box.contains(plots.xy) & (len(rows) <= _PLOTS_A_MAP)
    names = list(map(str, plots.names.cells(named)))
    inches = canvas.get_size_inches() - _FRAME
    scale = _POINTS_AN_INCH * min(inches / (box.width, box.height))
    offsets = _name_offsets(scale * plots.xy[named], names)
    look = {"textcoords": "offset points", "size": _NAME_SIZE, "ha": "center", "va": "center"}
    for name, place, offset in zip(names, plots.xy[named], offsets):
        axes.annotate(plain(name), place, offset, **look)


def _name_offsets(places: Floats, names: list[str]) -> Floats:
    """From each dot to the middle of its name, on the side where that hides least; in points."""
    centres = places
    halves = np.full(places.shape, _DOT_RADIUS)
    for place, name in zip(places, names):
        half = np.array([_LETTER_WIDTH * len(name), _NAME_SIZE]) / 2
        tried = place + _SIDES * (half + _DOT_RADIUS)
        overlaps = np.maximum(half + halves - abs(tried[:, None] - centres), 0)
        hidden = overlaps.prod(axis=2).sum(axis=1).round()
        centres = np.vstack([centres, tried[hidden.argmin()]])
        halves = np.vstack([halves, half])
    return centres[len(places) :] - places
