"""Bruno et al. (2011): the equal-weight columns of table 2, and what table 1 holds."""

from __future__ import annotations

import numpy as np

from designmap.core.prediction import InverseDistance
from designmap.core.sampling import SimpleRandom
from designmap.core.study import Population, design_moments
from tools.reporting import Bars, print_table

# Table 2: the marks, the mean of the other marks, and the structural bias with equal weights.
MARKS = (5.81, 1.07, 2.42, 1.20, 5.14, 1.58, 5.75, 7.27, 1.65, 1.59, 11.49, 3.19, 2.79, 2.30, 2.57)
MEANS = (3.57, 3.91, 3.81, 3.90, 3.62, 3.87, 3.58, 3.47, 3.87, 3.87, 3.16, 3.76, 3.79, 3.82, 3.80)
BIASES = (
    2.23, -2.84, -1.39, -2.71, 1.52, -2.29, 2.17, 3.80, -2.22, -2.28, 8.33, -0.57, -1.00, -1.52,
    -1.23,
)  # fmt: skip
# Table 1, among its points 1, 2, 3 and 4: the pairs 12, 13, 14, 23, 24, 34.
WEIGHTS = (0.066, 0.149, 0.074, 0.097, 0.354, 0.101)
ROUNDING = 0.015
"""Rounding puts up to 0.005 each on a mark, the mean of the others and the printed result."""


def height_off_the_plane(distances: np.ndarray) -> float:
    """How far four points with these six distances are from lying in a plane (0 to 1)."""
    squares = np.zeros((4, 4))
    squares[np.triu_indices(4, 1)] = distances**2
    centring = np.eye(4) - 1 / 4
    spreads = np.sort(np.abs(np.linalg.eigvalsh(centring @ (squares + squares.T) @ centring)))
    return float(spreads[1] / spreads[3])


def main() -> int:
    marks = np.array(MARKS)
    xy = np.column_stack([np.arange(15.0), np.zeros(15)])  # equal weights ignore the positions
    moments = design_moments(Population(xy, marks), SimpleRandom(5).fit(xy), InverseDistance(2))
    table = np.array([marks - moments.structural_equal, MEANS, moments.structural_equal, BIASES])
    rows = [[i + 1, *(f"{value:.2f}" for value in row)] for i, row in enumerate(table.T)]
    print_table(("Point", "Mean of the others", "paper", "Structural bias", "paper"), rows)
    gap = float(np.abs(table[::2] - table[1::2]).max())
    print(f"The largest difference is {gap:.4f}.\n")

    weights = np.array(WEIGHTS)
    off = [height_off_the_plane(weights ** (-1 / power)) for power in (1, 2)]
    print_table(("Table 1 read as", "Third eigenvalue ÷ first"), zip(("1/d", "1/d²"), off))
    bars = Bars()
    bars.check(gap <= ROUNDING, "table 2's equal-weight columns agree to rounding")
    bars.check(off[0] < off[1] / 10, "table 1 describes points in a plane as 1/d, not as 1/d²")
    return bars.verdict()


if __name__ == "__main__":
    raise SystemExit(main())
