"""The settings of a prediction. The enums' values are the positions in the dialogs."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import IntEnum

from ..errors import InputError
from ..language import tr


class Function(IntEnum):
    """How a measured point's weight falls with distance."""

    AUTOMATIC = 0
    INVERSE_DISTANCE = 1
    GAUSSIAN = 2
    NEAREST = 3
    SAMPLE_MEAN = 4
    KRIGING = 5


class ErrorEstimator(IntEnum):
    """How the RMSE of a prediction is estimated."""

    CROSS_VALIDATED = 0
    NEAREST_NEIGHBOUR = 1


class ProxyModel(IntEnum):
    """How proxies are turned into a trend."""

    AUTOMATIC = 0
    AS_IS = 1
    LINEAR = 2
    CURVE = 3


@dataclass(frozen=True)
class Method:
    """The defaults choose everything by cross-validation.

    A `power` or `bandwidth` of 0 is chosen by cross-validation; `neighbours` or `max_distance` of
    0 means no limit; `confidence` is in percent.
    """

    function: Function = Function.AUTOMATIC
    power: float = 3
    bandwidth: float = 0
    error: ErrorEstimator = ErrorEstimator.CROSS_VALIDATED
    neighbours: int = 0
    max_distance: float = 0
    confidence: float = 95
    proxy_model: ProxyModel = ProxyModel.AUTOMATIC

    def __post_init__(self) -> None:
        enums = {"function": Function, "error": ErrorEstimator, "proxy_model": ProxyModel}
        for name, kind in enums.items():
            if getattr(self, name) not in list(kind):
                raise self._refusal(name, tr("Give a number from 0 to {0}.").format(len(kind) - 1))
            object.__setattr__(self, name, kind(getattr(self, name)))
        for name in ("power", "bandwidth", "neighbours", "max_distance"):
            if not 0 <= getattr(self, name) < math.inf:
                raise self._refusal(name, tr("Give 0 or a positive number."))
        if not 1 <= self.confidence < 100:
            raise self._refusal("confidence", tr("Give it in percent, such as 95."))

    def _refusal(self, name: str, remedy: str) -> InputError:
        return InputError(tr("The setting {0} is {1}.").format(name, getattr(self, name)), remedy)
