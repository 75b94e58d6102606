"""How far a projected CRS is from true scale at the place of a layer."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransformContext

from ...core.arrays import Floats
from ...core.errors import InputError
from .ground import ground_steps
from .plausibility import centre_of, is_local_grid, strays
from .transform import transform_points, unit_length

# An error in area goes straight into a total. This much admits national grids, and a UTM zone
# that is stretched 650 km to each side, as over Norway.
_TOLERATED_IN_AREA = 0.01
# An error in length only shifts the weights of neighbours a little. This much admits the
# equal-area grids of Europe and of the United States.
_TOLERATED_IN_LENGTH = 0.02


class Distortion(NamedTuple):
    """The largest relative errors: of a short distance in any direction, and of a small area."""

    length: float = 0
    area: float = 0

    @property
    def severity(self) -> float:
        """The worse of the two, as a multiple of what is tolerated."""
        return max(self.length / _TOLERATED_IN_LENGTH, self.area / _TOLERATED_IN_AREA)

    @property
    def matters(self) -> bool:
        """Whether the CRS is unfit to measure in."""
        return self.severity > 1


def distortion_of(
    crs: QgsCoordinateReferenceSystem,
    xy: Floats,
    context: QgsCoordinateTransformContext,
    shown_in: QgsCoordinateReferenceSystem | None = None,
) -> Distortion:
    """The distortion at the centre of some points and at the outermost of them.

    Args:
        crs: A projected CRS.
        xy: The points in `crs`; rows of NaN and strays are skipped.
        context: Gives the transformations between CRS.
        shown_in: Another projected CRS to judge at the same places, instead of `crs`.

    Returns:
        No distortion if the points have no place on Earth, as in a site's own CRS, and an
        infinite one if `shown_in` cannot show them.
    """
    if is_local_grid(crs, xy, context):  # measured from the crew's own origin, and so true
        return Distortion()
    places = _probes(xy)
    judged = crs if shown_in is None else shown_in
    try:
        steps = ground_steps(transform_points(places, crs, judged, context), judged, context)
    except InputError:
        return Distortion() if shown_in is None else Distortion(math.inf, math.inf)
    if steps is None:
        return Distortion()
    # The least and the greatest map length of a metre at each place: Tissot's ellipse.
    metres = np.linalg.svd(steps, compute_uv=False)
    scales = unit_length(judged) / np.maximum(metres, np.finfo(float).eps)
    length = np.abs(scales - 1).max()
    area = np.abs(scales.prod(axis=1) - 1).max()
    return Distortion(float(length), float(area))


def _probes(xy: Floats) -> Floats:
    located = xy[~np.isnan(xy[:, 0])]
    located = located[~strays(located)]
    outermost = [*located.argmin(axis=0), *located.argmax(axis=0)]
    return np.vstack([centre_of(located), located[outermost]])
