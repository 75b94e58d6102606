"""The designs that spread a sample by making neighbours compete.

Every step changes the probabilities by an amount whose expectation is zero and keeps their sum, so
each point is selected with its π and the sample size is fixed.
"""

from __future__ import annotations

from abc import abstractmethod

import numpy as np

from ..arrays import Flags, Floats, Ints, as_values
from ..language import tr
from ..progress import Progress
from .design import Design, Sampler
from .pool import WIDENING, Neighbourhood, Pool

_ROUND_CELLS = 400_000  # slots that one round may look at, which keeps the progress calls coming
_SPARE = 1.3  # times the usual number of neighbours in a step, so that one search mostly does
_ROOM = 2.5  # undecided slots for each that a round uses; with less, most steps would collide
_DEPENDENT = 1e-22  # a constraint with a smaller squared share left follows from the others


class SpreadDesign(Design):
    """A design that settles a pool of probabilities among neighbours."""

    uses_positions = True

    def _sampler(self, rng: np.random.Generator, replicates: int) -> Sampler:
        near = Neighbourhood(self.xy, rng, replicates)

        def sample(count: int, progress: Progress) -> Flags:
            pool = Pool(near, self.probabilities, count, progress)
            self._settle(pool, rng)
            return pool.samples()

        return sample

    @abstractmethod
    def _settle(self, pool: Pool, rng: np.random.Generator) -> None:
        """Bring every probability to 0 or 1."""


