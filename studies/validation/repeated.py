"""Repeated samples from a fully measured survey, and what the default method made of them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from designmap.core.data.survey import Survey
from designmap.core.prediction import fit_map
from designmap.core.prediction.explanation import height_is_guessed

REPLICATES = 100

TUNED_ON = (
    "cauaxi",
    "fennoscandia_spruce",
    "ilomantsi",
    "ufc",
    "moscow_plots",
    "zberg",
    "simulated",
)
"""The data that constants were set on. Tables mark them with a star."""

Draw = Callable[[np.random.Generator], np.ndarray]
"""Gives a flag for each row: whether it is in the sample."""


def starred(name: str) -> str:
    return f"{name} \\*" if name.startswith(TUNED_ON) else name


def samples(draw: Draw) -> Iterator[np.ndarray]:
    """The same samples on every call."""
    rng = np.random.default_rng(1)
    for _ in range(REPLICATES):
        yield draw(rng)


def simple(count: int, size: int) -> Draw:
    """`size` of `count` rows."""
    return lambda rng: rng.permutation(count) < size


def whole(labels: np.ndarray, size: int) -> Draw:
    """All rows of `size` of the labels."""
    names, numbers = np.unique(labels, return_inverse=True)
    return lambda rng: (rng.permutation(len(names)) < size)[numbers]


def from_each(labels: np.ndarray, size: int) -> Draw:
    """`size` rows of each label, or all that it has."""

    def draw(rng: np.random.Generator) -> np.ndarray:
        order = np.lexsort((rng.random(len(labels)), labels))
        ranks = np.arange(len(labels)) - np.searchsorted(labels[order], labels[order])
        return (ranks < size)[np.argsort(order)]

    return draw


@dataclass
class Predicted:
    """Replicates × rows, NaN where a row was in the sample."""

    truth: np.ndarray
    values: np.ndarray
    stated: np.ndarray
    covered: np.ndarray
    levelled: np.ndarray
    """For each replicate, whether the mark was taken for a height."""

    @property
    def rmse(self) -> float:
        return rmse_of(self.values, self.truth)

    @property
    def ratio(self) -> float:
        """Stated over true RMSE."""
        return float(np.sqrt(np.nanmean(self.stated**2))) / self.rmse

    def excess_over(self, other: Predicted) -> tuple[float, float]:
        """This RMSE less the `other`'s on the same samples, and its Monte Carlo standard error."""
        squares = [np.nanmean((each.values - self.truth) ** 2, axis=1) for each in (self, other)]
        differences = (squares[0] - squares[1]) / (self.rmse + other.rmse)
        return self.rmse - other.rmse, float(differences.std(ddof=1) / np.sqrt(len(differences)))

    def coverage(self, among: np.ndarray | bool = True) -> float:
        """In percent."""
        return 100 * float(np.nanmean(np.where(among, self.covered, np.nan)))


def rmse_of(values: np.ndarray, truth: np.ndarray) -> float:
    return float(np.sqrt(np.nanmean((values - truth) ** 2)))


def predict_rest(census: Survey, draw: Draw) -> Predicted:
    """Hide the marks outside each sample, and predict them as **Predict at points** does."""
    drawn = np.array(list(samples(draw)))
    outcome = np.full((3, *drawn.shape), np.nan)
    levelled = np.zeros(len(drawn), dtype=bool)
    for replicate, measured in enumerate(drawn):
        survey = census.replace(marks=np.where(measured, census.marks, np.nan))
        fitted = fit_map(survey)
        levelled[replicate] = height_is_guessed(fitted)
        result = fitted.predict_rows(survey)
        covered = (result.low <= census.marks) & (census.marks <= result.high)
        outcome[:, replicate] = np.where(measured, np.nan, [result.value, result.rmse, covered])
    return Predicted(census.marks, *outcome, levelled)


def rival_rmse(census: Survey, draw: Draw, rival: Callable[..., np.ndarray]) -> float:
    """That of `rival(sample's proxies, sample's marks, all proxies)` on the same samples."""
    values = [
        np.where(
            measured,
            np.nan,
            rival(census.proxies[measured], census.marks[measured], census.proxies),
        )
        for measured in samples(draw)
    ]
    return rmse_of(np.array(values), census.marks)
