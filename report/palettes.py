"""Perceptually uniform colour ramps, shared by the layer styles and the reports."""

VALUES = (
    "#440154", "#472d7b", "#3b528b", "#2c728e", "#21918c", "#28ae80", "#5ec962", "#addc30",
    "#fde725",
)  # fmt: skip
"""Viridis, for marks and predictions."""

ERRORS = (
    "#fcfdbf", "#fec98d", "#fd9668", "#f1605d", "#cd4071", "#9e2f7f", "#721f81", "#440f76",
    "#180f3d",
)  # fmt: skip
"""Magma from light to dark, for errors: the darker, the less sure."""

DIFFERENCES = ("#2166ac", "#92c5de", "#f7f7f7", "#f4a582", "#b2182b")
"""Blue through white to red, for values on both sides of zero."""
