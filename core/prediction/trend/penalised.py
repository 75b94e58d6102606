"""The solver of `core.model`, under the name that release 1.1 promised."""

from ...model.penalised import ByLevel, Dense, PenalisedFit, Prior

__all__ = ["ByLevel", "Dense", "PenalisedFit", "Prior"]
