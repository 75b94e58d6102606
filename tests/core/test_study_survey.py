import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from designmap.core.errors import Cancelled, InputError
from designmap.core.prediction import Function, InverseDistance, Method, ProxyModel
from designmap.core.sampling import DESIGNS, Poisson, SimpleRandom
from designmap.core.study import (
    Pattern,
    Population,
    RandomField,
    Surface,
    design_moments,
    simulate_population,
    simulate_survey,
)
from designmap.core.study.replicates import Trial, is_fixed

MEASURES = ("bias", "rmse", "rmse_bias", "coverage", "rmse_unmeasured", "rmse_stated")
PAPER = Method(Function.INVERSE_DISTANCE, 3, error=1)
FIXED = [
    {"function": 1, "power": 2},
    {"function": 1, "power": 60},
    {"function": 2, "bandwidth": 0.2},
    {"function": 2, "bandwidth": 0.004},
    {"function": 3},
    {"function": 4},
]


def rng(seed=1):
    return np.random.default_rng(seed)


def stand(count=60, pattern=Pattern.RANDOM, proxy=None, mean=20):
    field = RandomField(mean=mean, sill=4, range=0.3)
    return simulate_population(count, pattern, field, rng(), proxy_correlation=proxy)


def assert_batches_agree(population, design, method, replicates=12):
    samples = design.draw_many(rng(), replicates)
    trial, single = (Trial(population, design.probabilities, method) for _ in range(2))
    assert trial.checks_in_batches
    trial.add(samples)
    single.fit_each(samples)
    together, singly = trial.accuracy(), single.accuracy()
    assert (together.replicates, together.failed) == (singly.replicates, singly.failed)
    for name in MEASURES:
        expected = getattr(singly, name)
        np.testing.assert_allclose(getattr(together, name), expected, atol=2e-5, err_msg=name)


def test_the_measures_are_the_papers_written_out():
    population = stand(40)
    design = SimpleRandom(8).fit(population.xy)
    found = simulate_survey(population, design, PAPER, 50, rng())
    samples, y = design.draw_many(rng(), 50), population.marks
    errors, stated = np.zeros((2, 40, 50))
    for j, r in np.ndindex(40, 50):
        others = [i for i in np.flatnonzero(samples[:, r]) if i != j]
        d = np.hypot(*(population.xy[others] - population.xy[j]).T)
        predicted = y[j] if samples[j, r] else d**-3 @ y[others] / np.sum(d**-3)
        errors[j, r], stated[j, r] = predicted - y[j], abs(predicted - y[others[d.argmin()]])
    rmse, held = np.sqrt(np.mean(errors**2, axis=1)), abs(errors) <= 1.959964 * stated
    assert found.bias == pytest.approx(errors.mean(axis=1), abs=1e-5)
    assert found.rmse == pytest.approx(rmse, abs=1e-5)
    assert found.rmse_bias == pytest.approx(stated.mean(axis=1) - rmse, abs=1e-5)
    assert found.coverage == pytest.approx(np.mean(held, axis=1, where=~samples))
    unmeasured = np.sqrt(np.mean(errors**2, axis=1, where=~samples))
    assert found.rmse_unmeasured == pytest.approx(unmeasured, abs=1e-5)
    assert found.mean_abs_bias == pytest.approx(abs(errors.mean(axis=1)).mean(), abs=1e-5)


@pytest.mark.parametrize("settings", FIXED)
@pytest.mark.parametrize("layout", ["random", "grid", "twins", "proxy near zero"])
def test_matrix_products_agree_with_a_fit_for_each_sample(settings, layout):
    pattern = Pattern.GRID if layout == "grid" else Pattern.RANDOM
    near_zero = layout == "proxy near zero"
    population = stand(64, pattern, 0.6 if near_zero else None, 2.5 if near_zero else 20)
    if layout == "twins":
        population.xy[:20] = population.xy[20:25].repeat(4, axis=0)
    design = Poisson(9).fit(population.xy, np.arange(1, 65))
    method = Method(**settings, error=1, proxy_model=ProxyModel.AS_IS)
    assert_batches_agree(population, design, method)


@given(st.integers(3, 400), st.sampled_from(Pattern), st.floats(0, 0.99), st.sampled_from(FIXED))
def test_batches_agree_with_single_fits_at_any_size_in_map_coordinates(
    count, pattern, share, settings
):
    small = simulate_population(count, pattern, Surface.F2, rng(count))
    population = Population(np.round(small.xy * 6.4, 1) + np.array([5e5, 6e6]), small.marks + 1000)
    design = SimpleRandom(2 + int(share**3 * (count - 2))).fit(population.xy)
    method = Method(**{**settings, "bandwidth": 6.4 * settings.get("bandwidth", 0)}, error=1)
    assert_batches_agree(population, design, method, replicates=3)


