"""The moments against sums over every sample, written out plainly."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from designmap.core.errors import InputError, LimitError
from designmap.core.prediction import GaussianKernel, InverseDistance
from designmap.core.sampling import (
    LocalPivotal,
    Poisson,
    ProportionalToSize,
    SimpleRandom,
    Stratified,
)
from designmap.core.study import MomentKind, Population, design_moments

COUNT = 8
STRATA = np.array([2, 0, 1, 0, 1, 0, 1, 0])
KERNELS = {
    "power": (InverseDistance(2), lambda d: d**-2.0),
    "gaussian": (GaussianKernel(2), lambda d: np.exp(-(d**2) / 8)),
}


def stand(seed=0, count=COUNT):
    rng = np.random.default_rng(seed)
    return Population(5 * rng.random((count, 2)), rng.normal(20, 4, count))


def design_for(name, population, size):
    if name == "3P":
        return Poisson(size).fit(population.xy, np.array([1, 2, 3, 4, 5, 6, 7, 40]))
    if name == "stratified":
        return Stratified(size).fit(population.xy, strata=STRATA)
    return SimpleRandom(size).fit(population.xy)


def every_sample(design):
    z = np.array(list(itertools.product([0, 1], repeat=len(design.xy))))
    pi = design.probabilities
    if isinstance(design, Poisson):
        chances = np.where(z, pi, 1 - pi).prod(axis=1)
    else:
        strata = STRATA if isinstance(design, Stratified) else np.zeros(len(pi))
        fits = [z[:, strata == h].sum(axis=1) == round(pi[strata == h].sum()) for h in set(strata)]
        chances = np.all(fits, axis=0)
    return z[chances > 0], chances[chances > 0] / chances.sum()


def weights_to(population, j, phi):
    distances = np.hypot(*(population.xy - population.xy[j]).T)
    return np.array([0 if i == j else phi(d) for i, d in enumerate(distances)])


@pytest.mark.parametrize("kind", [MomentKind.UNMEASURED, MomentKind.UNCONDITIONAL])
@pytest.mark.parametrize("name", ["simple", "stratified", "3P"])
@given(seed=st.integers(0, 99), size=st.integers(3, 7), kernel=st.sampled_from(list(KERNELS)))
def test_formulas_equal_the_enumerated_linearisation(kind, name, seed, size, kernel):
    population = stand(seed)
    design, (function, phi) = design_for(name, population, size), KERNELS[kernel]
    found = design_moments(population, design, function, kind)
    z, chances = every_sample(design)
    for j in range(COUNT):
        h = (1 - z[:, [j]]) * z * weights_to(population, j, phi)
        h[:, j] = z[:, j] * (kind is MomentKind.UNCONDITIONAL)
        top, bottom = h @ population.marks, h.sum(axis=1)
        if not bottom.any():
            assert np.isnan(found.expected[j]) and np.isnan(found.variance[j])
            continue
        ratio = (chances @ top) / (chances @ bottom)
        linear = (top - ratio * bottom) / (chances @ bottom)
        assert found.expected[j] == pytest.approx(ratio, rel=1e-10)
        assert found.variance[j] == pytest.approx(chances @ linear**2, rel=1e-8, abs=1e-10)
        assert found.bias[j] == pytest.approx(ratio - population.marks[j], abs=1e-9)


def test_simple_sampling_gives_brunos_equations_72_to_76():
    population, big, n = stand(count=300), 300, 40
    found = design_moments(population, SimpleRandom(n).fit(population.xy), InverseDistance(2))
    c, h, y = n * (big - n) / (big * (big - 1)), (big - n - 1) / (big - 2), population.marks
    for j in (0, 150, 299):
        phi = weights_to(population, j, KERNELS["power"][1])
        ratio = phi @ y / phi.sum()
        assert found.expected[j] == pytest.approx(ratio)
        assert found.variance[j] == pytest.approx(
            h * phi**2 @ (y - ratio) ** 2 / c / phi.sum() ** 2
        )
        assert found.structural[j] == pytest.approx(y[j] - ratio)
        assert found.structural_equal[j] == pytest.approx(y[j] - np.delete(y, j).mean())


@pytest.mark.parametrize("name", ["simple", "stratified", "3P"])
@pytest.mark.parametrize("size", [3, 6])
@pytest.mark.parametrize("kernel", KERNELS)
def test_exact_moments_are_those_of_every_sample(name, size, kernel):
    population = stand()
    design, (function, phi) = design_for(name, population, size), KERNELS[kernel]
    found = design_moments(population, design, function, MomentKind.EXACT)
    z, chances = every_sample(design)
    for j, mark in enumerate(population.marks):
        w = weights_to(population, j, phi)
        values = np.array([mark if s[j] else (s * w) @ population.marks / (s @ w) for s in z])
        mean = chances @ values
        assert found.expected[j] == pytest.approx(mean)
        assert found.variance[j] == pytest.approx(chances @ (values - mean) ** 2, abs=1e-12)
        if (given := chances * (1 - z[:, j])).any():
            mean = np.average(values, weights=given)
            assert found.expected_unmeasured[j] == pytest.approx(mean)
            variance = np.average((values - mean) ** 2, weights=given)
            assert found.variance_unmeasured[j] == pytest.approx(variance, abs=1e-12)


def test_an_empty_3p_sample_is_left_out_of_the_enumeration():
    population = Population([[0, 0], [1, 0]], [0, 6])
    found = design_moments(population, Poisson(1).fit(population.xy), InverseDistance(2), 2)
    assert found.expected == pytest.approx([2, 4])


def test_with_equal_weights_enumeration_gives_the_textbook_variance_over_many_batches():
    population, n = stand(count=18), 9
    design = SimpleRandom(n).fit(population.xy)
    exact = design_moments(population, design, GaussianKernel(1e7), MomentKind.EXACT)
    others = np.array([np.delete(population.marks, j) for j in range(18)])
    assert exact.expected_unmeasured == pytest.approx(others.mean(axis=1))
    assert exact.variance_unmeasured == pytest.approx((1 - n / 17) * others.var(axis=1, ddof=1) / n)
    bruno = design_moments(population, design, GaussianKernel(1e7))
    assert bruno.variance == pytest.approx(exact.variance_unmeasured * 18 / (18 - n))


@pytest.mark.parametrize("kind", [MomentKind.UNMEASURED, MomentKind.UNCONDITIONAL])
def test_simulated_association_probabilities_approach_the_closed_form(kind):
    population, rng = stand(), np.random.default_rng(1)
    closed, *drawn = (
        design_moments(population, design(3).fit(population.xy), InverseDistance(2), kind, rng)
        for design in [SimpleRandom] + 20 * [ProportionalToSize]  # the same, with equal sizes
    )
    assert (closed.draws, drawn[0].draws) == (0, 10_000)
    for name in ("expected", "variance"):
        values = np.array([getattr(each, name) for each in drawn])
        error = values.std(axis=0, ddof=1) / np.sqrt(20)
        assert (abs(values.mean(axis=0) - getattr(closed, name)) < 4 * error).all()
        assert (error < 0.02 * getattr(closed, name)).all()


def test_only_the_unconditional_approximation_depends_on_the_unit():
    small = stand()
    large = Population(small.xy * 1000 + 6e6, small.marks)
    for kind in MomentKind:
        first, second = (
            design_moments(each, SimpleRandom(3).fit(each.xy), InverseDistance(2), kind).expected
            for each in (small, large)
        )
        assert np.allclose(first, second) == (kind is not MomentKind.UNCONDITIONAL)


@pytest.mark.parametrize("kind", MomentKind)
@pytest.mark.parametrize("kernel", [InverseDistance(300), GaussianKernel(1e-3)])
def test_steep_kernels_and_twins_give_finite_moments(kind, kernel):
    population = stand()
    population.xy[1] = population.xy[0]
    found = design_moments(population, SimpleRandom(3).fit(population.xy), kernel, kind)
    assert np.isfinite([found.expected, found.variance]).all()
    assert found.structural[0] == pytest.approx(population.marks[0] - population.marks[1])


@pytest.mark.parametrize(
    ("design", "count"),
    [(SimpleRandom(20), f"10\\^{math.log10(math.comb(200, 20)):.0f}"), (Poisson(20), "10\\^60")],
)
def test_too_many_samples_are_refused_before_any_is_listed(design, count):
    population, steps = stand(count=200), []
    with pytest.raises(LimitError, match=f"{count} samples.*Simulate a survey"):
        design_moments(
            population, design.fit(population.xy), InverseDistance(2), 2, None, steps.append
        )
    assert not steps


@pytest.mark.parametrize(
    ("design", "kernel", "words"),
    [
        (LocalPivotal(3).fit(stand().xy), InverseDistance(2), "cannot be listed"),
        (SimpleRandom(3).fit(stand(1).xy), InverseDistance(2), "not fitted"),
        (SimpleRandom(8).fit(stand().xy), InverseDistance(2), "nothing to predict"),
        (SimpleRandom(3).fit(stand().xy), InverseDistance(2, 2), "whole sample"),
    ],
)
def test_what_has_no_moments_is_explained(design, kernel, words):
    with pytest.raises(InputError, match=words):
        design_moments(stand(), design, kernel, MomentKind.EXACT)
