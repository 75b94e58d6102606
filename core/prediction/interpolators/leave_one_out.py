"""Leave-one-out predictions of many candidate interpolators at once."""

from __future__ import annotations

import copy
from collections.abc import Sequence

import numpy as np

from ...arrays import Floats, Ints
from ...interpolator import Interpolator
from ...libraries import spatial
from ...parallel import for_each
from ...progress import Progress, part, silent
from ..distances import Pairs, for_blocks, resolution
from ..fast.barnes_hut import BarnesHutTree
from .functions import SampleMean, means_of_others
from .weighted import DistanceWeighted, rows_to_leave_out

# Up to either size, summing every pair is as quick as building a tree.
_EXACT_PAIRS = 1_000_000
_EXACT_POINTS = 1500
_ROWS_IN_A_TASK = 125  # the usual 1,000 scored points make eight tasks for the threads
_ROOM_FOR_TIES = 12  # neighbours listed beyond those that count; on a grid, up to 12 usually tie


def leave_one_out_table(
    candidates: Sequence[tuple[Interpolator, bool]],
    xy: Floats,
    values: Floats,
    weights: Floats | None = None,
    rows: Ints | None = None,
    progress: Progress = silent,
) -> Floats:
    """Predict some sample points from all the others, by each of several interpolators.

    Args:
        candidates: Unfitted interpolators, each with whether it is to use `weights`.
        xy: The sample's positions, as (points, 2).
        values: A column for each set of residuals to interpolate.
        weights: Design weights, 1/π. By default they are equal.
        rows: The points to predict; by default all.
        progress: Called with the share of the work that is done.

    Returns:
        Candidates × rows × columns of `values`. In large samples they are good to about 1e-3 of
        the values' range, which is enough to rank the candidates.
    """
    rows = rows_to_leave_out(rows, len(xy))
    equal = np.ones(len(xy))
    weights = equal if weights is None else weights
    table = np.empty((len(candidates), len(rows), values.shape[1]))
    kernels: dict[int, tuple[DistanceWeighted, bool]] = {}
    for index, (candidate, weighted) in enumerate(candidates):
        used = weights if weighted else equal
        if isinstance(candidate, DistanceWeighted):
            kernels[index] = (candidate, bool(weighted))
        elif isinstance(candidate, SampleMean):
            table[index] = means_of_others(values, used)[rows]
        else:
            for column, marks in enumerate(values.T):
                fitted = copy.copy(candidate).fit(xy, marks, used)
                table[index, :, column] = fitted.leave_one_out(rows, part(progress, 0, 0))
    if kernels:
        table[list(kernels)] = _kernel_table(
            list(kernels.values()), xy, values, weights, rows, progress
        )
    return table


def _kernel_table(
    candidates: list[tuple[DistanceWeighted, bool]],
    xy: Floats,
    values: Floats,
    weights: Floats,
    rows: Ints,
    progress: Progress,
) -> Floats:
    """Distances are computed once, and each function once for its plain and weighted use."""
    keys = [kernel.settings() for kernel, _ in candidates]
    distinct = {key: kernel for key, (kernel, _) in zip(keys, candidates)}
    plain = np.column_stack([values, np.ones(len(xy))])
    terms = np.hstack([plain, plain * weights[:, None]])
    sums = _sums(list(distinct.values()), xy, terms, rows, progress)
    position = {key: index for index, key in enumerate(distinct)}
    sums = sums.reshape(len(distinct), len(rows), 2, plain.shape[1])
    functions = [position[key] for key in keys]
    weightings = [int(weighted) for _, weighted in candidates]
    chosen = sums[functions, :, weightings]
    return chosen[..., :-1] / chosen[..., -1:]


def _sums(
    kernels: list[DistanceWeighted], xy: Floats, terms: Floats, rows: Ints, progress: Progress
) -> Floats:
    """Kernels × rows × terms. The first half of the terms is plain, the second weighted."""
    sums = np.empty((len(kernels), len(rows), terms.shape[1]))
    slack = resolution(xy)

    def add_up(which: slice | Ints, pairs: Pairs, listed: Floats) -> None:
        for kernel, out in zip(kernels, sums):
            out[which] = _product(kernel.closeness(pairs, len(xy) - 1), listed)
        on_top = pairs.coincident()
        if len(on_top):  # these get the plain mean of the points that they lie on
            theirs = listed if listed.ndim == 2 else listed[on_top]
            plain = _product(pairs.take(on_top).closest(), theirs)[:, : terms.shape[1] // 2]
            sums[:, np.arange(len(rows))[which][on_top]] = np.tile(plain, 2)

    def over_all(block: slice) -> None:
        add_up(block, Pairs.between(xy[rows[block]], xy, slack, rows[block]), terms)

    def over_neighbours(block: slice) -> None:
        distances, near = tree.query(xy[rows[block]], k=listed_count)
        squared = np.where(near == rows[block, None], np.inf, distances**2)
        add_up(block, Pairs.of(squared, slack), terms[near])
        ties_go_on = distances[:, -1] <= distances[:, most] + slack
        for row in block.start + np.flatnonzero(ties_go_on):
            over_all(slice(row, row + 1))

    def over_cells(start: int) -> None:
        for which, squared, listed in cells.seen_from(rows[start : start + _ROWS_IN_A_TASK]):
            add_up(start + which, Pairs.of(squared, slack), listed)

    limits = [kernel.neighbours for kernel in kernels]
    most = max(limits)
    listed_count = most + _ROOM_FOR_TIES
    large = len(rows) * len(xy) > _EXACT_PAIRS and len(xy) > _EXACT_POINTS
    if large and not any(limits):
        cells = BarnesHutTree(xy, terms, part(progress, 0, 0.2))
        for_each(over_cells, range(0, len(rows), _ROWS_IN_A_TASK), part(progress, 0.2, 1))
    elif large and all(limits) and listed_count < len(xy) // 2:
        tree = spatial.cKDTree(xy, balanced_tree=False)
        for_blocks(over_neighbours, len(rows), listed_count, progress)
    else:
        for_blocks(over_all, len(rows), len(xy), progress)
    return sums


def _product(phi: Floats, terms: Floats) -> Floats:
    """Σ φ · terms for each row, with terms that all rows share or that each has of its own."""
    return phi @ terms if terms.ndim == 2 else (phi[:, None] @ terms)[:, 0]
