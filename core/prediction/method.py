"""The settings of a prediction. The enums' values are the positions in the dialogs."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import IntEnum

from ..data.variables import UNNAMED, Quantity, Variable
from ..errors import InputError
from ..geostatistics.kriging import OrdinaryKriging
from ..interpolator import Interpolator, Tuning
from ..language import tr
from .interpolators.functions import GaussianKernel, InverseDistance, NearestNeighbour, SampleMean
from .trend.base import ProxyAsIs, Trend
from .trend.curves import HeightCurve, PowerCurve
from .trend.linear import LinearTrend, RidgeTrend, SurfaceTrend

FUNCTIONS: list[type[Interpolator]] = [
    InverseDistance,
    GaussianKernel,
    NearestNeighbour,
    SampleMean,
    OrdinaryKriging,
]
"""The distance functions, as the dialogs list them after "Automatic". Add at the end only."""

TRENDS: list[type[Trend]] = [
    ProxyAsIs,
    LinearTrend,
    HeightCurve,
    PowerCurve,
    RidgeTrend,
    SurfaceTrend,
]
"""The proxy models, as the dialogs list them after "Automatic". Add at the end only."""


class Function(IntEnum):
    """How a measured point's weight falls with distance.

    These name the first positions of the dialogs' list: automatic, and then `FUNCTIONS`.
    """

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
    """How proxies are turned into a trend.

    These name the first positions of the dialogs' list: automatic, and then `TRENDS`.
    """

    AUTOMATIC = 0
    AS_IS = 1
    LINEAR = 2
    CURVE = 3
    POWER = 4
    RIDGE = 5
    SURFACE = 6


@dataclass(frozen=True)
class Method:
    """How to predict. The defaults choose everything by cross-validation.

    Args:
        function: A `Function`, or any position in the dialogs' list of distance functions.
        power: The exponent of inverse distance; 0 chooses it by cross-validation.
        bandwidth: That of the Gaussian kernel, in the units of the coordinates; 0 chooses it by
            cross-validation.
        error: How the RMSE is estimated.
        neighbours: How many of the nearest measured points count; 0 means all.
        max_distance: Places farther from every measured point get no prediction. In the units of
            the coordinates; 0 means no limit.
        confidence: The level of the intervals, in percent.
        proxy_model: A `ProxyModel`, or any position in the dialogs' list of proxy models.
        diameters: Whether a proxy could be a tree's diameter. False, as for rasters, keeps the
            automatic proxy model from taking the mark for a height that levels off.
        mark: What the mark is. If its kind is unknown, the values must show whether it levels off.
        proxy: What the proxies are. Of several, a diameter counts before any other kind.

    Example:
        >>> Method(Function.INVERSE_DISTANCE, power=2).family.label()
        'Inverse distance'
    """

    function: Function | int = Function.AUTOMATIC
    power: float = 3
    bandwidth: float = 0
    error: ErrorEstimator = ErrorEstimator.CROSS_VALIDATED
    neighbours: int = 0
    max_distance: float = 0
    confidence: float = 95
    proxy_model: ProxyModel | int = ProxyModel.AUTOMATIC
    diameters: bool = True
    mark: Variable = UNNAMED
    proxy: Quantity = Quantity.UNKNOWN

    def __post_init__(self) -> None:
        self._take_choice("function", Function, len(FUNCTIONS))
        self._take_choice("error", ErrorEstimator, max(ErrorEstimator))
        self._take_choice("proxy_model", ProxyModel, len(TRENDS))
        for name in ("power", "bandwidth", "neighbours", "max_distance"):
            if not 0 <= getattr(self, name) < math.inf:
                raise self._refusal(name, tr("Give 0 or a positive number."))
        if not 1 <= self.confidence < 100:
            raise self._refusal("confidence", tr("Give it in percent, such as 95."))

    @property
    def family(self) -> type[Interpolator] | None:
        """The class of the distance function; None if the choice is automatic."""
        return FUNCTIONS[self.function - 1] if self.function else None

    @property
    def tuning(self) -> Tuning:
        """The settings that belong to the distance function."""
        return Tuning(self.power, self.bandwidth, self.neighbours)

    @property
    def trends(self) -> list[type[Trend]]:
        """The class of the proxy model; all of them if the choice is automatic."""
        return [TRENDS[self.proxy_model - 1]] if self.proxy_model else TRENDS

    def _take_choice(self, name: str, names: type[IntEnum], last: int) -> None:
        """Check a position in a dialog's list, and store it under its name if it has one."""
        position = getattr(self, name)
        if position not in range(last + 1):
            raise self._refusal(name, tr("Give a number from 0 to {0}.").format(int(last)))
        named = position in list(names)
        object.__setattr__(self, name, names(position) if named else int(position))

    def _refusal(self, name: str, remedy: str) -> InputError:
        return InputError(tr("The setting {0} is {1}.").format(name, getattr(self, name)), remedy)
