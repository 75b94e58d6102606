"""A list of trees with its measured sample, and the probabilities that the sample really had."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Flags, Floats, Ints, Labels
from ..errors import InputError
from ..language import tr
from ..sampling import Design, Poisson, ProportionalToSize, SimpleRandom, Stratified
from ..wording import listing


@dataclass(frozen=True)
class Cruise:
    """What is known, one row a tree: the whole list, or the sample alone. NaN is "not known"."""

    marks: ArrayLike
    design: type[Design] = SimpleRandom
    probabilities: ArrayLike | None = None
    """By default equal, or equal within strata."""
    xy: ArrayLike | None = None
    """Needed for the spread designs."""
    strata: ArrayLike | None = None
    proxies: ArrayLike | None = None
    """One column for each variable that is known for every tree."""
    proxy_totals: ArrayLike | None = None
    """Their totals over the population, for when the rows are not the whole list."""
    domains: ArrayLike | None = None
    selected: ArrayLike | None = None
    """True for the trees that were drawn; by default those with a mark."""
    population_size: int | None = None
    """By default the number of rows, unless the probabilities show these to be the sample."""


def column(values: ArrayLike, count: int, name: str, kind: type | None = float) -> Labels:
    """`values` as an array of `count` rows; `name` is what the error calls them."""
    array: Labels = np.asarray(values, dtype=kind)
    if array.shape[:1] != (count,):
        raise InputError(
            tr("The {0} do not have one entry for each of the {1} rows.").format(name, count),
            tr("Give them in the same order and number as the marks."),
        )
    return array


def measured_rows(marks: Floats) -> Flags:
    """Where there is a mark; a sampling error needs two."""
    measured = np.isfinite(marks)
    if marks.ndim != 1 or measured.sum() < 2:
        raise InputError(
            tr("A total with a sampling error needs at least 2 measurements, not {0}.").format(
                measured.sum()
            ),
            tr("Check the field with the measured value, or measure more."),
        )
    return measured


def _slack(pi: Floats) -> float:
    """How far the size of a 3P sample can stray from Σ π: four standard deviations."""
    return 0.5 + 4 * float(pi @ (1 - pi)) ** 0.5


class Frame:
    """A cruise, checked: who was measured, with what probability, out of how many."""

    def __init__(self, cruise: Cruise) -> None:
        self.warnings: list[str] = []
        self.design = cruise.design
        self.marks: Floats = np.atleast_1d(np.asarray(cruise.marks, dtype=float))
        self.rows = len(self.marks)
        self.measured = measured_rows(self.marks)
        self._selected = self.measured.copy()
        if cruise.selected is not None:
            self._selected |= column(cruise.selected, self.rows, tr("selection flags"), bool)
        self.listed_pi: Floats | None = None
        """The probabilities as given, for all rows."""
        if cruise.probabilities is not None:
            self.listed_pi = column(cruise.probabilities, self.rows, tr("probabilities"))
        self._check_probabilities()
        self._selected |= self._too_many_for_a_list()
        self.size = self._population_size(cruise.population_size)
        """The number of trees in the population, if it is known."""
        self.complete = self.size == self.rows
        self._names, self._codes = self._strata(cruise.strata)
        self.strata: Ints = self._codes[self.measured]
        self.pi = self._effective_probabilities()
        """Each measured tree's probability of being selected and measured."""
        self._check_design()

    def _check_probabilities(self) -> None:
        pi = self.listed_pi
        if pi is None:
            if self.design in (Poisson, ProportionalToSize):
                raise InputError(
                    tr("A total from {0} needs each tree's inclusion probability.").format(
                        self.design.describe()
                    ),
                    tr("Give the probabilities that the sample was drawn with."),
                )
        elif ((pi <= 0) | (pi > 1) | (self.measured & np.isnan(pi))).any():
            raise InputError(
                tr("Some inclusion probabilities are missing or outside (0, 1]."),
                tr("Give the chance of selection, not a percentage or an expansion factor."),
            )

    def _too_many_for_a_list(self) -> bool:
        """Whether far more rows are selected than their π allow: then all rows are the sample."""
        pi, count = self.listed_pi, self._selected.sum()
        return pi is not None and bool(
            count > max((pi.sum() + self.rows) / 2, pi.sum() + _slack(pi))
        )

    def _population_size(self, given: int | None) -> int | None:
        if given is not None:
            if given < self.rows:
                raise InputError(
                    tr("The population size of {0:,} is below the {1:,} trees listed.").format(
                        given, self.rows
                    ),
                    tr("Give the number of all trees in the stand, or leave it empty."),
                )
            return given
        if not self._selected.all():
            return self.rows
        if self.listed_pi is not None:
            return None if (self.listed_pi < 1).any() else self.rows
        self.warnings.append(
            tr(
                "The rows look like the sample alone, but neither a population size nor "
                "probabilities are given. The total covers these {0:,} trees only. Give one of "
                "the two to get the total of the stand."
            ).format(self.rows)
        )
        return self.rows

    def _strata(self, strata: ArrayLike | None) -> tuple[Labels, Ints]:
        if self.design is not Stratified:
            return np.zeros(1), np.zeros(self.rows, dtype=np.intp)
        if strata is None:
            raise InputError(
                tr("A total from a stratified sample needs each tree's stratum."),
                tr("Give the strata that the sample was drawn with."),
            )
        return np.unique(column(strata, self.rows, tr("strata"), None), return_inverse=True)

    def _effective_probabilities(self) -> Floats:
        """Trees that are missing from the sample are taken to be like the rest of their stratum."""
        missed = int((self._selected & ~self.measured).sum())
        if missed:
            self.warnings.append(
                tr(
                    "{0} of the {1} selected trees were not measured. The measured ones stand in "
                    "for them, which biases the total if the missing ones are different."
                ).format(missed, self._selected.sum())
            )
        if self.listed_pi is None:
            weights = np.ones(self.rows)
            wanted = np.bincount(self._codes, weights * (self.size or 0) / self.rows)
        else:
            weights = 1 / self.listed_pi
            unknown = np.isnan(weights)
            weights[unknown] = weights[self.measured].mean()
            wanted = np.bincount(self._codes, weights * self._selected)
            if self.complete and self.design is Stratified:
                wanted = np.where(wanted > 0, wanted, np.bincount(self._codes))
        reached = np.bincount(self._codes, weights * self.measured)
        raised = wanted[self.strata] / reached[self.strata]
        if (reached == 0).any():
            raised *= wanted.sum() / wanted[reached > 0].sum()
            self.warnings.append(
                tr(
                    "No tree was measured in these strata: {0}. They are taken to be like the "
                    "others, which biases the total if they are different."
                ).format(listing([str(name) for name in self._names[reached == 0]]))
            )
        pi: Floats = 1 / (weights[self.measured] * raised)
        return np.where(pi > 1 - 1e-12, 1.0, pi)

    def _check_design(self) -> None:
        """Warn where the sample does not look like one of its design."""
        stratified = self.design is Stratified
        lone = self._names[np.bincount(self.strata, self.pi < 1, len(self._names)) == 1]
        if stratified and len(lone):
            self.warnings.append(
                tr(
                    "These strata have one measured tree, so their variance is borrowed from the "
                    "whole sample: {0}. Measure two in each, or merge strata."
                ).format(listing([str(name) for name in lone]))
            )
        if self.listed_pi is None:
            if stratified and not self.complete:
                self.warnings.append(
                    tr(
                        "Without probabilities or the whole list, the strata are taken to have "
                        "the same shares in the stand as in these rows."
                    )
                )
            return
        usual = (
            np.bincount(self.strata, self.pi)[self.strata] / np.bincount(self.strata)[self.strata]
        )
        if not (self.design.uses_measure or np.allclose(self.pi, usual, rtol=0.01, atol=0)):
            self.warnings.append(
                tr(
                    "The probabilities differ in a way that {0} cannot give. The total uses "
                    "them, but choose the design that was drawn to get the right error."
                ).format(self.design.describe())
            )
        if self.complete:
            self._check_count(self.listed_pi)

    def _check_count(self, pi: Floats) -> None:
        expected, count = float(pi.sum()), int(self._selected.sum())
        slack = 0.5 if self.design.fixed_size else _slack(pi)
        if abs(count - expected) > slack:
            self.warnings.append(
                tr(
                    "The probabilities promise a sample of {0:.1f} trees, but it has {1}. Check "
                    "the design, and that all selected trees, and no others, count as measured."
                ).format(expected, count)
            )
