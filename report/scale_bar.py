"""The scale bar under a map."""

from __future__ import annotations

import math
from typing import Any

_SHARE = 0.35  # of the map's width, at most
_BELOW = 21 / 72  # inches under the frame, which clears the coordinates
_LARGER_UNITS = {"m": (1000, "km")}


def bar_length(width: float) -> float:
    """The longest of 1, 2 or 5 times a power of ten that suits a map of this width."""
    longest = _SHARE * width
    power = 10.0 ** math.floor(math.log10(longest))
    return max((step * power for step in (2, 5) if step * power <= longest), default=power)


def bar_label(length: float, unit: str) -> str:
    """Such as "200 m" or "2 km"."""
    factor, larger = _LARGER_UNITS.get(unit, (math.inf, ""))
    if length >= factor:
        return f"{length / factor:,g} {larger}"
    return f"{length:,g} {unit}".strip()


def add_scale_bar(axes: Any, unit: str) -> None:
    """Draw it outside the frame, where it hides nothing. The map's limits must be final."""
    from matplotlib.transforms import ScaledTranslation

    left, right = axes.get_xlim()
    length = bar_length(right - left)
    end = length / (right - left)
    below = axes.transAxes + ScaledTranslation(0, -_BELOW, axes.figure.dpi_scale_trans)
    look = {"transform": below, "color": "#333", "clip_on": False}
    axes.plot([0, end], [0, 0], "|-", markersize=5, scalex=False, scaley=False, **look)
    axes.text(end, 0, f"  {bar_label(length, unit)}", size=8, va="center", **look)
