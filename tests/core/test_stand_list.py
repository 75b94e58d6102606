"""Entropy calibration and raking, against a general optimiser and their defining properties."""

import numpy as np
import pytest
from scipy import optimize, special

from designmap.core.stand_list.harmonised import raked
from designmap.core.stand_list.weights import entropy_weights


@pytest.mark.filterwarnings("ignore:Values in x were outside")
@pytest.mark.parametrize("seed", range(5))
def test_the_weights_minimise_entropy_plus_misfit(seed):
    rng = np.random.default_rng(seed)
    values = rng.gamma(2, 50, (9, 3))
    targets = rng.gamma(2, 60, (4, 3))  # some lie beyond the plots
    slack = rng.uniform(10, 40, (4, 3))
    priors = rng.uniform(0.2, 3, (4, 9))
    found = entropy_weights(values, targets, slack, priors)
    simplex = {
        "bounds": [(1e-12, 1)] * 9,
        "constraints": {"type": "eq", "fun": lambda w: sum(w) - 1, "jac": np.ones_like},
    }
    for weights, target, allowed, prior in zip(found, targets, slack, priors):

        def cost(w, target=target, allowed=allowed, prior=prior):
            return (
                special.rel_entr(w, prior).sum()
                + (((w @ values - target) / allowed) ** 2).sum() / 2
            )

        def slope(w, cost=cost):  # SciPy 1.5's own differences fail at a bound
            return optimize.approx_fprime(w, cost, 1e-9)

        best = optimize.minimize(cost, np.full(9, 1 / 9), jac=slope, tol=1e-12, **simplex)
        assert weights.sum() == pytest.approx(1)
        assert weights == pytest.approx(best.x, abs=1e-3)


def test_tight_targets_are_met_and_impossible_ones_get_the_nearest_plot():
    rng = np.random.default_rng(1)
    values = rng.gamma(2, 50, (60, 4))
    values[:, 3] = 0
    inside = rng.dirichlet(np.full(60, 0.1), 20) @ values
    weights = entropy_weights(values, inside, 0 * inside, np.ones((20, 60)))
    assert weights @ values == pytest.approx(inside, abs=0.05)
    far = entropy_weights(values[:, :1], np.array([[1e5]]), np.ones((1, 1)), np.ones((1, 60)))
    assert far[0, values[:, 0].argmax()] == pytest.approx(1)


@pytest.mark.parametrize("seed", range(10))
def test_raking_meets_both_margins_and_keeps_the_odds(seed):
    rng = np.random.default_rng(seed)
    table = rng.gamma(1, 1, (7, 5))
    shares = rng.dirichlet(np.ones(7))
    means = rng.gamma(2, 1, 5)
    fitted = raked(table, shares, means)
    assert shares @ fitted == pytest.approx(means, rel=1e-12)
    scale = means.sum() / (shares @ table.sum(axis=1))
    assert fitted.sum(axis=1) == pytest.approx(scale * table.sum(axis=1))
    assert np.linalg.matrix_rank(fitted / table) == 1


def test_margins_that_the_zeros_forbid_still_give_the_means():
    fitted = raked(np.eye(2), np.array([0.5, 0.5]), np.array([1000.0, 1e-3]))
    assert fitted == pytest.approx(np.diag([2000, 2e-3]))
