"""Catching an extent or a second layer that is somewhere else altogether."""

from __future__ import annotations

import math

from ...core.data.grid import Bounds
from ...core.errors import InputError
from ...core.language import tr
from ...core.wording import figure
from ...gis.read.points import PointLayer
from .run import Run

_FAR = 10  # diagonals of the layer


def check_overlap(
    run: Run, name: str, bounds: Bounds, layer: PointLayer, strict: bool = True
) -> None:
    """Warn if the parameter's `bounds` miss the layer; with `strict`, refuse ones far off."""
    own = layer.bounds
    gap = math.hypot(
        max(bounds.left - own.right, own.left - bounds.right, 0),
        max(bounds.bottom - own.top, own.bottom - bounds.top, 0),
    )
    if gap == 0:
        return
    cause = tr('{0} does not overlap "{1}": it lies {2} {3} away.').format(
        run.label(name), layer.name, figure(gap), layer.plane.unit
    )
    if strict and gap > _FAR * math.hypot(own.width, own.height):
        raise InputError(cause, tr("Check that it is the right one, and the CRS of both."))
    remedy = tr("Predictions there are extrapolated; check the CRS of both.")
    run.log.flag("no-overlap", f"{cause} {remedy}")
