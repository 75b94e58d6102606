"""The trends and distance functions that a method leaves to choose from."""

from __future__ import annotations

from typing import NamedTuple

from ..errors import InputError
from ..interpolator import Interpolator
from ..language import tr
from .interpolators.functions import SampleMean
from .method import FUNCTIONS, Method, ProxyModel
from .sample import Sample
from .trend.base import FittedTrend, ProxyAsIs, Trend
from .trend.shapes import Curve, Line, Shape


class Candidate(NamedTuple):
    """An unfitted interpolator. The more `complexity`, the more it must gain to be chosen."""

    interpolator: Interpolator
    weighted: bool = False
    complexity: float = 0


def function_candidates(sample: Sample, method: Method) -> list[Candidate]:
    """One candidate for a function that is fully set, several where there is a choice."""
    family = method.family
    if family is None:
        return _automatic_candidates(sample, method.neighbours)
    fixed = family.from_tuning(method.tuning)
    interpolators = family.search(sample.xy, method.tuning) if fixed is None else [fixed]
    return [Candidate(interpolator, family.always_weighted) for interpolator in interpolators]


def _automatic_candidates(sample: Sample, neighbours: int) -> list[Candidate]:
    """The sample mean, and what each function offers: with design weights too, if they vary."""
    offers = [offer for family in FUNCTIONS for offer in family.automatic(sample.xy, neighbours)]
    weightings = (True, False) if sample.unequal else (False,)
    candidates = [Candidate(SampleMean(), weighted=True)]
    for weighted in weightings:
        for interpolator, complexity in offers:
            candidates.append(Candidate(interpolator, weighted, complexity))
    return candidates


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
