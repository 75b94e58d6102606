"""The correction for preferential sampling when its assumptions do not hold."""

from __future__ import annotations

from designmap.core.covariance import CovarianceModel
from tools.reporting import Bars
from validation.selection_bias import PAPER, ROUGH, Case, study


def main() -> int:
    cases = [
        Case("Gaussian, ξ₁ = 0.4, ξ₂ = 0.3", PAPER, 0.4, 0.3),
        Case(
            "Gaussian fitted as exponential, ξ₁ = 0.4", PAPER, 0.4, 0, CovarianceModel.EXPONENTIAL
        ),
        Case("exponential, ξ₁ = 1.5, no boundary", ROUGH, 1.5, boundary=False),
        Case("exponential, ξ₁ = -1, measurement error 0.7", ROUGH, -1, noise=0.7),
        Case("exponential, ξ₁ = 0, ξ₂ = 1", ROUGH, 0, 1),
        Case("the same with CLUSTERING 1", ROUGH, 0, 1, clustered=True),
    ]
    cases = [case._replace(fields=20) for case in cases]
    bars = Bars()
    for case, table in zip(cases, study(cases)):
        plain, _, corrected = table[:, :3].mean(axis=0)
        if case.preference:
            bars.check(abs(corrected) <= abs(plain) / 2, f"{case.name}: half the bias removed")
    return bars.verdict()


if __name__ == "__main__":
    raise SystemExit(main())
