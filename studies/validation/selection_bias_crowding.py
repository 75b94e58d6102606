"""The correction for preferential sampling when plots also crowd together for other reasons."""

from __future__ import annotations

from studies.validation.selection_bias import PAPER, ROUGH, Case, check


def main() -> int:
    return check(
        [
            Case("Gaussian, ξ₁ = 0.4, ξ₂ = 0.3", PAPER, 0.4, 0.3),
            Case("Gaussian, ξ₁ = 0, ξ₂ = 0.5", PAPER, 0, 0.5),
            Case("exponential, ξ₁ = 0, ξ₂ = 1", ROUGH, 0, 1),
            Case("the same with ξ₂ held at 0", ROUGH, 0, 1, clustered=False),
        ]
    )


if __name__ == "__main__":
    raise SystemExit(main())
