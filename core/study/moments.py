"""The expectation and variance of the predictor over all samples of a design."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ..arrays import Floats, Ints
from ..errors import InputError, LimitError
from ..language import tr
from ..prediction.kernels import Kernel
from ..progress import Progress, part, silent
from ..sampling import Design
from .association import (
    Association,
    PoissonAssociation,
    SimulatedAssociation,
    StratifiedAssociation,
)
from .batch import Batch, standardised
from .enumeration import all_samples
from .populations import Population, check_design
from .weights import rescale_logs, row_blocks, squares_to_others

MAX_POINTS = 50_000  # the time grows with the square
MAX_SIMULATED_POINTS = 20_000  # more would leave under 1,000 draws
_MOST_DRAWS = 10_000  # give an association probability of 0.1 to 3 %
_SIMULATED_CELLS = 20_000_000  # points × draws: 160 MB


class MomentKind(IntEnum):
    """Which moments to take; the values are the positions in the dialog."""

    UNMEASURED = 0
    UNCONDITIONAL = 1
    EXACT = 2


@dataclass(frozen=True, eq=False)
class Moments:
    """Arrays with a value for each point. Moments given "unmeasured" are NaN where π = 1.

    Variances are in the square of the marks' unit, and the rest in that unit.
    """

    expected: Floats
    variance: Floats
    bias: Floats
    """The expectation less the mark."""
    structural: Floats
    """y_j - Σφy / Σφ over all other points: the error that remains if they are all measured."""
    structural_equal: Floats
    """y_j less the mean of all other points."""
    expected_unmeasured: Floats | None = None
    variance_unmeasured: Floats | None = None
    """Enumeration gives the moments given "unmeasured" too, beside the unconditional ones."""
    draws: int = 0
    """The samples drawn to estimate the association probabilities; 0 if none were needed."""


def design_moments(
    population: Population,
    design: Design,
    kernel: Kernel,
    kind: MomentKind = MomentKind.UNMEASURED,
    rng: np.random.Generator | None = None,
    progress: Progress = silent,
) -> Moments:
    """The moments of ŷ_j = Σ_s φy / Σ_s φ at every point, for a design fitted to the population.

    `UNMEASURED` (Bruno et al. 2011, eq. 72 and 76) and `UNCONDITIONAL` (Vagheggini et al. 2016,
    theorems 1 and 2) are first-order approximations, poor for steep kernels; the second also
    depends on the unit of distance. `EXACT` lists all non-empty samples.

    Args:
        population: The points, with all their marks.
        design: Fitted to the population's positions.
        kernel: The distance function φ, such as `InverseDistance(2)`, on all neighbours.
        kind: Which moments to take.
        rng: Serves the designs whose association probabilities have no closed form.
        progress: Called with the share of the work that is done.

    Example:
        >>> from designmap.core.prediction import InverseDistance
        >>> from designmap.core.sampling import SimpleRandom
        >>> pair = Population([[0, 0], [1, 0]], [0, 6])
        >>> design = SimpleRandom(1).fit(pair.xy)
        >>> design_moments(pair, design, InverseDistance(2), MomentKind.EXACT).expected.tolist()
        [3.0, 3.0]
    """
    kind = MomentKind(kind)
    _check(population, design, kernel)
    xy = population.xy
    marks = population.marks
    values, centre, scale = standardised(marks)
    expected_unmeasured = None
    variance_unmeasured = None
    draws = 0
    if kind is MomentKind.EXACT:
        mean, variance, *given = _enumerated(xy, values, design, kernel, part(progress, 0, 0.8))
        expected_unmeasured = centre + scale * given[0]
        variance_unmeasured = scale**2 * given[1]
    else:
        association, draws = _association(design, rng, part(progress, 0, 0.4))
        mean, variance = np.empty((2, len(xy)))
        for block, _ in row_blocks(len(xy), part(progress, 0.4 if draws else 0, 0.8)):
            rows = np.arange(block.start, block.stop)
            logs = kernel.log_phi(squares_to_others(xy, rows))
            mean[rows], variance[rows] = first_order(values, rows, logs, association, kind)
    return Moments(
        centre + scale * mean,
        scale**2 * variance,
        scale * (mean - values),
        scale * _structural(xy, values, kernel, part(progress, 0.8, 1)),
        (marks - marks.mean()) * len(marks) / (len(marks) - 1),
        expected_unmeasured,
        variance_unmeasured,
        draws,
    )


def first_order(
    values: Floats, rows: Ints, logs: Floats, association: Association, kind: MomentKind
) -> tuple[Floats, Floats]:
    """The ratio of expectations R, and the variance of the ratio's linearisation.

    With D = ω·π_j + Σ a_ji·φ_ji and u_i = φ_ji·(y_i - R):
    R = (ω·π_j·y_j + Σ a_ji·φ_ji·y_i) / D, and
    V = (ω²·π_j·(y_j - R)² + ΣΣ a_jik·u_i·u_k) / D².
    Bruno's moments have ω = 0; Vagheggini's let a measured point predict itself with ω = 1.
    """
    own = (np.arange(len(rows)), rows)
    pi = association.probabilities[rows]
    pairs = association.pairs(rows)
    logs[pairs == 0] = -np.inf  # these never count, and must not set the scale
    logs[own] = 0 if kind is MomentKind.UNCONDITIONAL else -np.inf
    weights = np.exp(rescale_logs(logs))
    pairs[own] = pi
    shares = pairs * weights
    total = shares.sum(axis=1)
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = shares @ values / total
        u = weights * (values - mean[:, None])
        measured = pi * u[own] ** 2
        u[own] = 0
        return mean, (measured + association.quadratic(rows, u)) / total**2


def default_bandwidth(population: Population, size: int) -> float:
    """Half the spacing that `size` points have on a square as spread out as the population."""
    # On a square of side L, the variances of x and y add up to L²/6, and 1.5/6 is (1/2)².
    return float(np.sqrt(1.5 * population.xy.var(axis=0).sum() / size)) or 1.0


def _association(
    design: Design, rng: np.random.Generator | None, progress: Progress
) -> tuple[Association, int]:
    if design.independent:
        return PoissonAssociation(design.probabilities), 0
    strata = design.simple_strata()
    if strata is not None:
        return StratifiedAssociation(strata, design.probabilities), 0
    _check_points(len(design.xy), MAX_SIMULATED_POINTS)
    draws = min(_MOST_DRAWS, _SIMULATED_CELLS // len(design.xy))
    samples = design.draw_many(rng or np.random.default_rng(), draws, progress)
    return SimulatedAssociation(samples.T), draws


def _enumerated(
    xy: Floats, values: Floats, design: Design, kernel: Kernel, progress: Progress
) -> tuple[Floats, Floats, Floats, Floats]:
    """The exact mean and variance, first unconditional and then given "unmeasured"."""
    total = 0.0
    unmeasured, sums, squares = np.zeros((3, len(xy)))
    for samples, probabilities, share in all_samples(design, progress):
        filled = samples.any(axis=0)
        samples = samples[:, filled]
        probabilities = probabilities[filled]
        total += probabilities.sum()
        batch = Batch(xy, values, samples, np.float64)
        for rows, step in row_blocks(len(xy), share):
            predicted = batch.smoothed(kernel, rows, step)
            errors = np.where(samples[rows], 0, predicted - values[rows, None])
            unmeasured[rows] += ~samples[rows] @ probabilities
            sums[rows] += errors @ probabilities
            squares[rows] += errors**2 @ probabilities

    def moments(probability: Floats | float) -> tuple[Floats, Floats]:
        with np.errstate(invalid="ignore"):
            bias = sums / probability
            return values + bias, np.maximum(squares / probability - bias**2, 0)

    return (*moments(total), *moments(unmeasured))


def _structural(xy: Floats, values: Floats, kernel: Kernel, progress: Progress) -> Floats:
    """Each value less its prediction from all the other points."""
    means = np.empty(len(xy))
    for block, _ in row_blocks(len(xy), progress):
        squares = squares_to_others(xy, np.arange(block.start, block.stop))
        weights = np.exp(rescale_logs(kernel.log_phi(squares)))
        means[block] = weights @ values / weights.sum(axis=1)
    return values - means


def _check(population: Population, design: Design, kernel: Kernel) -> None:
    check_design(population, design)
    _check_points(len(population), MAX_POINTS)
    if design.size >= len(population):
        raise InputError(
            tr("A sample of all {0:,} points leaves nothing to predict.").format(len(population)),
            tr("Give a smaller sample size."),
        )
    if kernel.neighbours:
        raise InputError(
            tr("The moments hold for a predictor that uses the whole sample."),
            tr("Set the number of neighbours to 0."),
        )


def _check_points(count: int, most: int) -> None:
    if count > most:
        raise LimitError(
            tr(
                "The moments need every pair of points; {0:,} points exceed the limit of {1:,}."
            ).format(count, most),
            tr('Use part of the stand, or "Simulate a survey" (simulatedesign).'),
        )
