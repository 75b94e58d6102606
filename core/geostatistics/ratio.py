"""The density ratio: how much likelier some marks are in the sample than in the population."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, as_points
from ..blocks import blocks
from ..covariance import correlation
from ..errors import InputError
from ..language import tr
from ..libraries import spatial
from ..limits import check_replicates
from ..matrices import cholesky, pseudo_inverse
from ..progress import Progress, silent
from .lattice import Area, Lattice
from .model import Variogram

_CELLS = 800  # that stand for the area in ∫Z
_BATCH = 500  # replicates at a time, which bounds the memory
_JITTER = 1e-8  # Gaussian correlation matrices are singular to rounding


class DensityRatio(NamedTuple):
    """The ratio for each set of marks, and its Monte Carlo standard error."""

    marks: Floats
    ratio: Floats
    standard_error: Floats


def density_ratio(
    marks: ArrayLike,
    area: Area,
    variogram: Variogram,
    preference: float,
    rng: np.random.Generator,
    mean: float = 0,
    clustering: float = 0,
    xy: ArrayLike | None = None,
    replicates: int = 10_000,
    progress: Progress = silent,
) -> DensityRatio:
    """ρ(x | y) for points drawn independently with a density proportional to Z = exp(ξ₁·Y + ξ₂·ε).

    ρ = E[Π Z(x_k)/∫Z given the marks y at x] / E[Π Z(x_k)/∫Z], estimated from simulated fields
    that are conditioned by Matheron's rule (Bonnery et al., section 3.1.2). Y, ε and the nugget are
    as in `fit_preferential`.

    Args:
        marks: A row of K marks for each ratio that is wanted.
        area: Where the points are drawn.
        variogram: That of Y.
        preference: ξ₁, in the inverse of the marks' unit.
        rng: The source of random numbers.
        mean: The level that Y varies around.
        clustering: ξ₂.
        xy: The K positions; by default the one place nearest the area's middle.
        replicates: The number of simulated fields.
        progress: Called with the share of the work that is done.
    """
    check_replicates(replicates)
    lattice = Lattice(area, np.empty((0, 2)), _CELLS)
    offsets = lattice.centres - lattice.shares @ lattice.centres
    middle = lattice.centres[np.hypot(*offsets.T).argmin()] + lattice.grid.cell_width / 4
    places = middle[None] if xy is None else as_points(xy)
    given = np.asarray(marks, dtype=float)
    table = given[:, None] if given.ndim == 1 else given
    if table.shape[1:] != (len(places),) or not np.isfinite(table).all() or replicates < 2:
        raise InputError(
            tr(
                "The density ratio needs a measured value for each position, and two or more "
                "replicates."
            ),
            tr("Give rows of {0} finite measured values.").format(len(places)),
        )
    simulator = _Simulator(lattice, places, variogram, preference, clustering)
    sums = np.zeros((3, len(table) + 1))
    for block, _ in blocks(replicates, _BATCH, progress):
        terms = simulator.terms(table - mean, block.stop - block.start, rng)
        sums += [terms.sum(axis=0), (terms**2).sum(axis=0), terms[:, 0] @ terms]
    total, squares, _ = sums[:, 0]
    totals, own_squares, products = sums[:, 1:]
    ratio = totals / total
    scatter = np.maximum(own_squares - 2 * ratio * products + ratio**2 * squares, 0)
    return DensityRatio(given, ratio, np.sqrt(scatter * replicates / (replicates - 1)) / total)


class _Simulator:
    """Fields at the K places (the first columns) and at the cells' centres."""

    def __init__(
        self,
        lattice: Lattice,
        places: Floats,
        variogram: Variogram,
        preference: float,
        clustering: float,
    ) -> None:
        self._count = len(places)
        self._shares = lattice.shares
        self._variogram = variogram
        self._preference = preference
        self._clustering = clustering
        xy = np.vstack([places, lattice.centres])
        matrix = correlation(variogram.model, spatial.distance.cdist(xy, xy), variogram.range)
        self._factor = cholesky(matrix + _JITTER * np.eye(len(xy))).T
        cross = variogram.partial_sill * matrix[: self._count]
        among = cross[:, : self._count] + variogram.nugget * np.eye(self._count)
        self._kriging = pseudo_inverse(among) @ cross

    def terms(self, marks: Floats, replicates: int, rng: np.random.Generator) -> Floats:
        """For each replicate: Π Z(x_k)/∫Z for the free field, then given each row of marks."""
        shape = (replicates, len(self._factor))
        count = self._count
        field = self._variogram.partial_sill**0.5 * rng.standard_normal(shape) @ self._factor
        seen = field[:, :count] + rng.normal(0, self._variogram.nugget**0.5, (replicates, count))
        free = self._preference * field
        if self._clustering:
            free += self._clustering * rng.standard_normal(shape) @ self._factor
        rest = free - self._preference * seen @ self._kriging
        return np.column_stack(
            [
                self._density(free, np.zeros((1, shape[1]))),
                self._density(rest, self._preference * marks @ self._kriging),
            ]
        )

    def _density(self, drawn: Floats, fixed: Floats) -> Floats:
        """Π Z(x_k)/∫Z for log Z = each row of `drawn` + each row of `fixed`."""
        count = self._count
        drawn = drawn - drawn[:, count:].max(axis=1)[:, None]
        fixed = fixed - fixed[:, count:].max(axis=1)[:, None]
        integrals = np.exp(drawn[:, count:]) * self._shares @ np.exp(fixed[:, count:]).T
        at_places = drawn[:, :count].sum(axis=1)[:, None] + fixed[:, :count].sum(axis=1)
        return np.exp(at_places - count * np.log(integrals))
