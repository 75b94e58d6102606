"""A survey repeated many times on a population whose marks are all known."""

from __future__ import annotations

import numpy as np

from ..errors import InputError
from ..language import tr
from ..limits import check_replicates
from ..prediction import Method
from ..progress import Progress, part, silent
from ..sampling import Design
from .accuracy import Accuracy
from .populations import Population, check_design
from .replicates import CHECKED_REPLICATES, Trial

_MOST_REPLICATES_AT_ONCE = 5_000  # they share the weights and the lists of neighbours
_CELLS_AT_ONCE = 10_000_000  # points × replicates, which bounds the memory
_BATCHED_EFFORT = 0.03  # of a replicate that is fitted on its own; it paces the progress bar


def simulate_survey(
    population: Population,
    design: Design,
    method: Method,
    replicates: int,
    rng: np.random.Generator,
    progress: Progress = silent,
) -> Accuracy:
    """Draw a sample, map it and compare with the marks, `replicates` times.

    A fixed method is evaluated for many samples in one matrix product. Its cross-validated RMSE
    has to be fitted sample by sample, so that is checked in the first 500 replicates only. Samples
    that the method cannot use, such as a 3P sample of one tree, are counted and left out.

    Args:
        population: The points, with all their marks.
        design: Fitted to the population's positions.
        method: How each sample is mapped.
        replicates: The number of samples.
        rng: The source of random numbers.
        progress: Called with the share of the work that is done.

    Example:
        >>> from designmap.core.sampling import SimpleRandom
        >>> rng = np.random.default_rng(1)
        >>> xy = rng.random((40, 2))
        >>> slope = Population(xy, 10 * xy[:, 0])
        >>> accuracy = simulate_survey(slope, SimpleRandom(15).fit(xy), Method(), 5, rng)
        >>> bool(accuracy.overall_rmse < slope.marks.std())
        True
    """
    check_design(population, design)
    check_sample_size(design.size, len(population))
    check_replicates(replicates)
    if replicates < 1:
        raise InputError(
            tr("The number of replicates is {0}.").format(replicates), tr("Give at least 1.")
        )
    trial = Trial(population, design.probabilities, method)
    step = min(_MOST_REPLICATES_AT_ONCE, max(1, _CELLS_AT_ONCE // len(population)))
    starts = np.arange(0, replicates, step)
    counts = np.diff(starts, append=replicates)
    slow = (starts < CHECKED_REPLICATES) | trial.checks_in_batches | (not trial.batched)
    efforts = counts * np.where(slow, 1, _BATCHED_EFFORT)
    ends = np.cumsum(efforts) / efforts.sum()
    for count, start, end in zip(counts.tolist(), [0, *ends.tolist()], ends.tolist()):
        share = part(progress, start, end)
        samples = design.draw_many(rng, count, part(share, 0, 0.2))
        trial.add(samples, part(share, 0.2, 1))
    return trial.accuracy()


def check_sample_size(size: int, count: int) -> None:
    """Refuse a sample that is too small to map or leaves nothing to predict."""
    if not 2 <= size < count:
        raise InputError(
            tr("A sample of {0:,} from {1:,} points cannot be tried.").format(size, count),
            tr("Give a sample size of at least 2, and smaller than the number of points."),
        )
