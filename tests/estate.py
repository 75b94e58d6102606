"""Rectangular stands for tests."""

import numpy as np

ORIGIN = np.array([500_000.0, 5_000_000.0])


def box(left, bottom, width, height):
    """A rectangle as WKT, in metres from `ORIGIN`."""
    corners = np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]) * (width, height)
    ring = ", ".join(f"{x!r} {y!r}" for x, y in (corners + ORIGIN + (left, bottom)).tolist())
    return f"MULTIPOLYGON((({ring})))"


def side_by_side(*hectares):
    """Stands 100 m deep in a row from west to east, as WKT, and the western edge of each."""
    widths = 100 * np.array(hectares, dtype=float)
    lefts = np.cumsum(widths) - widths
    return [box(left, 0, width, 100) for left, width in zip(lefts, widths)], lefts


def scatter(hectares, counts, seed=1):
    """Random positions in each stand of `side_by_side`."""
    rng = np.random.default_rng(seed)
    stands = np.repeat(np.arange(len(counts)), counts)
    lefts = side_by_side(*hectares)[1][stands]
    x = lefts + 100 * np.array(hectares)[stands] * rng.uniform(0.01, 0.99, len(stands))
    return ORIGIN + np.column_stack([x, rng.uniform(1, 99, len(stands))])


def positions(layer):
    return np.array([tuple(f.geometry().asPoint()) for f in layer.getFeatures()])
