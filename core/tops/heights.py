"""A height with its error for every top, from the tops that were matched to measured trees."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..data.survey import Survey
from ..data.variables import Quantity, Variable
from ..prediction import FittedMap, Method, Prediction, ProxyModel, fit_map
from ..progress import Progress, part, silent


class TopHeights(NamedTuple):
    """The result of `calibrate_tops`.

    Args:
        result: For every top. A matched one keeps its measured height.
        fitted: The fit, whose proxy is the canopy height times `ratio`.
        ratio: The matched trees' mean height over that of their tops.
    """

    result: Prediction
    fitted: FittedMap
    ratio: float


def calibrate_tops(
    xy: Floats, canopy: Floats, field: Floats, confidence: float = 95, progress: Progress = silent
) -> TopHeights:
    """Scale the canopy heights by the ratio estimator, and let position correct what is left.

    Matched trees are no probability sample, and are mostly tall. A fitted line would be too flat
    for that reason, and too high for the low tops; a ratio is not. Nor do they show that low tops
    have smaller errors, so no top is given less than the error at the trees' mean height.

    Args:
        xy: The tops' positions, as (tops, 2).
        canopy: Their heights in the canopy model.
        field: The measured heights in the same unit; NaN for tops without a tree.
        confidence: The level of the intervals, in percent.
        progress: Called with the share of the work that is done.
    """
    matched = ~np.isnan(field)
    mean = field[matched].mean()
    ratio = float(mean / canopy[matched].mean())
    scaled = ratio * canopy
    method = Method(
        confidence=confidence,
        proxy_model=ProxyModel.AS_IS,
        mark=Variable("height", Quantity.HEIGHT),
        proxy=Quantity.HEIGHT_ESTIMATE,
    )
    survey = Survey(field, xy, proxies=scaled)
    fitted = fit_map(survey, method, part(progress, 0, 0.3))
    result = fitted.predict_rows(survey, part(progress, 0.3, 0.7))
    low = np.flatnonzero(~matched & (scaled < mean))
    if len(low):
        usual = fitted.predict(xy[low], np.full(len(low), mean), progress=part(progress, 0.7, 1))
        half_width = np.maximum(usual.high - usual.value, (result.high - result.value)[low])
        result.rmse[low] = np.maximum(usual.rmse, result.rmse[low])
        result.low[low] = np.maximum(result.value[low] - half_width, 0)
        result.high[low] = result.value[low] + half_width
    return TopHeights(result, fitted, ratio)
