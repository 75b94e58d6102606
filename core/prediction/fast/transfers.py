"""The matrices by which boxes of sources act on a tile, under inverse distance."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from ..kernels import power_law
from . import chebyshev
from .power import interpolation_error

_ORDERS = (10, 12, 14, 16, 18)  # Chebyshev nodes on a side; the lowest that will do is taken
_INTERPOLATION_SHARE = 3  # sources' lattice, targets' lattice and the short basis share the error
_CUTS = (20, 8, 3, 1, 0.3)  # multiples of the error, below which singular values go, in turn
_NEAR_PROBES = 7  # sources on a side that show the far field of a near box,
_FAR_PROBES = 4  # and that of a farther, smoother one
# The offsets of the boxes that can be in a ring. By symmetry, `_CHECKED` stands for them all.
_BOXES = np.array([(x, y) for y in range(-3, 4) for x in range(-3, 4) if max(x * x, y * y) > 1])
_BOXES_OF_QUADRANT = [
    np.flatnonzero((np.abs(2 * (_BOXES + np.array([x, y])) - 1) <= 5).all(axis=1))
    for y in range(2)
    for x in range(2)
]
_CHECKED = np.array([(2, 0), (2, 1), (2, 2), (0, 2), (1, 2), (3, 0), (0, 3), (3, 3)])

RINGS = _BOXES[np.array(_BOXES_OF_QUADRANT)]
"""For a tile in each quadrant of its parent, the 27 boxes that are near the parent but not it."""


class Operators(NamedTuple):
    """A power has no scale, so these serve every level. Distances are in shorter box sides."""

    order: int
    from_moments: Floats
    """From a box's Chebyshev moments to a short basis that can express any far field."""
    transfers: list[Floats]
    """For each quadrant, from each box of its ring to the tile, in that basis."""
    to_lattice: Floats


@lru_cache(maxsize=16)
def operators(power: float, aspect: float, error: float) -> Operators | None:
    """For boxes `aspect` times as high as wide; None if φ cannot be kept within that `error`.

    The basis is the shortest run of singular vectors whose measured error is small enough.
    """
    gap = 2 * min(aspect, 1 / aspect)
    allowed = error / _INTERPOLATION_SHARE
    order = next((n for n in _ORDERS if interpolation_error(power, n, gap) < allowed), 0)
    if not order:
        return None
    halves = np.array([1, aspect]) / (2 * min(aspect, 1))
    nodes = chebyshev.nodes(order)

    def phi(box: Ints, sources: Floats, targets: Floats = nodes) -> Floats:
        """From a lattice of sources in the box to a lattice of targets in the tile."""
        east, north = (((2 * box[i] + sources[:, None] - targets) * halves[i]) ** 2 for i in (0, 1))
        squared = north[:, None, :, None] + east[None, :, None, :]
        return power_law(1 / squared, power).reshape(len(sources) ** 2, -1)

    counts = np.where(abs(_BOXES).max(axis=1) == 2, _NEAR_PROBES, _FAR_PROBES).tolist()
    probes = np.vstack([phi(box, chebyshev.nodes(count)) for box, count in zip(_BOXES, counts)])
    probes /= probes.min(axis=1, keepdims=True)
    try:
        _, sizes, vectors = np.linalg.svd(np.linalg.qr(probes, mode="r"))
    except np.linalg.LinAlgError:  # the caller then sums source by source
        return None
    places = np.cos(np.linspace(0, np.pi, order + 1))
    spread = np.kron(*[chebyshev.to_places(places, order)] * 2)
    checks = [(phi(box, nodes), phi(box, places, places)) for box in _CHECKED]
    for cut in _CUTS:
        basis = vectors[sizes > cut * error]
        ends = spread @ basis.T
        if all(
            np.abs(ends @ (basis @ lattice @ basis.T) @ ends.T / exact - 1).max() < error
            for lattice, exact in checks
        ):
            short = np.stack([basis @ phi(box, nodes) @ basis.T for box in _BOXES])
            from_moments = np.kron(*[chebyshev.to_coefficients(order)] * 2) @ basis.T
            return Operators(order, from_moments, [short[r] for r in _BOXES_OF_QUADRANT], basis)
    return None
