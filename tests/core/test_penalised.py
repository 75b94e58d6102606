"""The penalised routine, against the marginal model written out with dense matrices."""

import numpy as np
import pytest
from scipy import optimize, sparse

from designmap.core.model.penalised import ByLevel, Dense, PenalisedFit, Prior

RATIOS = [0.7, 0.5, 0.1, 1.5, 0.3]
# Plots and species: few enough for dense algebra, many plots, and many of both.
SIZES = [(8, 3), (90, 3), (70, 160)]


class Model:
    """A line, two ridge columns, and a level and a slope for each species and each plot."""

    def __init__(self, plots, species, spread=0, rows=260):
        rng = np.random.default_rng(plots)
        self.counts = species, plots
        self.line = np.column_stack([np.ones(rows), rng.normal(size=rows)])
        self.ridge = rng.normal(size=(rows, 2))
        self.codes = [rng.integers(0, count, rows) for count in self.counts]
        self.weights = rng.uniform(0.5, 2, rows)
        self.priors = [Prior(ratio, spread) for ratio in RATIOS]
        root = np.linalg.cholesky(self.random(RATIOS) + np.diag(1 / self.weights))
        self.values = self.line @ [5, 2] + root @ rng.normal(size=rows)

    def terms(self, rows):
        line = self.line[rows]
        return [
            Dense(line),
            Dense(self.ridge[rows], self.priors[0]),
            ByLevel(self.codes[0][rows], self.counts[0], line, self.priors[1:3]),
            ByLevel(self.codes[1][rows], self.counts[1], line, self.priors[3:]),
        ]

    def fit(self, rows, **options):
        return PenalisedFit(self.terms(rows), self.values[rows], self.weights[rows], **options)

    def random(self, ratios):
        slopes = np.outer(self.line[:, 1], self.line[:, 1])
        species, plots = (codes[:, None] == codes for codes in self.codes)
        parts = [self.ridge @ self.ridge.T, species, species * slopes, plots, plots * slopes]
        return sum(ratio * each for ratio, each in zip(ratios, parts))

    def kriging(self, known, wanted):
        """The best linear unbiased predictions, and the covariance of their errors over σ²."""
        random = self.random(RATIOS)
        inverse = np.linalg.inv(random[known][:, known] + np.diag(1 / self.weights[known]))
        x = self.line[known]
        cross = random[wanted][:, known]
        fixed = np.linalg.inv(x.T @ inverse @ x)
        rest = self.line[wanted] - cross @ inverse @ x
        values = (cross @ inverse + rest @ fixed @ x.T @ inverse) @ self.values[known]
        return values, random[wanted][:, wanted] - cross @ inverse @ cross.T + rest @ fixed @ rest.T

    def restricted_deviance(self, log_ratios):
        covariance = self.random(np.exp(log_ratios)) + np.diag(1 / self.weights)
        solved = np.linalg.solve(covariance, np.column_stack([self.line, self.values]))
        normal = self.line.T @ solved[:, :2]
        right = self.line.T @ solved[:, 2]
        squares = self.values @ solved[:, 2] - right @ np.linalg.solve(normal, right)
        logs = np.linalg.slogdet(covariance)[1] + np.linalg.slogdet(normal)[1]
        return logs + (len(self.values) - 2) * np.log(squares)


@pytest.mark.parametrize(("plots", "species"), SIZES)
def test_predictions_and_variances_of_rows_and_sums_are_those_of_kriging(plots, species):
    model = Model(plots, species)
    known = np.arange(260) < 220
    model.codes[1][-12:] = np.tile([-2, -3, -3], 4)  # two plots without a measured tree
    values, covariance = model.kriging(known, ~known)
    fit = model.fit(known)
    terms = model.terms(~known)
    assert fit.predict(terms) == pytest.approx(values, abs=1e-6)
    assert fit.variance(terms) / fit.noise == pytest.approx(covariance.diagonal())
    sums = np.random.default_rng(0).normal(size=(3, 40))
    of_sums = fit.variance(terms, sparse.csr_matrix(sums)) / fit.noise
    assert of_sums == pytest.approx((sums @ covariance @ sums.T).diagonal())


@pytest.mark.parametrize(("plots", "species"), SIZES)
def test_leaving_out_rows_and_sets_equals_refitting(plots, species):
    model = Model(plots, species)
    fit = model.fit(slice(None))
    singly = fit.residuals / (1 - fit.leverages())
    by_plot = fit.held_out_sets(model.codes[1])
    for row in (0, 1, 2):
        out = np.arange(260) == row
        assert singly[out] == pytest.approx(model.values[out] - model.kriging(~out, out)[0])
        out = model.codes[1] == model.codes[1][row]
        expected = model.values[out] - model.kriging(~out, out)[0]
        assert by_plot[out] == pytest.approx(expected, abs=1e-3)


def test_a_large_set_is_left_out_by_refitting():
    model = Model(8, 3, rows=700)
    out = np.arange(700) < 500
    held_out = model.fit(slice(None)).held_out_sets(1 * out)
    assert held_out[out] == pytest.approx(model.values[out] - model.kriging(~out, out)[0], abs=1e-5)


@pytest.mark.parametrize("plots", [8, 70])
def test_the_variances_are_the_most_probable_ones(plots):
    model = Model(plots, 4, spread=2, rows=130)

    def objective(log_ratios):
        return (
            model.restricted_deviance(log_ratios) + np.sum((log_ratios - np.log(RATIOS)) ** 2) / 4
        )

    best = optimize.minimize(objective, np.log(RATIOS), method="L-BFGS-B").x
    fit = model.fit(slice(None), tolerance=1e-4)
    assert np.log(fit.variances / fit.noise) == pytest.approx(best, abs=0.01)


def test_plain_reml_of_balanced_plots_is_the_analysis_of_variance():
    rng = np.random.default_rng(1)
    table = rng.normal(0, 2, (30, 1)) + rng.normal(0, 1, (30, 4))
    within = table.var(axis=1, ddof=1).mean()
    between = table.mean(axis=1).var(ddof=1) - within / 4
    ones = np.ones((120, 1))
    plots = ByLevel(np.repeat(np.arange(30), 4), 30, ones, [Prior(1, np.inf)])
    fit = PenalisedFit([Dense(ones), plots], table.ravel(), tolerance=1e-6)
    assert (fit.noise, fit.variances[0]) == pytest.approx((within, between), rel=1e-4)
