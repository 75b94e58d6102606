"""The correction for preferential sampling with a wrong model, no boundary or noisy marks."""

from __future__ import annotations

from designmap.core.covariance import CovarianceModel
from studies.validation.selection_bias import PAPER, ROUGH, Case, check


def main() -> int:
    return check(
        [
            Case(
                "Gaussian fitted as exponential, ξ₁ = 0.4",
                PAPER,
                0.4,
                0,
                CovarianceModel.EXPONENTIAL,
            ),
            Case("exponential, ξ₁ = 1.5, no boundary", ROUGH, 1.5, boundary=False),
            Case("exponential, ξ₁ = -1, measurement error 0.7", ROUGH, -1, noise=0.7),
        ]
    )


if __name__ == "__main__":
    raise SystemExit(main())
