"""The trends and distance functions that a method leaves to choose from."""

from __future__ import annotations

from typing import NamedTuple

from ..interpolator import Interpolator
from .interpolators.functions import SampleMean
from .method import FUNCTIONS, Method
from .sample import Sample
from .trend.base import Trend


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


def trend_kinds(sample: Sample, method: Method) -> list[type[Trend]]:
    """The trends that `method` asks for and that the sample can bear."""
    if sample.proxies.shape[1] == 0:
        return [Trend]
    if not method.proxy_model:
        return [Trend, *(kind for kind in method.trends if kind.refusal(sample) is None)]
    if refusal := method.trends[0].refusal(sample):
        raise refusal
    return method.trends