def test_many_replicates_approach_the_exact_moments():
    population = stand(12)
    design = SimpleRandom(4).fit(population.xy)
    exact = design_moments(population, design, InverseDistance(3), 2)
    found = simulate_survey(population, design, PAPER, 40_500, rng())
    assert found.replicates == found.checked == 40_500
    assert found.bias == pytest.approx(exact.bias, abs=0.04)
    assert found.rmse == pytest.approx(np.sqrt(exact.variance + exact.bias**2), rel=0.02)


def test_a_cross_validated_error_is_checked_in_the_first_replicates_only(monkeypatch):
    monkeypatch.setattr("designmap.core.study.replicates.CHECKED_REPLICATES", 10)
    population = stand()
    design, method = SimpleRandom(20).fit(population.xy), Method(Function.INVERSE_DISTANCE)
    many, few = (simulate_survey(population, design, method, n, rng()) for n in (80, 10))
    assert (many.replicates, many.checked) == (80, 10)
    assert many.rmse_stated == pytest.approx(few.rmse_stated)
    assert many.rmse == pytest.approx(
        simulate_survey(population, design, PAPER, 80, rng()).rmse, abs=1e-5
    )


@pytest.mark.parametrize("function", Function)
def test_every_design_runs_with_every_function_and_a_good_proxy_helps(function):
    population = stand(proxy=0.98)
    for kind in DESIGNS:
        design = kind(20).fit(population.xy, population.proxies[:, 0])
        found = simulate_survey(population, design, Method(function), 2, rng())
        assert found.replicates == 2
        assert 0 < found.overall_rmse < 0.4 * population.marks.std()


def test_only_methods_with_nothing_to_fit_are_batched():
    plain, with_proxy = stand(), stand(proxy=0.5)
    assert is_fixed(plain, PAPER) and not is_fixed(with_proxy, PAPER)
    fitted = [Method(), Method(1, 0), Method(2), Method(5)]
    for method in [*fitted, Method(1, neighbours=3), Method(1, max_distance=1)]:
        assert not is_fixed(plain, method)


def test_points_beyond_the_greatest_distance_are_counted_apart():
    population = Population([[0, 0], [1, 0], [2, 0], [50, 0]], [1, 2, 3, 9])
    design = SimpleRandom(2).fit(population.xy)
    found = simulate_survey(population, design, Method(1, max_distance=5, error=1), 200, rng())
    assert found.unpredicted == pytest.approx(1 / 4, abs=0.05)
    assert found.rmse[3] == 0 and np.isnan(found.rmse_unmeasured[3])


@pytest.mark.parametrize("method", [PAPER, Method(3)])
def test_3p_samples_too_small_to_map_are_counted(method):
    population = stand()
    design = Poisson(2).fit(population.xy)
    found = simulate_survey(population, design, method, 60, rng())
    assert found.failed == (design.draw_many(rng(), 60).sum(axis=0) < 2).sum() > 0
    assert found.replicates == 60 - found.failed


@pytest.mark.parametrize("method", [PAPER, Method()])
def test_equal_marks_have_no_error_and_full_coverage(method):
    population = Population(stand().xy, np.full(60, 17.3))
    found = simulate_survey(population, SimpleRandom(9).fit(population.xy), method, 5, rng())
    assert found.mean_rmse == pytest.approx(0, abs=1e-12) and found.mean_coverage == 1


@pytest.mark.parametrize(
    ("size", "replicates", "words"),
    [
        (1, 5, "at least 2"),
        (60, 5, "smaller than"),
        (5, 0, "at least 1"),
        (5, 10**7, "limit"),
        (3, 5, "None of the samples.*needs 5"),
        (3, 10**5, "needs 5"),
    ],
)
def test_what_cannot_be_simulated_is_explained(size, replicates, words):
    population = stand(proxy=0.8)
    design, method = SimpleRandom(size).fit(population.xy), Method(proxy_model=ProxyModel.CURVE)
    with pytest.raises(InputError, match=words):
        simulate_survey(population, design, method, replicates, rng())


@pytest.mark.parametrize("method", [PAPER, Method()])
def test_a_long_run_can_be_cancelled(method):
    population, shares = stand(), []

    def progress(share):
        shares.append(share)
        if len(shares) == 30:
            raise Cancelled

    with pytest.raises(Cancelled):
        simulate_survey(
            population, SimpleRandom(9).fit(population.xy), method, 10**6, rng(), progress
        )
    assert 0 < shares[-1] < 0.1