class LocalPivotal(SpreadDesign):
    """The local pivotal method, LPM 1 (Grafström, Lundström and Schelin 2012).

    Two undecided points that are each other's nearest pool their probabilities: one ends at 0 or
    1, and the other keeps the rest. Such a pair stays a pair whatever happens elsewhere, so
    settling all pairs at once is the same design as settling them one by one.
    """

    code = "pivotal"

    @classmethod
    def label(cls) -> str:
        return tr("Local pivotal (well spread)")

    @classmethod
    def describe(cls) -> str:
        return tr("local pivotal sampling")

    def _settle(self, pool: Pool, rng: np.random.Generator) -> None:
        partner = np.full(len(pool.values), pool.nowhere)
        while len(slots := pool.open_slots(2)):
            bereft = slots[~pool.undecided[partner[slots]]]
            for start in range(0, len(bereft), _ROUND_CELLS // 4):
                some = bereft[start : start + _ROUND_CELLS // 4]
                partner[some] = pool.nearest(some, 2)[:, 1]
                pool.open_slots(2)  # reports the progress, so that Cancel is heard
            first = slots[(partner[partner[slots]] == slots) & (slots < partner[slots])]
            _fly(pool, np.stack([first, partner[first]]), np.array([[1.0], [-1.0]]), rng)


class DoublyBalanced(SpreadDesign):
    """The local cube method (Grafström and Tillé 2013).

    With p balancing variables x, a random undecided point and its p nearest take a flight step of
    the cube method, which keeps every Σ x/π and decides at least one of them. The variables are
    π, the columns of `balance`, and the coordinates measured from the population's centre. The
    last p points land by giving up the variables one by one, from the last.
    """

    code = "balanced"
    uses_balance = True

    @classmethod
    def label(cls) -> str:
        return tr("Doubly balanced (well spread)")

    @classmethod
    def describe(cls) -> str:
        return tr("doubly balanced sampling")

    def _prepare(self) -> None:
        super()._prepare()
        given = [] if self._balance is None else list(np.atleast_2d(self._balance.T))
        columns = [as_values(each, len(self.xy), tr("balancing variables")) for each in given]
        variables = np.array([self.probabilities, *columns, *(self.xy - self.xy.mean(axis=0)).T])
        scales = np.abs(variables).max(axis=1, keepdims=True)
        self._expanded = variables / np.where(scales > 0, scales, 1) / self.probabilities

    def _settle(self, pool: Pool, rng: np.random.Generator) -> None:
        for kept in range(len(self._expanded), 0, -1):
            while len(slots := pool.open_slots(kept + 1)):
                groups = pool.nearest(_take_turns(slots, kept + 1, rng), kept + 1)
                steps = np.repeat(np.arange(len(groups)), kept + 1)
                groups = groups[pool.apart(steps, groups.ravel(), len(groups))].T.copy()
                constraints = self._expanded[:kept].take(groups % pool.points, axis=1)
                _fly(pool, groups, _null_directions(constraints, rng), rng)


class CorrelatedPoisson(SpreadDesign):
    """Spatially correlated Poisson sampling with maximal weights (Grafström 2012).

    A random undecided point j is selected (I = 1) with its current π. Its neighbours make up for
    the outcome: π_i falls by (I - π_j)·w_i, where the nearest get the largest weights that keep
    them between 0 and 1, min(π_i / (1 - π_j), (1 - π_i) / π_j), until the weights sum to 1.
    """

    code = "scps"

    @classmethod
    def label(cls) -> str:
        return tr("Spatially correlated Poisson (well spread)")

    @classmethod
    def describe(cls) -> str:
        return tr("spatially correlated Poisson sampling")

    def _settle(self, pool: Pool, rng: np.random.Generator) -> None:
        undecidedness = float(self.probabilities @ (1 - self.probabilities))
        involved = len(self.xy) / max(undecidedness, 1)
        while len(slots := pool.open_slots(2)):
            turns = _take_turns(slots, involved, rng)
            steps, members, weights = _maximal_weights(pool, turns, _SPARE * involved)
            involved = len(steps) / int((weights < 0).sum())
            free = pool.apart(steps, members, len(turns))[steps]
            own = pool.values[turns]
            surprise = (rng.random(len(turns)) < own) - own
            members = members[free]
            pool.update(members, pool.values[members] - surprise[steps[free]] * weights[free])


def _take_turns(slots: Ints, involved: float, rng: np.random.Generator) -> Ints:
    """Random slots, few enough that most steps on `involved` slots each do not meet."""
    count = min(len(slots) / _ROOM, _ROUND_CELLS / 4) / involved
    return slots[rng.integers(len(slots), size=int(count) + 1)]


def _maximal_weights(pool: Pool, turns: Ints, wanted: float) -> tuple[Ints, Ints, Floats]:
    """Step, slot and weight of all that take part, by step; the deciding slot has weight -1."""
    parts = []
    rows = np.arange(len(turns))
    while len(rows):
        lists, complete = pool.around(turns[rows], wanted)
        values = pool.values[lists]
        own = values[:, :1]
        limits = np.minimum(values / (1 - own), (1 - values) / own) * pool.undecided[lists]
        limits[:, 0] = 0
        given = np.cumsum(limits, axis=1)
        enough = complete | (given[:, -1] >= 1)
        weights = np.minimum(limits, 1 - (given - limits))
        involved = weights > 0
        involved[:, 0] = True
        weights[:, 0] = -1
        involved &= enough[:, None]
        parts.append((np.repeat(rows, involved.sum(axis=1)), lists[involved], weights[involved]))
        wanted = WIDENING * wanted
        rows = rows[~enough][: 1 + int(_ROUND_CELLS / wanted)]  # the others wait for another turn
    steps, members, shares = (np.concatenate(column) for column in zip(*parts))
    order = np.argsort(steps, kind="stable")
    return steps[order], members[order], shares[order]


def _null_directions(constraints: Floats, rng: np.random.Generator) -> Floats:
    """For p constraints × (p + 1) slots × groups, a direction a group that changes no constraint.

    Gram-Schmidt on all groups at once; a constraint that follows from earlier ones drops out.
    """
    basis: list[Floats] = []

    def remainder(vector: Floats) -> Floats:
        for axis in 2 * basis:  # the second pass removes what rounding left of the first
            vector = vector - axis * np.einsum("ij,ij->j", axis, vector)
        return vector

    for constraint in constraints:
        rest = remainder(constraint)
        square = np.einsum("ij,ij->j", rest, rest)
        independent = square > _DEPENDENT * np.einsum("ij,ij->j", constraint, constraint)
        basis.append(rest / np.sqrt(np.where(independent, square, np.inf)))
    return remainder(rng.random(constraints.shape[1:]) - 0.5)


def _fly(pool: Pool, groups: Ints, directions: Floats, rng: np.random.Generator) -> None:
    """Move each column of slots along its direction, or against it, until one is decided."""
    values = pool.values[groups]
    room = np.where(directions > 0, 1 - values, values)
    speed = np.abs(directions)
    forward = 1 / (speed / room).max(axis=0)
    backward = 1 / (speed / (1 - room)).max(axis=0)
    ahead = rng.random(len(forward)) * (forward + backward) < backward
    pool.update(groups, values + directions * np.where(ahead, forward, -backward))
