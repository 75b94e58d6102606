"""A style for values on both sides of zero, such as a bias."""

from __future__ import annotations

import numpy as np

from ...core.arrays import Floats
from ...report import palettes
from .styling import Style, point_style


def signed_style(field: str, values: Floats) -> Style:
    """Blue below zero and red above, with the classes mirrored so that zero is in the middle."""
    return point_style(field, np.concatenate([values, -values]), palettes.DIFFERENCES)
