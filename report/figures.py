"""Matplotlib without pyplot, which would crash QGIS from a worker thread."""

from __future__ import annotations

import importlib
import io
import textwrap
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..core.data.grid import Bounds
from ..core.data.region import Region
from .scale_bar import add_scale_bar

Draw = Callable[[Any], object]
"""Draws on a `matplotlib.figure.Figure`."""

StandPanel = tuple[Floats, Sequence[str], str]
"""The values, the palette and the title of a map of stands."""

ACCENT = "#2e7d5b"
PLAIN_POWERS = (-5, 10)
"""Numbers between these powers of ten are written in full: a "1e6" in a corner is overlooked."""

MOST_DOTS = 20_000
"""In a figure. More would only cover one another, and slow the drawing."""

_MAP = "map"  # the id of axes that get a scale bar
_LONGEST_TITLE = 38  # characters in a line over one of two maps
_MOST_NAMES = 60  # more would hide the polygons
_LONGEST_NAME = 12  # characters that fit a polygon
_NO_VALUE = "#e4e7e5"
_FAR_OUT = 3  # Tukey's outer fence, in interquartile ranges
_DARK = 0.5  # the brightness under which a name is written in white


def can_draw() -> bool:
    """Whether Matplotlib is there, which QGIS does not require."""
    try:
        importlib.import_module("matplotlib.backends.backend_agg")
    except ImportError:
        return False
    return True


def drawn(draw: Draw, size: tuple[float, float]) -> Any:
    """A Matplotlib Figure of `size` inches that `draw` has filled."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    figure = Figure(figsize=size, dpi=130, constrained_layout=True)
    FigureCanvasAgg(figure)
    draw(figure)
    return figure


def as_png(figure: Any, length_unit: str) -> bytes:
    """The picture of a figure, with a scale bar in `length_unit` under each of its maps."""
    for axes in figure.axes:
        if axes.get_gid() == _MAP:
            add_scale_bar(axes, length_unit)
            axes.set_gid(None)
    picture = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Glyph")  # a letter that the font lacks
        figure.canvas.print_png(picture)
    return picture.getvalue()


def plain(text: str) -> str:
    """Users' text as a label: dollars would start a formula, an underscore would hide it."""
    text = text.replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def colour_map(palette: Sequence[str]) -> Any:
    """One of `palettes` for Matplotlib."""
    from matplotlib.colors import LinearSegmentedColormap

    return LinearSegmentedColormap.from_list("ramp", list(palette))


def map_axes(axes: Any, title: str) -> None:
    """Make axes a map: one scale both ways, coordinates written in full, and a scale bar."""
    axes.set_gid(_MAP)
    axes.set_aspect("equal")
    axes.set_title(plain(textwrap.fill(title, _LONGEST_TITLE)), fontsize=11)
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.locator_params(nbins=3)
    axes.tick_params(labelsize=7, colors="#666", length=2, pad=2)


def pair_size(bounds: Bounds) -> tuple[float, float]:
    """The inches of a figure with two maps of an area side by side, to suit its shape."""
    tall = bounds.height / bounds.width if bounds.width else 2
    return 8.6, 0.9 + 3.0 * float(np.clip(tall, 0.4, 1.8))


def dot_size(count: int) -> float:
    """A marker area at which this many dots can still be told apart."""
    return float(np.clip(9000 / max(count, 1), 1, 36))


def point_map(axes: Any, xy: Floats, values: Floats, palette: Sequence[str], title: str) -> None:
    """A map of points coloured by their values, with its colour bar."""
    size = dot_size(len(xy))
    known = ~np.isnan(values)  # Matplotlib fails if all are NaN
    xy = xy[known]
    values = values[known]
    dots = axes.scatter(
        *xy.T, c=values, s=size, cmap=colour_map(palette), edgecolors="#555", linewidths=size / 120
    )
    map_axes(axes, title)
    colour_bar(axes, dots)


def polygon_map(
    axes: Any,
    regions: Sequence[Region],
    values: Floats,
    palette: Sequence[str],
    title: str,
    names: Sequence[str] = (),
) -> None:
    """A map of stands coloured by their values (grey for NaN), and named if they are few."""
    from matplotlib.collections import PathCollection
    from matplotlib.path import Path

    paths = [
        Path.make_compound_path(*(Path(np.vstack([r, r[:1]]), closed=True) for r in region.rings))
        for region in regions
    ]
    colours = colour_map(palette)
    colours.set_bad(_NO_VALUE)
    few = len(regions) <= _MOST_NAMES
    shapes = PathCollection(paths, cmap=colours, edgecolors="#444", linewidths=0.6 if few else 0.1)
    shapes.set_array(np.ma.masked_invalid(values))
    known = values[np.isfinite(values)]
    low, high = _colour_range(known)
    shapes.set_clim(low, high)
    axes.add_collection(shapes, autolim=False)
    axes.update_datalim(np.reshape([region.bounds for region in regions], (-1, 2)))
    axes.autoscale_view()
    map_axes(axes, title)
    if known.size:
        colour_bar(axes, shapes, open_ended=known.max() > high)
    fills = shapes.to_rgba(np.ma.masked_invalid(values))
    for region, name, fill in zip(regions, names if few else (), fills):
        if region.contains([region.centre])[0]:
            ink = "white" if np.dot(fill[:3], (0.3, 0.6, 0.1)) < _DARK else "black"
            text = plain(shortened(name, _LONGEST_NAME))
            axes.text(*region.centre, text, size=7, color=ink, ha="center", va="center")


def stand_maps(
    figure: Any, regions: Sequence[Region], names: Sequence[str], panels: Sequence[StandPanel]
) -> Any:
    """A `polygon_map` for each panel, side by side. Returns their axes."""
    row = figure.subplots(1, len(panels), sharey=True, gridspec_kw={"wspace": 0.06})
    for axes, (values, palette, title) in zip(row, panels):
        polygon_map(axes, regions, values, palette, title, names)
    return row


def _colour_range(values: Floats) -> tuple[float, float]:
    """A few far higher values, such as the errors of stands with two plots, share the top."""
    if not values.size:
        return 0, 1
    lower, upper = np.percentile(values, [25, 75])
    fence = upper + _FAR_OUT * (upper - lower) if upper > lower else np.inf
    return values.min(), min(values.max(), fence)


def shortened(name: str, most: int) -> str:
    """A name of at most this many characters. Its end is kept, where names tend to differ."""
    if len(name) <= most:
        return name
    end = most // 3
    return f"{name[: most - end - 1]}…{name[-end:]}"


def colour_bar(axes: Any, artist: Any, open_ended: bool = False) -> None:
    """The legend beside a map, with a point at the top if it is `open_ended`."""
    place = axes.inset_axes([1.03, 0, 0.045, 1])
    bar = axes.figure.colorbar(artist, cax=place, extend="max" if open_ended else "neither")
    bar.ax.tick_params(labelsize=8)
    bar.formatter.set_useOffset(False)
    bar.formatter.set_powerlimits(PLAIN_POWERS)
