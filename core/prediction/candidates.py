"""The distance functions that a method leaves to choose from."""

from __future__ import annotations

from typing import NamedTuple

from ..interpolator import Interpolator
from .interpolators.functions import SampleMean
from .method import FUNCTIONS, Method
from .sample import Sample


class Candidate(NamedTuple):
    """An unfitted interpolator. The more `complexity`, the more it must gain to be chosen."""

    interpolator: Interpolator
    weighted: bool = False
    complexity: float = 0


FLAT = Candidate(SampleMean(), weighted=True)
"""What predicts without position."""


def function_candidates(sample: Sample, method: Method) -> list[Candidate]:
    """One candidate for a function that is fully set, several where there is a choice."""
    family = method.family
    if family is None:
        return _automatic_candidates(sample, method.neighbours)
    xy = sample.xy[sample.located]
    fixed = family.from_tuning(method.tuning)
    interpolators = family.search(xy, method.tuning) if fixed is None else [fixed]
    return [Candidate(interpolator, family.always_weighted) for interpolator in interpolators]


def _automatic_candidates(sample: Sample, neighbours: int) -> list[Candidate]:
    """The sample mean, and what each function offers: with design weights too, if they vary."""
    xy = sample.xy[sample.located]
    offers = [offer for family in FUNCTIONS for offer in family.automatic(xy, neighbours)]
    weightings = (True, False) if sample.unequal else (False,)
    candidates = [FLAT]
    for weighted in weightings:
        for interpolator, complexity in offers:
            candidates.append(Candidate(interpolator, weighted, complexity))
    return candidates
