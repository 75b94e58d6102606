"""A survey of trees set against its design: who was measured, with what chance, out of how many."""

from __future__ import annotations

import math

import numpy as np

from ..arrays import Flags, Floats, Ints, Labels
from ..data.survey import Survey
from ..errors import InputError
from ..findings import Finding
from ..language import tr
from ..sampling import Design
from ..sampling.probabilities import SURE
from ..wording import listing
from .weighted import check_measured

_ROUNDING = 0.5  # trees by which the sum of stored probabilities may miss a whole number
_DEVIATIONS = 4  # a 3P sample's size strays further once in 16,000 draws
_EQUAL = 0.01  # probabilities this close, relatively, differ by their stored digits only


class Frame:
    """What follows from a survey and its design. Arrays have an entry for each row of the survey.

    Args:
        survey: The whole list of trees, or the sample alone.
        design: The class of the design that the sample was drawn with.
        population_size: The number of trees in the stand, if the user knows it.

    Attributes:
        size: The number of trees in the stand, or None if that is not known.
        complete: Whether the rows are the whole list.
        stratum: The number of each row's stratum, from 0.
        missed_sure: The sure trees that were not measured and need a value of their own.
        counted: The rows that enter the total: the measured ones and `missed_sure`.
        pi: For counted rows, the probability of being both selected and measured; else NaN.
        sure: The counted rows that stand for themselves alone.
        chance: The counted rows that stand for others too.
        warnings: What the user should know about the sample.
    """

    def __init__(
        self, survey: Survey, design: type[Design], population_size: int | None = None
    ) -> None:
        check_measured(survey)
        self.survey = survey
        self.design = design
        self.warnings: list[Finding] = []
        self._check_probabilities()
        self._selected = self._drawn_rows()
        self.size = self._population_size(population_size)
        self.complete = self.size == len(survey)
        self._names, self.stratum = self._strata()
        self._warn_of_missed_trees()

        drawn_sure = self._drawn_sure()
        self.missed_sure: Flags = drawn_sure & ~survey.measured
        self.counted: Flags = survey.measured | drawn_sure
        self.pi = self._effective_probabilities(drawn_sure)
        self.sure: Flags = self.pi == 1
        self.chance: Flags = self.counted & ~self.sure
        self._check_strata()
        self._check_fit_to_design()

    @property
    def relative_sizes(self) -> Floats:
        """The probabilities, where they follow a size measure and all are known; else ones."""
        pi = self.survey.probabilities
        if pi is not None and self.design.uses_measure and np.isfinite(pi).all():
            return pi
        return np.ones(len(self.survey))

    def stratum_sums(self, values: Floats | Flags) -> Floats:
        """The sum of a value for each row, in each stratum."""
        return np.bincount(self.stratum, values, len(self._names)).astype(float)

    def _check_probabilities(self) -> None:
        pi = self.survey.probabilities
        if pi is None:
            if self.design.needs_probabilities:
                raise InputError(
                    tr("A total from {0} needs each tree's inclusion probability.").format(
                        self.design.describe()
                    ),
                    tr("Give the probabilities that the sample was drawn with."),
                )
        elif ((pi <= 0) | (pi > 1) | (self.survey.measured & np.isnan(pi))).any():
            raise InputError(
                tr("Some inclusion probabilities are missing or outside (0, 1]."),
                tr("Give the chance of selection, not a percentage or an expansion factor."),
            )

    def _drawn_rows(self) -> Flags:
        """The selected rows; all rows, if far more are selected than their π allow in a list."""
        survey = self.survey
        selected = survey.measured
        if survey.selected is not None:
            selected = selected | survey.selected
        pi = survey.probabilities
        if pi is None:
            return selected
        halfway_to_all = (pi.sum() + len(survey)) / 2
        if selected.sum() > max(halfway_to_all, pi.sum() + _slack(pi)):
            return np.ones(len(survey), dtype=bool)
        return selected | (pi == 1)

    def _population_size(self, given: int | None) -> int | None:
        rows = len(self.survey)
        pi = self.survey.probabilities
        if given is not None:
            if given < rows:
                raise InputError(
                    tr("The population size of {0:,} is below the {1:,} trees listed.").format(
                        given, rows
                    ),
                    tr("Give the number of all trees in the stand, or leave it empty."),
                )
            return given
        if not self._selected.all():
            return rows
        if pi is not None:
            return None if (pi < 1).any() else rows
        self.warnings.append(
            Finding(
                "sample-alone",
                tr(
                    "The rows look like the sample alone, but neither a population size nor "
                    "probabilities are given. The total covers these {0:,} trees only. Give one of "
                    "the two to get the total of the stand."
                ).format(rows),
            )
        )
        return rows

    def _strata(self) -> tuple[Labels, Ints]:
        """The strata's names, and each row's position among them."""
        if not self.design.uses_strata:
            return np.zeros(1), np.zeros(len(self.survey), dtype=np.intp)
        if self.survey.strata is None:
            raise InputError(
                tr("A total from a stratified sample needs each tree's stratum."),
                tr("Give the strata that the sample was drawn with."),
            )
        return np.unique(self.survey.strata, return_inverse=True)

    def _warn_of_missed_trees(self) -> None:
        missed = self._selected & ~self.survey.measured
        if missed.any():
            self.warnings.append(
                Finding(
                    "missed-trees",
                    tr(
                        "{0} of the {1} selected trees were not measured. The measured ones stand "
                        "in for them, which biases the total if the missing ones are different."
                    ).format(missed.sum(), self._selected.sum()),
                )
            )

    def _drawn_sure(self) -> Flags:
        """The rows with π = 1 in strata that also hold trees left to chance.

        A stratum that was to be measured in full is a simple random sample once a tree is missed.
        """
        pi = self.survey.probabilities
        if pi is None:
            return np.zeros(len(self.survey), dtype=bool)
        has_chance_trees = self.stratum_sums(pi < 1) > 0
        sure: Flags = (pi == 1) & has_chance_trees[self.stratum]
        return sure

    def _effective_probabilities(self, drawn_sure: Flags) -> Floats:
        """Raise the weights 1/π of measured chance trees to make up for the missed ones.

        This is the weighting-class adjustment (Särndal, Swensson and Wretman 1992, section 15.6),
        with each stratum's chance trees as a class.
        """
        standing_in = self.survey.measured & ~drawn_sure
        weights, wanted = self._design_weights(drawn_sure)
        reached = self.stratum_sums(weights * standing_in)
        empty = (reached == 0) & (wanted > 0)
        raised = weights * (wanted / np.where(reached > 0, reached, 1))[self.stratum]
        weights = np.where(standing_in, raised, 1.0)
        chance = 1 / weights <= SURE
        if not chance.any() and (empty.any() or self.counted.sum() < (self.size or 0)):
            raise InputError(
                tr("Only sure-to-measure trees were measured, so none speaks for the rest."),
                tr("Check the probabilities, or draw a larger sample."),
            )
        if empty.any():
            weights[chance] *= 1 + wanted[empty].sum() / weights[chance].sum()
            self.warnings.append(
                Finding(
                    "empty-stratum",
                    tr(
                        "No tree was measured in these strata: {0}. They are taken to be like the "
                        "others, which biases the total if they are different."
                    ).format(listing([str(name) for name in self._names[empty]])),
                )
            )
        pi = np.where(chance, 1 / weights, 1.0)
        return np.where(self.counted, pi, np.nan)

    def _design_weights(self, drawn_sure: Flags) -> tuple[Floats, Floats]:
        """Each row's weight as drawn, and the trees that each stratum's sample has to stand for."""
        survey = self.survey
        if survey.probabilities is None:
            weights = np.ones(len(survey))
            return weights, self.stratum_sums(weights * (self.size or 0) / len(survey))
        weights = 1 / survey.probabilities
        weights[np.isnan(weights)] = weights[survey.measured].mean()
        wanted = self.stratum_sums(weights * (self._selected & ~drawn_sure))
        if self.complete and self.design.uses_strata:
            wanted = np.where(wanted > 0, wanted, self.stratum_sums(~drawn_sure))
        return weights, wanted

    def _check_strata(self) -> None:
        if not self.design.uses_strata:
            return
        lone = self._names[self.stratum_sums(self.chance) == 1]
        if len(lone):
            self.warnings.append(
                Finding(
                    "lone-tree",
                    tr(
                        "These strata have one measured tree, so their variance is borrowed from "
                        "the whole sample: {0}. Measure two in each, or merge strata."
                    ).format(listing([str(name) for name in lone])),
                )
            )
        if self.survey.probabilities is None and not self.complete:
            self.warnings.append(
                Finding(
                    "strata-shares",
                    tr(
                        "Without probabilities or the whole list, the strata are taken to have "
                        "the same shares in the stand as in these rows."
                    ),
                )
            )

    def _check_fit_to_design(self) -> None:
        """Warn where the probabilities or the sample's size cannot come from the design."""
        listed = self.survey.probabilities
        if listed is None:
            return
        pi = self.pi[self.counted]
        strata = self.stratum[self.counted]
        usual = np.bincount(strata, pi)[strata] / np.bincount(strata)[strata]
        if not (self.design.uses_measure or np.allclose(pi, usual, rtol=_EQUAL, atol=0)):
            self.warnings.append(
                Finding(
                    "other-design",
                    tr(
                        "The probabilities differ in a way that {0} cannot give. The total uses "
                        "them, but choose the design that was drawn to get the right error."
                    ).format(self.design.describe()),
                )
            )
        expected = float(listed.sum())
        count = int(self._selected.sum())
        slack = _ROUNDING if self.design.fixed_size else _slack(listed)
        if self.complete and abs(count - expected) > slack:
            self.warnings.append(
                Finding(
                    "other-size",
                    tr(
                        "The probabilities promise a sample of {0:.1f} trees, but it has {1}. "
                        "Check the design, and that all selected trees, and no others, count as "
                        "measured."
                    ).format(expected, count),
                )
            )


def _slack(pi: Floats) -> float:
    """How far the size of a 3P sample can stray from Σ π; its variance is Σ π (1 - π)."""
    return _ROUNDING + _DEVIATIONS * math.sqrt(pi @ (1 - pi))
