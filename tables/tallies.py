"""Signs that a list's positions are measured from plot centres, and are no map coordinates."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable

import numpy as np

from ..core.arrays import Floats, Labels
from ..core.data.plots import plots_overlap
from ..core.language import tr
from .axes import naming_remedy
from .names import names_offset
from .positions import Positions
from .table import Table, Warn, name_all
from .words import Role, mentions, says

_MAP_COORDINATE = re.compile(r"-?\d{6,8}([.,]\d+)?|\d+°.*")
_DEGREES = re.compile(r"(-?[1-9]\d{0,2})[.,]\d{4,}")
_WKT = re.compile(r"(?i)(multi)?(point|polygon) ?z?m? ?\(")
_POLAR = (Role.BEARING, Role.DISTANCE)
_SAMPLE = 50  # cells of a column that show what it holds
_LOCAL_REACH = 10_000  # the largest offset in a plot, even in centimetres
_LEAST_TREES = 2  # a plot on average, for plots to have a middle and a spread


def tell_of_table(table: Table, crs_given: bool, info: Callable[[str], None], warn: Warn) -> None:
    """Say that a list without coordinates becomes a table, and how it might get positions.

    Args:
        table: The list.
        crs_given: Whether the user gave a CRS, and so expects points.
        info: Takes a plain message.
        warn: Takes a warning.
    """
    text = tr("The list has no coordinates, and is imported as a table.")
    measured = _measured_from_centres(table)
    likely = [name for name, cells in table.columns.items() if _hold_coordinates(cells)]
    shapes = [name for name, cells in table.columns.items() if _WKT.match(cells[0])]
    if shapes:
        hint = tr('To use the geometry in "{0}", add the file with "Add Delimited Text Layer".')
        warn("geometry-as-text", f"{text} {hint.format(shapes[0])}")
    elif measured:
        hint = tr("{0} seem to be measured from the plots' centres.").format(name_all(measured))
        info(f"{text} {hint} {_pointer()}")
    elif crs_given or len(likely) > 1:
        hint = tr("Are there coordinates among {0}?")
        names = likely if len(likely) > 1 else list(table.columns)
        warn("coordinates-not-found", f"{text} {hint.format(name_all(names))} {naming_remedy()}")
    else:
        info(text)


def check_plot_positions(found: Positions, in_degrees: bool) -> None:
    """Warn if the points are not where the trees stand."""
    table, axes, _, warn = found
    xy = found.xy[found.located]
    local = not in_degrees and np.abs(xy).max() < _LOCAL_REACH
    measured = [name for name in _measured_from_centres(table) if name not in axes]
    plot = next((name for name in table.columns if says(name, Role.PLOT)), "")
    plots = np.array(table.columns[plot], dtype=object)[found.located] if plot else np.empty(0)
    if local and any(mentions(name, role) for name in axes for role in _POLAR):
        text = tr('"{0}" and "{1}" seem to be a bearing and a distance, and no map coordinates.')
        text = text.format(*axes)
    elif local and _plots_overlap(plots, xy, in_doubt=names_offset(axes.x)):
        text = tr(
            '"{0}" and "{1}" seem to be measured from each plot\'s own origin, so that the plots '
            "would overlap."
        ).format(*axes)
    elif measured and (places := len(np.unique(xy @ [1, 1j]))) <= len(table) / _LEAST_TREES:
        text = tr(
            "The {0:,} rows lie at only {1:,} positions, which seem to be the plots' centres, "
            "with {2} measured from there."
        ).format(len(table), places, name_all(measured))
    elif measured and local and not plot and mentions(measured[0], Role.BEARING):
        text = tr('"{0}" and "{1}" may be measured from a plot\'s centre, as {2} are.')
        text = text.format(*axes, name_all(measured))
    else:
        return
    warn("positions-in-plots", f"{text} {_pointer()}")


def _pointer() -> str:
    return tr(
        'To put the trees on the map, run "Place trees from plot measurements" (placetrees) on '
        "the result."
    )


def _measured_from_centres(table: Table) -> list[str]:
    """The columns of a bearing and a distance, or of two offsets; none if there is no such pair."""
    bearings = [name for name in table.columns if mentions(name, Role.BEARING)]
    distances = [name for name in table.columns if mentions(name, Role.DISTANCE)]
    if bearings and distances:
        return [bearings[0], distances[0]]
    offsets = list(filter(names_offset, table.columns))
    plain = [name for name in table.columns if name.lower() in ("x", "y")]
    for names in (offsets, plain):
        if len(names) > 1 and _small(table, names):
            return names[:2]
    return []


def _small(table: Table, names: list[str]) -> bool:
    """Whether the columns hold numbers, and none of a map's size."""
    samples = [table.columns[name][:_SAMPLE] for name in names]
    return all(re.search(r"\d", "".join(s)) and not _hold_coordinates(s) for s in samples)


def _hold_coordinates(cells: list[str]) -> bool:
    sample = [cell for cell in cells[:_SAMPLE] if cell]
    on_map = sum(bool(_MAP_COORDINATE.fullmatch(cell)) for cell in sample)
    whole_degrees = Counter(match[1] for match in map(_DEGREES.fullmatch, sample) if match)
    return 2 * max([on_map, *whole_degrees.values()]) > len(sample)


def _plots_overlap(plots: Labels, xy: Floats, in_doubt: bool) -> bool:
    """Whether the plots lie on top of each other, as the mapping algorithms would find.

    Args:
        plots: Each point's plot; empty if the list names none.
        xy: The points as (points, 2).
        in_doubt: The answer where there are too few plots or trees to tell.
    """
    count = len(set(plots))
    if count < 2 or len(plots) < _LEAST_TREES * count:
        return in_doubt
    return plots_overlap(xy, plots)
