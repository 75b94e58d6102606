"""Sampling densities that were stored per square unit of another CRS than the plane's."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem

from ...core.arrays import Floats
from ...core.language import tr
from ..log import Log
from .plane import Plane
from .transform import crs_name, real_crs

_SAME_UNIT = 0.01  # square units that differ by less are not told apart, as between UTM zones
_STANDARD_ERRORS = 4  # by which the area that the plots stand for may miss the true one


def densities_in_plane(
    densities: Floats,
    xy: Floats,
    area: float,
    plane: Plane,
    candidates: Sequence[QgsCoordinateReferenceSystem],
    log: Log,
) -> Floats:
    """Stored densities as plots per square unit of the plane.

    A field does not say which square unit it counts in: the plots may have been drawn in feet and
    reprojected, or drawn directly in a CRS that distorts areas. But Σ 1/density estimates
    the area, which shows the unit. The densities stay as they are unless another unit fits both
    better and within chance.

    Args:
        densities: The stored density of each plot in the area; NaN stays NaN.
        xy: The plots' positions in the plane.
        area: The area that they lie in, in square units of the plane.
        plane: The plane of the work.
        candidates: The CRS that they may have been drawn in: the plots' and the boundary's.
        log: Is told of a conversion.
    """
    known = np.isfinite(densities) & (densities > 0)
    if not known.any():
        return densities
    factors = {tr("square metre"): np.full(len(xy), plane.metres_per_unit**2)}
    for crs in map(real_crs, candidates):
        if plane.differs_from(crs) and not crs.isGeographic():
            unit = tr("square unit of {0}").format(crs_name(crs))
            east, north = plane.steps_in(xy, crs)
            factors[unit] = np.abs(east[:, 0] * north[:, 1] - east[:, 1] * north[:, 0])

    def miss(values: Floats) -> float:
        return abs(math.log(len(values) * np.mean(1 / values[known]) / area))

    # The relative standard error of Σ 1/π is at most that of a Poisson process.
    weights = 1 / densities[known]
    chance = _STANDARD_ERRORS * np.sqrt((weights**2).sum()) / weights.sum()
    unit = min(factors, key=lambda name: miss(densities * factors[name]))
    converted = densities * factors[unit]
    differs = np.abs(factors[unit][known] - 1).max() > _SAME_UNIT
    if not (differs and miss(converted) < min(miss(densities), chance)):
        return densities
    log.info(
        tr(
            "The densities fit the area as plots per {0}, and are converted to plots per {1}²."
        ).format(unit, plane.unit)
    )
    return converted
