"""Entropy calibration: weights of the plots, close to a prior, whose means meet some targets."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Ints

_LEAST_SLACK = 1e-3  # standard deviations of the plots, so that the equations have a solution
_CLOSE = 1e-8  # Newton's decrement: the weights are then within a ten-thousandth
_MOST_STEPS = 100


def entropy_weights(values: Floats, targets: Floats, slack: Floats, priors: Floats) -> Floats:
    """For each stand, the weights w that minimise Σ w log(w / prior) + ½ Σ ((w·y - a) / slack)².

    They are proportional to prior · exp(θ·y). Newton's method finds θ for all stands at once.

    Args:
        values: y, as (plots, values).
        targets: a, as (stands, values). They may lie beyond the plots.
        slack: How far each target may be missed, likewise.
        priors: Positive weights in any unit, as (stands, plots).

    Returns:
        As (stands, plots). Each row sums to 1.

    Example:
        >>> one = np.ones((1, 1))
        >>> entropy_weights(np.array([[0.0], [4.0]]), 3 * one, 0 * one, np.ones((1, 2))).round(2)
        array([[0.25, 0.75]])
    """
    centre = values.mean(axis=0)
    scale = np.where(np.ptp(values, axis=0) > 0, values.std(axis=0), 1)
    ridge = np.maximum(slack / scale, _LEAST_SLACK) ** 2
    return _by_newton((values - centre) / scale, (targets - centre) / scale, ridge, np.log(priors))


def _by_newton(y: Floats, targets: Floats, ridge: Floats, log_priors: Floats) -> Floats:
    """Minimise log Σ prior · exp(θ·y) - θ·a + ½ Σ ridge θ². A step that fails is shortened."""
    size = y.shape[1]
    first, second = np.triu_indices(size)
    products = y[:, first] * y[:, second]

    def tilted(rows: slice | Ints, theta: Floats) -> tuple[Floats, Floats]:
        """The weights, and the dual objective."""
        weights = theta @ y.T
        weights += log_priors[rows]
        top = weights.max(axis=1, keepdims=True)
        weights -= top
        np.exp(weights, out=weights)
        sums = weights.sum(axis=1, keepdims=True)
        weights /= sums
        penalty = (theta * (ridge[rows] * theta / 2 - targets[rows])).sum(axis=1)
        return weights, (top + np.log(sums))[:, 0] + penalty

    theta = np.zeros(targets.shape)
    weights, losses = tilted(slice(None), theta)
    lengths = np.ones(len(targets))
    rows = np.arange(len(targets))
    for _ in range(_MOST_STEPS):
        own = weights[rows]
        means = own @ y
        gradient = means - targets[rows] + ridge[rows] * theta[rows]
        hessian = np.empty((len(rows), size, size))
        hessian[:, first, second] = hessian[:, second, first] = own @ products
        hessian += ridge[rows, None] * np.eye(size) - means[:, None] * means[:, :, None]
        steps = np.linalg.solve(hessian, gradient[..., None])[..., 0]
        decrements = (steps * gradient).sum(axis=1)
        going = decrements > _CLOSE
        rows = rows[going]
        if not len(rows):
            break
        trial = theta[rows] - lengths[rows, None] * steps[going]
        new_weights, new_losses = tilted(rows, trial)
        better = new_losses < losses[rows]
        taken = rows[better]
        theta[taken] = trial[better]
        weights[taken] = new_weights[better]
        losses[taken] = new_losses[better]
        lengths[rows] = np.where(better, np.minimum(2 * lengths[rows], 1), lengths[rows] / 4)
    return weights
