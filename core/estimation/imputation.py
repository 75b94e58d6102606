"""Values for sure-to-measure trees that were missed.

Such a tree may hold more than all the small ones together, so the trees left to chance cannot
stand in for it by their weights.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..findings import Finding
from ..language import tr
from .frame import Frame

_FEWEST_DONORS = 3  # with two, Student's t would make the interval useless


class Imputed(NamedTuple):
    """The marks of all rows, with the missed sure trees filled in.

    Attributes:
        marks: Measured or imputed; NaN in the other rows.
        variances: What each row adds to the variance of the total; 0 unless it is imputed.
        freedom: The degrees of freedom of those variances.
        warnings: What the user should know about them.
    """

    marks: Floats
    variances: Floats
    freedom: int
    warnings: list[Finding]


def impute_sure_trees(frame: Frame) -> Imputed:
    """Ratio imputation: a missed sure tree gets its size x times the donors' mean of y/x.

    The size is the first proxy, or else π. With m donors whose y/x have the variance s², the k
    missed trees add s² (Σ x² + (Σ x)² / m) to the variance of the total.
    """
    survey = frame.survey
    missed = frame.missed_sure
    marks = survey.marks.copy()
    variances = np.zeros(len(survey))
    if survey.probabilities is None or not missed.any():
        return Imputed(marks, variances, 1, [])

    donors = _donors(frame, survey.probabilities)
    sizes = survey.probabilities
    if survey.proxies.shape[1]:
        proxy = survey.proxies[:, 0]
        if (proxy[donors] > 0).all() and (proxy[missed] > 0).all():
            sizes = proxy
    ratios = marks[donors] / sizes[donors]
    size = sizes[missed]
    marks[missed] = ratios.mean() * size
    variances[missed] = ratios.var(ddof=1) * size * (size + size.sum() / len(donors))
    warning = Finding(
        "missed-sure-trees",
        tr(
            "Sure-to-measure trees that were missed: {0}. They are taken to be like the {1} "
            "measured trees with the highest probabilities. Such trees weigh heavily in the total, "
            "so measure them if you can."
        ).format(len(size), len(donors)),
    )
    return Imputed(marks, variances, len(donors) - 1, [warning])


def _donors(frame: Frame, pi: Floats) -> Ints:
    """The measured sure trees and, if those are too few, the trees that came nearest to it."""
    measured = np.flatnonzero(frame.survey.measured)
    lowest = np.sort(pi[measured])[-_FEWEST_DONORS:][0]
    donors: Ints = measured[pi[measured] >= lowest]
    return donors
