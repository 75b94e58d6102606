"""The papers' formulas written out plainly, and simulated stands to try them on."""

import math

import numpy as np


def predict(xy, marks, target, weight):
    """Σ φ(d)·y / Σ φ(d), or the mean of the marks at the target."""
    distances = [math.dist(point, target) for point in xy]
    if 0 in distances:
        return np.mean([mark for mark, d in zip(marks, distances) if d == 0])
    return sum(weight(d) * y for d, y in zip(distances, marks)) / sum(map(weight, distances))


def cubic(distance):
    return distance**-3


def nearest(xy, marks, target):
    return marks[np.argmin([math.dist(point, target) for point in xy])]


def leave_one_out(xy, marks, weight):
    others = ~np.eye(len(xy), dtype=bool)
    return np.array([predict(xy[o], marks[o], point, weight) for o, point in zip(others, xy)])


def naslund(dbh, a=1.4, b=0.18):
    return 1.3 + (dbh / (a + b * dbh)) ** 2


def stand(seed, count, noise=1.0):
    """Positions in UTM coordinates, diameters, and heights that depend on diameter alone."""
    rng = np.random.default_rng(seed)
    xy = rng.uniform(0, 100, (count, 2)) + np.array([650_000, 5_005_000])
    dbh = rng.uniform(4, 60, count)
    return xy, dbh, np.maximum(naslund(dbh) + rng.normal(0, noise, count), 1.3)


def hill(xy):
    """A smooth mark over the area of `stand`."""
    x, y = ((xy - np.array([650_000, 5_005_000])) / 100).T
    return 15 + 10 * np.sin(3 * x) * np.sin(3 * y) ** 2


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))
