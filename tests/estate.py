"""Rectangular stands for tests."""

import numpy as np

ORIGIN = np.array([500_000.0, 5_000_000.0])


def box(left, bottom, width, height):
    """A rectangle as WKT, in metres from `ORIGIN`."""
    corners = np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]) * (width, height)
    ring = ", ".join(f"{x!r} {y!r}" for x, y in (corners + ORIGIN + (left, bottom)).tolist())
    return f"MULTIPOLYGON((({ring})))"
