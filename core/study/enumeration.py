"""Every sample that a design can give, with its probability."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import chain, combinations
from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..blocks import blocks
from ..errors import InputError, LimitError
from ..language import tr
from ..progress import Progress
from ..sampling import Design

# Limits on the time that listing may take.
MAX_SAMPLES = 5_000_000
MAX_PREDICTIONS = 120_000_000
_PREDICTIONS_AT_ONCE = 500_000  # bounds the memory
_FEWEST_SAMPLES_AT_ONCE = 500  # they share the cost of the weights
_SUBSETS_AT_ONCE = 100_000  # bounds the memory
_MOST_DIGITS = 9  # a longer count is shown as a power of ten


class _Factor(NamedTuple):
    """An independent part of a design: its points, and each selection with its probability."""

    points: Ints
    selections: Flags
    probabilities: Floats


def all_samples(design: Design, progress: Progress) -> Iterator[tuple[Flags, Floats, Progress]]:
    """Batches of samples (points × samples), their probabilities, and a callback for the batch."""
    count = len(design.xy)
    factors = _poisson_factors(design) if design.independent else _stratum_factors(design)
    total = math.prod(len(factor.probabilities) for factor in factors)
    step = max(_FEWEST_SAMPLES_AT_ONCE, _PREDICTIONS_AT_ONCE // count)
    for block, share in blocks(total, step, progress):
        numbers = np.arange(block.start, block.stop)
        samples = np.empty((count, len(numbers)), dtype=bool)
        probabilities = np.ones(len(numbers))
        for factor in factors:
            numbers, digit = np.divmod(numbers, len(factor.probabilities))
            samples[factor.points] = factor.selections[digit].T
            probabilities *= factor.probabilities[digit]
        yield samples, probabilities, share


def _poisson_factors(design: Design) -> list[_Factor]:
    pi = design.probabilities
    _check_count(np.count_nonzero(pi < 1) * math.log(2), len(pi))
    both = np.array([[False], [True]])
    sure = np.flatnonzero(pi == 1)
    return [
        _Factor(sure, np.ones((1, len(sure)), dtype=bool), np.ones(1)),
        *(_Factor(np.array([i]), both, np.array([1 - p, p])) for i, p in enumerate(pi) if p < 1),
    ]


def _stratum_factors(design: Design) -> list[_Factor]:
    strata = design.simple_strata()
    if strata is None:
        raise InputError(
            tr("The samples of {0} cannot be listed with their probabilities.").format(
                design.describe()
            ),
            tr('Choose a simple, stratified or 3P design, or use "Simulate a survey".'),
        )
    sizes = np.bincount(strata).tolist()
    taken = np.rint(np.bincount(strata, design.probabilities)).astype(int).tolist()
    logs = (
        math.lgamma(size + 1) - math.lgamma(n + 1) - math.lgamma(size - n + 1)
        for size, n in zip(sizes, taken)
    )
    _check_count(sum(logs), len(strata))
    return [_subsets(np.flatnonzero(strata == h), n) for h, n in enumerate(taken)]


def _subsets(points: Ints, size: int) -> _Factor:
    """All subsets of one size; of a subset and its complement, the shorter one is listed."""
    listed = min(size, len(points) - size)
    count = math.comb(len(points), size)
    members = chain.from_iterable(combinations(range(len(points)), listed))
    selections = np.full((count, len(points)), listed != size)
    for start in range(0, count, _SUBSETS_AT_ONCE):
        block = selections[start : start + _SUBSETS_AT_ONCE]
        columns = np.fromiter(members, np.intp, len(block) * listed).reshape(len(block), listed)
        np.put_along_axis(block, columns, listed == size, axis=1)
    return _Factor(points, selections, np.full(count, 1 / count))


def _check_count(log_count: float, points: int) -> None:
    most = max(1, min(MAX_SAMPLES, MAX_PREDICTIONS // points))
    if log_count <= math.log(most + 0.5):
        return
    digits = log_count / math.log(10)
    shown = f"{round(math.exp(log_count)):,}" if digits < _MOST_DIGITS else f"10^{digits:.0f}"
    raise LimitError(
        tr(
            "The design has about {0} samples; for {1:,} points at most {2:,} can be listed."
        ).format(shown, points, most),
        tr('Use "Simulate a survey" (simulatedesign), or one of the approximate moments.'),
    )
