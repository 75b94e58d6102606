"""Leave-one-out predictions of many candidate interpolators at once."""

from __future__ import annotations

import copy
from collections.abc import Sequence

import numpy as np

from ..arrays import Floats, Ints
from ..progress import Progress, part, silent
from .distances import Pairs, resolution, row_blocks
from .functions import SampleMean, means_of_others
from .interpolator import Interpolator
from .weighted import DistanceWeighted, rows_to_leave_out


def leave_one_out_table(
    candidates: Sequence[tuple[Interpolator, bool]],
    xy: Floats,
    values: Floats,
    weights: Floats | None = None,
    rows: Ints | None = None,
    progress: Progress = silent,
) -> Floats:
    """Each of `rows` predicted from the other points: candidates × rows × columns of `values`.

    A candidate is an unfitted interpolator, and whether it is to use `weights`.
    """
    rows = rows_to_leave_out(rows, len(xy))
    both = (np.ones(len(xy)), np.ones(len(xy)) if weights is None else weights)
    table = np.empty((len(candidates), len(rows), values.shape[1]))
    kernels: dict[int, tuple[DistanceWeighted, bool]] = {}
    for index, (candidate, weighted) in enumerate(candidates):
        if isinstance(candidate, DistanceWeighted):
            kernels[index] = (candidate, bool(weighted))
        elif isinstance(candidate, SampleMean):
            table[index] = means_of_others(values, both[bool(weighted)])[rows]
        else:
            for column, marks in enumerate(values.T):
                fitted = copy.copy(candidate).fit(xy, marks, both[bool(weighted)])
                table[index, :, column] = fitted.leave_one_out(rows, part(progress, 0, 0))
    if kernels:
        table[list(kernels)] = _kernel_table(
            list(kernels.values()), xy, values, both[1], rows, progress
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
    sums = np.empty((len(distinct), len(rows), terms.shape[1]))
    slack = resolution(xy)
    for block in row_blocks(len(rows), len(xy)):
        progress(block.start / len(rows))
        pairs = Pairs.between(xy[rows[block]], xy, slack, rows[block])
        for kernel, out in zip(distinct.values(), sums[:, block]):
            np.matmul(kernel.closeness(pairs, len(xy) - 1), terms, out=out)
        on_top = pairs.coincident()
        if len(on_top):
            sums[:, block.start + on_top] = np.tile(pairs.take(on_top).closest() @ plain, 2)
    position = {key: index for index, key in enumerate(distinct)}
    chosen = sums.reshape(len(distinct), len(rows), 2, plain.shape[1])[
        [position[key] for key in keys], :, [int(weighted) for _, weighted in candidates]
    ]
    return chosen[..., :-1] / chosen[..., -1:]
