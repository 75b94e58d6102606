"""Matplotlib without pyplot, which would crash QGIS from a worker thread."""

from __future__ import annotations

import io
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..core.arrays import Floats

Draw = Callable[[Any], None]
"""Draws on a `matplotlib.figure.Figure`."""

ACCENT = "#2e7d5b"


def render(draw: Draw, size: tuple[float, float]) -> bytes | None:
    """The figure as a PNG, or None without Matplotlib."""
    try:
        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from matplotlib.figure import Figure
    except ImportError:
        return None
    figure = Figure(figsize=size, dpi=130, constrained_layout=True)
    canvas = FigureCanvasAgg(figure)
    picture = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Glyph")  # a letter that the font lacks
        draw(figure)
        canvas.print_png(picture)
    return picture.getvalue()


def plain(text: str) -> str:
    """Users' text as a label: dollars would start a formula, an underscore would hide it."""
    text = text.replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def colour_map(palette: Sequence[str]) -> Any:
    """One of `core.palettes` for Matplotlib."""
    from matplotlib.colors import LinearSegmentedColormap

    return LinearSegmentedColormap.from_list("ramp", list(palette))


def map_axes(axes: Any, title: str) -> None:
    """Make axes a map: one scale both ways, and coordinates written in full."""
    axes.set_aspect("equal")
    axes.set_title(plain(title), fontsize=11)
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.locator_params(nbins=3)
    axes.tick_params(labelsize=8)


def dot_size(count: int) -> float:
    """A marker area at which this many dots can still be told apart."""
    return float(np.clip(9000 / max(count, 1), 1, 36))


def point_map(axes: Any, xy: Floats, values: Floats, palette: Sequence[str], title: str) -> None:
    """A map of points coloured by their values, with its colour bar."""
    size, known = dot_size(len(xy)), ~np.isnan(values)  # Matplotlib fails if all are NaN
    xy, values = xy[known], values[known]
    dots = axes.scatter(
        *xy.T, c=values, s=size, cmap=colour_map(palette), edgecolors="#555", linewidths=size / 120
    )
    map_axes(axes, title)
    colour_bar(axes, dots)


def colour_bar(axes: Any, artist: Any) -> None:
    bar = axes.figure.colorbar(artist, cax=axes.inset_axes([1.03, 0, 0.045, 1]))
    bar.ax.tick_params(labelsize=8)
    bar.formatter.set_useOffset(False)
