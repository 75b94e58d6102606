"""Least squares with ridge terms, whose strengths are fitted by restricted maximum likelihood.

The model is the linear mixed model y = Σ X_k·b_k + e, with Var(e_i) = σ² / w_i. The coefficients
of a ridge term k are independent with variance r_k·σ², and the others are free. It is solved
through the mixed-model equations (Henderson), with the factor of most levels eliminated level by
level, so the cost grows linearly with the rows and with those levels.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Ints
from ..progress import Progress, silent
from .equations import CELLS_AT_ONCE, Equations, Matrix
from .terms import ByLevel, Dense, Layout, Prior, Terms, unseen_variance

__all__ = ["ByLevel", "Dense", "PenalisedFit", "Prior"]

_MOST_STEPS = 30
_LONGEST_STEP = 2.5  # in the log of a variance ratio; Newton's method overshoots from afar
_LOG_RATIO_LIMIT = 23.0  # 1e10: beyond it a term is as good as free, or absent


class PenalisedFit:
    """The fitted model. To predict, give the same terms with the columns of the new rows.

    Args:
        terms: The model's columns at the measured rows.
        values: The response y.
        weights: The rows' precisions w; equal by default.
        start: An earlier fit of the same terms, whose variances are the starting point.
        tolerance: The search ends when no log variance ratio would move by more than this.
        progress: Called between steps, so that it can stop the work.

    Attributes:
        noise: σ², in the square of the values' unit.
        residuals: The values less the fit.

    Example:
        >>> plots = ByLevel(np.array([0, 0, 1, 1]), 2, np.ones((4, 1)), [Prior(1, spread=0)])
        >>> terms = [Dense(np.ones((4, 1))), plots]
        >>> PenalisedFit(terms, np.array([6.0, 8, 12, 14])).predict(terms).round(6).tolist()
        [8.0, 8.0, 12.0, 12.0]
    """

    noise: float
    residuals: Floats
    _layout: Layout
    _coefficients: Floats
    _log_ratios: Floats

    def __init__(
        self,
        terms: Terms,
        values: Floats,
        weights: Floats | None = None,
        start: PenalisedFit | None = None,
        tolerance: float = 0.1,
        progress: Progress = silent,
    ) -> None:
        self._layout = Layout(terms) if start is None else start._layout
        self._weights = np.ones(len(values)) if weights is None else weights
        self._kept, self._absorbed = self._layout.matrices(terms)
        self._equations = Equations(self._kept, self._absorbed, self._weights, self._layout.block)
        self._freedom = max(len(values) - self._layout.free_columns, 1)
        mean_square = float(self._weights @ values**2) / len(values)
        self._least_noise = 1e-24 * mean_square + 1e-300  # an exact fit must not divide by zero
        if start is None:
            centred = values - np.average(values, weights=self._weights)
            self.noise = max(float(self._weights @ centred**2) / len(values), self._least_noise)
            self._log_ratios = self._prior_centres()
        else:
            self.noise = start.noise
            self._log_ratios = start._log_ratios
        for done in range(_MOST_STEPS):
            progress(done / _MOST_STEPS)
            self._solve(values)
            step = self._newton_step()
            if np.abs(step).max(initial=0) <= tolerance or done == _MOST_STEPS - 1:
                break
            self._log_ratios = self._log_ratios + step

    @property
    def variances(self) -> Floats:
        """The fitted variance of each ridge term's coefficients, in the order of their priors."""
        return self.noise * np.exp(self._log_ratios)

    def coefficients(self, term: int) -> Floats:
        """Those of that term: a vector, or (levels, columns) for a factor."""
        return self._coefficients[self._layout.slices[term]].reshape(self._layout.shapes[term])

    def predict(self, terms: Terms) -> Floats:
        """The fitted value at each row of `terms`."""
        total = np.zeros(len(terms[0].columns))
        for position, term in enumerate(terms):
            coefficients = self.coefficients(position)
            if isinstance(term, Dense):
                total += term.columns @ coefficients
            else:
                own = coefficients[np.maximum(term.codes, 0)]
                total += np.einsum("ij,ij->i", own, term.columns) * (term.codes >= 0)
        return total

    def variance(self, terms: Terms, combinations: Matrix | None = None) -> Floats:
        """The error variance of fitted values, without the noise of a new observation.

        Args:
            terms: The model's columns at some rows.
            combinations: A sparse matrix, (sums, rows), each of whose rows gives the weights of a
                sum of fitted values. By default each row stands alone.

        Returns:
            The variance of each row or sum, in the square of the values' unit.
        """
        kept, absorbed = self._layout.matrices(terms)
        if combinations is not None:
            kept = combinations @ kept
            absorbed = None if absorbed is None else combinations @ absorbed
        total = self.noise * self._equations.variances(kept, absorbed)
        variances = self.variances
        for position, term in enumerate(terms):
            if isinstance(term, ByLevel) and (term.codes < 0).any():
                total += unseen_variance(
                    term, variances[self._layout.priors_of[position]], combinations
                )
        return total

    def leverages(self) -> Floats:
        """How much of each measured row's own value is in its fitted value."""
        return self._weights * self._equations.variances(self._kept, self._absorbed)

    def held_out_sets(self, sets: Ints, progress: Progress = silent) -> Floats:
        """The residual of each row when all rows with its number in `sets` are left out.

        The variances stay as they were fitted. It solves r = (I - H)⁻¹·e within each set, with H
        the hat matrix, for all sets of one size together.
        """
        held_out = np.empty(len(sets))
        order = np.argsort(sets, kind="stable")
        sizes = np.bincount(sets)[sets[order]]
        for size in np.unique(sizes):
            members = order[sizes == size].reshape(-1, size)
            at_once = max(1, CELLS_AT_ONCE // (size * max(size, self._kept.shape[1])))
            for first in range(0, len(members), at_once):
                progress(0)
                rows = members[first : first + at_once]
                held_out[rows] = self._without(rows)
        return held_out

    def _without(self, rows: Ints) -> Floats:
        size = rows.shape[1]
        if size**2 > CELLS_AT_ONCE // 10:
            return np.array([self._refitted_without(members) for members in rows])
        hat = self._equations.covariances(rows) * self._weights[rows][:, None, :]
        # A set that alone fixes a free coefficient would otherwise make this singular.
        remainder = (1 + 1e-6) * np.eye(size) - hat
        return np.linalg.solve(remainder, self.residuals[rows][..., None])[..., 0]

    def _refitted_without(self, rows: Ints) -> Floats:
        weights = self._weights.copy()
        weights[rows] = 0
        equations = Equations(self._kept, self._absorbed, weights, self._layout.block)
        equations.factorise(self._layout.penalties(self._log_ratios))
        values = self.residuals + self._equations.fitted(self._coefficients)
        return (values - equations.fitted(equations.solve(weights * values)))[rows]

    def _prior_centres(self) -> Floats:
        centres = self._layout.log_medians - self._layout.absolute * np.log(self.noise)
        return np.clip(centres, -_LOG_RATIO_LIMIT, _LOG_RATIO_LIMIT)

    def _solve(self, values: Floats) -> None:
        self._penalties = self._layout.penalties(self._log_ratios)
        self._equations.factorise(self._penalties)
        self._coefficients = self._equations.solve(self._weights * values)
        self.residuals = values - self._equations.fitted(self._coefficients)
        squares = self._weights @ self.residuals**2 + self._penalties @ self._coefficients**2
        self.noise = max(float(squares) / self._freedom, self._least_noise)

    def _newton_step(self) -> Floats:
        """Towards the most probable log ratios, by average information with σ² profiled out."""
        layout = self._layout
        step = self._prior_centres() - self._log_ratios
        if not layout.estimated.any():
            return step
        members = layout.members
        explained = (self._penalties * self._coefficients**2) @ members / self.noise
        freedom = (1 - self._penalties * self._equations.diagonal()) @ members
        slope = (explained - freedom) / 2
        parts = self._equations.fitted(members * self._coefficients[:, None])
        weighted = self._weights[:, None] * parts
        projected = parts - self._equations.fitted(self._equations.solve(weighted))
        information = weighted.T @ projected / self.noise
        information -= np.outer(explained, explained) / self._freedom
        # Average information overlooks the curvature of a term whose coefficients are near 0.
        curvature = information / 2 + np.diag(layout.precisions + np.abs(slope) / 2 + 1e-9)
        gradient = slope + layout.precisions * step[layout.estimated]
        newton = np.linalg.solve(curvature, gradient)
        step[layout.estimated] = np.clip(newton, -_LONGEST_STEP, _LONGEST_STEP)
        limited = np.clip(self._log_ratios + step, -_LOG_RATIO_LIMIT, _LOG_RATIO_LIMIT)
        return np.minimum(limited, layout.log_limits) - self._log_ratios
