"""Values for sure-to-measure trees that were missed.

Such a tree may hold more than all the small ones together, so the trees left to chance cannot
stand in for it by their weights.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Ints
from ..findings import Finding
from ..language import tr
from .frame import Frame
from .weighted import Guess

_FEWEST_DONORS = 3  # with two, Student's t would make the interval useless


def impute_sure_trees(frame: Frame) -> tuple[Floats, Guess]:
    """The marks of the counted rows, and the error of those that are filled in.

    Ratio imputation gives a missed sure tree its size x times the donors' mean of y/x.
    The size is the first proxy, or else π. With m donors whose y/x have the variance s², the k
    missed trees add s² (Σ x² + (Σ x)² / m) to the variance of the total.
    """
    survey = frame.survey
    missed = frame.missed_sure
    rows = frame.counted
    marks = survey.marks.copy()
    if survey.probabilities is None or not missed.any():
        return marks[rows], Guess()

    donors = _donors(frame, survey.probabilities)
    sizes = survey.probabilities
    if survey.proxies.shape[1]:
        proxy = survey.proxies[:, 0]
        if (proxy[donors] > 0).all() and (proxy[missed] > 0).all():
            sizes = proxy
    ratios = marks[donors] / sizes[donors]
    size = sizes[missed]
    marks[missed] = ratios.mean() * size
    variances = np.zeros(len(survey))
    variances[missed] = ratios.var(ddof=1) * size * (size + size.sum() / len(donors))
    warning = Finding(
        "missed-sure-trees",
        tr(
            "Sure-to-measure trees that were missed: {0}. They are taken to be like the {1} "
            "measured trees with the highest probabilities. Such trees weigh heavily in the total, "
            "so measure them if you can."
        ).format(len(size), len(donors)),
    )
    frame.warnings.append(warning)
    return marks[rows], Guess(
        lambda _, members: variances[rows] @ members, len(donors) - 1, missed[rows]
    )


def _donors(frame: Frame, pi: Floats) -> Ints:
    """The measured sure trees and, if those are too few, the trees that came nearest to it."""
    measured = np.flatnonzero(frame.survey.measured)
    lowest = np.sort(pi[measured])[-_FEWEST_DONORS:][0]
    donors: Ints = measured[pi[measured] >= lowest]
    return donors
