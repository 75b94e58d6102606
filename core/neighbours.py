"""Queries of a k-d tree on several threads, with every supported SciPy."""

from __future__ import annotations

from typing import Any

import numpy as np

from .arrays import Floats, Ints
from .libraries import scipy_version
from .parallel import thread_count

_PAIRS_WORTH_THREADS = 50_000
"""With fewer pairs of a place and a neighbour, starting threads costs more than it saves."""


def query_tree(tree: Any, places: Floats, k: Any, **options: Any) -> tuple[Floats, Ints]:
    """`tree.query`, on as many threads as the user allows if the query is large.

    Args:
        tree: A `scipy.spatial.cKDTree`.
        places: The positions whose neighbours are wanted, a row for each.
        k: The number of neighbours, or a list of their ranks, counted from 1.
        options: Other arguments of `cKDTree.query`, such as `distance_upper_bound`.

    Returns:
        The distances to the neighbours, and their rows among the tree's points.

    Example:
        >>> from designmap.core.libraries import spatial
        >>> tree = spatial.cKDTree([(0, 0), (10, 0)])
        >>> distances, rows = query_tree(tree, np.array([(7.0, 4.0)]), k=1)
        >>> distances.tolist(), rows.tolist()
        ([5.0], [1])
    """
    neighbours = np.size(k) if np.ndim(k) else k
    threads = thread_count() if len(places) * neighbours > _PAIRS_WORTH_THREADS else 1
    keyword = "workers" if scipy_version() >= (1, 6) else "n_jobs"
    return tree.query(places, k=k, **{keyword: threads}, **options)
