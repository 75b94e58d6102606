"""The trends and distance functions that a method leaves to choose from."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..language import tr
from ..libraries import spatial
from .interpolators.base import Interpolator
from .interpolators.functions import GaussianKernel, InverseDistance, NearestNeighbour, SampleMean
from .method import Function, Method, ProxyModel
from .sample import Sample, representative_rows
from .trend.base import FittedTrend, ProxyAsIs, Trend
from .trend.shapes import Curve, Line, Shape

# The fewer points a function leans on, the more often chance makes it look good: its complexity.
_AUTOMATIC_POWERS = {1: 1.5, 1.5: 1.5, 2: 1.5, 3: 2, 4: 4, 6: 6}
_GAUSSIAN_COMPLEXITY = 5
_SEARCHED_POWERS = (0.5, 1, 1.5, 2, 2.5, 3, 3.5, 4, 5, 6, 8, 12)


class Candidate(NamedTuple):
    """An unfitted interpolator. The more `complexity`, the more it must gain to be chosen."""

    interpolator: Interpolator
    weighted: bool = False
    complexity: float = 0


def function_candidates(sample: Sample, method: Method) -> list[Candidate]:
    """One candidate for a function that is fully set, several where there is a choice."""
    function, count = method.function, method.neighbours
    if function is Function.INVERSE_DISTANCE:
        powers = [method.power] if method.power else _SEARCHED_POWERS
        return [Candidate(InverseDistance(power, count)) for power in powers]
    if function is Function.GAUSSIAN:
        widths = [method.bandwidth] if method.bandwidth else _bandwidths(sample.xy, 20)
        return [Candidate(GaussianKernel(width, count)) for width in widths]
    if function is Function.NEAREST:
        return [Candidate(NearestNeighbour())]
    if function is Function.KRIGING:
        from ..geostatistics.kriging import OrdinaryKriging  # it builds on this package

        return [Candidate(OrdinaryKriging(neighbours=count), weighted=True)]
    candidates = [Candidate(SampleMean(), weighted=True)]
    if function is Function.AUTOMATIC:
        widths = _bandwidths(sample.xy, 10)
        for weighted in (True, False) if sample.unequal else (False,):
            candidates += [
                Candidate(InverseDistance(power, count), weighted, complexity)
                for power, complexity in _AUTOMATIC_POWERS.items()
            ]
            candidates += [
                Candidate(GaussianKernel(w, count), weighted, _GAUSSIAN_COMPLEXITY) for w in widths
            ]
    return candidates


def _bandwidths(xy: Floats, most: int) -> list[float]:
    """From half the usual gap between neighbours to a quarter of the area's width."""
    places = np.unique(xy[:, 0] + 1j * xy[:, 1])
    if len(places) < 2:
        return [1.0]
    points = np.column_stack([places.real, places.imag])
    probes = points[representative_rows(len(points), 2000)]
    gap = float(np.median(spatial.cKDTree(points).query(probes, k=2)[0][:, 1]))
    width = max(float(np.sqrt(points.var(axis=0).sum())), gap)
    steps = np.linspace(0, 1, most) ** 1.25  # closer together where the error changes fastest
    return (gap / 2 * (2 * width / gap) ** steps).tolist()


def shape_candidates(sample: Sample, model: ProxyModel) -> list[type[Shape]]:
    """The fitted shapes that `model` asks for and that the sample can bear."""
    size, count = sample.proxies.shape
    if count == 0 or model is ProxyModel.AS_IS:
        return []
    needs: dict[type[Shape], int] = {Line: count + 2, Curve: count + 4}
    curved = sample.marks.min() >= 0 < sample.marks.max() and Curve.diameter_columns(sample.proxies)
    if model is ProxyModel.AUTOMATIC:
        return [k for k, least in needs.items() if size >= least and (k is Line or curved)]
    kind: type[Shape] = Line if model is ProxyModel.LINEAR else Curve
    if size < needs[kind]:
        raise InputError(
            tr("The proxy model needs {0} measured points with a proxy, and there are {1}.").format(
                needs[kind], size
            ),
            tr("Measure more points, or choose the automatic proxy model."),
        )
    if kind is Curve and not curved:
        raise InputError(
            tr("A height-diameter curve needs diameters that vary, and no negative values."),
            tr("Check the mark and the proxy, or choose linear regression."),
        )
    return [kind]


def trend_candidates(sample: Sample, model: ProxyModel, kinds: list[type[Shape]]) -> list[Trend]:
    """The trends to choose from, fitted to the sample."""
    count = sample.proxies.shape[1]
    if count == 0:
        return [Trend(sample)]
    if model is ProxyModel.AS_IS:
        if count > 1:
            raise InputError(
                tr("Only one proxy can be used as it is, and there are {0}.").format(count),
                tr("Keep one proxy, or choose linear regression."),
            )
        return [ProxyAsIs(sample)]
    fitted: list[Trend] = [FittedTrend(sample, kind) for kind in kinds]
    if model is not ProxyModel.AUTOMATIC:
        return fitted
    return [Trend(sample), *([ProxyAsIs(sample)] if count == 1 else []), *fitted]
