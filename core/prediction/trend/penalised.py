"""The solver under its earlier name. It is in `core.model`."""

from ...model.penalised import ByLevel, Dense, PenalisedFit, Prior

__all__ = ["ByLevel", "Dense", "PenalisedFit", "Prior"]
