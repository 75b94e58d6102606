"""Values that are 0 almost everywhere, such as the volume of a rare species."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats
from ..findings import Finding
from ..language import tr

_FEWEST_NOT_ZERO = 5  # with fewer, the mean itself is uncertain by half


def few_not_zero(marks: Floats) -> list[Finding]:
    """A warning if most marks are 0, and the others are too few to rest an error on.

    Example:
        >>> [finding.code for finding in few_not_zero(np.array([0, 0, 0, 41.5, 0, 0]))]
        ['few-not-zero']
    """
    count = np.count_nonzero(marks)
    if count == 0:
        sentence = tr(
            "Every measured value is the same, 0, and so is the prediction. Nothing shows how much "
            "there is where it does occur, so no error can be stated, and it is left empty."
        )
        return [Finding("all-zero", sentence)]
    if count >= min(_FEWEST_NOT_ZERO, len(marks) / 2):
        return []
    wording = tr(
        "The value is 0 at all but {0} of the {1:,} measured points. The predictions and their "
        "errors rest on those few, and may be far too low elsewhere. Measure more where it occurs, "
        "or predict it together with a commoner one."
    )
    return [Finding("few-not-zero", wording.format(count, len(marks)))]
