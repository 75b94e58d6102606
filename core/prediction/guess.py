"""What it costs if a mark was wrongly taken for a height."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Flags, Floats
from ..data.survey import Survey
from ..data.variables import Evidence, Quantity
from ..progress import Progress, part
from .explanation import height_is_guessed
from .fitted import FittedMap, fit_map


def held_back(
    fitted: FittedMap, survey: Survey, places: Survey, values: Floats, progress: Progress
) -> Flags:
    """The places whose prediction would be higher, by more than its typical error, without a guess.

    Within the measured range the sample speaks for itself, so only places above it are tried:
    those that the ceiling acts on, and those with a larger proxy. The latter are spared if that is
    a diameter, against which a height's curve is seldom mistaken.

    Args:
        fitted: The map.
        survey: What it was fitted to.
        places: Unmeasured rows.
        values: The map's predictions there.
        progress: Called with the share of the work that is done.
    """
    held = np.zeros(len(places), dtype=bool)
    if not height_is_guessed(fitted):
        return held
    above = values > fitted.predictor.limits.high
    if fitted.method.proxy is not Quantity.DIAMETER:
        above |= (places.proxies > fitted.proxy_range[1]).any(axis=1)
    if above.any():
        mark = replace(fitted.method.mark, kind=Quantity.OTHER, decided=Evidence.DECLARED)
        free = fit_map(survey, replace(fitted.method, mark=mark), part(progress, 0, 0.7))
        higher = free.predict_rows(places.subset(above), part(progress, 0.7, 1)).value
        held[above] = higher - values[above] > fitted.cv_rmse
    return held
